//! From the path formula of an operator to what the product with a timed model is made of.
//!
//! A time bound is measured by one added clock, from the start of the path. So it cannot stand under another
//! temporal operator, with one exception. `E [ F (a & ψ) ]` says the same as `E [ F (a & E [ ψ ]) ]`, and for both the
//! product just guesses when to start the clock and the automaton of ψ. That covers bounded response, as in
//! `A [ G (a => (F<=5 b)) ]`, in one forward search.

use crate::base::error::Error;
use crate::check::objective::Objective;
use crate::check::path::{Atoms, Builder};
use crate::ltl::formula::{Node, NodeId};
use crate::model::property::{Comparison, Logic, Steps};
use crate::model::scope::Scope;
use crate::model::syntax::tree::Span;

pub(super) struct Plan {
    /// A run must see each of these state formulas in turn. The automaton starts at the last.
    pub(super) triggers: Vec<Logic>,
    pub(super) objective: Objective<'static>,
    /// The state formula of each proposition.
    pub(super) atoms: Vec<Logic>,
    pub(super) has_deadline: bool,
    /// Whether it has `X` or `Y`, so that it matters how many letters a run has.
    pub(super) counts_steps: bool,
    /// Whether a run on which time converges can be accepted too.
    pub(super) allows_zeno: bool,
    pub(super) span: Span,
}

impl Plan {
    /// For the paths that satisfy `path`. If it `may_guess`, the plan is only good for whether there is one.
    pub(super) fn new(
        path: &Logic,
        may_guess: bool,
        span: Span,
        scope: &Scope,
    ) -> Result<Plan, Error> {
        let (mut path, mut triggers) = (path.clone(), Vec::new());
        while let Some((trigger, rest)) = guessed(&path).filter(|_| may_guess) {
            triggers.push(trigger);
            path = rest;
        }
        if let Some(span) = misplaced_bound(&path, 0) {
            let message = "a bound on time inside another temporal operator is supported only as in `A [ G (a => (F<=5 b)) ]`; \
                           elsewhere, put an `A` or `E` around it";
            return Err(scope.texts.locate(span, Error::unsupported(message)));
        }
        let (mut builder, mut atoms) = (Builder::default(), Propositions(Vec::new(), scope));
        builder.formula(&path, &mut atoms)?;
        Ok(Plan {
            triggers,
            objective: Objective::of_formula(builder.finish(atoms.0.len()), Vec::new()),
            atoms: atoms.0,
            has_deadline: has(&path, &|it| matches!(it, Logic::Elapsed(..))),
            counts_steps: has(&path, &|it| {
                matches!(it, Logic::Next(_) | Logic::Yesterday(_))
            }),
            allows_zeno: false,
            span,
        })
    }

    /// No run gets a verdict, so all that can be reached is searched.
    pub(super) fn whole(scope: &Scope) -> Result<Plan, Error> {
        let never = Logic::Constant(false);
        Ok(Plan {
            triggers: vec![never.clone()],
            ..Plan::new(&never, false, Span::default(), scope)?
        })
    }

    /// For the runs that from some moment on take infinitely many steps within one unit of time.
    pub(super) fn zeno(scope: &Scope) -> Result<Plan, Error> {
        let late = eventually(Logic::Elapsed(Comparison::Greater, 1, Span::default()));
        let plan = Plan::new(&late.negated(), false, Span::default(), scope)?;
        Ok(Plan {
            triggers: vec![Logic::Constant(true)],
            allows_zeno: true,
            ..plan
        })
    }

    /// The state formulas that a run is watched for after so many triggers.
    pub(super) fn watched(&self, phase: usize) -> &[Logic] {
        self.triggers
            .get(phase)
            .map_or(&self.atoms, std::slice::from_ref)
    }

    pub(super) fn state_formulas(&self) -> impl Iterator<Item = &Logic> {
        self.triggers.iter().chain(&self.atoms)
    }
}

pub(super) fn eventually(goal: Logic) -> Logic {
    Logic::Until(
        Box::new([Logic::Constant(true), goal]),
        Steps {
            first: 0,
            last: None,
            span: Span::default(),
        },
    )
}

/// Whether any part outside of nested operators `is_such`.
pub(super) fn has(logic: &Logic, is_such: &dyn Fn(&Logic) -> bool) -> bool {
    is_such(logic) || logic.operands().iter().any(|it| has(it, is_such))
}

/// If `path` is `F (trigger & rest)`, and the rest has a deadline or an `E` of its own.
fn guessed(path: &Logic) -> Option<(Logic, Logic)> {
    let Logic::Until(both, _) = path else {
        return None;
    };
    let mut others = Vec::new();
    conjuncts(&both[1], false, &mut others);
    let mut rest = Vec::from_iter(others.extract_if(.., |it| it.is_temporal()));
    let is_bounded = |it: &Logic| has(it, &|it| matches!(it, Logic::Elapsed(..)));
    if !matches!(both[0], Logic::Constant(true))
        || others.iter().any(is_bounded)
        || rest.iter().any(Logic::has_past)
    {
        return None;
    }
    if rest.is_empty() {
        let position = others
            .iter()
            .position(|it| matches!(it, Logic::Exists(..)))?;
        let Logic::Exists(inner, _) = others.remove(position) else {
            return None;
        };
        rest.push(*inner);
    } else if !rest.iter().any(is_bounded) {
        return None;
    }
    let rest = if rest.len() == 1 {
        rest.swap_remove(0)
    } else {
        Logic::Junction(true, rest)
    };
    Some((Logic::Junction(true, others), rest))
}

fn conjuncts(logic: &Logic, is_negated: bool, all: &mut Vec<Logic>) {
    match logic {
        Logic::Not(operand) => conjuncts(operand, !is_negated, all),
        Logic::Junction(conjunction, operands) if *conjunction != is_negated => operands
            .iter()
            .for_each(|it| conjuncts(it, is_negated, all)),
        _ if is_negated => all.push(logic.clone().negated()),
        _ => all.push(logic.clone()),
    }
}

/// `depth` counts the temporal operators around `logic`. The bound's own is one of them.
fn misplaced_bound(logic: &Logic, depth: usize) -> Option<Span> {
    let depth = match logic {
        &Logic::Elapsed(.., span) => return (depth > 1).then_some(span),
        Logic::Next(_) | Logic::Until(..) | Logic::Yesterday(_) | Logic::Since(_) => depth + 1,
        _ => depth,
    };
    logic
        .operands()
        .iter()
        .find_map(|it| misplaced_bound(it, depth))
}

struct Propositions<'a>(Vec<Logic>, &'a Scope);

impl Atoms for Propositions<'_> {
    type Error = Error;

    fn atom(&mut self, logic: &Logic, builder: &mut Builder) -> Result<Option<NodeId>, Error> {
        if logic.is_temporal() || matches!(logic, Logic::Not(_) | Logic::Constant(_)) {
            return Ok(None);
        }
        let is_same = |it: &Logic| matches!((it, logic), (Logic::Term(a), Logic::Term(b)) if self.1.is_same(*a, *b));
        let position = self.0.iter().position(is_same).unwrap_or_else(|| {
            self.0.push(logic.clone());
            self.0.len() - 1
        });
        Ok(Some(builder.add(Node::Proposition(position as u32))))
    }

    fn unroll(&mut self, _: &Steps) -> Result<(), Error> {
        Ok(())
    }
}
