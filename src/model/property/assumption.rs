//! The formula that the paths of `A` and `E` are assumed to satisfy (Baier and Katoen, sections 6.5 and 6.8).

use super::{Logic, Property, Steps};
use crate::base::error::Error;
use crate::base::source::Source;
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};
use crate::model::Model;
use crate::model::scope::{MAX_DEPTH, Scope};
use crate::model::syntax::tree::{Entry, Span};

/// A formula in the translators' syntax is written out as a tree of at most this many nodes.
const LARGEST: usize = MAX_DEPTH / 4;

impl Logic {
    /// `text` is a path formula as it stands in the brackets of `A`, or else a formula in the syntax of the
    /// translators, whose propositions are labels or conditions.
    pub(crate) fn assumed(text: &str, scope: &mut Scope, model: &Model) -> Result<Logic, Error> {
        if text.trim().is_empty() {
            return Err(Error::invalid("the assumption is empty"));
        }
        let statements =
            scope.read_properties(Source::new("the assumption", format!("E [ {text} ]")));
        let entry = match &statements[..] {
            [only] => only.entry.clone(),
            _ => Err(Error::invalid("an assumption is one formula")),
        };
        let resolved = entry.and_then(|entry| match entry {
            Entry::Property(expr) => Property::resolve(expr, scope, model, &mut Default::default()),
            Entry::Definition(_) => Err(Error::invalid("an assumption is one formula")),
        });
        match (resolved, text.parse::<Formula>()) {
            (Ok(Property::Boolean(Logic::Exists(path, _))), _) => Ok(*path),
            (Ok(_), _) => Err(Error::invalid("an assumption is one formula")),
            (Err(error), Err(_)) => Err(error),
            // A number among the propositions shows that PRISM's syntax was meant.
            (Err(error), Ok(formula))
                if formula
                    .propositions()
                    .iter()
                    .any(|it| scope.variable(it).is_some() && scope.proposition(it).is_err()) =>
            {
                Err(error)
            }
            (Err(_), Ok(formula)) => {
                let terms = formula
                    .propositions()
                    .iter()
                    .map(|it| scope.proposition(it).map(Logic::Term));
                let atoms = terms.collect::<Result<Vec<_>, _>>()?;
                let too_large = || {
                    Error::too_large(format!(
                        "in this syntax an assumption has at most {LARGEST} operators"
                    ))
                };
                converted(&formula, formula.root(), &atoms, &mut { LARGEST }).ok_or_else(too_large)
            }
        }
    }
}

fn converted(formula: &Formula, id: NodeId, atoms: &[Logic], room: &mut usize) -> Option<Logic> {
    use {BinaryOp::*, UnaryOp::*};
    *room = room.checked_sub(1)?;
    let node = formula.node(id);
    let mut of = |it| converted(formula, it, atoms, room);
    let steps = Steps {
        first: 0,
        last: None,
        span: Span::default(),
    };
    let base = |both: [Logic; 2]| match node.is_past() {
        true => Logic::Since(Box::new(both)),
        false => Logic::Until(Box::new(both), steps),
    };
    let dual = |both: [Logic; 2]| base(both.map(Logic::negated)).negated();
    Some(match node {
        Node::Constant(value) => Logic::Constant(value),
        Node::Proposition(it) => atoms[it as usize].clone(),
        Node::Unary(Not, a) => of(a)?.negated(),
        Node::Unary(Next, a) => Logic::Next(Box::new(of(a)?)),
        Node::Unary(UnaryOp::Yesterday, a) => Logic::Yesterday(Box::new(of(a)?)),
        Node::Unary(WeakYesterday, a) => Logic::Yesterday(Box::new(of(a)?.negated())).negated(),
        Node::Unary(Finally | Once, a) => base([Logic::Constant(true), of(a)?]),
        Node::Unary(Globally | Historically, a) => dual([Logic::Constant(false), of(a)?]),
        Node::Binary(op @ (And | Or), a, b) => Logic::Junction(op == And, vec![of(a)?, of(b)?]),
        Node::Binary(Implies, a, b) => Logic::Junction(false, vec![of(a)?.negated(), of(b)?]),
        Node::Binary(Equiv, a, b) => Logic::Iff(Box::new([of(a)?, of(b)?])),
        Node::Binary(Xor, a, b) => Logic::Iff(Box::new([of(a)?, of(b)?.negated()])),
        Node::Binary(BinaryOp::Until | BinaryOp::Since, a, b) => base([of(a)?, of(b)?]),
        Node::Binary(Release | Triggered, a, b) => dual([of(a)?, of(b)?]),
        Node::Binary(WeakUntil, a, b) => {
            dual([of(b)?, Logic::Junction(false, vec![of(a)?, of(b)?])])
        }
        Node::Binary(StrongRelease, a, b) => {
            base([of(b)?, Logic::Junction(true, vec![of(a)?, of(b)?])])
        }
    })
}
