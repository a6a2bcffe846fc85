//! Seeded random formulas against the lasso semantics and the tableau.

mod finite;
mod minimal;
mod nondeterministic;

use super::*;
use crate::base::id::Id;
use crate::bdd::Ref;
use crate::fuzzing::accepts;
use crate::graph::marked::StateId;
use crate::ltl::random::Generator;

fn translated(formula: &Formula, options: &Options) -> Automaton {
    translate_within(formula, options, &Budget::default()).unwrap()
}

fn check_random(mut generator: Generator, count: usize, options: &Options) {
    for round in 0..count {
        let formula = generator.formula(
            3 + round % if generator.has_past { 9 } else { 22 },
            1 + round % 4,
        );
        let mut automaton = translated(&formula, options);
        assert_eq!(automaton.verify(&formula), Ok(None), "{formula}");
        assert_eq!(automaton.to_hoa(), automaton.file().to_string());
        let tela = automaton.tela().unwrap();
        let graph = &tela.graph;
        for state in StateId::below(graph.states()) {
            let uniform = graph
                .ids_from(state)
                .all(|arc| graph.marks_of(arc) == graph.marks_of(graph.first_arc(state)));
            assert!(uniform || !options.state_acceptance, "{formula}");
            let letters = graph.ids_from(state).fold(Ref::FALSE, |all, arc| {
                automaton.bdd.or(all, tela.guards[arc]).unwrap()
            });
            assert!(letters == Ref::TRUE || !options.complete, "{formula}");
        }
        for _ in 0..8 {
            let word = generator.lasso(formula.propositions().len(), 4);
            assert_eq!(
                accepts(&automaton, &formula, &word),
                word.satisfies(&formula),
                "{formula} on {word:?}"
            );
        }
    }
}

#[test]
fn generalized_rabin_automata_have_the_language_of_their_formula() {
    check_random(Generator::new(1), 3000, &Options::default());
    check_random(Generator::with_past(1), 1500, &Options::default());
}

#[test]
fn every_kind_has_it_with_every_option() {
    use Kind::*;
    let mut seed = 100;
    for kind in [
        GeneralizedRabin,
        Generic,
        Rabin,
        Parity,
        LimitDeterministic,
        Buchi,
        GeneralizedBuchi,
    ] {
        for (complete, on_states) in [(false, false), (false, true), (true, false), (true, true)] {
            let options = Options::new()
                .kind(kind)
                .complete(complete)
                .state_acceptance(on_states);
            for epsilon in [false, true]
                .into_iter()
                .filter(|&it| !it || kind == LimitDeterministic)
            {
                seed += 1;
                let options = Options {
                    epsilon,
                    for_storm: complete && on_states,
                    ..options.clone()
                };
                check_random(Generator::new(seed), 250, &options);
                check_random(Generator::with_past(seed), 60, &options);
            }
        }
    }
}

#[test]
fn the_check_finds_a_word_for_the_automaton_of_another_formula() {
    let pairs = [
        ("GFa & GFb", "GFa | GFb"),
        ("a U b", "a W b"),
        ("G(a -> Fb)", "G(a -> XFb)"),
        ("FGa", "GFa"),
    ];
    for (one, other) in pairs.into_iter().flat_map(|(f, g)| [(f, g), (g, f)]) {
        let [one, other] = [one, other].map(|text| text.parse::<Formula>().unwrap());
        let word = translated(&one, &Options::default())
            .verify(&other)
            .unwrap()
            .unwrap();
        assert_ne!(word.satisfies(&one), word.satisfies(&other));
    }
}

/// Checks each name against the language of its state. Gives the states, and those with a name.
fn check_names(formula: &Formula, options: &Options) -> (usize, usize) {
    let mut automaton = translated(formula, &options.clone().state_labels(true));
    let file = automaton.file().into_owned();
    let states = file.states();
    let names: Vec<(u32, String)> = states
        .filter_map(|(state, _)| Some((state.number, state.name?.to_owned())))
        .collect();
    // The tautology gives the propositions their numbers.
    let order: String = formula
        .propositions()
        .iter()
        .map(|name| format!("({name} | !{name}) & "))
        .collect();
    for (state, name) in &names {
        let remaining: Formula = format!("{order}({name})").parse().unwrap();
        assert_eq!(
            automaton.verify_from(Some(StateId(*state)), &remaining),
            Ok(None),
            "{formula}: {name}"
        );
    }
    (automaton.states(), names.len())
}

#[test]
fn state_labels_say_what_remains() {
    let mut generator = Generator::new(5);
    for _ in 0..300 {
        let (states, named) = check_names(&generator.formula(10, 3), &Options::new());
        assert_eq!(named, states);
    }
}

#[test]
fn after_a_jump_a_state_label_is_the_language_too() {
    let ldba = Options::new().kind(Kind::LimitDeterministic);
    for text in [
        "FG a | GF b",
        "FG(a -> XX b)",
        "GF a & GF b & FG c",
        "(a W b) & FG c",
    ] {
        let (states, named) = check_names(&text.parse().unwrap(), &ldba);
        assert_eq!(named, states, "{text}");
    }
    let (mut generator, mut totals) = (Generator::new(6), (0, 0));
    for round in 0..800 {
        let options = Options {
            epsilon: round & 1 != 0,
            complete: round & 2 != 0,
            state_acceptance: round & 4 != 0,
            ..ldba.clone()
        };
        let (states, named) = check_names(&generator.formula(6 + round % 11, 3), &options);
        totals = (totals.0 + states, totals.1 + named);
    }
    assert!(totals.1 * 100 >= totals.0 * 97, "{totals:?}");
}

#[test]
fn many_recurrences_under_any_operator_need_few_states() {
    let (mut generator, mut random) = (Generator::new(7), fastrand::Rng::with_seed(7));
    let all = |range: std::ops::Range<usize>| {
        format!(
            "({})",
            Vec::from_iter(range.map(|i| format!("GF p{i}"))).join(" & ")
        )
    };
    let (a, b, overlapping) = (all(0..11), all(11..22), all(7..22));
    for (text, most) in [
        (format!("{a} <-> {b}"), 11 * 11),
        (format!("{} <-> GF b", all(0..24)), 24),
        (
            format!("({a} xor {overlapping}) | GF p3 & FG c"),
            7 * 4 * 11,
        ),
        (format!("(c & {}) U d", all(0..24)), 27),
        (format!("c U (d | c & {} & X d)", all(0..5)), 6),
        (format!("G(c -> (d & {}) W e)", all(0..6)), 3),
    ] {
        let formula: Formula = text.parse().unwrap();
        let automaton = translated(&formula, &Options::new().kind(Kind::Generic));
        assert!(automaton.states() <= most, "{text}: {}", automaton.states());
        let mut outcomes = [0, 0];
        for _ in 0..400 {
            // Each proposition recurs, but for a few.
            let mut word = generator.lasso(formula.propositions().len(), 3);
            word.cycle.push(vec![true; formula.propositions().len()]);
            for _ in 0..random.usize(..3) {
                let lost = random.usize(..formula.propositions().len());
                word.cycle
                    .iter_mut()
                    .for_each(|letter| letter[lost] = false);
            }
            let holds = word.satisfies(&formula);
            assert_eq!(
                accepts(&automaton, &formula, &word),
                holds,
                "{text} on {word:?}"
            );
            outcomes[usize::from(holds)] += 1;
        }
        assert!(!outcomes.contains(&0), "{text}");
    }
}

#[test]
fn a_formula_with_past_operators_has_the_minimal_automaton_of_its_future_equivalent() {
    for (past, future) in [
        ("G(a -> O b)", "!a W b"),
        ("G(a -> Y b)", "!a & G(X a -> b)"),
        ("G F(a & Y Y b)", "G F(b & X X a)"),
        ("F(a & H b)", "b U (a & b)"),
        (
            "G(a -> Y(!a S b))",
            "(!a W (b & !a)) & G(a & !b -> X(!a W (b & !a)))",
        ),
        ("G(b -> Y F a)", "!b & G(X b -> F a)"),
        ("X X Y Y (a U b)", "a U b"),
        ("F G O(a & F b)", "F(a & F b)"),
    ] {
        let [past, future] = [past, future].map(|it| it.parse::<Formula>().unwrap());
        let [own, other] = [&past, &future].map(|it| translated(it, &Options::new()));
        let mut difference = translated(
            &past.joined(crate::ltl::formula::BinaryOp::Xor, &future),
            &Options::new(),
        );
        assert!(difference.tela().unwrap().guards.is_empty(), "{past}");
        assert_eq!(
            (own.states(), own.is_minimal()),
            (other.states(), other.is_minimal()),
            "{past}"
        );
    }
}

#[test]
fn a_state_is_named_with_what_it_remembers() {
    let options = Options::new().state_labels(true);
    let text = translated(&"G(a -> Y b)".parse().unwrap(), &options).to_hoa();
    assert!(
        text.contains(r#"State: 1 "G(!a | \"Y b\") with Y b""#),
        "{text}"
    );
}
