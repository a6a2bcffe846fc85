//! Reactive synthesis: a controller sets the outputs, its environment sets the inputs, and the
//! controller wins if the word that they spell satisfies a formula or is accepted by an automaton.

mod antichains;
mod assembly;
mod circuit;
mod contract;
mod encoding;
mod factors;
mod finite;
mod incomplete;
mod letter_game;
mod machine;
mod offers;
mod on_the_fly;
mod portfolio;
mod recognition;
mod specification;
mod symbolic;
#[cfg(test)]
mod tests;
mod variables;

pub(crate) use circuit::NamedCircuit;
pub(crate) use contract::{Clause, Contract, Section};
pub(crate) use variables::Interface;

use hashbrown::HashMap;

use super::arena::{Player, Vertex};
use crate::acceptance::Acceptance;
use crate::automaton::determinize::ranking::determinize;
use crate::automaton::import::{self, ImportError};
use crate::base::allowance;
use crate::base::bitset::Marks;
use crate::base::budget::{Budget, Limit, Limited};
use crate::base::id::Id;
use crate::base::stack::with_stack;
use crate::bdd::Bdd;
use crate::ltl::finite::with_alive;
use crate::ltl::formula::{Formula, Node};
use crate::translate::ordering;
use crate::translate::pipeline::stack_for;
use crate::translate::tableau::tableau;
use assembly::Assembly;
use letter_game::LetterGame;
use machine::MealyMachine;
use portfolio::Wanted;
use specification::Specification;
use variables::Variables;

/// `interface` must name every proposition of `formula`. If the request is for finite plays, the controller
/// gets one more output, which is true until it ends the play.
pub(crate) fn synthesise(
    formula: &Formula,
    interface: &Interface,
    request: Request,
    budget: &Budget,
) -> Limited<Outcome> {
    let extended = request.is_finite.then(|| Interface {
        names: with_alive(&interface.names),
        is_output: [&interface.is_output, &[true][..]].concat(),
        is_moore: interface.is_moore,
    });
    let interface = extended.as_ref().unwrap_or(interface);
    let stack = (stack_for(formula) << u32::from(request.is_finite)) + interface.names.len() * 1024;
    with_stack(stack, || {
        let positions: HashMap<&String, u32> = interface.names.iter().zip(0..).collect();
        let positions = Vec::from_iter(formula.propositions().iter().map(|name| positions[name]));
        let placed = |&node: &Node| match node {
            Node::Proposition(it) => Node::Proposition(positions[it as usize]),
            other => other,
        };
        let formula = &Formula::new(
            formula.nodes().iter().map(placed).collect(),
            interface.names.clone(),
        );
        let endless = request
            .is_finite
            .then(|| formula.on_finite_words(&interface.names));
        let specification = match endless {
            Some(_) => Specification::finite(formula, interface),
            None => Specification::new(
                formula,
                interface,
                !matches!(request.form, Some(Form::Machine(_))),
            ),
        };
        let formula = endless.as_ref().unwrap_or(formula);
        let wanted = request.wanted(specification.parts.len());
        let (mut winner, mut strategies) = (Player::Even, Vec::new());
        for (part, places) in &specification.parts {
            let strategy;
            (winner, strategy) = portfolio::solve(part, wanted, (request.cores, stack), budget)?;
            if winner == Player::Odd {
                strategies = Vec::from_iter(strategy.map(|it| (it, &places[..1])));
                break;
            }
            strategies.extend(strategy.map(|it| (it, &places[..])));
        }
        let assembly = Assembly {
            interface,
            winner,
            strategies,
            fixed: &specification.fixed,
        };
        let mut outcome = Outcome::won_by(winner);
        if let Wanted::Circuit(_) = wanted {
            let circuit = interface.named(assembly.circuit(), winner);
            if request.verification {
                let is_written = Vec::from_iter(
                    interface
                        .is_output
                        .iter()
                        .map(|&it| it == (winner == Player::Even)),
                );
                let check = |read| {
                    circuit::avoids(
                        &read,
                        &is_written,
                        winner == interface.first(),
                        &losing(formula, winner),
                        budget,
                    )
                };
                outcome.is_verified = Some(request.read_back(&circuit).map_or(Ok(false), check)?);
            }
            outcome.circuit = request.form.map(|_| circuit);
        } else if wanted == Wanted::Machine {
            let (order, bdd) = (
                ordering::choose(formula, budget, u64::MAX)?,
                &mut Bdd::new(budget),
            );
            let variables = &Variables { interface, order };
            let machine = assembly.machine(bdd, variables)?;
            outcome.machine = Some(machine.to_hoa(bdd, variables, winner, request.is_picture())?);
            if request.verification {
                let losing = tableau(bdd, &losing(formula, winner).renumbered(&variables.order))?;
                outcome.is_verified = Some(machine.avoids(bdd, variables, winner, &losing)?);
            }
        }
        Ok(outcome)
    })
}

/// The words on which `player` loses.
fn losing(formula: &Formula, player: Player) -> Formula {
    if player == Player::Even {
        formula.negated()
    } else {
        formula.clone()
    }
}

/// The game of an automaton. `interface` must have its propositions, in its order.
pub(crate) fn solve(
    file: &hoa::Automaton,
    interface: &Interface,
    request: Request,
    budget: &Budget,
) -> Result<Outcome, Error> {
    let work = || {
        let bdd = &mut Bdd::new(budget);
        let variables = &Variables {
            interface,
            order: (0..interface.names.len() as u32).collect(),
        };
        let given = import::import(bdd, file, &variables.order).map_err(Error::Import)?;
        let tela = match given.is_deterministic(bdd)? {
            true => given,
            false if given.acceptance != Acceptance::Inf(0) => return Err(Error::Nondeterministic),
            false if request.regions => return Err(Error::RegionsOfNondeterministic),
            false => determinize(bdd, &given)?.ok_or(Error::Nondeterministic)?,
        };
        let (automaton, numbers) = match request.regions {
            true => tela.to_deterministic_whole(bdd)?,
            false => tela.to_deterministic(bdd)?,
        }
        .ok_or(Error::RegionsOfNondeterministic)?;
        let (acceptance, wants_strategies) =
            (tela.acceptance.clone(), request.wanted(1) != Wanted::Winner);
        let marks = |_, marks: &Marks| marks.clone();
        let game = LetterGame::solve(
            bdd,
            variables,
            &automaton,
            acceptance,
            marks,
            wants_strategies,
        )?;
        let winner = game.solution.winner(Vertex(0));
        let (mut outcome, mut machine) = (Outcome::won_by(winner), None);
        if let (Wanted::Circuit(effort), Some(_)) = (request.wanted(1), request.form) {
            let circuit = game
                .strategy(bdd)?
                .circuit(bdd, variables, winner, effort)?;
            let circuit = interface.named(circuit, winner);
            if let Some(read) = request.read_back(&circuit).filter(|_| request.verification) {
                let [reads, writes] =
                    [winner.opponent(), winner].map(|it| Vec::from_iter(variables.of(it)));
                machine = Some(MealyMachine::of_circuit(bdd, &read, &reads, &writes)?);
            }
            outcome.circuit = Some(circuit);
        } else if wants_strategies {
            let finished = game.strategy(bdd)?.finish(bdd, variables, winner)?;
            outcome.machine = request
                .form
                .map(|_| finished.to_hoa(bdd, variables, winner, request.is_picture()))
                .transpose()?;
            machine = Some(finished);
        }
        if request.verification {
            let losing = if winner == Player::Even {
                tela.complement(bdd)?
            } else {
                tela.clone()
            };
            outcome.is_verified =
                Some(machine.map_or(Ok(false), |it| it.avoids(bdd, variables, winner, &losing))?);
        }
        outcome.winners = request.regions.then(|| {
            let mut winners = vec![Player::Odd; tela.graph.states() + 1];
            for (state, &number) in Vertex::enumerate(&numbers) {
                winners[number] = game.solution.winner(state);
            }
            winners.pop();
            winners
        });
        Ok(outcome)
    };
    with_stack(import::stack_for(file), || Ok(work()))?
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// With whether it will be drawn.
    Machine(bool),
    /// With whether it will be written in binary AIGER.
    Circuit(bool),
}

/// What is wanted beside the winner.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Request {
    pub(crate) form: Option<Form>,
    pub(crate) verification: bool,
    /// Whether the controller has to end the play. This applies only to the game of a formula.
    pub(crate) is_finite: bool,
    /// The winner of each state. This applies only to the game of an automaton.
    pub(crate) regions: bool,
    /// How many threads may run at once. No result depends on it.
    pub(crate) cores: usize,
}

impl Request {
    /// What each of so many different parts has to give.
    fn wanted(self, parts: usize) -> Wanted {
        match self.form {
            Some(Form::Machine(_)) => Wanted::Machine,
            Some(Form::Circuit(_)) => Wanted::Circuit(allowance::SMALL_CIRCUIT / parts as u64),
            None if self.verification => Wanted::Circuit(0),
            None => Wanted::Winner,
        }
    }

    fn is_picture(self) -> bool {
        self.form == Some(Form::Machine(true))
    }

    /// The check is on what a reader of the file gets.
    fn read_back(self, circuit: &NamedCircuit) -> Option<circuit::Circuit> {
        circuit.read_back(self.form == Some(Form::Circuit(true)))
    }
}

/// The strategy is the controller's if that wins, and else the environment's.
#[derive(Debug, Default)]
pub(crate) struct Outcome {
    pub(crate) is_realizable: bool,
    pub(crate) machine: Option<hoa::Automaton>,
    pub(crate) circuit: Option<NamedCircuit>,
    /// Whether model checking confirms the strategy.
    pub(crate) is_verified: Option<bool>,
    /// Per state of the automaton, who wins from there.
    pub(crate) winners: Option<Vec<Player>>,
}

impl Outcome {
    fn won_by(winner: Player) -> Outcome {
        Outcome {
            is_realizable: winner == Player::Even,
            ..Outcome::default()
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Error {
    Import(ImportError),
    /// The automaton is neither deterministic nor a limit-deterministic Büchi automaton.
    Nondeterministic,
    RegionsOfNondeterministic,
}

impl From<Limit> for Error {
    fn from(limit: Limit) -> Error {
        Error::Import(limit.into())
    }
}
