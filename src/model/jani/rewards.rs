//! What states and steps earn.
//!
//! The reward of a step is its expression after all assignments. So an edge that sets nothing that the
//! expression reads leaves it at a default, and any other gives it a value of its own.

use std::collections::BTreeMap;

use super::edges::{Edge, Parts};
use super::reader::{CellId, Reader, Reward, Storage, Value};
use crate::base::error::Error;
use crate::base::number::Arithmetic;
use crate::model::json::Json;
use crate::model::network::{RewardItem, RewardStructure};
use crate::model::sparse::ActionId;
use crate::model::syntax::tree::{Comparison, Expr, ExprId, Type};
use crate::model::term::{Term, TermId};

/// The reward of a step, and whether it is the mean of different ones.
pub(super) type Earned = (TermId, bool);

/// A reward structure that is being built.
pub(super) struct Account<'t> {
    exp: Json<'t>,
    /// The cells on which the reward of a step depends.
    pub(super) reads: Vec<CellId>,
    /// What a step earns that sets none of those.
    default: Option<Earned>,
    /// What each step earns besides, in continuous time, for leaving its state.
    exit: Option<TermId>,
    always: TermId,
    pub(super) structure: RewardStructure,
}

impl<'t> Reader<'_, 't> {
    /// As in Storm, each global transient number is a reward structure, earned in states and by steps.
    /// One that only passes a value from one assignment to another is not.
    pub(super) fn name_rewards(&mut self, top: Json<'t>, parts: &Parts) -> Result<(), Error> {
        for variable in top.list("variables")? {
            let exp = variable.required("name")?;
            if let Some(&Value::Cell(id)) = self.globals.values.get(&*exp.name())
                && matches!(self.cells[id].storage, Storage::Transient { .. })
                && self.cells[id].kind != Type::Bool
                && !parts.values().any(|it| it.reads.contains_key(&id))
            {
                let (name, is_timed) = (Some(exp.name().into_owned()), self.kind.has_time());
                self.rewards.push(Reward {
                    name,
                    exp,
                    accumulation: [true, !is_timed, is_timed],
                });
            }
        }
        Ok(())
    }

    pub(super) fn accounts(&mut self, json: Json) -> Result<Vec<Account<'t>>, Error> {
        let always = self.add(Expr::Bool(true), json)?;
        let (always, mut accounts) = (self.scope.typed(always, Type::Bool)?, Vec::new());
        for Reward {
            name,
            exp,
            accumulation,
        } in std::mem::take(&mut self.rewards)
        {
            let structure = RewardStructure {
                name,
                items: Ok(Vec::new()),
            };
            let mut account = Account {
                exp,
                reads: Vec::new(),
                default: None,
                exit: None,
                always,
                structure,
            };
            if let Err(error) = self.open(&mut account, accumulation) {
                account.fail(error);
            }
            accounts.push(account);
        }
        Ok(accounts)
    }

    fn open(
        &mut self,
        account: &mut Account<'t>,
        [steps, exit, time]: [bool; 3],
    ) -> Result<(), Error> {
        let is_timed = self.kind.has_time();
        if steps {
            self.reads.clear();
            let value = self.after(account.exp, Some(BTreeMap::new()))?;
            account.reads = std::mem::take(&mut self.reads);
            account.reads.sort_unstable();
            account.reads.dedup();
            account.default = Some((self.amount(value)?, false));
        }
        let in_state = self.after(account.exp, None)?;
        if if is_timed { time } else { exit } {
            account.add(None, (self.amount(in_state)?, false), self);
        }
        account.exit = (is_timed && exit)
            .then(|| self.amount(in_state))
            .transpose()?;
        Ok(())
    }

    /// The expression of a reward after a step with this effect, or without one in the state.
    fn after(
        &mut self,
        exp: Json<'t>,
        effect: Option<BTreeMap<CellId, ExprId>>,
    ) -> Result<ExprId, Error> {
        (self.step, self.in_property) = (effect, true);
        let value = self.expression(exp);
        (self.step, self.in_property) = (None, false);
        value.map(|it| self.share(it))
    }

    fn amount(&mut self, expr: ExprId) -> Result<TermId, Error> {
        let term = self.scope.typed(expr, Type::Real)?;
        self.scope.terms.prepare(term);
        Ok(term)
    }

    /// What a step with `edge` earns, unless that is the default.
    pub(super) fn earned(&mut self, edge: &Edge<'t>, account: &mut Account<'t>) -> Option<Earned> {
        let mut set = edge.destinations.iter().flat_map(|it| it.effect.keys());
        if !set.any(|it| account.reads.binary_search(it).is_ok()) {
            return None;
        }
        self.mean(edge, account.exp)
            .map_err(|it| account.fail(it))
            .ok()
    }

    fn mean(&mut self, edge: &Edge<'t>, exp: Json<'t>) -> Result<Earned, Error> {
        let (json, mut values, mut terms) = (edge.json, Vec::new(), Vec::new());
        for destination in &edge.destinations {
            let value = self.after(exp, Some((*destination.effect).clone()))?;
            terms.push(self.amount(value)?);
            values.push(value);
        }
        self.reads.clear();
        if terms.iter().all(|&it| self.scope.is_same(it, terms[0])) {
            return Ok((terms[0], false));
        }
        for (value, destination) in values.iter_mut().zip(&edge.destinations) {
            let Some(probability) = destination.probability else {
                continue;
            };
            // What cannot happen need not have a value.
            let is_impossible = self.compare(probability, Comparison::Equal, 0, json)?;
            let product = self.add(
                Expr::Arithmetic(Arithmetic::Multiply, probability, *value),
                json,
            )?;
            *value = self.add(Expr::Conditional(is_impossible, probability, product), json)?;
        }
        let mean = Expr::Arithmetic(
            Arithmetic::Divide,
            self.sum(&values, json)?,
            self.total(edge)?,
        );
        let mean = self.add(mean, exp)?;
        Ok((self.amount(mean)?, true))
    }
}

impl Account<'_> {
    fn fail(&mut self, error: Error) {
        self.structure.items = Err(error);
        self.reads.clear();
    }

    fn add(&mut self, action: Option<ActionId>, (value, is_mean): Earned, reader: &Reader) {
        if let (Ok(items), false) = (
            &mut self.structure.items,
            matches!(reader.scope.terms.term(value), Term::Int(0)),
        ) {
            items.push(RewardItem {
                needs: Vec::new(),
                action,
                guard: self.always,
                value,
                is_mean,
            });
        }
    }

    /// Says what the steps with a new action earn, if that is not the default.
    pub(super) fn enter(&mut self, action: ActionId, own: Option<Earned>, reader: &Reader) {
        for earned in [own.or(self.default), self.exit.map(|it| (it, false))]
            .into_iter()
            .flatten()
        {
            self.add(Some(action), earned, reader);
        }
    }
}
