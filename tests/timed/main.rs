//! Models with clocks, through `ltlcheck`. The values are worked out by hand.

mod automaton;
mod random;
mod regions;
#[path = "../runner/mod.rs"]
mod runner;

use runner::{Run, run, run_with};
use serde_json::{Value, json};

fn verify(model: &str, options: &str) -> Run {
    run_with(&[("m", model)], &format!("verify @/m --json {options}"))
}

fn value(model: &str, property: &str) -> Value {
    let result = verify(model, &format!("--exact -p '{property}'"));
    assert_eq!(result.status, 0, "{property}: {}", result.err);
    let line = result.lines().remove(0);
    line.get("exact").unwrap_or(&line["value"]).clone()
}

fn example(name: &str, constants: &str) -> String {
    let text =
        std::fs::read_to_string(format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    constants.split_once('=').map_or(text.clone(), |(name, _)| {
        text.replace(&format!("int {name};"), &format!("int {constants};"))
    })
}

#[test]
fn fischer_needs_to_wait_as_long_as_setting_may_take() {
    assert_eq!(
        value(&example("fischer.nm", "WAIT=2"), r#"A [ G "exclusive" ]"#),
        true
    );
    let line = verify(
        &example("fischer.nm", "WAIT=1"),
        r#"-p 'A [ G "exclusive" ]'"#,
    )
    .lines()
    .remove(0);
    let steps = line["counterexample"]["prefix"].as_array().unwrap();
    let waits = Vec::from_iter(
        steps
            .iter()
            .map(|it| it["delay"].as_f64().unwrap())
            .filter(|&it| it > 0.0),
    );
    assert!(
        steps.len() == 7 && waits.len() == 2 && waits.iter().all(|&it| 1.0 < it && it <= 2.0),
        "{line}"
    );
    for (property, holds) in [
        ("A [ G (p1=1 => (F<=2 p1=2)) ]", true),
        ("A [ G (p1=1 => (F<2 p1=2)) ]", false),
        ("A [ G (p1=1 => A [ F<=2 p1=2 ]) ]", true),
        ("A [ G (p1=1 => (F p1=3)) ]", false),
        ("A [ G E [ F<=5 p1=3 ] ]", true),
        ("E [ F<=2 p1=3 ]", false),
        ("A [ G (p1=3 => x1>2) ]", true),
        ("A [ G (p1=3 => (O p1=1)) ]", true),
        ("A [ G (p1=3 => (X p1!=2)) ]", true),
        (r#"A [ G !"deadlock" ]"#, true),
        (
            r#""init" & x1=0 & E [ F !"init" & p1=0 & p2=0 & p3=0 ]"#,
            true,
        ),
    ] {
        assert_eq!(
            value(&example("fischer.nm", "WAIT=2"), property),
            holds,
            "{property}"
        );
    }
}

#[test]
fn the_crossing_needs_time_to_open_and_close_again() {
    let property = r#"<<controller>> Pmax=? [ G "safe" & "useful" ]"#;
    assert_eq!(
        [5, 6].map(|it| value(
            &example("crossing.prism", &format!("WARNING={it}")),
            property
        )),
        ["0", "1"]
    );
    assert_eq!(
        value(
            &example("crossing.prism", "WARNING=4"),
            r#"<<controller>> P>=1 [ G "safe" ]"#
        ),
        true
    );
}

#[test]
fn resending_has_a_geometric_number_of_rounds() {
    for (property, expected) in [
        (r#"Pmin=? [ F<=10 "delivered" ]"#, "99/100"),
        (r#"Pmin=? [ F<10 "delivered" ]"#, "9/10"),
        (r#"Pmax=? [ F<=12 "delivered" ]"#, "999/1000"),
        (r#"Tmin=? [ F "delivered" ]"#, "23/9"),
        (r#"Tmax=? [ F "delivered" ]"#, "14/3"),
        (r#"1 - Pmin=? [ F "delivered" ]"#, "0"),
    ] {
        assert_eq!(
            value(&example("resend.nm", ""), property),
            expected,
            "{property}"
        );
    }
}

#[test]
fn rewards_up_to_a_time_include_the_steps_at_that_time() {
    let model = "pta module m x : clock; invariant x<=3 endinvariant [a] x>=2 -> (x'=0); endmodule rewards true : 1; [a] true : 10; endrewards";
    assert_eq!(
        ["Rmin=? [ C<=6 ]", "Rmin=? [ C<6 ]", "Rmax=? [ C<=6 ]"].map(|it| value(model, it)),
        ["26", "16", "36"]
    );
}

#[test]
fn integer_time_is_not_used_where_it_would_be_wrong() {
    // The only way on is between 0 and 1.
    let open = "pta module m s : [0..1]; x : clock; [] s=0 & x>0 & x<1 -> (s'=1); endmodule";
    assert_eq!(
        [
            value(open, "Pmax=? [ F s=1 ]"),
            value(open, "Tmin=? [ F s=1 ]")
        ],
        ["1", "0"]
    );
    // All guards are closed, but we must hand over between 0 and 1.
    let game = "tptg player we [go] endplayer player they [early], [late], [miss] endplayer
        module m s : [0..3]; x : clock; y : clock; invariant (s=0 => x<=1) & (s=1 => y<=0) endinvariant
        [go] s=0 -> 1/2 : (s'=1) & (y'=0) + 1/2 : (s'=2); [miss] s=1 -> (s'=3); [early] s=1 & x<=0 -> (s'=2); [late] s=1 & x>=1 -> (s'=2); endmodule";
    assert_eq!(value(game, "<<we>> Pmax=? [ F s=3 ]"), "1/2");
    // Handing over at the time t costs 5t + max(21 - 10t, 9 - t), which is least at 4/3. Integers would give 16.
    let priced = "tptg player we [go] endplayer player they [dear], [cheap], [end] endplayer
        module m s : [0..4]; x : clock; y : clock; invariant (s<4 => x<=2) & (s=1 => y<=0) endinvariant
        [go] s=0 -> (s'=1) & (y'=0); [dear] s=1 -> (s'=2); [cheap] s=1 -> (s'=3); [end] (s=2 | s=3) & x=2 -> (s'=4); endmodule
        rewards s=0 : 5; s=2 : 10; s=3 : 1; [dear] true : 1; [cheap] true : 7; endrewards";
    let result = verify(priced, "-p '<<we>> Rmin=? [ F s=4 ]'");
    let (line, best) = (result.lines().remove(0), 43.0 / 3.0);
    assert!(
        result.status == 3
            && line["lower"].as_f64().unwrap() <= best
            && best <= line["upper"].as_f64().unwrap(),
        "{line}"
    );
}

#[test]
fn nobody_wins_by_stopping_time() {
    let game = |owner: &str| {
        let [ours, theirs] = if owner == "we" {
            [", [spin]", ""]
        } else {
            ["", ", [spin]"]
        };
        format!(
            "tptg player we [win]{ours} endplayer player they [crash]{theirs} endplayer module m s : [0..2]; x : clock;
            [spin] s=0 -> true; [win] s=0 & x>=2 -> (s'=1); [crash] s=0 & x>=CRASH -> (s'=2); endmodule"
        )
    };
    assert_eq!(
        value(
            &game("we").replace("CRASH", "2"),
            "<<we>> Pmax=? [ G s!=2 ]"
        ),
        "0"
    );
    assert_eq!(
        value(
            &game("they").replace("CRASH", "3"),
            "<<we>> Pmax=? [ F s=1 ]"
        ),
        "1"
    );
    let zeno = "pta module m s : [0..1]; x : clock; invariant s=0 => x<=1 endinvariant [] s=0 -> true; [] s=0 & x=1 -> (s'=1); endmodule";
    assert_eq!(
        [
            value(zeno, "A [ F s=1 ]"),
            value(zeno, "Pmin=? [ F s=1 ]"),
            value(zeno, "Tmax=? [ F s=1 ]")
        ],
        [json!(true), json!("1"), json!("1")]
    );
    assert!(
        run_with(&[("m", zeno)], "build @/m")
            .out
            .contains("a Zeno run")
    );
}

#[test]
fn a_timelock_comes_with_its_path() {
    for (command, is_zeno) in [("", false), ("[] s=1 -> true;", true)] {
        let model = format!(
            "pta module m s : [0..2]; x : clock; invariant s=1 => x<=5 endinvariant [] s=0 & x>=3 -> (s'=1); {command} endmodule"
        );
        let refused = verify(
            &model,
            "-p 'A [ F s=2 ]' -p 'Pmin=? [ F<=9 s=2 ]' -p 'A [ G (s=1 => (F<=9 s=2)) ]'",
        );
        assert!(
            refused.status == 2 && refused.err.contains("timelock"),
            "{}",
            refused.err
        );
        let line = refused.lines().pop().unwrap();
        assert_eq!(
            (
                &line["value"],
                &line["timelock"]["zeno"],
                &line["timelock"]["prefix"][0]["delay"]
            ),
            (&Value::Null, &json!(is_zeno), &json!(3.0))
        );
        let answered = verify(&model, "-p 'A [ G s!=2 ]'");
        assert!(
            answered.status == 0
                && answered.err.contains("warning: the model has a timelock")
                && answered.lines()[0]["value"] == true
        );
        assert!(run_with(&[("m", &model)], "build @/m --json").lines()[0]["timelock"].is_object());
    }
}

#[test]
fn a_cycle_that_needs_ever_smaller_margins_says_so() {
    // Each `b` comes more than 1 after the last, and before the next `a`, which comes each unit.
    let model = "pta module m s : [0..1]; x : clock; y : clock; invariant x<=1 endinvariant
        [a] s=0 & x=1 -> (s'=1) & (x'=0); [b] s=1 & y>1 -> (s'=0) & (y'=0); [c] x=1 -> (x'=0) & (s'=1); endmodule";
    let line = verify(model, "-p 'E [ (G F s=0) & (G (s=1 => x<1)) ]'")
        .lines()
        .remove(0);
    assert_eq!(
        (&line["value"], &line["witness"]["periodic"]),
        (&json!(true), &json!(false)),
        "{line}"
    );
}

#[test]
fn jani_may_enter_a_location_where_time_cannot_pass() {
    let edge = |from: &str, to: &str, guard: Value| json!({ "location": from, "guard": { "exp": guard }, "destinations": [{ "location": to }] });
    let x = |op: &str, bound: i64| json!({ "op": op, "left": "x", "right": bound });
    let model = json!({
        "jani-version": 1, "name": "m", "type": "ta", "system": { "elements": [{ "automaton": "A" }] },
        "variables": [{ "name": "x", "type": "clock", "initial-value": 1 }],
        "automata": [{
            "name": "A", "initial-locations": ["first"],
            "locations": [{ "name": "first", "time-progress": { "exp": x("≤", 5) } }, { "name": "second", "time-progress": { "exp": x("≤", 3) } }, { "name": "last" }],
            "edges": [edge("first", "second", json!(true)), edge("second", "last", x("≥", 3))],
        }],
    });
    for (property, expected) in [
        (r#"Tmin=? [ F "A.last" ]"#, "2"),
        (r#"Tmax=? [ F "A.last" ]"#, "4"),
        (r#"Pmax=? [ F "A.second" & x>4 ]"#, "1"),
    ] {
        assert_eq!(value(&model.to_string(), property), expected, "{property}");
    }
}

#[test]
fn a_model_without_clocks_may_use_their_words() {
    let model = "const clock = 1; module m invariant : [0..1]; endinvariant : bool; [] true -> (invariant'=false ? 0 : clock); endmodule
        rewards invariant=0 : clock; endinvariant : clock; endrewards";
    assert_eq!(value(model, "Rmax=? [ F invariant=1 ]"), "1");
}

#[test]
fn slips_are_refused_with_their_place() {
    for (body, options, status, cause) in [
        ("[] x+y<=3 -> true;", "", 2, "compares a clock"),
        ("[] 2*x<=3 -> true;", "", 2, "compares a clock"),
        ("[] x<=0.5 -> true;", "", 2, "must be an integer"),
        ("[] x<=2000000000 -> true;", "", 3, "larger unit"),
        ("[] true -> (x'=y);", "", 2, "can only be compared"),
        ("[] true -> (x'=-1);", "", 2, "negative"),
        ("[] true -> (s'=x>1?1:0);", "", 2, "can only be compared"),
        ("[] x>1 -> (s'=2);", "", 2, "outside its range"),
        ("invariant x<=1 | x>=2 endinvariant", "", 2, "conjunction"),
        ("invariant x>=1 endinvariant", "", 2, "starts outside"),
        ("invariant x<=1", "", 2, "`endinvariant`"),
        ("", "-p 'E [ F<=0.5 s=1 ]'", 2, "must be an integer"),
        (
            "",
            "-p 'E [ G (F<=1 s=1) ]'",
            2,
            "put an `A` or `E` around it",
        ),
        ("", "-p 'E [ X x>1 ]'", 2, "count steps"),
        ("", "-p 'E [ F P>0 [ F s=1 ] ]'", 2, "only `A` and `E`"),
        ("", "-p 'Smax=? [ s=1 ]'", 2, "with clocks"),
        ("", "-p 'filter(forall, s=0)'", 2, "only over \"init\""),
    ] {
        let options = if options.is_empty() {
            "-p 'E [ F s=1 ]'"
        } else {
            options
        };
        let result = verify(
            &format!("pta module m s : [0..1]; x : clock; y : clock;\n{body}\nendmodule"),
            options,
        );
        assert!(
            result.status == status && result.err.contains(cause) && result.err.contains("column"),
            "{body} {options}: {}",
            result.err
        );
    }
    // What no run can do is no fault.
    assert_eq!(
        value(
            "pta module m s : [0..1]; x : clock; y : clock; [] x>1 & y<1 -> (s'=2); endmodule",
            "E [ F s=1 ]"
        ),
        false
    );
    assert!(
        verify("mdp module m x : clock; endmodule", "-p true")
            .err
            .contains("`pta` or `tptg`")
    );
    assert!(
        run("minimize examples/resend.nm")
            .err
            .contains("with clocks")
    );
}
