//! Quotients of models, and whether two models behave alike.

mod runner;

use fastrand::Rng;
use ltl2dgra::{Bisimulation, CheckOptions, Limits, Model, Value};

use runner::{run, run_with};

/// Two copies of a random module, which the labels and rewards cannot tell apart.
fn twins(rng: &mut Rng, kind: &str) -> String {
    let mut commands = String::new();
    for position in 0..6 {
        let has_rates = kind == "ctmc" || kind == "ma" && position % 3 > 0;
        let weights = match has_rates {
            true => [["1", "2"], ["3", "3"]][rng.usize(..2)],
            false => [["1/3", "2/3"], ["1/2", "1/2"]][rng.usize(..2)],
        };
        // Instant steps only go up, so that time passes in a Markov automaton.
        let from = position % 4;
        let least = if kind == "ma" && !has_rates {
            (from + 1).min(3)
        } else {
            0
        };
        let updates = weights.map(|it| format!("{it}:(x'={})", rng.u32(least..4)));
        let start = if kind == "ma" && (has_rates || from == 3) {
            "<>"
        } else {
            "[]"
        };
        commands += &format!("{start} x={from} -> {};\n", updates.join(" + "));
    }
    let (a, b) = (rng.u32(..4), rng.u32(..7));
    format!(
        "{kind} module one x : [0..3]; {commands} endmodule module two = one[x=y] endmodule
        label \"a\" = x={a} | y={a}; label \"b\" = x+y>{b};
        rewards \"first\" x=y : 1/3; endrewards
        rewards \"second\" [] x>1 & y>1 : 2; x+y=2 : 1; endrewards"
    )
}

/// A game in which each side moves its own counter, and only the parity of one is seen.
fn game(rng: &mut Rng) -> String {
    let mut step = |counter: &str, next: u32| {
        let [a, b] = [(); 2].map(|()| {
            format!(
                "({counter}'=mod({counter}+{}, 4)) & (turn'={next})",
                rng.u32(..4)
            )
        });
        format!("turn={} -> 1/4:{a} + 3/4:{b};", 1 - next)
    };
    format!(
        "smg player p [l], [r] endplayer player q [u], [v] endplayer
        module m turn : [0..1]; x : [0..3]; y : [0..3]; [l] {} [r] {} [u] {} [v] {} endmodule
        label \"a\" = mod(x, 2)=1; label \"b\" = y>1;
        rewards \"first\" y>1 : 1/3; endrewards rewards \"second\" [l] true : 2; [u] true : 1; endrewards",
        step("x", 1), step("x", 1), step("y", 0), step("y", 0)
    )
}

fn properties(kind: &str) -> Vec<String> {
    let mut all = vec![
        r#"P@=? [ !"b" U "a" & "b" ]"#,
        r#"P@=? [ (G F "a") & (X X "b") ]"#,
        r#"P@=? [ F<=3 "b" & !"a" ]"#,
        r#"R{"second"}@=? [ F "b" ]"#,
        r#"R{"first"}@=? [ F "a" ]"#,
    ];
    match kind {
        "smg" => {}
        "ma" => all.push(r#"T@=? [ F "a" & "b" ]"#),
        _ => all.extend([
            r#"R{"second"}@=? [ C<=4 ]"#,
            r#"R{"first"}@=? [ S ]"#,
            r#"P@=? [ X E [ "a" U A [ X "b" ] ] ]"#,
        ]),
    }
    let coalition = if kind == "smg" { "<<p>>" } else { "" };
    let both =
        |it: &str| ["min", "max"].map(|optimum| format!("{coalition}{}", it.replace('@', optimum)));
    all.into_iter().flat_map(both).collect()
}

#[test]
fn a_quotient_has_the_values_of_its_model_also_once_it_is_read_back() {
    let (limits, plain, mut rng) = (Limits::new(), CheckOptions::new(), Rng::with_seed(7));
    for kind in ["dtmc", "mdp", "ctmc", "ma", "smg"] {
        let mut saved = 0;
        for _ in 0..12 {
            let text = if kind == "smg" {
                game(&mut rng)
            } else {
                twins(&mut rng, kind)
            };
            let model = Model::parse(&text, "", &limits).unwrap();
            let quotient = model.quotient(&Bisimulation::strong()).unwrap();
            let read = Model::parse(&quotient.to_json(&limits).unwrap(), "", &limits).unwrap();
            assert_eq!(
                model.difference(&read, &Bisimulation::strong()).unwrap(),
                None,
                "{text}"
            );
            assert_eq!(
                read.quotient(&Bisimulation::strong()).unwrap().states(),
                quotient.states()
            );
            saved += model.states() - quotient.states();
            for property in properties(kind) {
                let bounds = |model: &Model, options| match model.check(&property, options) {
                    Ok(outcome) => outcome.number().map(|it| (it.lower(), it.upper())).unwrap(),
                    Err(error) => panic!("{property} on {text}: {error}"),
                };
                let (lower, upper) = bounds(&model, &plain);
                let minimising = plain.clone().bisimulation(true);
                for other in [
                    bounds(&model, &minimising),
                    bounds(&quotient, &plain),
                    bounds(&read, &plain),
                ] {
                    assert!(
                        lower <= other.1 && other.0 <= upper,
                        "{property} on {text}: {lower} and {other:?}"
                    );
                }
            }
        }
        assert!(saved >= 12, "{kind}");
    }
}

#[test]
fn what_counts_or_shows_states_is_answered_on_the_model_itself() {
    let model = Model::parse(
        "mdp module m x : [0..9]; [] x<9 -> (x'=x+1); [] x>0 -> (x'=0); endmodule",
        "",
        &Limits::new(),
    )
    .unwrap();
    let options = CheckOptions::new().bisimulation(true);
    let count = model.check("filter(count, E [ F x=0 ])", &options).unwrap();
    assert_eq!(count.number().unwrap().lower(), 10.0);
    let values = model.values("E [ X x=0 ]", &options).unwrap();
    assert_eq!(
        values
            .iter()
            .filter(|it| matches!(it, Value::Boolean(true)))
            .count(),
        9
    );
    let line = "verify examples/mutex.nm --const loss=0.1 --json -p 'A [ G !\"both\" ]'";
    let [plain, minimised] =
        ["", "--bisimulation"].map(|flag| run(&format!("{line} {flag}")).lines());
    assert!(plain[0]["counterexample"].is_object());
    assert_eq!(plain[0]["counterexample"], minimised[0]["counterexample"]);
}

/// The two vending machines of the textbooks. One decides when it is paid, and the other later.
const EARLY: &str = "mdp module m s : [0..4]; [pay] s=0 -> (s'=1); [pay] s=0 -> (s'=2);
    [tea] s=1 -> (s'=3); [coffee] s=2 -> (s'=4); [take] s>2 -> (s'=0); endmodule
    label \"tea\" = s=3; label \"coffee\" = s=4;";
const LATE: &str = "mdp module m s : [0..4]; [pay] s=0 -> (s'=1);
    [tea] s=1 -> (s'=3); [coffee] s=1 -> (s'=4); [take] s>2 -> (s'=0); endmodule
    label \"tea\" = s=3; label \"coffee\" = s=4;";

#[test]
fn two_models_are_compared_and_a_difference_has_its_reason() {
    let slow = LATE.replace(
        "[pay] s=0 -> (s'=1);",
        "[pay] s=0 -> (s'=2); [brew] s=2 -> (s'=1);",
    );
    let stuck = slow.replace("[brew]", "[wait] s=2 -> true; [brew]");
    let renamed = LATE.replace("[take]", "[grab]");
    let files = [
        ("early", EARLY),
        ("late", LATE),
        ("slow", &slow),
        ("stuck", &stuck),
        ("renamed", &renamed),
    ];
    for (line, reason) in [
        ("@/early --compare @/late", Some("holds in")),
        ("@/early --simulated-by @/late", None),
        ("@/late --simulated-by @/early", Some("holds in")),
        (
            "@/late --simulated-by @/early --actions",
            Some("has none with the same action"),
        ),
        ("@/late --compare @/renamed", None),
        (
            "@/late --compare @/renamed --actions",
            Some("has none with the same action"),
        ),
        ("@/late --compare @/slow", Some("holds in")),
        ("@/late --compare @/slow --stutter", None),
        (
            "@/late --compare @/stuck --stutter",
            Some("can stutter for ever"),
        ),
        ("@/early --compare @/late --labels s>2", None),
    ] {
        let run = run_with(&files, &format!("minimize {line} --json --assert"));
        assert_eq!(
            run.status,
            i32::from(reason.is_some()),
            "{line}: {}",
            run.err
        );
        let answer = &run.lines()[0];
        assert_eq!(answer["value"], reason.is_none(), "{line}");
        let last = answer["reason"]
            .as_array()
            .and_then(|it| it.last()?.as_str());
        assert!(
            last.unwrap_or_default()
                .contains(reason.unwrap_or_default()),
            "{line}: {last:?}"
        );
    }
}

/// Four coins are tossed until they show heads. A class is a number of heads, of all coins or of the last
/// three, and classes merge where nothing that is observed can change any more.
#[test]
fn a_quotient_keeps_just_what_was_asked_for() {
    let copies =
        String::from_iter((1..4).map(|it| format!("module m{it} = m0[c0=c{it}] endmodule ")));
    let model = format!(
        "mdp module m0 c0 : [0..1]; [] c0=0 -> 0.5:(c0'=1) + 0.5:true; endmodule {copies}
        formula heads = c0+c1+c2+c3; label \"all\" = heads=4; label \"first\" = c0=1;"
    );
    let files = [("m.nm", &*model), ("p", "Pmax=? [ F heads=2 ]")];
    for (options, states) in [
        ("", 8),
        ("--labels all", 5),
        ("--labels max(c0,0)=1,all", 8),
        ("@/p", 4),
        ("-p 'Pmax=?[F(c0=1)]'", 5),
    ] {
        let run = run_with(&files, &format!("minimize @/m.nm --json {options}"));
        assert_eq!(run.lines()[0]["quotient"]["states"], states, "{options}");
    }
    let written = run_with(&files, "minimize @/m.nm @/p -o -").out;
    let line = "verify @/q.json --exact --json -p 'Pmax=?[F<=2\"heads=2\"]'";
    assert_eq!(
        run_with(&[("q.json", &written)], line).lines()[0]["exact"],
        "1/4"
    );
    for (options, says) in [
        ("--stutter", "without chance"),
        ("--simulated-by @/m.nm", "without chance"),
        ("--labels al", "al"),
        ("-o @/m.nm", "input"),
    ] {
        let run = run_with(&files, &format!("minimize @/m.nm {options}"));
        assert!(
            run.status == 2 && run.err.contains(says),
            "{options}: {}",
            run.err
        );
    }
}

#[test]
fn nothing_is_lost_in_silence() {
    let cycle = "dtmc module m s : [0..2] init 2; [] s>0 -> (s'=s-1); [] s=0 -> (s'=1); endmodule";
    let line = "verify @/m --json --bisimulation -p 'filter(range, P=? [ X s=1 ])'";
    assert_eq!(run_with(&[("m", cycle)], line).lines()[0]["value"], 1.0);
    let chain = [(
        "m",
        "mdp module m s : [0..2]; [] s<2 -> (s'=s+1); endmodule",
    )];
    let written = run_with(&chain, "minimize @/m -o -").out;
    let line = "verify @/q.json --json -p 'A [ !\"deadlock\" & (F \"deadlock\") ]'";
    assert_eq!(
        run_with(&[("q.json", &written)], line).lines()[0]["value"],
        true
    );
    for property in ["A [ X s=2 ]", "E [ F<=1 s=2 ]"] {
        let run = run_with(&chain, &format!("minimize @/m --stutter -p '{property}'"));
        assert!(
            run.status == 2 && run.err.contains("stuttering"),
            "{}",
            run.err
        );
    }
}
