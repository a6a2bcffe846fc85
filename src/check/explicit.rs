//! The product of a model with an automaton, as a model that any tool can take. Unlike the product of the
//! solvers, it goes on after the verdict is settled, so that every path of the model is in it.

use super::objective::{Objective, ObjectiveAutomaton};
use crate::acceptance::Acceptance;
use crate::automaton::lazy::Transition;
use crate::base::bitset::Marks;
use crate::base::budget::{Budget, Limit};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::graph::marked::StateId as AutomatonState;
use crate::model::Model;
use crate::model::derived::{Derived, free_name};
use crate::model::scope::Scope;
use crate::model::sparse::StateId;
use crate::translate::pipeline::Kind;

/// In the place of a state of the automaton, once the verdict is settled.
const ACCEPTED: i64 = -1;
const REJECTED: i64 = -2;

/// Also gives the accepted paths, as a formula in PRISM's syntax over the labels that are added.
pub(crate) fn product(
    model: &Model,
    objective: &Objective,
    scope: &Scope,
    budget: &Budget,
) -> Result<(Model, Scope, String), Error> {
    let explore = |automaton: &mut ObjectiveAutomaton| {
        // Per pair, the marks of its step, and where that leads.
        let mut steps = Vec::<(Marks, i64)>::new();
        let mut derived = Derived::explore(model, 0, budget, |state, from| {
            let step = match u32::try_from(from) {
                Err(_) => (Marks::new(), from),
                Ok(from) => {
                    let holding = (0..)
                        .zip(&objective.atoms)
                        .filter(|it| it.1.contains(state));
                    let letter = Vec::from_iter(holding.map(|it| it.0));
                    automaton
                        .bdd
                        .meter
                        .spend(model.graph.transitions_from(state).len())?;
                    match automaton.lazy.successor(
                        &mut automaton.bdd,
                        AutomatonState(from),
                        &letter,
                    )? {
                        Transition {
                            verdict: Some(holds),
                            ..
                        } => (Marks::new(), if holds { ACCEPTED } else { REJECTED }),
                        Transition { target, marks, .. } => (marks, target.0.into()),
                    }
                }
            };
            let choices = model
                .graph
                .choices_of(state)
                .map(|it| vec![(it, Rational::ONE, step.1)])
                .collect();
            steps.push(step);
            Ok::<_, Limit>(choices)
        })?;
        for (_, memory) in &mut derived.pairs {
            let in_file = usize::try_from(*memory)
                .ok()
                .and_then(|it| automaton.numbers.get(it));
            *memory = in_file.map_or(*memory, |it| it.0.into());
        }
        Ok((derived, steps, automaton.lazy.acceptance().clone()))
    };
    let (derived, steps, acceptance) =
        objective.with_automaton(Kind::Generic, model.graph.transitions(), budget, explore)?;
    let owners = derived
        .pairs
        .iter()
        .filter_map(|it| model.owners.get(it.0.index()))
        .copied()
        .collect();
    let (product, mut scope) = derived.finish(model.kind, "automaton", scope, budget)?;
    let mut label = |stem: &str, holds: &dyn Fn(&(Marks, i64)) -> bool| {
        let name = free_name(stem, |it| !scope.has_label(it));
        let states = StateId::enumerate(&steps).filter(|it| holds(it.1));
        scope.list_label(&name, &Vec::from_iter(states.map(|it| it.0)));
        format!("\"{name}\"")
    };
    // A label that holds nowhere would be lost in a DRN file.
    let present = Marks::union_of(steps.iter().map(|it| &it.0));
    let named = |set| {
        present
            .contains(set)
            .then(|| label(&format!("acc{set}"), &|it| it.0.contains(set)))
    };
    let sets = Vec::from_iter(
        (0..acceptance.width())
            .map(named)
            .map(Option::unwrap_or_default),
    );
    let mut formula = spelt(&acceptance.within(&present), &sets);
    if steps.iter().any(|it| it.1 == REJECTED) {
        let never = format!("(G !{})", label("rejected", &|it| it.1 == REJECTED));
        formula = match &*formula {
            "false" => formula,
            "true" => never,
            _ => format!("{never} & {formula}"),
        };
    }
    if steps.iter().any(|it| it.1 == ACCEPTED) {
        let once = format!("(F {})", label("accepted", &|it| it.1 == ACCEPTED));
        formula = if formula == "false" {
            once
        } else {
            format!("{once} | ({formula})")
        };
    }
    Ok((
        Model {
            players: model.players.clone(),
            owners,
            ..product
        },
        scope,
        formula,
    ))
}

fn spelt(acceptance: &Acceptance, sets: &[String]) -> String {
    let joined = |operands: &[Acceptance], operator| {
        format!(
            "({})",
            Vec::from_iter(operands.iter().map(|it| spelt(it, sets))).join(operator)
        )
    };
    match acceptance {
        Acceptance::Fin(set) => format!("(F G !{})", sets[*set as usize]),
        Acceptance::Inf(set) => format!("(G F {})", sets[*set as usize]),
        _ if acceptance.as_constant().is_some() => (*acceptance == Acceptance::TRUE).to_string(),
        Acceptance::And(operands) => joined(operands, " & "),
        Acceptance::Or(operands) => joined(operands, " | "),
    }
}
