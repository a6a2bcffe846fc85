//! Unions of zones.

use super::matrix::Zone;
use crate::base::budget::{Limited, Meter};

/// None of its zones includes another. They may overlap.
#[derive(Clone, Debug, Default)]
pub(crate) struct Federation(Vec<Zone>);

impl Zone {
    /// Disjoint zones that make up what `other` leaves of it.
    pub(crate) fn without(&self, other: &Zone) -> Vec<Zone> {
        let (mut rest, mut pieces) = (self.clone(), Vec::new());
        for constraint in other.entries() {
            if !rest.meets(constraint) {
                return vec![self.clone()];
            }
            if !rest.implies(constraint) {
                pieces.extend(rest.clone().within(&[constraint.negated()]));
                rest.constrain(constraint);
            }
        }
        pieces
    }

    /// Disjoint zones that make up what `others` leave of it.
    pub(crate) fn outside(&self, others: &[Zone], meter: &mut Meter) -> Limited<Vec<Zone>> {
        if others.iter().any(|it| it.includes(self)) {
            return Ok(Vec::new());
        }
        let mut pieces = vec![self.clone()];
        for other in others {
            meter.spend(4 * pieces.len() * self.work())?;
            pieces = pieces.iter().flat_map(|it| it.without(other)).collect();
        }
        Ok(pieces)
    }
}

impl Federation {
    pub(crate) fn zones(&self) -> &[Zone] {
        &self.0
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Tells whether none of its zones included `zone`.
    pub(crate) fn add(&mut self, zone: Zone) -> bool {
        if self.0.iter().any(|it| it.includes(&zone)) {
            return false;
        }
        self.0.retain(|it| !zone.includes(it));
        self.0.push(zone);
        true
    }

    pub(crate) fn contains(&self, values: &[i64]) -> bool {
        self.0.iter().any(|it| it.contains(values))
    }

    pub(crate) fn includes(&self, other: &Federation, meter: &mut Meter) -> Limited<bool> {
        for zone in &other.0 {
            if !zone.outside(&self.0, meter)?.is_empty() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(crate) fn intersection(
        &self,
        other: &Federation,
        meter: &mut Meter,
    ) -> Limited<Federation> {
        let mut both = Federation::default();
        for zone in &self.0 {
            meter.spend(other.0.len() * (2 * zone.work() + 8 * both.0.len()))?;
            both.extend(other.0.iter().filter_map(|it| zone.intersection(it)));
        }
        Ok(both)
    }

    pub(crate) fn without(&self, other: &Federation, meter: &mut Meter) -> Limited<Federation> {
        let mut rest = Federation::default();
        for zone in &self.0 {
            rest.extend(zone.outside(&other.0, meter)?);
        }
        Ok(rest)
    }

    /// The union of the images of its zones.
    pub(crate) fn map(&self, image: impl Fn(Zone) -> Option<Zone>) -> Federation {
        self.0.iter().cloned().filter_map(image).collect()
    }

    /// The same set in fewer zones: two give way to their hull where the set includes that.
    pub(crate) fn merged(mut self, meter: &mut Meter) -> Limited<Federation> {
        let mut done = Federation::default();
        while let Some(mut zone) = self.0.pop() {
            let mut position = 0;
            while let Some(other) = done.0.get(position) {
                let hull = zone.hull(other);
                meter.spend(4 * hull.work())?;
                match hull.without(&zone).iter().all(|it| other.includes(it)) {
                    true => (zone, position, _) = (hull, 0, done.0.remove(position)),
                    false => position += 1,
                }
            }
            done.0.push(zone);
        }
        if let [first, _, _, ..] = &done.0[..] {
            let hull = done.0.iter().fold(first.clone(), |hull, it| hull.hull(it));
            if hull.outside(&done.0, meter)?.is_empty() {
                done.0 = vec![hull];
            }
        }
        Ok(done)
    }
}

impl Extend<Zone> for Federation {
    fn extend<I: IntoIterator<Item = Zone>>(&mut self, zones: I) {
        zones.into_iter().for_each(|it| _ = self.add(it));
    }
}

impl FromIterator<Zone> for Federation {
    fn from_iter<I: IntoIterator<Item = Zone>>(zones: I) -> Federation {
        let mut all = Federation::default();
        all.extend(zones);
        all
    }
}
