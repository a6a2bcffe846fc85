//! Lays a scene out, and draws it.

use super::canvas::{ARROW, Canvas, INK, STATE};
use super::geometry::{Area, LINE_HEIGHT, RADIUS, Shape, block};
use super::layout::arrange;
pub(crate) use super::layout::check_states;
use super::scene::{Line, Scene, Span};
use crate::render::error::RenderError;

const COLUMN_GAP: f64 = 30.0;
/// A table is no wider than this, unless the picture above it is.
const TABLE_WIDTH: f64 = 900.0;

pub(crate) fn write(scene: &Scene) -> Result<String, RenderError> {
    let (layout, mut canvas) = (arrange(scene)?, Canvas::default());
    let has_table = layout.routes.iter().any(|it| it.label.is_none());
    layout
        .starts
        .iter()
        .for_each(|&[from, to]| canvas.straight(from, to));
    for (arrow, route) in scene.arrows.iter().zip(&layout.routes) {
        canvas.arrow(
            &route.shape,
            layout.states[arrow.source],
            if has_table { "#7b8794" } else { ARROW },
            arrow.is_epsilon,
        );
    }
    for (arrow, route) in scene
        .arrows
        .iter()
        .zip(&layout.routes)
        .filter(|it| !it.0.lines.is_empty())
    {
        let Some(label) = route.label else { continue };
        if let Shape::Curve(_) = route.shape {
            canvas.frame(
                Area {
                    width: label.width + 4.0,
                    height: label.height - 3.0,
                    ..label
                },
                4.0,
                r#"fill="white""#,
            );
        }
        canvas.text(&arrow.lines, label, false);
    }
    for (state, &area) in scene.states.iter().zip(&layout.states) {
        let junction = format!(r#"fill="{INK}""#);
        canvas.frame(
            area,
            RADIUS,
            if state.lines.is_empty() {
                &junction
            } else {
                STATE
            },
        );
        if state.is_accepting {
            canvas.frame(area.grown(-3.5), RADIUS - 3.5, STATE);
        }
        canvas.text(&state.lines, area, true);
    }
    if has_table {
        table(scene, &mut canvas);
    }
    Ok(canvas.finish(&scene.title, &scene.legend))
}

/// Lists the labels by their sources, in as many columns as fit.
fn table(scene: &Scene, canvas: &mut Canvas) {
    let digits = (scene.states.len() - 1).to_string().len();
    let mut groups = Vec::<Vec<Line>>::new();
    for arrows in scene.arrows.chunk_by(|a, b| a.source == b.source) {
        let rows = arrows.iter().flat_map(|arrow| {
            arrow.lines.iter().enumerate().map(move |(at, line)| {
                let ends = format!("{:digits$} → {:<digits$}  ", arrow.source, arrow.target);
                [
                    &[Span::Text(if at == 0 {
                        ends
                    } else {
                        " ".repeat(2 * digits + 5)
                    })],
                    &line[..],
                ]
                .concat()
            })
        });
        groups.extend(Some(Vec::from_iter(rows)).filter(|it| !it.is_empty()));
    }
    let width = groups.iter().map(|it| block(it).width).fold(0.0, f64::max) + COLUMN_GAP;
    let count = (canvas.area().width.max(TABLE_WIDTH) / width)
        .floor()
        .max(1.0);
    let height = |group: &[Line]| block(group).height + LINE_HEIGHT / 2.0;
    let share = groups.iter().map(|it| height(it)).sum::<f64>() / count;
    // Each group goes to the column in which its middle would lie, if all were cut to the same height.
    let (mut columns, mut passed) = (Vec::<Vec<&[Line]>>::new(), 0.0);
    for group in &groups {
        if columns.len() as f64 <= ((passed + height(group) / 2.0) / share).floor() {
            columns.push(Vec::new());
        }
        columns.last_mut().into_iter().for_each(|it| it.push(group));
        passed += height(group);
    }
    let top = canvas.below(Area::default(), 24.0);
    let left = top.x - (columns.len() as f64 * width - COLUMN_GAP) / 2.0;
    for (at, column) in columns.into_iter().enumerate() {
        let (x, mut y) = (left + at as f64 * width, top.y);
        for group in column {
            let text = block(group);
            canvas.element(format!(
                r##"<path d="M{x:.1} {:.1}h{:.1}" stroke="#cbd2d9"/>"##,
                y - 4.0,
                width - COLUMN_GAP
            ));
            canvas.text(
                group,
                text.at((x + text.width / 2.0, y + text.height / 2.0)),
                false,
            );
            y += height(group);
        }
    }
}
