//! Takes the past out of a formula, and puts it into latches.
//!
//! In: any formula. Out: a formula without past operators, over further propositions, and for each of
//! those *latches* its value in the next step, as a propositional formula. All latches start as false.
//! The two formulas mean the same, on finite words as on infinite ones.
//!
//! A past operator over propositional operands is one latch. If its operands speak of the future, what
//! it remembers is not yet a truth value but a *residual*: a Boolean function of future subformulas,
//! which the letters so far determine. There are finitely many. Latches hold the number of the current
//! one, and the formula selects the residual with that number. Unlike in Gabbay's separation, no
//! temporal subformula is added, so the construction that follows has no more to guess.

use hashbrown::HashMap;

use super::expansion::Expansion;
use crate::automaton::deterministic::Deterministic;
use crate::base::bitset::Marks;
use crate::base::budget::{Limit, Limited, Meter};
use crate::base::id::Id;
use crate::bdd::{Bdd, Ref};
use crate::ltl::composer::Composer;
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};
use crate::ltl::past::Remembered;

/// With its propositions, a formula has at most this many latches.
const MOST_LATCHES: usize = 1 << 20;

/// In nodes.
const LONGEST_NAME: usize = 20;

pub(crate) struct Separated {
    pub(super) composer: Composer,
    pub(super) root: NodeId,
    /// The formula's own propositions, and then the latches.
    names: Vec<String>,
    /// Per latch, its next value.
    pub(super) next: Vec<NodeId>,
    /// Per latch, what it remembers, if it does so alone.
    remembered: Vec<Option<Remembered>>,
}

impl Separated {
    pub(crate) fn future(&self) -> Formula {
        self.composer.formula(self.root, &self.names)
    }

    /// The next value of each latch. These formulas have no names.
    #[cfg(feature = "analyzer")]
    pub(crate) fn latches(&self) -> impl Iterator<Item = Formula> {
        self.next.iter().map(|&it| self.composer.formula(it, &[]))
    }

    /// The names of the propositions, and for each latch the past formula that it stands for. One of
    /// several latches for a residual, or one with a long formula, just has a number.
    pub(super) fn telling_names(&self) -> Vec<String> {
        let (mut names, first) = (self.names.clone(), self.first_latch() as usize);
        let mut composer = self.composer.clone();
        let mut meanings = Vec::<Option<Formula>>::new();
        for (latch, remembered) in self.remembered.iter().enumerate() {
            let meaning = remembered.and_then(|Remembered { hold, goal }| {
                let since = composer.binary(BinaryOp::Since, hold, goal);
                let root = composer.unary(UnaryOp::Yesterday, since);
                let formula = composer.formula(root, &names[..first]);
                let inner = |node: Node| match node {
                    Node::Proposition(it) => (it as usize).checked_sub(first),
                    _ => None,
                };
                let root = composer.rewrite(&formula, |composer, node| match inner(node) {
                    Some(it) => Ok(composer.import(meanings[it].as_ref().ok_or(())?, |node| node)),
                    None => Ok::<_, ()>(composer.add(node)),
                });
                Some(composer.formula(root.ok()?, &names[..first]))
            });
            meanings.push(meaning.filter(|it| it.nodes().len() <= LONGEST_NAME));
            if let Some(meaning) = &meanings[latch] {
                names[first + latch] = meaning.to_string();
            }
        }
        names
    }

    /// The number of the proposition that is the first latch.
    pub(super) fn first_latch(&self) -> u32 {
        (self.names.len() - self.next.len()) as u32
    }
}

/// This needs the stack that `pipeline::stack_for` tells.
pub(crate) fn separate(formula: &Formula, meter: &mut Meter) -> Limited<Separated> {
    let mut separation = Separation {
        bdd: Bdd::new(meter.budget()),
        first_latch: formula.propositions().len(),
        next: Vec::new(),
        remembered: Vec::new(),
        expansion: Expansion::default(),
    };
    std::mem::swap(meter, &mut separation.bdd.meter);
    let mut composer = Composer::for_any_words();
    let root = composer.import_remembering(formula, |composer, it| separation.recall(composer, it));
    std::mem::swap(meter, &mut separation.bdd.meter);
    let latches = (0..separation.next.len()).map(|number| format!("past{number}"));
    Ok(Separated {
        composer,
        root: root?,
        names: formula
            .propositions()
            .iter()
            .cloned()
            .chain(latches)
            .collect(),
        next: separation.next,
        remembered: separation.remembered,
    })
}

struct Separation {
    bdd: Bdd,
    first_latch: usize,
    next: Vec<NodeId>,
    remembered: Vec<Option<Remembered>>,
    expansion: Expansion,
}

impl Separation {
    /// The proposition of a latch that will be added after so many `others`.
    fn new_latch(&self, composer: &mut Composer, others: usize) -> Limited<NodeId> {
        let number = self.first_latch + self.next.len() + others;
        match number < MOST_LATCHES {
            true => Ok(composer.add(Node::Proposition(number as u32))),
            false => Err(Limit::Capacity),
        }
    }

    fn recall(&mut self, composer: &mut Composer, remembered: Remembered) -> Limited<NodeId> {
        let Remembered { hold, goal } = remembered;
        if composer.is_temporal(hold) || composer.is_temporal(goal) {
            return self.residuals(composer, remembered);
        }
        let latch = self.new_latch(composer, 0)?;
        self.next.push(remembered.next(composer, latch));
        self.remembered.push(Some(remembered));
        Ok(latch)
    }

    fn residuals(&mut self, composer: &mut Composer, remembered: Remembered) -> Limited<NodeId> {
        let (bdd, expansion) = (&mut self.bdd, &mut self.expansion);
        let hold = expansion.now(bdd, composer, remembered.hold)?;
        let goal = expansion.now(bdd, composer, remembered.goal)?;
        let (automaton, residuals) =
            Deterministic::explore(bdd, Ref::FALSE, |bdd, residual, frontier| {
                let unfolded = match hold {
                    Ref::FALSE => hold,
                    _ => expansion.unfold(bdd, composer, residual)?,
                };
                let kept = bdd.and(hold, unfolded)?;
                let (row, pass) = (bdd.or(goal, kept)?, bdd.pass()?);
                bdd.map(pass, row, &mut |_, next| {
                    Ok(frontier.edge(next, Marks::new()))
                })
            })?;
        let bits = (0..residuals.len().next_power_of_two().ilog2() as usize)
            .map(|place| self.new_latch(composer, place))
            .collect::<Limited<Vec<_>>>()?;
        let (bdd, known) = (&mut self.bdd, &mut HashMap::new());
        for place in 0..bits.len() {
            let (pass, mut cases) = (bdd.pass()?, Vec::new());
            for &row in &automaton.rows {
                let letters = bdd.map(pass, row, &mut |_, leaf| {
                    let edge = automaton.edge(leaf);
                    Ok(Ref::constant(
                        edge.is_some_and(|it| it.0.index() >> place & 1 == 1),
                    ))
                })?;
                cases.push(formula_of(bdd, composer, letters, known)?);
            }
            self.next.push(select(composer, &bits, cases));
            self.remembered.push(None);
        }
        let cases = residuals
            .iter()
            .map(|&it| formula_of(bdd, composer, it, known));
        let cases = cases.collect::<Limited<_>>()?;
        Ok(select(composer, &bits, cases))
    }
}

/// The formula of a residual, or of a set of letters. It negates no variable in which `f` is monotone.
fn formula_of(
    bdd: &mut Bdd,
    composer: &mut Composer,
    f: Ref,
    known: &mut HashMap<Ref, NodeId>,
) -> Limited<NodeId> {
    if f.is_leaf() {
        return Ok(Composer::constant(f == Ref::TRUE));
    }
    if let Some(&known) = known.get(&f) {
        return Ok(known);
    }
    let node = bdd.node(f);
    let atom = match node.var.is_proposition() {
        true => composer.add(Node::Proposition(node.var.index())),
        false => Expansion::atom(node.var),
    };
    let mut cases = [Composer::FALSE; 2];
    for (is_low, own, other) in [(false, node.high, node.low), (true, node.low, node.high)] {
        let mut case = formula_of(bdd, composer, own, known)?;
        if bdd.without(own, other)? != Ref::FALSE {
            let literal = composer.negated_if(atom, is_low);
            case = composer.binary(BinaryOp::And, literal, case);
        }
        cases[usize::from(is_low)] = case;
    }
    bdd.meter.spend(4)?;
    Ok(*known.entry(f).or_insert(composer.join(false, &cases)))
}

/// The case whose number `bits` spell, the lowest bit first.
fn select(composer: &mut Composer, bits: &[NodeId], mut cases: Vec<NodeId>) -> NodeId {
    for &bit in bits {
        let clear = composer.unary(UnaryOp::Not, bit);
        let pick = |pair: &[NodeId]| match *pair {
            [low, high] if low != high => {
                let sides = [(clear, low), (bit, high)];
                let [low, high] = sides.map(|it| composer.binary(BinaryOp::And, it.0, it.1));
                composer.binary(BinaryOp::Or, low, high)
            }
            _ => pair[0],
        };
        cases = cases.chunks(2).map(pick).collect();
    }
    cases[0]
}
