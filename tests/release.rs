//! What programs and files rely on since release 0.1.0 (commit 0d6a716).
//!
//! `tests/data/release` holds what that release's binaries listed and wrote, with the inputs. Those
//! files never change. Of each list in a JSON output, they keep the first item.

use std::fs;
use std::process::{Command, Output, Stdio};

use serde_json::Value;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/release");

fn run(words: &[&str]) -> Output {
    let binary = match words[0] {
        "ltl2dgra" => env!("CARGO_BIN_EXE_ltl2dgra"),
        "ltl2dra" => env!("CARGO_BIN_EXE_ltl2dra"),
        "ltl2dpa" => env!("CARGO_BIN_EXE_ltl2dpa"),
        "ltl2ldba" => env!("CARGO_BIN_EXE_ltl2ldba"),
        _ => env!("CARGO_BIN_EXE_ltlcheck"),
    };
    let mut command = Command::new(binary);
    command
        .args(&words[1..])
        .current_dir(FOLDER)
        .stdin(Stdio::null());
    command.output().unwrap()
}

fn records(name: &str) -> Vec<String> {
    let text = fs::read_to_string(format!("{FOLDER}/{name}")).unwrap();
    assert!(!text.is_empty());
    text.lines().map(String::from).collect()
}

#[test]
fn every_flag_is_still_taken_with_its_values() {
    assert!(
        !run(&["ltl2dgra", "--no-such-flag", "--help"])
            .status
            .success()
    );
    for record in records("flags.tsv") {
        let [command, flag, values] = record.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{record}");
        };
        // A flag has no value (`-`), one that is free (`?`), or one from a list.
        for value in values.split(' ') {
            let value = match (value, flag) {
                ("-", _) => None,
                ("?", "--type") => Some("ctmc"),
                ("?", _) => Some("1"),
                _ => Some(value),
            };
            let words = command
                .split(' ')
                .chain([flag])
                .chain(value)
                .chain(["--help"]);
            assert!(run(&words.collect::<Vec<_>>()).status.success(), "{record}");
        }
    }
}

/// Sizes may shrink, bounds narrow and witnesses differ, but keys, types and answers stay.
fn assert_keeps(old: &Value, new: &Value, key: &str, case: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, value) in old {
                let own = new.get(key).unwrap_or_else(|| panic!("no `{key}`: {case}"));
                assert_keeps(value, own, key, case);
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            (old.iter().zip(new)).for_each(|(old, new)| assert_keeps(old, new, "", case));
        }
        (Value::Number(old), Value::Number(new)) if key == "value" => {
            assert!(
                (old.as_f64().unwrap() - new.as_f64().unwrap()).abs() <= 2e-6,
                "{case}"
            );
        }
        _ if [
            "version",
            "value",
            "exact",
            "realizable",
            "verified",
            "type",
            "property",
        ]
        .contains(&key) =>
        {
            assert_eq!(old, new, "`{key}`: {case}");
        }
        _ => assert_eq!(
            std::mem::discriminant(old),
            std::mem::discriminant(new),
            "`{key}`: {case}"
        ),
    }
}

#[test]
fn commands_keep_their_exit_status_and_their_json() {
    for record in records("runs.jsonl") {
        let old: Value = serde_json::from_str(&record).unwrap();
        let words = old["command"].as_array().unwrap().iter();
        let words: Vec<&str> = words.map(|word| word.as_str().unwrap()).collect();
        let (new, case) = (run(&words), words.join(" "));
        assert_eq!(old["status"], new.status.code().unwrap(), "{case}");
        let values = |bytes| {
            serde_json::Deserializer::from_slice(bytes)
                .into_iter::<Value>()
                .map_while(Result::ok)
        };
        let output: Vec<Value> = values(&new.stdout).chain(values(&new.stderr)).collect();
        assert_eq!(
            old["output"].as_array().unwrap().len(),
            output.len(),
            "{case}"
        );
        assert_keeps(&old["output"], &output.into(), "", &case);
    }
}

#[test]
fn the_automata_that_it_wrote_open_with_their_language() {
    for record in records("automata.tsv") {
        let (file, formula) = record.split_once('\t').unwrap();
        let result = run(&["ltlcheck", "equiv", "--assert", file, formula]);
        assert!(
            result.status.success() && result.stderr.is_empty(),
            "{record}"
        );
    }
}

/// Each of these must implement the traits.
macro_rules! implement {
    ($($kind:ty),+: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$kind>();)+
    }};
}

#[test]
fn the_items_of_the_translator_keep_their_types() {
    use std::error::Error;
    use std::fmt::{Debug, Display};
    use std::ops::Range;
    use std::time::Duration;

    use ltl2dgra::*;

    implement!(Kind, Limit, Syntax, ParseErrorKind: Copy + Debug + Eq + Send + Sync);
    implement!(Formula, Edge, ParseError: Clone + Debug + Eq + Send + Sync);
    implement!(Options, Kind, Syntax: Clone + Debug + Default + Send + Sync);
    implement!(Automaton: Debug + Send + Sync);
    implement!(Limit, ParseError: Error);
    implement!(Formula: Display + std::str::FromStr<Err = ParseError>);
    let _ = [
        Kind::GeneralizedRabin,
        Kind::Generic,
        Kind::Rabin,
        Kind::Parity,
        Kind::LimitDeterministic,
    ];
    let _ = [
        Limit::Time,
        Limit::States,
        Limit::Memory,
        Limit::Pairs,
        Limit::Capacity,
    ];
    let _ = [Syntax::Auto, Syntax::Lbt, Syntax::Spin, Syntax::Prism];
    let _ = [
        ParseErrorKind::Syntax,
        ParseErrorKind::Unsupported,
        ParseErrorKind::Limit,
    ];

    let error: ParseError = Formula::parse("a U", Syntax::Auto).unwrap_err();
    let (kind, _, span): (ParseErrorKind, &str, Range<usize>) =
        (error.kind(), error.message(), error.span());
    assert_eq!((kind, span), (ParseErrorKind::Syntax, 3..3));

    let formula: Formula = Formula::parse("F G !a", Syntax::Auto).unwrap().negated();
    let names: &[String] = formula.propositions();
    let options = Options::new()
        .kind(Kind::Rabin)
        .complete(true)
        .state_acceptance(false)
        .state_labels(true);
    let options = options
        .timeout(Duration::from_secs(600))
        .max_states(9_usize)
        .max_pairs(9_usize);
    let automaton: Result<Automaton, Limit> = translate(&formula, &options);
    let automaton = automaton.unwrap();
    let sizes: [usize; 3] = [automaton.states(), automaton.edges(), automaton.sets()];
    let (pairs, is_minimal): (Option<usize>, bool) = (automaton.pairs(), automaton.is_minimal());
    assert_eq!((sizes, pairs, is_minimal), ([1, 2, 2], Some(1), true));
    let start: usize = automaton.initial_state();
    let edge: Edge = automaton.step(start, &[&names[0]]).unwrap();
    let (target, marks): (usize, &[u32]) = (edge.target(), edge.marks());
    assert!(target == start && automaton.is_accepting(marks));
    assert_eq!(automaton.successors(start, &["a"]), vec![edge]);
    assert!(automaton.to_hoa().starts_with("HOA: v1"));
}

#[test]
fn the_items_of_the_hoa_crate_keep_their_types() {
    use std::fmt::{Debug, Display};
    use std::hash::Hash;

    use hoa::*;

    implement!(Visits, ExprId, Symbol, Expr<'_, Symbol>: Copy + Debug + Eq + Hash);
    implement!(State<'_>, Edge<'_>, ErrorKind: Copy + Debug + Eq);
    implement!(Acceptance, AccName, Header, Tool, Alias, OtherHeader, Value, Automaton, Error: Clone + Debug + Eq);
    implement!(Labels, Expressions<Visits>: Clone + Debug + Default);
    implement!(Automaton, AccName: Display);
    implement!(Error: std::error::Error);
    let _ = [
        AccName::Buchi,
        AccName::CoBuchi,
        AccName::GeneralizedBuchi(1),
        AccName::GeneralizedCoBuchi(1),
    ];
    let _ = [
        AccName::Streett(1),
        AccName::Rabin(1),
        AccName::GeneralizedRabin(vec![1]),
        AccName::All,
    ];
    let _ = [
        AccName::Parity {
            max: true,
            odd: true,
            sets: 1,
        },
        AccName::None,
        AccName::Other(String::new(), Vec::new()),
    ];
    // These three are exhaustive, so they may not grow either.
    let _ = |(Visits::Fin(set)
             | Visits::Inf(set)
             | Visits::FinOutside(set)
             | Visits::InfOutside(set))|
     -> u32 { set };
    let _ = |(Symbol::Proposition(number) | Symbol::Alias(number))| -> u32 { number };
    let _ = |value| match value {
        Value::Boolean(holds) => holds,
        Value::Integer(number) => number == 0_u32,
        Value::String(text) | Value::Identifier(text) => String::is_empty(&text),
    };

    let mut expressions = Expressions::default();
    let condition: ExprId = expressions.atom(Visits::Inf(0));
    let acceptance = Acceptance {
        sets: 1,
        expressions,
        condition,
    };
    assert_eq!(AccName::Buchi.canonical().as_ref(), Some(&acceptance));
    assert_eq!(Header::new(acceptance).acc_name, None);
    let mut header = Header::named(AccName::Buchi).unwrap();
    let mut labels = Labels::default();
    let (a, all) = (labels.literal(0, true), labels.constant(true));
    let not_a = labels.not(a);
    let (both, either) = (labels.and(&[a, not_a]), labels.or(&[a, not_a]));
    assert!(both.index() < labels.iter().len() && either != both);
    assert!(matches!(
        labels.get(all),
        Expr::Constant(true) | Expr::Atom(_) | Expr::Not(_) | Expr::And(_) | Expr::Or(_)
    ));
    header.name = Some("n".into());
    header.tool = Some(Tool {
        name: "t".into(),
        version: None,
    });
    (header.states, header.start, header.controllable) = (Some(1), vec![vec![0]], Some(vec![0]));
    (header.propositions, header.properties) = (vec!["a".into()], vec!["complete".into()]);
    header.aliases = vec![Alias {
        name: "b".into(),
        label: a,
    }];
    header.others = vec![OtherHeader {
        name: "note".into(),
        values: vec![Value::Integer(1)],
    }];
    assert!(!header.others[0].affects_meaning() && header.acceptance.sets == 1);

    let state = State {
        number: 0,
        label: None,
        name: None,
        marks: &[],
    };
    let edge = Edge {
        label: Some(all),
        targets: &[0],
        marks: &[0],
    };
    let mut writer = Writer::new(&header, &labels);
    writer.state(&labels, State::numbered(0));
    writer.edge(&labels, edge);
    assert!(writer.text().starts_with("HOA: v1"));
    let text: String = writer.finish();
    let mut automaton = Automaton::new(header);
    automaton.labels = labels;
    automaton.add_state(state);
    automaton.add_edge(edge);
    automaton.make_labels_explicit();
    let sizes = automaton
        .states()
        .map(|(_, edges): (State, Edges)| edges.len());
    assert!(sizes.eq([1]));
    assert_eq!(
        text.parse::<Automaton>().unwrap().header.name,
        automaton.header.name
    );

    let error: Error = Reader::new("HOA: v1 ?")
        .with_epsilon_edges()
        .next()
        .unwrap()
        .unwrap_err();
    let place: [usize; 3] = [error.offset(), error.line(), error.column()];
    assert!(place == [8, 1, 9] && !error.message().is_empty());
    assert!(error.kind() == ErrorKind::Invalid && error.kind() != ErrorKind::Limit);
}

#[test]
fn its_schedulers_still_achieve_their_values() {
    for (model, scheduler, property, value) in [
        (
            &["robot.nm", "--const", "N=5"][..],
            "patrol.json",
            r#"P=? [ (G F "dock") & (G F "mast") ]"#,
            "9/10",
        ),
        (&["coin.json"], "heads.json", r#"P=? [ F "heads" ]"#, "1/3"),
        (&["doors.prism"], "doors.json", r#"P=? [ F "lab" ]"#, "6/7"),
    ] {
        let output = run(&[
            &["ltlcheck", "verify"],
            model,
            &["--apply", scheduler, "-p", property, "--exact", "--json"],
        ]
        .concat());
        let line: Value =
            serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
        assert_eq!(
            (&line["exact"], &line["model"]["type"]),
            (&value.into(), &"dtmc".into())
        );
    }
}
