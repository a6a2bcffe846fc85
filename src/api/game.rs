//! Games of two players without chance: parity games, games on automata, and LTL synthesis.

use std::fmt;

use hashbrown::HashSet;

use super::language::{imported, read_hoa};
use super::limits::Limits;
use crate::automaton::acc_name;
use crate::base::budget::{Budget, Meter};
use crate::base::error::Error;
use crate::base::source::Source;
use crate::game::arena::Player;
use crate::game::pgsolver::ParityGame;
use crate::game::synthesis::{self, Contract, Interface, Request};
use crate::game::tlsf;
use crate::ltl::formula::Formula;
use crate::render;

/// A game of a controller against its environment. In a parity game, the controller is player even.
///
/// ```
/// use ltl2dgra::{Game, GameOptions, StrategyFormat};
///
/// let specification = "G(request -> F grant) & G(grant -> X !grant)".parse()?;
/// let game = Game::synthesis(specification, &["request"], &["grant"])?;
/// let solution = game.solve(&GameOptions::new().strategy(StrategyFormat::Aag).verify(true))?;
/// assert!(solution.is_realizable() && solution.is_verified() == Some(true));
/// assert!(solution.strategy().is_some_and(|circuit| circuit.starts_with(b"aag")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Game(Form);

enum Form {
    Specification(Box<Contract>, Interface),
    /// With the name of its source.
    Automaton(Box<hoa::Automaton>, String),
    Parity(ParityGame),
}

/// A format that the winner's strategy can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StrategyFormat {
    /// A Mealy machine in the HOA format.
    Hoa,
    /// The machine for Graphviz.
    Dot,
    /// A picture of the machine.
    Svg,
    /// The machine as JSON.
    Json,
    /// An AIGER circuit as text.
    Aag,
    /// A binary AIGER circuit.
    Aig,
    /// The solution of a parity game in PGSolver's format, which is the only one for those.
    PgSolver,
    /// The circuit as a module of Verilog.
    Verilog,
}

/// How a [`Game`] is played, and what is wanted beside its winner.
#[derive(Clone, Debug, Default)]
pub struct GameOptions {
    is_moore: bool,
    is_finite: bool,
    wants_regions: bool,
    verifies: bool,
    explains: bool,
    format: Option<StrategyFormat>,
    limits: Limits,
}

impl GameOptions {
    /// Asks only for the winner, when the controller sees the inputs of each step.
    pub fn new() -> GameOptions {
        GameOptions::default()
    }

    /// In each step, the controller sets the outputs before it sees the inputs.
    #[must_use]
    pub fn moore(self, is_moore: bool) -> GameOptions {
        GameOptions { is_moore, ..self }
    }

    /// The controller of a specification has to end the play, and wins if the finite word satisfies it.
    /// A strategy has one more output of the controller, `alive`, which is true until then.
    #[must_use]
    pub fn finite(self, is_finite: bool) -> GameOptions {
        GameOptions { is_finite, ..self }
    }

    /// Also finds the winner from each state of a deterministic automaton, or vertex of a parity game.
    #[must_use]
    pub fn regions(self, wants_regions: bool) -> GameOptions {
        GameOptions {
            wants_regions,
            ..self
        }
    }

    /// Model checks the winner's strategy.
    #[must_use]
    pub fn verify(self, verifies: bool) -> GameOptions {
        GameOptions { verifies, ..self }
    }

    /// Also finds a [core](GameSolution::core) of a specification that is unrealizable.
    #[must_use]
    pub fn explain(self, explains: bool) -> GameOptions {
        GameOptions { explains, ..self }
    }

    /// Also writes the winner's strategy.
    #[must_use]
    pub fn strategy(self, format: StrategyFormat) -> GameOptions {
        let format = Some(format);
        GameOptions { format, ..self }
    }

    /// Sets the limits.
    #[must_use]
    pub fn limits(self, limits: Limits) -> GameOptions {
        GameOptions { limits, ..self }
    }
}

/// Who wins a [`Game`], and how.
#[derive(Clone, Debug, Default)]
pub struct GameSolution {
    is_realizable: bool,
    is_verified: Option<bool>,
    regions: Option<Vec<(u64, bool)>>,
    strategy: Option<Vec<u8>>,
    machine_states: Option<usize>,
    circuit_size: Option<(usize, usize)>,
    core: Option<Vec<(usize, String)>>,
}

impl GameSolution {
    /// Whether the controller wins.
    pub fn is_realizable(&self) -> bool {
        self.is_realizable
    }

    /// Whether the strategy passed its [check](GameOptions::verify).
    pub fn is_verified(&self) -> Option<bool> {
        self.is_verified
    }

    /// The number of each state or vertex, ascending, and whether the controller wins from there.
    pub fn regions(&self) -> Option<&[(u64, bool)]> {
        self.regions.as_deref()
    }

    /// The winner's strategy, in the format that was [asked for](GameOptions::strategy).
    pub fn strategy(&self) -> Option<&[u8]> {
        self.strategy.as_deref()
    }

    /// The states of the strategy, if it is a machine.
    pub fn machine_states(&self) -> Option<usize> {
        self.machine_states
    }

    /// The latches and the gates of the strategy, if it is a circuit.
    pub fn circuit_size(&self) -> Option<(usize, usize)> {
        self.circuit_size
    }

    /// Guarantees that are unrealizable together under all assumptions, and not without any one of
    /// them. Each has its line and its text. It needs [`GameOptions::explain`].
    pub fn core(&self) -> Option<&[(usize, String)]> {
        self.core.as_deref()
    }
}

impl Game {
    /// The game in which the controller sets `outputs`, and wins if the play satisfies `specification`.
    ///
    /// # Errors
    ///
    /// If a name is listed twice, or a proposition is not listed.
    pub fn synthesis(
        specification: Formula,
        inputs: &[&str],
        outputs: &[&str],
    ) -> Result<Game, Error> {
        Game::of_lines(&[(1, specification)], inputs, outputs)
    }

    /// Like [`Game::synthesis`] for the conjunction of some formulas, each with the number by which
    /// a [core](GameSolution::core) refers to it.
    ///
    /// # Errors
    ///
    /// If a name is listed twice, or a proposition is not listed.
    pub fn of_lines(
        lines: &[(usize, Formula)],
        inputs: &[&str],
        outputs: &[&str],
    ) -> Result<Game, Error> {
        let contract = Contract::of_lines(lines);
        let (names, mut listed) = ([inputs, outputs].concat(), HashSet::new());
        if let Some(name) = names.iter().find(|&&name| !listed.insert(name)) {
            return Err(Error::invalid(format!("`{name}` is listed twice")));
        }
        if let Some(name) = contract
            .propositions
            .iter()
            .find(|it| !listed.contains(it.as_str()))
        {
            return Err(Error::invalid(format!(
                "`{name}` is neither an input nor an output"
            )));
        }
        let interface = Interface {
            is_output: (0..names.len()).map(|it| it >= inputs.len()).collect(),
            names: names.into_iter().map(String::from).collect(),
            is_moore: false,
        };
        Ok(Game(Form::Specification(Box::new(contract), interface)))
    }

    /// Reads a specification in TLSF. `parameters` is a list like `n=2,m=3`, and may be empty.
    ///
    /// ```
    /// use ltl2dgra::{Game, GameOptions, Limits, Source};
    ///
    /// let text = "INFO { SEMANTICS: Mealy TARGET: Mealy } GLOBAL { PARAMETERS { n = 0; } }
    ///     MAIN { INPUTS { i; } OUTPUTS { o; } ASSERT { o <-> X[n] i; } GUARANTEE { F o || F !i; } }";
    /// let game = Game::from_tlsf(&Source::new("echo", text), "n=1", &Limits::new())?;
    /// let solution = game.solve(&GameOptions::new().explain(true))?;
    /// assert_eq!(solution.core(), Some(&[(2, "o <-> X[n] i".to_string())][..]));
    /// # Ok::<(), ltl2dgra::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the text or the list is wrong, or at a limit.
    pub fn from_tlsf(source: &Source, parameters: &str, limits: &Limits) -> Result<Game, Error> {
        let (contract, interface) = tlsf::read(source, parameters, &limits.start())?;
        Ok(Game(Form::Specification(Box::new(contract), interface)))
    }

    /// Reads a HOA automaton with `controllable-AP`, or a parity game in PGSolver's format.
    ///
    /// ```
    /// use ltl2dgra::{Game, GameOptions, Source};
    ///
    /// let game = Game::parse(&Source::new("game", "parity 1; 0 2 0 0,1; 1 1 1 1;"))?;
    /// let solution = game.solve(&GameOptions::new().regions(true))?;
    /// assert_eq!(solution.regions(), Some(&[(0, true), (1, false)][..]));
    /// # Ok::<(), ltl2dgra::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the text is no such game.
    pub fn parse(source: &Source) -> Result<Game, Error> {
        let (name, start) = (&source.name, source.text.trim_start());
        if start.is_empty() {
            return Err(Error::invalid(format!("{name} is empty")));
        }
        if start.starts_with("HOA") || start.starts_with("/*") {
            let file = read_hoa(source)?;
            if file.header.controllable.is_none() {
                let message =
                    "a game needs the header `controllable-AP:`, with the numbers of the outputs";
                return Err(Error::invalid(message).about(name));
            }
            return Ok(Game(Form::Automaton(Box::new(file), name.clone())));
        }
        let is_numbered = start.starts_with(|c: char| c.is_ascii_digit());
        if !is_numbered && !start.starts_with("parity") && !start.starts_with("start") {
            return Err(Error::invalid(format!(
                "{name} is not a game: expected `HOA:`, or for PGSolver's format `parity` or a vertex; \
                 games in the PRISM language are for `ltlcheck verify`"
            )));
        }
        let game = ParityGame::read(&source.text);
        let game = game.map_err(|it| Error::invalid(it.message).at(name, &source.text, it.span))?;
        Ok(Game(Form::Parity(game)))
    }

    /// If it is a parity game in PGSolver's format, the number of the vertex at which it starts.
    pub fn start_vertex(&self) -> Option<u64> {
        match &self.0 {
            Form::Parity(game) => Some(game.numbers[game.start]),
            _ => None,
        }
    }

    /// Whether it is an automaton whose `acc-name:` contradicts its `Acceptance:`, which alone counts.
    ///
    /// # Errors
    ///
    /// At a limit.
    pub fn is_misnamed(&self, limits: &Limits) -> Result<bool, Error> {
        Ok(match &self.0 {
            Form::Automaton(file, _) => acc_name::is_contradicted(file, &limits.start())?,
            _ => false,
        })
    }

    /// Finds the winner.
    ///
    /// # Errors
    ///
    /// If the options do not suit the game, its automaton is neither deterministic nor a
    /// limit-deterministic Büchi automaton, or at a limit.
    pub fn solve(&self, options: &GameOptions) -> Result<GameSolution, Error> {
        let budget = options.limits.start();
        let is_parity = self.start_vertex().is_some();
        if options
            .format
            .is_some_and(|it| (it == StrategyFormat::PgSolver) != is_parity)
        {
            return Err(Error::invalid(
                "PGSolver's format is for the solutions of its games, and they have no other",
            ));
        }
        if options.is_finite && !matches!(self.0, Form::Specification(..)) {
            return Err(Error::unsupported(
                "only the plays of a specification can be finite",
            ));
        }
        let form = |format| match format {
            StrategyFormat::Aag | StrategyFormat::Verilog => synthesis::Form::Circuit(false),
            StrategyFormat::Aig => synthesis::Form::Circuit(true),
            StrategyFormat::Dot | StrategyFormat::Svg => synthesis::Form::Machine(true),
            _ => synthesis::Form::Machine(false),
        };
        let request = Request {
            form: options.format.map(form),
            verification: options.verifies,
            regions: options.wants_regions,
            cores: options.limits.start().threads,
            is_finite: false,
        };
        let mut core = None;
        let outcome = match &self.0 {
            Form::Parity(game) => return solve_parity(game, options, budget),
            Form::Specification(contract, interface) => {
                let interface = Interface {
                    is_moore: interface.is_moore || options.is_moore,
                    ..interface.clone()
                };
                let solve = |formula: &Formula, request| {
                    let is_finite = contract.is_finite || options.is_finite;
                    synthesis::synthesise(
                        formula,
                        &interface,
                        Request {
                            is_finite,
                            ..request
                        },
                        &budget,
                    )
                };
                let outcome = solve(&contract.formula(|_| true), request)?;
                if options.explains && !outcome.is_realizable {
                    let request = Request {
                        cores: request.cores,
                        ..Request::default()
                    };
                    core = Some(contract.core(|it| Ok(solve(it, request)?.is_realizable))?);
                }
                outcome
            }
            Form::Automaton(file, name) => {
                let outputs: HashSet<usize> = file
                    .header
                    .controllable
                    .iter()
                    .flatten()
                    .map(|&it| it as usize)
                    .collect();
                let names = file.header.propositions.clone();
                let is_output = (0..names.len()).map(|it| outputs.contains(&it)).collect();
                let interface = Interface {
                    names,
                    is_output,
                    is_moore: options.is_moore,
                };
                synthesis::solve(file, &interface, request, &budget)
                    .map_err(|it| refused(it).about(name))?
            }
        };
        Ok(GameSolution {
            core,
            ..written(outcome, options.format, &budget)?
        })
    }
}

impl fmt::Debug for Game {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Game").finish_non_exhaustive()
    }
}

fn refused(error: synthesis::Error) -> Error {
    match error {
        synthesis::Error::Import(error) => imported(error),
        synthesis::Error::Nondeterministic => Error::unsupported(
            "the automaton must be deterministic, or a limit-deterministic Büchi automaton",
        ),
        synthesis::Error::RegionsOfNondeterministic => {
            Error::unsupported("regions need a deterministic automaton")
        }
    }
}

fn written(
    outcome: synthesis::Outcome,
    format: Option<StrategyFormat>,
    budget: &Budget,
) -> Result<GameSolution, Error> {
    let render = |machine| {
        let format = match format {
            Some(StrategyFormat::Dot) => render::Format::Dot,
            Some(StrategyFormat::Svg) => render::Format::Svg,
            Some(StrategyFormat::Json) => render::Format::Json,
            _ => render::Format::Hoa,
        };
        render::render(machine, format, false, budget)
    };
    let machine = outcome.machine.as_ref().map(render).transpose()?;
    let module = if outcome.is_realizable {
        "controller"
    } else {
        "environment"
    };
    let circuit = outcome.circuit.as_ref().map(|it| match format {
        Some(StrategyFormat::Verilog) => it.to_verilog(module).into_bytes(),
        _ => it.to_aiger(format == Some(StrategyFormat::Aig)),
    });
    Ok(GameSolution {
        is_realizable: outcome.is_realizable,
        is_verified: outcome.is_verified,
        regions: outcome.winners.map(|winners| regions(0.., &winners)),
        strategy: machine.map(String::into_bytes).or(circuit),
        machine_states: outcome.machine.map(|it| it.states().len()),
        circuit_size: outcome
            .circuit
            .map(|it| (it.circuit.latches.len(), it.circuit.gates.len())),
        core: None,
    })
}

fn solve_parity(
    game: &ParityGame,
    options: &GameOptions,
    budget: Budget,
) -> Result<GameSolution, Error> {
    let meter = &mut Meter::new(budget);
    let solution = game.solve(options.verifies || options.format.is_some(), meter)?;
    let (winners, moves) = (&solution.winners, game.moves(&solution));
    Ok(GameSolution {
        is_realizable: solution.winner(game.start) == Player::Even,
        is_verified: (options
            .verifies
            .then(|| game.confirms(winners, &moves, meter)))
        .transpose()?,
        regions: (options.wants_regions).then(|| regions(game.numbers.iter().copied(), winners)),
        strategy: options
            .format
            .map(|_| game.write(winners, &moves).into_bytes()),
        ..GameSolution::default()
    })
}

fn regions(numbers: impl Iterator<Item = u64>, winners: &[Player]) -> Vec<(u64, bool)> {
    let mut regions = Vec::from_iter(numbers.zip(winners.iter().map(|&it| it == Player::Even)));
    regions.sort_unstable();
    regions
}
