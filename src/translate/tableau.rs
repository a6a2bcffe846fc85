//! The textbook translation to generalized Büchi automata (Gerth et al. 1995; Couvreur 1999).
//!
//! In: a formula. Out: a nondeterministic automaton for it. A state is a set of obligations, and
//! accepts the words that meet them all. An arc is in the acceptance set of an eventuality unless
//! it postpones that eventuality.
//!
//! This is the check on the main construction, so it works on the formula as parsed and rewrites
//! nothing. On each letter, an arc is dropped if another leaves and postpones less. Past
//! subformulas are guessed by propositions of their own, which the guards then forget.

use std::collections::BTreeMap;
use std::rc::Rc;

use hashbrown::HashMap;

use crate::acceptance::Acceptance;
use crate::automaton::tela::Tela;
use crate::base::bitset::{BitSet, Marks};
use crate::base::budget::Limited;
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Ref, Var};
use crate::graph::marked::StateId;
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};

/// An automaton for the words that satisfy `formula`.
pub(crate) fn tableau(bdd: &mut Bdd, formula: &Formula) -> Limited<Tela> {
    if formula.has_past() {
        let mut automaton = tableau(bdd, &formula.with_past_guessed())?;
        let (first, known) = (formula.propositions().len() as u32, &mut HashMap::new());
        for guard in &mut automaton.guards {
            *guard = bdd.exists_from(*guard, Var::proposition(first), known)?;
        }
        return Ok(automaton);
    }
    let mut tableau = Tableau {
        formula,
        canonical: first_occurrences(formula),
        obligations: Interner::default(),
        eventualities: Interner::default(),
        expansion: HashMap::new(),
    };
    let mut states = Interner::typed();
    states.intern(BitSet::single(
        tableau.obligations.intern((formula.root(), true)),
    ));
    let mut automaton = Tela::new(vec![StateId::INITIAL], Acceptance::TRUE);
    while automaton.graph.states() < states.len() {
        let mut expansion = only(Ref::TRUE);
        let mut obligations: Vec<Obligation> = states[automaton.graph.next_state()]
            .iter()
            .map(|id| tableau.obligations[id])
            .collect();
        obligations.sort_unstable();
        // Outer formulas come first, since expanding one also meets those that it demands at once.
        let mut met = BitSet::new();
        for obligation in obligations.into_iter().rev() {
            if !met.contains(tableau.obligations.intern(obligation)) {
                met.add_all(&tableau.demanded(obligation));
                let own = tableau.expand(bdd, obligation)?;
                expansion = both(bdd, &expansion, &own)?;
            }
        }
        for ((left, put_off), guard) in expansion {
            automaton.graph.push_marked(states.intern(left), put_off);
            automaton.guards.push(guard);
        }
        automaton.graph.end_state();
        bdd.budget().check_states(states.len())?;
    }
    let all: Marks = (0..tableau.eventualities.len() as u32).collect();
    automaton
        .graph
        .marks
        .iter_mut()
        .for_each(|marks| *marks = all.difference(marks));
    automaton.acceptance = Acceptance::all(all.iter().map(Acceptance::Inf));
    Ok(automaton)
}

/// A subformula, and whether it is to hold or to fail.
type Obligation = (NodeId, bool);

/// The ways to meet some obligations in one step. Each maps the obligations for the next step and
/// the postponed eventualities to the letters that allow it.
type Expansion = BTreeMap<(BitSet, Marks), Ref>;

struct Tableau<'a> {
    formula: &'a Formula,
    /// Per node, the first that is written the same.
    canonical: Vec<NodeId>,
    obligations: Interner<Obligation>,
    eventualities: Interner<Obligation>,
    expansion: HashMap<Obligation, Rc<Expansion>>,
}

fn first_occurrences(formula: &Formula) -> Vec<NodeId> {
    let (mut first, mut canonical) = (HashMap::new(), Vec::<NodeId>::new());
    for (index, &node) in formula.nodes().iter().enumerate() {
        let node = match node {
            Node::Unary(op, a) => Node::Unary(op, canonical[a.index()]),
            Node::Binary(op, a, b) => Node::Binary(op, canonical[a.index()], canonical[b.index()]),
            leaf => leaf,
        };
        canonical.push(*first.entry(node).or_insert(NodeId(index as u32)));
    }
    canonical
}

impl Tableau<'_> {
    fn expand(&mut self, bdd: &mut Bdd, (node, sign): Obligation) -> Limited<Rc<Expansion>> {
        let own = (self.canonical[node.index()], sign);
        if let Some(known) = self.expansion.get(&own) {
            return Ok(Rc::clone(known));
        }
        let expansion = match self.formula.node(node) {
            Node::Constant(value) => only(Ref::constant(value == sign)),
            Node::Proposition(index) => only(bdd.branch(
                Var::proposition(index),
                Ref::constant(!sign),
                Ref::constant(sign),
            )?),
            Node::Unary(UnaryOp::Not, a) => return self.expand(bdd, (a, !sign)),
            Node::Unary(UnaryOp::Next, a) => self.later((self.canonical[a.index()], sign), false),
            Node::Unary(op, a) => {
                let eventually = (op == UnaryOp::Finally) == sign;
                let (now, again) = (self.expand(bdd, (a, sign))?, self.later(own, eventually));
                junction(bdd, !eventually, &now, &again)?
            }
            Node::Binary(op @ (BinaryOp::Equiv | BinaryOp::Xor), a, b) => {
                let alike = (op == BinaryOp::Equiv) == sign;
                let mut expansion = Expansion::new();
                for left in [true, false] {
                    let (a, b) = (
                        self.expand(bdd, (a, left))?,
                        self.expand(bdd, (b, left == alike))?,
                    );
                    let case = both(bdd, &a, &b)?;
                    expansion = either(bdd, &expansion, &case)?;
                }
                expansion
            }
            Node::Binary(op @ (BinaryOp::And | BinaryOp::Or | BinaryOp::Implies), a, b) => {
                let a = self.expand(bdd, (a, sign != (op == BinaryOp::Implies)))?;
                let b = self.expand(bdd, (b, sign))?;
                junction(bdd, (op == BinaryOp::And) == sign, &a, &b)?
            }
            Node::Binary(op, a, b) => {
                // `b | a & X ..` for the untils, and `b & (a | X ..)` for the releases.
                let until = matches!(op, BinaryOp::Until | BinaryOp::WeakUntil) == sign;
                let strong = matches!(op, BinaryOp::Until | BinaryOp::StrongRelease) == sign;
                let (a, b) = (self.expand(bdd, (a, sign))?, self.expand(bdd, (b, sign))?);
                let waiting = junction(bdd, until, &a, &self.later(own, strong))?;
                junction(bdd, !until, &b, &waiting)?
            }
        };
        let expansion = Rc::new(expansion);
        self.expansion.insert(own, Rc::clone(&expansion));
        Ok(expansion)
    }

    fn later(&mut self, obligation: Obligation, is_put_off: bool) -> Expansion {
        let put_off = is_put_off
            .then(|| self.eventualities.intern(obligation))
            .into_iter()
            .collect();
        Expansion::from([((self.demanded(obligation), put_off), Ref::TRUE)])
    }

    /// The obligation with all that it demands at once, so that sets which demand the same are
    /// equal.
    fn demanded(&mut self, obligation: Obligation) -> BitSet {
        let (mut left, mut stack) = (BitSet::new(), vec![obligation]);
        while let Some((node, sign)) = stack.pop() {
            let id = self
                .obligations
                .intern((self.canonical[node.index()], sign));
            if left.contains(id) {
                continue;
            }
            left.insert(id);
            match (self.formula.node(node), sign) {
                (Node::Unary(UnaryOp::Not, a), _) => stack.push((a, !sign)),
                (Node::Unary(UnaryOp::Globally, a), true)
                | (Node::Unary(UnaryOp::Finally, a), false) => stack.push((a, sign)),
                (Node::Binary(BinaryOp::And, a, b), true)
                | (Node::Binary(BinaryOp::Or, a, b), false) => {
                    stack.extend([(a, sign), (b, sign)]);
                }
                (Node::Binary(BinaryOp::Release | BinaryOp::StrongRelease, _, b), true)
                | (Node::Binary(BinaryOp::Until | BinaryOp::WeakUntil, _, b), false) => {
                    stack.push((b, sign))
                }
                _ => {}
            }
        }
        left
    }
}

fn only(guard: Ref) -> Expansion {
    (guard != Ref::FALSE)
        .then_some(((BitSet::new(), Marks::new()), guard))
        .into_iter()
        .collect()
}

fn junction(bdd: &mut Bdd, conjunction: bool, a: &Expansion, b: &Expansion) -> Limited<Expansion> {
    if conjunction {
        both(bdd, a, b)
    } else {
        either(bdd, a, b)
    }
}

fn either(bdd: &mut Bdd, a: &Expansion, b: &Expansion) -> Limited<Expansion> {
    let mut expansion = a.clone();
    for (key, &guard) in b {
        add(bdd, &mut expansion, key.clone(), guard)?;
    }
    easiest(bdd, expansion)
}

fn both(bdd: &mut Bdd, a: &Expansion, b: &Expansion) -> Limited<Expansion> {
    let mut expansion = Expansion::new();
    for ((left, put_off), &guard) in a {
        bdd.meter.spend(b.len())?;
        for ((more_left, more_put_off), &other_guard) in b {
            let guard = bdd.and(guard, other_guard)?;
            if guard != Ref::FALSE {
                add(
                    bdd,
                    &mut expansion,
                    (left.union(more_left), put_off.union(more_put_off)),
                    guard,
                )?;
            }
        }
    }
    easiest(bdd, expansion)
}

fn add(bdd: &mut Bdd, expansion: &mut Expansion, key: (BitSet, Marks), guard: Ref) -> Limited<()> {
    let known = expansion.entry(key).or_insert(Ref::FALSE);
    *known = bdd.or(*known, guard)?;
    Ok(())
}

/// Removes from each entry the letters on which another entry leaves and postpones less.
fn easiest(bdd: &mut Bdd, expansion: Expansion) -> Limited<Expansion> {
    let mut expansion: Vec<_> = expansion.into_iter().collect();
    expansion.sort_by_key(|((left, put_off), _)| left.len() + put_off.len());
    // Each with the first words of its sets, which rule out most comparisons.
    let mut kept: Vec<(u128, (BitSet, Marks), Ref)> = Vec::new();
    for (key, mut guard) in expansion {
        bdd.meter.spend(1 + kept.len() / 16)?;
        let bits = u128::from(key.0.word(0)) << 64 | u128::from(key.1.word(0));
        for (_, other, easier) in kept.iter().filter(|(other, ..)| other & !bits == 0) {
            if guard != Ref::FALSE && other.0.is_subset(&key.0) && other.1.is_subset(&key.1) {
                guard = bdd.without(guard, *easier)?;
            }
        }
        if guard != Ref::FALSE {
            kept.push((bits, key, guard));
        }
    }
    Ok(kept
        .into_iter()
        .map(|(_, key, guard)| (key, guard))
        .collect())
}
