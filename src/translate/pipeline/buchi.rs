//! The way to a nondeterministic Büchi automaton: several candidates are reduced, and the smallest wins.

use hoa::AccName;

use super::convert::{Annotations, Converted};
use super::options::{Kind, Options};
use super::reduce;
use crate::acceptance::Acceptance;
use crate::automaton::buchi::{Buchi, copy_arcs};
use crate::automaton::convert::ldba::limit_deterministic;
use crate::automaton::tela::Tela;
use crate::base::allowance;
use crate::base::bitset::Marks;
use crate::base::budget::{Limit, Limited, turn};
use crate::bdd::{Bdd, Ref};
use crate::graph::marked::StateId;
use crate::ltl::formula::Formula;
use crate::translate::Translation;
use crate::translate::elementary::elementary;
use crate::translate::promises::{Tableau, with_latches};
use crate::translate::separation::{Separated, separate};

/// Up to here an automaton is worth the reductions that rarely save more than one state.
const SMALL: usize = 32;

pub(super) fn buchi(
    bdd: &mut Bdd,
    formula: &Formula,
    options: &Options,
) -> Limited<(Converted, Annotations)> {
    let mut annotations = Annotations::default();
    let mut tela = if options.elementary {
        let (tela, sets, names) = elementary(bdd, formula, options.kind == Kind::GeneralizedBuchi)?;
        annotations.state_names = names.into_iter().map(Some).collect();
        (annotations.sets, annotations.state_marks) = (sets, tela.graph.marks.clone());
        tela
    } else {
        let automaton;
        (automaton, annotations.state_names) = smallest(bdd, formula, options)?;
        (annotations.sets, annotations.is_minimal) = (automaton.sets, automaton.states() == 1);
        automaton.into_tela()
    };
    if options.complete {
        // Without a set, every run would be accepted, and so would that in the sink.
        if annotations.sets == 0 {
            (annotations.sets, tela.acceptance) = (1, Acceptance::Inf(0));
            let all = tela
                .graph
                .marks
                .iter_mut()
                .chain(&mut annotations.state_marks);
            all.for_each(|marks| marks.insert(0));
        }
        let before = tela.graph.states();
        tela = match tela.guards[..] {
            [] if !options.elementary => {
                let mut sink = Tela::new(tela.initial, tela.acceptance);
                sink.graph.marks.push(Marks::new());
                sink.add_state(bdd, vec![((StateId::INITIAL, 0), Ref::TRUE)])?;
                sink
            }
            _ => tela.with_sink(
                bdd,
                Marks::new(),
                options.state_acceptance || options.elementary,
            )?,
        };
        annotations.is_minimal &= tela.graph.states() == before;
        annotations.properties.push("complete");
    }
    if !options.elementary && tela.is_deterministic(bdd)? {
        annotations.properties.insert(0, "deterministic");
    }
    annotations.name = Some(match annotations.sets {
        0 => AccName::All,
        1 => AccName::Buchi,
        sets => AccName::GeneralizedBuchi(sets),
    });
    Ok((Converted::Nondeterministic(tela), annotations))
}

/// The automaton, and the names of its states if they were asked for.
fn smallest(
    bdd: &mut Bdd,
    formula: &Formula,
    options: &Options,
) -> Limited<(Buchi, Vec<Option<String>>)> {
    let separated = formula
        .has_past()
        .then(|| separate(formula, &mut bdd.meter))
        .transpose()?;
    let future = separated.as_ref().map(Separated::future);
    let future = future.as_ref().unwrap_or(formula);
    let by_tableau = |bdd: &mut Bdd, tableau: &mut Tableau| {
        let mut automaton = tableau.automaton(bdd)?;
        if let Some(separated) = &separated {
            let future = automaton.reduced(bdd, false)?;
            automaton = with_latches(bdd, &future, separated)?;
        }
        in_form(bdd, automaton, options)
    };
    let mut rewritten = Tableau::new(bdd.budget(), future, false)?;
    if options.state_labels && separated.is_none() {
        let automaton = by_tableau(bdd, &mut rewritten)?;
        let name = |&origin| rewritten.name(origin, formula.propositions()).map(Some);
        let names = automaton.origins.iter().map(name).collect::<Limited<_>>()?;
        return Ok((automaton, names));
    }
    let mut constructions = vec![Construction::Rewritten, Construction::Deterministic];
    constructions.extend(rewritten.has_guessed().then_some(Construction::Plain));
    let best = best_of(bdd, constructions, |bdd, construction| match construction {
        Construction::Rewritten => by_tableau(bdd, &mut rewritten),
        Construction::Deterministic => by_determinism(bdd, formula, options),
        Construction::Plain => {
            let mut plain = Tableau::new(bdd.budget(), future, true)?;
            by_tableau(bdd, &mut plain)
        }
    })?;
    Ok((best, Vec::new()))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Construction {
    /// The tableau of the formula with its limit formulas in normal form.
    Rewritten,
    Deterministic,
    /// The tableau of the formula with its `F` and `G` as they are.
    Plain,
}

/// The constructions take turns until one is done, since each can explode where another does not. Those
/// after it then get as much work as it took.
fn best_of(
    bdd: &mut Bdd,
    mut waiting: Vec<Construction>,
    mut build: impl FnMut(&mut Bdd, Construction) -> Limited<Buchi>,
) -> Limited<Buchi> {
    let (mut steps, mut position) = (allowance::FIRST_BUCHI_TURN, 0);
    let (mut best, done) = loop {
        if position == waiting.len() {
            (steps, position) = (steps.saturating_mul(4), 0);
        }
        let before = bdd.meter.steps();
        match turn(bdd, steps, |bdd| build(bdd, waiting[position])) {
            Ok(Some(automaton)) => break (automaton, bdd.meter.steps() - before),
            Ok(None) => position += 1,
            Err(Limit::States | Limit::Pairs) if waiting.len() > 1 => {
                waiting.remove(position);
            }
            Err(limit) => return Err(limit),
        }
    };
    let steps = allowance::rival_buchi(done);
    for &construction in &waiting[position + 1..] {
        if best.states() > 2
            && (construction != Construction::Deterministic || !best.tela.is_deterministic(bdd)?)
            && let Some(other) = bdd.attempt(steps, |bdd| build(bdd, construction))?
            && other.size() < best.size()
        {
            best = other;
        }
    }
    while (3..=SMALL).contains(&best.states())
        && let Some(Some(smaller)) = bdd.attempt(steps, |bdd| best.smaller(bdd))?
    {
        best = smaller;
    }
    Ok(best)
}

/// The limit-deterministic automaton is minimal for obligations, and often for recurrences.
fn by_determinism(bdd: &mut Bdd, formula: &Formula, options: &Options) -> Limited<Buchi> {
    let (mut translation, automaton) = Translation::construct(bdd, formula, true)?;
    let (automaton, is_minimal) = reduce(bdd, &mut translation, automaton)?;
    let is_weak = automaton.monitors().next().is_none();
    let ldba = limit_deterministic(bdd, automaton, false, is_weak)?.without_jumps(bdd)?;
    let (tela, _) = Buchi::explore(bdd, StateId::INITIAL, |_, state, arcs| {
        copy_arcs(&ldba, state, |it| it, arcs);
        Ok(())
    })?;
    if is_minimal && is_weak && tela.graph.states() > SMALL {
        return Buchi::new(tela, 1, true).filtered(bdd);
    }
    in_form(bdd, Buchi::new(tela, 1, false), options)
}

/// The reduced automaton, with its marks as `options` ask.
fn in_form(bdd: &mut Bdd, automaton: Buchi, options: &Options) -> Limited<Buchi> {
    let (is_named, on_states) = (options.state_labels, options.state_acceptance);
    let general = automaton.reduced(bdd, is_named)?;
    let is_generalized = options.kind == Kind::GeneralizedBuchi;
    if !on_states && (is_generalized || general.sets == 1) {
        return Ok(general);
    }
    let copy = (is_generalized && general.sets > 1).then(|| general.clone());
    let plain = general
        .degeneralized(bdd, on_states)?
        .reduced(bdd, is_named)?;
    let Some(general) = copy else {
        return Ok(plain);
    };
    let steps = bdd.meter.steps();
    let other = bdd.attempt(steps, |bdd| {
        general.with_sets_on_states(bdd)?.reduced(bdd, is_named)
    })?;
    Ok(other.filter(|it| it.size() < plain.size()).unwrap_or(plain))
}
