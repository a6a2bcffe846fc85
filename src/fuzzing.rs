//! What the fuzz targets do with their input. Each panics on a fault. The inputs that are kept in
//! `tests/data/fuzz` go through the same functions as ordinary tests.

mod commands;
mod stored;

pub use commands::{synth, verify};
pub use stored::{controller, scheduler, umb};

use std::time::Duration;

use crate::automaton::import;
use crate::base::budget::{Budget, Meter};
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::base::source::Source;
use crate::base::stack::with_stack;
use crate::base::text::{self, Excerpt};
use crate::bdd::Bdd;
use crate::game::pgsolver::ParityGame;
use crate::game::synthesis::NamedCircuit;
use crate::graph::cycles::Cycles;
use crate::graph::marked::MarkedGraph;
use crate::ltl::formula::Formula;
use crate::ltl::lasso::Lasso;
use crate::ltl::syntax::{Next, Syntax};
use crate::model::network::{Explorable, Exploration};
use crate::model::prism;
use crate::model::scope::Scope;
use crate::model::sparse::StateId;
use crate::model::{self, Model, explicit};
use crate::translate::pipeline::{Automaton, Kind, Options, translate_within};
use crate::{Game, GameOptions};

fn budget() -> Budget {
    let small = Budget {
        max_states: 500,
        max_pairs: 64,
        max_memory: 200 << 20,
        ..Budget::default()
    };
    small.with_timeout(Some(Duration::from_millis(300)))
}

/// The same, for the public interface.
fn limits() -> crate::Limits {
    let Budget {
        deadline,
        max_states,
        max_pairs,
        max_memory,
        ..
    } = budget();
    let limits = crate::Limits::new()
        .max_states(max_states)
        .max_pairs(max_pairs);
    // The fuzzer's own memory must not count.
    let limits = limits.max_memory(max_memory).memory_gauge(|| 0);
    deadline.into_iter().fold(limits, crate::Limits::deadline)
}

fn decoded(data: &[u8]) -> String {
    text::decode(data.to_vec()).unwrap_or_default()
}

/// A formula in any syntax, or a word. What is read can be written and read again.
pub fn ltl(data: &[u8]) {
    let text = decoded(data);
    for word in [text.parse(), crate::Word::parse_finite(&text)]
        .into_iter()
        .flatten()
    {
        assert!(!word.to_string().is_empty());
    }
    for syntax in [Syntax::Auto, Syntax::Lbt, Syntax::Spin, Syntax::Prism] {
        match Formula::parse_finite(&text, syntax, Next::Auto) {
            Err(error) => assert!(!error.to_string().is_empty()),
            // Bounded operators share their operand, and so can print at great length.
            Ok(formula) if formula.nodes().len() < 40 => {
                let written = formula.to_string();
                let again: Formula = written.parse().expect(&written);
                assert_eq!(again.to_string(), written);
            }
            Ok(_) => {}
        }
    }
}

/// A stream of automata. What is read can be written and read again, and imported.
pub fn hoa(data: &[u8]) {
    let text = decoded(data);
    for result in hoa::Reader::new(&text) {
        match result {
            Ok(file) => assert_eq!(
                file.to_string().parse::<hoa::Automaton>().as_ref(),
                Ok(&file)
            ),
            Err(error) => drop(Excerpt::new(&text, error.offset()..error.offset()).to_string()),
        }
    }
    let Ok(file) = import::read(&text) else {
        return;
    };
    let numbering: Vec<u32> = (0..file.header.propositions.len() as u32).collect();
    let _ = with_stack(import::stack_for(&file), || {
        let bdd = &mut Bdd::new(&budget());
        import::import(bdd, &file, &numbering)
            .map_or(Ok(None), |automaton| automaton.accepted_word(bdd))
    });
}

/// A model in the PRISM language, and after a `~` its properties.
pub fn prism(data: &[u8]) {
    let text = decoded(data);
    let (program, properties) = text.split_once('~').unwrap_or((&text, ""));
    check_model(|scope| {
        let network = prism::read(Source::new("model", program), scope)?;
        scope.read_properties(Source::new("properties", properties));
        Explorable::new(network, scope).whole(scope, Exploration::within(&budget()))
    });
}

/// A JSON or DRN model, or the transitions, labels, states and two lists of rewards of PRISM with
/// `~` between them.
pub fn explicit(data: &[u8]) {
    let text = decoded(data);
    let whole = Source::new("model", &text);
    check_model(|scope| explicit::read_json(&whole, scope, &budget()));
    check_model(|scope| explicit::read_drn(&whole, scope, &budget()));
    let files: Vec<Source> = text
        .splitn(5, '~')
        .map(|part| Source::new("part", part))
        .collect();
    let part = |index| files.get(index).cloned();
    let beside = explicit::Beside {
        labels: part(1),
        states: part(2),
        rewards: vec![Ok([part(3), part(4)])],
    };
    for kind in [None, Some(model::Kind::Ctmc)] {
        check_model(|scope| explicit::read_tra(&files[0], &beside, kind, scope, &budget()));
    }
}

/// A model in JANI. Its properties are checked.
pub fn jani(data: &[u8]) {
    let experiment = crate::Experiment::new(Source::new("model.jani", decoded(data)));
    let model = match experiment.and_then(|it| {
        it.rewards(data.len().is_multiple_of(2))
            .into_model(&limits())
    }) {
        Ok(model) => model,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let options = crate::CheckOptions::new().limits(limits());
    for property in model.properties() {
        match property.check(&options) {
            Ok(outcome) => assert!(
                outcome
                    .number()
                    .is_none_or(|it| it.lower() <= it.upper() || it.lower().is_nan())
            ),
            Err(error) => assert!(!error.to_string().is_empty()),
        }
    }
}

/// A modal continuous-time automaton. A client that has its actions is checked under it.
pub fn environment(data: &[u8]) {
    let client = Source::new(
        "client.ma",
        include_str!("../examples/client.ma").replace("n;\n", "n = 2;\n"),
    );
    let experiment = crate::Experiment::new(client).expect("it is a model");
    let model = match experiment
        .environment(Source::new("environment", decoded(data)))
        .into_model(&limits())
    {
        Ok(model) => model,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let options = crate::CheckOptions::new().limits(limits());
    match model.check(r#"Pmax=? [ F<=1 "goal" ]"#, &options) {
        Ok(outcome) => assert!(outcome.number().is_some_and(|it| it.lower() <= it.upper())),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
}

fn check_model(read: impl FnOnce(&mut Scope) -> Result<Model, crate::Error> + Send) {
    let Ok(Ok(model)) = with_stack(model::STACK, || Ok(read(&mut Scope::default()))) else {
        return;
    };
    assert!(!model.initial.is_empty());
    for state in StateId::below(model.states()) {
        assert!(!model.describe(state).is_empty() && model.graph.choices_of(state).len() > 0);
    }
    assert!(
        model
            .graph
            .targets
            .iter()
            .all(|&target| target.index() < model.states())
    );
}

/// A parity game. What is read is solved, and its strategies must win.
pub fn pgsolver(data: &[u8]) {
    let text = decoded(data);
    let game = match ParityGame::read(&text) {
        Ok(game) => game,
        Err(error) => return drop(Excerpt::new(&text, error.span).to_string()),
    };
    let meter = &mut Meter::new(budget());
    let Ok(solution) = game.solve(true, meter) else {
        return;
    };
    let winners: Vec<_> = game
        .arena
        .vertices()
        .map(|vertex| solution.winner(vertex))
        .collect();
    assert_ne!(
        game.confirms(&winners, &game.moves(&solution), meter),
        Ok(false)
    );
}

/// A specification in TLSF. What is read is solved, and its circuit must win.
pub fn tlsf(data: &[u8]) {
    let game = match Game::from_tlsf(&Source::new("spec", decoded(data)), "", &limits()) {
        Ok(game) => game,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    if let Ok(solution) = game.solve(&GameOptions::new().verify(true).limits(limits())) {
        assert_eq!(solution.is_verified(), Some(true));
    }
}

/// A circuit. What is read can be written and read again, in either form.
pub fn aiger(data: &[u8]) {
    if let Some(named) = NamedCircuit::from_aiger(data) {
        for is_binary in [false, true] {
            assert_eq!(named.read_back(is_binary).as_ref(), Some(&named.circuit));
        }
    }
}

/// Each kind of automaton against the lasso semantics. The first byte holds the options, and each
/// later one is an operator in postfix order.
pub fn differential(data: &[u8]) {
    const SYMBOLS: [&str; 27] = [
        "a", "b", "c", "d", "true", "!", "X", "F", "G", "GF", "FG", "WX", "Y", "Z", "O", "H", "&",
        "|", "->", "<->", "xor", "U", "W", "R", "M", "S", "T",
    ];
    let Some((&flags, operators)) = data.split_first() else {
        return;
    };
    let mut stack = Vec::<String>::new();
    for &byte in operators.iter().take(28) {
        let index = usize::from(byte) % SYMBOLS.len();
        let mut operand = || stack.pop().unwrap_or("a".into());
        let term = match index {
            0..5 => SYMBOLS[index].into(),
            5..16 => format!("{}({})", SYMBOLS[index], operand()),
            _ => format!("({}) {} ({})", operand(), SYMBOLS[index], operand()),
        };
        stack.push(term);
    }
    let Some(Ok(formula)) = stack.pop().map(|text| text.parse::<Formula>()) else {
        return;
    };
    let kinds = [
        Kind::GeneralizedRabin,
        Kind::Generic,
        Kind::Rabin,
        Kind::Parity,
        Kind::LimitDeterministic,
        Kind::Buchi,
        Kind::GeneralizedBuchi,
        Kind::Finite,
    ];
    let options = Options::new()
        .kind(kinds[usize::from(flags >> 3) % kinds.len()])
        .complete(flags & 1 != 0)
        .state_acceptance(flags & 2 != 0);
    let Ok(automaton) = translate_within(
        &formula,
        &Options {
            epsilon: flags & 4 != 0,
            ..options.clone()
        },
        &budget(),
    ) else {
        return;
    };
    let mut random = fastrand::Rng::with_seed(
        data.iter()
            .fold(0, |seed: u64, &byte| seed.rotate_left(5) ^ u64::from(byte)),
    );
    for _ in 0..12 {
        let mut letters = |least| {
            (0..random.usize(least..5))
                .map(|_| {
                    formula
                        .propositions()
                        .iter()
                        .map(|_| random.bool())
                        .collect()
                })
                .collect()
        };
        let word = match options.kind {
            Kind::Finite => Lasso {
                prefix: letters(1),
                cycle: Vec::new(),
            },
            _ => Lasso {
                prefix: letters(0),
                cycle: letters(1),
            },
        };
        assert_eq!(
            accepts(&automaton, &formula, &word),
            word.satisfies(&formula),
            "{formula} on {word:?}"
        );
    }
}

/// Whether some run on `word`, taken edge by edge through the public interface, is accepted.
pub(crate) fn accepts(automaton: &Automaton, formula: &Formula, word: &Lasso) -> bool {
    let letters: Vec<&Vec<bool>> = word.prefix.iter().chain(&word.cycle).collect();
    let (mut places, mut runs) = (Interner::typed(), MarkedGraph::default());
    places.intern((automaton.initial_state(), 0));
    while runs.states() < places.len() {
        let (state, position) = places[runs.next_state()];
        let Some(&letter) = letters.get(position) else {
            if automaton.is_final(state) {
                return true;
            }
            runs.end_state();
            continue;
        };
        let names = formula.propositions().iter().zip(letter);
        let letter: Vec<&str> = names
            .filter(|(_, holds)| **holds)
            .map(|(name, _)| name.as_str())
            .collect();
        let next = if position + 1 < letters.len() {
            position + 1
        } else {
            word.prefix.len()
        };
        for edge in automaton.successors(state, &letter) {
            runs.push_marked(
                places.intern((edge.target(), next)),
                edge.marks().iter().copied().collect(),
            );
        }
        for target in automaton.jumps(state) {
            runs.push_marked(places.intern((target, position)), Default::default());
        }
        runs.end_state();
    }
    let meter = &mut Meter::new(Budget::default());
    let cycles = Cycles::new(&runs)
        .components(meter, &runs.all_arcs())
        .unwrap_or_default();
    // A deterministic run has one cycle, and a Büchi condition loses nothing by more marks.
    cycles
        .iter()
        .any(|cycle| automaton.is_accepting(&runs.marks_on(cycle).iter().collect::<Vec<_>>()))
}

#[test]
fn the_kept_inputs_cause_no_fault() {
    let targets = [
        ("ltl", ltl as fn(&[u8])),
        ("hoa", hoa),
        ("prism", prism),
        ("explicit", explicit),
        ("jani", jani),
        ("environment", environment),
        ("verify", verify),
        ("synth", synth),
        ("pgsolver", pgsolver),
        ("tlsf", tlsf),
        ("aiger", aiger),
        ("umb", umb),
        ("scheduler", scheduler),
        ("controller", controller),
        ("differential", differential),
    ];
    for (name, target) in targets {
        let folder = format!("{}/tests/data/fuzz/{name}", env!("CARGO_MANIFEST_DIR"));
        let inputs: Vec<_> = std::fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .collect();
        assert!(!inputs.is_empty());
        for path in inputs {
            println!("{}", path.display());
            target(&std::fs::read(path).unwrap());
        }
    }
}
