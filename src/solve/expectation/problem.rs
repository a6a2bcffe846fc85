//! What is asked for, and the table that the answer is written to.

use crate::base::id::Id;
use crate::model::property::Optimum;
use crate::model::rewards::{Earnings, NOTHING};
use crate::model::weights::{WeightId, Weights};
use crate::solve::numeric::Value;
use crate::solve::process::{Choice, NONE, Process};

/// In the place of the number of a choice: the scheduler takes the vertex's stop.
pub(crate) const STOP: u32 = NONE - 1;

/// What the graph tells of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Class {
    Zero,
    Between,
    /// The greatest value of its scale.
    Top,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scale {
    /// Values go up to 1, and nothing is earned on the way.
    Probability,
    /// Values go up to infinity.
    Reward,
}

pub(crate) struct Problem<'a, P, V> {
    pub(crate) process: &'a P,
    pub(crate) weights: &'a Weights,
    pub(crate) earnings: Option<&'a Earnings>,
    pub(crate) optimum: Optimum,
    pub(crate) scale: Scale,
    /// What a run that never ends gets beside its earnings. It is not [`Class::Between`].
    pub(crate) staying: Class,
    pub(crate) stops: Option<&'a Stops<V>>,
}

/// Some vertices offer one more choice, which ends the run with a known value.
pub(crate) struct Stops<V> {
    /// Per vertex, the position of its stop in `table`, or [`NONE`].
    pub(crate) positions: Vec<u32>,
    pub(crate) table: Table<V>,
}

/// A value for each vertex.
#[derive(Clone)]
pub(crate) struct Table<V> {
    pub(crate) classes: Vec<Class>,
    /// It matters only where the class is [`Class::Between`], and is empty until one is needed.
    pub(crate) values: Vec<V>,
    /// The number of an optimal choice, [`STOP`], or [`NONE`] where runs end or none gets. It is empty
    /// if no scheduler is wanted.
    pub(crate) choices: Vec<u32>,
}

impl<V: Value> Table<V> {
    pub(crate) fn new(classes: Vec<Class>, wants_choices: bool) -> Table<V> {
        Table {
            choices: vec![NONE; if wants_choices { classes.len() } else { 0 }],
            values: Vec::new(),
            classes,
        }
    }

    /// An infinite value is given as 1, so its class must be looked at first.
    pub(crate) fn value(&self, vertex: impl Id) -> V {
        match self.classes[vertex.index()] {
            Class::Between => self.values[vertex.index()].clone(),
            class => V::certain(class == Class::Top),
        }
    }

    pub(crate) fn worth(&self, vertex: impl Id) -> (Class, V) {
        (self.classes[vertex.index()], self.value(vertex))
    }

    /// Makes `best` the optimum of itself and `other`. Tells whether `other` attains it.
    #[inline]
    pub(crate) fn keep_best(
        best: &mut Option<(Class, V)>,
        other: (Class, V),
        optimum: Optimum,
    ) -> bool {
        match best {
            Some((class, value)) if *class == other.0 => value.improve(other.1, optimum),
            Some((class, _)) if (*class > other.0) == (optimum == Optimum::Max) => false,
            _ => {
                *best = Some(other);
                true
            }
        }
    }

    /// The values that lie from those of `low` to those of `high`, with the classes of `low`.
    pub(crate) fn spanning(mut low: Table<V>, high: &Table<V>) -> Table<V> {
        low.fill();
        for (vertex, value) in (0_u32..).zip(&mut low.values) {
            if let Some(span) = V::spanning(value, &high.value(vertex)) {
                *value = span;
            }
        }
        low
    }

    /// Adds a vertex.
    pub(crate) fn push(&mut self, class: Class, value: V) {
        self.classes.push(class);
        self.values.push(value);
    }

    /// Makes `values` agree with the classes that tell a value.
    pub(crate) fn fill(&mut self) {
        self.values.resize(self.classes.len(), V::certain(false));
        for (value, &class) in self.values.iter_mut().zip(&self.classes) {
            if class != Class::Between {
                *value = V::certain(class == Class::Top);
            }
        }
    }

    pub(super) fn choose(&mut self, vertex: impl Id, number: u32) {
        if let Some(choice) = self.choices.get_mut(vertex.index()) {
            *choice = number;
        }
    }
}

impl Scale {
    /// The class of a mean of values, the least and the greatest of whose classes are given.
    #[inline]
    pub(crate) fn mean(self, [least, most]: [Class; 2], earns: bool) -> Class {
        match self {
            Scale::Probability if least != most => Class::Between,
            Scale::Reward if earns => most.max(Class::Between),
            _ => most,
        }
    }
}

impl Class {
    /// The least and the greatest of some classes. For none, the first is above the second.
    #[inline]
    pub(crate) fn range(all: impl Iterator<Item = Class>) -> [Class; 2] {
        all.fold([Class::Top, Class::Zero], |[least, most], class| {
            [least.min(class), most.max(class)]
        })
    }

    /// The one that a scheduler likes best.
    pub(crate) fn best(optimum: Optimum) -> Class {
        match optimum {
            Optimum::Max => Class::Top,
            Optimum::Min => Class::Zero,
        }
    }
}

impl<'a, P: Process, V: Value> Problem<'a, P, V> {
    /// The greatest probability of ending at the top, or the least of not ending at zero.
    pub(crate) fn probability(process: &'a P, weights: &'a Weights, optimum: Optimum) -> Self {
        Problem {
            process,
            weights,
            earnings: None,
            optimum,
            scale: Scale::Probability,
            staying: Class::best(optimum.opposite()),
            stops: None,
        }
    }

    /// The earnings and the scale of `other`, without its stops.
    pub(crate) fn like<Q, W>(other: &Problem<'a, Q, W>, process: &'a P, optimum: Optimum) -> Self {
        Problem {
            earnings: other.earnings,
            scale: other.scale,
            staying: other.staying,
            ..Problem::probability(process, other.weights, optimum)
        }
    }

    /// Whether the floats of its numbers are all as close as usual.
    pub(crate) fn suits_floats(&self) -> bool {
        self.weights.are_normal() && self.earnings.is_none_or(|it| it.amounts.are_normal())
    }

    /// The class and the value of `choice`, from those in `table`, which must be filled.
    #[inline]
    pub(crate) fn worth(&self, choice: &Choice<P::Vertex>, table: &Table<V>) -> (Class, V) {
        let classes = choice.targets.iter().map(|it| table.classes[it.index()]);
        let class = self.scale.mean(Class::range(classes), self.earns(choice));
        if class != Class::Between {
            return (class, V::certain(class == Class::Top));
        }
        let mut value = V::mix(self.weights, choice.weights, choice.targets, &table.values);
        (self.earnings).inspect(|it| value.earn(&it.amounts, self.amount(choice)));
        (class, value)
    }

    #[inline]
    pub(super) fn amount(&self, choice: &Choice<P::Vertex>) -> WeightId {
        self.earnings.map_or(NOTHING, |it| it.per_choice[choice.id])
    }

    #[inline]
    pub(super) fn earns(&self, choice: &Choice<P::Vertex>) -> bool {
        self.amount(choice) != NOTHING
    }

    /// The table of the stop of `vertex`, and its position there.
    #[inline]
    pub(super) fn stop(&self, vertex: P::Vertex) -> Option<(&'a Table<V>, u32)> {
        let stops = self.stops?;
        Some((&stops.table, stops.positions[vertex.index()])).filter(|it| it.1 != NONE)
    }

    #[inline]
    pub(super) fn stop_class(&self, vertex: P::Vertex) -> Option<Class> {
        (self.stop(vertex)).map(|(table, at)| table.classes[at as usize])
    }

    /// The class of a run that never ends, and `earns` something again and again or not.
    pub(super) fn for_ever(&self, earns: bool) -> Class {
        if earns { Class::Top } else { self.staying }
    }
}
