//! A JSON text whose values stay slices of it, so that numbers are read exactly and every error has
//! its place and its path.
//!
//! `serde_json` checks the text and decodes its strings. Its own trees keep no places, and its raw
//! values scan the text once for each level, which is too slow for deep expressions. So one pass notes
//! where each value begins and ends.

use std::borrow::Cow;
use std::fmt::{Display, Write};
use std::ops::Range;

use serde_json::value::RawValue;

use crate::base::error::Error;
use crate::base::source::Source;

/// A longer path is shown without its middle.
const LONGEST_PATH: usize = 16;

pub(crate) struct Document<'t> {
    source: &'t Source,
    /// All values and keys, in the order of the text.
    nodes: Vec<Node>,
}

#[derive(Clone, Copy)]
struct Node {
    start: u32,
    end: u32,
    /// The first node that lies past this one.
    next: u32,
}

/// A value of a document.
#[derive(Clone, Copy)]
pub(crate) struct Json<'t> {
    document: &'t Document<'t>,
    index: usize,
}

impl<'t> Document<'t> {
    pub(crate) fn new(source: &'t Source) -> Result<Document<'t>, Error> {
        if u32::try_from(source.text.len()).is_err() {
            return Err(Error::too_large("a JSON file may have at most 4 GiB").about(&source.name));
        }
        serde_json::from_str::<&RawValue>(&source.text).map_err(|it| malformed(source, &it))?;
        let (bytes, mut at) = (source.text.as_bytes(), 0);
        let (mut nodes, mut open) = (Vec::<Node>::new(), Vec::new());
        while let Some(&byte) = bytes.get(at) {
            let start = at;
            at += 1;
            match byte {
                b' ' | b'\t' | b'\r' | b'\n' | b',' | b':' => continue,
                b'}' | b']' => {
                    let (next, closed): (_, usize) = (nodes.len(), open.pop().unwrap_or_default());
                    (nodes[closed].end, nodes[closed].next) = (at as u32, next as u32);
                    continue;
                }
                b'{' | b'[' => open.push(nodes.len()),
                b'"' => {
                    while bytes[at] != b'"' {
                        at += 1 + usize::from(bytes[at] == b'\\');
                    }
                    at += 1;
                }
                _ => {
                    let is_inside = |it: &&u8| it.is_ascii_alphanumeric() || b"+-.".contains(it);
                    at += bytes[at..].iter().take_while(is_inside).count();
                }
            }
            let [start, end, next] = [start, at, nodes.len() + 1].map(|it| it as u32);
            nodes.push(Node { start, end, next });
        }
        Ok(Document { source, nodes })
    }

    pub(crate) fn root(&self) -> Json<'_> {
        self.at(0)
    }

    /// The last value that begins at or before this byte.
    pub(crate) fn at(&self, byte: usize) -> Json<'_> {
        let after = self.nodes.partition_point(|it| it.start as usize <= byte);
        Json {
            document: self,
            index: after.saturating_sub(1),
        }
    }
}

fn malformed(source: &Source, error: &serde_json::Error) -> Error {
    let mut lines = source.text.split('\n');
    let line = (lines.nth(error.line().saturating_sub(1))).unwrap_or(source.end());
    let column = (0..error.column()).rfind(|&at| line.is_char_boundary(at));
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    let place = &line[column.unwrap_or(0)..][..0];
    source.error(place, format!("this is not JSON: {cause}"))
}

impl<'t> Json<'t> {
    pub(crate) fn bytes(self) -> Range<usize> {
        let Node { start, end, .. } = self.document.nodes[self.index];
        start as usize..end as usize
    }

    pub(crate) fn text(self) -> &'t str {
        &self.document.source.text[self.bytes()]
    }

    /// The text of an integer, which scripts may write as `3.0`.
    pub(crate) fn whole(self) -> &'t str {
        self.text().strip_suffix(".0").unwrap_or(self.text())
    }

    pub(crate) fn is_array(self) -> bool {
        self.text().starts_with('[')
    }

    pub(crate) fn is_object(self) -> bool {
        self.text().starts_with('{')
    }

    /// Puts `error` here, and adds the path to its message.
    pub(crate) fn locate(self, error: Error) -> Error {
        let error = match error.limit() {
            Some(_) => error,
            None => Error::new(
                error.kind(),
                format!("{}, at {}", error.message(), self.path()),
            ),
        };
        self.document.source.locate(self.text(), error)
    }

    pub(crate) fn error(self, message: impl Display) -> Error {
        self.locate(Error::invalid(message))
    }

    /// As in `$.automata[0].edges`.
    fn path(self) -> String {
        let (mut steps, mut outer) = (Vec::new(), Json { index: 0, ..self });
        while outer.index != self.index {
            let (mut position, mut key, mut inner) = (0, outer, outer);
            for (number, child) in (0..).zip(outer.children()) {
                if child.index <= self.index {
                    (position, key, inner) = (number, inner, child);
                }
            }
            steps.push(match (outer.is_array(), position % 2) {
                (true, _) => format!("[{position}]"),
                (false, 0) => format!(".{}", inner.name().escape_debug()),
                (false, _) => format!(".{}", key.name().escape_debug()),
            });
            outer = inner;
        }
        let mut path = String::from("$");
        if steps.len() > LONGEST_PATH {
            steps.splice(LONGEST_PATH - 4..steps.len() - 3, [".…".into()]);
        }
        steps.iter().for_each(|it| _ = write!(path, "{it}"));
        path
    }

    fn children(self) -> impl Iterator<Item = Json<'t>> + Clone {
        let nodes = &self.document.nodes;
        let inside = move |index| Some(index).filter(|&it| it < nodes[self.index].next as usize);
        let next = move |&index: &usize| inside(nodes[index].next as usize);
        std::iter::successors(inside(self.index + 1), next).map(move |index| Json { index, ..self })
    }

    pub(crate) fn as_string(self) -> Option<Cow<'t, str>> {
        let inner = self.text().strip_prefix('"')?;
        match inner.as_bytes().contains(&b'\\') {
            true => serde_json::from_str(self.text()).ok().map(Cow::Owned),
            false => Some(Cow::Borrowed(&inner[..inner.len() - 1])),
        }
    }

    pub(crate) fn string(self) -> Result<Cow<'t, str>, Error> {
        (self.as_string()).ok_or_else(|| self.error("expected a string"))
    }

    /// The text of a key.
    pub(crate) fn name(self) -> Cow<'t, str> {
        self.as_string().unwrap_or(Cow::Borrowed(self.text()))
    }

    pub(crate) fn array(self) -> Result<Vec<Json<'t>>, Error> {
        match self.is_array() {
            true => Ok(self.children().collect()),
            false => Err(self.error("expected an array")),
        }
    }

    /// Each key with its value.
    pub(crate) fn members(self) -> Result<impl Iterator<Item = (Json<'t>, Json<'t>)>, Error> {
        let mut children = self.children();
        match self.is_object() {
            true => Ok(std::iter::from_fn(move || {
                children.next().zip(children.next())
            })),
            false => Err(self.error("expected an object")),
        }
    }

    /// Checks that it is an object with no other keys than these, and those that `is_ignored`.
    pub(crate) fn object(self, keys: &[&str], is_ignored: fn(&str) -> bool) -> Result<Self, Error> {
        for (key, value) in self.members()? {
            let key = key.name();
            if !keys.contains(&&*key) && !is_ignored(&key) {
                return Err(value.error(format!("the key {key:?} is not one of {keys:?}")));
            }
        }
        Ok(self)
    }

    /// Of a key that is repeated, the last value counts.
    pub(crate) fn get(self, key: &str) -> Option<Json<'t>> {
        let members = self.is_object().then(|| self.members().ok())??;
        Some(members.filter(|it| it.0.name() == key).last()?.1)
    }

    pub(crate) fn required(self, key: &str) -> Result<Json<'t>, Error> {
        self.get(key).ok_or_else(|| match self.members() {
            Ok(_) => self.error(format!("the key {key:?} is missing")),
            Err(error) => error,
        })
    }

    /// An array that may be left out.
    pub(crate) fn list(self, key: &str) -> Result<Vec<Json<'t>>, Error> {
        self.get(key).map_or(Ok(Vec::new()), Json::array)
    }

    /// A Boolean that is false if it is left out.
    pub(crate) fn flag(self, key: &str) -> Result<bool, Error> {
        match self.get(key) {
            Some(it) => (it.text().parse()).map_err(|_| it.error("expected true or false")),
            None => Ok(false),
        }
    }
}
