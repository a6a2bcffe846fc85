//! Why a lasso satisfies a path formula with nested operators, in the manner of the tree-like
//! counterexamples of Clarke, Jha, Lu and Veith (LICS 2002).
//!
//! The formula is evaluated at each position of the lasso. Following the operands that settle its
//! value then leads to the nested operators that matter, and to where they do. One that has a path
//! of its own gets that too. If the outer lasso can go on along that path, it does.

use super::{Checker, Halt};
use crate::check::lasso::Lasso;
use crate::model::property::{Logic, Steps, Written};
use crate::model::sparse::StateId;

/// Deeper operators are named, but get no path.
const MAX_NESTING: usize = 16;

/// A witness or a counterexample.
#[derive(Debug)]
pub(crate) struct Evidence {
    pub(crate) lasso: Lasso,
    /// The nested operators that matter, by ascending position.
    pub(crate) nested: Vec<Nested>,
}

/// A nested operator on whose value at one position the verdict rests.
#[derive(Debug)]
pub(crate) struct Nested {
    pub(crate) position: usize,
    /// The operator as the user wrote it.
    pub(crate) property: String,
    pub(crate) holds: bool,
    /// From the state at the position, for a true `E` or a false `A`.
    pub(crate) evidence: Option<Evidence>,
}

/// A formula with its truth at each position of a lasso.
struct Valued<'a> {
    logic: &'a Logic,
    truth: Vec<bool>,
    operands: Vec<Valued<'a>>,
    has_operator: bool,
}

impl Checker<'_> {
    /// `lasso` must satisfy `path`.
    pub(super) fn explained(&mut self, path: &Logic, lasso: Lasso) -> Result<Evidence, Halt> {
        self.evidence_at(path, lasso, 0)
    }

    fn evidence_at(
        &mut self,
        path: &Logic,
        mut lasso: Lasso,
        depth: usize,
    ) -> Result<Evidence, Halt> {
        let mut nested = Vec::new();
        // A past operator can have another value each time that the cycle comes to a position.
        if has_operator(path) && !path.has_past() {
            let valued = self.valued(path, &lasso)?;
            nested = self.nested(&valued, &lasso, depth, Vec::new())?;
        }
        if let Some(last) = nested.iter().rfind(|it| it.evidence.is_some())
            && let Some(Evidence { lasso: rest, .. }) = &last.evidence
        {
            let spliced = lasso.spliced(last.position, rest);
            let valued = self.valued(path, &spliced)?;
            if valued.truth[0] {
                let known = nested
                    .into_iter()
                    .map(|it| (lasso.states()[it.position], it));
                nested = self.nested(&valued, &spliced, depth, known.collect())?;
                lasso = spliced;
            }
        }
        Ok(Evidence { lasso, nested })
    }

    /// `known` has operators that were explained before, each with the state in which it was.
    fn nested(
        &mut self,
        valued: &Valued,
        lasso: &Lasso,
        depth: usize,
        mut known: Vec<(StateId, Nested)>,
    ) -> Result<Vec<Nested>, Halt> {
        let (mut reasons, mut nested, states) = (Vec::new(), Vec::new(), lasso.states());
        valued.reasons(0, lasso, &mut reasons);
        reasons.sort_by_key(|&(position, ..)| position);
        for (position, operator, written) in reasons {
            let (state, property) = (states[position], self.scope.texts.quote(written.span));
            let earlier = known
                .iter()
                .position(|it| it.0 == state && it.1.property == property);
            let evidence = match (earlier, operator.logic) {
                (Some(index), _) => known.swap_remove(index).1.evidence,
                (None, Logic::Exists(path, _))
                    if operator.truth[position] && depth < MAX_NESTING =>
                {
                    let lasso = self.exists(path, &[state], true)?.1;
                    (lasso.map(|it| self.evidence_at(path, it, depth + 1))).transpose()?
                }
                _ => None,
            };
            let holds = operator.truth[position] != written.is_negated;
            nested.push(Nested {
                position,
                property,
                holds,
                evidence,
            });
        }
        Ok(nested)
    }

    fn valued<'l>(&mut self, logic: &'l Logic, lasso: &Lasso) -> Result<Valued<'l>, Halt> {
        let operands = logic.operands().iter().map(|it| self.valued(it, lasso));
        let operands: Vec<Valued> = operands.collect::<Result<_, _>>()?;
        let positions = 0..lasso.prefix.len() + lasso.cycle.len();
        self.meter.spend(positions.len())?;
        let of = |operand: usize, position: usize| operands[operand].truth[position];
        let truth = match logic {
            Logic::Not(_) => positions.map(|it| !of(0, it)).collect(),
            Logic::Iff(_) => positions.map(|it| of(0, it) == of(1, it)).collect(),
            Logic::Next(_) => positions.map(|it| of(0, lasso.after(it, 1))).collect(),
            &Logic::Junction(conjunction, _) => {
                let is_settled = |at: usize| operands.iter().any(|it| it.truth[at] != conjunction);
                positions.map(|it| is_settled(it) != conjunction).collect()
            }
            Logic::Until(_, steps) => {
                let until = Until::new(&operands, *steps, lasso);
                positions.map(|it| until.success(it).is_some()).collect()
            }
            _ => {
                let (states, mut roots) = (lasso.states(), lasso.states());
                roots.sort_unstable();
                roots.dedup();
                // An operand that an earlier one cuts off need not have a value.
                let truth = match self.truth(logic, &roots) {
                    Err(Halt::Error(error)) if error.limit().is_some() => return Err(error.into()),
                    Err(_) => {
                        let mut alone = |root| self.truth(logic, &[root]).is_ok_and(|it| it[0]);
                        roots.iter().map(|&root| alone(root)).collect()
                    }
                    Ok(truth) => truth,
                };
                let holds = |state| truth[roots.partition_point(|it| it < state)];
                states.iter().map(holds).collect()
            }
        };
        let has_operator = written(logic).is_some() || operands.iter().any(|it| it.has_operator);
        Ok(Valued {
            logic,
            truth,
            operands,
            has_operator,
        })
    }
}

fn written(logic: &Logic) -> Option<Written> {
    match *logic {
        Logic::Exists(_, written) | Logic::Threshold(.., written) => Some(written),
        _ => None,
    }
}

fn has_operator(logic: &Logic) -> bool {
    written(logic).is_some() || logic.operands().iter().any(has_operator)
}

impl Valued<'_> {
    /// Adds the operators that its value at `position` rests on. One that matters all along a
    /// stretch of the path is added at the first position of that.
    fn reasons<'v>(
        &'v self,
        position: usize,
        lasso: &Lasso,
        all: &mut Vec<(usize, &'v Self, Written)>,
    ) {
        let mut follow = |operand: &'v Self, position| operand.reasons(position, lasso, all);
        let (operands, holds) = (&self.operands, self.truth[position]);
        match *self.logic {
            _ if !self.has_operator => {}
            Logic::Next(_) => follow(&operands[0], lasso.after(position, 1)),
            Logic::Junction(conjunction, _) if holds != conjunction => {
                let settling = operands.iter().filter(|it| it.truth[position] == holds);
                let simplest = settling.min_by_key(|it| it.has_operator);
                simplest.into_iter().for_each(|it| follow(it, position));
            }
            Logic::Until(_, steps) => {
                let (until, first) = (Until::new(operands, steps, lasso), steps.first as usize);
                let (left, right) = match until.success(position) {
                    Some(count) => ((count > 0).then_some(0), Some(count)),
                    None => {
                        let broken = until.to_broken[position];
                        let is_in_time =
                            |&count: &usize| steps.last.is_none_or(|last| (count as u64) < last);
                        (
                            broken.filter(is_in_time),
                            broken.is_none_or(|it| it >= first).then_some(first),
                        )
                    }
                };
                for (operand, count) in operands.iter().zip([left, right]) {
                    count
                        .into_iter()
                        .for_each(|it| follow(operand, lasso.after(position, it)));
                }
            }
            _ => {
                operands.iter().for_each(|it| follow(it, position));
                all.extend(written(self.logic).map(|it| (position, self, it)));
            }
        }
    }
}

/// Per position, the steps until the left operand fails and until the right one holds, if ever.
struct Until<'a> {
    to_broken: Vec<Option<usize>>,
    to_reached: Vec<Option<usize>>,
    steps: Steps,
    lasso: &'a Lasso,
}

impl<'a> Until<'a> {
    fn new(operands: &[Valued], steps: Steps, lasso: &'a Lasso) -> Until<'a> {
        let distances = |truth: &[bool], wanted: bool| {
            let mut distances = vec![None; truth.len()];
            // The second pass carries the distances round the cycle.
            for position in (0..truth.len()).rev().cycle().take(2 * truth.len()) {
                distances[position] = match truth[position] == wanted {
                    true => Some(0),
                    false => distances[lasso.after(position, 1)].map(|it: usize| it + 1),
                };
            }
            distances
        };
        Until {
            to_broken: distances(&operands[0].truth, false),
            to_reached: distances(&operands[1].truth, true),
            steps,
            lasso,
        }
    }

    /// After how many steps from `position` it is first satisfied, if it is.
    fn success(&self, position: usize) -> Option<usize> {
        let first = self.steps.first as usize;
        let count = first + self.to_reached[self.lasso.after(position, first)]?;
        let is_in_time = self.steps.last.is_none_or(|last| count as u64 <= last);
        (is_in_time && self.to_broken[position].is_none_or(|it| it >= count)).then_some(count)
    }
}
