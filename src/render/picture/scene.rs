//! What a picture shows, before anything has a place. All edges between two states are one arrow.

use unicode_width::UnicodeWidthStr;

use crate::render::notation::Token;

/// In characters. A formula is broken only at an operator.
pub(super) const LABEL_WIDTH: usize = 30;
pub(super) const LEGEND_WIDTH: usize = 72;

/// Dark enough for white digits.
const COLOURS: [&str; 10] = [
    "#1f6fb5", "#d9590a", "#23873a", "#c2255c", "#7048b8", "#0b8590", "#9a6b00", "#c92a2a",
    "#5f7a12", "#566170",
];

pub(super) fn colour(set: u32) -> &'static str {
    COLOURS[set as usize % COLOURS.len()]
}

#[derive(Clone, Debug)]
pub(super) enum Span {
    /// Has no control characters.
    Text(String),
    Mark(u32),
}

pub(super) type Line = Vec<Span>;

#[derive(Default)]
pub(super) struct State {
    pub(super) is_initial: bool,
    pub(super) is_accepting: bool,
    /// Its number and marks, and then its name. A junction has none.
    pub(super) lines: Vec<Line>,
}

pub(super) struct Arrow {
    pub(super) source: usize,
    pub(super) target: usize,
    pub(super) is_epsilon: bool,
    pub(super) lines: Vec<Line>,
}

#[derive(Default)]
pub(crate) struct Scene {
    pub(super) title: Vec<Line>,
    pub(super) states: Vec<State>,
    /// Sorted by source.
    pub(super) arrows: Vec<Arrow>,
    pub(super) legend: Vec<Line>,
}

pub(super) fn plain(text: &str) -> Line {
    vec![Span::Text(visible(text))]
}

/// The items with spaces between them, on as many lines as it takes.
pub(super) fn listed(items: impl Iterator<Item = String>, width: usize) -> Vec<Line> {
    let mut lines = Vec::<String>::new();
    for item in items {
        match lines.last_mut() {
            Some(line) if line.width() + 1 + item.width() <= width => *line += &format!(" {item}"),
            _ => lines.push(item),
        }
    }
    lines.iter().map(|it| plain(it)).collect()
}

/// A title, which is cut short if it has many lines.
pub(super) fn heading(text: &str) -> Vec<Line> {
    let mut lines = listed(
        text.split(' ')
            .filter(|it| !it.is_empty())
            .map(String::from),
        LEGEND_WIDTH,
    );
    if lines.len() > 4 {
        lines.splice(3.., [plain("…")]);
    }
    lines
}

/// A positive number to four digits, or with more if it would pass for 1.
pub(super) fn short(number: f64) -> String {
    let rounded = format!("{number:.3e}")
        .parse()
        .ok()
        .filter(|&it| it != 1.0)
        .unwrap_or(number);
    if (1e-4..1e6).contains(&rounded) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// Free text, which may be broken where a formula in it has an operator.
pub(super) fn words(text: &str) -> Vec<Token> {
    let product = |text: &str| {
        let factors: Vec<Vec<Token>> = text.split(" & ").map(|it| vec![it.into()]).collect();
        factors.join(&Token::And)
    };
    // A quoted name stays as it is.
    match text.contains('"') {
        true => vec![text.into()],
        false => Vec::from_iter(text.replace('!', "¬").split(" | ").map(product)).join(&Token::Or),
    }
}

/// Breaks before a `∨` where it can, and before a `∧` where it must.
pub(super) fn wrap(tokens: &[Token], width: usize) -> Vec<Line> {
    let size = |tokens: &[Token]| tokens.iter().map(|it| spelt(it).width()).sum::<usize>();
    let (mut lines, mut line, mut used) = (Vec::new(), Line::new(), 0);
    for product in tokens.chunk_by(|_, next| *next != Token::Or) {
        for (position, factor) in product.chunk_by(|_, next| *next != Token::And).enumerate() {
            let needed = size(if position == 0 { product } else { factor });
            if used > 0 && used + needed > width {
                lines.push(std::mem::take(&mut line));
                used = 0;
            }
            used += size(factor);
            factor.iter().for_each(|token| append(&mut line, token));
        }
    }
    lines.push(line);
    lines
}

fn spelt(token: &Token) -> String {
    match token {
        Token::Text(text) => text.clone(),
        Token::Not => "¬".into(),
        Token::And => " ∧ ".into(),
        Token::Or => " ∨ ".into(),
        Token::Mark(set) => set.to_string(),
    }
}

fn append(line: &mut Line, token: &Token) {
    let text = match token {
        Token::Mark(set) => return line.push(Span::Mark(*set)),
        _ => visible(&spelt(token)),
    };
    match line.last_mut() {
        Some(Span::Text(before)) => *before += &text,
        _ => line.push(Span::Text(text)),
    }
}

/// Spells out the characters that XML forbids, or that would break or reorder a line.
fn visible(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        let steers = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || steers || matches!(c, '\u{fffe}' | '\u{ffff}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// Text as the content of an XML element.
pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
