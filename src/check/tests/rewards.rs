//! Rewards, averages, conditions and several objectives against all positional strategies, and each
//! scheduler against the chain that it leaves.

use fastrand::Rng;

use super::priced::{Amount, Built, Chain, Priced};
use super::{EXACT, ROUNDED, assert_encloses, assert_value, check, exact, fraction, number};
use crate::base::number::{Rational, Real, nearest};
use crate::check::checker::{Answer, Settings};
use crate::model::tests::build;
use crate::solve::scheduler::Scheduler;

const KINDS: [&str; 3] = ["dtmc", "mdp", "smg"];

/// Checks the value with floats and with fractions, and gives the scheduler of the latter.
#[track_caller]
fn assert_amount(built: &mut Built, property: &str, value: &Amount) -> Option<Scheduler> {
    let (case, mut scheduler) = (format!("{property} is {value:?} in {}", built.text), None);
    for settings in [ROUNDED, EXACT] {
        let outcome = check(
            &mut built.model,
            property,
            Settings {
                wants_scheduler: true,
                ..settings
            },
        );
        match (number(&outcome), value) {
            (Real::Infinite(_), Amount::Infinite) => {}
            (found, Amount::Finite(value)) if settings.is_exact || value.is_zero() => {
                assert_encloses(found, value, 0.0, &case)
            }
            (found, Amount::Finite(value)) => {
                let [lower, upper] = found.floats();
                assert!(
                    lower <= nearest(value)
                        && nearest(value) <= upper
                        && upper - lower <= 1e-6 * upper,
                    "{found:?}: {case}"
                );
            }
            (found, _) => panic!("{found:?}: {case}"),
        }
        scheduler = outcome.scheduler;
    }
    scheduler
}

fn best<T: Ord>(is_max: bool, all: impl Iterator<Item = T>) -> T {
    if is_max { all.max() } else { all.min() }.unwrap()
}

/// The first player of a game seeks the optimum, and in any other model there is no second.
fn query(kind: &str, is_max: bool, (operator, argument): (&str, &str)) -> String {
    let coalition = if kind == "smg" { "<<p1>>" } else { "" };
    format!(
        "{coalition} {operator}{}=? [ {argument} ]",
        if is_max { "max" } else { "min" }
    )
}

type Evaluate = fn(&Built, &Chain) -> Amount;

#[test]
fn unbounded_rewards_and_averages_are_those_of_the_best_positional_strategies() {
    let measures: [((&str, &str), Evaluate); 6] = [
        (("R", "F \"goal\""), |it, chain| chain.until(&it.goal)),
        (("R", "Fc \"goal\""), |it, chain| chain.total(&it.goal)),
        (("R", "C"), |it, chain| {
            chain.total(&vec![false; it.goal.len()])
        }),
        (("R", "!\"goal\" U \"goal\""), |it, chain| {
            chain.until(&it.goal)
        }),
        (("R", "S"), |_, chain| {
            Amount::Finite(chain.average(|it| chain.rewards[it].clone()))
        }),
        (("S", "\"goal\""), |it, chain| {
            Amount::Finite(chain.average(|at| u8::from(it.goal[chain.origins[at]]).into()))
        }),
    ];
    let (rng, mut seen) = (&mut Rng::with_seed(1), [0; 3]);
    for round in 0..450 {
        let (kind, is_max) = (KINDS[round % 3], rng.bool());
        let built = &mut Priced::random(rng, kind, 4 + round % 4).build();
        let is_own = Vec::from_iter(built.first.iter().map(|&it| it || kind != "smg"));
        let (own, others) = (
            built.policies(|it| is_own[it]),
            built.policies(|it| !is_own[it]),
        );
        for (measure, evaluate) in measures {
            let against = |own: &[usize], other: &[usize]| {
                let both = Vec::from_iter(own.iter().zip(other).map(|(a, b)| a + b));
                evaluate(built, &built.chain(&both))
            };
            let value = best(
                is_max,
                own.iter()
                    .map(|own| best(!is_max, others.iter().map(|it| against(own, it)))),
            );
            let property = query(kind, is_max, measure);
            let scheduler = assert_amount(built, &property, &value).unwrap();
            for (policies, side) in [(&others, false), (&own, true)]
                .into_iter()
                .take(if kind == "smg" { 2 } else { 1 })
            {
                let deviating = |policy: &Vec<usize>| {
                    evaluate(
                        built,
                        &built.under(&scheduler, |it| (is_own[it] == side).then(|| policy[it])),
                    )
                };
                assert_eq!(
                    best(is_max == side, policies.iter().map(deviating)),
                    value,
                    "{property} in {}",
                    built.text
                );
            }
            seen[match value {
                Amount::Finite(value) => usize::from(!value.is_zero()),
                Amount::Infinite => 2,
            }] += 1;
        }
    }
    assert!(seen.iter().all(|&it| it > 200), "{seen:?}");
}

#[test]
fn rewards_of_the_first_steps_are_those_of_backward_induction() {
    let rng = &mut Rng::with_seed(2);
    for round in 0..300 {
        let (kind, is_max, steps) = (KINDS[round % 3], rng.bool(), rng.usize(..6));
        let built = &mut Priced::random(rng, kind, 6).build();
        for is_instant in [false, true] {
            let mut values = if is_instant {
                built.of_state.clone()
            } else {
                vec![Rational::ZERO; built.goal.len()]
            };
            for _ in 0..steps {
                let row = |state: usize| {
                    let choices = built.mdp.0[state].iter().zip(&built.of_choice[state]).map(
                        |(choice, reward)| {
                            let own = if is_instant {
                                Rational::ZERO
                            } else {
                                reward.clone()
                            };
                            choice
                                .iter()
                                .fold(own, |sum, (to, p)| sum + p * &values[*to])
                        },
                    );
                    best(is_max == (built.first[state] || kind != "smg"), choices)
                };
                values = (0..values.len()).map(row).collect();
            }
            let argument = format!("{}={steps}", if is_instant { "I" } else { "C<" });
            let property = query(kind, is_max, ("R", &argument));
            let scheduler =
                assert_amount(built, &property, &Amount::Finite(values[0].clone())).unwrap();
            let chain = built.under(&scheduler, |_| None);
            let attained = match is_instant {
                true => chain
                    .by_step(steps + 1, |it| built.of_state[chain.origins[it]].clone())
                    .remove(steps),
                false => (chain.by_step(steps, |it| chain.rewards[it].clone()).iter())
                    .fold(Rational::ZERO, |sum, it| sum + it),
            };
            assert_eq!(attained, values[0], "{property} in {}", built.text);
        }
    }
}

#[test]
fn a_bound_on_rewards_is_a_counter_in_the_model() {
    let (rng, mut between) = (&mut Rng::with_seed(3), 0);
    for round in 0..300 {
        let (kind, is_max) = (KINDS[round % 3], rng.bool());
        let priced = Priced::random(rng, kind, 5);
        let (built, counted) = (
            &mut priced.build(),
            &mut build(&priced.text(Some(7))).unwrap(),
        );
        let ([op, other], [bound, steps]) = (
            [(); 2].map(|()| ["<=", "<", ">=", ">"][rng.usize(..4)]),
            [(); 2].map(|()| rng.u8(..6)),
        );
        for (bounded, plain) in [
            (
                format!("F{{\"r\"}}{op}{bound} \"goal\""),
                format!("F \"goal\" & c{op}{bound}"),
            ),
            (
                format!("s!=1 U{{\"r\"}}{op}{bound},steps{other}{steps} \"goal\""),
                format!("s!=1 U \"goal\" & c{op}{bound} & n{other}{steps}"),
            ),
            (
                format!("G{{\"r\"}}{op}{bound} !\"goal\""),
                format!("G !(\"goal\" & c{op}{bound})"),
            ),
        ] {
            let value = exact(&check(counted, &query(kind, is_max, ("P", &plain)), EXACT));
            between += usize::from(!value.is_int());
            assert_amount(
                built,
                &query(kind, is_max, ("P", &bounded)),
                &Amount::Finite(value),
            );
        }
    }
    assert!(between > 150, "{between}");
}

/// Memory can help here, so positional strategies give only one side of the value, unless it is a chain.
#[test]
fn a_reward_that_counts_only_on_arrival_is_attained_and_not_beaten() {
    let rng = &mut Rng::with_seed(4);
    for round in 0..300 {
        let (kind, is_max) = (KINDS[round % 2], rng.bool());
        let built = &mut Priced::random(rng, kind, 5).build();
        let policies = built.policies(|_| true).into_iter();
        let positional = best(
            is_max,
            policies.map(|it| built.chain(&it).on_arrival(&built.goal)),
        );
        let property = query(kind, is_max, ("R", "F0 \"goal\""));
        if kind == "dtmc" {
            assert_amount(built, &property, &positional);
            continue;
        }
        let outcome = check(
            &mut built.model,
            &property,
            Settings {
                wants_scheduler: true,
                ..ROUNDED
            },
        );
        let ([lower, upper], case) = (
            number(&outcome).floats(),
            format!("{property} in {}", built.text),
        );
        let Amount::Finite(positional) = positional else {
            unreachable!("each chain has a finite value")
        };
        assert!(
            if is_max {
                nearest(&positional) <= upper
            } else {
                lower <= nearest(&positional)
            },
            "{case}"
        );
        if let Some(scheduler) = outcome.scheduler.filter(|it| it.rules.len() < 40) {
            let Amount::Finite(attained) =
                built.under(&scheduler, |_| None).on_arrival(&built.goal)
            else {
                unreachable!()
            };
            assert!(
                (lower * (1.0 - 1e-6)..=upper * (1.0 + 1e-6)).contains(&nearest(&attained)),
                "{case}"
            );
        }
    }
}

/// Per state, whether it is one of the last `count` values of `s`, which are traps.
fn traps(built: &Built, states: usize, count: usize) -> Vec<bool> {
    built.values.iter().map(|it| it + count >= states).collect()
}

#[test]
fn a_conditional_probability_is_the_best_quotient() {
    let (rng, mut between) = (&mut Rng::with_seed(5), 0);
    for round in 0..400 {
        let (kind, is_max) = (KINDS[round % 2], rng.bool());
        let built = &mut Priced::random(rng, kind, 6).build();
        let (won, over) = (traps(built, 6, 1), traps(built, 6, 2));
        let quotient = |chain: &Chain| {
            Some(chain.chance(&over))
                .filter(|it| !it.is_zero())
                .map(|it| chain.chance(&won) / it)
        };
        let all = Vec::from_iter(
            built
                .policies(|_| true)
                .iter()
                .filter_map(|it| quotient(&built.chain(it))),
        );
        if all.is_empty() {
            continue;
        }
        let (value, property) = (
            best(is_max, all.into_iter()),
            query(kind, is_max, ("P", "F \"won\" || F \"over\"")),
        );
        let scheduler = assert_amount(built, &property, &Amount::Finite(value.clone())).unwrap();
        between += usize::from(!value.is_int());
        assert_eq!(
            quotient(&built.under(&scheduler, |_| None)),
            Some(value),
            "{property} in {}",
            built.text
        );
    }
    assert!(between > 80, "{between}");
}

/// With a trap as the target, what schedulers achieve is the convex hull of what positional ones do.
#[test]
fn an_optimum_under_a_constraint_mixes_two_positional_schedulers() {
    let (rng, mut mixed) = (&mut Rng::with_seed(6), 0);
    for round in 0..900 {
        let built = &mut Priced::random(rng, "mdp", 6).build();
        let (won, over) = (traps(built, 6, 1), traps(built, 6, 2));
        let (objective, is_max) = [
            ("Rmin=? [ F \"over\" ]", false),
            ("Rmin=? [ C ]", false),
            ("Rmax=? [ S ]", true),
            ("Rmin=? [ S ]", false),
        ][round % 4];
        let point = |chain: &Chain| {
            let value = match round % 4 {
                0 => chain.until(&over),
                1 => chain.total(&vec![false; over.len()]),
                _ => Amount::Finite(chain.average(|it| chain.rewards[it].clone())),
            };
            (chain.chance(&won), value)
        };
        let points = Vec::from_iter(
            built
                .policies(|_| true)
                .iter()
                .map(|it| point(&built.chain(it))),
        );
        let (least, most) = (
            &points.iter().min().unwrap().0,
            &points.iter().max().unwrap().0,
        );
        let bound = least + (most - least) * fraction(["1/3", "0.9", "1", "1.1"][rng.usize(..4)]);
        let property = format!(
            "multi({objective}, P>={} [ F G \"won\" ])",
            bound.clone().min(Rational::ONE)
        );
        if bound > *most {
            let answer = check(&mut built.model, &property, EXACT).answer;
            assert!(
                most.is_one() || matches!(answer, Answer::Boolean(false)),
                "{property} in {}",
                built.text
            );
            continue;
        }
        let mixture = |a: &(Rational, Amount), b: &(Rational, Amount)| match (&a.1, &b.1) {
            (Amount::Finite(x), Amount::Finite(y)) if b.0 < bound => {
                Amount::Finite(y + (x - y) * (&bound - &b.0) / (&a.0 - &b.0))
            }
            _ => a.1.clone(),
        };
        let enough = points.iter().filter(|it| it.0 >= bound);
        let value = best(
            is_max,
            enough.flat_map(|a| points.iter().map(|b| mixture(a, b))),
        );
        let scheduler = assert_amount(built, &property, &value).unwrap();
        let attained = point(&built.under(&scheduler, |_| None));
        assert!(
            attained.0 >= bound && attained.1 == value,
            "{attained:?}: {property} in {}",
            built.text
        );
        mixed += usize::from(points.iter().all(|it| it.1 != value));
    }
    assert!(mixed > 30, "{mixed}");
}

#[test]
fn a_pareto_curve_has_the_corners_of_the_positional_schedulers() {
    let (rng, mut bent) = (&mut Rng::with_seed(7), 0);
    for _ in 0..300 {
        let built = &mut Priced::random(rng, "mdp", 7).build();
        let won = traps(built, 7, 1);
        let point = |chain: Chain| {
            [
                chain.chance(&won),
                chain.average(|it| chain.rewards[it].clone()),
            ]
        };
        let points = Vec::from_iter(
            built
                .policies(|_| true)
                .iter()
                .map(|it| point(built.chain(it))),
        );
        for settings in [ROUNDED, EXACT] {
            let outcome = check(
                &mut built.model,
                "multi(Pmax=? [ F \"won\" ], Rmax=? [ S ])",
                settings,
            );
            let Answer::Curve([inner, outer], _) = outcome.answer else {
                panic!("no curve in {}", built.text)
            };
            for share in 0..=16 {
                let weighed = |[x, y]: &[Rational; 2]| {
                    x * Rational::from(share * share) + y * Rational::from(16 - share)
                };
                let [inner, all, outer] =
                    [&inner, &points, &outer].map(|it| best(true, it.iter().map(weighed)));
                let width = if settings.is_exact { 0.0 } else { 4e-3 };
                assert!(
                    inner <= all && all <= outer && nearest(&(outer - inner)) <= width,
                    "{}",
                    built.text
                );
            }
            bent += usize::from(inner.len() > 1);
        }
    }
    assert!(bent > 60, "{bent}");
}

#[test]
fn an_average_under_a_recurrence_is_approached_by_ever_rarer_visits() {
    let model = &mut build(
        "mdp module m s : [0..3];
           [rest] s=0 -> true; [leave] s=0 -> (s'=1); [] s=1 -> (s'=0); [gamble] s=0 -> 0.5:(s'=2) + 0.5:(s'=3); [] s>1 -> true;
         endmodule rewards [rest] true : 1; s=2 : 6; endrewards",
    )
    .unwrap();
    // Resting earns 1 and can visit 1 for free. The gamble earns 3 and never visits it again.
    for (bound, value) in [("1", "1"), ("0.75", "1.5"), ("0", "3")] {
        let property = format!("multi(Rmax=? [ S ], P>={bound} [ G F s=1 ])");
        assert_eq!(exact(&check(model, &property, EXACT)), fraction(value));
    }
    assert_value(model, "Smax=? [ s=1 ]", &fraction("1/2"));
}
