//! Solves a [`System`] of equations, by whichever method is done first.
//!
//! For bounds, interval iteration and policy iteration with state elimination take turns, with ever
//! more work allowed. Elimination is in floating point, and with fractions once that has proved too
//! coarse.
//!
//! Why the bounds of policy iteration hold, for a maximum: the value of any choices is a lower bound.
//! A vector that one step of the system, rounded upwards, exceeds nowhere lies above the only fixed
//! point, and so is an upper bound. That vector is a guess, and is used only if it passes this test, as
//! in the optimistic value iteration of Hartmanns and Kaminski (CAV 2020). For a minimum the sides
//! change places.

use super::bounds::{FLOOR, TINY, greater, lesser};
use super::eliminate::Nudge;
use super::iterate::{Iteration, is_bound, range};
use super::policy::{Tuning, optimise};
use super::relaxation::Recurrent;
use super::tolerance::Tolerance;
use super::wide::Wide;
use super::{Bounds, Fixpoint, Method, System, Value};
use crate::base::budget::{Limit, Limited, Meter};
use crate::base::number::{Rational, exactly};
use crate::model::property::Optimum;

/// The sweeps of iteration before anything else is tried.
const FIRST_SWEEPS: u64 = 48;
/// Elimination takes several times the memory, so with more rows iteration gets a longer first turn.
const MANY_ROWS: usize = 1 << 16;
/// How many times the work of iteration so far elimination may take, where iteration looks slow.
const ADVANCE: u64 = 24;
/// Rounding alone leaves bounds about this far apart.
const LEAST_GAP: f64 = 1e-14;
/// By how much of its value each step is made better than it is, to guess a bound that no choice
/// beats. The second is for rows with many entries, whose rounding errors exceed the first.
const NUDGES: [f64; 2] = [2e-14, 1e-12];
/// In a large system, rounding makes ever more choices seem better than each other. So a nudge that
/// hides such differences is tried first.
const COARSE_NUDGE: f64 = 1e-11;
const COARSE_FROM: usize = 1 << 12;

/// The kinds of value that equations can be solved in.
pub(crate) trait Solve: Value {
    /// Bounds end up about `gap` further apart than those of the known values.
    fn solve(system: &System<Self>, gap: Tolerance, meter: &mut Meter) -> Limited<Fixpoint<Self>>;

    /// `choices` become those of a policy that attains it.
    fn gain(
        of: &Recurrent,
        gap: Tolerance,
        choices: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Self>;
}

impl Solve for Rational {
    fn gain(of: &Recurrent, _: Tolerance, choices: &mut [u32], meter: &mut Meter) -> Limited<Self> {
        of.exact(choices, meter)
    }

    fn solve(
        system: &System<Rational>,
        _: Tolerance,
        meter: &mut Meter,
    ) -> Limited<Fixpoint<Rational>> {
        let mut choices = vec![0; system.rows];
        if !system.is_chain() {
            // Policy iteration in floating point finds good choices first, so that few rounds need fractions.
            let known: Vec<_> = system.known.iter().map(Wide::from_rational).collect();
            optimise(system, &known, &Tuning::rounded(), &mut choices, meter)?;
        }
        let solved = optimise(system, &system.known, &Tuning::EXACT, &mut choices, meter)?;
        Ok(Fixpoint {
            values: solved.values,
            choices,
            method: Method::ExactElimination,
        })
    }
}

impl Solve for Bounds {
    fn gain(
        of: &Recurrent,
        gap: Tolerance,
        choices: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Self> {
        let (absolute, relative) = (
            greater(gap.absolute, LEAST_GAP),
            greater(gap.relative, LEAST_GAP),
        );
        of.bounds(
            Tolerance {
                absolute,
                relative,
                ..gap
            },
            choices,
            meter,
        )
    }

    fn solve(
        system: &System<Bounds>,
        gap: Tolerance,
        meter: &mut Meter,
    ) -> Limited<Fixpoint<Bounds>> {
        take_turns(system, gap, meter)
    }
}

fn take_turns(
    system: &System<Bounds>,
    gap: Tolerance,
    meter: &mut Meter,
) -> Limited<Fixpoint<Bounds>> {
    if system.known.iter().any(|it| it.upper.is_infinite()) {
        // The caller has to turn to fractions.
        return Ok(Fixpoint {
            values: vec![Bounds::UNBOUNDED; system.rows],
            choices: vec![0; system.rows],
            method: Method::IntervalIteration,
        });
    }
    let inherited =
        |width: &dyn Fn(Bounds) -> f64| system.known.iter().map(|&it| width(it)).fold(0.0, greater);
    let allowing = |gap: Tolerance| Tolerance {
        absolute: inherited(&|it| gap.width(it)) + greater(gap.absolute, LEAST_GAP),
        relative: inherited(&Bounds::relative_width) + greater(gap.relative, LEAST_GAP),
        ..gap
    };
    let (tolerance, lenient) = (allowing(gap), || allowing(gap.scaled(system.leeway)));
    let mut iteration = Iteration::new(system);
    // A lower bound on a least cost rises only as fast as the cheapest cycle earns.
    let is_circling =
        system.optimum == Optimum::Min && !system.earnings.is_empty() && !system.is_chain();
    let mut sweeps = FIRST_SWEEPS
        * if system.rows > MANY_ROWS && !is_circling {
            3
        } else {
            1
        };
    let (mut method, mut choices) = (Method::FloatElimination, Vec::new());
    while !iteration.run(sweeps, tolerance, meter)? {
        if choices.is_empty() {
            choices.clone_from(&iteration.choices);
        }
        let worth = (iteration.outlook).clamp(sweeps, sweeps.saturating_mul(ADVANCE));
        let allowance = match iteration.is_stalled {
            true => u64::MAX,
            false => worth.saturating_mul(system.graph.transitions() as u64),
        };
        let eliminate = |meter: &mut Meter| {
            let result = match method {
                Method::FloatElimination => {
                    let is_coarse = system.rows >= COARSE_FROM && !system.is_chain();
                    let coarse = is_coarse
                        .then(|| with_floats(system, tolerance, true, &mut choices, meter));
                    match coarse {
                        None | Some(Ok(None)) => {
                            with_floats(system, lenient(), false, &mut choices, meter)
                        }
                        Some(result) => result,
                    }
                }
                _ => with_fractions(system, &mut choices, meter).map(Some),
            };
            // Iteration needs no more memory than it has.
            match result {
                Err(Limit::Memory) if !iteration.is_stalled => Meter::give_up(),
                other => other,
            }
        };
        match meter.attempt(allowance, eliminate)? {
            Some(Some(values)) => {
                return Ok(Fixpoint {
                    values,
                    choices,
                    method,
                });
            }
            Some(None) => method = Method::ExactElimination,
            None => sweeps = sweeps.saturating_mul(3),
        }
    }
    // The upper bounds fall by a constant factor per sweep, so a value of 1e-12 takes three times
    // as long as one near 1 to be known to six digits.
    if !tolerance.insists && !iteration.is_relatively_close(tolerance) {
        let wished = Tolerance {
            insists: true,
            ..tolerance
        };
        iteration.run(FIRST_SWEEPS + 2 * iteration.sweeps, wished, meter)?;
    }
    iteration.values.truncate(system.rows);
    Ok(Fixpoint {
        values: iteration.values,
        choices: iteration.choices,
        method: Method::IntervalIteration,
    })
}

/// The near bounds of the known values, and then their far bounds. The *near* bound is the one that a
/// scheduler attains: the lower bound of a maximum, or the upper bound of a minimum.
fn known<N>(system: &System<Bounds>, convert: fn(f64) -> N) -> [Vec<N>; 2] {
    let side = |is_lower| {
        let end = |it: &Bounds| convert(if is_lower { it.lower } else { it.upper });
        system.known.iter().map(end).collect()
    };
    [Optimum::Max, Optimum::Min].map(|it| side(it == system.optimum))
}

/// Replaces the far bound of each value, which is the one that schedulers do not attain.
fn set_far_bounds(values: &mut [Bounds], far: impl IntoIterator<Item = Bounds>, optimum: Optimum) {
    for (value, far) in values.iter_mut().zip(far) {
        match optimum {
            Optimum::Max => value.upper = far.upper,
            Optimum::Min => value.lower = far.lower,
        }
    }
}

/// The value of any choices is one bound, and in a chain also the other. Otherwise the other is the
/// optimum when each step is nudged to be a little better, if no choice is then seen to beat it.
fn with_floats(
    system: &System<Bounds>,
    tolerance: Tolerance,
    is_coarse: bool,
    choices: &mut [u32],
    meter: &mut Meter,
) -> Limited<Option<Vec<Bounds>>> {
    let [near_known, far_known] = known(system, Wide::new);
    let (first, nudges) = match is_coarse {
        true => (
            Tuning::nudged(Nudge::None, COARSE_NUDGE),
            &[COARSE_NUDGE][..],
        ),
        false => (Tuning::rounded(), &NUDGES[..]),
    };
    let attained = optimise(system, &near_known, &first, choices, meter)?;
    let (mut values, range) = (attained.bounds(), range(system));
    let clamp = |all: &mut [Bounds]| {
        all.iter_mut()
            .for_each(|it| it.upper = lesser(it.upper, range.upper))
    };
    clamp(&mut values);
    let is_narrow = |values: &[Bounds]| {
        let mut entries = system.entries.iter().map(|&row| values[row as usize]);
        values
            .iter()
            .all(|&it| tolerance.width(it) <= tolerance.absolute)
            && entries.all(|it| tolerance.admits(it))
    };
    if system.is_chain() {
        if near_known != far_known {
            let far = optimise(system, &far_known, &Tuning::rounded(), choices, meter)?;
            set_far_bounds(&mut values, far.bounds(), system.optimum);
            clamp(&mut values);
        }
        return Ok(is_narrow(&values).then_some(values));
    }
    // The nudge of a row must outweigh the rounding of its far bound, which may be well above the
    // value if that is so for a known one.
    let mut nudged = choices.to_vec();
    let is_rough = system.known.iter().any(|it| it.relative_width() > 0.01);
    let scales = match is_rough && system.optimum == Optimum::Max {
        true => optimise(system, &far_known, &Tuning::rounded(), &mut nudged, meter)?.values,
        false => attained.values,
    };
    for &share in nudges {
        let bonus = |scale: &Wide| (*scale + &Wide::new(FLOOR)) * &Wide::new(share);
        let nudge = match system.optimum {
            Optimum::Max => Nudge::Bonus(scales.iter().map(bonus).collect()),
            Optimum::Min => Nudge::Leak(Wide::new(share)),
        };
        let far = optimise(
            system,
            &far_known,
            &Tuning::nudged(nudge, share),
            &mut nudged,
            meter,
        )?;
        // Below this, the leak no longer outweighs the allowance for underflow.
        let least = 4.0 * TINY / share;
        let guesses = far.values.iter().map(|it| Bounds {
            lower: greater(lesser(it.to_float(), f64::MAX) - least, 0.0),
            upper: lesser(it.to_float(), range.upper),
        });
        set_far_bounds(&mut values, guesses, system.optimum);
        if !is_narrow(&values) {
            break;
        }
        if is_bound(system, &values) {
            return Ok(Some(values));
        }
    }
    Ok(None)
}

fn with_fractions(
    system: &System<Bounds>,
    choices: &mut [u32],
    meter: &mut Meter,
) -> Limited<Vec<Bounds>> {
    let mut solve = |known, choices: &mut [u32]| -> Limited<Vec<Bounds>> {
        let solved = optimise(system, known, &Tuning::EXACT, choices, meter)?;
        Ok(solved.values.iter().map(Bounds::around).collect())
    };
    let [near_known, far_known] = known(system, exactly);
    let mut values = solve(&near_known, choices)?;
    if near_known != far_known {
        set_far_bounds(
            &mut values,
            solve(&far_known, &mut choices.to_vec())?,
            system.optimum,
        );
    }
    Ok(values)
}
