//! Extrapolates the iteration of a chain that is slow to leave its rows but quick to mix among them.
//!
//! Each sweep then raises all values by nearly the same share of the last rise, and what is still to come
//! is a geometric series. The least and the greatest share give two guesses, much as in the sound value
//! iteration of Quatmann and Katoen (CAV 2018). A sweep is monotone and has one fixed point. So a guess
//! that it lowers nowhere is a lower bound, and one that it raises nowhere is an upper bound.

use super::bounds::{Bounds, greater, lesser};

/// The share of a value by which rounding may distort its rise.
const NOISE: f64 = 256.0 * f64::EPSILON;

/// Narrows the bounds of the first `rows` of `values`, and tells whether it has proved upper ones. It
/// relies only on the lower ones. `step` gives the bounds of a row from those of its successors.
pub(super) fn leap(
    values: &mut [Bounds],
    rows: usize,
    step: impl Fn(usize, &[Bounds]) -> Bounds,
) -> bool {
    let (mut rises, mut least, mut most, mut noise) = (vec![0.0; rows], 1.0, 0.0, 0.0);
    for is_second in [false, true] {
        for row in 0..rows {
            let (old, earlier) = (values[row].lower, rises[row]);
            values[row].lower = greater(step(row, values).lower, old);
            rises[row] = values[row].lower - old;
            if is_second && earlier + rises[row] > 0.0 {
                let share = rises[row] / earlier;
                (least, most) = (lesser(least, share), greater(most, share));
                noise = greater(noise, NOISE * old / earlier);
            }
        }
    }
    let margin = (most - least) / 8.0 + noise;
    if least > most || most + margin >= 1.0 {
        return false;
    }
    let [near, far] = [greater(least - margin, 0.0), most + margin].map(|it| it / (1.0 - it));
    let inherited = values[rows..]
        .iter()
        .map(|it| it.width())
        .fold(0.0, greater);
    let mut guesses = values.to_vec();
    for (guess, rise) in guesses.iter_mut().zip(rises) {
        guess.upper = guess.lower + far * rise + inherited;
        guess.lower += near * rise;
    }
    let (mut is_lower, mut is_upper) = (true, true);
    for row in 0..rows {
        let new = step(row, &guesses);
        is_lower &= new.lower >= guesses[row].lower;
        is_upper &= new.upper <= guesses[row].upper;
        guesses[row] = new;
    }
    for (own, guess) in values.iter_mut().zip(guesses).take(rows) {
        if is_lower {
            own.lower = greater(own.lower, guess.lower);
        }
        if is_upper {
            own.upper = lesser(own.upper, guess.upper);
        }
    }
    is_upper
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The solution is drawn first, and each row then earns what makes it one.
    #[test]
    fn leaps_enclose_the_solution_long_before_sweeps_would() {
        let (random, mut narrow) = (&mut fastrand::Rng::with_seed(1), 0);
        for _ in 0..100 {
            let (rows, stay) = (random.usize(3..30), 0.5 - 1.0 / 2048.0);
            let solution = Vec::from_iter((0..rows).map(|_| f64::from(random.u32(8192..8196))));
            let jumps = Vec::from_iter((0..rows).map(|it| [(it + 1) % rows, random.usize(..rows)]));
            let step = |row: usize, values: &[Bounds]| {
                let [a, b] = jumps[row];
                let earned = solution[row] - stay * (solution[a] + solution[b]);
                let lower = earned + stay * (values[a].lower + values[b].lower);
                let upper = earned + stay * (values[a].upper + values[b].upper);
                Bounds { lower, upper }.widened(3)
            };
            let mut values = vec![Bounds::UNBOUNDED; rows];
            for sweep in 1..=300 {
                (0..rows).for_each(|it| values[it].lower = step(it, &values).lower);
                if sweep % 20 == 0 {
                    leap(&mut values, rows, step);
                }
                let holds = |(own, value): (&Bounds, &f64)| (own.lower..=own.upper).contains(value);
                assert!(values.iter().zip(&solution).all(holds));
            }
            narrow += u32::from(values[0].width() < 0.01);
        }
        // A few of the chains have a period, and so never mix.
        assert!(narrow >= 90, "{narrow}");
    }
}
