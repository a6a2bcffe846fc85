//! The optimal probability of one set of paths of an MDP on the condition of another, among the
//! schedulers under which the condition is possible (Baier, Klein, Klüppelholz and Märcker, TACAS 2014).
//!
//! A run that is about to fail the condition starts again instead. The probability of then meeting both
//! is the conditional one.

use super::haven::{Haven, Havens};
use crate::acceptance::Acceptance;
use crate::base::budget::{Limited, Meter};
use crate::base::number::Rational;
use crate::model::property::Optimum;
use crate::model::sparse::{NO_ACTION, Sparse, StateId};
use crate::model::weights::CERTAIN;
use crate::solve::expectation::{self, Class, Problem, Table};
use crate::solve::joint::Joint;
use crate::solve::numeric::Solve;
use crate::solve::process::{NONE, Process, Restricted};
use crate::solve::request::Request;
use crate::solve::scheduler::{Course, Decision, Memory, Runs, Scheduler};

/// `joint` has one root, and the automata of the paths and of the condition. None if the condition is
/// impossible.
pub(crate) fn conditional<V: Solve>(
    request: Request,
    joint: &Joint,
    meter: &mut Meter,
) -> Limited<Option<(V, Option<Scheduler>)>> {
    let (finder, [paths, condition]) = (
        Havens::new(joint, meter)?,
        [0, 1].map(|it| &joint.conditions[it]),
    );
    let sought = if request.optimum == Optimum::Max {
        paths.clone()
    } else {
        paths.negated()
    };
    let mut goals = finder.meeting(
        &Acceptance::all([sought, condition.clone()]),
        &|_| true,
        false,
        meter,
    )?;
    let (mut restarts, mut optimum) = (
        finder.meeting(&condition.negated(), &|_| true, false, meter)?,
        request.optimum,
    );
    let is_hopeless = goals.is_empty();
    if is_hopeless {
        // All schedulers have the same value, but the condition must be possible under the one that is given.
        (goals, restarts) = (
            finder.meeting(condition, &|_| true, false, meter)?,
            Vec::new(),
        );
        optimum = optimum.opposite();
    }
    if goals.is_empty() {
        return Ok(None);
    }
    let (unfolding, old) = (&joint.unfolding, joint.unfolding.graph());
    let mut havens = vec![NONE; old.states()];
    for (position, haven) in restarts.iter().chain(&goals).enumerate() {
        havens[haven.members[0]] = position as u32;
    }
    let is_goal = |node: StateId| havens[node] != NONE && havens[node] as usize >= restarts.len();
    let mut graph = Sparse::default();
    for node in unfolding.nodes() {
        for choice in Process::choices(old, node) {
            (choice.targets.iter().zip(choice.weights)).for_each(|(&to, &by)| graph.push(to, by));
            graph.end_choice(NO_ACTION);
        }
        if havens[node] != NONE {
            graph.push(unfolding.roots[0], CERTAIN);
            graph.end_choice(NO_ACTION);
        }
        graph.end_state()?;
    }
    let process = Restricted::free(&graph);
    let problem = Problem::<_, V>::probability(&process, &request.model.weights, optimum);
    let mut table = Table::new(
        vec![Class::best(optimum); old.states()],
        request.wants_scheduler,
    );
    expectation::solve(
        &problem,
        (&unfolding.roots, |it| !is_goal(it)),
        &mut table,
        request.tolerance,
        meter,
    )?;
    if is_hopeless {
        table.classes[unfolding.roots[0]] = Class::best(request.optimum.opposite());
    }
    let all = Vec::from_iter(restarts.iter().chain(&goals));
    let scheduler = request
        .wants_scheduler
        .then(|| scheduler(joint, &table.choices, (&all, &havens), meter));
    Ok(Some((
        table.value(unfolding.roots[0]),
        scheduler.transpose()?,
    )))
}

/// Where `choices` has none, or the one that starts again, a run stays in the haven of its node.
fn scheduler(
    joint: &Joint,
    choices: &[u32],
    (havens, positions): (&[&Haven], &[u32]),
    meter: &mut Meter,
) -> Limited<Scheduler> {
    let (unfolding, process) = (&joint.unfolding, joint.unfolding.process());
    let memory = |node, staying| Memory::Mixing {
        part: 0,
        tracked: unfolding.memory(node).to_vec(),
        staying,
    };
    let decide = |node: StateId, staying: Option<u32>| {
        let goes_on = (choices[node] as usize) < unfolding.graph().choices_of(node).len();
        match staying.or((!goes_on).then(|| positions[node]).filter(|&it| it != NONE)) {
            Some(haven) => (havens[haven as usize].decision(node, None), Some(haven)),
            None => (Decision::Sure(choices[node]), None),
        }
    };
    let course = Course::of_unfolding(unfolding, &process, Runs::Obedient);
    course.unfold(&[(None, Rational::ONE)], memory, decide, meter)
}
