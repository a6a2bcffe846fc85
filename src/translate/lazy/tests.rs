//! The lazy automaton against the semantics on lassos, and against the minimal automaton.

use super::*;
use crate::automaton::deterministic::Deterministic;
use crate::automaton::tela::Tela;
use crate::ltl::lasso::Lasso;
use crate::ltl::random::Generator;
use crate::translate::pipeline::{self, Kind};

fn letter(values: &[bool]) -> Vec<u32> {
    (0..)
        .zip(values)
        .filter(|it| *it.1)
        .map(|it| it.0)
        .collect()
}

/// Follows the word until a state recurs at the start of its cycle. A verdict on the way must be the
/// final one.
fn accepts(bdd: &mut Bdd, automaton: &mut LazyFormula, word: &Lasso) -> bool {
    let (mut state, mut verdicts) = (StateId::INITIAL, Vec::new());
    let mut read = |state: &mut StateId, letters: &[Vec<bool>]| {
        let mut marks = Marks::new();
        for values in letters {
            let transition = automaton.successor(bdd, *state, &letter(values)).unwrap();
            verdicts.extend(transition.verdict);
            marks.add_all(&transition.marks);
            *state = transition.target;
        }
        marks
    };
    read(&mut state, &word.prefix);
    let mut rounds: Vec<(StateId, Marks)> = Vec::new();
    while rounds.iter().all(|it| it.0 != state) {
        rounds.push((state, read(&mut state, &word.cycle)));
    }
    let repeated = rounds.iter().skip_while(|it| it.0 != state);
    let holds = automaton
        .acceptance()
        .holds(&Marks::union_of(repeated.map(|it| &it.1)));
    assert!(verdicts.iter().all(|&it| it == holds));
    holds
}

#[test]
fn it_accepts_the_lassos_that_satisfy_its_formula() {
    let mut generators = [Generator::new(1), Generator::with_past(1)];
    for round in 0..5500 {
        let random = &mut generators[round / 4000];
        let formula = random.formula(
            1 + round % if random.has_past { 16 } else { 40 },
            1 + round % 5,
        );
        let bdd = &mut Bdd::new(&Budget::default());
        let automaton = &mut LazyFormula::new(bdd, &formula).unwrap();
        for _ in 0..12 {
            let word = random.lasso(formula.propositions().len(), 5);
            assert_eq!(
                accepts(bdd, automaton, &word),
                word.satisfies(&formula),
                "{formula} on {word:?}"
            );
        }
    }
}

#[test]
fn its_rows_have_its_successors_and_the_language_of_the_minimal_automaton() {
    let mut generators = [Generator::new(2), Generator::with_past(2)];
    for round in 0..2250 {
        let random = &mut generators[round / 1500];
        let formula = random.formula(
            1 + round % if random.has_past { 10 } else { 18 },
            1 + round % 3,
        );
        let bdd = &mut Bdd::new(&Budget::default());
        let automaton = &mut LazyFormula::new(bdd, &formula).unwrap();
        let (whole, _) = Deterministic::explore(bdd, StateId::INITIAL, |bdd, state, frontier| {
            let (row, pass) = (automaton.row(bdd, state)?, bdd.pass()?);
            for bits in 0..8 {
                let letter = letter(&[0, 1, 2].map(|bit| bits >> bit & 1 == 1));
                let successor = automaton.successor(bdd, state, &letter)?;
                assert_eq!(
                    automaton.transition(state, bdd.read(row, &letter)),
                    successor,
                    "{formula}"
                );
            }
            bdd.map(pass, row, &mut |_, leaf| {
                let Transition { target, marks, .. } = automaton.transition(state, leaf);
                Ok(frontier.edge(target, marks))
            })
        })
        .unwrap();
        let lazy = Tela::from_deterministic(bdd, &whole, automaton.acceptance().clone()).unwrap();
        let (minimal, acceptance) = pipeline::deterministic(bdd, &formula, Kind::Generic).unwrap();
        let minimal = Tela::from_deterministic(bdd, &minimal, acceptance).unwrap();
        for (has, lacks) in [(&lazy, &minimal), (&minimal, &lazy)] {
            let rest = lacks.complement(bdd).unwrap();
            assert_eq!(
                has.product(bdd, &rest).unwrap().accepted_word(bdd),
                Ok(None),
                "{formula}"
            );
        }
    }
}

#[test]
fn a_part_that_no_longer_matters_leaves_the_state() {
    let bdd = &mut Bdd::new(&Budget::default());
    let formula: Formula = "(G a & G(b -> F c)) | G !d".parse().unwrap();
    let automaton = &mut LazyFormula::new(bdd, &formula).unwrap();
    let [waiting, idle] =
        [&[1][..], &[]].map(|it| automaton.successor(bdd, StateId::INITIAL, it).unwrap());
    assert_eq!((waiting.target, waiting.verdict), (idle.target, None));
}

#[test]
fn the_work_of_a_step_is_polynomial_where_a_row_is_exponential() {
    let parts: [fn(usize) -> String; 4] = [
        |i| format!("F a{i}"),
        |i| format!("G(a{i} -> F b{i})"),
        |i| format!("G(a{i} -> b{i} | X b{i} | X X b{i})"),
        |i| format!("(G F a{i} -> G F b{i})"),
    ];
    for part in parts {
        let formula: Formula = Vec::from_iter((0..100).map(part))
            .join(" & ")
            .parse()
            .unwrap();
        let (bdd, mut random) = (&mut Bdd::new(&Budget::default()), Generator::new(3));
        let word = random.lasso(formula.propositions().len(), 5);
        let accepted = bdd.attempt(200_000, |bdd| {
            let automaton = &mut LazyFormula::new(bdd, &formula)?;
            Ok(accepts(bdd, automaton, &word))
        });
        assert_eq!(accepted, Ok(Some(word.satisfies(&formula))));
    }
}
