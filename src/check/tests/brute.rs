//! The definitions, taken literally: all sets of states, all schedulers, and Gaussian elimination.

use crate::acceptance::Acceptance;
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::model::Model;
use crate::model::sparse::StateId;
use crate::solve::scheduler::Scheduler;

pub(super) type Distribution = Vec<(usize, Rational)>;

/// Per state, its choices. State 0 is initial.
pub(super) struct Mdp(pub(super) Vec<Vec<Distribution>>);

impl Mdp {
    pub(super) fn of(model: &Model) -> Mdp {
        let graph = &model.graph;
        let transition = |index: usize| {
            (
                graph.targets[index].index(),
                model.weights.exact(graph.weights[index]).into_owned(),
            )
        };
        let choices = |state| {
            graph
                .choices_of(state)
                .map(|choice| graph.transitions_of(choice).map(transition).collect())
        };
        Mdp(StateId::below(model.states())
            .map(|state| choices(state).collect())
            .collect())
    }

    /// The chain that a scheduler leaves, and the model's state in each of its own.
    pub(super) fn under(model: &Model, strategy: &Scheduler) -> (Mdp, Vec<StateId>) {
        let (mdp, rules) = (Mdp::of(model), &strategy.rules);
        let find = |state, memory| {
            rules
                .iter()
                .position(|rule| (rule.state.index(), rule.memory) == (state, memory))
        };
        assert_eq!(find(0, 0), Some(0));
        let rows = rules.iter().map(|rule| {
            let taken = mdp.0[rule.state][rule.choice as usize].iter();
            vec![
                taken
                    .map(|(to, p)| (find(*to, rule.next_memory).unwrap(), p.clone()))
                    .collect(),
            ]
        });
        (
            Mdp(rows.collect()),
            rules.iter().map(|rule| rule.state).collect(),
        )
    }

    /// The states that `start` reaches in one step or more, by choices that `is_allowed` takes.
    pub(super) fn reached(
        &self,
        start: usize,
        is_allowed: impl Fn(&Distribution) -> bool,
    ) -> Vec<usize> {
        let (mut seen, mut stack) = (Vec::new(), vec![start]);
        while let Some(state) = stack.pop() {
            for &(to, _) in self.0[state]
                .iter()
                .filter(|choice| is_allowed(choice))
                .flatten()
            {
                if !seen.contains(&to) {
                    seen.push(to);
                    stack.push(to);
                }
            }
        }
        seen
    }

    /// As bit masks, ascending.
    pub(super) fn end_components(&self) -> Vec<u32> {
        let is_component = |&set: &u32| {
            let stays = |choice: &Distribution| choice.iter().all(|(to, _)| set >> to & 1 == 1);
            let mut members = (0..self.0.len()).filter(|state| set >> state & 1 == 1);
            members.all(|state| self.reached(state, stays).len() == set.count_ones() as usize)
        };
        (1..1 << self.0.len()).filter(is_component).collect()
    }

    /// The greatest probability of `condition`, where the bits of a state's letter are its marks.
    pub(super) fn greatest(&self, letters: &[u32], condition: &Acceptance) -> Rational {
        let members = |set: u32| (0..self.0.len()).filter(move |state| set >> state & 1 == 1);
        let accepting = self
            .end_components()
            .into_iter()
            .filter(|&set| accepts(members(set), letters, condition));
        let targets: Vec<usize> = accepting.flat_map(members).collect();
        let values = (0..self.0.iter().map(Vec::len).product()).map(|mut code: usize| {
            let mut pick = |choices: &Vec<Distribution>| {
                let choice = choices[code % choices.len()].clone();
                code /= choices.len();
                vec![choice]
            };
            Mdp(self.0.iter().map(&mut pick).collect()).reachability(&targets)
        });
        values.max().unwrap()
    }

    /// The probability of `condition` in a chain.
    pub(super) fn chance(&self, letters: &[u32], condition: &Acceptance) -> Rational {
        let reached: Vec<_> = (0..self.0.len())
            .map(|state| self.reached(state, |_| true))
            .collect();
        let is_recurrent = |state: usize| {
            reached[state]
                .iter()
                .all(|&other| reached[other].contains(&state))
        };
        let is_target = |&state: &usize| {
            is_recurrent(state) && accepts(reached[state].iter().copied(), letters, condition)
        };
        self.reachability(&(0..self.0.len()).filter(is_target).collect::<Vec<_>>())
    }

    fn reachability(&self, targets: &[usize]) -> Rational {
        let can_reach = |state| {
            self.reached(state, |_| true)
                .iter()
                .any(|to| targets.contains(to))
        };
        let end = |state| match targets.contains(&state) {
            true => Some(Rational::ONE),
            false => (!can_reach(state)).then_some(Rational::ZERO),
        };
        self.expectations(end, |_| Rational::ZERO).remove(0)
    }

    /// Per state of a chain, the `reward` of all steps up to a state with an `end`, plus that end.
    pub(super) fn expectations(
        &self,
        end: impl Fn(usize) -> Option<Rational>,
        reward: impl Fn(usize) -> Rational,
    ) -> Vec<Rational> {
        let size = self.0.len();
        let mut matrix = vec![vec![Rational::ZERO; size + 1]; size];
        for (state, row) in matrix.iter_mut().enumerate() {
            row[state] = Rational::ONE;
            row[size] = end(state).unwrap_or_else(|| {
                self.0[state][0].iter().for_each(|(to, p)| row[*to] -= p);
                reward(state)
            });
        }
        for pivot in (0..size).rev() {
            let row = std::mem::take(&mut matrix[pivot]);
            for other in matrix
                .iter_mut()
                .filter(|it| it.get(pivot).is_some_and(|it| !it.is_zero()))
            {
                let factor = &other[pivot] / &row[pivot];
                (other.iter_mut().zip(&row)).for_each(|(entry, own)| *entry -= &factor * own);
            }
            matrix[pivot] = row;
        }
        (0..size)
            .map(|it| &matrix[it][size] / &matrix[it][it])
            .collect()
    }
}

fn accepts(states: impl Iterator<Item = usize>, letters: &[u32], condition: &Acceptance) -> bool {
    let seen = states.fold(0, |seen, state| seen | letters[state]);
    condition.holds(&(0..3).filter(|bit| seen >> bit & 1 == 1).collect())
}
