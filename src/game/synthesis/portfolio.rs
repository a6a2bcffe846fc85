//! Solves one [`Part`] by a race of all methods.
//!
//! No method suits all specifications, and none can tell beforehand whether it does. So they share
//! the work, counted in steps, and the first to finish wins. For a circuit, the others then get
//! some more time, since the methods' strategies differ greatly in size.

use std::rc::Rc;
use std::sync::Arc;

use super::circuit::{self, Circuit};
use super::incomplete::IncompleteMachine;
use super::letter_game::LetterGame;
use super::machine::MealyMachine;
use super::recognition::is_recurrence_to_recognise;
use super::specification::Part;
use super::variables::Variables;
use super::{antichains, finite, on_the_fly, symbolic};
use crate::base::allowance;
use crate::base::bitset::Marks;
use crate::base::budget::{Budget, Limit, Limited, Meter};
use crate::base::race::{Entrant, race};
use crate::bdd::Bdd;
use crate::bdd::managed::Manager;
use crate::game::arena::{Player, Vertex};
use crate::ltl::formula::Formula;
use crate::translate::{ordering, pipeline};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Symbolic,
    /// The same, but it drops out once its diagrams grow.
    SmallSymbolic,
    /// The game on the whole deterministic automaton.
    Explicit,
    OnTheFly,
    /// Bounded synthesis, which can only show that this player wins.
    Antichains(Player),
    /// The game on the residuals of a formula on finite words.
    Finite,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    Winner,
    Machine,
    /// With the steps that may be spent on making it small.
    Circuit(u64),
}

/// The winner's strategy for a part.
pub(super) enum Strategy {
    /// With its diagrams, and per variable of those the proposition of the part.
    Machine(Box<(MealyMachine, Bdd, Vec<u32>)>),
    /// Its inputs and its outputs are in the order of the part.
    Circuit(Circuit),
}

pub(super) type Verdict = (Player, Option<Strategy>);

pub(super) fn solve(
    part: &Part,
    wanted: Wanted,
    (cores, stack): (usize, usize),
    budget: &Budget,
) -> Limited<Verdict> {
    if wanted == Wanted::Winner && is_recurrence_to_recognise(part) {
        return Ok((Player::Even, None));
    }
    let ticks = |steps: u64| steps / Meter::CHECK_EVERY;
    // Each method with its clock at the start and its stride. The symbolic method decides by far the
    // most, and its steps are the cheapest.
    let mut plan = vec![
        (Method::Symbolic, 0, 1),
        (Method::Explicit, 64, 4),
        (Method::OnTheFly, 80, 8),
        (Method::Antichains(Player::Even), 128, 32),
        (Method::Antichains(Player::Odd), 128, 32),
    ];
    if part.finite.as_ref().is_some_and(|it| !it.has_past()) {
        plan = vec![
            (Method::SmallSymbolic, 0, 1),
            (Method::Finite, 0, 64),
            (Method::Symbolic, 1024, 64),
        ];
    }
    if wanted == Wanted::Machine {
        // The states of a machine are listed anyway, and explicit strategies are easier to merge.
        plan.swap(0, 1);
        let head_start = plan[0].1 + plan[0].2 * ticks(allowance::EXPLICIT_MACHINE);
        plan[1..].iter_mut().for_each(|it| it.1 += head_start);
    }
    let part = Arc::new(part.clone());
    let entrant = |&(method, start, stride): &(Method, u64, u64)| {
        let part = Arc::clone(&part);
        Entrant {
            start,
            stride,
            method: Box::new(move |budget| play(method, &part, wanted, budget)),
        }
    };
    // The explicit game may work about as long as the winner did, or as its own circuit would take.
    let most = match wanted {
        Wanted::Circuit(effort) => 4 * ticks(effort),
        _ => 0,
    };
    let grace = Box::new(move |clock: u64| most.min(112 + 4 * clock));
    let entrants = plan.iter().map(entrant).collect();
    let finishers = race(entrants, grace, (cores, stack), budget)?;
    let size = |verdict: &Verdict| match &verdict.1 {
        Some(Strategy::Circuit(circuit)) => circuit.size(),
        _ => 0,
    };
    finishers
        .into_iter()
        .min_by_key(size)
        .ok_or(Limit::Capacity)
}

/// `None` if the method cannot tell.
pub(super) fn play(
    method: Method,
    part: &Part,
    wanted: Wanted,
    budget: &Budget,
) -> Limited<Option<Verdict>> {
    let wants_strategy = wanted != Wanted::Winner;
    if let Method::Symbolic | Method::SmallSymbolic = method {
        let (manager, [order, _]) = (&mut Manager::new(budget), part.formula.other_orders());
        if method == Method::SmallSymbolic {
            manager.most_nodes = allowance::SMALL_DIAGRAMS;
        }
        let (winner, relation) = symbolic::play(manager, part, &order, wants_strategy)?;
        manager.most_nodes = usize::MAX;
        let effort = if let Wanted::Circuit(effort) = wanted {
            effort
        } else {
            0
        };
        let circuit = relation
            .map(Rc::new)
            .map(|it| circuit::smallest(manager, effort, |_, _, _| Ok(Rc::clone(&it))));
        return Ok(Some((winner, circuit.transpose()?.map(Strategy::Circuit))));
    }
    let (order, formula) = match (method, &part.finite) {
        (Method::Finite, Some(formula)) => (finite::order(&part.interface), formula),
        _ => (
            ordering::choose(&part.formula, budget, u64::MAX)?,
            &part.formula,
        ),
    };
    let count = formula.propositions().len();
    let (formula, mut bdd) = (&formula.renumbered(&order[..count]), Bdd::new(budget));
    let variables = &Variables {
        interface: &part.interface,
        order,
    };
    let played = match method {
        Method::Antichains(player) => {
            antichains::play(&mut bdd, variables, formula, player, wants_strategy)?
        }
        Method::Finite => Some(finite::play(&mut bdd, variables, formula, wants_strategy)?),
        Method::OnTheFly => Some(on_the_fly::play(
            &mut bdd,
            variables,
            formula,
            wants_strategy,
        )?),
        _ => Some(explicit(&mut bdd, variables, formula, wants_strategy)?),
    };
    let Some((winner, strategy)) = played else {
        return Ok(None);
    };
    let strategy = match (strategy, wanted) {
        (None, _) => None,
        (Some(it), Wanted::Circuit(effort)) => Some(Strategy::Circuit(
            it.circuit(&mut bdd, variables, winner, effort)?,
        )),
        (Some(it), _) => {
            let machine = it.finish(&mut bdd, variables, winner)?;
            // The lane of a race ends with the last copy of its budget.
            bdd.meter = Meter::new(Budget::default());
            Some(Strategy::Machine(Box::new((
                machine,
                bdd,
                variables.order.clone(),
            ))))
        }
    };
    Ok(Some((winner, strategy)))
}

fn explicit(
    bdd: &mut Bdd,
    variables: &Variables,
    formula: &Formula,
    wants_strategy: bool,
) -> Limited<(Player, Option<IncompleteMachine>)> {
    let (automaton, condition) = pipeline::for_game(bdd, formula)?;
    let marks = |target, marks: &Marks| condition.marks(target, marks);
    let game = LetterGame::solve(
        bdd,
        variables,
        &automaton,
        condition.acceptance.clone(),
        marks,
        wants_strategy,
    )?;
    let strategy = wants_strategy.then(|| game.strategy(bdd)).transpose()?;
    Ok((game.solution.winner(Vertex(0)), strategy))
}
