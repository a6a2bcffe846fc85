//! Resolves `filter(op, property, states)`, with all operators of PRISM's manual.

use super::resolve::Resolver;
use super::{Logic, Optimum, Pick, Property, Quantity, States, Summary};
use crate::base::error::Error;
use crate::base::number::Real;
use crate::model::syntax::tree::{Expr, ExprId, Name};

#[derive(Clone, Copy)]
pub(super) enum Filter {
    Summary(Summary),
    Count,
    Forall,
    Exists,
    Extreme(Optimum),
    /// The value in one state.
    One(Pick),
    /// This and the next two have the value of their operand. They only change what is reported,
    /// and only as the outermost operator.
    Range,
    Print {
        with_zeros: bool,
    },
    Store,
}

impl Filter {
    /// None if it has the type of its operand.
    pub(super) fn is_numeric(self) -> Option<bool> {
        match self {
            Filter::Summary(_) | Filter::Count | Filter::Range => Some(true),
            Filter::Forall | Filter::Exists | Filter::Extreme(_) => Some(false),
            Filter::One(_) | Filter::Print { .. } | Filter::Store => None,
        }
    }
}

impl Resolver<'_> {
    pub(super) fn filter(&self, name: &Name) -> Result<Filter, Error> {
        Ok(match name.text.as_str() {
            "min" => Filter::Summary(Summary::Min),
            "max" => Filter::Summary(Summary::Max),
            "sum" => Filter::Summary(Summary::Sum),
            "avg" => Filter::Summary(Summary::Average),
            "count" => Filter::Count,
            "forall" => Filter::Forall,
            "exists" => Filter::Exists,
            "argmin" => Filter::Extreme(Optimum::Min),
            "argmax" => Filter::Extreme(Optimum::Max),
            "state" => Filter::One(Pick::Only),
            "first" => Filter::One(Pick::First),
            "range" => Filter::Range,
            "print" => Filter::Print { with_zeros: false },
            // The second is Storm's word.
            "printall" | "values" => Filter::Print { with_zeros: true },
            "store" => Filter::Store,
            other => {
                let message = format!(
                    "there is no filter `{other}`; there are min, max, sum, avg, count, forall, exists, \
                     argmin, argmax, state, first, range, print, printall and store"
                );
                return Err(self.scope.texts.error(name.span, message));
            }
        })
    }

    pub(super) fn outermost(&mut self, expr: ExprId) -> Result<Property, Error> {
        let (name, operand, states) = match self.scope.texts.tree.expr(expr).clone() {
            Expr::Filter(name, operand, states) => (name, operand, states),
            Expr::Multi(objectives) => return self.multi(&objectives, expr),
            _ => return self.property(expr),
        };
        Ok(match self.filter(&name)? {
            Filter::Range => Property::Range(
                self.quantity(operand)?,
                *self.states(states, Pick::All, expr)?,
            ),
            Filter::Print { with_zeros } => Property::Listing {
                property: Box::new(self.property(operand)?),
                states: *self.states(states, Pick::All, expr)?,
                with_zeros,
            },
            _ => self.property(expr)?,
        })
    }

    pub(super) fn boolean_filter(
        &mut self,
        name: &Name,
        operand: ExprId,
        states: Option<ExprId>,
        expr: ExprId,
    ) -> Result<Logic, Error> {
        let filter = self.filter(name)?;
        if filter.is_numeric() == Some(true) {
            return Err(self
                .scope
                .error(expr, "expected a Boolean, but this filter gives a number"));
        }
        let pick = if let Filter::One(pick) = filter {
            pick
        } else {
            Pick::All
        };
        let states = self.states(states, pick, expr)?;
        if let Filter::Extreme(optimum) = filter {
            return Ok(Logic::Extreme(
                optimum,
                Box::new(self.quantity(operand)?),
                states,
            ));
        }
        let operand = self.state_formula(operand)?;
        Ok(match filter {
            Filter::Forall => Logic::Somewhere(Box::new(operand.negated()), states).negated(),
            Filter::Exists | Filter::One(_) => Logic::Somewhere(Box::new(operand), states),
            _ => Logic::Junction(true, vec![has_states(states), operand]),
        })
    }

    pub(super) fn numeric_filter(
        &mut self,
        name: &Name,
        operand: ExprId,
        states: Option<ExprId>,
        expr: ExprId,
    ) -> Result<Quantity, Error> {
        let (summary, pick) = match self.filter(name)? {
            filter if filter.is_numeric() == Some(false) => {
                return Err(self
                    .scope
                    .error(expr, "expected a number, but this filter gives a Boolean"));
            }
            Filter::Count => {
                let operand = self.state_formula(operand)?;
                return Ok(Quantity::Count(
                    operand,
                    self.states(states, Pick::All, expr)?,
                ));
            }
            Filter::Summary(summary) => (Some(summary), Pick::All),
            Filter::One(pick) => (Some(Summary::Sum), pick),
            _ => (None, Pick::All),
        };
        let (operand, states) = (self.quantity(operand)?, self.states(states, pick, expr)?);
        Ok(match summary {
            Some(summary) => Quantity::Filter(summary, Box::new(operand), states),
            None => {
                let both = [operand, Quantity::Constant(Real::ZERO)];
                Quantity::Conditional(has_states(states), Box::new(both))
            }
        })
    }

    fn states(
        &mut self,
        condition: Option<ExprId>,
        pick: Pick,
        filter: ExprId,
    ) -> Result<Box<States>, Error> {
        Ok(Box::new(States {
            condition: condition.map_or(Ok(Logic::Constant(true)), |it| self.state_formula(it))?,
            pick,
            span: self.scope.texts.tree.span(condition.unwrap_or(filter)),
        }))
    }
}

/// A formula that is true, but is an error to check if the filter has no state.
fn has_states(states: Box<States>) -> Logic {
    Logic::Somewhere(Box::new(Logic::Constant(true)), states)
}
