//! Models whose states and probabilities are worked out by hand.

pub(crate) mod expressions;
pub(crate) mod programs;

use std::collections::BTreeSet;

use super::PlayerId;
use super::explicit::{Beside, read_drn, read_json, read_tra};
use super::network::{Explorable, Exploration};
use super::prism;
use super::scope::{MAX_DEPTH, Scope};
use super::sparse::{ChoiceId, StateId};
use super::{Model, STACK};
use crate::base::budget::{Budget, Limit};
use crate::base::error::Error;
use crate::base::error::ErrorKind;
use crate::base::id::Id;
use crate::base::number::{Rational, Real, nearest};
use crate::base::source::Source;
use crate::base::stack::with_stack;

fn build_with(text: &str, budget: &Budget, threads: usize) -> Result<(Model, Scope), Error> {
    let mut scope = Scope::default();
    let network = prism::read(Source::new("m", text), &mut scope)?;
    let budget = Budget {
        threads,
        ..budget.clone()
    };
    let how = Exploration::within(&budget);
    Ok((
        Explorable::new(network, &mut scope).whole(&mut scope, how)?,
        scope,
    ))
}

pub(crate) fn build(text: &str) -> Result<(Model, Scope), Error> {
    build_with(text, &Budget::default(), 1)
}

/// The choices of a state, each as `[action] weight:target ...`.
fn choices(model: &Model, state: u32) -> BTreeSet<String> {
    let graph = &model.graph;
    let choice = |choice| {
        let transition = |index: usize| {
            format!(
                "{}:{}",
                model.weights.exact(graph.weights[index]),
                model.describe(graph.targets[index])
            )
        };
        let mut all: Vec<_> = graph.transitions_of(choice).map(transition).collect();
        all.sort();
        format!(
            "[{}] {}",
            model.action(choice).unwrap_or_default(),
            all.join(" ")
        )
    };
    graph.choices_of(StateId(state)).map(choice).collect()
}

#[track_caller]
fn assert_first_choices(text: &str, expected: &[&str]) {
    let expected = expected.iter().map(|it| it.to_string()).collect();
    assert_eq!(choices(&build(text).unwrap().0, 0), expected);
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, parts: &[&str]) {
    let error = result
        .err()
        .unwrap_or_else(|| panic!("not refused: {parts:?}"));
    let message = error.to_string();
    assert!(
        matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Unsupported),
        "{message}"
    );
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

#[test]
fn expressions_have_the_precedence_and_meaning_of_the_manual() {
    for fact in [
        "22/7 > 3",
        "0.1+0.2 = 0.3",
        "-2^2 = 4",
        "2^3^2 = 512",
        "1-2-3 = -4",
        "2*3+4 = 10",
        "1--1 = 2",
        "!1=2",
        "true | false & false",
        "false => false => false",
        "!(false <=> false | true)",
        "(false ? 1 : true ? 2 : 3) = 2",
        "1<2 = true",
        "round(-1.5) = -1",
        "round(2.5) = 3",
        "floor(log(1000, 10)) = 3",
        "log(0.001, 10) = -3",
        "floor(log(999, 10)) = 2",
        "floor(-0.5) = -1",
        "ceil(1e-9) = 1",
        "mod(-1, 3) = 2",
        "min(3, 1, 2) = 1",
        "max(1, 1.5) = 1.5",
        "pow(9.0, 0.5) = 3",
        "pow(2.0, -2) = .25",
        "pow(-1.5, 3) = -3.375",
        "floor(log(9, 2)) = 3",
        "func(floor, 13.5) = 13",
        "true | 1/0 > 1",
        "x<-1 | x=0",
        "pow(-1, 1000001) = -1",
        "x+9223372036854775807+1 > 9223372036854775807",
        "pow(2, 64+x) / pow(2, 63) = 2",
        "pow(2, x-1) = 0.5",
        "1/x > 1e300 & 1/(1/x) = 0 & 1/x = Infinity",
        "!(x/x = x/x) & x/x != 1",
        "pow(8, 0.5) = 2 * pow(2, 0.5) & pow(0.5, 0.5) * pow(0.5, 0.5) <= 0.5",
        "log(6+x, 2) = 1 + log(3, 2) & floor(log(12, 2) - log(3, 2)) = 2",
        "max(0, 1 - pow(2, 0.5)/(pow(2, 0.5)+1) - 1/(pow(2, 0.5)+1)) = 0",
        "1 - (1 - pow(0.99, 2000000)) > 0 & max(+1, +2) = +2",
        "-7 % 3 == -1 & 2*5 % 3 = 4",
        "exactlyOneOf(true, false, false) & !atMostOneOf(true, x=0)",
        "pow(2, 0.5) > 1.4142135623730950488 & pow(2, 0.5) < 1.4142135623730950489",
        "ceil(log(pow(10, 30) + 1, 10)) = 31",
        "pow(0.5, 1000000) > 0 & pow(1 - 1e-30, 100000) < 1",
    ] {
        let (model, _) = build(&format!(
            "module m x : [0..1]; [] {fact} -> (x'=1); endmodule"
        ))
        .unwrap();
        assert_eq!(model.states(), 2, "{fact}");
    }
}

const PAIR: &str = "
    module a x : [0..2]; [go] x=0 -> 0.5:(x'=1) + 0.5:(x'=2); [] x=0 -> (x'=1); endmodule
    module b y : [0..1]; [go] y=0 -> 0.2:(y'=1) + 0.8:true; endmodule";

#[test]
fn modules_synchronise_and_chains_blend_their_choices() {
    let together = "[go] 1/10:(x=1, y=1) 1/10:(x=2, y=1) 2/5:(x=1, y=0) 2/5:(x=2, y=0)";
    assert_first_choices(PAIR, &[together, "[] 1:(x=1, y=0)"]);
    let uniform = "[] 1/20:(x=1, y=1) 1/20:(x=2, y=1) 1/5:(x=2, y=0) 7/10:(x=1, y=0)";
    assert_first_choices(&format!("probabilistic {PAIR}"), &[uniform]);
    let rates = "stochastic rate r = 3;
        module a x : [0..2]; [go] x=0 -> r:(x'=1); [] x=0 -> 2:(x'=2) + 0:(x'=7); endmodule
        module b [go] true -> 2:true; endmodule";
    assert_first_choices(rates, &["[] 1/4:(x=2) 3/4:(x=1)"]);
}

#[test]
fn a_system_block_sets_the_synchronisation() {
    let modules =
        "lts module a x : bool; [p] !x -> (x'=true); endmodule module b = a [x=y, p=q] endmodule";
    let (left, right, both) = (
        "1:(x=true, y=false)",
        "1:(x=false, y=true)",
        "1:(x=true, y=true)",
    );
    for (system, expected) in [
        ("a || b", vec![("p", left), ("q", right)]),
        ("a || b {q<-p}", vec![("p", both)]),
        ("a ||| b {q<-p}", vec![("p", left), ("p", right)]),
        ("a |[p]| b", vec![("q", right)]),
        ("(a |[p]| b {q<-p}) / {p}", vec![("", both)]),
        ("a / {p} || b {q<-p}", vec![("", left), ("p", right)]),
    ] {
        let (model, _) = build(&format!("{modules} system {system} endsystem")).unwrap();
        let expected = expected
            .iter()
            .map(|(action, to)| format!("[{action}] {to}"));
        assert_eq!(choices(&model, 0), expected.collect(), "{system}");
    }
}

#[test]
fn system_blocks_name_each_other_and_only_actions_that_exist() {
    let modules =
        "lts module a x : bool; [p] !x -> (x'=true); endmodule module b = a [x=y] endmodule
        module c z : bool; [p] false -> true; endmodule";
    let with = |system: &str| format!("{modules} system {system} endsystem");
    let both = "[p] 1:(x=true, y=true, z=false)";
    assert_first_choices(
        &with("\"two\" a || b endsystem system \"two\" ||| c"),
        &[both],
    );
    assert_first_choices(
        &with("\"all\" c ||| \"two\" endsystem system \"two\" (a || b)"),
        &[both],
    );
    assert_first_choices(&with("a ||| b || c"), &["[p] 1:(x=true, y=false, z=false)"]);
    for (system, parts) in [
        ("a |[q]| b ||| c", ["`q`", "not an action"]),
        ("(a || b || c) / {P}", ["`P`", "not an action"]),
        ("a {o<-p} || b || c", ["`o`", "not an action"]),
        ("\"s\" a || b || c || \"s\"", ["\"s\"", "twice"]),
        ("a || b || c endsystem system c", ["second", "`system`"]),
    ] {
        assert_refused(build(&with(system)), &parts);
    }
}

#[test]
fn a_renamed_module_can_be_renamed_and_a_formula_cannot() {
    let first =
        "const K = 1; const L = 2; formula f = x=0; module a x : [0..3]; [] f -> (x'=K); endmodule";
    assert_first_choices(
        &format!("{first} module c = b [y=z, L=K] endmodule module b = a [x=y, K=L] endmodule"),
        &[
            "[] 1:(x=1, z=0, y=0)",
            "[] 1:(x=0, z=1, y=0)",
            "[] 1:(x=0, z=0, y=2)",
        ],
    );
    for (more, cause) in [
        ("module b = a [x=y, f=g] endmodule", "`f` is a formula"),
        ("module b = a [x=y, K=f] endmodule", "`f` is a formula"),
        (
            "module b = a [x=y] endmodule module c = b [x=z] endmodule",
            "rename the variable `y`",
        ),
        (
            "module b = c [x=y] endmodule module c = b [y=x] endmodule",
            "of itself",
        ),
    ] {
        assert_refused(build(&format!("{first} {more}")), &[cause]);
    }
}

#[test]
fn a_weight_matters_only_where_it_is_used() {
    let one = "module m x : [0..2];";
    for text in [
        format!(
            "const double p = 0.33333333333333337; {one} [] x=0 -> 1-3*p:(x'=2) + 3*p:(x'=1); endmodule"
        ),
        format!(
            "const double r = pow(3, 0.5)/2; {one} [] x=0 -> 1-r-(1-r):(x'=2) + 1:(x'=1); endmodule"
        ),
        format!(
            "const double bad = 0/0; {one} [] x=0 -> (x>0 ? bad : 1):(x'=1); [] x=2 -> -1:true; endmodule"
        ),
        format!(
            "ctmc {one} [] x=0 -> (x'=1); [a] x=0 -> -1:(x'=5); endmodule module n [a] true -> 0:true; endmodule"
        ),
    ] {
        assert_first_choices(&text, &["[] 1:(x=1)"]);
    }
    let negative = format!("{one} [] x=0 -> -1e-9:(x'=2) + 1+1e-9:(x'=1); endmodule");
    assert_refused(build(&negative), &["negative"]);
    let slow = format!("ctmc {one} [] x=0 -> 1e-15:(x'=2) + -5e-15:(x'=1); endmodule");
    assert_refused(build(&slow), &["negative"]);
}

#[test]
fn many_modules_in_step_multiply_their_weights() {
    // Switch i is on after a step with the weight (i + 1) / 10, and off with the rest of `total`.
    for (kind, total, others, copies) in [
        ("mdp", 1, 0, 1),
        ("dtmc", 1, 0, 1),
        ("dtmc", 1, 0, 2),
        ("dtmc", 1, 1, 2),
        ("ctmc", 2, 1, 1),
        ("ctmc", 2, 1, 3),
    ] {
        let module = |i: usize| {
            let on = format!("0.{}", i + 1);
            let halves =
                format!("{on}/2:(b{i}'=true) + {total}-{on}:(b{i}'=false) + {on}/2:(b{i}'=true)");
            // In a chain, a command that is there twice doubles the weight of the steps.
            let commands =
                format!("[tick] true -> {halves};").repeat(if i == 2 { copies } else { 1 });
            format!("module m{i} b{i} : bool; {commands} endmodule ")
        };
        let modules: String = (0..7).map(module).collect();
        let text = format!("{kind} {modules} module idle [] {others} > 0 -> true; endmodule");
        let (model, _) = build(&text).unwrap();
        let (graph, variables) = (&model.graph, &model.valuations.layout.variables);
        assert_eq!(graph.transitions(), 128 * 128);
        for state in [0, 77].map(StateId) {
            for index in graph.transitions_from(state) {
                let (target, id) = (graph.targets[index], graph.weights[index]);
                let factors = (1..).zip(variables).map(|(tenths, variable)| {
                    let is_on = variable.field.get(model.valuations.of(target)) == 1;
                    Rational::from(if is_on { tenths } else { 10 * total - tenths })
                        / Rational::from(10)
                });
                let weight = factors.fold(Rational::from(copies), |product, it| product * it);
                let idle = Rational::from(if target == state { others } else { 0 });
                let expected =
                    (weight + idle) / Rational::from(i32::pow(total, 7) * copies as i32 + others);
                assert_eq!(*model.weights.exact(id), expected, "{kind}");
                assert_eq!(model.weights.nearest(id), nearest(&expected));
            }
        }
    }
}

#[test]
fn a_renaming_reaches_into_formulas_and_not_into_constants() {
    let text = "const K = 1; const L = 2; const M = K; formula next = x + K + M; global g : bool;
        module a x : [0..3]; [] x=0 -> (x'=next) & (g'=true); endmodule
        module b = a [x=y, K=L] endmodule";
    assert_first_choices(
        text,
        &["[] 1:(g=true, x=2, y=0)", "[] 1:(g=true, x=0, y=3)"],
    );
}

#[test]
fn an_init_block_is_searched_without_trying_every_state() {
    let variables: String = (0..60).map(|i| format!("b{i} : bool;")).collect();
    let all = |sign| {
        (0..60)
            .map(|i| format!("{sign}b{i}"))
            .collect::<Vec<_>>()
            .join("&")
    };
    let text = format!(
        "module m {variables} n : [0..4000000000]; endmodule init n=7 & ({} | {}) endinit",
        all(""),
        all("!")
    );
    let (model, _) = build(&text).unwrap();
    assert_eq!((model.initial.len(), model.deadlocks.len()), (2, 2));

    // Trying the 10^24 valuations would meet the time limit.
    let budget = Budget::default().with_timeout(Some(std::time::Duration::from_secs(60)));
    let variables = "a : [0..999999]; b : [0..999999]; c : [0..999999]; d : [0..999999];";
    for (condition, count) in [
        ("a+b+c+d = 3", 20),
        ("a=c & b=d & c+d > 1999996", 3),
        ("a*b = 91 & c=d & mod(d, 500000) = 7", 8),
        ("max(a, b, c, d) < 2 | min(a, b, c, d) > 999998", 17),
        (
            "a/2 = b & pow(b, 2) + pow(c, 2) = 25 & (c > 0 ? d = 5 : d < 2)",
            5,
        ),
    ] {
        let text = format!("module m {variables} endmodule init {condition} endinit");
        assert_eq!(
            build_with(&text, &budget, 1).unwrap().0.initial.len(),
            count,
            "{condition}"
        );
    }
}

#[test]
fn players_own_the_states_in_which_they_move() {
    let game = |guard| {
        format!(
            "smg player p [a] endplayer player q m endplayer
        module m x : [0..1]; [a] x=0 -> (x'=1); [] {guard} -> (x'=0); endmodule"
        )
    };
    assert_eq!(build(&game("x=1")).unwrap().0.owners, [0, 1].map(PlayerId));
    assert_refused(build(&game("true")), &["one player", "(x=0)"]);
}

#[test]
fn faults_are_given_with_their_line_and_state() {
    for (command, parts) in [
        ("[] true -> 0.5:(x'=1) + 0.4:true;", ["sum to 0.9", "(x=0)"]),
        ("[] true -> (x'=x+1);", ["set to 3", "(x=2)"]),
        (
            "[] true -> 1.5-x:(x'=1) + x-0.5:true;",
            ["negative", "(x=0)"],
        ),
        (
            "[] true -> (x'=x>0 ? x+9223372036854775807 : 1);",
            ["overflows", "(x=1)"],
        ),
        ("[] true -> 1/x:true;", ["divides by zero", "(x=0)"]),
        ("[] true -> x/x:true;", ["not a real number", "(x=0)"]),
        (
            "[] true -> (x'=pow(2, x-1));",
            ["negative exponent", "(x=0)"],
        ),
        (
            "[] pow(1+pow(2+x, 0.5), 0.5) * pow(1+pow(2, 0.5), 0.5) = 1+pow(2, 0.5) -> true;",
            ["no fractions", "(x=0)"],
        ),
        (
            "[] true -> [0.4,0.6]:true + [0.4,0.6]:true;",
            ["interval", "column 12"],
        ),
        ("[] 2^x % 2 = 0 -> true;", ["parentheses", "column 8"]),
        ("[] x<N -> true;", ["`N` has no value", "--const"]),
        ("[] z=1 -> true;", ["`z` is not declared", "column 4"]),
        ("[] x -> true;", ["expected a Boolean", "an integer"]),
        ("[] true -> (x'=x/1);", ["expected an integer", "real"]),
        (
            "[] true -> (x'=1) endmodule",
            ["`endmodule` is not expected", "`;`"],
        ),
    ] {
        let text = format!("const N; module m x : [0..2];\n{command}\nendmodule");
        assert_refused(build(&text), &["m, line 2", parts[0], parts[1]]);
    }
    assert_refused(
        build("formula f = !f; module m [] f -> true; endmodule"),
        &["itself"],
    );
    assert_refused(
        build("popta module m x : clock; endmodule"),
        &["`popta` (partial observation) is not a supported"],
    );
}

#[test]
fn deep_and_doubling_expressions_meet_a_limit() {
    let model = |guard: String| format!("module m x : [0..1000]; [] {guard} -> true; endmodule");
    let doubling: String = (1..60)
        .map(|i| format!("formula f{i} = f{0} + f{0};", i - 1))
        .collect();
    let checks = || {
        assert!(build(&model(format!("{}x=0", "!".repeat(MAX_DEPTH - 5)))).is_ok());
        assert!(build(&model(format!("{}x=0", "x+".repeat(MAX_DEPTH - 5)))).is_ok());
        assert!(build(&model(format!("{}true", "x=0&".repeat(2 * MAX_DEPTH)))).is_ok());
        for text in [
            model(format!("{}x=0", "!".repeat(100_000))),
            format!("formula f0 = x; {doubling} {}", model("f59>0".into())),
        ] {
            assert_eq!(build(&text).unwrap_err().kind(), ErrorKind::TooLarge);
        }
        Ok(())
    };
    with_stack(STACK, checks).unwrap();
}

#[test]
fn a_model_keeps_its_rates_and_on_request_its_rewards() {
    let body = "module m x : [0..1]; [a] x=0 -> 0.25:(x'=1) + 0.75:true; [] x=0 -> 1:(x'=1); [b] x=0 -> (x'=1); endmodule
        rewards \"r\" x=0 : 2; true : 0.5; [a] true : 6; [a] x=0 : -3; [] true : 9; [unused] true : 1; endrewards";
    let with_rewards = |text: &str| {
        let (scope, budget) = (&mut Scope::default(), &Budget::default());
        let how = Exploration {
            with_rewards: true,
            ..Exploration::within(budget)
        };
        Explorable::new(prism::read(Source::new("m", text), scope)?, scope).whole(scope, how)
    };
    let shown = |all: Vec<&Real>| {
        Vec::from_iter(all.iter().map(|it| it.exact().unwrap().to_string())).join(" ")
    };
    let faster = body.replace("-> 1:", "-> 4:");
    // The last choice is the self-loop of the deadlock.
    for (text, per_choice) in [
        (format!("mdp {body}"), "3 9 0 0"),
        (format!("dtmc {body}"), "4 0"),
        (format!("ctmc {faster}"), "13/2 0"),
    ] {
        let model = with_rewards(&text).unwrap();
        let (rewards, states) = (&model.rewards[0], StateId::below(model.states()));
        let choices = ChoiceId::below(model.graph.choices());
        assert_eq!(
            [
                shown(states.map(|it| rewards.of_state(it)).collect()),
                shown(choices.map(|it| rewards.of_choice(it)).collect())
            ],
            ["5/2 1/2", per_choice]
        );
    }
    let listed = explicit("bare", "ctmc\n0 1 2.5\n0 0 3.5").unwrap();
    for model in [build(&format!("ctmc {faster}")).unwrap().0, listed] {
        assert!(
            model
                .exit_rates
                .iter()
                .map(|&it| model.weights.nearest(it))
                .eq([6.0, 1.0])
        );
    }
    let open = format!("const k; {body} rewards true : k; endrewards");
    assert!(build(&open).unwrap().0.rewards.is_empty());
    assert_refused(with_rewards(&open), &["`k` has no value"]);
}

#[test]
fn threads_do_not_change_the_numbering() {
    let text = "module a x : [0..29]; [] x<29 -> (x+1)/40:(x'=x+1) + 1-(x+1)/40:(x'=0); endmodule
        module b = a [x=y] endmodule module c = a [x=z] endmodule";
    let [alone, shared] = [1, 3].map(|jobs| build_with(text, &Budget::default(), jobs).unwrap().0);
    assert_eq!(alone.states(), 27_000);
    assert_eq!(alone.graph.targets, shared.graph.targets);
    assert!(
        (0..27_000)
            .step_by(97)
            .all(|state| choices(&alone, state) == choices(&shared, state))
    );
    let small = Budget {
        max_states: 20_000,
        ..Budget::default()
    };
    assert_eq!(
        build_with(text, &small, 3).err(),
        Some(Limit::States.into())
    );
}

#[test]
fn a_state_space_that_cannot_fit_is_foreseen() {
    let modules = |commands: &str| {
        let module = |i| {
            format!("module m{i} x{i}:bool; {commands} endmodule\n")
                .replace("OWN", &format!("x{i}"))
                .replace("NEXT", &format!("x{}", (i + 1) % 70))
        };
        (0..70).map(module).collect::<String>()
    };
    // Building any of them would take far longer.
    let timeout = Some(std::time::Duration::from_secs(60));
    let budget = Budget {
        max_memory: 1 << 50,
        ..Budget::default()
    }
    .with_timeout(timeout);
    for (text, limit) in [
        (modules("[] !NEXT -> (OWN'=!OWN);"), Limit::States),
        (
            modules("[] OWN -> true;") + "init !x7 endinit",
            Limit::States,
        ),
        (
            modules("[all] true -> 0.5:(OWN'=true) + 0.5:(OWN'=false);"),
            Limit::Memory,
        ),
        (
            "module m x:int; y:int; [] true -> 0.5:(x'=x+1) + 0.5:(y'=y+1); endmodule".into(),
            Limit::States,
        ),
    ] {
        assert_eq!(build_with(&text, &budget, 2).err(), Some(limit.into()));
    }
}

/// The variables of each have far more combinations of values than the limit, and reach just it.
#[test]
fn foresight_refuses_nothing_that_fits() {
    const N: usize = 1500;
    let pair = |first: &str, second: &str| {
        format!(
            "const N={N}; module a x:[0..N]; {first} endmodule module b y:[0..N]; {second} endmodule"
        )
    };
    let counter = " module c z:[0..800]; [] z<800 -> (z'=z+1); endmodule";
    for (text, states) in [
        (
            pair("[] x<1099 -> (x'=x+1);", "[] y<999 -> (y'=y+1);"),
            1100 * 1000,
        ),
        (
            pair("[] x+y<N -> (x'=x+1);", "[] x+y<N -> (y'=y+1);"),
            (N + 1) * (N + 2) / 2,
        ),
        (
            pair("[go] x<N -> (x'=x+1);", "[go] true -> (y'=y+1);") + counter,
            (N + 1) * 801,
        ),
    ] {
        let budget = Budget {
            max_states: states,
            ..Budget::default()
        };
        assert_eq!(
            build_with(&text, &budget, 1).unwrap().0.graph.states(),
            states
        );
    }
}

fn explicit(format: &str, text: &str) -> Result<Model, Error> {
    let (source, scope, budget) = (
        Source::new("m", text),
        &mut Scope::default(),
        &Budget::default(),
    );
    match format {
        "tra" => {
            let labels = Some(Source::new("l", "0=\"init\" 1=\"a b\"\n1: 0 1"));
            read_tra(
                &source,
                &Beside {
                    labels,
                    ..Beside::default()
                },
                None,
                scope,
                budget,
            )
        }
        "bare" => read_tra(&source, &Beside::default(), None, scope, budget),
        "drn" => read_drn(&source, scope, budget),
        _ => read_json(&source, scope, budget),
    }
}

#[test]
fn the_explicit_formats_agree() {
    let drn = "// a comment\n@type: MDP\n@value_type: double\n@parameters\n\n@placeholders\n$0 : 1/4\n\
        @reward_models\ntime\n@nr_states\n3\n@nr_choices\n2\n@model\nstate 0 [1]\nstate 1 [0] init \"a b\"\n\
        \taction go [2]\n\t\t0 : $0\n\t\t2 : 0.75\n\taction 1\n\t\t1 : 1\nstate 2";
    let json = r#"{"version": 1, "type": "mdp", "initial": [1], "states": [{}, {"choices": [
        {"action": "go", "to": [[0, "1/4"], [2, 0.75]]}, {"to": 1}]}, {}]}"#;
    for (format, text) in [
        (
            "tra",
            "# Transitions (MDP)\n3 2 3\n1 0 2 .75 go\n1 0 0 2.5e-1 go\n1 1 1 1",
        ),
        ("tra", "3 2 3\n1 0.25:0 0.75:2 go\n1 1:1"),
        (
            "bare",
            "3 2 3\n- - 1 -\n1 0 0 0.25 go\n1 0 2 0.75 go\n1 1 1 1",
        ),
        ("tra", "mdp\n1 0 2 0.75 go\n1 0 0 0.25 go\n1 1 1 1"),
        (
            "bare",
            "# Transitions (MDP)\n3 2 3\n1 0 0 0.25 go\n1 0 2 0.75 go\n1 1 1 1\n\n# Labels\n0=\"init\"\n1: 0\n\n\
            # Reward structure \"r\"\n# State rewards\n3 1\n0 5\n\n# Reward structure\n# State rewards\n3 0",
        ),
        (
            "tra",
            "3:2 2 3\n1:1 0 0 0.25 go\n1:1 0 2 0.75 go\n1:1 1 1 1",
        ),
        ("drn", &drn.replace("0.75", "(3)/(4)")),
        ("drn", drn),
        ("json", json),
    ] {
        let model = explicit(format, text).unwrap();
        assert_eq!(
            choices(&model, 1),
            ["[go] 1/4:0 3/4:2".into(), "[] 1:1".into()].into(),
            "{text}"
        );
        assert_eq!(
            (model.initial, model.deadlocks),
            (vec![StateId(1)], vec![StateId(0), StateId(2)])
        );
    }
    let valued =
        "@type: DTMC\n@nr_states\n2\n@model\nstate 0\n//[!b\t& x=-1]\nstate 1\n//[b\t& x=4]";
    assert_eq!(
        explicit("drn", valued).unwrap().describe(StateId(0)),
        "(b=false, x=-1)"
    );
    let unnamed = valued
        .replace("[b\t& x=4", "[\t& x=4 & r=1/2 & ")
        .replace("-1", "-1 & r=1 & ");
    assert_eq!(
        explicit("drn", &unnamed).unwrap().describe(StateId(1)),
        "(b=true, x=4)"
    );
    let combined = "# Transitions (DTMC)\n2 1\n0 1 1\n\n# States\n(x,b)\n1:(7,true)\n0:(3,false)";
    assert_eq!(
        explicit("bare", combined).unwrap().describe(StateId(1)),
        "(x=7, b=true)"
    );
    let game = explicit("bare", "2:3 2 2\n0:2 0 1 1\n1:0 0 0 1").unwrap();
    assert_eq!(
        (game.player("3"), game.owners),
        (Some(PlayerId(2)), vec![PlayerId(2), PlayerId(0)])
    );
    let lts = explicit("bare", "2 2 2\n- - 1\n0 0 1 go\n1 0 0").unwrap();
    assert_eq!(
        (lts.kind, lts.initial),
        (super::Kind::Lts, vec![StateId(1)])
    );
    let rates = explicit("tra", "# Transitions (CTMC)\n2 2\n0 0 1\n0 1 4").unwrap();
    assert_eq!(choices(&rates, 0), ["[] 1/5:0 4/5:1".into()].into());
}

#[test]
fn bad_explicit_files_are_refused_at_their_line() {
    for (format, text, parts) in [
        (
            "bare",
            "2:2 2 2\n0:0 0 1 1\n0:1 1 1 1",
            ["line 3", "another player"],
        ),
        (
            "bare",
            "2:2 1 1\n0:2 0 1 1",
            ["line 2", "player from 0 to 1"],
        ),
        ("bare", "2 1\n0 1 [0.5,1]", ["line 2", "interval"]),
        ("bare", "ma\n0 0 1 1", ["line 1", "Markov automaton"]),
        (
            "bare",
            "# Transitions\n1 0\n# States\n(x)\n0:(1)\n0:(2)",
            ["line 6", "twice"],
        ),
        (
            "bare",
            "# Transitions\n2 0\n# States\n(x)\n1:(1)",
            ["line 5", "state 0 are missing"],
        ),
        (
            "drn",
            "@type: DTMC\n@value_type: double-interval",
            ["line 2", "interval"],
        ),
    ] {
        assert_refused(explicit(format, text), &parts);
    }
    assert_refused(
        explicit("tra", "2 2\n0 1 1"),
        &["line 1", "1 transitions, not 2"],
    );
    assert_refused(
        explicit("tra", "2 2\n1 1 1\n0 1 1"),
        &["line 3", "ascending"],
    );
    assert_refused(explicit("tra", "2 1\n0 2 1"), &["line 2", "from 0 to 1"]);
    assert_refused(
        explicit("tra", "2 1\n1 1 0.5"),
        &["line 2", "sum to 0.5", "state 1"],
    );
    assert_refused(
        explicit("drn", "@type: DTMC\n@parameters\np\n@model"),
        &["line 3", "parametric"],
    );
    assert_refused(
        explicit("json", "{\"version\": 1,\n\"type\": mdp}"),
        &["line 2", "not JSON"],
    );
    let misspelt = "{\"version\": 1, \"type\": \"mdp\", \"states\": [\n{\"label\": []}]}";
    let nowhere = r#"{"version": 1, "type": "mdp", "initial": [], "states": [{"choices": []}]}"#;
    assert_refused(
        explicit("json", nowhere),
        &["column 42", "an initial state"],
    );
    assert_refused(explicit("json", misspelt), &["line 2", "\"label\""]);
}
