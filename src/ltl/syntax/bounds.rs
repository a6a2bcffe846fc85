//! The bounds that may follow a unary temporal operator, and `U`.

use super::error::Fault;

pub(super) const MAX_BOUND: usize = 20_000;

/// The steps from now that an operator looks at, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Bounds {
    pub(super) from: usize,
    /// `None` for no end.
    pub(super) to: Option<usize>,
    /// Whether the steps must exist on a finite word, if the text says so.
    pub(super) is_strong: Option<bool>,
}

impl Bounds {
    pub(super) const ALWAYS: Bounds = Bounds::new(0, None);
    pub(super) const NEXT: Bounds = Bounds::new(1, Some(1));

    pub(super) const fn new(from: usize, to: Option<usize>) -> Bounds {
        Bounds {
            from,
            to,
            is_strong: None,
        }
    }

    pub(super) fn strong_if(self, is_marked: bool) -> Bounds {
        Bounds {
            is_strong: is_marked.then_some(true),
            ..self
        }
    }
}

/// Reads the `[n]` of an `X` from byte `at` of `text`, if there is one, and tells where it ends.
pub(super) fn step(text: &str, at: usize) -> Result<Option<(Bounds, usize)>, Fault> {
    let mut cursor = Cursor::new(text, at);
    if !cursor.opens() {
        return Ok(None);
    }
    let (early, step) = (cursor.eat(&["!"]), cursor.number()?);
    let strong = early || cursor.eat(&["!"]);
    if !cursor.eat(&["]"]) || (step.is_none() && !strong) {
        return Err(cursor.fault("the bound of `X` is one number, as in `X[3]`"));
    }
    let step = step.unwrap_or(1);
    Ok(Some((
        Bounds::new(step, Some(step)).strong_if(strong),
        cursor.at,
    )))
}

/// Reads a range from byte `at` of `text`, if there is one, and tells where it ends.
pub(super) fn range(text: &str, at: usize) -> Result<Option<(Bounds, usize)>, Fault> {
    let mut cursor = Cursor::new(text, at);
    let bounds = if cursor.opens() {
        let (early, from) = (cursor.eat(&["!"]), cursor.number()?);
        let separated = cursor.eat(&["..", ":", ",", "to"]);
        let to = cursor.number()?;
        if to.is_none() {
            cursor.eat(&["$", "inf", "∞"]);
        }
        let strong = early || cursor.eat(&["!"]);
        if !cursor.eat(&["]"]) || !separated {
            return Err(cursor.fault("bounds are two numbers, as in `F[1:3]`"));
        }
        Bounds::new(from.unwrap_or(0), to).strong_if(strong)
    } else {
        let relations = ["<=", "≤", ">=", "≥", "<", ">"];
        let Some(relation) = relations.into_iter().find(|sign| cursor.eat(&[sign])) else {
            return Ok(None);
        };
        let (from, to) = match (relation, cursor.number()?) {
            ("<", None) => return Ok(None),
            (_, None) => return Err(cursor.fault("a bound is a number, as in `F<=3`")),
            ("<", Some(0)) => return Err(cursor.fault("no step lies within this bound")),
            ("<", Some(end)) => (0, Some(end - 1)),
            ("<=" | "≤", Some(end)) => (0, Some(end)),
            (">", Some(start)) => (start + 1, None),
            (_, Some(start)) => (start, None),
        };
        Bounds::new(from, to)
    };
    if bounds.to.is_some_and(|to| to < bounds.from) {
        return Err(cursor.fault("the lower bound is greater than the upper bound"));
    }
    Ok(Some((bounds, cursor.at)))
}

struct Cursor<'t> {
    text: &'t str,
    start: usize,
    at: usize,
}

impl<'t> Cursor<'t> {
    fn new(text: &'t str, at: usize) -> Self {
        let start = text.len() - text[at..].trim_start().len();
        Cursor { text, start, at }
    }

    fn rest(&self) -> &'t str {
        self.text[self.at..].trim_start()
    }

    fn eat(&mut self, spellings: &[&str]) -> bool {
        let rest = self.rest();
        let after = spellings.iter().find_map(|word| rest.strip_prefix(word));
        if let Some(after) = after {
            self.at = self.text.len() - after.len();
        }
        after.is_some()
    }

    /// Takes a `[` that does not begin Spin's `[]`.
    fn opens(&mut self) -> bool {
        !self.rest().starts_with("[]") && self.eat(&["["])
    }

    fn number(&mut self) -> Result<Option<usize>, Fault> {
        let rest = self.rest();
        let digits = &rest[..rest.bytes().take_while(u8::is_ascii_digit).count()];
        if digits.is_empty() {
            return Ok(None);
        }
        self.eat(&[digits]);
        match digits.parse() {
            Ok(number) if number <= MAX_BOUND => Ok(Some(number)),
            _ => {
                let span = self.at - digits.len()..self.at;
                Err(Fault::limit(span, "the bounds of an operator", MAX_BOUND))
            }
        }
    }

    fn fault(&self, message: &str) -> Fault {
        Fault::syntax(self.start..self.at, message)
    }
}
