//! Mealy machines: how they run side by side, are written, and are checked.

use hashbrown::HashMap;

use super::circuit::{Circuit, Literal};
use super::variables::{Quantifier, Variables, letters_where};
use crate::acceptance::Acceptance;
use crate::automaton::deterministic::Deterministic;
use crate::automaton::export::{Description, export};
use crate::automaton::reduce::partition::Partition;
use crate::automaton::tela::Tela;
use crate::base::bitset::{BitSet, Marks};
use crate::base::budget::Limited;
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Ref, Var};
use crate::game::arena::Player;
use crate::graph::Graph;
use crate::graph::marked::StateId;

/// It guarantees that, for each value of the variables that it reads, a state has an edge for exactly
/// one value of those that it writes.
pub(super) struct MealyMachine {
    pub(super) automaton: Deterministic,
}

impl MealyMachine {
    pub(super) fn minimal(bdd: &mut Bdd, automaton: &Deterministic) -> Limited<MealyMachine> {
        let mut blocks = Partition::by_key(automaton.rows.iter().map(|_| Some(0)));
        let predecessors = automaton.graph.predecessors();
        blocks.stabilise(bdd, automaton, &predecessors, &Marks::new())?;
        let firsts = blocks.first_members();
        let (automaton, _) = automaton.redirect(bdd, StateId::INITIAL, |target, _| {
            Some((firsts[target]?, Marks::new()))
        })?;
        Ok(MealyMachine { automaton })
    }

    /// The least machine that acts as `circuit`, whose inputs and outputs are these variables.
    pub(super) fn of_circuit(
        bdd: &mut Bdd,
        circuit: &Circuit,
        reads: &[u32],
        writes: &[u32],
    ) -> Limited<MealyMachine> {
        let (automaton, _) = Deterministic::explore(bdd, BitSet::new(), |bdd, state, frontier| {
            let mut values = vec![Ref::FALSE];
            for &variable in reads {
                values.push(bdd.variable(Var::proposition(variable))?);
            }
            values.extend(
                (0..circuit.latches.len() as u32).map(|it| Ref::constant(state.contains(it))),
            );
            let value = |bdd: &mut Bdd, values: &[Ref], it: Literal| match it.is_negated() {
                true => bdd.not(values[it.node()]),
                false => Ok(values[it.node()]),
            };
            bdd.meter.spend(circuit.nodes())?;
            for &[a, b] in &circuit.gates {
                let (a, b) = (value(bdd, &values, a)?, value(bdd, &values, b)?);
                values.push(bdd.and(a, b)?);
            }
            // Each leaf stands for the latches that are set so far.
            let (mut sets, mut row) = (Interner::<BitSet>::default(), Ref::TRUE);
            sets.intern(BitSet::new());
            for (&next, latch) in circuit.latches.iter().zip(0..) {
                let (next, pass) = (value(bdd, &values, next)?, bdd.pass()?);
                row = bdd.zip(pass, (row, next), &mut |set, is_set| match is_set {
                    Ref::FALSE => set,
                    _ => Ref::leaf(
                        1 + sets.intern(sets[set.value() - 1].union(&BitSet::single(latch))),
                    ),
                })?;
            }
            let pass = bdd.pass()?;
            row = bdd.map(pass, row, &mut |_, set| {
                Ok(frontier.edge(sets[set.value() - 1].clone(), Marks::new()))
            })?;
            for (&variable, &output) in writes.iter().zip(&circuit.outputs) {
                let (high, low) = (value(bdd, &values, output)?, value(bdd, &values, !output)?);
                let variable = bdd.variable(Var::proposition(variable))?;
                let agrees = bdd.ite(variable, high, low)?;
                row = bdd.ite(agrees, row, Ref::FALSE)?;
            }
            Ok(row)
        })?;
        MealyMachine::minimal(bdd, &automaton)
    }

    /// The same machine in other diagrams, where variable `i` becomes `images[i]`.
    pub(super) fn copied(
        &self,
        source: &Bdd,
        bdd: &mut Bdd,
        images: &[u32],
    ) -> Limited<MealyMachine> {
        let known = &mut HashMap::new();
        let (automaton, _) =
            Deterministic::explore(bdd, StateId::INITIAL, |bdd, state, frontier| {
                let mut edge = |leaf| {
                    self.automaton
                        .edge(leaf)
                        .map_or(Ref::FALSE, |it| frontier.edge(it.0, Marks::new()))
                };
                copy(
                    (source, images),
                    bdd,
                    self.automaton.row(state),
                    &mut edge,
                    known,
                )
            })?;
        Ok(MealyMachine { automaton })
    }

    /// Always gives these variables these values.
    pub(super) fn constant(bdd: &mut Bdd, values: &[(u32, bool)]) -> Limited<MealyMachine> {
        let (automaton, _) = Deterministic::explore(bdd, (), |bdd, (), frontier| {
            let edge = frontier.edge((), Marks::new());
            bdd.cube(values.iter().copied(), edge)
        })?;
        Ok(MealyMachine { automaton })
    }

    /// The product of two machines. Neither may test what the other writes.
    pub(super) fn beside(&self, bdd: &mut Bdd, other: &MealyMachine) -> Limited<MealyMachine> {
        let (left, right, pass) = (&self.automaton, &other.automaton, bdd.pass()?);
        let (automaton, _) = Deterministic::explore(
            bdd,
            (StateId::INITIAL, StateId::INITIAL),
            |bdd, (p, q), frontier| {
                bdd.zip(pass, (left.row(p), right.row(q)), &mut |a, b| {
                    let edges = left.edge(a).zip(right.edge(b));
                    edges.map_or(Ref::FALSE, |(a, b)| frontier.edge((a.0, b.0), Marks::new()))
                })
            },
        )?;
        Ok(MealyMachine { automaton })
    }

    /// An automaton that accepts all its runs, whose `controllable-AP` are those of `player`. For a
    /// picture, each label is the conjunction of what is read and of the values that are written.
    pub(super) fn to_hoa(
        &self,
        bdd: &mut Bdd,
        variables: &Variables,
        player: Player,
        is_picture: bool,
    ) -> Limited<hoa::Automaton> {
        let description = Description {
            state_based: true,
            properties: vec!["deterministic"],
            ..Description::new(&variables.interface.names, &variables.order)
        };
        let tela = Tela::from_deterministic(bdd, &self.automaton, Acceptance::TRUE)?;
        let mut file = match is_picture {
            true => export_by_outputs(bdd, &tela, (variables, player), description)?,
            false => export(bdd, &tela, description)?,
        };
        let mut own: Vec<u32> = (variables.of(player))
            .map(|variable| variables.order[variable as usize])
            .collect();
        own.sort_unstable();
        file.header.controllable = Some(own);
        Ok(file)
    }

    /// Model checks the machine as a strategy of `player`. It must have a move in every step, must
    /// not depend on the opponent's move in the same step if it moves first, and must spell no word
    /// that `losing` accepts.
    pub(super) fn avoids(
        &self,
        bdd: &mut Bdd,
        variables: &Variables,
        player: Player,
        losing: &Tela,
    ) -> Limited<bool> {
        let mut own = Quantifier::new(variables, player);
        let mut others = Quantifier::new(variables, player.opponent());
        for &row in &self.automaton.rows {
            let spelled = letters_where(bdd, row, |leaf| leaf != Ref::FALSE)?;
            let peeks = player == variables.first() && others.exists(bdd, spelled)? != spelled;
            if peeks || own.exists(bdd, spelled)? != Ref::TRUE {
                return Ok(false);
            }
        }
        let words = Tela::from_deterministic(bdd, &self.automaton, Acceptance::TRUE)?;
        Ok(words.product(bdd, losing)?.accepted_word(bdd)?.is_none())
    }
}

/// An arc that writes more different values keeps its label whole.
const MOST_OUTPUTS_DRAWN: usize = 64;

/// Gives each value that an arc writes an edge of its own.
fn export_by_outputs(
    bdd: &mut Bdd,
    tela: &Tela,
    (variables, player): (&Variables, Player),
    description: Description,
) -> Limited<hoa::Automaton> {
    let (mut split, mut written) = (
        Tela::new(tela.initial.clone(), Acceptance::TRUE),
        Vec::new(),
    );
    let own = &mut Quantifier::new(variables, player);
    for state in tela.graph.vertices() {
        for arc in tela.graph.ids_from(state) {
            let mut cases = vec![(tela.guards[arc], Vec::new())];
            for variable in variables.of(player) {
                let (test, mut finer) = (bdd.variable(Var::proposition(variable))?, Vec::new());
                for (guard, values) in cases.iter().take(MOST_OUTPUTS_DRAWN + 1) {
                    let sides = [bdd.without(*guard, test)?, bdd.and(*guard, test)?];
                    for (side, value) in sides.into_iter().zip([false, true]) {
                        let literal = (variables.order[variable as usize], value);
                        finer.extend(
                            (side != Ref::FALSE).then(|| (side, [values, &[literal][..]].concat())),
                        );
                    }
                }
                cases = finer;
            }
            let is_whole = cases.len() > MOST_OUTPUTS_DRAWN;
            if is_whole {
                cases = vec![(tela.guards[arc], Vec::new())];
            }
            for (guard, mut values) in cases {
                values.sort_unstable();
                split
                    .graph
                    .push_marked(tela.graph.arc(arc).target, Marks::new());
                split.guards.push(if is_whole {
                    guard
                } else {
                    own.exists(bdd, guard)?
                });
                written.push((!is_whole).then_some(values));
            }
        }
        split.graph.end_state();
    }
    let (read, mut written) = (export(bdd, &split, description)?, written.into_iter());
    let mut file = hoa::Automaton::new(read.header.clone());
    file.labels = read.labels.clone();
    for (state, edges) in read.states() {
        file.add_state(state);
        for (mut edge, values) in edges.zip(written.by_ref()) {
            if let (Some(label), Some(values)) = (edge.label, values) {
                let literals =
                    Vec::from_iter(values.iter().map(|it| file.labels.literal(it.0, it.1)));
                let product = file.labels.and(&literals);
                edge.label = Some(file.labels.and(&[label, product]));
            }
            file.add_edge(edge);
        }
    }
    Ok(file)
}

fn copy(
    from @ (source, images): (&Bdd, &[u32]),
    bdd: &mut Bdd,
    f: Ref,
    leaf: &mut impl FnMut(Ref) -> Ref,
    known: &mut HashMap<Ref, Ref>,
) -> Limited<Ref> {
    if f.is_leaf() {
        return Ok(leaf(f));
    }
    if let Some(&known) = known.get(&f) {
        return Ok(known);
    }
    let node = source.node(f);
    let (low, high) = (
        copy(from, bdd, node.low, leaf, known)?,
        copy(from, bdd, node.high, leaf, known)?,
    );
    let variable = bdd.variable(Var::proposition(images[node.var.index() as usize]))?;
    let image = bdd.ite(variable, high, low)?;
    Ok(*known.entry(f).or_insert(image))
}
