//! A scene in the language of Graphviz, with HTML-like labels for the colours.

use super::geometry::line_width;
use super::scene::{Line, Scene, Span, colour, escape};

const PREAMBLE: &str = r#"digraph automaton {
  rankdir=LR
  fontname="Courier"
  node [shape=circle, fontname="Courier"]
  edge [fontname="Courier", fontsize=12, arrowhead=vee, arrowsize=0.7]
"#;

pub(crate) fn write(scene: &Scene) -> String {
    let heading = [&scene.title[..], &scene.legend].concat();
    let mut text = format!("{PREAMBLE}  labelloc=t\n  label={}\n", label(&heading));
    for (number, state) in scene.states.iter().enumerate() {
        if state.is_initial {
            text += &format!("  start{number} [shape=point, style=invis]\n");
            text += &format!("  start{number} -> {number}\n");
        }
        let shape = match &state.lines[..] {
            [] => ", shape=point",
            [only] if line_width(only) < 30.0 => "",
            _ => ", shape=box, style=rounded",
        };
        let double = if state.is_accepting {
            ", peripheries=2"
        } else {
            ""
        };
        text += &format!(
            "  {number} [label={}{shape}{double}]\n",
            label(&state.lines)
        );
    }
    for arrow in &scene.arrows {
        let style = if arrow.is_epsilon {
            ", style=dashed"
        } else {
            ""
        };
        let (source, target, label) = (arrow.source, arrow.target, label(&arrow.lines));
        text += &format!("  {source} -> {target} [label={label}{style}]\n");
    }
    text + "}\n"
}

fn label(lines: &[Line]) -> String {
    if lines
        .iter()
        .flatten()
        .all(|it| matches!(it, Span::Text(text) if text.is_empty()))
    {
        return "\"\"".into();
    }
    let mut text = String::from("<");
    for line in lines {
        let mut after_mark = false;
        for span in line {
            text += &match span {
                // Graphviz expands `\N` and the like in these labels too.
                Span::Text(piece) => escape(piece).replace('\\', "\\\\").replace(']', "&#93;"),
                Span::Mark(set) => {
                    let gap = if after_mark { " " } else { "" };
                    format!(r#"<font color="{}"><b>{gap}{set}</b></font>"#, colour(*set))
                }
            };
            after_mark = matches!(span, Span::Mark(_));
        }
        text += if lines.len() > 1 {
            r#"<br align="left"/>"#
        } else {
            ""
        };
    }
    text + ">"
}
