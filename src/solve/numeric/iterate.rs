//! Interval iteration (Haddad and Monmege 2014; Brázdil et al. 2014), in place.
//!
//! A system of equations goes in, and bounds on its solution come out, with choices that attain them.
//! Lower bounds rise from the least known value, and upper bounds fall from the greatest. They are
//! sound after every step, and meet since the system has just one fixed point.
//!
//! If something is earned, no upper bounds are known at first. A guess then rises, with a bonus for each
//! step, until a step without the bonus raises it nowhere. That proves it to be above the fixed point,
//! as in the optimistic value iteration of Hartmanns and Kaminski (CAV 2020).

use super::bounds::{greater, lesser};
use super::{Bounds, System, Tolerance, Value};
use crate::base::budget::{Limited, Meter};
use crate::model::property::Optimum;
use crate::model::sparse::ChoiceId;

/// Dividing by less could magnify an underflow past what [`Bounds::widened`] allows for.
pub(super) const LEAST_WEIGHT: f64 = 1e-30;

pub(super) struct Iteration<'a> {
    system: &'a System<'a, Bounds>,
    /// The bounds of the rows, followed by the known values.
    pub(super) values: Vec<Bounds>,
    /// Per row, the choice that last raised its lower bound, or for a minimum lowered its upper one.
    /// Together they attain all of those.
    pub(super) choices: Vec<u32>,
    /// While the upper bounds are only a guess, what each step adds to it.
    bonus: Option<f64>,
    /// Whether rounding keeps the bounds from coming any closer.
    pub(super) is_stalled: bool,
    /// A guess at the sweeps that are still needed, from the progress of the last.
    pub(super) outlook: u64,
    /// The sweeps so far.
    pub(super) sweeps: u64,
}

impl<'a> Iteration<'a> {
    pub(super) fn new(system: &'a System<Bounds>) -> Iteration<'a> {
        let mut values = Vec::with_capacity(system.rows + system.known.len());
        let amounts = system.earnings.iter().map(|&it| system.amounts.nearest(it));
        let bonus = amounts.reduce(greater);
        let mut start = range(system);
        if bonus.is_some() {
            start.upper = system.known.iter().map(|it| it.upper).fold(0.0, greater);
        }
        values.resize(system.rows, start);
        values.extend_from_slice(&system.known);
        Iteration {
            system,
            values,
            choices: vec![0; system.rows],
            // It must outweigh the rounding of the known values.
            bonus: bonus.map(|it| greater(it, start.upper * 1e-3)),
            is_stalled: false,
            outlook: 0,
            sweeps: 0,
        }
    }

    /// Tells whether the bounds came as close as they must.
    pub(super) fn run(
        &mut self,
        sweeps: u64,
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<bool> {
        for _ in 0..sweeps {
            meter.spend(self.system.graph.transitions())?;
            self.sweeps += 1;
            if let Some(bonus) = self.bonus {
                self.guess(bonus);
                if self.is_stalled {
                    break;
                }
                continue;
            }
            let Sweep {
                widest,
                before,
                after,
                has_changed,
            } = match self.system.optimum {
                Optimum::Max => self.sweep::<true>(tolerance),
                Optimum::Min => self.sweep::<false>(tolerance),
            };
            let mut excess = widest / tolerance.absolute;
            if excess <= 1.0 {
                if !tolerance.insists || self.is_relatively_close(tolerance) {
                    return Ok(true);
                }
                excess = self.relative_width() / tolerance.relative;
            }
            let halvings = f64::from((excess as u64).max(1).ilog2());
            self.outlook = (halvings * std::f64::consts::LN_2 * before / (before - after)) as u64;
            if !has_changed {
                self.is_stalled = true;
                break;
            }
        }
        Ok(false)
    }

    pub(super) fn is_relatively_close(&self, tolerance: Tolerance) -> bool {
        self.relative_width() <= tolerance.relative
    }

    /// The greatest relative width among the rows whose values are used.
    fn relative_width(&self) -> f64 {
        let entries = self
            .system
            .entries
            .iter()
            .map(|&row| self.values[row as usize]);
        entries.map(Bounds::relative_width).fold(0.0, greater)
    }

    /// One sweep while the upper bounds are a guess, and its test if it has hardly risen.
    fn guess(&mut self, bonus: f64) {
        let (system, mut rise, mut highest) = (self.system, 0.0, 0.0);
        for row in 0..system.rows {
            let (old, mut new) = (self.values[row], self.step(row));
            (new.lower, new.upper) = (greater(new.lower, old.lower), new.upper + bonus);
            (rise, highest) = (
                greater(rise, new.upper - old.upper),
                greater(highest, new.upper),
            );
            self.values[row] = new;
        }
        (self.outlook, self.is_stalled) = (u64::MAX, highest.is_infinite());
        let is_bound = |it: &mut Self, row| it.step(row).upper <= it.values[row].upper;
        if !self.is_stalled && rise < 0.9 * bonus && (0..system.rows).all(|it| is_bound(self, it)) {
            self.bonus = None;
        }
    }

    /// The optimum of the choices of `row`. It also notes a choice that attains the near bound.
    fn step(&mut self, row: usize) -> Bounds {
        let system = self.system;
        let mut best = match system.optimum {
            Optimum::Max => Bounds {
                upper: 0.0,
                ..self.values[row]
            },
            Optimum::Min => Bounds {
                lower: f64::MAX,
                upper: f64::INFINITY,
            },
        };
        for (choice, number) in system.graph.choices_of(row as u32).zip(0..) {
            if best.improve(mean(system, choice, &self.values), system.optimum) {
                self.choices[row] = number;
            }
        }
        best
    }

    fn sweep<const IS_MAX: bool>(&mut self, tolerance: Tolerance) -> Sweep {
        let (system, mut sweep) = (self.system, Sweep::default());
        for row in 0..system.rows {
            let (old, mut best) = (self.values[row], self.choices[row]);
            let (mut lower, mut upper) = if IS_MAX {
                (old.lower, 0.0)
            } else {
                (f64::MAX, old.upper)
            };
            for (choice, number) in system.graph.choices_of(row as u32).zip(0..) {
                let value = mean(system, choice, &self.values);
                if IS_MAX {
                    best = if value.lower > lower { number } else { best };
                    (lower, upper) = (greater(value.lower, lower), greater(value.upper, upper));
                } else {
                    best = if value.upper < upper { number } else { best };
                    (lower, upper) = (lesser(value.lower, lower), lesser(value.upper, upper));
                }
            }
            let new = Bounds {
                lower: greater(lower, old.lower),
                upper: lesser(upper, old.upper),
            };
            (self.values[row], self.choices[row]) = (new, best);
            sweep.has_changed |= new != old;
            sweep.widest = greater(sweep.widest, tolerance.width(new));
            sweep.before += old.width();
            sweep.after += new.width();
        }
        sweep
    }
}

/// What one pass over the rows did to the widths of their bounds.
#[derive(Default)]
struct Sweep {
    widest: f64,
    /// The sum of all widths before the sweep, and after it.
    before: f64,
    after: f64,
    has_changed: bool,
}

/// Bounds on the value of every row, under any proper choices.
pub(super) fn range(system: &System<Bounds>) -> Bounds {
    let known = system.known.iter();
    Bounds {
        lower: known.clone().map(|it| it.lower).fold(f64::MAX, lesser),
        upper: match system.earnings.is_empty() {
            true => known.map(|it| it.upper).fold(0.0, greater),
            false => f64::INFINITY,
        },
    }
}

/// Whether no choice beats the upper bound of its row, or for a minimum the lower one. That proves
/// all of those bounds, since the system has just one fixed point.
pub(super) fn is_bound(system: &System<Bounds>, rows: &[Bounds]) -> bool {
    let (values, most) = ([rows, &system.known].concat(), range(system).upper);
    (0..).zip(rows).all(|(row, bound)| {
        let mut means = system
            .graph
            .choices_of(row)
            .map(|it| mean(system, it, &values));
        means.all(|mean| match system.optimum {
            Optimum::Max => lesser(mean.upper, most) <= bound.upper,
            Optimum::Min => mean.lower >= bound.lower,
        })
    })
}

#[inline(always)]
fn mean(system: &System<Bounds>, choice: ChoiceId, values: &[Bounds]) -> Bounds {
    let entries = system.graph.transitions_of(choice);
    let columns = &system.graph.targets[entries.clone()];
    let earned = match (system.earning(choice), columns) {
        (None, &[column]) => return values[column as usize],
        (None, _) => 0.0,
        (Some(amount), _) => system.amounts.nearest(amount),
    };
    let (mut sum, mut total) = (
        Bounds {
            lower: earned,
            upper: earned,
        },
        0.0,
    );
    for (&column, &weight) in columns.iter().zip(&system.graph.weights[entries]) {
        let (weight, value) = (system.weights.nearest(weight), values[column as usize]);
        sum.lower += weight * value.lower;
        sum.upper += weight * value.upper;
        total += weight;
    }
    if total < LEAST_WEIGHT {
        return Bounds::UNBOUNDED;
    }
    Bounds {
        lower: sum.lower / total,
        upper: sum.upper / total,
    }
    .widened(2 * columns.len() + 3)
}
