//! The best mixture of schedulers within the bounds, by column generation (Dantzig and Wolfe 1960).
//!
//! A linear program mixes the points found so far. Its dual gives a price for each bound, and the oracle
//! finds the best point at those prices. That point improves the mixture, or else proves it optimal. With
//! any prices, the least weighted sum less the price of the bounds is a lower bound.

use std::marker::PhantomData;

use super::losses::{Losses, Objective};
use super::oracle::{Answer, Oracle, Plan};
use crate::base::budget::{Limited, Meter};
use crate::base::number::{Rational, exactly, nearest};
use crate::solve::numeric::Solve;
use crate::solve::simplex::{Optimal, maximise};

/// Per point its probability. The list may end early.
pub(super) type Mixture = Vec<Rational>;

pub(super) struct Search<'a, V> {
    oracle: &'a Oracle<'a>,
    /// The positions of the losses that have a bound, each with that and whether it is strict.
    bounds: Vec<(usize, Rational, bool)>,
    losses: usize,
    /// Each plan with upper bounds on its losses.
    points: Vec<(Plan, Vec<Rational>)>,
    numbers: PhantomData<V>,
}

/// Bounds on a least weighted sum, and a mixture that attains the upper one.
pub(super) struct Least {
    pub(super) lower: Rational,
    pub(super) upper: Rational,
    pub(super) mixture: Mixture,
}

impl<'a, V: Solve> Search<'a, V> {
    pub(super) fn new(oracle: &'a Oracle<'a>, losses: &Losses, objectives: &[Objective]) -> Self {
        let bound = |(position, it): (usize, &Objective)| {
            let (value, is_strict) = it.bound.as_ref()?;
            Some((position, losses.loss(position, value), *is_strict))
        };
        Search {
            oracle,
            bounds: objectives.iter().enumerate().filter_map(bound).collect(),
            losses: objectives.len(),
            points: Vec::new(),
            numbers: PhantomData,
        }
    }

    /// Weights for all losses, of which those that are not given are zero.
    pub(super) fn direction(&self, given: &[(usize, Rational)]) -> Vec<Rational> {
        let mut weights = vec![Rational::ZERO; self.losses];
        given
            .iter()
            .for_each(|(position, weight)| weights[*position] = weight.clone());
        weights
    }

    /// A mixture that meets all bounds, if there is one. The outer `None` means that floats cannot tell.
    pub(super) fn witness(&mut self, meter: &mut Meter) -> Limited<Option<Option<Mixture>>> {
        match self
            .oracle
            .ask::<V>(&vec![Rational::ONE; self.losses], meter)?
        {
            Answer::Point(_, plan, losses) => self.points.push((plan, losses)),
            Answer::Infinite => return Ok(Some(None)),
            Answer::Unknown => return Ok(None),
        }
        let nothing = self.direction(&[]);
        // The least amount by which any bound is exceeded has to be zero.
        let excess = self.generate(
            &nothing,
            true,
            &|lower, upper| upper.is_zero() || *lower > Rational::ZERO,
            meter,
        )?;
        match excess {
            Some(it) if it.upper.is_zero() => {}
            Some(it) if it.lower > Rational::ZERO => return Ok(Some(None)),
            _ => return Ok(None),
        }
        // If each strict bound can hold beside the others, a mean of such mixtures meets all.
        let mut mixtures = Vec::new();
        for (position, bound, _) in self.bounds.clone().into_iter().filter(|it| it.2) {
            let is_clear = |lower: &Rational, upper: &Rational| *upper < bound || *lower >= bound;
            match self.minimise(
                &self.direction(&[(position, Rational::ONE)]),
                &is_clear,
                meter,
            )? {
                Some(it) if it.upper < bound => mixtures.push(it.mixture),
                Some(it) if it.lower >= bound => return Ok(Some(None)),
                _ => return Ok(None),
            }
        }
        if mixtures.is_empty() {
            return Ok(self
                .minimise(&nothing, &|_, _| true, meter)?
                .map(|it| Some(it.mixture)));
        }
        let share = |count: usize| Rational::ONE / Rational::from(count + 1);
        let mean = (mixtures.iter().enumerate()).fold(Vec::new(), |mean, (count, it)| {
            blend(&mean, it, &share(count))
        });
        Ok(Some(Some(mean)))
    }

    /// The least sum of the losses with the weights `direction`, among the mixtures within the bounds,
    /// of which one must be known. It stops once `is_enough` holds of its two ends, or they cannot get closer.
    pub(super) fn minimise(
        &mut self,
        direction: &[Rational],
        is_enough: &dyn Fn(&Rational, &Rational) -> bool,
        meter: &mut Meter,
    ) -> Limited<Option<Least>> {
        self.generate(direction, false, is_enough, meter)
    }

    /// If `is_elastic`, the bounds may be exceeded, and the greatest excess is added to the sum.
    fn generate(
        &mut self,
        direction: &[Rational],
        is_elastic: bool,
        is_enough: &dyn Fn(&Rational, &Rational) -> bool,
        meter: &mut Meter,
    ) -> Limited<Option<Least>> {
        let mut lower = Rational::ZERO;
        loop {
            let Some(master) = self.master(direction, is_elastic, meter)? else {
                return Ok(None);
            };
            let (level, prices) = (&master.variables[0], &master.variables[1..]);
            let mut is_stalled = lower >= master.value || is_enough(&lower, &master.value);
            if !is_stalled {
                let (weights, _) = self.priced(direction, prices.iter().cloned());
                let short = prices.iter().map(|it| {
                    if V::IS_EXACT {
                        it.clone()
                    } else {
                        exactly(nearest(it))
                    }
                });
                let (asked, price) = self.priced(direction, short);
                let Answer::Point(least, plan, losses) = self.oracle.ask::<V>(&asked, meter)?
                else {
                    return Ok(None);
                };
                lower = lower.max(least - price);
                is_stalled = dot(&weights, &losses) >= *level;
                self.points.extend((!is_stalled).then_some((plan, losses)));
            }
            if is_stalled {
                let shares = &master.prices[..master.prices.len() - usize::from(is_elastic)];
                let total = shares.iter().fold(Rational::ZERO, |sum, it| sum + it);
                return Ok(Some(Least {
                    lower,
                    mixture: shares.iter().map(|it| it / &total).collect(),
                    upper: master.value,
                }));
            }
        }
    }

    /// The dual of the program that mixes the points. Its variables are the least priced sum of any
    /// point, and then the prices. Its own prices are the probabilities of the points.
    fn master(
        &self,
        direction: &[Rational],
        is_elastic: bool,
        meter: &mut Meter,
    ) -> Limited<Option<Optimal>> {
        let objective = [Rational::ONE]
            .into_iter()
            .chain(self.bounds.iter().map(|it| -&it.1));
        let row = |(_, losses): &(Plan, Vec<Rational>)| {
            let own = self.bounds.iter().map(|it| -&losses[it.0]);
            Vec::from_iter(
                [Rational::ONE]
                    .into_iter()
                    .chain(own)
                    .chain([dot(direction, losses)]),
            )
        };
        let mut rows = Vec::from_iter(self.points.iter().map(row));
        if is_elastic {
            rows.push(
                (0..self.bounds.len() + 2)
                    .map(|it| u8::from(it > 0).into())
                    .collect(),
            );
        }
        maximise(&Vec::from_iter(objective), rows, meter)
    }

    /// The weights of the losses at these `prices`, and what the bounds themselves cost.
    fn priced(
        &self,
        direction: &[Rational],
        prices: impl Iterator<Item = Rational>,
    ) -> (Vec<Rational>, Rational) {
        let (mut weights, mut total) = (direction.to_vec(), Rational::ZERO);
        for ((position, bound, _), price) in self.bounds.iter().zip(prices) {
            total += &price * bound;
            weights[*position] += price;
        }
        (weights, total)
    }

    /// An upper bound on the loss at `position` of `mixture`.
    pub(super) fn loss(&self, mixture: &Mixture, position: usize) -> Rational {
        let terms = mixture
            .iter()
            .zip(&self.points)
            .map(|(share, it)| share * &it.1[position]);
        terms.fold(Rational::ZERO, |sum, it| sum + it)
    }

    /// `mixture`, with a small `share` of `witness` if it lies on a strict bound.
    pub(super) fn made_strict(
        &self,
        mixture: Mixture,
        witness: &Mixture,
        share: &Rational,
    ) -> Mixture {
        match self
            .bounds
            .iter()
            .any(|it| it.2 && self.loss(&mixture, it.0) >= it.1)
        {
            true => blend(&mixture, witness, share),
            false => mixture,
        }
    }

    pub(super) fn plans(&self, mixture: &Mixture) -> Vec<(&Plan, Rational)> {
        let all = self
            .points
            .iter()
            .zip(mixture)
            .filter(|(_, share)| !share.is_zero());
        all.map(|((plan, _), share)| (plan, share.clone()))
            .collect()
    }
}

pub(super) fn dot(weights: &[Rational], values: &[Rational]) -> Rational {
    (weights.iter().zip(values)).fold(Rational::ZERO, |sum, (weight, value)| sum + weight * value)
}

/// `first`, with this `share` of it replaced by `second`.
fn blend(first: &Mixture, second: &Mixture, share: &Rational) -> Mixture {
    let of = |all: &Mixture, at: usize| all.get(at).cloned().unwrap_or_default();
    let mixed = |at| of(first, at) * (Rational::ONE - share) + of(second, at) * share;
    (0..first.len().max(second.len())).map(mixed).collect()
}
