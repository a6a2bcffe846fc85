//! The decisions against the semantics on lassos.

use super::*;
use crate::automaton::export::{Description, LONGEST_SUM, export};
use crate::ltl::random::Generator;
use crate::translate::pipeline::translate_within;

fn formula(text: &str) -> Language {
    Language::Formula(text.parse().unwrap())
}

fn file(text: &str) -> Language {
    Language::Automaton(Box::new(import::read(text).unwrap()))
}

/// The formula itself, its deterministic automaton, and its nondeterministic one.
fn forms(formula: &Formula) -> [Language; 3] {
    let budget = Budget::default();
    let bdd = &mut Bdd::new(&budget);
    let guessing = tableau(bdd, formula).unwrap();
    let description = Description {
        propositions: formula.propositions(),
        sets: guessing
            .graph
            .marks
            .iter()
            .flat_map(Marks::iter)
            .fold(guessing.acceptance.width(), |n, set| n.max(set + 1)),
        order: &Vec::from_iter(0..formula.propositions().len() as u32),
        jumps: Vec::new(),
        name: None,
        state_names: Vec::new(),
        state_based: false,
        state_marks: Vec::new(),
        properties: Vec::new(),
        longest_sum: LONGEST_SUM,
    };
    let deterministic = translate_within(formula, &Options::default(), &budget).unwrap();
    [
        Language::Formula(formula.clone()),
        file(&deterministic.to_hoa()),
        file(&export(bdd, &guessing, description).unwrap().to_string()),
    ]
}

fn satisfies(word: &Lasso, names: &[String], formula: &Formula) -> bool {
    let (word, _) =
        crate::ltl::word::parse(&word.describe(names), formula.propositions(), false).unwrap();
    word.satisfies(formula)
}

#[test]
fn members_and_membership_agree_with_the_semantics() {
    let (mut random, budget) = (Generator::new(1), Budget::default());
    for _ in 0..200 {
        let formula = random.formula(9, 3);
        for language in forms(&formula) {
            let member = language.member(&budget).unwrap();
            assert!(
                member.iter().all(|word| word.satisfies(&formula)),
                "{formula}"
            );
            for _ in 0..8 {
                let word = random.lasso(formula.propositions().len(), 4);
                let expected = word.satisfies(&formula);
                assert_eq!(language.contains(&word, &budget), Ok(expected), "{formula}");
                assert!(member.is_some() || !expected, "{formula}");
            }
        }
    }
}

#[test]
fn all_forms_of_a_formula_are_equal() {
    let (mut random, budget) = (Generator::new(2), Budget::default());
    for _ in 0..300 {
        let formula = random.formula(10, 2);
        let [written, deterministic, guessing] = forms(&formula);
        for (a, b) in [(&written, &guessing), (&guessing, &deterministic)] {
            assert!(
                matches!(a.compare(b, &budget), Ok(Comparison::Equal)),
                "{formula}"
            );
        }
    }
}

#[test]
fn a_witness_tells_two_languages_apart() {
    let (mut random, budget) = (Generator::new(3), Budget::default());
    let mut outcomes = [0, 0];
    for round in 0..450 {
        let shared = random.formula(7, 2);
        let [f, g]: [Formula; 2] = [(); 2].map(|()| {
            let text = format!("G F ({}) | ({shared})", random.formula(4, 3));
            text.parse().unwrap()
        });
        let (a, b) = (&forms(&f)[round % 3], &forms(&g)[round / 3 % 3]);
        match a.compare(b, &budget).unwrap() {
            Comparison::Different {
                side,
                word,
                propositions,
            } => {
                let verdicts = [&f, &g].map(|formula| satisfies(&word, &propositions, formula));
                assert_eq!(
                    verdicts,
                    [side == Side::First, side == Side::Second],
                    "{f}, {g}"
                );
                outcomes[0] += 1;
            }
            Comparison::Equal => {
                let xor: Formula = format!("({f}) xor ({g})").parse().unwrap();
                assert!(
                    (0..50).all(|_| !random.lasso(3, 4).satisfies(&xor)),
                    "{xor}"
                );
                outcomes[1] += 1;
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > 20), "{outcomes:?}");
}

#[test]
fn a_guessing_automaton_with_fin_is_complemented() {
    let persistence = file(
        "HOA: v1 Start: 0 AP: 1 \"a\" Acceptance: 1 Fin(0) --BODY--
         State: 0 {0} [t] 0 [0] 1 State: 1 [0] 1 --END--",
    );
    let compare = |text| {
        persistence
            .compare(&formula(text), &Budget::default())
            .unwrap()
    };
    assert!(matches!(compare("F G a"), Comparison::Equal));
    assert!(matches!(
        compare("G a"),
        Comparison::Different {
            side: Side::First,
            ..
        }
    ));
}

#[test]
fn determinizing_keeps_the_words_under_any_condition() {
    let (random, mut words) = (&mut fastrand::Rng::with_seed(6), Generator::new(6));
    let conditions = [
        "Fin(0)",
        "Fin(0) & Inf(1) | Fin(1) & Inf(2)",
        "(Fin(0) | Inf(1)) & (Fin(2) | Inf(0))",
        "Fin(0) & Inf(1) & Inf(2)",
    ];
    for round in 0..200 {
        let mut text = format!(
            "HOA: v1 Start: 0 AP: 1 \"a\" Acceptance: 3 {} --BODY--",
            conditions[round % 4]
        );
        for state in 0..3 {
            text += &format!(" State: {state}");
            for label in ["0", "!0", ["0", "!0"][random.usize(..2)]] {
                let marks = ["", "{0}", "{1}", "{2}", "{1 2}"][random.usize(..5)];
                text += &format!(" [{label}] {} {marks}", random.usize(..3));
            }
        }
        let bdd = &mut Bdd::new(&Budget::default());
        let own = import(
            bdd,
            &import::read(&(text.clone() + " --END--")).unwrap(),
            &[0],
        )
        .unwrap();
        let determinized = safra::determinize(bdd, &own).unwrap();
        assert!(determinized.is_deterministic(bdd).unwrap());
        for _ in 0..20 {
            let Lasso { prefix, cycle } = words.lasso(1, 4);
            let spell = |all: Vec<Vec<bool>>| {
                all.iter()
                    .map(|it| it[0].then_some(0).into_iter().collect())
                    .collect()
            };
            let word = (spell(prefix), spell(cycle));
            assert_eq!(
                accepts(bdd, &own, &word, 1),
                accepts(bdd, &determinized, &word, 1),
                "{text}"
            );
        }
    }
}

/// The classes by their definitions, on words that are put together from short pieces. No formula this
/// small can count the repetitions of a piece.
fn classes_by_search(formula: &Formula) -> Classes {
    let letter =
        |bits: u32| Vec::from_iter((0..formula.propositions().len()).map(|it| bits >> it & 1 == 1));
    let letters = 1 << formula.propositions().len();
    let mut pieces = Vec::from_iter((0..letters).map(|it| vec![letter(it)]));
    pieces
        .extend((0..letters * letters).map(|it| vec![letter(it / letters), letter(it % letters)]));
    let holds = |prefix: &[&[Vec<bool>]], cycle: &[Vec<bool>]| {
        let (prefix, cycle) = (prefix.concat(), cycle.to_vec());
        Lasso { prefix, cycle }.satisfies(formula)
    };
    // Per verdict on a word, whether the other verdict can follow it, and can lie within its cycle.
    let (mut is_followed, mut has_within, mut stutters) = ([false; 2], [false; 2], false);
    for start in pieces.iter().chain([&Vec::new()]) {
        for piece in &pieces {
            let (own, long) = (holds(&[start], piece), [&piece[..]; 4].concat());
            let doubled = |all: &[Vec<bool>]| {
                Vec::from_iter(all.iter().flat_map(|it| [it.clone(), it.clone()]))
            };
            stutters |= own != holds(&[&doubled(start)], piece)
                || own != holds(&[&doubled(start)], &doubled(piece));
            for other in &pieces {
                let round = [&long[..], other].concat();
                is_followed[usize::from(own)] |=
                    own != holds(&[start, &long], other) || own != holds(&[start, &round], piece);
                let outer = holds(&[start], &round);
                has_within[usize::from(outer)] |= outer != holds(&[start, &round, &round], piece);
            }
        }
    }
    Classes {
        is_safety: !is_followed[0],
        is_co_safety: !is_followed[1],
        is_recurrence: !has_within[0],
        is_persistence: !has_within[1],
        is_stutter_invariant: !stutters,
    }
}

#[test]
fn the_classes_of_small_formulas_are_those_of_their_words() {
    let mut random = Generator::new(7);
    for round in 0..60 {
        let formula = random.formula(4 + round % 3, 2);
        let expected = classes_by_search(&formula);
        for language in forms(&formula) {
            assert_eq!(
                language.classes(&Budget::default()),
                Ok(expected),
                "{formula}"
            );
        }
    }
}

#[test]
fn epsilon_edges_read_no_letter() {
    let jumping = file(
        "HOA: v1 Start: 0 AP: 1 \"a\" Acceptance: 1 Inf(0) properties: semi-deterministic --BODY--
         State: 0 [!0] 0 1 State: 1 [0] 1 {0} 1 --END--",
    );
    let comparison = jumping.compare(&formula("!a U G a"), &Budget::default());
    assert!(matches!(comparison, Ok(Comparison::Equal)));
}

#[test]
fn limit_deterministic_files_have_the_words_of_their_formula() {
    let (mut random, budget) = (Generator::new(4), Budget::default());
    for round in 0..300 {
        let formula = random.formula(9, 1 + round % 2);
        let mut options = Options::new()
            .kind(Kind::LimitDeterministic)
            .state_acceptance(round % 3 == 0);
        options.epsilon = true;
        let text = translate_within(&formula, &options, &budget)
            .unwrap()
            .to_hoa();
        let comparison = file(&text).compare(&Language::Formula(formula), &budget);
        assert!(matches!(comparison, Ok(Comparison::Equal)), "{text}");
    }
}

#[test]
fn formulas_too_large_for_one_construction_go_to_the_other() {
    let fair: Vec<String> = (0..13).map(|i| format!("G F a{i}")).collect();
    for text in [fair.join(" & "), "F(a & X[40] b) & G(c -> X !c)".into()] {
        let word = formula(&text).member(&Budget::default()).unwrap().unwrap();
        assert!(word.satisfies(&text.parse().unwrap()));
    }
}

/// What the lazy search alone finds.
fn searched(bdd: &mut Bdd, automaton: Box<dyn LazyAutomaton>) -> Option<Word> {
    let mut search = Search::new(automaton);
    // The first turns are so short that they end in the middle of every kind of work.
    let turns = std::iter::successors(Some(16_u64), |steps| Some(steps + steps / 4));
    turns
        .into_iter()
        .find_map(|steps| search.resume(bdd, steps).unwrap())
        .unwrap()
}

#[test]
fn the_lazy_search_finds_a_difference_just_if_the_tableau_does() {
    let (mut random, budget) = (Generator::new(5), Budget::default());
    let (names, mut outcomes) = (["a", "b", "c"].map(String::from), [0, 0]);
    for round in 0..600 {
        let shared = random.formula(7, 2);
        let [f, g]: [Formula; 2] = [(); 2].map(|()| {
            format!("G F ({}) | ({shared})", random.formula(4, 3))
                .parse()
                .unwrap()
        });
        let (bdd, pair) = (
            &mut Bdd::new(&budget),
            [&forms(&f)[0], &forms(&g)[round % 2]],
        );
        let operands = pair.map(|it| it.operand(bdd, &names).unwrap());
        let automaton = lazy_difference(bdd, &operands).unwrap().unwrap();
        let (found, xor) = (searched(bdd, automaton), f.joined(BinaryOp::Xor, &g));
        let bdd = &mut Bdd::new(&budget);
        let expected = tableau(bdd, &xor).unwrap().accepted_word(bdd).unwrap();
        assert_eq!(found.is_some(), expected.is_some(), "{xor}");
        assert!(
            found
                .iter()
                .all(|it| satisfies(&lasso(it, 3), &names, &xor)),
            "{xor}"
        );
        outcomes[usize::from(found.is_some())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 20), "{outcomes:?}");
}

#[test]
fn a_word_is_found_where_no_whole_automaton_would_fit() {
    let all = |part: fn(usize) -> String| Vec::from_iter((0..40).map(part)).join(" & ");
    let budget = Budget {
        max_memory: 200 << 20,
        ..Budget::default()
    };
    let in_turn = all(|i| format!("G F a{i} & G(a{i} -> !a{})", i + 1));
    let responses = all(|i| format!("G F r{i} & G(r{i} -> !g{i} & F g{i})"));
    for text in [
        all(|i| format!("F a{i} & !a{i}")),
        in_turn,
        responses,
        "G F a & G F !a & G(a <-> X[40] b)".into(),
    ] {
        let word = formula(&text).member(&budget).unwrap().unwrap();
        assert!(word.satisfies(&text.parse().unwrap()), "{text}");
        let weaker = format!("{text} | G F c");
        let Ok(Comparison::Different {
            side,
            word,
            propositions,
        }) = formula(&text).compare(&formula(&weaker), &budget)
        else {
            panic!("{text}");
        };
        assert_eq!(side, Side::Second);
        assert!(satisfies(&word, &propositions, &weaker.parse().unwrap()));
        assert!(!satisfies(&word, &propositions, &text.parse().unwrap()));
    }
}
