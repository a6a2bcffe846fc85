//! Probabilities and rates. They are fractions, and few are distinct, so a transition holds just the
//! number of its own.
//!
//! Many modules that step together do make many distinct weights: all products of one weight from
//! each. Such products get a run of numbers, and only their floats are computed in advance.

use std::borrow::Cow;
use std::cmp::Ordering;

use dashu_base::Abs;
use hashbrown::HashMap;

use crate::base::budget::{Limit, Limited};
use crate::base::id::{Id, id};
use crate::base::interner::Interner;
use crate::base::number::{Accuracy, Cause, Rational, Real, nearest};

id!(
    /// The number of a weight in its [`Weights`].
    pub(crate) WeightId
);

/// The weight 1.
pub(crate) const CERTAIN: WeightId = WeightId(0);

/// A weight that is negative by less than this share of the largest one beside it, or else of 1, is what
/// rounding the constants of a model to doubles has left of 0.
const ROUNDING_NOISE: f64 = 1e-14;
/// From here on, the low half of a product of two floats does not underflow.
const LEAST_PRODUCT: f64 = 1e-250;

/// A weight that is no fraction is replaced by one, and marked. Sums, products and quotients of
/// weights keep the worse mark; nothing is subtracted, so their relative errors only add up.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Weight {
    pub(crate) value: Rational,
    pub(crate) accuracy: Accuracy,
}

impl From<Rational> for Weight {
    fn from(value: Rational) -> Weight {
        let accuracy = Accuracy::Exact;
        Weight { value, accuracy }
    }
}

impl Weight {
    /// The weight for `number`, which is one of `all` those of a command. None if it is negative.
    pub(crate) fn new(number: &Real, all: &[Real]) -> Result<Option<Weight>, Cause> {
        number.check_finite()?;
        Ok(match number.sign()? {
            Ordering::Greater => {
                let (value, accuracy) = number.as_fraction()?;
                Some(Weight { value, accuracy })
            }
            Ordering::Equal => Some(Weight::default()),
            Ordering::Less => {
                let largest = all.iter().map(|it| it.floats()[0]).fold(0.0, f64::max);
                let largest = if largest > 0.0 { largest } else { 1.0 };
                (-number.floats()[0] <= ROUNDING_NOISE * largest).then(Weight::default)
            }
        })
    }
}

/// Lists of weights. The products take one from each list, and the first list varies fastest.
pub(super) type Factors = Vec<Vec<WeightId>>;

#[derive(Clone, Debug)]
enum Run {
    /// Consecutive `fractions`, from the one at this position on.
    Fractions(u32),
    Products(Factors),
}

#[derive(Clone, Debug)]
pub(crate) struct Weights {
    /// The float of each weight.
    nearest: Vec<f64>,
    /// The numbers of weights are given out in runs. Each run comes with its first number.
    runs: Vec<(WeightId, Run)>,
    fractions: Interner<Weight>,
    /// The number of each of the `fractions` as a weight.
    fraction_ids: Vec<WeightId>,
    first_products: HashMap<Factors, WeightId>,
    are_exact: bool,
}

impl Default for Weights {
    fn default() -> Weights {
        let mut weights = Weights {
            nearest: Vec::new(),
            runs: Vec::new(),
            fractions: Interner::default(),
            fraction_ids: Vec::new(),
            first_products: HashMap::new(),
            are_exact: true,
        };
        weights.intern(Rational::ONE);
        weights
    }
}

impl Weights {
    pub(crate) fn intern(&mut self, weight: impl Into<Weight>) -> WeightId {
        let index = self.fractions.intern(weight.into());
        if index as usize == self.fraction_ids.len() {
            let (id, weight) = (WeightId::new(self.nearest.len()), &self.fractions[index]);
            if !matches!(self.runs.last(), Some((_, Run::Fractions(_)))) {
                self.runs.push((id, Run::Fractions(index)));
            }
            self.fraction_ids.push(id);
            self.nearest.push(nearest(&weight.value));
            self.are_exact &= weight.accuracy == Accuracy::Exact;
        }
        self.fraction_ids[index as usize]
    }

    /// The first of the consecutive numbers of all products. The factors must have been interned.
    pub(super) fn products(&mut self, factors: Factors) -> Limited<WeightId> {
        if let Some(&first) = self.first_products.get(&factors) {
            return Ok(first);
        }
        // Each number is the sum of two floats, so that the products keep about 100 bits.
        let (mut products, mut is_in_range) = (vec![(1.0_f64, 0.0)], true);
        for list in &factors {
            let count = products.len();
            for &id in list {
                let high = self.nearest(id);
                let low = nearest(&(&*self.exact(id) - crate::base::number::exactly(high)));
                products.extend_from_within(..count);
                for (own_high, own_low) in products.iter_mut().rev().take(count) {
                    let product = *own_high * high;
                    *own_low = own_high.mul_add(high, -product) + *own_high * low + *own_low * high;
                    *own_high = product;
                    is_in_range &=
                        high >= LEAST_PRODUCT && (LEAST_PRODUCT..f64::MAX).contains(&product);
                }
            }
            products.drain(..count);
        }
        let first = self.nearest.len();
        if first + products.len() > u32::MAX as usize / 2 {
            return Err(Limit::Capacity);
        }
        self.runs
            .push((WeightId::new(first), Run::Products(factors.clone())));
        self.first_products.insert(factors, WeightId::new(first));
        for (id, (high, low)) in (first..).map(WeightId::new).zip(products) {
            let float = match is_in_range {
                true => high + low,
                false => nearest(&self.exact(id)),
            };
            self.nearest.push(float);
        }
        Ok(WeightId::new(first))
    }

    pub(crate) fn weight(&self, id: WeightId) -> Cow<'_, Weight> {
        let (first, run) = &self.runs[self.runs.partition_point(|run| run.0 <= id) - 1];
        let factors = match run {
            Run::Fractions(index) => {
                return Cow::Borrowed(&self.fractions[index + (id.0 - first.0)]);
            }
            Run::Products(factors) => factors,
        };
        let (mut product, mut place) = (Weight::from(Rational::ONE), id.index() - first.index());
        for list in factors {
            let factor = self.weight(list[place % list.len()]);
            product.value *= &factor.value;
            product.accuracy = product.accuracy.max(factor.accuracy);
            place /= list.len();
        }
        Cow::Owned(product)
    }

    pub(crate) fn exact(&self, id: WeightId) -> Cow<'_, Rational> {
        match self.weight(id) {
            Cow::Borrowed(weight) => Cow::Borrowed(&weight.value),
            Cow::Owned(weight) => Cow::Owned(weight.value),
        }
    }

    /// It is off by one rounding, and in a run of products by a trillionth of another.
    #[inline]
    pub(crate) fn nearest(&self, id: WeightId) -> f64 {
        self.nearest[id]
    }

    /// The float of each weight.
    pub(crate) fn floats(&self) -> &[f64] {
        &self.nearest
    }

    /// Whether all that are not zero lie from `least` to `most`.
    pub(crate) fn are_within(&self, least: f64, most: f64) -> bool {
        let fits = |(id, float)| (least..=most).contains(float) || self.exact(id).is_zero();
        WeightId::enumerate(&self.nearest).all(fits)
    }

    /// Whether all are so far from underflow and overflow that floats can bound rewards with them.
    pub(crate) fn are_normal(&self) -> bool {
        self.are_within(1e-250, 1e250)
    }

    /// The worst among all.
    pub(crate) fn worst_accuracy(&self) -> Accuracy {
        let ids = (0..self.fractions.len() as u32).filter(|_| !self.are_exact);
        ids.map(|it| self.fractions[it].accuracy)
            .max()
            .unwrap_or_default()
    }

    /// The worst among some distributions. One with a single weight is certain, and so exact.
    pub(crate) fn accuracy<'a>(
        &self,
        distributions: impl Iterator<Item = &'a [WeightId]>,
    ) -> Accuracy {
        if self.are_exact {
            return Accuracy::Exact;
        }
        let ids = distributions.filter(|it| it.len() > 1).flatten();
        ids.map(|&id| self.accuracy_of(id))
            .max()
            .unwrap_or_default()
    }

    /// The products of a run all count as its worst factor.
    fn accuracy_of(&self, id: WeightId) -> Accuracy {
        match &self.runs[self.runs.partition_point(|run| run.0 <= id) - 1] {
            (first, Run::Fractions(index)) => self.fractions[index + (id.0 - first.0)].accuracy,
            (_, Run::Products(factors)) => {
                let all = factors.iter().flatten().map(|&it| self.accuracy_of(it));
                all.max().unwrap_or_default()
            }
        }
    }
}

/// Scales `probabilities` so that they sum to exactly 1. They may miss that by 1e-5, as decimals
/// written for 1/3 do.
pub(crate) fn normalise(probabilities: &mut [Weight]) -> Result<(), String> {
    let sum = (probabilities.iter()).fold(Rational::ZERO, |sum, it| sum + &it.value);
    let worst = probabilities.iter().map(|it| it.accuracy).max();
    if sum == Rational::ONE && worst == Some(Accuracy::Exact) {
        return Ok(());
    }
    if (&sum - Rational::ONE).abs() * Rational::from(100_000) > Rational::ONE {
        return Err(format!("the probabilities sum to {}, not 1", nearest(&sum)));
    }
    for probability in probabilities {
        probability.value /= &sum;
        probability.accuracy = match probability.value.is_one() {
            true => Accuracy::Exact,
            false => worst.unwrap_or_default(),
        };
    }
    Ok(())
}
