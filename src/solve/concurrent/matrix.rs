//! Matrix games by the simplex method (von Neumann 1928; Dantzig 1951), in floats and in fractions.
//!
//! With all entries made positive, the columns' strategy is in proportion to the greatest `y` for which no row
//! of `A y` exceeds 1, and the rows' strategy to the prices of that program.

use crate::base::budget::{Limit, Limited, Meter};
use crate::base::number::Rational;
use crate::solve::simplex::maximise;

/// Among entries from 1 to 2, a smaller number is taken for what rounding has left of 0.
const NOISE: f64 = 1e-14;

/// Its results are only guesses, which the caller has to check. It keeps its buffers between games.
#[derive(Default)]
pub(super) struct Guesser {
    /// The strategies of the rows and of the columns in the last game.
    pub(super) mixes: [Vec<f64>; 2],
    tableau: Vec<f64>,
    /// The variable of each column and then of each row of the tableau.
    variables: Vec<usize>,
}

impl Guesser {
    /// `entries` are finite, and row by row.
    pub(super) fn solve(&mut self, entries: &[f64], width: usize) {
        let height = entries.len() / width;
        let lows = entries
            .chunks(width)
            .map(|row| row.iter().copied().fold(f64::INFINITY, f64::min));
        let highs = (0..width).map(|column| {
            entries[column..]
                .iter()
                .step_by(width)
                .copied()
                .fold(0.0, f64::max)
        });
        let order = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
        let pure = [
            lows.enumerate().max_by(order),
            highs.enumerate().min_by(order),
        ]
        .map(Option::unwrap_or_default);
        for (mix, count) in self.mixes.iter_mut().zip([height, width]) {
            mix.clear();
            mix.resize(count, 0.0);
        }
        if pure[0].1 < pure[1].1 {
            self.pivot(entries, width, height);
        }
        for (mix, (best, _)) in self.mixes.iter_mut().zip(pure) {
            match mix.iter().sum::<f64>() {
                sum if sum.is_normal() => mix.iter_mut().for_each(|it| *it /= sum),
                _ => (0..)
                    .zip(mix)
                    .for_each(|(at, it)| *it = f64::from(at == best)),
            }
        }
    }

    fn pivot(&mut self, entries: &[f64], width: usize, height: usize) {
        let (least, most) = entries.iter().fold((f64::INFINITY, 0.0_f64), |all, &it| {
            (all.0.min(it), all.1.max(it))
        });
        let (tableau, variables, stride) = (&mut self.tableau, &mut self.variables, width + 1);
        tableau.clear();
        for row in entries.chunks(width) {
            tableau.extend(
                row.iter()
                    .map(|it| 1.0 + (it - least) / (most - least))
                    .chain([1.0]),
            );
        }
        tableau.extend(std::iter::repeat_n(-1.0, width).chain([0.0]));
        variables.clear();
        variables.extend(0..width + height);
        // Rounding could make even Bland's rule go in circles.
        for _ in 0..20 * (width + height) {
            let improving = (0..width).filter(|it| tableau[height * stride + it] < -NOISE);
            let Some(column) = improving.min_by_key(|&it| variables[it]) else {
                break;
            };
            let ratio = |row: usize| {
                tableau[row * stride + width].max(0.0) / tableau[row * stride + column]
            };
            let binding = (0..height).filter(|row| tableau[row * stride + column] > NOISE);
            let order = |&a: &usize, &b: &usize| {
                ratio(a)
                    .total_cmp(&ratio(b))
                    .then(variables[width + a].cmp(&variables[width + b]))
            };
            let Some(row) = binding.min_by(order) else {
                break;
            };
            let divisor = std::mem::replace(&mut tableau[row * stride + column], 1.0);
            tableau[row * stride..][..stride]
                .iter_mut()
                .for_each(|it| *it /= divisor);
            for other in (0..=height).filter(|&it| it != row) {
                let factor = std::mem::take(&mut tableau[other * stride + column]);
                (0..stride).for_each(|it| {
                    tableau[other * stride + it] -= factor * tableau[row * stride + it]
                });
            }
            variables.swap(column, width + row);
        }
        for (place, &variable) in variables.iter().enumerate() {
            match (place.checked_sub(width), variable.checked_sub(width)) {
                (None, Some(row)) => self.mixes[0][row] = tableau[height * stride + place].max(0.0),
                (Some(row), None) => {
                    self.mixes[1][variable] = tableau[row * stride + width].max(0.0)
                }
                _ => {}
            }
        }
    }
}

/// The value of a game with entries that are not negative, and the strategies of its rows and its columns.
pub(super) fn exact(
    entries: &[Rational],
    width: usize,
    meter: &mut Meter,
) -> Limited<(Rational, [Vec<Rational>; 2])> {
    let row = |row: &[Rational]| {
        Vec::from_iter(
            row.iter()
                .map(|it| it + Rational::ONE)
                .chain([Rational::ONE]),
        )
    };
    let optimal = maximise(
        &vec![Rational::ONE; width],
        entries.chunks(width).map(row).collect(),
        meter,
    )?
    .ok_or(Limit::Capacity)?;
    let mixes = [optimal.prices, optimal.variables]
        .map(|all| Vec::from_iter(all.iter().map(|it| it / &optimal.value)));
    Ok((Rational::ONE / optimal.value - Rational::ONE, mixes))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::budget::Budget;
    use crate::base::number::{exactly, nearest};

    /// What each side's strategy ensures. If the two agree, both are optimal by the minimax theorem.
    fn ensured(entries: &[Rational], [rows, columns]: &[Vec<Rational>; 2]) -> [Rational; 2] {
        let entry = |row: usize, column: usize| &entries[row * columns.len() + column];
        let sum = |terms: Vec<Rational>| terms.into_iter().fold(Rational::ZERO, |a, b| a + b);
        let of_column = |column| {
            sum((0..rows.len())
                .map(|row| entry(row, column) * &rows[row])
                .collect())
        };
        let of_row = |row| {
            sum((0..columns.len())
                .map(|column| entry(row, column) * &columns[column])
                .collect())
        };
        [
            (0..columns.len()).map(of_column).min().unwrap(),
            (0..rows.len()).map(of_row).max().unwrap(),
        ]
    }

    #[test]
    fn floats_come_close_to_fractions_which_prove_their_own_value() {
        let (mut rng, meter, mut guesser) = (
            fastrand::Rng::with_seed(1),
            &mut Meter::new(Budget::default()),
            Guesser::default(),
        );
        for round in 0..3000 {
            let (width, height, spread) =
                (rng.usize(1..7), rng.usize(1..7), [2, 3, 1000][round % 3]);
            let floats = Vec::from_iter((0..width * height).map(|_| f64::from(rng.u32(..spread))));
            let entries = Vec::from_iter(floats.iter().map(|&it| exactly(it)));
            let (value, mixes) = exact(&entries, width, meter).unwrap();
            assert_eq!(ensured(&entries, &mixes), [value.clone(), value.clone()]);
            guesser.solve(&floats, width);
            let guessed = guesser
                .mixes
                .each_ref()
                .map(|all| all.iter().map(|&it| exactly(it)).collect());
            for own in ensured(&entries, &guessed) {
                assert!(
                    nearest(&(own - &value)).abs() < 1e-9,
                    "{floats:?} in {width} columns"
                );
            }
        }
    }
}
