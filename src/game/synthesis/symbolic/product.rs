//! A deterministic automaton for a formula as latches, which is the product of its clauses.
//!
//! In: a formula. Out: the next value of each latch, and a condition over sets of edges.
//!
//! The Boolean structure of the formula becomes the condition. Below it, each `G` is split into its
//! clauses. A bounded clause only needs `signals`, and any other gets a `skeleton` automaton. A set
//! of edges is either a *colour*, of which the condition asks whether it recurs, or an *event*, of
//! which it asks whether it ever occurs.

use hashbrown::HashMap;

use super::invariants;
use super::signals::Signals;
use super::skeleton::Skeletons;
use crate::acceptance::Acceptance::{self, And, Fin, Inf, Or};
use crate::base::budget::Limited;
use crate::base::interner::Interner;
use crate::bdd::managed::{Function, Manager, Variable};
use crate::game::synthesis::factors::Factoring;
use crate::ltl::composer::{Composer, Signed};
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};
use crate::translate::separation::separate;

/// Each event can double the games to solve. Further ones are remembered in latches.
const MOST_EVENTS: usize = 5;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct EdgeSet {
    pub(super) edges: Function,
    pub(super) is_event: bool,
}

pub(super) struct Product {
    /// Each with its next value. All start as false.
    pub(super) latches: Vec<(Variable, Function)>,
    /// Of an event, `Inf` says that it occurs, and `Fin` that it never does.
    pub(super) acceptance: Acceptance,
    pub(super) sets: Vec<EdgeSet>,
}

impl Product {
    /// `letters` has the variable of each proposition.
    pub(super) fn new(
        manager: &mut Manager,
        formula: &Formula,
        letters: &[Variable],
    ) -> Limited<Product> {
        let (mut composer, mut letters) = (Composer::new(), letters.to_vec());
        let (mut past, first) = (Vec::new(), letters.len());
        let root = if formula.has_past() {
            let separated = separate(formula, &mut manager.meter)?;
            for next in separated.latches() {
                past.push(composer.import(&next, |node| node));
                // A latch goes near the propositions that it depends on.
                let near = next.nodes().iter().filter_map(|node| match node {
                    Node::Proposition(it) => {
                        letters.get(*it as usize).map(|&it| manager.variable(it))
                    }
                    _ => None,
                });
                let near = near.collect::<Limited<Vec<_>>>()?;
                letters.push(manager.add_variable_below(&near)?);
            }
            composer.import(&separated.future(), |node| node)
        } else {
            composer.import(formula, |node| node)
        };
        let mut builder = Builder {
            skeletons: Skeletons::new(manager.meter.budget()),
            signals: Signals::new(manager, composer, &letters),
            sets: Interner::default(),
            known: HashMap::new(),
        };
        for (&latch, next) in letters[first..].iter().zip(past) {
            let next = builder.signals.value(next, 0)?;
            builder.signals.latches.push((latch, next));
        }
        let root = invariants::simplified(&mut builder.signals, root)?;
        builder.signals.plan_latches(root)?;
        let acceptance = builder.condition((root, false), 0, true)?;
        let acceptance = builder.merged(&acceptance)?;
        let acceptance = builder.with_few_events(&acceptance)?;
        Ok(Product {
            latches: builder.signals.latches,
            acceptance,
            sets: builder.sets.into_values(),
        })
    }
}

struct Builder<'a> {
    signals: Signals<'a>,
    skeletons: Skeletons,
    sets: Interner<EdgeSet>,
    /// With the size of the condition.
    known: HashMap<(NodeId, u32), (Acceptance, usize)>,
}

impl Builder<'_> {
    fn occurs(&mut self, edges: Function, is_event: bool) -> Acceptance {
        match edges.as_constant() {
            Some(value) => Acceptance::constant(value),
            None => Inf(self.sets.intern(EdgeSet { edges, is_event })),
        }
    }

    /// The condition for `whole` to hold after `delay` steps. `is_conjunct` tells the operator above
    /// it, so that its event can be merged with those beside it.
    fn condition(&mut self, whole: Signed, delay: u32, is_conjunct: bool) -> Limited<Acceptance> {
        let (node, is_negated) = self.signals.composer.unsigned(whole);
        if let Some(depth) = self.signals.depth(node) {
            let value = self.signals.value(node, depth)?.negated_if(is_negated);
            if let Some(value) = value.as_constant() {
                return Ok(Acceptance::constant(value));
            }
            let (from, later) = (
                self.signals.after(delay + depth)?,
                self.signals.after(delay + depth + 1)?,
            );
            let edges = self
                .signals
                .manager
                .join(true, vec![from, !&later, value.negated_if(is_conjunct)])?;
            return Ok(negated_if(self.occurs(edges, true), is_conjunct));
        }
        if !self.known.contains_key(&(node, delay)) {
            let condition = self.temporal(node, delay)?;
            let size = size(&condition);
            self.known.insert((node, delay), (condition, size));
        }
        let (condition, size) = &self.known[&(node, delay)];
        self.signals.manager.meter.spend(*size)?;
        Ok(negated_if(condition.clone(), is_negated))
    }

    fn temporal(&mut self, node: NodeId, delay: u32) -> Limited<Acceptance> {
        let (composer, depths) = self.signals.depths();
        let is_bounded = &|id: NodeId| depths[id.index()].is_some();
        match composer.node(node) {
            Node::Unary(UnaryOp::Next, a) => self.condition((a, false), delay + 1, true),
            Node::Binary(op @ (BinaryOp::And | BinaryOp::Or | BinaryOp::Implies), ..) => {
                let conjunction = op == BinaryOp::And;
                let operands = composer
                    .operands(conjunction, (node, false), is_bounded)
                    .into_iter();
                let operands = operands.map(|it| self.condition(it, delay, conjunction));
                Ok(Acceptance::junction(
                    conjunction,
                    operands.collect::<Limited<Vec<_>>>()?,
                ))
            }
            Node::Binary(op @ (BinaryOp::Equiv | BinaryOp::Xor), a, b) => {
                let a = self.condition((a, false), delay, true)?;
                let b = self.condition((b, op == BinaryOp::Xor), delay, true)?;
                Ok(Acceptance::any([
                    Acceptance::all([a.negated(), b.negated()]),
                    Acceptance::all([a, b]),
                ]))
            }
            operator => {
                let is_negated = matches!(operator, Node::Unary(UnaryOp::Finally, _));
                let key = |(leaf, sign): Signed| {
                    if is_bounded(leaf) {
                        0
                    } else {
                        2 * u64::from(leaf.0) + u64::from(sign)
                    }
                };
                let factoring = Factoring {
                    is_context: is_bounded,
                    copies_context: true,
                };
                let clauses = factoring
                    .factors(composer, (node, is_negated), &key)
                    .into_iter();
                let clauses = clauses
                    .map(|it| self.clause(it, delay))
                    .collect::<Limited<Vec<_>>>()?;
                Ok(negated_if(Acceptance::all(clauses), is_negated))
            }
        }
    }

    fn clause(&mut self, clause: NodeId, delay: u32) -> Limited<Acceptance> {
        let (composer, depths) = self.signals.depths();
        let under = |globally, whole: Option<Signed>| composer.as_modal(globally, whole?);
        let bounded =
            |whole: Option<Signed>| whole.and_then(|it| Some((it, depths[it.0.index()]?)));
        let always = under(true, Some(composer.unsigned((clause, false))));
        if let Some(((node, is_negated), depth)) = bounded(always) {
            let fails = self.signals.value(node, depth)?.negated_if(!is_negated);
            let edges = self.counting(fails, delay + depth)?;
            return Ok(self.occurs(edges, true).negated());
        }
        let limits = [
            bounded(under(false, always)),
            bounded(under(true, under(false, always))),
        ];
        for (limit, is_persistence) in limits.into_iter().zip([false, true]) {
            if let Some(((node, is_negated), depth)) = limit {
                let edges = self
                    .signals
                    .value(node, depth)?
                    .negated_if(is_negated != is_persistence);
                return Ok(negated_if(self.occurs(edges, false), is_persistence));
            }
        }
        let edges = self.skeletons.add(&mut self.signals, clause, delay)?;
        let is_alive = self.occurs(edges.missing, true).negated();
        let own = (edges.acceptance)
            .substitute(|mark| self.occurs(edges.marked[mark as usize].clone(), edges.is_terminal));
        Ok(Acceptance::all([is_alive, own]))
    }

    /// Those of `edges` that are taken after at least `steps` steps. No latch is needed for that if
    /// none can be taken before.
    fn counting(&mut self, edges: Function, steps: u32) -> Limited<Function> {
        let signals = &mut self.signals;
        if steps == 1 {
            let initial = signals.latches.iter().map(|it| (it.0, Function::FALSE));
            let initial = signals.manager.substitution(initial);
            if signals.manager.compose(&edges, &initial)?.is_false() {
                return Ok(edges);
            }
        }
        let has_begun = signals.after(steps)?;
        signals.manager.and(&has_begun, &edges)
    }

    /// Joins the sets of one kind that are all to be avoided, or of which any will do.
    fn merged(&mut self, condition: &Acceptance) -> Limited<Acceptance> {
        let (And(operands) | Or(operands)) = condition else {
            return Ok(condition.clone());
        };
        let conjunction = matches!(condition, And(_));
        let operands = operands
            .iter()
            .map(|it| self.merged(it))
            .collect::<Limited<Vec<_>>>()?;
        let flat = Acceptance::junction(conjunction, operands);
        let (mut kept, mut unions) = (Vec::new(), [Vec::new(), Vec::new()]);
        for operand in if conjunction {
            flat.conjuncts()
        } else {
            flat.disjuncts()
        } {
            match (operand, conjunction) {
                (&Fin(set), true) | (&Inf(set), false) => {
                    let set = &self.sets[set];
                    unions[usize::from(set.is_event)].push(set.edges.clone());
                }
                _ => kept.push(operand.clone()),
            }
        }
        for (sets, is_event) in unions.into_iter().zip([false, true]) {
            let edges = self.signals.manager.join(false, sets)?;
            kept.push(negated_if(self.occurs(edges, is_event), conjunction));
        }
        Ok(Acceptance::junction(conjunction, kept))
    }

    /// Keeps the events that decide their operator, the outermost first, and the others only if all
    /// fit.
    fn with_few_events(&mut self, condition: &Acceptance) -> Limited<Acceptance> {
        let (mut deciding, mut level) = (Vec::new(), vec![condition]);
        while !level.is_empty() {
            for whole in std::mem::take(&mut level) {
                let (And(operands) | Or(operands)) = whole else {
                    continue;
                };
                for operand in operands {
                    match (whole, operand) {
                        (And(_), &Fin(set)) | (Or(_), &Inf(set))
                            if self.sets[set].is_event && !deciding.contains(&set) =>
                        {
                            deciding.extend((deciding.len() < MOST_EVENTS).then_some(set));
                        }
                        _ => level.push(operand),
                    }
                }
            }
        }
        let mut events: Vec<u32> = condition
            .sets()
            .iter()
            .filter(|&it| self.sets[it].is_event)
            .collect();
        if events.len() <= MOST_EVENTS {
            return Ok(condition.clone());
        }
        events.retain(|it| !deciding.contains(it));
        let mut latches = HashMap::new();
        for event in events {
            let edges = self.sets[event].edges.clone();
            let latch = self
                .signals
                .manager
                .add_variable_below(std::slice::from_ref(&edges))?;
            let has_occurred = self.signals.manager.variable(latch)?;
            let next = self.signals.manager.or(&has_occurred, &edges)?;
            self.signals.latches.push((latch, next));
            latches.insert(event, has_occurred);
        }
        let (stable, rest) = self.latched(condition, &latches)?;
        Ok(rest.unwrap_or_else(|| self.occurs(stable, false)))
    }

    /// A function of `latches` that has the value of `condition` in the end, or else a condition in
    /// which such functions are colours.
    fn latched(
        &mut self,
        condition: &Acceptance,
        latches: &HashMap<u32, Function>,
    ) -> Limited<(Function, Option<Acceptance>)> {
        let operands = match condition {
            And(operands) | Or(operands) => operands,
            Inf(set) | Fin(set) => {
                return Ok(match latches.get(set) {
                    Some(latch) => (latch.negated_if(matches!(condition, Fin(_))), None),
                    None => (Function::FALSE, Some(condition.clone())),
                });
            }
        };
        let (conjunction, mut stable, mut others) =
            (matches!(condition, And(_)), Vec::new(), Vec::new());
        for operand in operands {
            match self.latched(operand, latches)? {
                (function, None) => stable.push(function),
                (_, Some(other)) => others.push(other),
            }
        }
        let stable = self.signals.manager.join(conjunction, stable)?;
        if others.is_empty() {
            return Ok((stable, None));
        }
        others.push(self.occurs(stable, false));
        Ok((
            Function::FALSE,
            Some(Acceptance::junction(conjunction, others)),
        ))
    }
}

fn negated_if(condition: Acceptance, negate: bool) -> Acceptance {
    if negate {
        condition.negated()
    } else {
        condition
    }
}

fn size(condition: &Acceptance) -> usize {
    match condition {
        And(operands) | Or(operands) => 1 + operands.iter().map(size).sum::<usize>(),
        _ => 1,
    }
}
