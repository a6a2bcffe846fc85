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
use super::leap::leap;
use super::{Bounds, System, Tolerance};
use crate::base::budget::{Limited, Meter};
use crate::base::parallel;
use crate::model::property::Optimum;
use crate::model::sparse::ChoiceId;

/// Dividing by less could magnify an underflow past what [`Bounds::widened`] allows for.
pub(super) const LEAST_WEIGHT: f64 = 1e-30;

/// The least rows of a part of a sweep, and the most parts.
const LEAST_PART: usize = 1 << 15;
const MOST_PARTS: usize = 8;
/// After which sweeps parts are tried.
const FIRST_TRIAL: u64 = 4;
const TRIAL_EVERY: u64 = 32;
/// From this many sweeps on, a chain is swept whole and extrapolated now and then.
const FIRST_LEAP: u64 = 64;
const LEAP_EVERY: u64 = 24;
/// The steps of work between two reports of the bounds.
const REPORT_EVERY: u64 = 1 << 22;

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
    /// While sweeps are cut into parts, the progress of the last that was not.
    progress: Option<f64>,
    /// The values from before a sweep in parts.
    earlier: Vec<Bounds>,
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
            progress: None,
            earlier: Vec::new(),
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
            let before = meter.steps();
            meter.spend(self.system.graph.transitions())?;
            if before / REPORT_EVERY != meter.steps() / REPORT_EVERY {
                self.report(meter);
            }
            self.sweeps += 1;
            if self.is_leaping() && self.sweeps.is_multiple_of(LEAP_EVERY) {
                meter.spend(3 * self.system.graph.transitions())?;
                self.leap();
            }
            if let Some(bonus) = self.bonus {
                match self.system.optimum {
                    Optimum::Max => self.guess::<true>(bonus),
                    Optimum::Min => self.guess::<false>(bonus),
                }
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
                Optimum::Max => self.sweep::<true>(tolerance, meter.threads()),
                Optimum::Min => self.sweep::<false>(tolerance, meter.threads()),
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

    fn report(&self, meter: &Meter) {
        if let (Some(observer), Some(&row)) =
            (&meter.budget().hooks.bounds, self.system.entries.first())
        {
            let Bounds { lower, upper } = self.values[row as usize];
            observer(
                lower,
                if self.bonus.is_some() {
                    f64::INFINITY
                } else {
                    upper
                },
            );
        }
    }

    fn is_leaping(&self) -> bool {
        self.sweeps >= FIRST_LEAP && self.system.is_chain()
    }

    fn leap(&mut self) {
        let system = self.system;
        let step = |row: usize, values: &[Bounds]| {
            mean(system, system.graph.first_choice(row as u32), |it| {
                values[it]
            })
        };
        if self.bonus.is_none() {
            leap(&mut self.values, system.rows, step);
            return;
        }
        // The upper bounds are still a guess, which goes on rising unless the leap finds true ones.
        self.earlier.clone_from(&self.values);
        (self.values[..system.rows].iter_mut()).for_each(|it| it.upper = f64::MAX);
        if leap(&mut self.values, system.rows, step) {
            self.bonus = None;
        } else {
            (self.values.iter_mut().zip(&self.earlier)).for_each(|(own, it)| own.upper = it.upper);
        }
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
    fn guess<const IS_MAX: bool>(&mut self, bonus: f64) {
        let (system, mut rise, mut highest) = (self.system, 0.0, 0.0);
        for row in 0..system.rows {
            let (old, mut new) = (self.values[row], self.step::<IS_MAX>(row));
            (new.lower, new.upper) = (greater(new.lower, old.lower), new.upper + bonus);
            (rise, highest) = (
                greater(rise, new.upper - old.upper),
                greater(highest, new.upper),
            );
            self.values[row] = new;
        }
        (self.outlook, self.is_stalled) = (u64::MAX, highest.is_infinite());
        let is_bound = |it: &mut Self, row| it.step::<IS_MAX>(row).upper <= it.values[row].upper;
        if !self.is_stalled && rise < 0.9 * bonus && (0..system.rows).all(|it| is_bound(self, it)) {
            self.bonus = None;
        }
    }

    /// The optimum of the choices of `row`. It also notes a choice that attains the near bound.
    #[inline(always)]
    fn step<const IS_MAX: bool>(&mut self, row: usize) -> Bounds {
        let old = Bounds {
            upper: f64::INFINITY,
            ..self.values[row]
        };
        optimum::<IS_MAX>(self.system, row, old, &mut self.choices[row], |it| {
            self.values[it]
        })
    }

    /// A large system is cut into parts, which see each other's values from before the sweep. That is
    /// given up for a while where it costs much progress. The threads have no say in either.
    fn sweep<const IS_MAX: bool>(&mut self, tolerance: Tolerance, threads: usize) -> Sweep {
        let (system, rows) = (self.system, self.system.rows);
        let is_whole = self.sweeps % TRIAL_EVERY == FIRST_TRIAL || self.progress.is_none();
        if is_whole || self.is_leaping() {
            let sweep = sweep::<IS_MAX>(
                system,
                0,
                (&mut self.values, &mut self.choices),
                |own, it| own[it],
                tolerance,
            );
            if rows >= 2 * LEAST_PART && self.sweeps % TRIAL_EVERY == FIRST_TRIAL {
                self.progress = Some(sweep.progress());
            }
            return sweep;
        }
        self.earlier.clone_from(&self.values);
        let (size, earlier) = (
            rows.div_ceil((rows / LEAST_PART).min(MOST_PARTS)),
            &self.earlier,
        );
        let parts = self.values[..rows]
            .chunks_mut(size)
            .zip(self.choices.chunks_mut(size));
        let sweeps = parallel::map(threads, parts.enumerate(), |(number, part)| {
            let first = number * size;
            let value = |own: &[Bounds], it: usize| {
                *own.get(it.wrapping_sub(first)).unwrap_or(&earlier[it])
            };
            sweep::<IS_MAX>(system, first, part, value, tolerance)
        });
        let whole = sweeps.into_iter().fold(Sweep::default(), |a, b| Sweep {
            widest: greater(a.widest, b.widest),
            before: a.before + b.before,
            after: a.after + b.after,
            has_changed: a.has_changed || b.has_changed,
        });
        self.progress.take_if(|it| whole.progress() < 0.8 * *it);
        whole
    }
}

/// Improves the bounds of the rows from `first` on that have these `choices`. `value` finds that of a
/// column, given `values`.
#[inline(always)]
fn sweep<const IS_MAX: bool>(
    system: &System<Bounds>,
    first: usize,
    (values, choices): (&mut [Bounds], &mut [u32]),
    value: impl Fn(&[Bounds], usize) -> Bounds,
    tolerance: Tolerance,
) -> Sweep {
    let mut sweep = Sweep::default();
    for (at, choice) in choices.iter_mut().enumerate() {
        let old = values[at];
        let best = optimum::<IS_MAX>(system, first + at, old, choice, |it| value(values, it));
        let new = Bounds {
            lower: greater(best.lower, old.lower),
            upper: lesser(best.upper, old.upper),
        };
        values[at] = new;
        sweep.has_changed |= new != old;
        sweep.widest = greater(sweep.widest, tolerance.width(new));
        sweep.before += old.width();
        sweep.after += new.width();
    }
    sweep
}

/// The optimum of the choices of `row`, with a near bound that is no worse than that of `old`. If a
/// choice improves on that, it becomes the one that is `taken`.
#[inline(always)]
fn optimum<const IS_MAX: bool>(
    system: &System<Bounds>,
    row: usize,
    old: Bounds,
    taken: &mut u32,
    value: impl Fn(usize) -> Bounds,
) -> Bounds {
    let (mut lower, mut upper) = if IS_MAX {
        (old.lower, 0.0)
    } else {
        (f64::MAX, old.upper)
    };
    let mut best = *taken;
    for (choice, number) in system.graph.choices_of(row as u32).zip(0..) {
        let value = mean(system, choice, &value);
        if IS_MAX {
            best = if value.lower > lower { number } else { best };
            (lower, upper) = (greater(value.lower, lower), greater(value.upper, upper));
        } else {
            best = if value.upper < upper { number } else { best };
            (lower, upper) = (lesser(value.lower, lower), lesser(value.upper, upper));
        }
    }
    *taken = best;
    Bounds { lower, upper }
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

impl Sweep {
    fn progress(&self) -> f64 {
        1.0 - self.after / self.before
    }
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
            .map(|it| mean(system, it, |it| values[it]));
        means.all(|mean| match system.optimum {
            Optimum::Max => lesser(mean.upper, most) <= bound.upper,
            Optimum::Min => mean.lower >= bound.lower,
        })
    })
}

#[inline(always)]
fn mean(system: &System<Bounds>, choice: ChoiceId, value: impl Fn(usize) -> Bounds) -> Bounds {
    let entries = system.graph.transitions_of(choice);
    let columns = &system.graph.targets[entries.clone()];
    let earned = match (system.earning(choice), columns) {
        (None, &[column]) => return value(column as usize),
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
        let (weight, value) = (system.weights.nearest(weight), value(column as usize));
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
