//! A model as text that we read back.

use super::limits::Limits;
use super::model::Model;
use crate::base::budget::Meter;
use crate::base::error::Error;
use crate::base::stack::with_stack;
use crate::model::STACK;
use crate::render;

impl Model {
    /// The names of its labels, sorted, without `init` and `deadlock`.
    pub fn labels(&self) -> Vec<String> {
        self.scope_mut().label_names()
    }

    /// The model in its JSON form, with all its labels, variables and rewards.
    ///
    /// # Errors
    ///
    /// If it is built on the fly or has clocks, external actions or concurrent moves, if a label or reward has no value, or at a limit.
    pub fn to_json(&self, limits: &Limits) -> Result<String, Error> {
        let (model, budget) = (&*self.sparse, limits.start());
        if model.unexpanded.is_some()
            || !model.external.is_empty()
            || model.joint.is_some()
            || model.kind.has_clocks()
        {
            return Err(Error::unsupported(
                "only a whole model without clocks, external actions or concurrent moves can be written",
            ));
        }
        let work = || {
            let (mut scope, mut labels, mut text) = (self.scope_mut(), Vec::new(), Vec::new());
            for name in scope.label_names().into_iter().chain(["deadlock".into()]) {
                let term = scope.proposition(&name)?;
                let states = scope.states_where(term, model, &mut Meter::new(budget.clone()))?;
                // The reader finds the deadlocks that still are some.
                let is_implicit = name == "deadlock" && states.len() == model.deadlocks.len();
                labels.extend((!is_implicit).then_some((name, states)));
            }
            let rewards = (0..model.reward_names().len())
                .map(|it| model.reward_structure(it, &scope, &budget));
            budget.reserve(32 * model.graph.transitions())?;
            // Writing to memory cannot fail.
            let _ = render::model::write(
                model,
                &labels,
                &rewards.collect::<Result<Vec<_>, _>>()?,
                &mut text,
            );
            Ok(String::from_utf8_lossy(&text).into_owned())
        };
        with_stack(STACK, || Ok(work()))?
    }
}
