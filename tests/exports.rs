//! Stored schedulers, products, exported files, random paths and tables of results.

mod runner;

use std::fs;

use fastrand::Rng;
use ltl2dgra::{
    CheckOptions, Controller, Format, Formula, Game, GameOptions, Language, Limits, Model,
    ModelBuilder, ModelKind, Source, StrategyFormat, Value, Word,
};
use runner::{run, run_with};
use serde_json::json;

fn exact(model: &Model, property: &str) -> String {
    let outcome = model.check(property, &CheckOptions::new().exact(true));
    format!(
        "{:#}",
        outcome
            .unwrap_or_else(|it| panic!("{property}: {it}"))
            .value()
    )
}

fn random_model(random: &mut Rng, kind: ModelKind) -> Model {
    let (mut builder, count) = (ModelBuilder::new(kind), random.usize(2..7));
    builder.declare_label("a").declare_label("B b");
    for state in 0..count {
        builder.add_state();
        builder
            .variable(state, "x", Value::Integer(state as i64 - 2))
            .variable(state, "odd", Value::Boolean(state % 2 == 1));
        builder
            .state_reward(state, "cost", random.u8(..3))
            .state_reward(state, "other", "1/7");
        ["a", "B b"]
            .iter()
            .filter(|_| random.bool())
            .for_each(|it| _ = builder.label(state, it));
        if kind == ModelKind::Smg {
            builder.owner(state, ["p", "q"][state % 2]);
        }
        let most = if matches!(kind, ModelKind::Dtmc | ModelKind::Ctmc) {
            1
        } else {
            3
        };
        for action in &["go", "", "go"][..random.usize(usize::from(state == 0)..=most)] {
            let weights =
                [&["1"][..], &["1/3", "2/3"], &["1/10", "1/2", "2/5"]][if kind == ModelKind::Lts {
                    0
                } else {
                    random.usize(..3)
                }];
            let rates = weights.iter().map(|&it| {
                (
                    random.usize(..count),
                    if kind == ModelKind::Ctmc && it == "1" {
                        "7/3"
                    } else {
                        it
                    },
                )
            });
            builder
                .add_choice(state, action, Vec::from_iter(rates))
                .choice_reward("cost", random.u8(..3));
        }
    }
    builder.build(&Limits::new()).unwrap()
}

const PATHS: [(&str, &str); 5] = [
    (r#"(G F "a") & (G F "B b")"#, r#"GF a & GF "B b""#),
    (r#"F ("a" & (X "B b"))"#, r#"F(a & X "B b")"#),
    (r#"(F G "a") | (G !"B b")"#, r#"FG a | G !"B b""#),
    (r#"G ("a" => (F x>0))"#, r#"G(a -> F "x>0")"#),
    (r#"X X !"a""#, "X X !a"),
];

#[test]
fn an_induced_chain_and_a_product_have_the_values_of_their_model() {
    let (mut random, limits, mut between) = (Rng::with_seed(1), Limits::new(), 0);
    for round in 0..150 {
        let (kind, coalition) = [(ModelKind::Mdp, ""), (ModelKind::Smg, "<<p>>")][round % 2];
        let (model, (path, formula)) = (random_model(&mut random, kind), PATHS[round % 5]);
        let language = Language::from(formula.parse::<Formula>().unwrap());
        let (product, accepted) = model.product(&language, &limits).unwrap();
        for (operator, inner) in [
            ("Pmax", path),
            ("Pmin", path),
            (r#"R{"cost"}max"#, "C<=3"),
            (r#"R{"cost"}min"#, r#"F "a""#),
        ] {
            let property = format!("{coalition} {operator}=? [ {inner} ]");
            let (best, mut text) = (exact(&model, &property), Vec::new());
            let outcome = model
                .check(&property, &CheckOptions::new().exact(true).scheduler(true))
                .unwrap();
            outcome
                .scheduler()
                .unwrap()
                .write_json("", &mut text)
                .unwrap();
            let stored = model
                .read_scheduler(&Source::new("s", String::from_utf8(text).unwrap()), &limits)
                .unwrap();
            let chain = model.apply(&stored, &limits).unwrap();
            assert_eq!(
                (
                    chain.kind(),
                    exact(&chain, &format!("{operator}=? [ {inner} ]"))
                ),
                (ModelKind::Dtmc, best.clone()),
                "{round}: {property}"
            );
            assert_eq!(
                exact(&product, &property.replace(path, &accepted)),
                best,
                "{round}: {property}"
            );
            between += usize::from(best.contains('/'));
        }
    }
    assert!(between > 100, "{between}");
}

const FORK: &str = r#"mdp const int k = 2; module m x : [0..2]; [l] x=0 -> (x'=1); [r] x=0 -> (x'=2); [back] x>0 -> (x'=0); endmodule
    rewards [l] true : 3; [r] true : 7; endrewards"#;

#[test]
fn a_scheduler_that_tosses_coins_adds_no_step() {
    // With probability 1/4 it always goes left. Otherwise it tosses a fair coin each time.
    let rule = |x, memory, choice| json!({ "state": 9 - x, "values": { "x": x }, "memory": memory, "choice": choice, "next_memory": memory });
    let mut tossing = rule(0, 1, 0);
    tossing["moves"] = json!([{ "choice": 0, "probability": "1/2", "next_memory": 1 }, { "choice": 1, "probability": 0.5, "next_memory": 1 }]);
    let start =
        json!([{ "memory": 0, "probability": "1/4" }, { "memory": 1, "probability": "3/4" }]);
    let text = json!({ "version": 2, "start": start, "memory": [{}, {}], "rules": [rule(0, 0, 0), tossing] }).to_string();
    let (model, limits) = (
        Model::parse(FORK, "", &Limits::new()).unwrap(),
        Limits::new(),
    );
    let scheduler = model
        .read_scheduler(&Source::new("s", text), &limits)
        .unwrap();
    let chain = model.apply(&scheduler, &limits).unwrap();
    for (property, value) in [
        ("P=? [ X x=k ]", "3/8"),
        ("P=? [ G x<2 ]", "1/4"),
        ("R=? [ C<=1 ]", "9/2"),
        (r#"filter(count, "init")"#, "1"),
    ] {
        assert_eq!(
            exact(&chain, property).split(' ').next(),
            Some(value),
            "{property}"
        );
    }
    assert_eq!(
        scheduler.to_csv().unwrap(),
        "x,memory,start,action,choice,probability,next_memory\n0,0,0.25,l,0,1,0\n0,1,0.75,l,0,0.5,1\n0,1,0.75,r,1,0.5,1\n"
    );
    let right = (0..4000).filter(|&seed| {
        model
            .simulate(1, seed, Some(&scheduler), &limits)
            .unwrap()
            .action(&model, 0)
            == Some("r")
    });
    assert!((1400..1600).contains(&right.count()));
}

#[test]
fn a_scheduler_for_another_model_is_refused_at_its_place() {
    for (rule, message) in [
        (
            r#""state":0,"values":{"y":0},"choice":0"#,
            "other variables, at $.rules[0].values",
        ),
        (r#""state":0,"values":{"x":7},"choice":0"#, "no such state"),
        (r#""state":7,"choice":0"#, "no such state"),
        (r#""state":0,"choice":2"#, "state (x=0) has no such choice"),
        (r#""state":0,"choice":0,"action":"up""#, "no such choice"),
        (r#""state":0,"choice":0,"targets":[1,2]"#, "no such choice"),
        (r#""state":1,"choice":0"#, "no rule for state (x=0)"),
        (
            r#""state":0,"choice":0,"moves":[{"choice":0,"probability":"1/2","next_memory":0}]"#,
            "sum to 0.5",
        ),
    ] {
        let text = format!(
            r#"{{"version":1,"memory":[{{}}],"rules":[{{{rule},"memory":0,"next_memory":0}}]}}"#
        );
        let run = run_with(
            &[("m.nm", FORK), ("s.json", &text)],
            "verify @/m.nm --apply @/s.json -p 'P=? [ F x=1 ]'",
        );
        assert!(
            run.status == 2 && run.err.contains(message),
            "{rule}: {}",
            run.err
        );
    }
}

#[test]
fn every_format_is_read_back_with_the_same_values() {
    let (mut random, limits, folder) = (
        Rng::with_seed(2),
        Limits::new(),
        tempfile::tempdir().unwrap(),
    );
    let kinds = [
        ModelKind::Dtmc,
        ModelKind::Ctmc,
        ModelKind::Mdp,
        ModelKind::Lts,
        ModelKind::Smg,
    ];
    let mut models =
        Vec::from_iter((0..50).map(|round| random_model(&mut random, kinds[round % 5])));
    let automaton = r#"ma module m x : [-1..2] init 0; odd : bool; [go] x=0 -> 1/3:(x'=1) + 2/3:(x'=-1); [] x=0 -> (x'=2); <> x=1 -> 3:(x'=2) + 1/7:(x'=0)&(odd'=true); endmodule
        label "a" = x=2; label "B b" = odd; rewards "cost" true : 2; [go] true : 1; endrewards rewards "other" x=1 : 5; endrewards"#;
    models.push(Model::parse(automaton, "", &limits).unwrap());
    for (model, format) in models.iter().flat_map(|it| {
        [
            Format::Tra,
            Format::Pexp,
            Format::Drn,
            Format::Umb,
            Format::Json,
        ]
        .map(|format| (it, format))
    }) {
        let Ok(files) = model.export(format, true, &limits) else {
            assert!(matches!(
                (model.kind(), format),
                (ModelKind::Smg, Format::Drn) | (ModelKind::Ma, Format::Tra | Format::Pexp)
            ));
            continue;
        };
        files.iter().for_each(|(suffix, bytes)| {
            fs::write(folder.path().join(format!("m{suffix}")), bytes).unwrap()
        });
        let read = Model::load(folder.path().join(format!("m.{format}")), "", &limits).unwrap();
        let coalition = if model.kind() == ModelKind::Smg {
            "<<1>>"
        } else {
            ""
        };
        let properties = match model.kind() {
            ModelKind::Lts => vec![r#"E [ F odd & "a" ]"#, r#"A [ G F "B b" ]"#],
            _ => vec![
                r#"Pmax=? [ !"B b" U odd & x>0 ]"#,
                r#"Pmin=? [ F "deadlock" ]"#,
                r#"R{"cost"}max=? [ F "a" | "deadlock" ]"#,
                r#"R{"other"}min=? [ F "a" ]"#,
            ],
        };
        // DRN has no way to declare a label that holds nowhere.
        let is_lost = |property: &&&str| {
            format == Format::Drn
                && model.labels().iter().any(|it| {
                    property.contains(&format!("\"{it}\""))
                        && exact(model, &format!("filter(exists, \"{it}\")")) == "false"
                })
        };
        for property in properties
            .iter()
            .filter(|it| !is_lost(it))
            .map(|it| format!("{coalition} {it}"))
        {
            assert_eq!(
                exact(&read, &property),
                exact(model, &property),
                "{} as {format}: {property}",
                model.kind()
            );
        }
        assert_eq!(
            (read.choices(), read.transitions()),
            (model.choices(), model.transitions())
        );
    }
}

/// Written from the specification, with the defaults of missing files, an offset, and rewards on branches.
fn umb(change: impl FnOnce(&mut serde_json::Value)) -> Result<Model, ltl2dgra::Error> {
    let double = json!({ "type": "double" });
    let variables = json!([{ "name": "b", "type": { "type": "bool", "size": 2 } }, { "name": "x", "type": { "type": "uint", "size": 3 }, "offset": -4 }, { "padding": 3 }]);
    let mut index = json!({
        "format-version": 1,
        "transition-system": { "time": "discrete", "#players": 0, "#states": 2, "#choices": 2, "#branches": 3, "branch-probability-type": double },
        "annotations": { "rewards": { "r": { "alias": "Cost", "applies-to": ["branches"], "type": double } } },
        "valuations": { "states": { "classes": [{ "variables": variables }] } },
    });
    change(&mut index);
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in [
        ("index.json", index.to_string().into_bytes()),
        (
            "choice-to-branches.bin",
            [0_u64, 1, 3].map(u64::to_le_bytes).concat(),
        ),
        (
            "branch-to-target.bin",
            [0_u64, 0, 1].map(u64::to_le_bytes).concat(),
        ),
        (
            "branch-to-probability.bin",
            [1.0, 0.1, 0.9].map(f64::to_le_bytes).concat(),
        ),
        ("state-is-initial.bin", 2_u64.to_le_bytes().into()),
        (
            "annotations/rewards/r/branches/values.bin",
            [0.0, 5.0, 1.0].map(f64::to_le_bytes).concat(),
        ),
        ("valuations/states/valuations.bin", vec![0b0_0110, 0b1_1100]),
    ] {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, &bytes[..]).unwrap();
    }
    let file = tempfile::Builder::new().suffix(".umb").tempfile().unwrap();
    fs::write(&file, archive.into_inner().unwrap()).unwrap();
    Model::load(&file, "", &Limits::new().max_memory(1 << 32))
}

#[test]
fn a_binary_model_is_read_by_its_specification() {
    let model = umb(|_| ()).unwrap();
    assert_eq!(
        [0, 1].map(|it| model.describe(it)),
        ["(b=true, x=-3)", "(b=false, x=3)"]
    );
    // Nine steps that earn 1 are expected, and then one that earns 5.
    assert_eq!(exact(&model, r#"R{"Cost"}=? [ F b ]"#), "14");
    for (key, value, message) in [
        ("#states", json!(u64::MAX), "must rise"),
        ("#branches", json!(1_u64 << 60), "has 24 bytes"),
        ("#players", json!(1 << 30), "at most 65536"),
        ("#observations", json!(2), "partial observation"),
        (
            "branch-probability-type",
            json!({ "type": "double-interval" }),
            "interval",
        ),
        (
            "branch-probability-type",
            json!({ "type": "rational", "size": 1 << 30 }),
            "up to 65536 bits",
        ),
        ("time", json!("stochastic"), "exit-rate-type"),
    ] {
        let error = umb(|it| it["transition-system"][key] = value).unwrap_err();
        assert!(error.to_string().contains(message), "{key}: {error}");
    }
}

#[test]
fn export_writes_prisms_files_and_leaves_no_stale_one_in_force() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    fs::write(path("m.nm"), FORK).unwrap();
    let line = format!("export {} -o {}", path("m.nm"), path("out.tra"));
    assert_eq!(
        run(&format!("{line} --json")).lines()[0]["written"]
            .as_array()
            .unwrap()
            .len(),
        5
    );
    let read = |name| fs::read_to_string(path(name)).unwrap();
    assert_eq!(
        read("out.tra"),
        "# Transitions (MDP)\n3 4 4\n0 0 1 1 l\n0 1 2 1 r\n1 0 0 1 back\n2 0 0 1 back\n"
    );
    assert!(read("out.trew").ends_with("3 4 2\n0 0 1 3\n0 1 2 7\n"));
    fs::write(path("m.nm"), FORK.lines().next().unwrap()).unwrap();
    assert!(run(&line).err.contains("out.srew would be read as a part"));
    assert!(
        run(&format!("export {0} -o {0} --format drn", path("m.nm")))
            .err
            .contains("both input and output")
    );
}

#[test]
fn any_automaton_is_drawn_and_names_stay_text() {
    let alternating = r#"HOA: v1 name: "<a>&" Start: 0&1 AP: 1 "a" Acceptance: 1 Fin(0) --BODY-- State: 0 [0] 0&1 {0} State: 1 [t] 1 --END--"#;
    let model = r#"{"version":1,"type":"mdp","states":[{"labels":["</text>"],"choices":[{"to":0,"action":"]]>\u0001"}]}]}"#;
    for (name, text, shown) in [
        (
            "a.hoa",
            alternating,
            &["<a>&", "From a dot, all arrows are taken at once."],
        ),
        ("m.json", model, &["\"</text>\"", r"]]>\u{1}"]),
    ] {
        let svg = run_with(&[(name, text)], &format!("export @/{name} --format svg")).out;
        let document = roxmltree::Document::parse(&svg).unwrap();
        assert!(
            shown
                .iter()
                .all(|&text| document.descendants().any(|it| it.text() == Some(text))),
            "{svg}"
        );
    }
    assert!(
        run_with(&[("m.json", model)], "export @/m.json --format drn")
            .err
            .contains("cannot stand in a .drn file")
    );
}

#[test]
fn random_delays_have_the_mean_of_their_rate() {
    let model = Model::parse(
        "ctmc module m x : bool; [] true -> 3:(x'=!x) + 1:true; endmodule",
        "",
        &Limits::new(),
    )
    .unwrap();
    let path = model.simulate(10_000, 5, None, &Limits::new()).unwrap();
    let time: f64 = (0..10_000).map(|it| path.delay(it).unwrap().value()).sum();
    let changes = path.prefix().windows(2).filter(|it| it[0] != it[1]).count();
    assert!(
        (2400.0..2600.0).contains(&time) && (7300..7700).contains(&changes),
        "{time} {changes}"
    );
    let line = "simulate examples/robot.nm --const N=5 --json --seed";
    let both = run(&format!("{line} 3 --paths 2")).lines();
    assert!(both[0]["path"] != both[1]["path"] && both[1] == run(&format!("{line} 4")).lines()[0]);
}

#[test]
fn a_controller_that_is_run_keeps_to_its_specification() {
    let (mut random, limits) = (Rng::with_seed(3), Limits::new());
    for text in [
        "G(r -> X g) & G(s & !r -> X !g)",
        "G(g <-> (r xor s)) & G(X X h <-> r)",
        "G(r -> (g | X g | X X g)) & G !(g & X g) & G(h <-> Y s)",
    ] {
        let formula: Formula = text.parse().unwrap();
        let game = Game::synthesis(formula.clone(), &["r", "s"], &["g", "h"]).unwrap();
        for format in [
            StrategyFormat::Hoa,
            StrategyFormat::Aag,
            StrategyFormat::Aig,
        ] {
            let solution = game.solve(&GameOptions::new().strategy(format)).unwrap();
            let mut controller =
                Controller::parse("c", solution.strategy().unwrap(), &limits).unwrap();
            let names = [controller.inputs(), controller.outputs()].concat();
            // On inputs with the period 6, the outputs of so small a controller come to have that period too.
            let inputs = [(); 6].map(|()| [random.bool(), random.bool()]);
            let letters = Vec::from_iter(inputs.iter().cycle().take(60).map(|it| {
                let values = [it.to_vec(), controller.step(it).unwrap().unwrap()].concat();
                Vec::from_iter(
                    names
                        .iter()
                        .zip(values)
                        .filter(|it| it.1)
                        .map(|it| it.0.clone()),
                )
            }));
            let word = Word::new(&letters[..48], &letters[48..]).unwrap();
            assert!(
                Language::from(formula.clone())
                    .contains(&word, &limits)
                    .unwrap(),
                "{text} as {format:?}: {word}"
            );
        }
    }
}

#[test]
fn a_circuit_is_read_as_an_editor_saves_it() {
    let negation = "aag 1 1 0 1 0\n2\n3\ni0 r\no0 g\n";
    for end in ["\n", "\r\n", "  \n"] {
        let text = negation.replace('\n', end);
        let mut controller = Controller::parse("c", text.as_bytes(), &Limits::new()).unwrap();
        assert_eq!(controller.outputs(), ["g"]);
        assert_eq!(controller.step(&[false]).unwrap(), Some(vec![true]));
    }
}

#[test]
fn an_experiment_gives_a_table_and_a_plot() {
    let model =
        "dtmc const double p; module m x : [0..2]; [] x=0 -> p:(x'=1) + 1-p:(x'=2); endmodule";
    let files = [
        ("m.pm", model),
        (
            "m.props",
            r#""1-2": P=? [ F x=1 ]; P>0.5 [ F "deadlock" & x=min(1,2) ]"#,
        ),
    ];
    let table = run_with(
        &files,
        "verify @/m.pm @/m.props --const p=0.25:0.5:0.75 --exact --csv -",
    )
    .out;
    let threshold = r#""P>0.5 [ F ""deadlock"" & x=min(1,2) ]""#;
    assert_eq!(
        table,
        format!(
            "p,property,value,lower,upper,exact\n0.25,'1-2,0.25,0.25,0.25,'1/4\n0.25,{threshold},false,,,\n0.75,'1-2,0.75,0.75,0.75,'3/4\n0.75,{threshold},true,,,\n"
        )
    );
    let svg = run_with(
        &files,
        "verify @/m.pm @/m.props --const p=0:0.25:1 --plot -",
    )
    .out;
    let document = roxmltree::Document::parse(&svg).unwrap();
    assert!(
        ["p", "1-2", "0.4"]
            .iter()
            .all(|&text| document.descendants().any(|it| it.text() == Some(text)))
    );
    let line = document.descendants().find_map(|it| it.attribute("points"));
    assert_eq!(
        line,
        Some("0.0,340.0 140.0,255.0 280.0,170.0 420.0,85.0 560.0,0.0")
    );
    let everywhere = run_with(
        &files,
        "verify @/m.pm @/m.props -p 1 --const p=0.25 --all-states --json",
    )
    .lines();
    assert_eq!(
        Vec::from_iter(
            everywhere[0]["states"]
                .as_array()
                .unwrap()
                .iter()
                .map(|it| it["value"].as_f64().unwrap())
        ),
        [0.25, 1.0, 0.0]
    );
}
