//! Rewards as whole numbers, and what a property with bounds on them asks for.

use dashu_base::Gcd;
use dashu_int::{IBig, UBig};

use crate::base::bitset::BitSet;
use crate::base::budget::{Limit, Limited};
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::model::property::Comparison;
use crate::model::rewards::Earnings;
use crate::model::sparse::{ChoiceId, StateId};
use crate::model::weights::WeightId;
use crate::solve::expectation::{Class, Scale};

/// A counter above this would take longer to run through than anyone waits.
const LARGEST: u64 = 1 << 60;

/// Adds up what a run earns, in the greatest unit that divides all amounts.
pub(crate) struct Counter {
    earnings: Earnings,
    pub(super) unit: Rational,
    /// Per amount, its units.
    pub(super) units: Vec<u64>,
    /// The sums that are within the bounds. The second is -1 if none is.
    least: u64,
    most: Option<i64>,
}

impl Counter {
    /// A counter without bounds. The amounts must be fractions.
    pub(crate) fn new(earnings: Earnings) -> Counter {
        let ids = WeightId::below(earnings.amounts.floats().len());
        let used: BitSet = earnings.per_choice.iter().map(|it| it.0).collect();
        let (mut above, mut below) = (UBig::ZERO, UBig::ONE);
        for amount in used
            .ids()
            .map(|it| earnings.amounts.exact(it))
            .filter(|it| !it.is_zero())
        {
            above = amount.numerator().gcd(&above);
            below = &below / (&below).gcd(amount.denominator()) * amount.denominator();
        }
        let unit = Rational::from_parts(above.max(UBig::ONE).into(), below);
        let whole = |id| u64::try_from((&*earnings.amounts.exact(id) / &unit).floor());
        let units = ids.map(|id| whole(id).map_or(2 * LARGEST, |it| it.min(2 * LARGEST)));
        Counter {
            units: units.collect(),
            earnings,
            unit,
            least: 0,
            most: None,
        }
    }

    /// Also requires that the sum compares so with `bound`.
    pub(crate) fn require(&mut self, comparison: Comparison, bound: &Rational) -> Limited<()> {
        let units = bound / &self.unit;
        let small = |whole: IBig| {
            let whole = i64::try_from(whole.max(IBig::NEG_ONE)).ok();
            whole
                .filter(|&it| it < LARGEST as i64)
                .ok_or(Limit::Capacity)
        };
        let (least, most) = match comparison {
            Comparison::Less => (None, Some(units.ceil() - IBig::ONE)),
            Comparison::AtMost => (None, Some(units.floor())),
            Comparison::AtLeast => (Some(units.ceil()), None),
            Comparison::Greater => (Some(units.floor() + IBig::ONE), None),
            _ => (Some(units.ceil()), Some(units.floor())),
        };
        self.least = self.least.max(least.map_or(Ok(0), small)?.max(0) as u64);
        self.most = most
            .map(small)
            .transpose()?
            .into_iter()
            .chain(self.most)
            .min();
        Ok(())
    }

    #[inline]
    pub(super) fn cost(&self, choice: ChoiceId) -> u64 {
        self.units[self.earnings.per_choice[choice]]
    }

    /// The count after `cost` more. It stops growing where larger counts would be no different.
    pub(super) fn add(&self, count: u64, cost: u64) -> u64 {
        (count + cost).min(self.most.map_or(self.least, |most| (most + 1) as u64))
    }

    fn is_exceeded(&self, count: u64) -> bool {
        self.most.is_some_and(|most| count as i64 > most)
    }
}

/// The probability of `left U right` with `right` at a point where all counters are within their
/// bounds, or of its negation. Or else, with `earnings`, what the steps earn that exceed no bound.
pub(crate) struct Bounded {
    pub(crate) counters: Vec<Counter>,
    pub(crate) left: BitSet,
    pub(crate) right: BitSet,
    pub(crate) is_negated: bool,
    pub(crate) earnings: Option<Earnings>,
}

impl Bounded {
    pub(crate) fn scale(&self) -> Scale {
        (self.earnings.as_ref()).map_or(Scale::Probability, |_| Scale::Reward)
    }

    /// The class of a run that fails the until.
    pub(super) fn failure(&self) -> Class {
        if self.is_negated {
            Class::Top
        } else {
            Class::Zero
        }
    }

    pub(super) fn is_exceeded(&self, counts: &[u64]) -> bool {
        (self.counters.iter().zip(counts)).any(|(counter, &count)| counter.is_exceeded(count))
    }

    /// Whether no count is below its lower bound.
    pub(super) fn is_ripe(&self, counts: &[u64]) -> bool {
        (self.counters.iter().zip(counts)).all(|(counter, &count)| count >= counter.least)
    }

    /// The class with which a run ends in `state`, if it does, while no bound is exceeded.
    #[inline]
    pub(super) fn end(&self, state: StateId, is_ripe: bool) -> Option<Class> {
        match is_ripe && self.right.contains(state) {
            true if self.is_negated => Some(Class::Zero),
            true => Some(Class::Top),
            false => (!self.left.contains(state)).then(|| self.failure()),
        }
    }
}
