//! Strategies against the tableau, and circuits against the semantics on lassos.

use fastrand::Rng;

use super::circuit::{Circuit, Literal};
use super::portfolio::{Method, Strategy};
use super::specification::Part;
use super::*;
use crate::ltl::formula::BinaryOp;
use crate::ltl::lasso::Lasso;
use crate::ltl::random::Generator;
use crate::translate::pipeline::{Kind, Options, translate};

const MACHINE: Request = Request {
    form: Some(Form::Machine(false)),
    verification: true,
    is_finite: false,
    regions: false,
    cores: 1,
};
const CIRCUIT: Request = Request {
    form: Some(Form::Circuit(false)),
    ..MACHINE
};

fn interface(formula: &Formula, outputs: &[&str], is_moore: bool) -> Interface {
    let names = formula.propositions().to_vec();
    Interface {
        is_output: names.iter().map(|it| outputs.contains(&&**it)).collect(),
        names,
        is_moore,
    }
}

fn outcome(text: &str, outputs: &[&str], is_moore: bool) -> Outcome {
    let formula: Formula = text.parse().unwrap();
    let interface = interface(&formula, outputs, is_moore);
    synthesise(&formula, &interface, MACHINE, &Budget::default()).unwrap()
}

/// The word that `circuit` spells as `player`, when it is fed `inputs` over and over.
fn run(circuit: &Circuit, interface: &Interface, player: Player, inputs: &[Vec<bool>]) -> Lasso {
    let (mut latches, mut seen, mut word) =
        (vec![false; circuit.latches.len()], Vec::new(), Vec::new());
    while !seen.contains(&latches) {
        seen.push(latches.clone());
        for input in inputs {
            let mut values = [&[false], &input[..], &latches].concat();
            let value = |values: &[bool], it: Literal| values[it.node()] != it.is_negated();
            for &[a, b] in &circuit.gates {
                values.push(value(&values, a) && value(&values, b));
            }
            let mut letter = vec![false; interface.names.len()];
            let outputs = interface
                .of(player)
                .zip(circuit.outputs.iter().map(|&it| value(&values, it)));
            for (position, value) in
                outputs.chain(interface.of(player.opponent()).zip(input.clone()))
            {
                letter[position as usize] = value;
            }
            word.push(letter);
            latches = circuit
                .latches
                .iter()
                .map(|&it| value(&values, it))
                .collect();
        }
    }
    let start = seen.iter().position(|it| *it == latches).unwrap() * inputs.len();
    Lasso {
        cycle: word.split_off(start),
        prefix: word,
    }
}

fn random_specification(generator: &mut Generator, round: usize) -> (Formula, Interface) {
    let mut conjunction = |count: usize| {
        let parts = Vec::from_iter((0..count).map(|_| generator.formula(16 / count, 4)));
        Formula::conjunction(&parts).unwrap()
    };
    let mut formula = conjunction(1 + round % 3);
    if round % 7 < 3 {
        formula = conjunction(2).joined(BinaryOp::Implies, &formula);
    }
    let interface = interface(&formula, &["a", "c", "d"][..2 + round % 2], round % 5 < 2);
    (formula, interface)
}

/// Whether `circuit` wins for `player`, by the explicit tableau.
fn wins(circuit: &Circuit, formula: &Formula, interface: &Interface, player: Player) -> bool {
    let (bdd, order) = (
        &mut Bdd::new(&Budget::default()),
        (0..interface.names.len() as u32).collect(),
    );
    let [reads, writes] = [player.opponent(), player].map(|it| Vec::from_iter(interface.of(it)));
    let machine = MealyMachine::of_circuit(bdd, circuit, &reads, &writes).unwrap();
    let losing = tableau(bdd, &losing(formula, player)).unwrap();
    machine
        .avoids(bdd, &Variables { interface, order }, player, &losing)
        .unwrap()
}

/// The same by the symbolic check.
fn passes(circuit: &Circuit, formula: &Formula, interface: &Interface, player: Player) -> bool {
    let is_written = Vec::from_iter(
        interface
            .is_output
            .iter()
            .map(|&it| it == (player == Player::Even)),
    );
    circuit::avoids(
        circuit,
        &is_written,
        player == interface.first(),
        &losing(formula, player),
        &Budget::default(),
    )
    .unwrap()
}

#[test]
fn the_winner_of_a_random_specification_has_a_strategy_that_wins() {
    let (random, generator) = (&mut Rng::with_seed(5), &mut Generator::new(5));
    let (mut wins, budget) = ([0; 2], &Budget::default());
    for round in 0..600 {
        let (formula, interface) = &random_specification(generator, round);
        let is_realizable = synthesise(formula, interface, Request::default(), budget)
            .unwrap()
            .is_realizable;
        wins[usize::from(is_realizable)] += 1;
        let kind = [
            Kind::Parity,
            Kind::Rabin,
            Kind::Generic,
            Kind::LimitDeterministic,
        ][round % 4];
        let file = translate(formula, &Options::new().kind(kind))
            .unwrap()
            .file()
            .into_owned();
        for request in [
            MACHINE,
            Request {
                form: Some(Form::Circuit(round % 2 == 0)),
                ..CIRCUIT
            },
        ] {
            for outcome in [
                synthesise(formula, interface, request, budget).unwrap(),
                solve(&file, interface, request, budget).unwrap(),
            ] {
                assert_eq!(
                    (outcome.is_realizable, outcome.is_verified),
                    (is_realizable, Some(true)),
                    "{formula}"
                );
                for (NamedCircuit { circuit, .. }, length) in
                    outcome.circuit.iter().cycle().zip(1..5)
                {
                    let mut letter = |_| (0..circuit.inputs).map(|_| random.bool()).collect();
                    let inputs: Vec<Vec<bool>> = (0..length).map(&mut letter).collect();
                    let word = run(circuit, interface, Player::even_if(is_realizable), &inputs);
                    assert_eq!(word.satisfies(formula), is_realizable, "{formula}");
                }
            }
        }
    }
    assert!(wins[0] > 100 && wins[1] > 100, "{wins:?}");
}

/// Such conditions have wide Zielonka trees, and the invariants make colours vanish from subgames.
#[test]
fn the_symbolic_method_solves_fairness_conditions_under_invariants() {
    let (random, mut realizable) = (&mut Rng::with_seed(8), 0);
    for round in 0..400 {
        let mut literals = |names: &[&str], operator: &str| {
            let signed = names.iter().map(|it| {
                let (sign, name) = (
                    ["", "!"][random.usize(..2)],
                    random.choice(it.split(',').collect::<Vec<_>>()),
                );
                format!("{sign}{}", name.unwrap())
            });
            format!("({})", Vec::from_iter(signed).join(operator))
        };
        let mut side = |own: &str, pairs: usize| {
            let mut clauses =
                Vec::from_iter((0..2).map(|_| format!("G{}", literals(&["a,b,i,j", own], " | "))));
            for _ in 0..pairs {
                let [asked, served] = [(); 2].map(|()| literals(&["a,i", "b,j"], " & "));
                clauses.push(format!("(GF{asked} -> GF{served})"));
            }
            clauses.join(" & ")
        };
        let text = format!(
            "({}) -> ({})",
            side("X i,X j", round % 5),
            side("X a,X b", 4 - round % 5)
        );
        let formula: Formula = text.parse().unwrap();
        let interface = interface(&formula, &["a", "b"], round % 3 == 0);
        let (part, budget) = (
            &Part {
                formula,
                interface,
                finite: None,
            },
            &Budget::default(),
        );
        let play = |method, wanted| {
            portfolio::play(method, part, wanted, budget)
                .unwrap()
                .unwrap()
        };
        let (winner, Some(Strategy::Circuit(circuit))) = play(Method::Symbolic, Wanted::Circuit(0))
        else {
            panic!("{text}");
        };
        assert_eq!(winner, play(Method::Explicit, Wanted::Winner).0, "{text}");
        assert!(
            wins(&circuit, &part.formula, &part.interface, winner),
            "{text}"
        );
        realizable += usize::from(winner == Player::Even);
    }
    assert!((40..360).contains(&realizable), "{realizable}");
}

#[test]
fn each_method_by_itself_finds_a_circuit_that_wins() {
    let mut generators = [Generator::new(6), Generator::with_past(6)];
    for round in 0..1000 {
        let (formula, interface) = random_specification(&mut generators[round / 700], round);
        let part = &Part {
            formula,
            interface,
            finite: None,
        };
        let verdict = portfolio::play(Method::Explicit, part, Wanted::Winner, &Budget::default());
        let bounded = Method::Antichains(verdict.unwrap().unwrap().0);
        for method in [
            Method::Symbolic,
            Method::Explicit,
            Method::OnTheFly,
            bounded,
        ] {
            let (wanted, formula) = (Wanted::Circuit(round as u64 % 3 * 30_000), &part.formula);
            let Some((winner, Some(Strategy::Circuit(circuit)))) =
                portfolio::play(method, part, wanted, &Budget::default()).unwrap()
            else {
                panic!("{method:?} {formula}");
            };
            let read = part
                .interface
                .named(circuit, winner)
                .read_back(false)
                .unwrap();
            assert!(
                wins(&read, formula, &part.interface, winner),
                "{method:?} {round} {formula}"
            );
        }
        // The loser's search goes through ever greater bounds, so it is cut short.
        let Method::Antichains(winner) = bounded else {
            unreachable!()
        };
        let (bdd, order) = (
            &mut Bdd::new(&Budget::default()),
            (0..part.interface.names.len() as u32).collect(),
        );
        let variables = &Variables {
            interface: &part.interface,
            order,
        };
        let refuted = bdd.attempt(20_000, |bdd| {
            antichains::play(bdd, variables, &part.formula, winner.opponent(), false)
        });
        assert!(refuted.unwrap().flatten().is_none(), "{}", part.formula);
    }
}

#[test]
fn the_symbolic_check_agrees_with_the_explicit_one_on_random_circuits() {
    let (random, generator, mut verdicts) =
        (&mut Rng::with_seed(7), &mut Generator::new(7), [0; 2]);
    for round in 0..3000 {
        let ((formula, interface), player) = (
            &random_specification(generator, round),
            Player::even_if(random.bool()),
        );
        let (inputs, latches) = (interface.of(player.opponent()).count(), random.usize(..3));
        let mut gates = circuit::Gates::new(inputs, latches);
        let mut nodes = Vec::from_iter((0..=inputs + latches).map(Literal::positive));
        let mut pick =
            |nodes: &[Literal]| nodes[random.usize(..nodes.len())].negated_if(random.bool());
        for _ in 0..round % 5 {
            nodes.push(gates.and(pick(&nodes), pick(&nodes)));
        }
        let latches = (0..latches).map(|_| pick(&nodes)).collect();
        let circuit = &gates.finish(
            latches,
            interface.of(player).map(|_| pick(&nodes)).collect(),
        );
        // The symbolic check also refuses a first player that would peek in a state it never reaches.
        let reads_input = |it: &Literal| {
            it.node() > 0 && !(circuit.first_latch()..circuit.first_gate()).contains(&it.node())
        };
        let expected = wins(circuit, formula, interface, player);
        if expected && player == interface.first() && circuit.outputs.iter().any(reads_input) {
            continue;
        }
        assert_eq!(
            passes(circuit, formula, interface, player),
            expected,
            "{formula} {circuit:?}"
        );
        verdicts[usize::from(expected)] += 1;
    }
    assert!(verdicts[0] > 300 && verdicts[1] > 300, "{verdicts:?}");
}

#[test]
fn a_game_agrees_that_a_recurrence_can_be_recognised() {
    let (generator, mut recognised) = (&mut Generator::new(8), 0);
    for round in 0..1200 {
        let signal: Formula = ["GF o", "FG !o", "!GF o"][round % 3].parse().unwrap();
        let formula = generator
            .formula(9, 3)
            .joined([BinaryOp::Equiv, BinaryOp::Xor][round % 2], &signal);
        let part = &Part {
            interface: interface(&formula, &["o"], round % 5 == 0),
            formula,
            finite: None,
        };
        if recognition::is_recurrence_to_recognise(part) {
            let verdict =
                portfolio::play(Method::Explicit, part, Wanted::Winner, &Budget::default());
            assert_eq!(
                verdict.unwrap().unwrap().0,
                Player::Even,
                "{}",
                part.formula
            );
            recognised += 1;
        }
    }
    assert!((300..1150).contains(&recognised), "{recognised}");
}

#[test]
fn a_core_is_unrealizable_and_no_guarantee_of_it_can_be_spared() {
    let (generator, budget, mut larger) = (&mut Generator::new(9), &Budget::default(), 0);
    for _ in 0..300 {
        let contract = Contract::of_lines(&Vec::from_iter(
            (0..6).map(|line| (line, generator.formula(6, 4))),
        ));
        let interface = &interface(&contract.formula(|_| true), &["a", "b", "c"], false);
        let is_realizable =
            |it: &Formula| Ok(synthesise(it, interface, Request::default(), budget)?.is_realizable);
        if is_realizable(&contract.formula(|_| true)).unwrap() {
            continue;
        }
        let core = contract.core(is_realizable).unwrap();
        let without = |spared: Option<&(usize, String)>| {
            let is_kept = |position: usize| {
                let is_in_core = |it| core.contains(&it) && Some(&it) != spared;
                contract.clauses[position].section == Section::Assume
                    || contract.origin(position).is_some_and(is_in_core)
            };
            is_realizable(&contract.formula(is_kept)).unwrap()
        };
        assert!(
            !without(None) && core.iter().all(|it| without(Some(it))),
            "{core:?}"
        );
        larger += usize::from(core.len() > 1);
    }
    assert!(larger > 20, "{larger}");
}

#[test]
fn machines_have_the_states_that_their_task_needs() {
    let arbiter = "G(!(g & h) & !(g & k) & !(h & k)) & G(r -> F g) & G(s -> F h) & G(t -> F k)";
    for (text, is_moore, is_realizable, states) in [
        ("G(i <-> g)", false, true, 1),
        // The environment answers each output with its negation.
        ("G(i <-> g)", true, false, 1),
        ("G(i <-> X g)", true, true, 2),
        ("G(i <-> XXX g)", false, true, 8),
        ("G(X i <-> g)", false, false, 2),
        (arbiter, false, true, 3),
    ] {
        let outcome = outcome(text, &["g", "h", "k"], is_moore);
        let found = (
            outcome.is_realizable,
            outcome.machine.unwrap().states().len(),
        );
        assert_eq!(found, (is_realizable, states), "{text}");
    }
}

#[test]
fn many_propositions_are_never_enumerated() {
    let outputs: Vec<String> = (0..60).map(|it| format!("o{it}")).collect();
    let outputs: Vec<&str> = outputs.iter().map(|it| &**it).collect();
    let copies = |delay| {
        (0..60)
            .map(|it| format!("(i{it} <-> {delay} o{it})"))
            .collect::<Vec<_>>()
            .join(" & ")
    };
    for (text, latches) in [
        (format!("G({})", copies("X")), 60),
        (format!("GF({})", copies("")), 0),
    ] {
        let formula: Formula = text.parse().unwrap();
        let outcome = synthesise(
            &formula,
            &interface(&formula, &outputs, false),
            CIRCUIT,
            &Budget::default(),
        )
        .unwrap();
        let circuit = outcome.circuit.unwrap().circuit;
        assert_eq!(
            (
                circuit.latches.len(),
                circuit.gates.len(),
                outcome.is_verified
            ),
            (latches, 0, Some(true))
        );
    }
}

#[test]
fn the_check_refutes_a_machine_that_loses_stops_or_peeks() {
    let formula: Formula = "G(i -> o)".parse().unwrap();
    let accepts = |machine: &str, is_moore| {
        let (bdd, interface) = (
            &mut Bdd::new(&Budget::default()),
            &interface(&formula, &["o"], is_moore),
        );
        let text = format!(
            r#"HOA: v1 Start: 0 AP: 2 "i" "o" Acceptance: 0 t --BODY-- State: 0 [{machine}] 0 --END--"#
        );
        let tela = import::import(bdd, &text.parse().unwrap(), &[0, 1]).unwrap();
        let (automaton, _) = tela.to_deterministic(bdd).unwrap().unwrap();
        let (losing, order) = (tableau(bdd, &formula.negated()).unwrap(), vec![0, 1]);
        let machine = MealyMachine { automaton };
        machine
            .avoids(bdd, &Variables { interface, order }, Player::Even, &losing)
            .unwrap()
    };
    assert!(accepts("1", true) && accepts("0&1 | !0&!1", false));
    assert!(!accepts("!1", false) && !accepts("0&1", false) && !accepts("0&1 | !0&!1", true));
}

/// Whether the controller can end the play after `word` with a word that satisfies `formula`, within so
/// many more `steps`.
fn can_end(
    formula: &Formula,
    interface: &Interface,
    word: &mut Vec<Vec<bool>>,
    steps: usize,
) -> bool {
    let is_won = |word: &[Vec<bool>]| {
        Lasso {
            prefix: word.to_vec(),
            cycle: Vec::new(),
        }
        .satisfies(formula)
    };
    let own = [interface.first(), interface.first().opponent()]
        .map(|it| Vec::from_iter(interface.of(it)));
    let mut after = |moves: [u32; 2]| {
        let mut letter = vec![false; interface.names.len()];
        for (positions, bits) in own.iter().zip(moves) {
            (0..)
                .zip(positions)
                .for_each(|(bit, &it)| letter[it as usize] = bits >> bit & 1 == 1);
        }
        word.push(letter);
        let wins = is_won(word) || steps > 1 && can_end(formula, interface, word, steps - 1);
        word.pop();
        wins
    };
    let [mut first, second] = own.each_ref().map(|it| 0..1 << it.len());
    match interface.is_moore {
        true => first.any(|a| second.clone().all(|b| after([a, b]))),
        false => first.all(|a| second.clone().any(|b| after([a, b]))),
    }
}

#[test]
fn finite_games_have_the_winner_of_their_game_tree_by_each_method() {
    let (mut generators, mut realizable) = ([Generator::new(8), Generator::with_past(8)], 0);
    for round in 0..600 {
        let formula = generators[round / 400].formula(3 + round % 9, 2);
        let interface = interface(&formula, &["a"], round % 3 == 0);
        let expected = can_end(&formula, &interface, &mut Vec::new(), 6);
        realizable += usize::from(expected);
        for request in [MACHINE, CIRCUIT] {
            let request = Request {
                is_finite: true,
                ..request
            };
            let outcome = synthesise(&formula, &interface, request, &Budget::default()).unwrap();
            assert_eq!(
                (outcome.is_realizable, outcome.is_verified),
                (expected, Some(true)),
                "{formula}"
            );
        }
    }
    assert!((150..450).contains(&realizable), "{realizable}");
    let generator = &mut Generator::new(9);
    for round in 0..500 {
        let (formula, mut interface) = random_specification(generator, round);
        interface.names.push("alive".into());
        interface.is_output.push(true);
        let formula = Formula::new(formula.nodes().to_vec(), interface.names.clone());
        let part = &Specification::finite(&formula, &interface).parts[0].0;
        let winners = [Method::Finite, Method::Symbolic].map(|method| {
            let verdict = portfolio::play(method, part, Wanted::Circuit(0), &Budget::default());
            let Some((winner, Some(Strategy::Circuit(circuit)))) = verdict.unwrap() else {
                panic!("{method:?} {formula}");
            };
            assert!(
                wins(&circuit, &part.formula, &part.interface, winner),
                "{method:?} {formula}"
            );
            winner
        });
        assert_eq!(winners[0], winners[1], "{formula}");
    }
}
