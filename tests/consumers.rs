//! What the tools that call our binaries demand of their output.

use std::process::Command;

use hoa::{AccName, Automaton, Expr, ExprId, Expressions};

const FORMULAS: [&str; 8] = [
    "true",
    "false",
    "a U b",
    "G a",
    "FG a | GF b",
    "(GF a -> GF b) & (GF c -> GF d)",
    "G(a -> F b) | FG(c & X a)",
    "F a & G(b -> X c) | G !a",
];

fn output(binary: &str, args: &[&str]) -> String {
    let run = Command::new(binary).args(args).output().unwrap();
    // DeepLTL takes anything on standard error for a failure.
    assert!(run.status.success() && run.stderr.is_empty(), "{run:?}");
    String::from_utf8(run.stdout).unwrap()
}

/// Runs an adapter, and gives the file that it wrote.
fn adapted(binary: &str, formula: &str, in_file: bool) -> String {
    let folder = tempfile::tempdir().unwrap();
    let (input, result) = (
        folder.path().join("formula.ltl"),
        folder.path().join("da.hoa"),
    );
    std::fs::write(&input, formula).unwrap();
    // PRISM makes the file before it calls the tool.
    std::fs::write(&result, "").unwrap();
    let first = if in_file {
        input.to_str().unwrap()
    } else {
        formula
    };
    assert_eq!(output(binary, &[first, result.to_str().unwrap()]), "");
    std::fs::read_to_string(result).unwrap()
}

fn is_sum_of_products<A: Copy + Eq + std::hash::Hash>(table: &Expressions<A>, id: ExprId) -> bool {
    let is_literal = |id: &ExprId| match table.get(*id) {
        Expr::Not(inner) => matches!(table.get(inner), Expr::Atom(_)),
        other => matches!(other, Expr::Atom(_)),
    };
    let is_product = |id: &ExprId| {
        is_literal(id) || matches!(table.get(*id), Expr::And(all) if all.iter().all(is_literal))
    };
    match table.get(id) {
        Expr::Or(all) => all.iter().all(is_product),
        other => is_product(&id) || matches!(other, Expr::Constant(_)),
    }
}

fn holds(automaton: &Automaton, label: ExprId, letter: u32) -> bool {
    match automaton.labels.get(label) {
        Expr::Constant(value) => value,
        Expr::Atom(hoa::Symbol::Proposition(index)) => letter >> index & 1 == 1,
        Expr::Atom(alias) => panic!("{alias:?}"),
        Expr::Not(inner) => !holds(automaton, inner, letter),
        Expr::And(all) => all.iter().all(|&inner| holds(automaton, inner, letter)),
        Expr::Or(all) => all.iter().any(|&inner| holds(automaton, inner, letter)),
    }
}

/// Complete, deterministic and state-based, with the headers that Storm and PRISM need.
fn for_model_checkers(text: &str) -> Automaton {
    assert!(
        text.contains("\nStates: ") && text.contains("\nAP: "),
        "{text}"
    );
    let automaton: Automaton = text.parse().unwrap();
    assert_ne!(automaton.states().len(), 0);
    assert!(automaton.header.others.is_empty() && automaton.header.aliases.is_empty());
    for (_, edges) in automaton.states() {
        assert!(edges.clone().all(|edge| edge.marks.is_empty()
            && is_sum_of_products(&automaton.labels, edge.label.unwrap())));
        for letter in 0..1 << automaton.header.propositions.len().min(8) {
            assert_eq!(
                edges
                    .clone()
                    .filter(|edge| holds(&automaton, edge.label.unwrap(), letter))
                    .count(),
                1,
                "{text}"
            );
        }
    }
    automaton
}

#[test]
fn storm_gets_a_condition_in_disjunctive_normal_form_over_few_sets() {
    let fairness = |i: usize| format!(r#"| F G "p{}" G F "p{}" "#, 2 * i, 2 * i + 1);
    let four = format!("& & & {}", (0..4).map(fairness).collect::<String>());
    for formula in [r#"& X "p0"  F G "p1" "#, "t", "f", r#"G "p0" "#, &four] {
        let acceptance = for_model_checkers(&adapted(
            env!("CARGO_BIN_EXE_ltl2dgra-storm"),
            formula,
            false,
        ))
        .header
        .acceptance;
        assert!(
            acceptance.sets <= 32
                && is_sum_of_products(&acceptance.expressions, acceptance.condition),
            "{formula}"
        );
    }
}

#[test]
fn prism_gets_the_same_canonical_automaton_in_each_of_its_syntaxes() {
    let prism = |formula: &str| adapted(env!("CARGO_BIN_EXE_ltl2dgra-prism"), formula, true);
    for spellings in [
        &[
            "& G F p0 V p1 X p2",
            "([] (<> (p0))) && ((p1) V (X (p2)))",
            "(G (F (p0))) & ((p1) R (X (p2)))",
        ][..],
        &["i p0 ! p1", "(p0) -> (! (p1))"],
        &["t", "true"],
        &["f", "false"],
        &["p0"],
    ] {
        let text = prism(spellings[0]);
        assert!(
            spellings.iter().all(|other| prism(other) == text),
            "{spellings:?}"
        );
        let header = for_model_checkers(&text).header;
        assert!(matches!(header.acc_name, Some(AccName::Rabin(_))));
        assert_eq!(
            header.acc_name.unwrap().canonical(),
            Some(header.acceptance)
        );
    }
    let clauses: Vec<String> = (0..13)
        .map(|i| format!("(p{} | p{})", 2 * i, 2 * i + 1))
        .collect();
    let long: Automaton = prism(&format!("G ({})", clauses.join(" & ")))
        .parse()
        .unwrap();
    assert_eq!(long.states().len(), 2);
    assert!(
        long.states()
            .flat_map(|(_, edges)| edges)
            .all(|edge| is_sum_of_products(&long.labels, edge.label.unwrap()))
    );
}

/// PRISM takes only Rabin pairs for several objectives, and gains from generalized ones for fairness.
#[test]
fn prism_gets_generalized_pairs_only_where_they_save_much() {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["in", "out"].map(|it| folder.path().join(it));
    let is_rabin = |formula: &str, setting: &str| {
        std::fs::write(&input, formula).unwrap();
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_ltl2dgra-prism"));
        assert!(
            command
                .args([&input, &output])
                .env("LTL2DGRA_ACCEPTANCE", setting)
                .status()
                .unwrap()
                .success()
        );
        std::fs::read_to_string(&output)
            .unwrap()
            .contains("acc-name: Rabin")
    };
    let (patrol, fair) = (
        "(G F p0) & (G F p1)",
        "(GF p0 -> GF p1) & (GF p2 -> GF p3) & (GF p4 -> GF p5)",
    );
    assert!(
        is_rabin(patrol, "")
            && !is_rabin(patrol, "generalized-rabin")
            && !is_rabin(fair, "")
            && is_rabin(fair, "rabin")
    );
}

/// DeepLTL and CSRL read the text line by line, and expect two halves that only ε-edges join.
#[test]
fn reinforcement_learners_can_read_the_limit_deterministic_automata() {
    for formula in FORMULAS {
        let text = output(
            env!("CARGO_BIN_EXE_ltl2ldba"),
            &["-i", formula, "-p", "-d", "-e"],
        );
        let (header, body) = text.split_once("--BODY--\n").unwrap();
        assert!(
            header.starts_with("HOA: v1\n")
                && header.lines().all(|line| line.matches(':').count() == 1)
        );
        assert!(
            ["Start: 0", "acc-name: Buchi", "Acceptance: 1 Inf(0)"]
                .iter()
                .all(|want| header.lines().any(|line| line == *want))
        );
        // Per state, its edges as (is ε, target, is accepting).
        let mut states: Vec<Vec<(bool, usize, bool)>> = Vec::new();
        for line in body.strip_suffix("--END--\n").unwrap().lines() {
            if let Some(number) = line.strip_prefix("State: ") {
                assert_eq!(number.parse(), Ok(states.len()));
                states.push(Vec::new());
                continue;
            }
            let rest = line
                .strip_prefix('[')
                .map_or(line, |line| line.split_once("] ").unwrap().1);
            let target = rest.strip_suffix(" {0}").unwrap_or(rest).parse().unwrap();
            states
                .last_mut()
                .unwrap()
                .push((rest == line, target, rest.ends_with('}')));
        }
        assert!(
            formula == "false" || states.iter().flatten().any(|edge| edge.2),
            "{text}"
        );
        let mut first_half = vec![0];
        for next in 0..states.len() {
            let edges = first_half
                .get(next)
                .into_iter()
                .flat_map(|&state: &usize| states[state].clone());
            for (_, target, _) in edges.filter(|edge| !edge.0).collect::<Vec<_>>() {
                first_half.extend((!first_half.contains(&target)).then_some(target));
            }
        }
        let has_jumps = states.iter().flatten().any(|edge| edge.0);
        for (state, edges) in states.iter().enumerate() {
            let is_first = first_half.contains(&state);
            for &(is_jump, target, accepts) in edges {
                assert_eq!(first_half.contains(&target), is_first && !is_jump, "{text}");
                assert!(is_first || !is_jump, "{text}");
                assert!(!(accepts && is_first && has_jumps), "{text}");
            }
        }
    }
}

#[test]
fn each_translator_names_its_own_kind_of_condition() {
    let tools = [
        (env!("CARGO_BIN_EXE_ltl2dgra"), "generalized-Rabin "),
        (env!("CARGO_BIN_EXE_ltl2dra"), "Rabin "),
        (env!("CARGO_BIN_EXE_ltl2dpa"), "parity min "),
        (env!("CARGO_BIN_EXE_ltl2ldba"), "Buchi"),
    ];
    for (tool, name) in tools {
        for flags in [&["--verify"][..], &["--verify", "--state-acceptance", "-c"]] {
            let text = output(tool, &[flags, &FORMULAS].concat());
            assert_eq!(hoa::Reader::new(&text).count(), FORMULAS.len());
            for automaton in hoa::Reader::new(&text) {
                let automaton = automaton.unwrap();
                assert!(
                    automaton
                        .to_string()
                        .contains(&format!("\nacc-name: {name}"))
                );
                assert_eq!(
                    automaton.header.acc_name.unwrap().canonical(),
                    Some(automaton.header.acceptance)
                );
            }
        }
    }
}

#[test]
fn a_learner_is_rewarded_in_the_step_that_reaches_the_goal() {
    let text = output(env!("CARGO_BIN_EXE_ltl2ldba"), &["-e", "F a"]);
    assert!(text.contains("State: 0\n[!0] 0\n[0] 1 {0}\n"), "{text}");
    let text = output(env!("CARGO_BIN_EXE_ltl2dpa"), &["G !a"]);
    assert!(
        text.contains("parity min even 1\n") && text.contains("[!0] 0 {0}\n"),
        "{text}"
    );
}

#[test]
fn the_flags_of_rabinizer_and_owl_leave_the_automaton_as_it_is() {
    let formula = "FG a | G(b -> F c)";
    let shared = "-p -w -1 --worker 0 -w 2 -s --simple --symmetric --asymmetric --complement --dual \
        --disable-complement --disable-portfolio --guess-f --noeager --nosuspend --nosupport \
        --noacceptance --skip-acceptance-simplifier --skip-formula-simplifier \
        --skip-translation-portfolio --diagnostics-time-unit SECONDS -t SE20 --translation=EKS20 \
        --EKRS17-skip-complement --SLM21-lookahead -1 --SE20-no-dual-normal-form --mode=ldba";
    for (tool, own) in [
        (env!("CARGO_BIN_EXE_ltl2dgra"), "-ne -np -ns -na"),
        (env!("CARGO_BIN_EXE_ltl2dra"), "-ne -d --degeneralise"),
        (env!("CARGO_BIN_EXE_ltl2dpa"), "-f -ns"),
        (
            env!("CARGO_BIN_EXE_ltl2ldba"),
            "-f -n --non-deterministic -ds --degeneralize -f",
        ),
    ] {
        let line = format!("{shared} {own} --input");
        let args: Vec<&str> = line.split_whitespace().chain([formula]).collect();
        let plain = output(tool, &[formula]);
        assert!(plain.ends_with("--END--\n"));
        assert_eq!(output(tool, &args), plain, "{tool}");
        assert_eq!(output(tool, &["-f", formula]), plain);
        assert_eq!(output(tool, &["--dry-run", formula]), "");
        let labelled = output(tool, &["--state-labels", formula]);
        assert_ne!(labelled, plain);
        assert_eq!(output(tool, &["-a", "--annotations", formula]), labelled);
    }
}

#[test]
fn degeneralize_is_ltl2dra_and_reports_the_index() {
    let formula = "(FGa | GFb) & (FGc | GFd) & (FGe | GFf)";
    let run = Command::new(env!("CARGO_BIN_EXE_ltl2dgra"))
        .args(["--degeneralize", "--diagnostics", formula])
        .output()
        .unwrap();
    assert_eq!(
        run.stdout,
        output(env!("CARGO_BIN_EXE_ltl2dra"), &[formula]).as_bytes()
    );
    // Example 8 of Chatterjee, Gaiser and Křetínský (CAV 2013).
    let stats: serde_json::Value = serde_json::from_slice(&run.stderr).unwrap();
    assert_eq!(stats["degeneralization_index"], 24);
}
