//! Fair schedulers and fair paths, against the reductions of Baier and Katoen's book.

use fastrand::Rng;
use ltl2dgra::{CheckOptions, ErrorKind, Limits, Model};

fn random_model(rng: &mut Rng) -> (String, Model) {
    let mut text = String::from("mdp module m x : [0..5];");
    for from in (0..6).chain([0, 1, 2, 3]) {
        let [a, b] = [(); 2].map(|()| rng.u32(from / 2..6));
        let b = if rng.bool() { a } else { b };
        text += &format!("[] x={from} -> 1/3:(x'={a}) + 2/3:(x'={b});");
    }
    text += "endmodule";
    for name in ["a", "b", "c"] {
        let [one, other] = [(); 2].map(|()| rng.u32(..6));
        text += &format!(" label \"{name}\" = x={one} | x={other};");
    }
    let model = Model::parse(&text, "", &Limits::new()).unwrap();
    (text, model)
}

/// Each pair is a property under `options`, and one that says the same without them.
fn assert_reductions(options: &CheckOptions, pairs: &[(String, String)]) {
    let (mut rng, plain) = (Rng::with_seed(3), CheckOptions::new().exact(true));
    let mut matters = vec![false; pairs.len()];
    for _ in 0..60 {
        let (text, model) = random_model(&mut rng);
        let values = |property, options: &CheckOptions| {
            let values = model
                .values(property, &options.clone().exact(true))
                .unwrap();
            let number = |it: &ltl2dgra::Value| match it {
                ltl2dgra::Value::Number(number) => number.lower(),
                other => f64::from(matches!(other, ltl2dgra::Value::Boolean(true))),
            };
            Vec::from_iter(values.iter().map(number))
        };
        for ((fair, reduced), matters) in pairs.iter().zip(&mut matters) {
            let expected = values(reduced, &plain);
            assert_eq!(values(fair, options), expected, "{fair} on {text}");
            *matters |= values(fair, &plain) != expected;
        }
    }
    assert!(matters.iter().all(|&it| it), "{matters:?}");
}

/// Section 10.6.5: what a fair scheduler can keep up for ever is what every path keeps up.
#[test]
fn fair_schedulers_have_the_values_of_reachability() {
    let pairs = [
        (
            r#"Pmin=? [ F "a" ]"#,
            r#"1 - Pmax=? [ !"a" U !E [ F "a" ] ]"#,
        ),
        (r#"Pmax=? [ G !"a" ]"#, r#"Pmax=? [ !"a" U A [ G !"a" ] ]"#),
        (
            r#"Pmin=? [ !"b" U "a" ]"#,
            r#"1 - Pmax=? [ !"a" & !"b" U !E [ !"b" U "a" ] ]"#,
        ),
        (r#"Pmax=? [ F G !"a" ]"#, r#"Pmax=? [ F A [ G !"a" ] ]"#),
        (
            r#"Pmax=? [ G F "a" ]"#,
            r#"Pmax=? [ F A [ G E [ F "a" ] ] ]"#,
        ),
        (r#"Pmin=? [ G F "a" ]"#, r#"1 - Pmax=? [ F A [ G !"a" ] ]"#),
        (r#"P>=1 [ F "a" ]"#, r#"!E [ !"a" U !E [ F "a" ] ]"#),
    ];
    let pairs = pairs.map(|it| (it.0.into(), it.1.into()));
    assert_reductions(&CheckOptions::new().fair(true), &pairs);
}

/// Section 6.5: each quantifier takes the assumption into its path formula.
#[test]
fn assumed_paths_are_those_of_the_formula_written_out() {
    let fair = r#"(G F "c") & ((G F "a") => (G F "b"))"#;
    let pairs = [
        (r#"E [ G !"b" ]"#, r#"E [ (@) & (G !"b") ]"#),
        (r#"A [ F "b" ]"#, r#"A [ (@) => (F "b") ]"#),
        (r#"E [ X "a" ]"#, r#"E [ X ("a" & E [ @ ]) ]"#),
        (
            r#"A [ G E [ F "a" ] ]"#,
            r#"!E [ F (E [ @ ] & !E [ F ("a" & E [ @ ]) ]) ]"#,
        ),
    ];
    let pairs = pairs.map(|it| (it.0.into(), it.1.replace('@', fair)));
    assert_reductions(&CheckOptions::new().assume(fair), &pairs);
    assert_reductions(
        &CheckOptions::new().assume("GF c").assume("GF a -> GF b"),
        &pairs,
    );
}

#[test]
fn fairness_is_refused_where_it_would_be_ignored() {
    let text = "mdp module m x : bool; [] true -> (x'=!x); [] true -> true; endmodule rewards true : 1; endrewards";
    let model = Model::parse(text, "", &Limits::new()).unwrap();
    for property in ["Rmax=? [ F x ]", "multi(Pmax=? [ F x ], P>=0.5 [ G !x ])"] {
        let error = model
            .check(property, &CheckOptions::new().fair(true))
            .err()
            .unwrap();
        assert_eq!(error.kind(), ErrorKind::Unsupported, "{property}");
    }
    for assumption in ["G F y", "x ] & E [ x", ""] {
        assert!(
            model
                .check("E [ F x ]", &CheckOptions::new().assume(assumption))
                .is_err(),
            "{assumption}"
        );
    }
}
