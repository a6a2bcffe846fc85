//! Small random MDPs against brute force, and values worked out by hand.

mod brute;
mod games;
mod priced;
mod properties;
mod rewards;

use fastrand::Rng;

use super::checker::{Answer, Checker, Outcome, Settings};
use super::product::product;
use crate::Syntax;
use crate::acceptance::Acceptance;
use crate::automaton::import;
use crate::base::bitset::BitSet;
use crate::base::budget::{Budget, Meter};
use crate::base::id::Id;
use crate::base::number::{Rational, Real, exactly, parse_number};
use crate::base::source::Source;
use crate::check::objective::Objective;
use crate::decide::Language;
use crate::graph::attractor::ChoicePredecessors;
use crate::graph::end_components::{Branching, EndComponentSearch};
use crate::ltl::formula::Formula;
use crate::ltl::lasso::Lasso;
use crate::model::Model;
use crate::model::property::{Optimum, Property};
use crate::model::scope::Scope;
use crate::model::sparse::StateId;
use crate::model::syntax::tree::Entry;
use crate::model::tests::build;
use crate::solve::numeric::{Method, Tolerance};
use crate::solve::product::NodeId;
use crate::solve::scheduler::Scheduler;
use crate::solve::task::Statistics;
use crate::translate::pipeline::Kind;
use brute::Mdp;

const ROUNDED: Settings = Settings {
    tolerance: Tolerance {
        absolute: 1e-6,
        relative: 1e-6,
        insists: false,
        grows: false,
    },
    is_exact: false,
    wants_scheduler: false,
    verifies: false,
    via: Kind::Generic,
    is_time_abstract: false,
    is_fair: false,
    kept: None,
    progress: &|_, _| {},
};
const EXACT: Settings = Settings {
    is_exact: true,
    ..ROUNDED
};

fn check((model, scope): &mut (Model, Scope), text: &str, settings: Settings) -> Outcome {
    let Ok(Entry::Property(expr)) = scope
        .read_properties(Source::new("p", text))
        .remove(0)
        .entry
    else {
        panic!("not a property: {text}");
    };
    let property = Property::resolve(expr, scope, model, &mut Default::default()).unwrap();
    Checker::new(model, scope, settings, &Budget::default())
        .check(&property)
        .unwrap()
}

fn number(outcome: &Outcome) -> &Real {
    match &outcome.answer {
        Answer::Numbers(all) => &all[0],
        other => panic!("no number: {other:?}"),
    }
}

fn holds(built: &mut (Model, Scope), text: &str) -> bool {
    match check(built, text, ROUNDED).answer {
        Answer::Boolean(holds) => holds,
        other => panic!("{text}: {other:?}"),
    }
}

#[track_caller]
fn assert_encloses(number: &Real, value: &Rational, width: f64, case: &str) {
    if width == 0.0 || value.is_int() {
        return assert_eq!(number.exact(), Some(value), "{case}");
    }
    let [lower, upper] = number.floats();
    let encloses = exactly(lower) <= *value && *value <= exactly(upper);
    assert!(encloses, "{value} in {lower} to {upper}: {case}");
    assert!(
        upper - lower <= width * lower.abs(),
        "{lower} to {upper}: {case}"
    );
}

fn exact(outcome: &Outcome) -> Rational {
    number(outcome).exact().unwrap().clone()
}

#[track_caller]
fn assert_value(built: &mut (Model, Scope), text: &str, value: &Rational) {
    assert_encloses(number(&check(built, text, ROUNDED)), value, 1e-6, text);
    assert_encloses(number(&check(built, text, EXACT)), value, 0.0, text);
}

fn fraction(text: &str) -> Rational {
    parse_number(text).unwrap()
}

/// The labels `a`, `b` and `c` are the bits of a random number per state.
fn random_model(rng: &mut Rng, states: usize) -> (String, Vec<u32>) {
    let mut text = format!("mdp module m s : [0..{states}];\n");
    for state in 0..states {
        // States near the end tend to be traps, so that many values lie between 0 and 1.
        let least = if rng.u8(..3) > 0 && state + 2 >= states {
            state
        } else {
            0
        };
        let most = if least > 0 { state } else { states - 1 };
        for _ in 0..rng.usize(1..=2) {
            let weights = [
                &["1"][..],
                &["0.5", "0.5"],
                &["0.1", "0.9"],
                &["1/3", "1/6", "1/2"],
            ][rng.usize(..4)];
            let updates: Vec<_> = weights
                .iter()
                .map(|p| format!("{p}:(s'={})", rng.usize(least..=most)))
                .collect();
            text += &format!("[] s={state} -> {};\n", updates.join(" + "));
        }
    }
    text += "endmodule\n";
    let letters: Vec<u32> = (0..states).map(|_| rng.u32(..8)).collect();
    for (bit, name) in ["a", "b", "c"].iter().enumerate() {
        let members = (0..states).filter(|&state| letters[state] >> bit & 1 == 1);
        text += &format!(
            "label \"{name}\" = false{};\n",
            members
                .map(|state| format!("|s={state}"))
                .collect::<String>()
        );
    }
    (text, letters)
}

/// Per state of the built model.
fn letters_of(model: &Model, letters: &[u32]) -> Vec<u32> {
    let field = model.valuations.layout.variables[0].field;
    StateId::below(model.states())
        .map(|state| letters[field.get(model.valuations.of(state)) as usize])
        .collect()
}

fn random_condition(rng: &mut Rng, depth: u32) -> (Acceptance, String) {
    if depth == 0 {
        let set = rng.u32(..3);
        return match rng.bool() {
            true => (Acceptance::Inf(set), format!("Inf({set})")),
            false => (Acceptance::Fin(set), format!("Fin({set})")),
        };
    }
    let ((a, left), (b, right)) = (
        random_condition(rng, depth - 1),
        random_condition(rng, depth - 1),
    );
    let conjunction = rng.bool();
    (
        Acceptance::junction(conjunction, [a, b]),
        format!("({left} {} {right})", if conjunction { '&' } else { '|' }),
    )
}

/// The automaton of one state whose marks are the labels.
fn marking(condition: &str) -> Language {
    let edge = |letter: u32| {
        format!(
            "0 {{{}}} ",
            (0..3)
                .filter(|bit| letter >> bit & 1 == 1)
                .map(|bit| format!("{bit} "))
                .collect::<String>()
        )
    };
    let edges: String = (0..8).map(edge).collect();
    let file = import::read(&format!(
        "HOA: v1 Start: 0 AP: 3 \"a\" \"b\" \"c\" Acceptance: 3 {condition} --BODY-- State: 0 {edges} --END--"
    ));
    Language::Automaton(Box::new(file.unwrap()))
}

fn objective<'a>(file: &'a Language, letters: &[u32]) -> Objective<'a> {
    let atom = |bit: u32| {
        (0..)
            .zip(letters)
            .filter(|&(_, letter)| letter >> bit & 1 == 1)
            .map(|it| it.0)
            .collect::<BitSet>()
    };
    Objective::new(file, (0..3).map(atom).collect())
}

#[test]
fn maximal_end_components_are_those_of_brute_force() {
    let (rng, meter) = (&mut Rng::with_seed(1), &mut Meter::new(Budget::default()));
    let file = marking("Inf(0) & Inf(1)");
    for _ in 0..400 {
        let (text, letters) = random_model(rng, 8);
        let (model, _) = build(&text).unwrap();
        let objective = objective(&file, &letters_of(&model, &letters));
        let statistics = &mut Statistics::default();
        let product = product(
            &model,
            &objective,
            Kind::Generic,
            &model.initial,
            &|_, _| {},
            meter,
            statistics,
        )
        .unwrap();
        let predecessors = ChoicePredecessors::new(&product, meter).unwrap();
        let nodes: Vec<NodeId> = product.nodes().filter(|_| rng.u8(..8) > 0).collect();
        let mask = |nodes: &[NodeId]| {
            nodes
                .iter()
                .map(|&node| 1u32 << product.origin(node).0)
                .sum::<u32>()
        };

        let mut all = Mdp::of(&model).end_components();
        all.retain(|set| set & !mask(&nodes) == 0);
        let is_maximal = |&set: &u32| all.iter().all(|&other| other == set || other & set != set);
        let expected: Vec<u32> = all.iter().copied().filter(is_maximal).collect();
        let found = EndComponentSearch::new(&product, &predecessors, Branching::Chance)
            .maximal(nodes, meter)
            .unwrap();
        let mut found: Vec<u32> = found.iter().map(mask).collect();
        found.sort_unstable();
        assert_eq!(found, expected, "{text}");
    }
}

#[test]
fn any_condition_has_the_value_of_brute_force_and_a_scheduler_that_attains_it() {
    let (rng, mut between) = (&mut Rng::with_seed(2), 0);
    for round in 0..1200 {
        let (text, letters) = random_model(rng, 6);
        let (model, mut scope) = build(&text).unwrap();
        let terms = ["a", "b", "c"].map(|name| scope.proposition(name).unwrap());
        let (letters, (condition, spelt)) = (
            letters_of(&model, &letters),
            random_condition(rng, round % 4),
        );
        let (file, case) = (marking(&spelt), format!("{spelt} on {text}"));
        let mdp = Mdp::of(&model);
        for (optimum, value) in [
            (Optimum::Max, mdp.greatest(&letters, &condition)),
            (
                Optimum::Min,
                Rational::ONE - mdp.greatest(&letters, &condition.negated()),
            ),
        ] {
            between += usize::from(!value.is_int());
            for (settings, width) in [(ROUNDED, 1e-6), (EXACT, 0.0)] {
                let settings = Settings {
                    wants_scheduler: true,
                    ..settings
                };
                let checker = Checker::new(&model, &scope, settings, &Budget::default());
                let outcome = checker
                    .check_language(&file, &terms, optimum, None)
                    .unwrap();
                assert_encloses(number(&outcome), &value, width, &case);
                let (chain, states) = Mdp::under(&model, outcome.scheduler.as_ref().unwrap());
                let letters: Vec<u32> = states.iter().map(|&state| letters[state]).collect();
                assert_encloses(
                    number(&outcome),
                    &chain.chance(&letters, &condition),
                    width,
                    &case,
                );
            }
        }
    }
    assert!(between > 100, "{between}");
}

fn random_formula(rng: &mut Rng, depth: u32) -> String {
    let mut operand = || random_formula(rng, depth.saturating_sub(1));
    if depth == 0 {
        return ["\"a\"", "\"b\"", "\"c\"", "(!\"a\")"][rng.usize(..4)].into();
    }
    let (a, b) = (operand(), operand());
    match rng.usize(..12) {
        op @ 0..6 => format!("({} {a})", ["X", "F", "G", "G F", "F G", "!"][op]),
        op => format!("({a} {} {b})", ["U", "W", "R", "&", "|", "=>"][op - 6]),
    }
}

/// The chain of a scheduler, in the PRISM language.
fn chain_text(model: &Model, strategy: &Scheduler, letters: &[u32]) -> String {
    let (chain, states) = Mdp::under(model, strategy);
    let mut text = format!("dtmc module m s : [0..{}];", states.len());
    for (state, choices) in chain.0.iter().enumerate() {
        let updates: Vec<_> = choices[0]
            .iter()
            .map(|(to, p)| format!("{p}:(s'={to})"))
            .collect();
        text += &format!("[] s={state} -> {};", updates.join(" + "));
    }
    text += "endmodule";
    for (bit, name) in ["a", "b", "c"].iter().enumerate() {
        let members = (0..states.len()).filter(|&state| letters[states[state]] >> bit & 1 == 1);
        text += &format!(
            " label \"{name}\" = false{};",
            members
                .map(|state| format!("|s={state}"))
                .collect::<String>()
        );
    }
    text
}

#[test]
fn schedulers_for_formulas_attain_the_value_and_lassos_satisfy_them() {
    let rng = &mut Rng::with_seed(3);
    for round in 0..300 {
        let (text, letters) = random_model(rng, 6);
        let built = &mut build(&text).unwrap();
        let (letters, formula) = (
            letters_of(&built.0, &letters),
            random_formula(rng, 2 + round % 2),
        );
        let case = format!("{formula} on {text}");
        let settings = Settings {
            wants_scheduler: true,
            ..EXACT
        };
        let [least, most] = ["Pmin", "Pmax"].map(|operator| {
            let outcome = check(built, &format!("{operator}=? [ {formula} ]"), settings);
            let chain = chain_text(&built.0, outcome.scheduler.as_ref().unwrap(), &letters);
            let value = exact(&outcome);
            assert_value(
                &mut build(&chain).unwrap(),
                &format!("P=? [ {formula} ]"),
                &value,
            );
            value
        });
        let parsed = Formula::parse(&formula, Syntax::Auto).unwrap();
        for (quantifier, wanted, must_exist) in [
            ("E", true, !most.is_zero()),
            ("A", false, least != Rational::ONE),
        ] {
            let outcome = check(built, &format!("{quantifier} [ {formula} ]"), ROUNDED);
            assert!(
                matches!(outcome.answer, Answer::Boolean(it) if (it == wanted) == outcome.evidence.is_some())
            );
            assert!(outcome.evidence.is_some() || !must_exist, "{case}");
            let Some(lasso) = outcome.evidence.map(|it| it.lasso) else {
                continue;
            };
            let (graph, path) = (
                &built.0.graph,
                [&lasso.prefix[..], &lasso.cycle, &lasso.cycle[..1]].concat(),
            );
            assert!(
                path[0] == StateId(0)
                    && path
                        .windows(2)
                        .all(|it| graph.targets[graph.transitions_from(it[0])].contains(&it[1]))
            );
            let letter = |&state: &StateId| {
                parsed
                    .propositions()
                    .iter()
                    .map(|name| letters[state] >> (name.as_bytes()[0] - b'a') & 1 == 1)
                    .collect()
            };
            let word = Lasso {
                prefix: lasso.prefix.iter().map(letter).collect(),
                cycle: lasso.cycle.iter().map(letter).collect(),
            };
            assert_eq!(word.satisfies(&parsed), wanted, "{case}");
        }
    }
}

#[test]
fn iterated_step_bounds_agree_with_unrolled_ones() {
    let rng = &mut Rng::with_seed(4);
    for _ in 0..300 {
        let built = &mut build(&random_model(rng, 6).0).unwrap();
        let bound = ["<=3", "<2", "<0", ">=2", ">0", "=2", "[1,3]", "[2,1]"][rng.usize(..8)];
        let op = ["F", "G", "\"b\" U", "\"b\" W", "\"b\" R"][rng.usize(..5)];
        let text = format!(
            "{}=? [ {op}{bound} \"a\" ]",
            ["Pmin", "Pmax"][rng.usize(..2)]
        );
        let unrolled = check(
            built,
            &text,
            Settings {
                wants_scheduler: true,
                ..EXACT
            },
        );
        assert_value(built, &text, &exact(&unrolled));
    }
}

const COIN: &str =
    "dtmc module m s : [0..2]; [] s=0 -> 0.1:(s'=1) + 0.2:(s'=2) + 0.7:true; endmodule";

#[test]
fn a_huge_step_bound_is_neither_unrolled_nor_run_to_its_end() {
    let built = &mut build(COIN).unwrap();
    assert_value(built, "P=? [ F<=3 s=1 ]", &fraction("0.219"));
    let outcome = check(built, "P=? [ F<=1000000000000 s=1 ]", ROUNDED);
    assert_encloses(
        number(&outcome),
        &(fraction("1/3") - fraction("1e-100")),
        1e-6,
        "",
    );
    assert!(holds(
        built,
        "P<1 [ F<=1000000000000 s>0 ] & P>=1 [ F s>0 ]"
    ));
}

#[test]
fn thresholds_inside_the_bounds_are_settled_exactly() {
    let built = &mut build(COIN).unwrap();
    assert!(holds(
        built,
        "P>=1/3 [ F s=1 ] & P<=1/3 [ F s=1 ] & !P>1/3 [ F s=1 ] & P<1/3+1e-40 [ F s=1 ]"
    ));
    assert!(holds(
        built,
        "P>=0.3 [ X s>0 ] & P<=0.3 [ X s>0 ] & P>=0.219 [ F<=3 s=1 ]"
    ));
    assert!(holds(
        built,
        "A [ G (s=0 <=> P>=1/3 [ F s=1 ] & E [ X s=2 ]) ] & !A [ F s>0 ]"
    ));
    assert!(holds(
        built,
        "filter(forall, P>0 [ F s=1 ], s<2) & !filter(exists, P>0 [ F s=1 ], s=2)"
    ));
    assert_value(built, "P=? [ F s=1 ] / P=? [ X s=2 ] - 1", &fraction("2/3"));
    assert!(holds(
        built,
        "2 * P=? [ F s=1 ] = P=? [ F s=2 ] & filter(count, P>0 [ F s=1 ]) < 3"
    ));
    assert_value(built, "filter(avg, P=? [ F s=1 ])", &fraction("4/9"));
    assert_value(built, "P=? [ G s<2 {s=2} ]", &Rational::ZERO);
}

/// From the middle, either end is reached with a chance of about 0.1 to the `n` per excursion.
fn excursions(n: usize, more: &str) -> String {
    format!(
        "mdp module m x : [0..{}] init {n};
        [] x={n} -> 0.7:(x'=x-1) + 0.3:(x'=x+1);
        [] x>0 & x<{n} -> 0.1:(x'=x-1) + 0.9:(x'={n});
        [] x>{n} & x<2*{n} -> 0.1:(x'=x+1) + 0.9:(x'={n}); {more} endmodule",
        2 * n
    )
}

#[test]
fn chains_that_hardly_mix_are_solved_by_elimination() {
    // The chance of one excursion is far below the least float.
    assert_value(
        &mut build(&excursions(500, "")).unwrap(),
        "Pmax=? [ F x=0 ]",
        &fraction("0.7"),
    );
    // Doubling one step on the left gives the odds 1.4 to 0.3.
    let built = &mut build(&excursions(40, "[] x=7 -> 0.2:(x'=6) + 0.8:(x'=40);")).unwrap();
    assert_value(built, "Pmax=? [ F x=0 ]", &fraction("14/17"));
    assert_value(built, "Pmin=? [ F x=0 ]", &fraction("0.7"));
    let faint = "dtmc module m s : [0..2]; [] s=0 -> 1e-400:(s'=1) + 3e-400:(s'=2) + 1-4e-400:true; endmodule";
    assert_value(
        &mut build(faint).unwrap(),
        "P=? [ F s=1 ]",
        &fraction("1/4"),
    );
}

#[test]
fn long_fair_walks_have_the_gamblers_odds() {
    let walk = |n, more| {
        format!(
            "mdp module m x : [0..{n}] init floor({n}/4); [] x>0 & x<{n} -> 0.5:(x'=x-1) + 0.5:(x'=x+1); {more} endmodule"
        )
    };
    for (n, more) in [
        (100_000, ""),
        (2000, "[] x>0 & x<2000 -> 0.6:(x'=x-1) + 0.4:(x'=x+1);"),
    ] {
        let outcome = check(
            &mut build(&walk(n, more)).unwrap(),
            &format!("Pmax=? [ F x={n} ]"),
            ROUNDED,
        );
        assert_encloses(number(&outcome), &fraction("1/4"), 1e-6, more);
    }
}

#[test]
fn bounds_and_schedulers_are_sound_where_iteration_is_too_slow() {
    let rng = &mut Rng::with_seed(5);
    for round in 0..120 {
        let (leak, method) = [
            ("3e-1", Method::IntervalIteration),
            ("1e-6", Method::FloatElimination),
            ("1e-20", Method::ExactElimination),
        ][round % 3];
        // The objective is a billion times less likely in half of the rounds.
        let (operator, share) = (
            ["Pmax", "Pmin"][round / 3 % 2],
            ["1", "1e-9"][round / 6 % 2],
        );
        let mut text = String::from("mdp module m s : [0..13];");
        for state in (0..12).flat_map(|state| [state; 2]) {
            let [a, b, end] = [(state + 1) % 12, rng.u32(..12), rng.u32(1..10)];
            text += &format!(
                "[] s={state} -> 0.3:(s'={a}) + 0.7-{leak}:(s'={b}) + 0.{end}*{share}*{leak}:(s'=12) + (1-0.{end}*{share})*{leak}:(s'=13);"
            );
        }
        let built = &mut build(&(text + "endmodule")).unwrap();
        let (property, case) = (format!("{operator}=? [ F s=12 ]"), format!("round {round}"));
        let value = exact(&check(built, &property, EXACT));
        let outcome = check(
            built,
            &property,
            Settings {
                wants_scheduler: true,
                ..ROUNDED
            },
        );
        assert_eq!(outcome.statistics.method, Some(method), "{case}");
        assert_encloses(number(&outcome), &value, 1e-6, &case);
        let (chain, states) = Mdp::under(&built.0, outcome.scheduler.as_ref().unwrap());
        let is_goal = |&state: &StateId| (built.0.describe(state) == "(s=12)").into();
        let letters: Vec<u32> = states.iter().map(is_goal).collect();
        assert_encloses(
            number(&outcome),
            &chain.chance(&letters, &Acceptance::Inf(0)),
            1e-6,
            &case,
        );
    }
}

#[test]
fn a_nested_operator_is_shown_where_it_decides_the_path() {
    let (rng, mut shown) = (&mut Rng::with_seed(6), 0);
    for _ in 0..400 {
        let (text, letters) = random_model(rng, 6);
        let built = &mut build(&text).unwrap();
        let (letters, inner) = (letters_of(&built.0, &letters), random_formula(rng, 1));
        let outer = [
            "G (\"c\" => #)",
            "X X #",
            "F #",
            "G F #",
            "# U \"c\"",
            "G<=2 #",
        ][rng.usize(..6)];
        let property = format!("A [ {} ]", outer.replace('#', &format!("A [ {inner} ]")));
        let listing = check(built, &format!("filter(print, A [ {inner} ])"), ROUNDED)
            .listing
            .unwrap();
        let holds_in = |state: StateId| listing.iter().any(|it| it.0 == state);
        let Some(evidence) = check(built, &property, ROUNDED).evidence else {
            continue;
        };
        // The proposition `d` stands for the nested operator.
        let refutes = |lasso: &super::lasso::Lasso, formula: &str| {
            let formula = Formula::parse(formula, Syntax::Prism).unwrap();
            let letter = |&state: &StateId| {
                let bits = letters[state] | u32::from(holds_in(state)) << 3;
                let names = formula.propositions().iter();
                names
                    .map(|name| bits >> (name.as_bytes()[0] - b'a') & 1 == 1)
                    .collect()
            };
            let (graph, path) = (
                &built.0.graph,
                [&lasso.states(), &lasso.cycle[..1]].concat(),
            );
            let [prefix, cycle] =
                [&lasso.prefix, &lasso.cycle].map(|it| it.iter().map(letter).collect());
            path.windows(2)
                .all(|it| graph.targets[graph.transitions_from(it[0])].contains(&it[1]))
                && !Lasso { prefix, cycle }.satisfies(&formula)
        };
        let case = format!("{property} on {text}");
        let unrolled = outer
            .replace("G<=2 #", "# & (X #) & (X X #)")
            .replace('#', "\"d\"");
        assert!(refutes(&evidence.lasso, &unrolled), "{case}");
        assert!(!evidence.nested.is_empty() || outer.contains('U'), "{case}");
        for nested in &evidence.nested {
            let (state, own) = (
                evidence.lasso.states()[nested.position],
                &nested.evidence.as_ref().unwrap().lasso,
            );
            assert!(
                !nested.holds && !holds_in(state) && own.states()[0] == state,
                "{case}"
            );
            assert!(refutes(own, &inner), "{case}");
            shown += 1;
        }
    }
    assert!(shown > 150, "{shown}");
}
