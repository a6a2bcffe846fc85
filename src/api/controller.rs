//! Controllers that are run step by step.

use std::fmt;
use std::path::Path;

use super::files::read_bytes;
use super::language::{imported, read_hoa};
use super::limits::Limits;
use crate::automaton::import;
use crate::automaton::tela::Tela;
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::stack::with_stack;
use crate::base::text;
use crate::bdd::{Bdd, Ref};
use crate::game::synthesis::NamedCircuit;
use crate::graph::marked::StateId;

/// A strategy of a [`Game`](crate::Game), which reads inputs and writes outputs in each step.
///
/// ```
/// use ltl2dgra::{Controller, Game, GameOptions, Limits, StrategyFormat};
///
/// let game = Game::synthesis("G(request <-> X grant)".parse()?, &["request"], &["grant"])?;
/// let solution = game.solve(&GameOptions::new().strategy(StrategyFormat::Aag))?;
/// let mut controller = Controller::parse("delay", solution.strategy().unwrap(), &Limits::new())?;
/// controller.step(&[true])?;
/// assert_eq!(controller.step(&[false])?, Some(vec![true]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Controller {
    inputs: Vec<String>,
    outputs: Vec<String>,
    form: Form,
}

enum Form {
    /// With the values of its latches.
    Circuit(NamedCircuit, Vec<bool>),
    /// The inputs are the first variables of its diagrams.
    Machine {
        bdd: Box<Bdd>,
        tela: Tela,
        state: StateId,
        stack: usize,
    },
}

impl Controller {
    /// Reads a file, as [`Controller::parse`] does.
    ///
    /// # Errors
    ///
    /// Those of [`Controller::parse`], and if the file cannot be read.
    pub fn open(path: impl AsRef<Path>, limits: &Limits) -> Result<Controller, Error> {
        Controller::parse(
            &path.as_ref().display().to_string(),
            &read_bytes(path.as_ref(), limits)?,
            limits,
        )
    }

    /// Reads a Mealy machine in the HOA format, or an AIGER circuit as [`Game::solve`](crate::Game::solve) writes it. The limits
    /// also hold for all its steps together.
    ///
    /// # Errors
    ///
    /// If the bytes are neither, or at a limit.
    pub fn parse(name: &str, bytes: &[u8], limits: &Limits) -> Result<Controller, Error> {
        let text = text::decode(bytes.to_vec()).unwrap_or_default();
        if bytes.starts_with(b"aig ") || text.starts_with("aag ") {
            let named = NamedCircuit::from_aiger(bytes).or_else(|| {
                let lines = text.trim_end().lines().flat_map(|it| [it.trim_end(), "\n"]);
                NamedCircuit::from_aiger(String::from_iter(lines).as_bytes())
            });
            let message = "expected a circuit as synthesis writes it: with its gates in order, and a name for each input and output";
            let named = named.ok_or_else(|| Error::invalid(message).about(name))?;
            let latches = vec![false; named.circuit.latches.len()];
            return Ok(Controller {
                inputs: named.inputs.clone(),
                outputs: named.outputs.clone(),
                form: Form::Circuit(named, latches),
            });
        }
        let file = read_hoa(&Source::new(name, text))?;
        let (Some(controllable), [_]) = (&file.header.controllable, &file.header.start[..]) else {
            return Err(Error::invalid("a controller has one initial state, and its outputs in the header `controllable-AP:`").about(name));
        };
        let names = &file.header.propositions;
        let (outputs, inputs): (Vec<u32>, Vec<u32>) =
            (0..names.len() as u32).partition(|it| controllable.contains(it));
        let mut numbering = vec![0; names.len()];
        inputs
            .iter()
            .chain(&outputs)
            .zip(0..)
            .for_each(|(&own, number)| numbering[own as usize] = number);
        let (mut bdd, stack) = (
            Box::new(Bdd::new(&limits.start())),
            import::stack_for(&file),
        );
        let tela = with_stack(stack, || Ok(import::import(&mut bdd, &file, &numbering)))?
            .map_err(imported)?;
        let [inputs, outputs] = [inputs, outputs].map(|all| {
            all.into_iter()
                .map(|it| names[it as usize].clone())
                .collect()
        });
        Ok(Controller {
            inputs,
            outputs,
            form: Form::Machine {
                state: tela.initial[0],
                bdd,
                tela,
                stack,
            },
        })
    }

    /// The names of what it reads.
    pub fn inputs(&self) -> &[String] {
        &self.inputs
    }

    /// The names of what it writes.
    pub fn outputs(&self) -> &[String] {
        &self.outputs
    }

    /// Goes back to its initial state.
    pub fn reset(&mut self) {
        match &mut self.form {
            Form::Circuit(_, latches) => latches.fill(false),
            Form::Machine { tela, state, .. } => *state = tela.initial[0],
        }
    }

    /// The value of each output for these values of the inputs, of which any that is missing is false. It is none if a machine has no edge
    /// for them. An output that a machine leaves open is false.
    ///
    /// # Errors
    ///
    /// At a limit.
    pub fn step(&mut self, inputs: &[bool]) -> Result<Option<Vec<bool>>, Error> {
        let (count, given) = (self.inputs.len() as u32, |at: u32| {
            inputs.get(at as usize) == Some(&true)
        });
        match &mut self.form {
            Form::Circuit(NamedCircuit { circuit, .. }, latches) => {
                let mut nodes = Vec::from_iter(
                    [false]
                        .into_iter()
                        .chain((0..count).map(given))
                        .chain(latches.iter().copied()),
                );
                for [a, b] in &circuit.gates {
                    nodes.push(
                        nodes[a.node()] != a.is_negated() && nodes[b.node()] != b.is_negated(),
                    );
                }
                let [next, outputs] = [&circuit.latches, &circuit.outputs].map(|all| {
                    Vec::from_iter(all.iter().map(|it| nodes[it.node()] != it.is_negated()))
                });
                *latches = next;
                Ok(Some(outputs))
            }
            Form::Machine {
                bdd,
                tela,
                state,
                stack,
            } => Ok(with_stack(*stack, || {
                for arc in tela.graph.ids_from(*state) {
                    let mut guard = tela.guards[arc];
                    while bdd.top(guard).is_proposition() && bdd.top(guard).index() < count {
                        let (low, high) = bdd.branches(guard, bdd.top(guard));
                        guard = if given(bdd.top(guard).index()) {
                            high
                        } else {
                            low
                        };
                    }
                    if let Some(letter) = bdd.letter_to(guard, Ref::TRUE)? {
                        *state = tela.graph.arc(arc).target;
                        return Ok(Some(
                            (count..)
                                .take(self.outputs.len())
                                .map(|it| letter.binary_search(&it).is_ok())
                                .collect(),
                        ));
                    }
                }
                Ok(None)
            })?),
        }
    }
}

impl fmt::Debug for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Controller")
            .field("inputs", &self.inputs)
            .field("outputs", &self.outputs)
            .finish_non_exhaustive()
    }
}
