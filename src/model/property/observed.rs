//! What a property observes of a model, so that a bisimulation can keep it.

use super::{
    Goal, Horizon, Logic, Measure, Pick, Property, Quantity, Query, States, Structure, Summary,
};
use crate::base::error::Error;
use crate::model::scope::Scope;
use crate::model::syntax::tree::{Expr, ExprId};
use crate::model::term::TermId;

#[derive(Default)]
pub(crate) struct Observation {
    /// Conditions on a state.
    pub(crate) terms: Vec<TermId>,
    /// The positions of reward structures.
    pub(crate) rewards: Vec<usize>,
    /// Whether it also counts or lists states, or computes with variables. No quotient keeps that.
    pub(crate) sees_states: bool,
    /// Whether it counts steps, which stuttering does not keep.
    pub(crate) sees_steps: bool,
}

impl Observation {
    pub(crate) fn add(&mut self, property: &Property, scope: &Scope) {
        match property {
            Property::Boolean(logic) => self.logic(logic, scope),
            Property::Numeric(quantity) => self.quantity(quantity, scope),
            Property::Multi(goals, _) => goals
                .iter()
                .for_each(|Goal { query, .. }| self.query(query, scope)),
            Property::Range(quantity, states) => {
                // Its value is that of the first state, by the values of the variables.
                self.sees_states = true;
                self.quantity(quantity, scope);
                self.states(states, scope);
            }
            Property::Listing {
                property, states, ..
            } => {
                self.sees_states = true;
                self.add(property, scope);
                self.states(states, scope);
            }
        }
    }

    fn states(&mut self, states: &States, scope: &Scope) {
        self.sees_states |= states.pick != Pick::All;
        self.logic(&states.condition, scope);
    }

    fn logic(&mut self, logic: &Logic, scope: &Scope) {
        logic.operands().iter().for_each(|it| self.logic(it, scope));
        match logic {
            &Logic::Term(term) => self.terms.push(term),
            Logic::Next(_) | Logic::Yesterday(_) => self.sees_steps = true,
            Logic::Until(_, steps) => self.sees_steps |= !steps.are_all(),
            Logic::Exists(path, _) => self.logic(path, scope),
            Logic::Threshold(query, ..) => self.query(query, scope),
            Logic::Compare(_, both) => both.iter().for_each(|it| self.quantity(it, scope)),
            Logic::Somewhere(operand, states) => {
                self.logic(operand, scope);
                self.states(states, scope);
            }
            Logic::Extreme(_, quantity, states) => {
                self.quantity(quantity, scope);
                self.states(states, scope);
            }
            _ => {}
        }
    }

    fn quantity(&mut self, quantity: &Quantity, scope: &Scope) {
        match quantity {
            Quantity::Constant(_) => {}
            &Quantity::Term(term) => self.sees_states |= !scope.is_constant(term),
            Quantity::Operator(query) => self.query(query, scope),
            Quantity::Arithmetic(_, both, _) => both.iter().for_each(|it| self.quantity(it, scope)),
            Quantity::Round(_, operand, _) => self.quantity(operand, scope),
            Quantity::Conditional(condition, both) => {
                self.logic(condition, scope);
                both.iter().for_each(|it| self.quantity(it, scope));
            }
            Quantity::Count(logic, states) => {
                self.sees_states = true;
                self.logic(logic, scope);
                self.states(states, scope);
            }
            Quantity::Filter(summary, operand, states) => {
                self.sees_states |= matches!(summary, Summary::Sum | Summary::Average);
                self.quantity(operand, scope);
                self.states(states, scope);
            }
        }
    }

    fn query(&mut self, query: &Query, scope: &Scope) {
        let (operands, limits) = match &query.measure {
            Measure::Probability(logic)
            | Measure::Steady(logic)
            | Measure::Reward(_, Horizon::Target(logic, _) | Horizon::CoSafe(logic)) => {
                (std::slice::from_ref(logic), &[][..])
            }
            Measure::Conditional(operands) | Measure::Timed { operands, .. } => {
                (&operands[..], &[][..])
            }
            Measure::Within {
                operands, limits, ..
            } => (&operands[..], &limits[..]),
            Measure::Reward(_, Horizon::Within(limits)) => (&[][..], &limits[..]),
            Measure::Reward(..) => (&[][..], &[][..]),
        };
        operands.iter().for_each(|it| self.logic(it, scope));
        let own = match query.measure {
            Measure::Reward(structure, _) => Some(structure),
            _ => None,
        };
        for structure in limits.iter().map(|it| it.structure).chain(own) {
            if let Structure::Listed(position) = structure
                && !self.rewards.contains(&position)
            {
                self.rewards.push(position);
            }
        }
    }
}

impl Scope {
    /// The labels and the conditions without labels that a resolved condition is a Boolean combination of, each
    /// with a name for it.
    pub(crate) fn atoms(&mut self, condition: ExprId) -> Result<Vec<(String, TermId)>, Error> {
        let operands = |expr: &Expr| match *expr {
            Expr::Not(a) => vec![a],
            Expr::Implies(a, b) | Expr::Iff(a, b) => vec![a, b],
            Expr::Junction(_, ref all) => all.clone(),
            _ => Vec::new(),
        };
        let (mut atoms, mut stack) = (Vec::new(), vec![condition]);
        while let Some(expr) = stack.pop() {
            let tree = &self.texts.tree;
            let (text, below) = (self.texts.quote(tree.span(expr)), operands(tree.expr(expr)));
            let name = match tree.expr(expr) {
                Expr::Label(name) => name.clone(),
                _ if text.contains('"') && !below.is_empty() => {
                    stack.extend(below.into_iter().rev());
                    continue;
                }
                _ => text.replace('"', "'"),
            };
            let (term, _) = self.any_type(expr)?;
            atoms.extend((!self.is_constant(term)).then_some((name, term)));
        }
        Ok(atoms)
    }
}
