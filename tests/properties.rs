//! What `ltlcheck verify` takes as a property, and how precise its answers are.

mod runner;

use serde_json::{Value, json};

use runner::{Run, run_with};

/// One step from `x=0`, to `x=1` with probability `p` and otherwise to `x=2`.
const FORK: &str =
    "dtmc const double p; module m x:[0..2]; [] x=0 -> p:(x'=1) + 1-p:(x'=2); endmodule";

fn verify(model: &str, properties: &str, options: &str) -> Run {
    run_with(
        &[("m", model), ("p", properties)],
        &format!("verify @/m @/p --json {options}"),
    )
}

/// The fractions or Booleans that the lines of a run give.
#[track_caller]
fn answers(model: &str, properties: &str, options: &str) -> Value {
    let result = verify(model, properties, &format!("--exact {options}"));
    assert_eq!(result.status, 0, "{}", result.err);
    let answer = |line: Value| line.get("exact").unwrap_or(&line["value"]).clone();
    result.lines().into_iter().map(answer).collect()
}

/// Each line must have bounds around its value, which is given to 15 digits, within `share` of it.
#[track_caller]
fn assert_close(result: &Run, values: &[f64], share: f64) {
    assert_eq!(
        (result.status, result.lines().len()),
        (0, values.len()),
        "{}",
        result.err
    );
    for (line, value) in result.lines().iter().zip(values) {
        let [lower, upper] = ["lower", "upper"].map(|key| line[key].as_f64().unwrap());
        assert!(
            lower <= value * (1.0 + 1e-15) && value * (1.0 - 1e-15) <= upper,
            "{line}"
        );
        assert!(upper - lower <= share * value, "{line}");
    }
}

#[test]
fn inexact_weights_reach_the_bounds_and_are_never_called_exact() {
    // By the binomial series, 1 - (1 - q)^n is n q - n (n - 1) q² / 2 + ...
    let rare = verify(FORK, "P=? [ F x=1 ]", "-c 'p=1-pow(1-1e-18, 50000)'");
    assert_close(&rare, &[5e-14 - 1.249975e-27], 1e-6);
    let root = "-c 'p=pow(1/3, 1/2)'";
    let squared = verify(FORK, "P=? [ F x=1 ]; pow(P=? [ X x=1 ], 2)", root);
    assert_close(&squared, &[0.5773502691896257, 1.0 / 3.0], 1e-6);
    let refused = verify(FORK, "P=? [ F x=1 ]; log(3, 2)", &format!("{root} --exact"));
    assert!(refused.status == 2 && refused.out.is_empty());
    assert_eq!(refused.err.matches("no exact value").count(), 2);
    let digits = "P>0.57735026918962576450 [ F x=1 ] & P<0.57735026918962576451 [ F x=1 ]";
    assert_eq!(
        answers(FORK, &format!("P=? [ F x>0 ]; {digits}"), root),
        json!(["1", true])
    );
    assert_eq!(
        answers(FORK, "P=? [ F x=1 ]", "-c 'p=pow(4/9, 1/2)'"),
        json!(["2/3"])
    );
    assert_eq!(verify(FORK, "P>=p [ F x=1 ]", root).status, 3);
}

#[test]
fn a_transition_exists_however_small_its_weight_is() {
    let properties = "P>0 [ F x=1 ]; A [ G x!=1 ]; P<1 [ X x=2 ]";
    for p in [
        "pow(0.9, 100000)",
        "pow(0.5, 1e9)",
        "1-pow(1-1e-300, 99999)",
    ] {
        assert_eq!(
            answers(FORK, properties, &format!("-c 'p={p}'")),
            json!([true, false, true])
        );
    }
    let tiny = verify(FORK, "P=? [ F x=1 ]", "-c 'p=pow(0.9, 100000)'").lines();
    assert!(tiny[0]["lower"] == 0.0 && tiny[0]["upper"].as_f64().unwrap() > 0.0);
    assert_eq!(
        verify(FORK, "P=? [ F x=1 ]", "-c 'p=pow(0.5, 1e9)'").status,
        3
    );
}

#[test]
fn small_probabilities_have_six_digits() {
    // The gambler's ruin: from 1, the chance to reach n before 0 is (r - 1) / (r^n - 1), where r is
    // the odds of a step down. They are 9 for `rash` and 4 for `calm`.
    let walk = "module m x:[0..25] init 1;
        [rash] x>0 & x<25 -> 0.1:(x'=x+1) + 0.9:(x'=x-1);
        [calm] x>0 & x<25 -> 0.2:(x'=x+1) + 0.8:(x'=x-1); endmodule";
    let [least, most] = [9_f64, 4.0].map(|odds| (odds - 1.0) / (odds.powi(25) - 1.0));
    let properties = "Pmin=? [ F x=25 ]; Pmax=? [ F x=25 ]; Pmin=? [ G x>0 ]; 1 - Pmax=? [ F x=0 ];
        Pmin=? [ G<=100000 x>0 ]; Pmin=? [ F<=24 x=25 ]";
    let values = [least, most, least, least, least, 1e-24];
    assert_close(&verify(walk, properties, ""), &values, 1e-6);
    assert_close(
        &verify(walk, "Pmin=? [ G x>0 ]", "--relative --epsilon 1e-10"),
        &[least],
        1e-10,
    );
    let game = format!("smg player me [rash], [calm] endplayer player you endplayer {walk}");
    let properties = "<<me>> Pmax=? [ F x=25 ]; <<me>> Pmin=? [ G x>0 ]; <<you>> Pmax=? [ F x=25 ]";
    assert_close(
        &verify(&game, properties, "--verify"),
        &[most, least, least],
        1e-6,
    );

    // An explicit width is absolute, and so is not spent on those digits.
    let rough = &verify(walk, "1 - Pmax=? [ F x=0 ]", "--epsilon 0.01").lines()[0];
    let width = rough["upper"].as_f64().unwrap() - rough["lower"].as_f64().unwrap();
    assert!((least..=0.01).contains(&width), "{rough}");
}

#[test]
fn both_a_small_chance_and_its_complement_survive_many_steps() {
    // Within n steps, the chance is n q - n (n - 1) q² / 2 + ...
    let model = "dtmc module m s:[0..1]; [] s=0 -> 1e-12:(s'=1) + 1-1e-12:true; endmodule";
    let chance = 1e-7 - 4.99995e-15 + 1.6666e-22;
    assert_close(
        &verify(
            model,
            "1 - P=? [ G<=100000 s=0 ]; P=? [ F<=100000 s=1 ]",
            "",
        ),
        &[chance; 2],
        1e-6,
    );
    assert_eq!(
        verify(model, "P>=0.9999999 [ G<=100000 s=0 ]", "").lines()[0]["value"],
        true
    );
    let coin = "dtmc module m s:[0..1]; [] s=0 -> 0.5:(s'=1) + 0.5:true; endmodule";
    assert_close(
        &verify(coin, "P=? [ G<=600 s=0 ]", ""),
        &[0.5_f64.powi(600)],
        1e-6,
    );
}

#[test]
fn functions_and_filters_apply_to_operators() {
    let properties = "min(P=? [ F x=1 ], 0.2, 1); ceil(P=? [ X x=1 ] * 8); P>0.5 [ F x=1 ] ? 1 : 2;
        P>0 [ F x=1 ] = P>0 [ F x=2 ]; filter(first, x, x>0); filter(state, P>0 [ F x=1 ], x=2);
        filter(count, filter(argmin, P=? [ F x=1 ], x<2) & x=0); filter(store, P=? [ X x=2 ]);
        1 / P=? [ F x=3 ]; P>=(p>0 ? 0.25 : 1) [ F<=p>0 ? 1 : 0 x=1 ]; P max=? [ XF x=1 ]";
    let expected = json!([
        "1/5", "2", "2", true, "1", false, "1", "3/4", "Infinity", true, "1/4"
    ]);
    assert_eq!(answers(FORK, properties, "-c p=1/4"), expected);

    let lines = verify(
        FORK,
        "filter(range, x, x>0); filter(print, P=? [ F x=1 ]); P=? [ F x=1 {true}{min}{max} ]",
        "-c p=1/4 --exact",
    )
    .lines();
    let range = |line: &Value| ["min", "max"].map(|key| line["range"][key]["exact"].clone());
    assert_eq!(
        [range(&lines[0]), range(&lines[2])],
        [["1", "2"], ["0", "1"]]
    );
    let listed = lines[1]["states"].as_array().unwrap().iter();
    let listed: Value = listed
        .map(|it| json!([it["values"]["x"], it["exact"]]))
        .collect();
    assert_eq!(listed, json!([[0, "1/4"], [1, "1"]]));
    for filter in [
        "forall, true",
        "exists, true",
        "count, true",
        "sum, x",
        "first, x",
        "print, x",
        "argmax, x",
    ] {
        let result = verify(FORK, &format!("filter({filter}, x=3)"), "-c p=1/4");
        assert!(
            result.status == 2 && result.err.contains("no state satisfies"),
            "{filter}"
        );
    }
}

#[test]
fn declared_words_are_names_where_they_can_be() {
    let model = "dtmc const Smax = 2; const double LRA = 0.5; const R = 1;
        module m S:[0..Smax]; F:bool; GF:[0..1]; [] S<Smax -> LRA:(S'=S+1) + 1-LRA:(S'=Smax)&(F'=true); endmodule";
    let properties =
        "P=? [ F S=Smax ]; P=? [ F F ]; P>=LRA [ X S=R ]; P=? [ S<R U F ]; P=? [ F<=R !F & S>0 ];
        P=? [ FG GF=0 ]; const T = 1; const Rmax = 1; P=? [ F<=T S=Rmax ]; P=? [ false R S<Smax ]";
    let expected = json!(["1", "3/4", true, "1/2", "1/2", "1", "1/2", "0"]);
    assert_eq!(answers(model, properties, ""), expected);
    assert_eq!(answers(model, "S=? [ F ]", ""), json!(["3/4"]));
}

#[test]
fn properties_name_each_other_in_any_order_and_are_picked_by_place_or_name() {
    let file =
        "const k = 3; \"sum\": \"one\" + \"p\" \"one\": P=? [ F x=1 ] P=? [ X x=2 ]\n\"p\": k";
    let picked = |options: &str| answers(FORK, file, &format!("-c p=1/4 {options}"));
    assert_eq!(picked(""), json!(["13/4", "1/4", "3/4", "3"]));
    assert_eq!(picked("-p 3 -p one,1"), json!(["3/4", "1/4", "13/4"]));
    assert_eq!(picked("-p p -p '\"p\"' -p 2+0"), json!(["1/4", "3", "2"]));
    let missing = verify(FORK, file, "-c p=1/4 -p 5");
    assert!(missing.status == 2 && missing.err.contains("it has 4"));
    let circular = verify(FORK, "\"a\": 1 + \"b\"; \"b\": \"a\"; 7", "-c p=1/4");
    assert!(circular.lines().len() == 1 && circular.err.contains("in terms of itself"));
}

#[test]
fn a_coalition_is_any_set_of_players_on_any_model() {
    let module = "module m s:[0..3]; [a] s=0 -> (s'=1); [b] s=0 -> 0.5:(s'=2) + 0.5:(s'=3);
        [c] s=1 -> (s'=2); [d] s=1 -> (s'=3); endmodule";
    let game = format!("smg player p [a], [b] endplayer player q [c], [d] endplayer {module}");
    let properties = "<<*>> Pmax=? [ F s=2 ]; [[q]] Pmax=? [ F s=2 ]; [[*]] Pmax=? [ F s=2 ]; <<p>> (P>=0.5 [ F s=2 ])";
    assert_eq!(
        answers(&game, properties, ""),
        json!(["1", "1/2", "0", true])
    );
    let properties =
        "<<1>> Pmax=? [ F s=2 ]; <<*>> P>=1 [ F s=2 ]; <<>> P>0 [ F s=2 ]; [[1]] P>0 [ F s=2 ]";
    assert_eq!(
        answers(module, properties, ""),
        json!(["1", true, false, false])
    );
}

#[test]
fn ranges_give_a_result_per_combination() {
    let result = verify(
        FORK,
        "const k; k * P=? [ F x=1 ]",
        "-c k=1:2,p=0.1:0.1:0.35 --exact",
    );
    let found: Value = result
        .lines()
        .iter()
        .map(|it| json!([it["constants"], it["exact"]]))
        .collect();
    let expected = [
        (1, 0.1, "1/10"),
        (2, 0.1, "1/5"),
        (1, 0.2, "1/5"),
        (2, 0.2, "2/5"),
        (1, 0.3, "3/10"),
        (2, 0.3, "3/5"),
    ];
    assert_eq!(
        found,
        json!(expected.map(|(k, p, value)| json!([{ "k": k, "p": p }, value])))
    );
    let partly = verify(FORK, "P=? [ F x=1 ]", "-c p=2:-1:0");
    assert!(partly.status == 2 && partly.lines().len() == 2 && partly.err.contains("with p=2: "));
    for (options, status, cause) in [
        ("-c p=1:0", 2, "never gets to its end"),
        ("-c p=0:1e-9:1", 3, "combinations"),
        ("-c p=0:1 --strategy @/s", 2, "no range"),
    ] {
        let result = verify(FORK, "P=? [ F x=1 ]", options);
        assert!(
            result.status == status && result.err.contains(cause),
            "{}",
            result.err
        );
    }
}

#[test]
fn a_nested_counterexample_goes_on_from_where_its_formula_fails() {
    // A request may be served, or be put off for ever.
    let model = "lts module m s:[0..2]; [ask] s=0 -> (s'=1); [serve] s=1 -> (s'=0);
        [stall] s>0 -> (s'=2); endmodule";
    let line = &verify(model, "A [ G (s=1 => A [ F s=0 ]) ]", "").lines()[0];
    let values = |lasso: &Value| {
        let part = |key: &str| {
            Value::from_iter(
                lasso[key]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|it| it["values"]["s"].clone()),
            )
        };
        json!([part("prefix"), part("cycle")])
    };
    let nested = &line["counterexample"]["nested"][0];
    assert_eq!(values(&line["counterexample"]), json!([[0, 1], [2]]));
    assert_eq!(
        json!([nested["position"], nested["property"], nested["value"]]),
        json!([1, "A [ F s=0 ]", false])
    );
    assert_eq!(values(&nested["counterexample"]), json!([[1], [2]]));
}

#[test]
fn what_is_known_and_not_offered_is_refused_by_its_name() {
    for (property, name) in [
        ("Pmaxmin=? [ F x=1 ]", "interval"),
        ("T=? [ F x=1 || F x=2 ]", "conditional"),
        ("P=? [ G F{\"r\"}<=3 x=1 ]", "bound on a reward"),
        ("quantile(k, P>0.5 [ F<=k x=1 ])", "quantiles"),
        ("<<1:2>>max=? (P[ F x=1 ] + P[ F x=2 ])", "equilibria"),
        ("AG EF x=1", "A [ G E [ F"),
        ("P=? [ HOA: {\"a.hoa\"} ]", "--automaton"),
        ("R=? [ Cdiscount=0.5 ]", "discounted"),
    ] {
        let result = verify(FORK, property, "-c p=0.5");
        assert!(
            result.status == 2 && result.err.contains(name),
            "{}",
            result.err
        );
    }
    for (file, text, name) in [
        ("m.umbt", "", "this form of UMB"),
        ("m.jani", "{\"jani-version\": 1, \"type\": \"pha\"}", "JANI"),
        ("m.tra", "3 1 2 2", "observation"),
        ("m.tra", "2 1\n0 1 p", "parametric"),
        ("m.nm", "imdp module m endmodule", "interval"),
    ] {
        let result = run_with(&[(file, text)], &format!("build @/{file}"));
        assert!(
            result.status == 2 && result.err.contains(name),
            "{}",
            result.err
        );
    }
}

#[test]
fn a_strategy_under_another_extension_comes_with_a_warning() {
    let result = verify(FORK, "P=? [ F x=1 ]", "-c p=0.5 --strategy @/s.svg");
    assert!(
        result.status == 0 && result.err.starts_with("warning:") && result.err.contains("s.svg")
    );
}
