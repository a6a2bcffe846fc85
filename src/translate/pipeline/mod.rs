//! The one way from a formula to an automaton: construct, reduce, convert.
//!
//! [`translate`] goes on to write the automaton in the HOA format. [`deterministic`] gives the
//! analyzer its rows and condition, and [`for_game`] does so for synthesis.

mod automaton;
mod buchi;
mod convert;
mod options;
#[cfg(test)]
mod tests;

pub use automaton::{Automaton, Edge};
pub use options::{Kind, Options};

use std::time::{Duration, Instant};

use hoa::AccName;

use self::automaton::Form;
use self::convert::{Annotations, Converted};
use crate::acceptance::Acceptance;
use crate::automaton::convert::tagged::{TaggedCondition, tagged};
use crate::automaton::decomposed::Decomposed;
use crate::automaton::deterministic::Deterministic;
use crate::automaton::export::{Description, LONGEST_SUM, Rows, export};
use crate::automaton::reduce;
use crate::base::budget::{Budget, Limit, Limited, turn};
use crate::base::stack::with_stack;
use crate::bdd::Bdd;
use crate::ltl::formula::{Formula, Node, UnaryOp};
use crate::translate::finite::minimal_dfa;
use crate::translate::{Translation, ordering};

/// Translates `formula` to an automaton that accepts just the words that satisfy it.
///
/// ```
/// use ltl2dgra::{Formula, Options, translate};
///
/// let formula: Formula = "GFa & GFb".parse()?;
/// let automaton = translate(&formula, &Options::new())?;
/// assert_eq!(automaton.states(), 1);
/// assert!(automaton.to_hoa().contains("acc-name: generalized-Rabin 1 2"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// The limit that was reached; see [`Options`].
pub fn translate(formula: &Formula, options: &Options) -> Result<Automaton, Limit> {
    translate_within(formula, options, &options.start())
}

/// Like [`translate`], with `budget` in place of the limits of `options`.
pub(crate) fn translate_within(
    formula: &Formula,
    options: &Options,
    budget: &Budget,
) -> Limited<Automaton> {
    translate_for(formula, options, budget, u64::MAX)?.ok_or(Limit::Capacity)
}

/// Like [`translate_within`], but it gives `None` if it takes more than `steps`.
pub(crate) fn translate_for(
    formula: &Formula,
    options: &Options,
    budget: &Budget,
    steps: u64,
) -> Limited<Option<Automaton>> {
    let stages = |bdd: &mut Bdd| {
        let start = Instant::now();
        let order = match options.kind {
            // Its products never unfold the whole formula, which is what the trials of orders do.
            Kind::Finite => (0..formula.propositions().len() as u32).collect(),
            _ => ordering::choose(formula, bdd.budget(), steps / 16)?,
        };
        let reordered = (!order.is_sorted()).then(|| formula.renumbered(&order));
        let inner = reordered.as_ref().unwrap_or(formula);
        let mut ends = [Duration::ZERO; 2];
        let (written, annotations) = match options.kind {
            Kind::Buchi | Kind::GeneralizedBuchi => buchi::buchi(bdd, inner, options)?,
            Kind::Finite => finite(bdd, inner, options)?,
            _ => by_stages(bdd, inner, options, &mut |stage| {
                ends[stage] = start.elapsed()
            })?,
        };
        let ([constructed, reduced], converted) = (ends, start.elapsed());
        let finals = match options.kind {
            Kind::Finite => annotations
                .state_marks
                .iter()
                .map(|it| !it.is_empty())
                .collect(),
            _ => Vec::new(),
        };
        let description = Description {
            propositions: formula.propositions(),
            order: &order,
            sets: annotations.sets,
            name: annotations.name,
            state_names: annotations.state_names,
            jumps: annotations.jumps.clone(),
            state_based: options.state_acceptance || !annotations.state_marks.is_empty(),
            state_marks: annotations.state_marks,
            properties: annotations.properties,
            longest_sum: if options.plain_labels {
                u64::MAX
            } else {
                LONGEST_SUM
            },
        };
        let (acceptance, mut form) = match written {
            Converted::Deterministic(rows, acceptance) => (
                acceptance.clone(),
                Form::Rows(Rows::new(bdd, rows, acceptance, description)?),
            ),
            Converted::Nondeterministic(tela) => {
                let file = export(bdd, &tela, description)?;
                (tela.acceptance.clone(), Form::Arcs(tela, file))
            }
        };
        form.sign(options);
        let stage_times = [
            constructed,
            reduced - constructed,
            converted - reduced,
            start.elapsed() - converted,
        ];
        Ok(move |bdd| Automaton {
            bdd,
            form,
            acceptance,
            order,
            kind: options.kind,
            finals,
            jumps: annotations.jumps,
            without_jumps: annotations.without_jumps,
            stage_times,
            is_minimal: annotations.is_minimal,
            degeneralization_index: annotations.degeneralization_index,
        })
    };
    with_stack(stack_for(formula), || {
        let mut bdd = Bdd::new(budget);
        Ok(turn(&mut bdd, steps, stages)?.map(|with_diagrams| with_diagrams(bdd)))
    })
}

/// Constructs, reduces and converts. `ended` is told the number of each of the first two stages.
fn by_stages(
    bdd: &mut Bdd,
    formula: &Formula,
    options: &Options,
    ended: &mut dyn FnMut(usize),
) -> Limited<(Converted, Annotations)> {
    let needs_pairs = !matches!(options.kind, Kind::Generic | Kind::Parity);
    let (mut translation, automaton) = Translation::construct(bdd, formula, needs_pairs)?;
    ended(0);
    let (automaton, is_minimal) = reduce(bdd, &mut translation, automaton)?;
    ended(1);
    let (written, mut annotations) = convert::convert(bdd, automaton, is_minimal, options)?;
    if options.state_labels {
        let guessing = match &written {
            Converted::Deterministic(..) => None,
            Converted::Nondeterministic(tela) => Some(tela),
        };
        let (residuals, names) = (&annotations.residuals, formula.propositions());
        annotations.state_names = translation.state_names(bdd, guessing, residuals, names)?;
    }
    Ok((written, annotations))
}

fn finite(
    bdd: &mut Bdd,
    formula: &Formula,
    options: &Options,
) -> Limited<(Converted, Annotations)> {
    let (rows, finals) = minimal_dfa(bdd, formula)?.with_final_states(bdd, options.complete)?;
    let mut properties = vec!["deterministic"];
    properties.extend((!rows.total.contains(&false)).then_some("complete"));
    let annotations = Annotations {
        state_marks: finals
            .iter()
            .map(|it| it.then_some(0).into_iter().collect())
            .collect(),
        sets: 1,
        name: Some(AccName::Buchi),
        is_minimal: true,
        properties,
        ..Annotations::default()
    };
    Ok((
        Converted::Deterministic(rows, Acceptance::Inf(0)),
        annotations,
    ))
}

/// The transitions and the condition of a deterministic automaton for `formula`, for a caller that
/// runs it and does not print it. Variable `i` of the diagrams is the formula's proposition `i`. A
/// run that finds no edge is rejected. This needs the stack that [`stack_for`] tells.
pub(crate) fn deterministic(
    bdd: &mut Bdd,
    formula: &Formula,
    kind: Kind,
) -> Limited<(Deterministic, Acceptance)> {
    debug_assert_ne!(kind, Kind::LimitDeterministic);
    let (mut translation, automaton) = Translation::construct(bdd, formula, false)?;
    let (automaton, _) = reduce(bdd, &mut translation, automaton)?;
    let (uniform, _) = convert::with_condition(bdd, automaton, kind, false, 0)?;
    Ok((uniform.flatten(bdd, false, false)?.0, uniform.acceptance))
}

/// Like [`deterministic`], for synthesis. It leaves out the reduction, since synthesis minimises
/// the strategy and not the automaton.
pub(crate) fn for_game(
    bdd: &mut Bdd,
    formula: &Formula,
) -> Limited<(Deterministic, TaggedCondition)> {
    let (_, automaton) = Translation::construct(bdd, formula, false)?;
    tagged(bdd, &automaton)
}

/// The second stage, which may ask the first for other monitors of an SCC.
fn reduce(
    bdd: &mut Bdd,
    translation: &mut Translation,
    automaton: Decomposed,
) -> Limited<(Decomposed, bool)> {
    reduce::reduce(bdd, automaton, &mut |bdd, state| {
        translation.other_monitor(bdd, state)
    })
}

/// The stack that translating `formula` may take. The rewriting recurses over the formula, and the
/// operations on diagrams over its atoms at each of their delays.
pub(crate) fn stack_for(formula: &Formula) -> usize {
    let mut depths = Vec::<(usize, usize)>::with_capacity(formula.nodes().len());
    for node in formula.nodes() {
        depths.push(match *node {
            Node::Constant(_) | Node::Proposition(_) => (1, 0),
            Node::Unary(op, a) => (
                depths[a.index()].0 + 1,
                depths[a.index()].1 + usize::from(op == UnaryOp::Next),
            ),
            Node::Binary(_, a, b) => {
                let (a, b) = (depths[a.index()], depths[b.index()]);
                (a.0.max(b.0) + 1, a.1.max(b.1))
            }
        });
    }
    let (mut depth, delay) = depths[formula.root().index()];
    if formula.has_past() {
        // Each past operator becomes a few others, over any of the subformulas below it.
        depth = 4 * depth + depths.len();
    }
    let variables = depths.len().saturating_mul(delay + 2).min(1 << 20);
    depth.saturating_mul(4096).saturating_add(variables * 256)
}
