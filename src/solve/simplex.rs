//! The simplex method over fractions, with the rule of Bland (1977), for programs with few variables.

use crate::base::budget::{Limited, Meter};
use crate::base::number::Rational;
use crate::solve::numeric::Value;

pub(super) struct Optimal {
    pub(super) value: Rational,
    pub(super) variables: Vec<Rational>,
    /// Per row, its value in the dual program.
    pub(super) prices: Vec<Rational>,
}

/// Maximises `objective` over variables that are not negative. Each of `rows` has a coefficient for each
/// variable, and then a bound that is not negative. None if there is no maximum.
pub(super) fn maximise(
    objective: &[Rational],
    mut rows: Vec<Vec<Rational>>,
    meter: &mut Meter,
) -> Limited<Option<Optimal>> {
    let (width, height) = (objective.len(), rows.len());
    rows.push(
        objective
            .iter()
            .map(|it| -it)
            .chain([Rational::ZERO])
            .collect(),
    );
    // The variable of each column and of each row. The slack of a row is numbered after the others.
    let (mut free, mut basic) = (
        Vec::from_iter(0..width),
        Vec::from_iter(width..width + height),
    );
    let improving = |last: &[Rational], free: &[usize]| {
        (0..width)
            .filter(|&it| last[it] < Rational::ZERO)
            .min_by_key(|&it| free[it])
    };
    while let Some(column) = improving(&rows[height], &free) {
        let binding = (0..height).filter(|&it| rows[it][column] > Rational::ZERO);
        let Some(row) = binding.min_by_key(|&it| (&rows[it][width] / &rows[it][column], basic[it]))
        else {
            return Ok(None);
        };
        let mut pivot = std::mem::take(&mut rows[row]);
        let divisor = std::mem::replace(&mut pivot[column], Rational::ONE);
        pivot.iter_mut().for_each(|it| *it /= &divisor);
        for other in rows.iter_mut().filter(|it| !it.is_empty()) {
            let factor = std::mem::take(&mut other[column]);
            meter.spend(width * factor.cost())?;
            other
                .iter_mut()
                .zip(&pivot)
                .for_each(|(own, it)| *own -= &factor * it);
        }
        rows[row] = pivot;
        std::mem::swap(&mut free[column], &mut basic[row]);
    }
    let variable = |it| {
        basic
            .iter()
            .position(|&own| own == it)
            .map(|row| rows[row][width].clone())
    };
    let price = |it| {
        free.iter()
            .position(|&own| own == it)
            .map(|column| rows[height][column].clone())
    };
    Ok(Some(Optimal {
        value: rows[height][width].clone(),
        variables: (0..width)
            .map(|it| variable(it).unwrap_or_default())
            .collect(),
        prices: (width..width + height)
            .map(|it| price(it).unwrap_or_default())
            .collect(),
    }))
}
