//! The generalized Büchi automaton of the textbook (Baier and Katoen 2008, Theorem 5.37), unreduced.
//!
//! A state is an *elementary set*: it says of each subformula whether it holds, in a way that the
//! Boolean operators and the expansion laws allow. It reads only the letter with its own propositions.
//! Each until, and each operator that is defined by one, has an acceptance set. Past operators relate a
//! state to the one before, as future ones do to the next.

use crate::acceptance::Acceptance;
use crate::automaton::tela::Tela;
use crate::base::bitset::{BitSet, Marks};
use crate::base::budget::Limited;
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Ref};
use crate::graph::marked::StateId;
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};

/// The automaton with marks on its states, its number of sets, and the names of its states. Unless it
/// is to be `generalized`, it has a copy for each of several sets (Theorem 4.56).
pub(super) fn elementary(
    bdd: &mut Bdd,
    formula: &Formula,
    generalized: bool,
) -> Limited<(Tela, u32, Vec<String>)> {
    let closure = Closure::of(formula);
    let sets = closure.elementary_sets(bdd)?;
    let awaited = Vec::from_iter(closure.ids().filter(|&it| {
        closure
            .law(it, &BitSet::new())
            .is_some_and(|law| !law.is_past)
    }));
    let copies = if generalized { 1 } else { awaited.len().max(1) };
    let count = if generalized { awaited.len() as u32 } else { 1 };
    bdd.budget()
        .check_states(sets.len().saturating_mul(copies))?;
    let is_initial = |set: &BitSet| set.contains(closure.root.0) && closure.may_follow(None, set);
    let initial = StateId::enumerate(&sets)
        .filter(|it| is_initial(it.1))
        .map(|it| it.0);
    let mut tela = Tela::new(
        initial.collect(),
        Acceptance::all((0..count).map(Acceptance::Inf)),
    );
    let (mut names, members) = (Vec::new(), closure.members(formula));
    for copy in 0..copies {
        for set in &sets {
            bdd.meter.spend(sets.len() * closure.nodes.len())?;
            let is_met = |position: usize| {
                let law = awaited
                    .get(position)
                    .and_then(|&it| Some((it, closure.law(it, set)?)));
                law.is_none_or(|(id, law)| {
                    set.contains(id.0) == law.at_last || law.settled.is_some()
                })
            };
            let marks: Marks = (0..count)
                .filter(|&it| copy == 0 && is_met(it as usize))
                .collect();
            let next_copy = (copy + usize::from(is_met(copy))) % copies;
            let mut letter =
                Vec::from_iter(
                    closure
                        .ids()
                        .filter_map(|id| match closure.nodes[id.index()] {
                            Node::Proposition(it) => Some((it, set.contains(id.0))),
                            _ => None,
                        }),
                );
            letter.sort_unstable();
            let (guard, label) = (
                bdd.cube(letter.into_iter(), Ref::TRUE)?,
                tela.graph.marks.len() as u32,
            );
            tela.graph.marks.push(marks);
            for (position, _) in sets
                .iter()
                .enumerate()
                .filter(|it| closure.may_follow(Some(set), it.1))
            {
                tela.graph
                    .push_arc(StateId::new(next_copy * sets.len() + position), label);
                tela.guards.push(guard);
            }
            tela.graph.end_state();
            let listed = Vec::from_iter(
                members
                    .iter()
                    .map(|(id, texts)| &*texts[usize::from(set.contains(id.0))]),
            );
            names.push(match copies {
                1 => format!("{{{}}}", listed.join(", ")),
                _ => format!("{{{}}}, {}", listed.join(", "), copy + 1),
            });
        }
    }
    Ok((tela, count, names))
}

/// The expansion law of an operator such as `U` or `S`, in one elementary set.
struct Law {
    /// Its value, if its operands settle that. Otherwise it has the value of the neighbouring state.
    settled: Option<bool>,
    /// Its value if they never do.
    at_last: bool,
    is_past: bool,
}

/// The different subformulas, the operands first.
struct Closure {
    nodes: Vec<Node>,
    root: NodeId,
}

impl Closure {
    fn of(formula: &Formula) -> Closure {
        let (mut nodes, mut copies) = (Interner::<Node>::default(), Vec::<NodeId>::new());
        for node in formula.nodes() {
            copies.push(NodeId(
                nodes.intern(node.with_operands(|it| copies[it.index()])),
            ));
        }
        Closure {
            nodes: nodes.into_values(),
            root: copies[formula.root().index()],
        }
    }

    fn ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    /// The subformulas that a name lists, each with the text of its negation and its own.
    fn members(&self, formula: &Formula) -> Vec<(NodeId, [String; 2])> {
        let is_listed = |id: &NodeId| {
            !matches!(
                self.nodes[id.index()],
                Node::Unary(UnaryOp::Not, _) | Node::Constant(_)
            )
        };
        let texts = |id: NodeId| {
            let own = Formula::new(
                self.nodes[..=id.index()].to_vec(),
                formula.propositions().to_vec(),
            );
            (id, [own.negated().to_string(), own.to_string()])
        };
        self.ids().filter(is_listed).map(texts).collect()
    }

    fn law(&self, id: NodeId, set: &BitSet) -> Option<Law> {
        use {BinaryOp::*, UnaryOp::*};
        let (node, has) = (self.nodes[id.index()], |it: NodeId| set.contains(it.0));
        let (is_until, left, right) = match node {
            Node::Unary(Finally | Once, b) => (true, true, has(b)),
            Node::Unary(Globally | Historically, b) => (false, false, has(b)),
            Node::Binary(op, a, b) if !op.is_boolean() => {
                (matches!(op, Until | WeakUntil | Since), has(a), has(b))
            }
            _ => return None,
        };
        Some(Law {
            settled: (right == is_until || left != is_until).then_some(right),
            at_last: is_until == matches!(node, Node::Binary(WeakUntil | StrongRelease, ..)),
            is_past: node.is_past(),
        })
    }

    fn elementary_sets(&self, bdd: &mut Bdd) -> Limited<Vec<BitSet>> {
        let mut sets = vec![BitSet::new()];
        for id in self.ids() {
            bdd.meter.spend(sets.len())?;
            for set in std::mem::take(&mut sets) {
                let has = |it: NodeId| set.contains(it.0);
                let value = match self.nodes[id.index()] {
                    Node::Constant(value) => Some(value),
                    Node::Unary(UnaryOp::Not, a) => Some(!has(a)),
                    Node::Binary(BinaryOp::And, a, b) => Some(has(a) && has(b)),
                    Node::Binary(BinaryOp::Or, a, b) => Some(has(a) || has(b)),
                    Node::Binary(BinaryOp::Implies, a, b) => Some(!has(a) || has(b)),
                    Node::Binary(BinaryOp::Equiv, a, b) => Some(has(a) == has(b)),
                    Node::Binary(BinaryOp::Xor, a, b) => Some(has(a) != has(b)),
                    _ => self.law(id, &set).and_then(|law| law.settled),
                };
                sets.extend((value != Some(false)).then(|| set.union(&BitSet::single(id.0))));
                sets.extend((value != Some(true)).then_some(set));
            }
            bdd.budget().check_states(sets.len())?;
        }
        Ok(sets)
    }

    /// Whether `next` may come after `set`, or without one, at the start.
    fn may_follow(&self, set: Option<&BitSet>, next: &BitSet) -> bool {
        self.ids().all(|id| match (self.nodes[id.index()], set) {
            (Node::Unary(UnaryOp::Next, a), Some(set)) => set.contains(id.0) == next.contains(a.0),
            (Node::Unary(op @ (UnaryOp::Yesterday | UnaryOp::WeakYesterday), a), _) => {
                next.contains(id.0)
                    == set.map_or(op == UnaryOp::WeakYesterday, |it| it.contains(a.0))
            }
            (node, _) => {
                let unsettled = if node.is_past() { Some(next) } else { set };
                let law = unsettled
                    .and_then(|it| self.law(id, it))
                    .filter(|law| law.settled.is_none());
                law.is_none_or(|law| {
                    next.contains(id.0) == set.map_or(law.at_last, |it| it.contains(id.0))
                })
            }
        })
    }
}
