//! Emptiness, equivalence, membership and classes for the languages of formulas and of automata.
//!
//! Each comes down to a search for an accepting cycle in a product. Propositions are matched by
//! name, and a language does not depend on those that it does not name.
//!
//! Whole automata are best for a proof that there is no word. For a formula, building them takes turns
//! with a lazy `search`, which stops at the first word.

mod classify;
mod finite;
mod search;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub(crate) use self::classify::Classes;
use self::search::Search;
use crate::acceptance::Acceptance;
use crate::automaton::determinize::safra;
use crate::automaton::import::{self, ImportError, import};
use crate::automaton::lazy::{Difference, Explicit, LazyAutomaton};
use crate::automaton::tela::{Tela, Word, lasso};
use crate::base::allowance;
use crate::base::bitset::Marks;
use crate::base::budget::{Budget, Limit, Limited, Meter, by_turns, turn};
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::base::stack::with_stack;
use crate::bdd::{Bdd, Ref};
use crate::graph::marked::StateId;
use crate::ltl::formula::{BinaryOp, Formula, Node};
use crate::ltl::lasso::Lasso;
use crate::translate::lazy::LazyFormula;
use crate::translate::pipeline::{self, Kind, Options, translate_for};
use crate::translate::tableau::tableau;

/// A set of infinite words, or for the methods of `finite` one of finite words.
#[derive(Clone)]
pub(crate) enum Language {
    Formula(Formula),
    Automaton(Box<hoa::Automaton>),
}

/// Which of two languages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    First,
    Second,
}

const SIDES: [Side; 2] = [Side::First, Side::Second];

#[derive(Debug)]
pub(crate) enum Comparison {
    Equal,
    /// Only the language on this side has `word`, which is over `propositions`.
    Different {
        side: Side,
        word: Lasso,
        propositions: Vec<String>,
    },
}

impl Language {
    pub(crate) fn propositions(&self) -> &[String] {
        match self {
            Language::Formula(formula) => formula.propositions(),
            Language::Automaton(file) => &file.header.propositions,
        }
    }

    /// Some word of the language.
    pub(crate) fn member(&self, budget: &Budget) -> Result<Option<Lasso>, ImportError> {
        with_kernel(self.stack(), budget, |bdd| {
            let names = self.propositions();
            let operand = self.operand(bdd, names)?;
            let word = decide(
                bdd,
                |bdd, steps| operand.automaton(bdd, steps)?.accepted_word(bdd),
                |bdd| match operand {
                    Operand::Formula(_) => operand.lazy(bdd),
                    Operand::Automaton(_) => Ok(None),
                },
                |_, word| Ok(word),
            )?;
            Ok(word.map(|word| lasso(&word, self.propositions().len())))
        })
    }

    /// `word` is over the language's own propositions.
    pub(crate) fn contains(&self, word: &Lasso, budget: &Budget) -> Result<bool, ImportError> {
        if let Language::Formula(formula) = self {
            return Ok(word.satisfies(formula));
        }
        let holding = |letters: &[Vec<bool>]| {
            let indices = |letter: &Vec<bool>| {
                (0..letter.len() as u32)
                    .filter(|&p| letter[p as usize])
                    .collect()
            };
            letters.iter().map(indices).collect()
        };
        let word = (holding(&word.prefix), holding(&word.cycle));
        with_kernel(self.stack(), budget, |bdd| {
            let count = self.propositions().len();
            Ok(self
                .operand(bdd, self.propositions())?
                .contains(bdd, &word, count)?)
        })
    }

    pub(crate) fn compare(
        &self,
        other: &Language,
        budget: &Budget,
    ) -> Result<Comparison, ImportError> {
        let mut names = Interner::default();
        for name in self.propositions().iter().chain(other.propositions()) {
            names.intern(name.clone());
        }
        let names = names.into_values();
        let stack = self.stack().saturating_add(other.stack());
        with_kernel(stack.saturating_add(safra::STACK), budget, |bdd| {
            let operands = [self.operand(bdd, &names)?, other.operand(bdd, &names)?];
            let compared = |bdd: &mut Bdd, word: Option<Word>| {
                let Some(word) = word else {
                    return Ok(Comparison::Equal);
                };
                let is_in_first = operands[0].contains(bdd, &word, names.len())?;
                Ok(Comparison::different(
                    usize::from(!is_in_first),
                    &word,
                    &names,
                ))
            };
            let whole = |bdd: &mut Bdd, steps| compare_whole(bdd, &operands, &names, steps);
            Ok(decide(
                bdd,
                whole,
                |bdd| lazy_difference(bdd, &operands),
                compared,
            )?)
        })
    }

    pub(crate) fn classes(&self, budget: &Budget) -> Result<Classes, ImportError> {
        with_kernel(self.stack().saturating_add(safra::STACK), budget, |bdd| {
            let automaton = match self.operand(bdd, self.propositions())? {
                Operand::Formula(formula) => {
                    let translated = deterministic(bdd, &formula, u64::MAX)?;
                    translated.ok_or(Limit::Capacity)?
                }
                Operand::Automaton(own) if own.is_deterministic(bdd)? => own,
                Operand::Automaton(own) => safra::determinize(bdd, &own)?,
            };
            Ok(classify::classify(bdd, &automaton)?)
        })
    }

    fn stack(&self) -> usize {
        match self {
            Language::Formula(formula) => pipeline::stack_for(formula),
            Language::Automaton(file) => import::stack_for(file),
        }
    }

    /// The language over `names`, which include its own.
    fn operand(&self, bdd: &mut Bdd, names: &[String]) -> Result<Operand, ImportError> {
        let numbers = numbering(self.propositions(), names);
        Ok(match self {
            Language::Automaton(file) => Operand::Automaton(import(bdd, file, &numbers)?),
            Language::Formula(formula) => {
                let renumber = |&node: &Node| match node {
                    Node::Proposition(index) => Node::Proposition(numbers[index as usize]),
                    _ => node,
                };
                let nodes = formula.nodes().iter().map(renumber).collect();
                Operand::Formula(Formula::new(nodes, names.to_vec()))
            }
        })
    }
}

impl Comparison {
    fn different(side: usize, word: &Word, names: &[String]) -> Comparison {
        Comparison::Different {
            side: SIDES[side],
            word: lasso(word, names.len()),
            propositions: names.to_vec(),
        }
    }
}

/// A language whose propositions are the variables of the diagrams.
enum Operand {
    Formula(Formula),
    Automaton(Tela),
}

impl Operand {
    /// The tableau is quick where a deterministic automaton needs much memory, and the deterministic
    /// translation is quick on many fairness constraints. This gives up if both take over `steps`.
    fn automaton(&self, bdd: &mut Bdd, steps: u64) -> Limited<Cow<'_, Tela>> {
        let formula = match self {
            Operand::Automaton(automaton) => return Ok(Cow::Borrowed(automaton)),
            Operand::Formula(formula) => formula,
        };
        let translated = by_turns(allowance::FIRST_DECISION_TURN, |method, turn_steps| {
            let own = turn_steps.min(steps);
            let automaton = match method {
                0 => turn(bdd, own, |bdd| tableau(bdd, formula))?,
                _ => deterministic(
                    bdd,
                    formula,
                    own.saturating_mul(allowance::DETERMINISTIC_TURNS),
                )?,
            };
            match automaton {
                None if turn_steps > steps || turn_steps == steps && method == 1 => {
                    Meter::give_up()
                }
                _ => Ok(automaton),
            }
        });
        translated.map(Cow::Owned)
    }

    /// An automaton for the words that the operand's `own` rejects.
    fn complement(&self, bdd: &mut Bdd, own: &Tela, steps: u64) -> Limited<Tela> {
        if own.is_deterministic(bdd)? {
            return own.complement(bdd);
        }
        if let Operand::Formula(formula) = self {
            let negated = Operand::Formula(formula.negated());
            return Ok(negated.automaton(bdd, steps)?.into_owned());
        }
        safra::determinize(bdd, own)?.complement(bdd)
    }

    /// None for an automaton that is not deterministic.
    fn lazy(&self, bdd: &mut Bdd) -> Limited<Option<Box<dyn LazyAutomaton>>> {
        Ok(match self {
            Operand::Formula(formula) => Some(Box::new(LazyFormula::new(bdd, formula)?)),
            Operand::Automaton(automaton) => {
                automaton.to_deterministic(bdd)?.map(|(structure, _)| {
                    let acceptance = automaton.acceptance.clone();
                    Box::new(Explicit {
                        structure,
                        acceptance,
                        when_stuck: false,
                    }) as _
                })
            }
        })
    }

    fn contains(&self, bdd: &mut Bdd, word: &Word, propositions: usize) -> Limited<bool> {
        match self {
            Operand::Formula(formula) => Ok(lasso(word, propositions).satisfies(formula)),
            Operand::Automaton(automaton) => accepts(bdd, automaton, word, propositions),
        }
    }
}

/// The deterministic translation picks its own order of the propositions, so it has its own diagrams.
fn deterministic(bdd: &mut Bdd, formula: &Formula, steps: u64) -> Limited<Option<Tela>> {
    let options = Options::new().kind(Kind::Generic);
    let Some(automaton) = translate_for(formula, &options, bdd.budget(), steps)? else {
        return Ok(None);
    };
    let numbers = Vec::from_iter(0..formula.propositions().len() as u32);
    match import(bdd, &automaton.file(), &numbers) {
        Err(ImportError::Limit(limit)) => Err(limit),
        result => result.map(Some).map_err(|_| Limit::Capacity),
    }
}

/// Lets `whole`, which is told the steps for each automaton, take turns with a search in the `lazy`
/// automaton, if there is one. `conclude` makes an answer of the word that this finds, or of none.
fn decide<T>(
    bdd: &mut Bdd,
    whole: impl Fn(&mut Bdd, u64) -> Limited<T>,
    lazy: impl Fn(&mut Bdd) -> Limited<Option<Box<dyn LazyAutomaton>>>,
    conclude: impl Fn(&mut Bdd, Option<Word>) -> Limited<T>,
) -> Limited<T> {
    let mut search = None;
    by_turns(allowance::FIRST_DECISION_TURN, |method, steps| {
        if method == 0 {
            let all = steps.saturating_mul(allowance::EXPLICIT_DECISION_TURNS);
            return turn(bdd, all, |bdd| whole(bdd, steps));
        }
        if search.is_none() {
            match turn(bdd, steps, &lazy)? {
                Some(Some(automaton)) => search = Some(Search::new(automaton)),
                Some(None) => return whole(bdd, u64::MAX).map(Some),
                None => {}
            }
        }
        let found = search
            .as_mut()
            .map(|it| it.resume(bdd, steps))
            .transpose()?;
        found.flatten().map(|word| conclude(bdd, word)).transpose()
    })
}

/// The automaton for the words of just one operand. Two whole automata gain nothing from it.
fn lazy_difference(
    bdd: &mut Bdd,
    operands: &[Operand; 2],
) -> Limited<Option<Box<dyn LazyAutomaton>>> {
    Ok(match operands {
        [Operand::Automaton(_), Operand::Automaton(_)] => None,
        // As one formula, they share the parts that they have in common.
        [Operand::Formula(first), Operand::Formula(second)] => {
            Operand::Formula(first.joined(BinaryOp::Xor, second)).lazy(bdd)?
        }
        [first, second] => (first.lazy(bdd)?.zip(second.lazy(bdd)?))
            .map(|both| Box::new(Difference::new(both.into())) as _),
    })
}

fn compare_whole(
    bdd: &mut Bdd,
    operands: &[Operand; 2],
    names: &[String],
    steps: u64,
) -> Limited<Comparison> {
    let automata = [
        operands[0].automaton(bdd, steps)?,
        operands[1].automaton(bdd, steps)?,
    ];
    // A difference may show without the costly complement, so that comes last.
    let is_costly =
        matches!(operands[1], Operand::Automaton(_)) && !automata[1].is_deterministic(bdd)?;
    for has in [is_costly, !is_costly].map(usize::from) {
        let lacks = 1 - has;
        let Some(mut word) = automata[has].accepted_word(bdd)? else {
            continue;
        };
        if accepts(bdd, &automata[lacks], &word, names.len())? {
            let rest = operands[lacks].complement(bdd, &automata[lacks], steps)?;
            match automata[has].product(bdd, &rest)?.accepted_word(bdd)? {
                Some(difference) => word = difference,
                None => continue,
            }
        }
        return Ok(Comparison::different(has, &word, names));
    }
    Ok(Comparison::Equal)
}

fn with_kernel<T: Send>(
    stack: usize,
    budget: &Budget,
    work: impl FnOnce(&mut Bdd) -> Result<T, ImportError> + Send,
) -> Result<T, ImportError> {
    with_stack(stack, || Ok::<_, Limit>(work(&mut Bdd::new(budget))))?
}

/// The position in `names` of each of `own`.
fn numbering(own: &[String], names: &[String]) -> Vec<u32> {
    let positions: hashbrown::HashMap<&String, u32> = names.iter().zip(0..).collect();
    own.iter().map(|name| positions[&name]).collect()
}

fn accepts(
    bdd: &mut Bdd,
    automaton: &Tela,
    (prefix, cycle): &Word,
    propositions: usize,
) -> Limited<bool> {
    let mut word = Tela::new(vec![StateId::INITIAL], Acceptance::TRUE);
    word.graph.marks.push(Marks::new());
    let length = prefix.len() + cycle.len();
    for (next, letter) in (1..).zip(prefix.iter().chain(cycle)) {
        bdd.meter.spend(propositions)?;
        let values = (0..propositions as u32).map(|p| (p, letter.binary_search(&p).is_ok()));
        let guard = bdd.cube(values, Ref::TRUE)?;
        let target = if next == length { prefix.len() } else { next };
        word.add_state(bdd, vec![((StateId::new(target), 0), guard)])?;
    }
    Ok(automaton.product(bdd, &word)?.accepted_word(bdd)?.is_some())
}
