//! What the names of a JANI file stand for while it is read, and the making of expressions.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;
use std::rc::Rc;

use hashbrown::HashMap;

use crate::base::budget::{Budget, Meter};
use crate::base::error::Error;
use crate::base::id::id;
use crate::base::number::Cause;
use crate::model::Kind;
use crate::model::json::Json;
use crate::model::network::Timing;
use crate::model::scope::Scope;
use crate::model::syntax::tree::{Comparison, Expr, ExprId, Span, Type};
use crate::model::term::{Reads, TermId};

/// A file may grow by this many operators, as its functions, arrays and synchronisations are expanded.
const MAX_GROWTH: usize = 4_000_000;

id!(
    /// A position in [`Reader::cells`].
    pub(super) CellId
);

/// A variable that is no array, or an element of one.
pub(super) struct Cell {
    /// It is distinct from all other names in the scope.
    pub(super) name: String,
    pub(super) kind: Type,
    pub(super) storage: Storage,
}

#[derive(Clone, Copy)]
pub(super) enum Storage {
    /// Its position in the layout of states.
    Variable(usize),
    /// Its number among the clocks.
    Clock(usize),
    /// Its value in a state is known once all locations are read.
    Transient {
        initial: ExprId,
        in_state: Option<ExprId>,
    },
}

/// What an expression of any type stands for.
#[derive(Clone)]
pub(super) enum Value {
    Scalar(ExprId),
    Constant(Rc<str>),
    Cell(CellId),
    Array(Rc<[Value]>),
    /// The first value where a condition holds, and the second elsewhere.
    Either(ExprId, Rc<[Value; 2]>),
}

/// The names of the model, or those of one element of its system.
#[derive(Default)]
pub(super) struct Names<'t> {
    pub(super) values: HashMap<Cow<'t, str>, Value>,
    pub(super) functions: HashMap<Cow<'t, str>, Json<'t>>,
    pub(super) locations: HashMap<Cow<'t, str>, usize>,
    /// The variable that holds the location, if there are several.
    pub(super) location: Option<CellId>,
}

/// A value for a cell, which it gets where the condition holds.
#[derive(Clone, Copy)]
pub(super) struct Write {
    pub(super) condition: Option<ExprId>,
    pub(super) value: ExprId,
}

/// A function of a state or a step that a property adds up.
pub(super) struct Reward<'t> {
    pub(super) name: Option<String>,
    pub(super) exp: Json<'t>,
    /// When it is earned: after the assignments of a step, on leaving a state, and over time.
    pub(super) accumulation: [bool; 3],
}

pub(super) struct Reader<'a, 't> {
    pub(super) scope: &'a mut Scope,
    pub(super) kind: Kind,
    pub(super) cells: Vec<Cell>,
    pub(super) globals: Names<'t>,
    /// Per element of the system.
    pub(super) locals: Vec<Names<'t>>,
    /// The element that the expression at hand stands in.
    pub(super) home: Option<usize>,
    pub(super) in_property: bool,
    /// The arguments of the function at hand, and the variables of array constructors.
    pub(super) bound: Vec<(Cow<'t, str>, Value)>,
    /// Where the functions that are being expanded begin.
    pub(super) calls: Vec<usize>,
    /// During a step, the values that its assignments have set so far.
    pub(super) step: Option<BTreeMap<CellId, ExprId>>,
    /// The cells that were read during steps.
    pub(super) reads: Vec<CellId>,
    pub(super) rewards: Vec<Reward<'t>>,
    pub(super) timing: Timing,
    pub(super) depth: usize,
    /// The position of the file among the texts of the scope.
    base: usize,
    /// How many more operators may be made.
    room: usize,
    meter: Meter,
}

/// Checks that `json` has no other keys than these, a comment and those of private extensions.
pub(super) fn object<'t>(json: Json<'t>, keys: &[&str]) -> Result<Json<'t>, Error> {
    json.object(keys, |key| key == "comment" || key.starts_with("x-"))
}

/// The expression of a member such as `"guard": {"exp": ...}`.
pub(super) fn wrapped<'t>(json: Json<'t>, key: &str) -> Result<Option<Json<'t>>, Error> {
    let inner = |it| object(it, &["exp"])?.required("exp");
    json.get(key).map(inner).transpose()
}

pub(super) fn twice(name: Json) -> Error {
    name.error(format!(
        "`{}` is declared twice",
        name.name().escape_debug()
    ))
}

pub(super) fn unsupported(json: Json, message: impl Display) -> Error {
    json.locate(Error::unsupported(message))
}

impl<'a, 't> Reader<'a, 't> {
    /// The file takes these `bytes` of the texts of the scope.
    pub(super) fn new(
        scope: &'a mut Scope,
        bytes: Range<usize>,
        kind: Kind,
        budget: &Budget,
    ) -> Self {
        Reader {
            scope,
            kind,
            cells: Vec::new(),
            globals: Names::default(),
            locals: Vec::new(),
            home: None,
            in_property: false,
            bound: Vec::new(),
            calls: Vec::new(),
            step: None,
            reads: Vec::new(),
            rewards: Vec::new(),
            timing: Timing {
                are_weak: true,
                ..Timing::default()
            },
            depth: 0,
            base: bytes.start,
            room: bytes.len() + MAX_GROWTH,
            meter: Meter::new(budget.clone()),
        }
    }

    pub(super) fn span(&self, json: Json) -> Span {
        Span(self.base + json.bytes().start, self.base + json.bytes().end)
    }

    /// Accounts for this many operators that `json` gives rise to.
    pub(super) fn spend(&mut self, count: usize, json: Json) -> Result<(), Error> {
        self.room = self.room.checked_sub(count).ok_or_else(|| {
            json.locate(Error::too_large(format!(
                "with its functions, arrays and synchronisations expanded, the model grows by more \
                 than {MAX_GROWTH} operators"
            )))
        })?;
        Ok(self.meter.spend(16 * count)?)
    }

    pub(super) fn add(&mut self, expr: Expr, json: Json) -> Result<ExprId, Error> {
        self.spend(1, json)?;
        let span = self.span(json);
        Ok(self.scope.texts.tree.add(expr, span))
    }

    pub(super) fn integer(&mut self, value: i64, json: Json) -> Result<ExprId, Error> {
        self.add(Expr::Number(Type::Int, value.into()), json)
    }

    /// `left op right`
    pub(super) fn compare(
        &mut self,
        left: ExprId,
        op: Comparison,
        right: i64,
        json: Json,
    ) -> Result<ExprId, Error> {
        let right = self.integer(right, json)?;
        self.add(Expr::Compare(op, left, right), json)
    }

    /// The same expression, in the form in which it may stand in many places.
    pub(super) fn share(&mut self, expr: ExprId) -> ExprId {
        let tree = &mut self.scope.texts.tree;
        match tree.expr(expr) {
            Expr::Shared(_) => expr,
            _ if tree.is_plain(expr) => tree.add(Expr::Shared(expr), tree.span(expr)),
            _ => expr,
        }
    }

    pub(super) fn junction(
        &mut self,
        conjunction: bool,
        all: Vec<ExprId>,
        json: Json,
    ) -> Result<ExprId, Error> {
        self.spend(all.len(), json)?;
        match all[..] {
            [] => self.add(Expr::Bool(conjunction), json),
            [only] => Ok(only),
            _ => self.add(Expr::Junction(conjunction, all), json),
        }
    }

    /// The term of an expression, unless it depends on the state.
    pub(super) fn if_constant(
        &mut self,
        expr: ExprId,
        kind: Type,
    ) -> Result<Option<TermId>, Error> {
        let term = self.scope.typed(expr, kind)?;
        Ok((self.scope.terms.facts(term).reads == Reads::Nothing).then_some(term))
    }

    /// The value of a cell in the state, or as far as the step at hand has come.
    pub(super) fn cell(&mut self, id: CellId, json: Json) -> Result<ExprId, Error> {
        if let Some(step) = &self.step {
            self.reads.push(id);
            if let Some(&value) = step.get(&id) {
                return Ok(value);
            }
        }
        let Cell { name, storage, .. } = &self.cells[id];
        match *storage {
            Storage::Variable(_) | Storage::Clock(_) => self.add(Expr::Name(name.clone()), json),
            Storage::Transient { initial, .. } if self.step.is_some() => Ok(initial),
            Storage::Transient { in_state, .. } => in_state.ok_or_else(|| {
                json.error(format!(
                    "the transient variable `{name}` cannot be read here"
                ))
            }),
        }
    }

    /// The value of a cell after some writes that happen at once. They must agree.
    pub(super) fn written(
        &mut self,
        id: CellId,
        writes: &[Write],
        old: ExprId,
        json: Json,
    ) -> Result<ExprId, Error> {
        let (mut result, mut earlier) = (old, Vec::<Write>::new());
        for &Write { condition, value } in writes {
            let (value, mut clashes) = (self.share(value), Vec::new());
            for other in &earlier {
                let differs =
                    self.add(Expr::Compare(Comparison::Unequal, value, other.value), json)?;
                let both = other.condition.into_iter().chain([differs]).collect();
                clashes.push(self.junction(true, both, json)?);
            }
            earlier.push(Write { condition, value });
            let mut own = value;
            if !clashes.is_empty() {
                let clashes = self.junction(false, clashes, json)?;
                let fault = Expr::Undefined(self.cells[id].kind, Cause::Conflict);
                let fault = self.add(fault, json)?;
                own = self.add(Expr::Conditional(clashes, fault, value), json)?;
            }
            result = match condition {
                Some(condition) => self.add(Expr::Conditional(condition, own, result), json)?,
                None => own,
            };
        }
        Ok(self.share(result))
    }
}
