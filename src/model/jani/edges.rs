//! The edges of the automata, and what their destinations do to the variables.

use std::collections::BTreeMap;
use std::rc::Rc;

use hashbrown::HashMap;

use super::expression::Writes;
use super::reader::{CellId, Reader, Storage, object, unsupported, wrapped};
use super::system::{PartId, System};
use crate::base::error::Error;
use crate::base::number::{Arithmetic, Cause, Rational};
use crate::model::Kind;
use crate::model::json::Json;
use crate::model::network::{Assignment, Command, GroupId, Update};
use crate::model::syntax::tree::{Comparison, Expr, ExprId, Type};

/// The edges of one element of the system that have one action, or none.
#[derive(Default)]
pub(super) struct Part<'t> {
    pub(super) edges: Vec<Edge<'t>>,
    /// Per cell, the first level at which an assignment sets it, and the last at which one reads it.
    pub(super) writes: HashMap<CellId, i64>,
    pub(super) reads: HashMap<CellId, i64>,
}

pub(super) type Parts<'t> = BTreeMap<PartId, Part<'t>>;

/// An edge, or several that are taken together.
#[derive(Clone)]
pub(super) struct Edge<'t> {
    pub(super) json: Json<'t>,
    guard: ExprId,
    rate: Option<ExprId>,
    pub(super) destinations: Vec<Destination<'t>>,
}

#[derive(Clone, Default)]
pub(super) struct Destination<'t> {
    pub(super) probability: Option<ExprId>,
    /// Each with its level and its element, by ascending level.
    assignments: Vec<(i64, usize, Json<'t>)>,
    locations: Vec<(CellId, ExprId)>,
    /// The values of the cells that the assignments set.
    pub(super) effect: Rc<BTreeMap<CellId, ExprId>>,
}

impl<'t> Reader<'_, 't> {
    pub(super) fn parts(&mut self, system: &System<'t>) -> Result<Parts<'t>, Error> {
        let mut parts = Parts::new();
        for (home, &automaton) in system.automata.iter().enumerate() {
            for json in automaton.required("edges")?.array()? {
                if json.get("priority").is_some() {
                    return Err(unsupported(
                        json,
                        "priorities of edges (edge-priorities) are not supported",
                    ));
                }
                object(
                    json,
                    &["location", "action", "rate", "guard", "destinations"],
                )?;
                let action = json.get("action").map(|it| system.action(it)).transpose()?;
                let part = parts.entry((home, action)).or_default();
                let edge = self.edge(home, json, part)?;
                part.edges.push(edge);
            }
            for &(action, json) in &system.inputs[home] {
                let edges = &mut parts.entry((home, Some(action))).or_default().edges;
                let is_enabled =
                    self.junction(false, edges.iter().map(|it| it.guard).collect(), json)?;
                edges.push(Edge {
                    json,
                    guard: self.add(Expr::Not(is_enabled), json)?,
                    rate: None,
                    destinations: vec![Destination::default()],
                });
            }
        }
        self.home = None;
        Ok(parts)
    }

    fn optional(&mut self, json: Json<'t>, key: &str) -> Result<Option<ExprId>, Error> {
        let expr = wrapped(json, key)?
            .map(|it| self.expression(it))
            .transpose()?;
        Ok(expr.map(|it| self.share(it)))
    }

    fn edge(&mut self, home: usize, json: Json<'t>, part: &mut Part) -> Result<Edge<'t>, Error> {
        self.home = Some(home);
        let source = self.location(home, json.required("location")?)?;
        let mut conjuncts = Vec::new();
        if self.locals[home].location.is_some() {
            conjuncts.push(self.is_at(home, &[source], json)?);
        }
        conjuncts.extend(self.optional(json, "guard")?);
        let guard = self.junction(true, conjuncts, json)?;
        let rate = self.optional(json, "rate")?;
        if rate.is_some() && !self.kind.is_continuous() {
            return Err(unsupported(
                json,
                format!("a rate on an edge of a {} is not supported", self.kind),
            ));
        }
        let listed = json.required("destinations")?.array()?;
        if listed.is_empty() || listed.len() > 1 && self.kind == Kind::Lts {
            return Err(json.error("an edge needs a destination, and in an LTS has just one"));
        }
        let mut destinations = Vec::new();
        for json in listed {
            self.home = Some(home);
            object(json, &["location", "probability", "assignments"])?;
            let mut own = Destination {
                probability: self.optional(json, "probability")?,
                ..Destination::default()
            };
            let target = self.location(home, json.required("location")?)?;
            if let Some(id) = self.locals[home].location.filter(|_| target != source) {
                own.locations.push((id, self.integer(target as i64, json)?));
            }
            for json in json.list("assignments")? {
                let level = object(json, &["ref", "value", "index"])?.get("index");
                let level = level.map(|it| {
                    it.whole()
                        .parse()
                        .map_err(|_| it.error("expected an integer"))
                });
                own.assignments.push((level.unwrap_or(Ok(0))?, home, json));
            }
            self.execute(&mut own, part)?;
            destinations.push(own);
        }
        Ok(Edge {
            json,
            guard: self.share(guard),
            rate,
            destinations,
        })
    }

    /// Finds the effect of a destination, and notes in `part` which cells it reads and sets.
    fn execute(&mut self, destination: &mut Destination<'t>, part: &mut Part) -> Result<(), Error> {
        destination.assignments.sort_by_key(|it| it.0);
        self.step = Some(BTreeMap::new());
        for assignments in destination.assignments.chunk_by(|a, b| a.0 == b.0) {
            let (mut writes, (level, _, place)) = (Writes::new(), assignments[0]);
            for &(_, home, json) in assignments {
                self.home = Some(home);
                self.assignment(json, &mut writes)?;
            }
            for id in self.reads.drain(..) {
                let last = part.reads.entry(id).or_insert(level);
                *last = level.max(*last);
            }
            for (id, writes) in writes {
                let value = match writes[..] {
                    [only] if only.condition.is_none() => self.share(only.value),
                    _ => {
                        let old = self.cell(id, place)?;
                        self.written(id, &writes, old, place)?
                    }
                };
                self.step.get_or_insert_default().insert(id, value);
                let first = part.writes.entry(id).or_insert(level);
                *first = level.min(*first);
            }
            self.reads.clear();
        }
        destination.effect = Rc::new(self.step.take().unwrap_or_default());
        Ok(())
    }

    fn product(&mut self, both: [Option<ExprId>; 2], json: Json) -> Result<Option<ExprId>, Error> {
        let [Some(a), Some(b)] = both else {
            return Ok(both[0].or(both[1]));
        };
        let product = self.add(Expr::Arithmetic(Arithmetic::Multiply, a, b), json)?;
        Ok(Some(self.share(product)))
    }

    /// The edge that takes both at once.
    pub(super) fn joined(&mut self, a: &Edge<'t>, b: &Edge<'t>) -> Result<Edge<'t>, Error> {
        let (json, mut destinations) = (a.json, Vec::new());
        for first in &a.destinations {
            for second in &b.destinations {
                self.spend(8 + first.locations.len(), json)?;
                let mut both = Destination {
                    probability: self.product([first.probability, second.probability], json)?,
                    assignments: [&first.assignments[..], &second.assignments].concat(),
                    locations: [&first.locations[..], &second.locations].concat(),
                    effect: Rc::default(),
                };
                self.execute(&mut both, &mut Part::default())?;
                destinations.push(both);
            }
        }
        self.home = None;
        let guard = self.junction(true, vec![a.guard, b.guard], json)?;
        let (guard, rate) = (self.share(guard), self.product([a.rate, b.rate], json)?);
        Ok(Edge {
            json,
            guard,
            rate,
            destinations,
        })
    }

    /// The sum of the probabilities of the destinations.
    pub(super) fn total(&mut self, edge: &Edge) -> Result<ExprId, Error> {
        let one = self.integer(1, edge.json)?;
        self.sum(
            &Vec::from_iter(
                edge.destinations
                    .iter()
                    .map(|it| it.probability.unwrap_or(one)),
            ),
            edge.json,
        )
    }

    /// It is a balanced tree, so that it may have any number of `terms` but none.
    pub(super) fn sum(&mut self, terms: &[ExprId], json: Json) -> Result<ExprId, Error> {
        let (left, right) = match terms {
            [only] => return Ok(*only),
            _ => terms.split_at(terms.len() / 2),
        };
        let sum = Expr::Arithmetic(
            Arithmetic::Add,
            self.sum(left, json)?,
            self.sum(right, json)?,
        );
        self.add(sum, json)
    }

    pub(super) fn has_rates(&self, edge: &Edge) -> bool {
        self.kind == Kind::Ctmc || edge.rate.is_some()
    }

    pub(super) fn command(&mut self, edge: &Edge<'t>, group: GroupId) -> Result<Command, Error> {
        let mut updates = Vec::new();
        for destination in &edge.destinations {
            let (mut assignments, mut resets) = (Vec::new(), Vec::new());
            let effect = destination.effect.iter().map(|(&id, &value)| (id, value));
            for (id, value) in effect.chain(destination.locations.iter().copied()) {
                let (list, variable) = match self.cells[id].storage {
                    Storage::Variable(variable) => (&mut assignments, variable),
                    Storage::Clock(clock) => (&mut resets, clock),
                    Storage::Transient { .. } => continue,
                };
                let (span, value) = (
                    self.scope.texts.tree.span(value),
                    self.scope.typed(value, self.cells[id].kind)?,
                );
                list.push(Assignment {
                    variable,
                    value,
                    span,
                });
            }
            let weight = self.weight(edge, destination.probability, updates.is_empty())?;
            let weight = weight
                .map(|it| self.scope.typed(it, Type::Real))
                .transpose()?;
            updates.push(Update {
                weight,
                assignments,
                resets,
            });
        }
        let guard = self.scope.typed(edge.guard, Type::Bool)?;
        Ok(Command {
            group,
            guard,
            updates,
            has_rates: self.has_rates(edge),
            span: self.span(edge.json),
        })
    }

    /// In continuous time, the explorer sees only rates. So the weight that `is_first` has no value
    /// unless the probabilities sum to 1, within the tolerance of all other models.
    fn weight(
        &mut self,
        edge: &Edge,
        probability: Option<ExprId>,
        is_first: bool,
    ) -> Result<Option<ExprId>, Error> {
        let (json, is_sure) = (
            edge.json,
            probability.is_none() && edge.destinations.len() == 1,
        );
        let weight = self.product([edge.rate, probability], json)?;
        if !self.has_rates(edge) || is_sure {
            return Ok(weight);
        }
        let mut weight = weight.map_or_else(|| self.integer(1, json), Ok)?;
        if is_first {
            let (total, mut ends) = (self.total(edge)?, Vec::new());
            let total = self.share(total);
            for (op, end) in [(Comparison::AtLeast, 99_999), (Comparison::AtMost, 100_001)] {
                let end = Expr::Number(Type::Real, Rational::from(end) / Rational::from(100_000));
                let end = self.add(end, json)?;
                ends.push(self.add(Expr::Compare(op, total, end), json)?);
            }
            let is_whole = self.junction(true, ends, json)?;
            let fault = self.add(Expr::Undefined(Type::Real, Cause::Distribution), json)?;
            weight = self.add(Expr::Conditional(is_whole, weight, fault), json)?;
        }
        // The probabilities of an edge without a rate are often 0/0.
        if let Some(rate) = edge.rate {
            let is_idle = self.compare(rate, Comparison::Equal, 0, json)?;
            weight = self.add(Expr::Conditional(is_idle, rate, weight), json)?;
        }
        Ok(Some(weight))
    }
}
