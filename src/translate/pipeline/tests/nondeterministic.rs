//! Büchi automata: their sizes, their names, and the textbook's construction.

use super::*;

fn elementary(kind: Kind) -> Options {
    Options {
        elementary: true,
        ..Options::new().kind(kind)
    }
}

#[test]
fn larger_formulas_keep_their_language_through_all_reductions() {
    let mut generator = Generator::new(3);
    for round in 0..1500 {
        let formula = generator.formula(15 + round % 20, if round % 10 == 0 { 12 } else { 3 });
        let automaton = translated(
            &formula,
            &Options::new()
                .kind(Kind::Buchi)
                .state_acceptance(round % 3 > 0),
        );
        for _ in 0..40 {
            let word = generator.lasso(formula.propositions().len(), 3);
            assert_eq!(
                accepts(&automaton, &formula, &word),
                word.satisfies(&formula),
                "{formula} on {word:?}"
            );
        }
    }
}

/// The sizes are those of Spot's `ltl2tgba`, with `--ba` and without.
#[test]
fn they_are_as_small_as_known() {
    for (text, plain, generalized) in [
        ("F G a", 2, 2),
        ("G F a & G F b & G F c", 4, 1),
        ("G(a -> F b)", 2, 2),
        ("G a | (a U b)", 2, 2),
        ("G F(a | G c)", 3, 2),
        ("F(a & X X X b)", 5, 5),
    ] {
        let states = |options| translated(&text.parse().unwrap(), &options).states();
        assert!(
            states(Options::new().kind(Kind::Buchi).state_acceptance(true)) <= plain,
            "{text}"
        );
        assert!(
            states(Options::new().kind(Kind::GeneralizedBuchi)) <= generalized,
            "{text}"
        );
    }
}

#[test]
fn each_state_has_the_language_of_its_name() {
    let mut generator = Generator::new(4);
    for round in 0..400 {
        let options = Options::new()
            .kind([Kind::Buchi, Kind::GeneralizedBuchi][round % 2])
            .state_acceptance(round % 3 == 0);
        let (states, named) = check_names(&generator.formula(3 + round % 10, 3), &options);
        assert_eq!(states, named);
    }
}

#[test]
fn the_elementary_automaton_has_the_language_of_its_formula() {
    let mut generator = Generator::with_past(5);
    for round in 0..500 {
        let formula = generator.formula(1 + round % 7, 2);
        let options =
            elementary([Kind::Buchi, Kind::GeneralizedBuchi][round % 2]).complete(round % 3 == 0);
        assert_eq!(
            translated(&formula, &options).verify(&formula),
            Ok(None),
            "{formula}"
        );
    }
}

/// Examples 5.38 and 5.39 of Baier and Katoen.
#[test]
fn the_elementary_automaton_is_that_of_the_book() {
    let listed = |text: &str| {
        let automaton = translated(&text.parse().unwrap(), &elementary(Kind::GeneralizedBuchi));
        let file = automaton.file();
        let line = |(state, edges): (hoa::State, hoa::Edges)| {
            let is_initial = file.header.start.contains(&vec![state.number]);
            (
                state.name.unwrap().to_owned(),
                is_initial,
                state.marks.len(),
                edges.len(),
            )
        };
        let mut lines = Vec::from_iter(file.states().map(line));
        lines.sort();
        lines
    };
    let expected = |all: &[(&str, bool, usize, usize)]| {
        Vec::from_iter(all.iter().map(|it| (it.0.to_owned(), it.1, it.2, it.3)))
    };
    let next = [
        ("{!a, !X a}", false, 0, 2),
        ("{!a, X a}", true, 0, 2),
        ("{a, !X a}", false, 0, 2),
        ("{a, X a}", true, 0, 2),
    ];
    assert_eq!(listed("X a"), expected(&next));
    let until = [
        ("{!a, !b, !(a U b)}", false, 1, 5),
        ("{!a, b, a U b}", true, 1, 5),
        ("{a, !b, !(a U b)}", false, 1, 2),
        ("{a, !b, a U b}", true, 0, 3),
        ("{a, b, a U b}", true, 1, 5),
    ];
    assert_eq!(listed("a U b"), expected(&until));
}
