//! Reads the PRISM language: models, properties and settings of constants. Nothing here recurses.

mod builder;
mod lexer;
mod operators;
mod statements;
mod text;
mod token;
pub(crate) mod tree;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, private_interfaces)]
    grammar,
    "/model/syntax/grammar.rs"
);

use std::fmt::Display;
use std::ops::Range;

use crate::base::error::Error;
use crate::base::source::Source;
use crate::model::json::{Document, Json};
use builder::Tree;
use lexer::Context;
use text::Text;
use token::Spanned;
use tree::{Entry, Fault, Item, Parsed, Setting, Span};

/// A part of a file of properties.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub(crate) name: Option<String>,
    /// As written, on one line and without its name.
    pub(crate) text: String,
    pub(crate) entry: Result<Entry, Error>,
}

type Quote = fn(Json) -> String;

/// The texts that were read, and their expressions.
#[derive(Clone, Debug, Default)]
pub(crate) struct Texts {
    /// Spans count across all texts, so each text comes with the position of its first byte.
    sources: Vec<(usize, Source)>,
    /// The position of a text in JSON, and how an expression of it is written for people.
    json: Option<(usize, Quote)>,
    pub(crate) tree: Tree,
}

impl Texts {
    pub(crate) fn model(&mut self, source: Source) -> Result<Vec<Item>, Error> {
        self.read(source, Context::Model, |tree, text, tokens| {
            let is_module = |item: &Item| matches!(item, Item::Module(..));
            match text.parse("@model", tokens, tree)? {
                Parsed::Model(items) if items.iter().any(is_module) => Ok(items),
                _ => Err(text.error(Fault(
                    Span(text.base, text.base),
                    Error::invalid("the model has no module"),
                ))),
            }
        })
    }

    /// Reads `N=3,p=0:0.1:0.5`.
    pub(crate) fn settings(&mut self, source: Source) -> Result<Vec<Setting>, Error> {
        self.read(source, Context::Model, |tree, text, tokens| {
            match text.parse("@settings", tokens, tree)? {
                Parsed::Settings(settings) => Ok(settings),
                _ => unreachable!("settings were asked for"),
            }
        })
    }

    /// `is_declared` and `is_label` tell of the names and labels that are known before this text.
    pub(super) fn properties(
        &mut self,
        source: Source,
        is_declared: &dyn Fn(&str) -> bool,
        is_label: &dyn Fn(&str) -> bool,
    ) -> Vec<Statement> {
        self.read(
            source,
            Context::Properties(is_declared),
            |tree, text, tokens| statements::read(tree, text, tokens, is_label),
        )
    }

    fn read<T>(
        &mut self,
        source: Source,
        context: Context,
        parse: impl FnOnce(&mut Tree, Text, &[Spanned]) -> T,
    ) -> T {
        let base = self.end();
        let tokens = lexer::tokens(&source.text, base, context);
        let text = Text {
            source: &source,
            base,
            in_properties: matches!(context, Context::Properties(_)),
        };
        let result = parse(&mut self.tree, text, &tokens);
        self.sources.push((base, source));
        result
    }

    /// The position of the next text.
    fn end(&self) -> usize {
        (self.sources.last()).map_or(0, |(base, source)| base + source.text.len() + 1)
    }

    /// Adds a model in JSON, whose expressions the caller makes. Gives the position of its first byte.
    pub(super) fn add_json(&mut self, source: Source, quote: Quote) -> usize {
        let base = self.end();
        self.sources.push((base, source));
        self.json = Some((base, quote));
        base
    }

    /// If `span` lies in JSON, asks about the value that begins there.
    fn in_json<T>(&self, span: Span, ask: impl FnOnce(Json, Quote) -> T) -> Option<T> {
        let (source, bytes) = self.source_of(span);
        let (_, quote) = self.json.filter(|it| it.0 + bytes.start == span.0)?;
        Some(ask(Document::new(source).ok()?.at(bytes.start), quote))
    }

    /// The text that a span lies in, and its bytes there.
    fn source_of(&self, Span(start, end): Span) -> (&Source, Range<usize>) {
        let index = self.sources.partition_point(|&(base, _)| base <= start);
        let (base, source) = &self.sources[index - 1];
        (source, start - base..end - base)
    }

    /// Puts `error` at `span`.
    pub(crate) fn locate(&self, span: Span, error: Error) -> Error {
        let (source, bytes) = self.source_of(span);
        (self.in_json(span, |json, _| json.locate(error.clone())))
            .unwrap_or_else(|| error.at(&source.name, &source.text, bytes))
    }

    /// What is written in `span`, on one line and without comments.
    pub(crate) fn quote(&self, span: Span) -> String {
        if let Some(text) = self.in_json(span, |json, quote| quote(json)) {
            return text;
        }
        let (source, bytes) = self.source_of(span);
        let tokens = lexer::tokens(&source.text[bytes.clone()], bytes.start, Context::Model);
        let (base, in_properties) = (0, true);
        Text {
            source,
            base,
            in_properties,
        }
        .on_one_line(&tokens)
    }

    pub(crate) fn error(&self, span: Span, message: impl Display) -> Error {
        self.locate(span, Error::invalid(message))
    }
}
