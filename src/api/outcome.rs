//! The result of checking one property.

use super::number::{Curve, Number, Value};
use super::path::{Path, Timelock};
use super::scheduler::Scheduler;
use super::state_space::StateSpace;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::{Cause, Real};
use crate::check::checker::quantity::summarise;
use crate::check::checker::{self, Answer};
use crate::model::property::Summary;
use crate::solve::task;

/// The value of a property, with all that was found on the way to it.
#[derive(Debug)]
pub struct Outcome {
    space: StateSpace,
    value: Value,
    range: Option<[Number; 2]>,
    listing: Option<Vec<(usize, Value)>>,
    path: Option<Path>,
    scheduler: Option<Scheduler>,
    is_verified: Option<bool>,
    shortfall: Option<String>,
    sizes: Option<Sizes>,
    timelock: Option<Timelock>,
    method: Option<(&'static str, usize)>,
    seconds: Vec<(&'static str, f64)>,
}

impl Outcome {
    /// Whether a Boolean property holds in all initial states, or a number's value in the first.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The value, if it is Boolean.
    pub fn holds(&self) -> Option<bool> {
        match self.value {
            Value::Boolean(holds) => Some(holds),
            _ => None,
        }
    }

    /// The value, if it is a number.
    pub fn number(&self) -> Option<&Number> {
        match &self.value {
            Value::Number(number) => Some(number),
            _ => None,
        }
    }

    /// The least and the greatest number, if the initial states differ or for a `range` filter.
    pub fn range(&self) -> Option<&[Number; 2]> {
        self.range.as_ref()
    }

    /// The states that a `print` filter lists, with their values.
    pub fn listing(&self) -> Option<&[(usize, Value)]> {
        self.listing.as_deref()
    }

    /// The witness of a true `E [ ... ]`, or the counterexample to a false `A [ ... ]`.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_ref()
    }

    /// The scheduler, if one was [asked for](crate::CheckOptions::scheduler).
    pub fn scheduler(&self) -> Option<&Scheduler> {
        self.scheduler.as_ref()
    }

    /// Whether the strategies of a game passed their [check](crate::CheckOptions::verify).
    pub fn is_verified(&self) -> Option<bool> {
        self.is_verified
    }

    /// If the bounds are further apart than was asked for: why, and what closer ones would take. They still
    /// hold. It happens only in open models, concurrent games and timed games.
    pub fn shortfall(&self) -> Option<&str> {
        self.shortfall.as_deref()
    }

    /// The states that its path, scheduler and listing refer to. They are the model's own, unless that
    /// is built on the fly or has clocks.
    pub fn state_space(&self) -> &StateSpace {
        &self.space
    }

    /// The sizes for the outermost operator, if it needed an automaton.
    pub fn sizes(&self) -> Option<Sizes> {
        self.sizes
    }

    /// With clocks, a timelock that was met before the verdict was settled. If the value depends on the runs
    /// that end there, it is [`Value::Undecided`].
    pub fn timelock(&self) -> Option<&Timelock> {
        self.timelock.as_ref()
    }

    /// With clocks, what stood for their values, by a name for people, and how many such states were made.
    pub fn clock_method(&self) -> Option<(&'static str, usize)> {
        self.method
    }

    /// The time of each stage, by a name for people. The first is that of building the model.
    pub fn seconds(&self) -> &[(&'static str, f64)] {
        &self.seconds
    }

    pub(super) fn new(
        found: checker::Outcome,
        space: StateSpace,
        model_seconds: f64,
        is_exact: bool,
    ) -> Result<Outcome, Error> {
        let (space, run, timelock, method) = match found.findings {
            Some(it) => (StateSpace::new(it.model), it.run, it.timelock, it.method),
            None => (space, None, None, None),
        };
        let number = |real: Real| checked(real, is_exact);
        let is_filter = matches!(found.answer, Answer::Range(_));
        let (value, range) = match found.answer {
            Answer::Undecided => (Value::Undecided, None),
            Answer::Boolean(holds) => (Value::Boolean(holds), None),
            Answer::Curve(corners, optima) => {
                (Value::Curve(Curve::new(corners, optima, is_exact)), None)
            }
            Answer::Numbers(all) | Answer::Range(all) => {
                let (first, mut differs) = (number(all[0].clone())?, is_filter);
                for other in &all[1..] {
                    differs |= number(other.clone())? != first;
                }
                let extreme = |summary| summarise(summary, &all).ok().map(Number::new);
                let range = differs.then(|| Some([extreme(Summary::Min)?, extreme(Summary::Max)?]));
                (Value::Number(first), range.flatten())
            }
        };
        let listed = |(state, real): (crate::model::sparse::StateId, Option<Real>)| {
            let value = real.map_or(Ok(Value::Boolean(true)), |it| number(it).map(Value::Number));
            Ok::<_, Error>((state.index(), value?))
        };
        let listing = found
            .listing
            .map(|all| all.into_iter().map(listed).collect());
        Ok(Outcome {
            value,
            range,
            listing: listing.transpose()?,
            path: found
                .evidence
                .map(|it| Path::new(it, &space.sparse))
                .or(run.map(Path::timed)),
            timelock: timelock.map(Timelock::new),
            method,
            scheduler: found.scheduler.map(|it| Scheduler::new(it, &space.sparse)),
            is_verified: found.is_verified,
            shortfall: found.shortfall,
            sizes: found.statistics.sizes.map(Sizes),
            seconds: [&[("model", model_seconds)], &found.statistics.seconds[..]].concat(),
            space,
        })
    }
}

/// Refuses a result that cannot be given in the form that was asked for.
pub(super) fn checked(real: Real, is_exact: bool) -> Result<Number, Error> {
    match real {
        Real::NotANumber => Err(Error::invalid(
            Cause::NotANumber.message().trim_end_matches(','),
        )),
        Real::Enclosed(_) if is_exact => Err(Error::invalid(
            "there is no exact value, since a root, a logarithm, a huge power or a bound on time goes into it; there are only bounds",
        )),
        Real::Exact(_) | Real::Enclosed(_) if real.floats().iter().any(|end| end.is_infinite()) => {
            Err(Error::too_large(format!(
                "the value is past the limit of {:.1e}",
                f64::MAX
            )))
        }
        _ => Ok(Number::new(real)),
    }
}

/// How large an automaton and its product with the model are.
#[derive(Clone, Copy, Debug)]
pub struct Sizes(task::Sizes);

impl Sizes {
    /// The states of the automaton.
    pub fn automaton_states(&self) -> usize {
        self.0.automaton_states
    }

    /// The acceptance sets of the automaton.
    pub fn automaton_sets(&self) -> usize {
        self.0.automaton_sets
    }

    /// The states of the product, which stops where the verdict is settled.
    pub fn product_states(&self) -> usize {
        self.0.product_states
    }

    /// The transitions of the product.
    pub fn product_transitions(&self) -> usize {
        self.0.product_transitions
    }

    /// The accepting end components of the product. A game is solved without them.
    pub fn accepting_components(&self) -> Option<usize> {
        self.0.accepting_components
    }
}
