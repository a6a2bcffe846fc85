//! Witnesses, counterexamples and random paths.

use super::format::Format;
use super::number::Number;
use super::state_space::StateSpace;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::{Rational, Real};
use crate::check::checker::explain::Evidence;
use crate::check::timed::findings::{Stay, TimedPath};
use crate::model::Model;
use crate::render::picture::{dot, trace::Trace};
use crate::solve::timed::delays::Ending;

/// The most states in a picture.
const LONGEST_PICTURE: usize = 2000;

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
    /// Of a random path, the choice and any delay of each step.
    taken: Vec<(usize, Option<Rational>)>,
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

    /// The states that repeat. There are none only in a random path, or on the fly or with clocks, where the prefix settles
    /// the verdict and no way to go on from it has been built.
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

    /// With clocks, or on a random path in continuous time: how long it waits at a position. That is infinite if it stays there.
    pub fn delay(&self, position: usize) -> Option<Number> {
        if let Some((_, delay)) = self.taken.get(position) {
            return delay.clone().map(|it| Number::new(it.into()));
        }
        let (stay, timed) = (self.stay(position)?, self.timed.as_ref()?);
        let stays = timed.ending == Ending::Waits && position + 1 == timed.stays.len();
        Some(Number::new(if stays {
            Real::INFINITY
        } else {
            stay.delay.clone().into()
        }))
    }

    /// With clocks, or on a random path: which of the choices of its state it takes.
    pub fn choice(&self, position: usize) -> Option<usize> {
        self.taken
            .get(position)
            .map(|it| it.0)
            .or_else(|| self.stay(position)?.choice)
    }

    /// An action that leads on from a position. Like the next two, it panics if the path is not one of `space`.
    pub fn action<'s>(&self, space: &'s StateSpace, position: usize) -> Option<&'s str> {
        let (mut choices, next) = (
            space.choices_of(self.state(position)?),
            self.state(position + 1).or(self.cycle.first().copied()),
        );
        match self.choice(position) {
            Some(number) => choices.nth(number),
            None => choices.find(|it| {
                self.timed.is_none() && it.transitions().any(|(to, _)| Some(to) == next)
            }),
        }?
        .action()
    }

    /// A position for people: its state, and the delay and action that lead on. The first state of the prefix and of the
    /// cycle has all variables, and any other those that have changed.
    pub fn describe(&self, space: &StateSpace, position: usize) -> String {
        let (state, step) = self.shown(space, position);
        format!("{state} {step}").trim_end().into()
    }

    /// A picture as SVG or DOT.
    ///
    /// # Errors
    ///
    /// For any other format, or if it is too long.
    pub fn draw(&self, space: &StateSpace, format: Format, title: &str) -> Result<String, Error> {
        let length = self.prefix.len() + self.cycle.len();
        let noted = |position| {
            let (mut state, step) = self.shown(space, position);
            let here = self.nested.iter().filter(|it| it.position == position);
            state.extend(here.map(|it| format!("; here {} is {}", it.property, it.holds)));
            (state, step)
        };
        let trace = || Trace {
            title: title.into(),
            steps: (0..length).map(noted).collect(),
            cycle: Some(self.prefix.len()).filter(|&it| it < length),
        };
        match format {
            Format::Svg if length > LONGEST_PICTURE => Err(Error::too_large(format!(
                "the path has {length} states, and the limit for SVG is {LONGEST_PICTURE}"
            ))),
            Format::Svg => Ok(trace().svg()),
            Format::Dot => Ok(dot::write(&trace().scene())),
            _ => Err(format.refused("a picture", "svg or dot")),
        }
    }

    fn state(&self, position: usize) -> Option<usize> {
        self.prefix
            .get(position)
            .or_else(|| self.cycle.get(position - self.prefix.len()))
            .copied()
    }

    fn shown(&self, space: &StateSpace, position: usize) -> (String, String) {
        let Some(state) = self.state(position) else {
            return Default::default();
        };
        let before = position
            .checked_sub(1)
            .filter(|_| position != self.prefix.len())
            .and_then(|it| self.state(it));
        let changes = before
            .filter(|_| space.variables(state).len() > 0)
            .map(|before| {
                let changed = space
                    .variables(state)
                    .zip(space.variables(before))
                    .filter(|(new, old)| new != old);
                let list =
                    Vec::from_iter(changed.map(|((name, value), _)| format!("{name}={value}")))
                        .join(", ");
                if list.is_empty() {
                    "no change".into()
                } else {
                    list
                }
            });
        let mut text = changes.unwrap_or_else(|| space.describe(state));
        let clocks = Vec::from_iter(
            space
                .clocks()
                .iter()
                .zip(self.clocks(position))
                .map(|(name, it)| format!("{name}={}", it.value())),
        );
        text.extend((!clocks.is_empty()).then(|| format!(" ({})", clocks.join(", "))));
        let wait = self
            .delay(position)
            .map(|it| it.value())
            .filter(|&it| it > 0.0);
        let wait = wait.map(|it| {
            if it.is_finite() {
                format!("wait {it}")
            } else {
                "wait".into()
            }
        });
        let action = self
            .action(space, position)
            .map(|it| format!("[{}]", it.escape_debug()));
        (
            text,
            Vec::from_iter(wait.into_iter().chain(action)).join(" "),
        )
    }

    /// If it `stays` in its last state, that is its cycle.
    pub(super) fn simulated(
        mut prefix: Vec<usize>,
        taken: Vec<(usize, Option<Rational>)>,
        stays: bool,
    ) -> Path {
        let cycle = prefix.split_off(prefix.len() - usize::from(stays));
        Path {
            prefix,
            cycle,
            nested: Vec::new(),
            timed: None,
            taken,
        }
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
            taken: Vec::new(),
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
            taken: Vec::new(),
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
