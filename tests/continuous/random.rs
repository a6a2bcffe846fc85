//! Values and strategies on random models, against integration of their differential equations.

use std::collections::HashMap;

use serde_json::Value;

use crate::arena::{Arena, State, best, integrate, mean};
use crate::{assert_near, results};

const GAME: &str =
    "ma player a [a0], [a1], [a2] endplayer player b [b0], [b1], [b2], [outside] endplayer";
const DEADLINE: f64 = 2.5;
const QUESTION: &str = "Pmax=? [ F<=2.5 \"goal\" ]";

/// The result, and the strategy that comes with it.
fn solved(model: &str, words: &str) -> (Value, Value) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("strategy.json");
    let result = results(model, &format!("{words} --strategy '{}'", path.display())).remove(0);
    let strategy = std::fs::read_to_string(path).unwrap();
    (result, serde_json::from_str(&strategy).unwrap())
}

fn number(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

/// The choice that a timetable prescribes once `time` has passed.
fn decision(strategy: &Value, state: usize, time: f64) -> usize {
    let mut rows = strategy["timetable"].as_array().unwrap().iter();
    let row = rows.find(|it| it["values"]["s"] == state);
    let decisions = row.map_or(&[][..], |it| it["decisions"].as_array().unwrap());
    let is_due = |it: &&Value| it["after"].as_f64().is_none_or(|after| after < time);
    let taken = decisions.iter().rfind(is_due);
    taken.map_or(0, |it| it["action"].as_str().unwrap()[1..].parse().unwrap())
}

#[test]
fn chains_follow_their_differential_equations() {
    for seed in 0..40 {
        let arena = Arena::random(seed, &[1, 2, 7], 0, false);
        let all = 0..=arena.goal();
        let after = |time, values: Vec<f64>, is_stopped: &dyn Fn(usize) -> bool, earns: f64| {
            let slope = |_, values: &[f64]| {
                let own = |(id, slope)| match is_stopped(id) {
                    true => 0.0,
                    false => slope + earns * id as f64,
                };
                arena
                    .slopes(values)
                    .into_iter()
                    .enumerate()
                    .map(own)
                    .collect()
            };
            integrate(values, (time, 2000), slope, |_| {})
        };
        let late = Vec::from_iter(all.clone().map(|it| f64::from(it > 3)));
        let mut second = after(1.5, late.clone(), &|it| it > 3 || it == 1, 0.0);
        let within = second[0];
        second[1] = 0.0;
        let expected = [
            within,
            after(0.5, second, &|it| it == 1 || it > 3, 0.0)[0]
                - after(0.5, late.clone(), &|it| it == 1 || it > 3, 0.0)[0],
            after(2.0, late.clone(), &|_| false, 0.0)[0],
            1.0 - after(2.0, late, &|it| it > 3, 0.0)[0],
            after(
                2.0,
                all.clone().map(|it| it as f64).collect(),
                &|_| false,
                0.0,
            )[0],
            after(2.0, all.map(|_| 0.0).collect(), &|_| false, 1.0)[0],
        ];
        let found = results(
            &(arena.text("ctmc") + "rewards true : s; endrewards"),
            "-p 'P=? [ s!=1 U<=1.5 s>3 ]' -p 'P=? [ s!=1 & s<=3 U[0.5,2] s>3 ]' -p 'P=? [ F=2 s>3 ]' \
             -p 'P=? [ G<=2 s<=3 ]' -p 'R=? [ I=2 ]' -p 'R=? [ C<=2 ]'",
        );
        for (found, expected) in found.iter().zip(expected) {
            assert_near(found, expected, 1e-9);
        }
    }
}

#[test]
fn each_timetable_of_a_game_holds_against_the_best_answer() {
    let mut switches = 0;
    for seed in 0..150 {
        let arena = Arena::random(seed, &[1, 2, 5], 2, false);
        let (found, strategy) = solved(&arena.text(GAME), &format!("-p '<<a>> {QUESTION}'"));
        assert_near(&found, arena.value(DEADLINE, |_, _| None), 1e-7);
        for side in [true, false] {
            let fixed = |id: usize, time| {
                matches!(arena.states[id], State::Instant { is_max, .. } if is_max == side)
                    .then(|| decision(&strategy, id, time))
            };
            assert_near(&found, arena.value(DEADLINE, fixed), 1e-6);
        }
        let rows = strategy["timetable"].as_array().unwrap();
        switches += rows
            .iter()
            .filter(|it| it["decisions"].get(1).is_some())
            .count();
    }
    assert!(switches > 10, "{switches}");
}

#[test]
fn a_timetable_of_an_open_chain_holds_against_the_worst_environment() {
    let mut harmed = 0;
    for seed in 0..100 {
        let (arena, words) = (
            Arena::random(seed, &[1, 2, 5], 2, true),
            format!("-p '{QUESTION}'"),
        );
        let text = arena.text("ma");
        let (found, strategy) = solved(&text, &format!("--external outside {words}"));
        assert_near(&found, arena.value(DEADLINE, |_, _| None), 1e-5);
        let fixed = |id, time| Some(decision(&strategy, id, time));
        assert_near(&found, arena.value(DEADLINE, fixed), 1e-5);
        let alone = &results(&text.replace("[outside] s", "[outside] false & s"), &words)[0];
        harmed += u32::from(alone["lower"].as_f64() > found["upper"].as_f64());
    }
    assert!(harmed > 10, "{harmed}");
}

/// The value for strategies that know how often each of the rates 2 and 3 was waited for.
fn by_counting(arena: &Arena) -> f64 {
    const MOST: usize = 32;
    // Per pair of counts, the probability that those waits are over by a time.
    let slope = |_, over: &[f64]| {
        let own = |at: usize| match (at / MOST, at % MOST) {
            (0, 0) => 0.0,
            (_, 0) => 2.0 * (over[at - MOST] - over[at]),
            _ => 3.0 * (over[at - 1] - over[at]),
        };
        (0..over.len()).map(own).collect()
    };
    let start = Vec::from_iter((0..MOST * MOST).map(|it| f64::from(it == 0)));
    let timely = integrate(start, (DEADLINE, 400), slope, |_| {});
    let mut values = vec![vec![0.0; arena.goal() + 1]; MOST * (MOST + 1)];
    for at in (0..MOST * MOST).rev().filter(|it| it % MOST + 1 < MOST) {
        values[at][arena.goal()] = timely[at];
        for (id, state) in arena.states.iter().enumerate().rev() {
            values[at][id] = match state {
                State::Timed { rate: 2, jump, .. } => mean(jump, |it| values[at + MOST][it]),
                State::Timed { jump, .. } => mean(jump, |it| values[at + 1][it]),
                State::Instant { is_max, choices } => best(
                    *is_max,
                    choices.iter().map(|own| mean(own, |it| values[at][it])),
                ),
            };
        }
    }
    values[0][0]
}

/// The probability of the goal in the chain of states and memories that the rules leave.
fn replayed(arena: &Arena, strategy: &Value) -> f64 {
    let rules = strategy["rules"].as_array().unwrap();
    let key = |rule: &Value| (number(&rule["values"]["s"]), number(&rule["memory"]));
    let mut order = Vec::from_iter(rules);
    order.sort_by_key(|it| key(it));
    let places: HashMap<_, _> = order.iter().map(|it| key(it)).zip(0..).collect();
    let state = |rule: &&Value| {
        let follow = |all: &Vec<(usize, u32)>| {
            let next = number(&rule["next_memory"]);
            Vec::from_iter(all.iter().map(|&(to, share)| (places[&(to, next)], share)))
        };
        let (rate, jump) = match arena.states.get(key(rule).0) {
            Some(State::Instant { choices, .. }) => {
                let taken: usize = rule["action"].as_str().unwrap()[1..].parse().unwrap();
                let (is_max, choices) = (true, vec![follow(&choices[taken])]);
                return State::Instant { is_max, choices };
            }
            Some(State::Timed { rate, jump, .. }) => (*rate, follow(jump)),
            None => {
                let end = order.len() + usize::from(key(rule).0 == arena.goal());
                let (is_max, choices) = (true, vec![vec![(end, 4)]]);
                return State::Instant { is_max, choices };
            }
        };
        State::Timed {
            rate,
            jump,
            interrupt: None,
        }
    };
    let states = order.iter().map(state).collect();
    Arena { states }.value(DEADLINE, |_, _| None)
}

#[test]
fn time_abstract_strategies_are_as_good_as_counting_allows() {
    let mut late_greed = 0;
    for seed in 0..60 {
        let rates = if seed % 6 == 0 { &[2, 3][..] } else { &[2] };
        let arena = Arena::random(seed, rates, 2, false);
        let words = format!("-p '<<a>> {QUESTION}' --schedulers time-abstract");
        let (found, strategy) = solved(&arena.text(GAME), &words);
        assert_near(&found, by_counting(&arena), 1e-8);
        assert_near(&found, replayed(&arena, &strategy), 1e-8);
        if rates.len() == 1 && found["value"] != 0.0 {
            late_greed += u32::from(number(&strategy["greedy_from"]) > 1);
        }
    }
    assert!(late_greed > 1, "{late_greed}");
}

/// On the left the scheduler wins if `a` is not on offer, and on the right half of the time if it is. It
/// cannot see which, so it goes left with probability 1/3.
#[test]
fn a_scheduler_tosses_a_coin_against_a_commitment_that_it_cannot_see() {
    let model =
        "ma module m s : [0..5]; <> s=0 -> 1 : (s'=1); [left] s=1 -> (s'=2); [right] s=1 -> (s'=3);
        [] s=2 -> (s'=4); [a] s=2 -> (s'=5); [a] s=3 -> 0.5 : (s'=4) + 0.5 : (s'=5); endmodule";
    let (found, strategy) = solved(
        model,
        "--external a --epsilon 1e-3 -p 'Pmax=? [ F<=1 s=4 ]'",
    );
    assert_near(&found, (1.0 - (-1_f64).exp()) / 3.0, 1e-12);
    let mut rows = strategy["timetable"].as_array().unwrap().iter();
    let row = rows.find(|it| it["values"]["s"] == 1).unwrap();
    let slope = |time: f64, _: &[f64]| {
        let mut decisions = row["decisions"].as_array().unwrap().iter();
        let due = decisions.rfind(|it| it["after"].as_f64().is_none_or(|after| after < time));
        let moves = due.unwrap()["moves"].as_array().unwrap();
        let share = |action: &str| {
            let own = moves.iter().find(|it| it["action"] == action).unwrap();
            own["probability"].as_f64().unwrap()
        };
        vec![(-time).exp() * share("left").min(share("right") / 2.0)]
    };
    assert_near(
        &found,
        integrate(vec![0.0], (1.0, 2000), slope, |_| {})[0],
        1e-7,
    );
}
