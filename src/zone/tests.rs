//! Every operation against its definition, on a grid that has a point in each region of two clocks.

use fastrand::Rng;

use super::{Constraint, Federation, Limits, Packed, Zone};
use crate::base::budget::{Budget, Meter};

/// Constants are multiples of this, and the points that are tested are multiples of a third of it.
const UNIT: i64 = 12;

fn guard(rng: &mut Rng) -> Vec<Constraint> {
    let constraint = |rng: &mut Rng| {
        let left = rng.usize(..3);
        Constraint::new(
            left,
            (left + rng.usize(1..3)) % 3,
            UNIT * rng.i64(-2..=2),
            rng.bool(),
        )
    };
    (0..rng.usize(..4)).map(|_| constraint(rng)).collect()
}

fn holds(guard: &[Constraint], point: [i64; 3]) -> bool {
    guard.iter().all(|it| match it.bound.is_strict() {
        true => point[it.left] - point[it.right] < it.bound.constant(),
        false => point[it.left] - point[it.right] <= it.bound.constant(),
    })
}

fn grid(step: i64, most: i64) -> impl Iterator<Item = [i64; 3]> {
    (0..=most / step).flat_map(move |x| (0..=most / step).map(move |y| [0, x * step, y * step]))
}

fn check(zone: &Option<Zone>, is_member: impl Fn([i64; 3]) -> bool) {
    for point in grid(UNIT / 3, 5 * UNIT) {
        assert_eq!(
            zone.as_ref().is_some_and(|it| it.contains(&point)),
            is_member(point),
            "{zone:?} at {point:?}"
        );
    }
    if let Some(zone) = zone {
        let mut closed = zone.clone();
        closed.close();
        assert_eq!(&closed, zone);
    }
}

#[test]
fn operations_agree_with_their_definitions() {
    let (rng, meter) = (&mut Rng::with_seed(1), &mut Meter::new(Budget::default()));
    let later = |[_, x, y]: [i64; 3], delay| [0, x + delay, y + delay];
    for _ in 0..400 {
        let [a, b, c] = [(); 3].map(|()| guard(rng));
        check(&Zone::of(2, &a), |it| holds(&a, it));
        let Some(zone) = Zone::of(2, &a) else {
            continue;
        };
        let changed = |change: &dyn Fn(&mut Zone)| {
            let mut own = zone.clone();
            change(&mut own);
            Some(own)
        };
        let value = UNIT * rng.i64(0..=1);
        check(&changed(&Zone::up), |it| {
            (0..=it[1].min(it[2])).any(|d| holds(&a, later(it, -d)))
        });
        check(&changed(&Zone::down), |it| {
            (0..8 * UNIT).any(|d| holds(&a, later(it, d)))
        });
        let has_any = |it: [i64; 3]| (0..12 * UNIT).any(|x| holds(&a, [0, x, it[2]]));
        check(&changed(&|it| it.free(1)), has_any);
        check(&changed(&|it| it.reset(&[(1, value)])), |it| {
            it[1] == value && has_any(it)
        });
        check(&zone.clone().before(&[(1, value)]), |it| {
            holds(&a, [0, value, it[2]])
        });
        let substituted = Vec::from_iter(a.iter().map(|it| it.before(&[(1, value)])));
        assert!(grid(4, 48).all(|it| holds(&substituted, it) == holds(&a, [0, value, it[2]])));
        check(&zone.entry(), |it| holds(&a, later(it, 1)));
        check(&Zone::of(2, &zone.guard()), |it| holds(&a, it));
        check(&changed(&|it| Packed::new(&zone).unpack(it)), |it| {
            holds(&a, it)
        });
        let Some(other) = Zone::of(2, &b) else {
            continue;
        };
        check(&zone.intersection(&other), |it| {
            holds(&a, it) && holds(&b, it)
        });
        let others = Federation::from_iter([other].into_iter().chain(Zone::of(2, &c)));
        let pieces = zone.outside(others.zones(), meter).unwrap();
        let merged = Federation::from_iter(pieces.clone()).merged(meter).unwrap();
        for point in grid(UNIT / 3, 5 * UNIT) {
            let is_left = holds(&a, point) && !holds(&b, point) && !holds(&c, point);
            assert_eq!(
                pieces.iter().filter(|it| it.contains(&point)).count(),
                usize::from(is_left)
            );
            assert_eq!(merged.contains(&point), is_left);
        }
    }
}

#[test]
fn packing_keeps_constants_of_every_size() {
    for constant in (5..45).flat_map(|it| [(1 << it) - 2, (1 << it) - 1, 1 << it]) {
        let zone = Zone::of(
            2,
            &[
                Constraint::at_most(1, constant),
                Constraint::at_least(2, constant),
            ],
        )
        .unwrap();
        let mut copy = Zone::all(2);
        Packed::new(&zone).unpack(&mut copy);
        assert_eq!(copy, zone);
    }
}

#[test]
fn simulation_agrees_with_a_search_for_a_simulating_point() {
    let (rng, mut verdicts) = (&mut Rng::with_seed(2), [0; 2]);
    for _ in 0..500 {
        let (a, b) = (guard(rng), guard(rng));
        let (Some(own), Some(other)) = (Zone::of(2, &a), Zone::of(2, &b)) else {
            continue;
        };
        let constants = [0, 1, 1].map(|on| [(); 2].map(|()| (on * UNIT * rng.i64(-1..=2)).max(-1)));
        let diagonals =
            Vec::from_iter(guard(rng).into_iter().filter(|it| it.is_diagonal()).take(1));
        let limits = Limits {
            constants: &constants,
            diagonals: &diagonals,
        };
        let is_simulated = |point: [i64; 3], by: [i64; 3]| {
            let is_as_good = |clock: usize| {
                let [lower, upper] = constants[clock];
                (by[clock] >= point[clock] || by[clock] > lower)
                    && (by[clock] <= point[clock] || point[clock] > upper)
            };
            is_as_good(1) && is_as_good(2) && holds(&diagonals, point) == holds(&diagonals, by)
        };
        let members = Vec::from_iter(grid(1, 9 * UNIT).filter(|&it| holds(&a, it)));
        let has_match = |point| members.iter().any(|&by| is_simulated(point, by));
        let expected = grid(UNIT / 3, 5 * UNIT)
            .filter(|&it| holds(&b, it))
            .all(has_match);
        assert_eq!(
            own.simulates(&other, limits, &mut 0),
            expected,
            "{a:?} {b:?} {constants:?} {diagonals:?}"
        );
        verdicts[usize::from(expected)] += 1;
        let pieces = own.clone().extrapolated(limits);
        assert!(pieces.iter().all(|it| own.simulates(it, limits, &mut 0)));
        assert!(
            members
                .iter()
                .all(|point| pieces.iter().any(|it| it.contains(point)))
        );
    }
    assert!(verdicts.iter().all(|&it| it > 40), "{verdicts:?}");
}
