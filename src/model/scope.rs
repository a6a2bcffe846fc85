//! What the names of a model and its properties mean.

mod resolve;

use std::fmt::Display;

use hashbrown::HashMap;

pub(super) use resolve::Function;

use super::Model;
use super::sparse::StateId;
use super::syntax::tree::{Definition, Expr, ExprId, Name, Setting, Span, Type};
use super::syntax::{Statement, Texts};
use super::term::{At, Reads, Term, TermId, Terms, Undefined};
use crate::base::bitset::BitSet;
use crate::base::budget::Meter;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::{Rational, Real};
use crate::base::parallel;
use crate::base::source::Source;

/// How deep an expression may be, with its formulas expanded.
pub(crate) const MAX_DEPTH: usize = 12_000;
/// How many operators an expression may have, with its formulas expanded.
pub(super) const MAX_SIZE: usize = 10_000_000;

/// A zone takes room in the square of this.
const MAX_CLOCKS: usize = 250;

/// The states of one task for a thread.
const SHARE: usize = 1 << 15;

#[derive(Clone, Copy, Debug)]
enum Meaning {
    Constant(Type, Option<ExprId>),
    Formula(ExprId),
    /// A variable, with its position in the layout once its range is known.
    Variable(Option<usize>),
    Clock(usize),
}

#[derive(Clone, Copy, Debug)]
enum Label {
    Defined(ExprId),
    Listed(TermId),
}

/// New names for old ones, within one module.
pub(super) type Renaming = HashMap<String, String>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Scope {
    pub(crate) texts: Texts,
    pub(super) terms: Terms,
    meanings: HashMap<String, Meaning>,
    labels: HashMap<String, Label>,
    /// Values for constants that the files leave open, and whether each was asked for.
    settings: Vec<(Setting, bool)>,
    renaming: Renaming,
    /// The terms of definitions, by whether the renaming applied; none while one is being expanded.
    expanded: HashMap<(ExprId, bool), Option<TermId>>,
    depth: usize,
    /// Whether `x'` may stand for the new value of `x`.
    pub(super) with_primes: bool,
}

impl Scope {
    /// Reads values for constants, as in `N=3,p=0.5`. This comes before their declarations.
    pub(crate) fn set_constants(&mut self, source: Source) -> Result<(), Error> {
        for setting in self.texts.settings(source)? {
            let Name { text, span } = &setting.name;
            if self.setting(text).is_some() {
                return Err(self.texts.error(*span, format!("`{text}` is set twice")));
            }
            self.settings.push((setting, false));
        }
        Ok(())
    }

    pub(super) fn settings(&self) -> impl Iterator<Item = &Setting> {
        self.settings.iter().map(|(setting, _)| setting)
    }

    fn setting(&self, name: &str) -> Option<usize> {
        self.settings().position(|it| it.name.text == name)
    }

    /// Gives a constant that has a setting another value, before or after it is declared.
    pub(super) fn assign(&mut self, name: &str, kind: Type, value: Rational) {
        let Some(index) = self.setting(name) else {
            return;
        };
        let ((setting, is_asked), tree) = (&mut self.settings[index], &mut self.texts.tree);
        setting.value = tree.add(Expr::Number(kind, value), tree.span(setting.value));
        if let (true, Some(Meaning::Constant(_, known))) = (is_asked, self.meanings.get_mut(name)) {
            *known = Some(setting.value);
        }
        self.expanded.clear();
    }

    /// Whether any expression so far has needed the value of this setting.
    pub(super) fn has_used(&self, name: &str) -> bool {
        let value = self.setting(name).map(|it| self.settings[it].0.value);
        value.is_some_and(|value| self.expanded.contains_key(&(value, false)))
    }

    /// The names of the values that no declaration has asked for. PRISM ignores those, so that one list serves several
    /// models. One is refused unless `are_allowed`, and also if it was plainly meant for something in this model.
    pub(crate) fn spare_settings(&self, are_allowed: bool) -> Result<Vec<String>, Error> {
        let spare = self.settings.iter().filter(|it| !it.1).map(|it| &it.0.name);
        for Name { text, span } in spare.clone() {
            let constants = self
                .meanings
                .iter()
                .filter(|it| matches!(it.1, Meaning::Constant(..)));
            let message = match (
                self.meanings.get(text),
                constants
                    .map(|it| it.0)
                    .filter(|it| is_slip(text, it))
                    .min(),
            ) {
                (Some(Meaning::Constant(..)), _) => {
                    format!("`{text}` already has a value in its file")
                }
                (None, Some(meant)) => {
                    format!("there is no constant `{text}`, but there is `{meant}`")
                }
                (None, None) if are_allowed => continue,
                _ => format!("there is no constant `{text}`"),
            };
            return Err(self.texts.error(*span, message));
        }
        Ok(spare.map(|it| it.text.clone()).collect())
    }

    /// Reads properties and their definitions. This comes after the model's labels are declared.
    pub(crate) fn read_properties(&mut self, source: Source) -> Vec<Statement> {
        let is_label = |name: &str| is_built_in(name) || self.labels.contains_key(name);
        let is_declared = |name: &str| self.meanings.contains_key(name);
        self.texts.properties(source, &is_declared, &is_label)
    }

    pub(crate) fn define(&mut self, definition: &Definition) -> Result<(), Error> {
        match *definition {
            Definition::Constant(ref name, kind, value) => {
                let value = value.or_else(|| {
                    let index = self.setting(&name.text)?;
                    self.settings[index].1 = true;
                    Some(self.settings[index].0.value)
                });
                self.declare(name, Meaning::Constant(kind, value))
            }
            Definition::Formula(ref name, body) => self.declare(name, Meaning::Formula(body)),
            Definition::Label(ref name, body) => {
                if is_built_in(&name.text)
                    || self
                        .labels
                        .try_insert(name.text.clone(), Label::Defined(body))
                        .is_err()
                {
                    let message = format!("there is already a label \"{}\"", name.text);
                    return Err(self.texts.error(name.span, message));
                }
                Ok(())
            }
        }
    }

    /// Defines a label, unless its name is taken.
    pub(super) fn offer_label(&mut self, name: Name, body: ExprId) {
        _ = self.define(&Definition::Label(name, body));
    }

    /// Lets later properties refer to one by its name, unless that is a label's.
    pub(super) fn name_property(&mut self, name: &str, property: ExprId) {
        if !is_built_in(name) && !self.labels.contains_key(name) {
            self.texts.tree.named.insert(name.into(), property);
        }
    }

    /// Makes a formula of a name that was announced as a variable.
    pub(super) fn define_announced(&mut self, name: &str, body: ExprId) {
        self.meanings.insert(name.into(), Meaning::Formula(body));
    }

    fn declare(&mut self, name: &Name, meaning: Meaning) -> Result<(), Error> {
        match self.meanings.try_insert(name.text.clone(), meaning) {
            Ok(_) => Ok(()),
            Err(_) => Err(self
                .texts
                .error(name.span, format!("`{}` is declared twice", name.text))),
        }
    }

    /// Takes the name for a variable that [`Scope::add_variable`] adds later.
    pub(super) fn announce_variable(&mut self, name: &Name) -> Result<(), Error> {
        self.declare(name, Meaning::Variable(None))
    }

    pub(super) fn add_variable(&mut self, name: &str, is_boolean: bool, low: i64, high: i64) {
        let index = self.terms.layout.variables.len();
        self.terms.layout.add(name.into(), is_boolean, low, high);
        self.meanings
            .insert(name.into(), Meaning::Variable(Some(index)));
    }

    /// Gives the number of a new clock, whose name is free or was announced.
    pub(super) fn add_clock(&mut self, name: &Name) -> Result<usize, Error> {
        let clocks = &mut self.terms.layout.clocks;
        if clocks.len() >= MAX_CLOCKS {
            let error = Error::too_large(format!("a model has at most {MAX_CLOCKS} clocks"));
            return Err(self.texts.locate(name.span, error));
        }
        clocks.push(name.text.clone());
        self.meanings
            .insert(name.text.clone(), Meaning::Clock(clocks.len()));
        Ok(clocks.len())
    }

    pub(super) fn clock(&self, name: &str) -> Option<usize> {
        match self.meanings.get(name)? {
            Meaning::Clock(number) => Some(*number),
            _ => None,
        }
    }

    /// Whether a term is just this clock.
    pub(super) fn is_clock(&self, term: TermId, clock: usize) -> bool {
        matches!(*self.terms.term(term), Term::Clock(own) if own == clock)
    }

    /// The term of `init` or `deadlock`, or of another label that lists its states.
    pub(crate) fn listed_label(&self, name: &str) -> Option<TermId> {
        match self.labels.get(name)? {
            Label::Listed(term) => Some(*term),
            Label::Defined(_) => None,
        }
    }

    /// The labels that list their states.
    pub(super) fn listed_labels(&self) -> Vec<(String, TermId)> {
        let listed = |name: &String| Some((name.clone(), self.listed_label(name)?));
        self.labels.keys().filter_map(listed).collect()
    }

    pub(crate) fn has_label(&self, name: &str) -> bool {
        self.labels.contains_key(name)
    }

    pub(crate) fn is_free(&self, name: &str) -> bool {
        !self.meanings.contains_key(name)
    }

    pub(super) fn is_formula(&self, name: &str) -> bool {
        matches!(self.meanings.get(name), Some(Meaning::Formula(_)))
    }

    pub(super) fn variable(&self, name: &str) -> Option<usize> {
        match self.meanings.get(name)? {
            Meaning::Variable(index) => *index,
            _ => None,
        }
    }

    /// A label that holds in just these states. If it was listed before, its term changes, and so do
    /// all that read it.
    pub(crate) fn list_label(&mut self, name: &str, states: &[StateId]) -> TermId {
        let members = states.iter().map(|state| state.0).collect();
        if let Some(&Label::Listed(term)) = self.labels.get(name) {
            self.terms.set_members(term, members);
            return term;
        }
        let term = self
            .terms
            .add(Term::Member(members), Type::Bool, Span::default());
        self.labels.insert(name.into(), Label::Listed(term));
        term
    }

    /// Sets the renaming that applies to all expressions until the next call.
    pub(super) fn rename(&mut self, renaming: Renaming) {
        self.renaming = renaming;
        self.expanded.retain(|&(_, renamed), _| !renamed);
    }

    pub(super) fn renamed<'a>(&'a self, name: &'a str) -> &'a str {
        self.renaming.get(name).map_or(name, String::as_str)
    }

    /// The term of `expr`, which must be of type `wanted`. An integer will do for a real.
    pub(super) fn typed(&mut self, expr: ExprId, wanted: Type) -> Result<TermId, Error> {
        let term = self.resolve(expr, !self.renaming.is_empty())?;
        self.expect(term, wanted, expr)
    }

    pub(super) fn any_type(&mut self, expr: ExprId) -> Result<(TermId, Type), Error> {
        let term = self.resolve(expr, false)?;
        Ok((term, self.terms.facts(term).kind))
    }

    fn constant(&mut self, expr: ExprId, wanted: Type) -> Result<TermId, Error> {
        let term = self.typed(expr, wanted)?;
        self.expect_constant(term, expr)
    }

    pub(super) fn constant_int(&mut self, expr: ExprId, wanted: Type) -> Result<i64, Error> {
        let term = self.constant(expr, wanted)?;
        self.terms
            .int(term, At::NOWHERE)
            .map_err(|it| self.undefined(it, None))
    }

    pub(super) fn constant_real(&mut self, expr: ExprId) -> Result<Real, Error> {
        let term = self.constant(expr, Type::Real)?;
        self.terms
            .real(term, At::NOWHERE)
            .map_err(|it| self.undefined(it, None))
    }

    /// The label or Boolean expression that a proposition of an automaton names.
    pub(crate) fn proposition(&mut self, name: &str) -> Result<TermId, Error> {
        let place = format!("the proposition \"{}\"", name.escape_debug());
        match self.labels.get(name) {
            Some(&Label::Listed(term)) => Ok(term),
            Some(&Label::Defined(body)) => self.typed(body, Type::Bool),
            None => match self
                .texts
                .settings(Source::new(&place, format!("p = {name}")))
                .as_deref()
            {
                Ok(
                    &[
                        Setting {
                            value: expr,
                            range: None,
                            ..
                        },
                    ],
                ) if self.typed(expr, Type::Bool).is_ok() => self.typed(expr, Type::Bool),
                _ => Err(Error::invalid(format!(
                    "{place} is neither a label of the model nor a condition on its variables"
                ))),
            },
        }
    }

    /// The labels but the built-in ones, sorted.
    pub(crate) fn label_names(&self) -> Vec<String> {
        let mut names = Vec::from_iter(self.labels.keys().filter(|it| !is_built_in(it)).cloned());
        names.sort_unstable();
        names
    }

    pub(crate) fn is_constant(&self, term: TermId) -> bool {
        self.terms.facts(term).reads == Reads::Nothing
    }

    /// Whether two terms are built alike, and so have the same values.
    pub(crate) fn is_same(&self, a: TermId, b: TermId) -> bool {
        self.terms.are_same(a, b)
    }

    /// The truth of a Boolean term, if it is a constant.
    pub(crate) fn truth_of(&self, term: TermId) -> Option<bool> {
        match *self.terms.term(term) {
            Term::Int(value) => Some(value != 0),
            _ => None,
        }
    }

    /// The states of `model` in which a Boolean term holds.
    pub(crate) fn states_where(
        &self,
        term: TermId,
        model: &Model,
        meter: &mut Meter,
    ) -> Result<BitSet, Error> {
        let (budget, work) = (meter.budget(), 16 + self.terms.facts(term).size);
        let words = |first: usize| {
            let (mut own, mut words) = (Meter::new(budget.clone()), Vec::new());
            for first in (first..model.states().min(first + SHARE)).step_by(64) {
                let mut bits = 0;
                for state in StateId::new(first).up_to(StateId::new(model.states().min(first + 64)))
                {
                    bits |= u64::from(self.holds_in(term, model, state)?) << (state.0 % 64);
                }
                words.push(bits);
                own.spend(work)?;
            }
            Ok::<_, Error>(words)
        };
        let parts = parallel::map(budget.threads, (0..model.states()).step_by(SHARE), words);
        let words = parts.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
        meter.spend(work * words.len())?;
        Ok(BitSet::from_words(&words))
    }

    /// Per state of `states`, whether a Boolean term holds.
    pub(crate) fn truth_in(
        &self,
        term: TermId,
        model: &Model,
        states: &[StateId],
        meter: &mut Meter,
    ) -> Result<Vec<bool>, Error> {
        let holds = |&state: &StateId| {
            meter.spend(1 + self.terms.facts(term).size / 64)?;
            self.holds_in(term, model, state)
        };
        states.iter().map(holds).collect()
    }

    #[inline(always)]
    fn holds_in(&self, term: TermId, model: &Model, state: StateId) -> Result<bool, Error> {
        let holds = self.terms.holds(
            term,
            At(model.valuations.of(state), model.valuations.origin(state)),
        );
        holds.map_err(|it| self.undefined(it, Some(model.describe(state))))
    }

    pub(crate) fn number_in(
        &self,
        term: TermId,
        model: &Model,
        state: StateId,
    ) -> Result<Real, Error> {
        let value = self.terms.real(
            term,
            At(model.valuations.of(state), model.valuations.origin(state)),
        );
        value.map_err(|it| self.undefined(it, Some(model.describe(state))))
    }

    pub(super) fn undefined(&self, undefined: Undefined, state: Option<String>) -> Error {
        let (span, message) = (
            self.terms.facts(undefined.term).span,
            undefined.cause.message(),
        );
        match state {
            Some(state) => self
                .texts
                .error(span, format!("{message} in state {state}")),
            None => self.texts.error(span, message.trim_end_matches(',')),
        }
    }

    #[cold]
    pub(super) fn undefined_in(&self, undefined: Undefined, state: &[u64]) -> Error {
        self.undefined(undefined, Some(self.terms.layout.describe(state)))
    }

    #[cold]
    pub(super) fn fault_in(&self, span: Span, message: &str, state: &[u64]) -> Error {
        let state = self.terms.layout.describe(state);
        self.texts
            .error(span, format!("{message} in state {state}"))
    }

    pub(super) fn error(&self, expr: ExprId, message: impl Display) -> Error {
        self.texts.error(self.texts.tree.span(expr), message)
    }

    pub(super) fn too_large(&self, expr: ExprId) -> Error {
        let message = format!(
            "with its definitions expanded, this expression is past the limit of {MAX_DEPTH} levels \
             or {MAX_SIZE} operators"
        );
        self.texts
            .locate(self.texts.tree.span(expr), Error::too_large(message))
    }
}

fn is_built_in(label: &str) -> bool {
    matches!(label, "init" | "deadlock")
}

/// Whether two names differ only in case and in one character, or in the order of two neighbours.
fn is_slip(typed: &str, meant: &str) -> bool {
    let [a, b] = [typed, meant].map(|it| Vec::from_iter(it.to_lowercase().chars()));
    let start = a.iter().zip(&b).take_while(|it| it.0 == it.1).count();
    let end = a[start..]
        .iter()
        .rev()
        .zip(b[start..].iter().rev())
        .take_while(|it| it.0 == it.1)
        .count();
    match [&a, &b].map(|it| &it[start..it.len() - end]) {
        [[a, b], [c, d]] => (a, b) == (d, c),
        [a, b] => a.len().max(b.len()) <= 1,
    }
}
