//! Picks the conversion for the kind of automaton that was asked for, and flattens its result.

use hoa::AccName;

use super::options::{Kind, Options};
use crate::acceptance::Acceptance;
use crate::automaton::convert::ldba::limit_deterministic;
use crate::automaton::convert::state_based::state_based;
use crate::automaton::convert::{Uniform, generic, parity, rabin};
use crate::automaton::decomposed::{Decomposed, Residual};
use crate::automaton::deterministic::Deterministic;
use crate::automaton::tela::Tela;
use crate::base::allowance;
use crate::base::bitset::Marks;
use crate::base::budget::{Limit, Limited};
use crate::bdd::{Bdd, Ref};
use crate::graph::marked::StateId;

/// The most acceptance sets that Storm reads.
const STORM_SETS: u32 = 32;

/// The transitions and the condition of a converted automaton.
pub(super) enum Converted {
    Deterministic(Deterministic, Acceptance),
    Nondeterministic(Tela),
}

/// An automaton of the kind in `options`. `is_minimal` tells whether the given one is.
pub(super) fn convert(
    bdd: &mut Bdd,
    automaton: Decomposed,
    is_minimal: bool,
    options: &Options,
) -> Limited<(Converted, Annotations)> {
    match options.kind {
        Kind::LimitDeterministic => nondeterministic(bdd, automaton, options),
        _ => deterministic(bdd, automaton, is_minimal, options),
    }
}

/// What is known of a converted automaton beside its states and arcs.
#[derive(Default)]
pub(super) struct Annotations {
    /// Empty, or the ε-edges that the automaton has besides.
    pub(super) jumps: Vec<Vec<StateId>>,
    /// If there are ε-edges, the same automaton without them.
    pub(super) without_jumps: Option<Tela>,
    /// Per state, but perhaps not for a rejecting sink at the end.
    pub(super) residuals: Vec<Residual>,
    /// Empty, or per state.
    pub(super) state_names: Vec<Option<String>>,
    /// Empty, or per state if those are not just the marks of its arcs.
    pub(super) state_marks: Vec<Marks>,
    pub(super) sets: u32,
    pub(super) name: Option<AccName>,
    pub(super) properties: Vec<&'static str>,
    pub(super) is_minimal: bool,
    pub(super) degeneralization_index: Option<f64>,
}

/// Gives `automaton` one condition of a deterministic `kind`. A parity condition gets at least
/// `least_colours`. For a Rabin condition, the degeneralization index is returned too.
pub(super) fn with_condition(
    bdd: &mut Bdd,
    automaton: Decomposed,
    kind: Kind,
    complete: bool,
    least_colours: u32,
) -> Limited<(Uniform, Option<f64>)> {
    Ok(match kind {
        Kind::Generic => (generic::generic(bdd, automaton, complete)?, None),
        Kind::Parity => (
            parity::with_sets(bdd, automaton, complete, least_colours)?,
            None,
        ),
        Kind::Rabin => {
            let (uniform, index) = rabin::plain(bdd, automaton)?;
            (uniform, Some(index))
        }
        _ => (rabin::generalized(bdd, automaton)?, None),
    })
}

fn deterministic(
    bdd: &mut Bdd,
    automaton: Decomposed,
    is_minimal: bool,
    options: &Options,
) -> Limited<(Converted, Annotations)> {
    let least = automaton.states();
    let (mut uniform, degeneralization_index) = match options.kind {
        Kind::Generic if options.for_storm => (for_storm(bdd, automaton)?, None),
        // Programs written for Owl cannot read a parity condition without a colour.
        kind => with_condition(bdd, automaton, kind, options.complete, 1)?,
    };
    for monitor in uniform
        .automaton
        .monitors_mut()
        .filter(|_| options.state_acceptance)
    {
        *monitor = state_based(bdd, monitor, options.kind == Kind::Parity)?;
    }
    let (mut flat, states) = uniform.flatten(bdd, options.complete, options.state_acceptance)?;
    let Uniform {
        automaton,
        acceptance,
        sets,
        name,
        ..
    } = uniform;
    let mut properties = vec!["deterministic"];
    properties.extend((!flat.total.contains(&false)).then_some("complete"));
    if rewards_at_once(options) {
        flat.mark_edges_into_sinks(&acceptance);
    }
    Ok((
        Converted::Deterministic(flat, acceptance),
        Annotations {
            residuals: states
                .iter()
                .map(|state| state.map_or(Ref::FALSE, |(below, _)| automaton.residuals[below]))
                .map(Residual::Exact)
                .collect(),
            sets,
            name,
            properties,
            is_minimal: is_minimal && automaton.states() == least,
            degeneralization_index,
            ..Annotations::default()
        },
    ))
}

/// Reinforcement learning gives its reward on accepting edges. Marking the edges into an accepting
/// sink gives it in the step that reaches the goal, and not one step later.
fn rewards_at_once(options: &Options) -> bool {
    !options.state_acceptance
}

/// A complete automaton whose condition is in disjunctive normal form, over few sets. Storm
/// searches its product once for each disjunct, so the parity form often costs it less.
fn for_storm(bdd: &mut Bdd, automaton: Decomposed) -> Limited<Uniform> {
    let finish = |bdd: &mut Bdd, mut uniform: Uniform| {
        let is_parity = uniform.name.take().is_some();
        for monitor in uniform.automaton.monitors_mut() {
            *monitor = state_based(bdd, monitor, is_parity)?;
        }
        uniform.acceptance = uniform
            .acceptance
            .disjunctive(bdd.budget().max_pairs)
            .ok_or(Limit::Pairs)?;
        Ok(uniform)
    };
    let cost = |uniform: &Uniform| {
        (
            uniform.sets > STORM_SETS,
            uniform.automaton.states() * uniform.acceptance.disjuncts().len(),
        )
    };
    let coloured = bdd.attempt(allowance::parity_for_storm(bdd.meter.steps()), |bdd| {
        let uniform = parity::parity(bdd, automaton.clone(), true)?;
        finish(bdd, uniform)
    })?;
    let generic = generic::generic(bdd, automaton, true)?;
    let generic = finish(bdd, generic)?;
    Ok(coloured
        .filter(|coloured| cost(coloured) < cost(&generic))
        .unwrap_or(generic))
}

fn nondeterministic(
    bdd: &mut Bdd,
    automaton: Decomposed,
    options: &Options,
) -> Limited<(Converted, Annotations)> {
    let mut ldba = limit_deterministic(bdd, automaton, options.epsilon, options.state_acceptance)?;
    let has_jumps = ldba.jumps.iter().any(|targets| !targets.is_empty());
    // With jumps, the tools that read it rely on an initial part without accepting edges.
    if !has_jumps && rewards_at_once(options) {
        ldba.halves.mark_arcs_into_sinks();
    }
    if !options.epsilon {
        ldba.halves = ldba.without_jumps(bdd)?;
        ldba.jumps.clear();
    }
    let mut properties = vec![if has_jumps {
        "semi-deterministic"
    } else {
        "deterministic"
    }];
    if options.complete {
        ldba.halves = ldba
            .halves
            .with_sink(bdd, Marks::new(), options.state_acceptance)?;
        properties.push("complete");
    }
    let annotations = Annotations {
        without_jumps: (options.epsilon && has_jumps)
            .then(|| ldba.without_jumps(bdd))
            .transpose()?,
        is_minimal: ldba.halves.graph.states() == 1,

        jumps: ldba.jumps,
        residuals: ldba.residuals,
        sets: 1,
        name: Some(AccName::Buchi),
        properties,
        ..Annotations::default()
    };
    Ok((Converted::Nondeterministic(ldba.halves), annotations))
}
