//! Witnesses and counterexamples.

use super::number::Number;
use crate::base::id::Id;
use crate::base::number::Real;
use crate::check::checker::explain::Evidence;
use crate::check::timed::findings::{Stay, TimedPath};
use crate::model::Model;
use crate::solve::timed::delays::Ending;

/// An infinite path of a model: the states of its prefix, and then those of its cycle for ever.
///
/// ```
/// use ltl2dgra::{CheckOptions, Limits, Model};
///
/// let text = "lts module m x : [0..2]; [] x<2 -> (x'=x+1); [] x=1 -> true; endmodule";
/// let model = Model::parse(text, "", &Limits::new())?;
/// let outcome = model.check("A [ F x=2 ]", &CheckOptions::new())?;
/// let counterexample = outcome.path().expect("the property is false");
/// assert_eq!(model.describe(counterexample.cycle()[0]), "(x=1)");
/// # Ok::<(), ltl2dgra::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    prefix: Vec<usize>,
    cycle: Vec<usize>,
    nested: Vec<NestedOperator>,
    timed: Option<TimedPath>,
}

/// A reachable state of a model with clocks from which time cannot diverge.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Timelock {
    path: Path,
    is_zeno: bool,
}

impl Timelock {
    /// It ends in that state, after its last delay.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether steps go on from there. Otherwise none is possible before time stops.
    pub fn is_zeno(&self) -> bool {
        self.is_zeno
    }

    pub(super) fn new((path, is_zeno): (TimedPath, bool)) -> Timelock {
        Timelock {
            path: Path::timed(path),
            is_zeno,
        }
    }
}

/// A nested `A`, `E` or `P` on whose value at one position of a [`Path`] the verdict rests.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NestedOperator {
    position: usize,
    property: String,
    holds: bool,
    path: Option<Path>,
}

impl Path {
    /// The states before the cycle. There may be none.
    pub fn prefix(&self) -> &[usize] {
        &self.prefix
    }

    /// The states that repeat. There are none only on the fly or with clocks, where the prefix settles the verdict and
    /// no way to go on from it has been built.
    pub fn cycle(&self) -> &[usize] {
        &self.cycle
    }

    /// The nested operators that matter, by ascending position.
    pub fn nested(&self) -> &[NestedOperator] {
        &self.nested
    }

    /// With clocks, their values on entering a position among the states of the prefix and the cycle.
    pub fn clocks(&self, position: usize) -> Vec<Number> {
        let values = self.stay(position).into_iter().flat_map(|it| &it.clocks);
        values.map(|it| Number::new(it.clone().into())).collect()
    }

    /// With clocks, how long it waits at a position. That is infinite if it stays there.
    pub fn delay(&self, position: usize) -> Option<Number> {
        let (stay, timed) = (self.stay(position)?, self.timed.as_ref()?);
        let stays = timed.ending == Ending::Waits && position + 1 == timed.stays.len();
        Some(Number::new(if stays {
            Real::INFINITY
        } else {
            stay.delay.clone().into()
        }))
    }

    /// With clocks, which of the choices of its state it takes after that delay.
    pub fn choice(&self, position: usize) -> Option<usize> {
        self.stay(position)?.choice
    }

    /// Whether every round of the cycle can have the same delays. Otherwise they are those of the first.
    pub fn is_periodic(&self) -> bool {
        !matches!(
            self.timed,
            Some(TimedPath {
                ending: Ending::Cycle {
                    is_periodic: false,
                    ..
                },
                ..
            })
        )
    }

    fn stay(&self, position: usize) -> Option<&Stay> {
        self.timed.as_ref()?.stays.get(position)
    }

    pub(super) fn timed(timed: TimedPath) -> Path {
        let mut prefix = Vec::from_iter(timed.stays.iter().map(|it| it.state.index()));
        let cycle = prefix.split_off(match timed.ending {
            Ending::Settled => prefix.len(),
            Ending::Waits => prefix.len() - 1,
            Ending::Cycle { start, .. } => start,
        });
        Path {
            prefix,
            cycle,
            nested: Vec::new(),
            timed: Some(timed),
        }
    }

    pub(super) fn new(Evidence { mut lasso, nested }: Evidence, model: &Model) -> Path {
        if lasso.cycle.iter().any(|&state| !model.is_expanded(state)) {
            lasso.prefix.append(&mut lasso.cycle);
        }
        let nested = nested.into_iter().map(|it| NestedOperator {
            position: it.position,
            property: it.property,
            holds: it.holds,
            path: it.evidence.map(|it| Path::new(it, model)),
        });
        Path {
            prefix: lasso.prefix.into_iter().map(Id::index).collect(),
            cycle: lasso.cycle.into_iter().map(Id::index).collect(),
            nested: nested.collect(),
            timed: None,
        }
    }
}

impl NestedOperator {
    /// Its place among the states of the prefix and the cycle together, from 0.
    pub fn position(&self) -> usize {
        self.position
    }

    /// The operator as it was written.
    pub fn property(&self) -> &str {
        &self.property
    }

    /// Its value at that position.
    pub fn holds(&self) -> bool {
        self.holds
    }

    /// For a true `E` or a false `A`, its own path from the state at that position.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_ref()
    }
}
