//! Simplifies and decomposes a specification before any game is built.
//!
//! In: a formula, and the owner of each proposition. Out: constants for some propositions, and
//! [`Part`]s that are all realizable just if the formula is.
//!
//! A proposition that occurs with only one polarity has a best value for its owner, and is fixed to
//! it. Conjuncts that share no output are games of their own: the controller has to win each, and
//! its machines can run side by side (Finkbeiner, Geier and Passing, NFM 2021).

use hashbrown::HashMap;
use petgraph::unionfind::UnionFind;

use super::factors::Factoring;
use super::variables::Interface;
use crate::ltl::composer::{Composer, Signed};
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};

pub(super) struct Specification {
    /// Per proposition of the interface, its value if that is settled. No part mentions it then.
    pub(super) fixed: Vec<Option<bool>>,
    /// The smallest come first. Each has the places where it occurs. A place lists the position in
    /// the interface of each of the part's propositions.
    pub(super) parts: Vec<(Part, Vec<Vec<u32>>)>,
}

/// A game of its own. Its propositions have no names, so parts that differ only in those are equal.
#[derive(Clone)]
pub(super) struct Part {
    pub(super) formula: Formula,
    pub(super) interface: Interface,
    /// If plays are finite, the formula for those. The last proposition is then *alive*, and `formula`
    /// says the same of infinite words.
    pub(super) finite: Option<Formula>,
}

impl Specification {
    /// The propositions of `formula` must be those of `interface`. `splits_finely` also splits under
    /// conditions on the inputs, which each part then has to track.
    pub(super) fn new(
        formula: &Formula,
        interface: &Interface,
        splits_finely: bool,
    ) -> Specification {
        let composer = &mut Composer::new();
        let (fixed, root) = with_best_values(composer, formula, interface);
        let roots = independent(composer, root, interface, splits_finely);
        let part = |root| {
            let (formula, positions) = extracted(composer, root);
            (
                Part {
                    formula,
                    interface: interface.selected(&positions),
                    finite: None,
                },
                positions,
            )
        };
        let (mut parts, mut known) = (Vec::new(), HashMap::new());
        for (part, place) in roots.into_iter().map(part) {
            let key = (
                part.formula.nodes().to_vec(),
                part.interface.is_output.clone(),
            );
            let position = *known.entry(key).or_insert(parts.len());
            parts.extend((position == parts.len()).then(|| (part, Vec::new())));
            parts[position].1.push(place);
        }
        parts.sort_by_key(|it| it.0.formula.nodes().len());
        Specification { fixed, parts }
    }

    /// For finite plays, which all parts would have to end together. The last proposition of `interface`
    /// is *alive*.
    pub(super) fn finite(formula: &Formula, interface: &Interface) -> Specification {
        let composer = &mut Composer::for_any_words();
        let (mut fixed, root) = with_best_values(composer, formula, interface);
        let ((finite, mut positions), alive) = (extracted(composer, root), fixed.len() - 1);
        fixed[alive] = None;
        positions.push(alive as u32);
        let interface = interface.selected(&positions);
        let part = Part {
            formula: finite.on_finite_words(&interface.names),
            finite: Some(finite),
            interface,
        };
        let parts = vec![(part, vec![positions])];
        Specification { fixed, parts }
    }
}

/// The best value of each proposition that has one, and the formula with those.
fn with_best_values(
    composer: &mut Composer,
    formula: &Formula,
    interface: &Interface,
) -> (Vec<Option<bool>>, NodeId) {
    let best = |(&is_output, [negative, positive]): (&bool, [bool; 2])| {
        (!(negative && positive)).then_some(if is_output { positive } else { negative })
    };
    let fixed = Vec::from_iter(interface.is_output.iter().zip(signs(formula)).map(best));
    let root = composer.import(formula, |node| match node {
        Node::Proposition(it) => fixed[it as usize].map_or(node, Node::Constant),
        _ => node,
    });
    (fixed, root)
}

/// The subformula `root` by itself, and the position of each of its propositions.
fn extracted(composer: &Composer, root: NodeId) -> (Formula, Vec<u32>) {
    let (formula, atoms) = composer.extract(root, |_| false);
    let positions = atoms.iter().filter_map(|&it| match composer.node(it) {
        Node::Proposition(position) => Some(position),
        _ => None,
    });
    (formula, positions.collect())
}

/// Per proposition, whether it occurs negatively, and whether positively.
fn signs(formula: &Formula) -> Vec<[bool; 2]> {
    let mut of_nodes = vec![[false; 2]; formula.nodes().len()];
    let mut signs = vec![[false; 2]; formula.propositions().len()];
    of_nodes[formula.root().index()] = [false, true];
    for (index, &node) in formula.nodes().iter().enumerate().rev() {
        let own @ [negative, positive] = of_nodes[index];
        let (flipped, both) = ([positive, negative], [negative || positive; 2]);
        let add = |old: &mut [bool; 2], new: [bool; 2]| *old = [old[0] | new[0], old[1] | new[1]];
        let passed = match node {
            Node::Proposition(variable) => {
                add(&mut signs[variable as usize], own);
                continue;
            }
            Node::Unary(UnaryOp::Not, _) | Node::Binary(BinaryOp::Implies, ..) => [flipped, own],
            Node::Binary(BinaryOp::Equiv | BinaryOp::Xor, ..) => [both, both],
            _ => [own, own],
        };
        for (operand, new) in node.operands().zip(passed) {
            add(&mut of_nodes[operand.index()], new);
        }
    }
    signs
}

/// Formulas without a common output, whose conjunction is `root`.
fn independent(
    composer: &mut Composer,
    root: NodeId,
    interface: &Interface,
    copies_context: bool,
) -> Vec<NodeId> {
    // Per node, one of its outputs.
    let mut samples = Vec::<Option<u32>>::with_capacity(composer.len());
    for id in 0..composer.len() as u32 {
        samples.push(match composer.node(NodeId(id)) {
            Node::Proposition(it) => interface.is_output[it as usize].then_some(it),
            node => node.operands().find_map(|it| samples[it.index()]),
        });
    }
    let is_context = &|id: NodeId| samples[id.index()].is_none();
    let factoring = Factoring {
        is_context,
        copies_context,
    };
    let leaves = factoring.leaves(composer, (root, false));
    let mut outputs = UnionFind::<u32>::new(interface.names.len());
    let (mut seen, mut stack) = (
        vec![false; samples.len()],
        Vec::from_iter(leaves.iter().map(|it| it.0)),
    );
    while let Some(id) = stack.pop() {
        if let (Some(own), false) = (
            samples[id.index()],
            std::mem::replace(&mut seen[id.index()], true),
        ) {
            for operand in composer.node(id).operands() {
                outputs.union(own, samples[operand.index()].unwrap_or(own));
                stack.push(operand);
            }
        }
    }
    let group = |(node, _): Signed| samples[node.index()].map(|it| outputs.find(it));
    let mut keys = HashMap::new();
    for (&leaf, position) in leaves.iter().zip(0..) {
        keys.entry(group(leaf)).or_insert(position);
    }
    match keys.len() {
        1 => vec![root],
        _ => factoring.factors(composer, (root, false), &|leaf| keys[&group(leaf)]),
    }
}
