//! Automata on finite words against the semantics, and against the table-filling algorithm.

use super::*;
use crate::ltl::lasso::Lasso;

fn letters(formula: &Formula) -> Vec<Vec<bool>> {
    let count = formula.propositions().len();
    (0..1 << count)
        .map(|bits| (0..count).map(|it| bits >> it & 1 == 1).collect())
        .collect()
}

fn target(
    automaton: &Automaton,
    formula: &Formula,
    state: usize,
    letter: &[bool],
) -> Option<usize> {
    let names = formula.propositions().iter().zip(letter).filter(|it| *it.1);
    let edge = automaton.step(state, &Vec::from_iter(names.map(|it| it.0.as_str())));
    edge.map(|it| it.target())
}

#[test]
fn they_accept_the_words_of_their_formula_and_have_no_equivalent_states() {
    for mut generator in [Generator::new(1), Generator::with_past(2)] {
        for round in 0..1200 {
            let (formula, complete) = (
                generator.formula(
                    2 + round % if generator.has_past { 10 } else { 18 },
                    1 + round % 3,
                ),
                round % 2 == 0,
            );
            let mut automaton = translated(
                &formula,
                &Options::new().kind(Kind::Finite).complete(complete),
            );
            assert_eq!(automaton.verify(&formula), Ok(None), "{formula}");
            assert!(!automaton.is_final(0));
            for _ in 0..20 {
                let word = generator.lasso(formula.propositions().len(), 4);
                let word = Lasso {
                    prefix: [word.prefix, word.cycle].concat(),
                    cycle: Vec::new(),
                };
                let end = word
                    .prefix
                    .iter()
                    .try_fold(0, |state, it| target(&automaton, &formula, state, it));
                assert_eq!(
                    end.is_some_and(|it| automaton.is_final(it)),
                    word.satisfies(&formula),
                    "{formula} on {word:?}"
                );
            }
            // The state after the last stands for a missing edge.
            let (sink, letters) = (automaton.states(), letters(&formula));
            let row = |state| {
                Vec::from_iter(
                    letters
                        .iter()
                        .map(|it| target(&automaton, &formula, state, it).unwrap_or(sink)),
                )
            };
            let rows = Vec::from_iter((0..=sink).map(row));
            let pairs = || (0..=sink).flat_map(|p| (0..=sink).map(move |q| (p, q)));
            let mut alike: hashbrown::HashSet<_> = pairs()
                .filter(|&(p, q)| automaton.is_final(p) == automaton.is_final(q))
                .collect();
            loop {
                let before = alike.clone();
                alike.retain(|&(p, q)| {
                    rows[p]
                        .iter()
                        .zip(&rows[q])
                        .all(|(&p, &q)| before.contains(&(p, q)))
                });
                if alike.len() == before.len() {
                    break;
                }
            }
            let may_be_dead = complete || sink == 1;
            assert!(
                alike
                    .iter()
                    .all(|&(p, q)| p == q || may_be_dead && p.max(q) == sink),
                "{formula}"
            );
        }
    }
}

#[test]
fn the_check_finds_a_finite_word_for_the_automaton_of_another_formula() {
    for (one, other) in [
        ("X a", "WX a"),
        ("a U b", "a W b"),
        ("G(a -> F b)", "G(a -> X F b)"),
    ] {
        let [one, other] = [one, other].map(|text| text.parse::<Formula>().unwrap());
        let word = translated(&one, &Options::new().kind(Kind::Finite))
            .verify(&other)
            .unwrap()
            .unwrap();
        assert!(word.cycle.is_empty() && word.satisfies(&one) != word.satisfies(&other));
    }
}

/// The word counts in binary until all bits are set, so the states differ only deep down. A conjunct that
/// always holds changes nothing.
#[test]
fn a_counter_has_a_state_for_each_value() {
    let all = |count| String::from_iter((0..count).map(|it| format!("b{it} & "))) + "true";
    let steps = (0..9).map(|it| {
        format!(
            "!b{it} & G(WX false | (X b{it} <-> (b{it} xor ({})))) & ",
            all(it)
        )
    });
    let counter = format!("{} F({})", String::from_iter(steps), all(9));
    let padded = format!("{counter} & G(p -> (F r | G !r))");
    let sizes = [counter, padded]
        .map(|it| translated(&it.parse().unwrap(), &Options::new().kind(Kind::Finite)).states());
    // One state awaits each value, before and after the last was seen.
    assert_eq!(sizes, [1024; 2]);
}
