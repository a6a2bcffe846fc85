//! The value of a race for time-abstract strategies, which see the states so far but not the clock
//! (Brázdil, Forejt, Krčál, Křetínský and Kučera, Information and Computation 2013, section 5.1).
//!
//! It is enough to count how often each rate was waited for. A target that is reached with some counts
//! is worth the probability that those waits end before the deadline. The values follow backwards from the
//! counts for which that is negligible. Unlike in the paper, it is found by uniformisation.

use hashbrown::HashMap;

use super::Failure;
use super::build::{Form, Race};
use super::clocks::Clocks;
use super::flow::{Flow, WON};
use super::greedy::{self, Decisions, Rates, close};
use super::poisson::Poisson;
use super::timed::{Found, excess};
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::base::number::{Rational, exactly, nearest};
use crate::base::parallel;
use crate::graph::predecessors::Predecessors;
use crate::model::property::Optimum;
use crate::model::sparse::StateId;
use crate::solve::numeric::{Bounds, Value, greater, lesser};
use crate::solve::process::{NONE, Process};
use crate::solve::scheduler::{Memory, Rule, Scheduler};

/// How often each rate was waited for.
struct Counts {
    counts: Vec<u64>,
    /// The probability that those waits end in time.
    timely: Bounds,
    /// Per rate, the position in the next layer of the counts with one more wait. It is empty if `timely`
    /// is negligible.
    next: Vec<u32>,
}

/// The probability of getting to a state in `won`, or if `is_negated` of not doing so.
pub(crate) fn time_abstract(
    race: Race,
    time: &Rational,
    is_negated: bool,
    meter: &mut Meter,
) -> Result<Found, Failure> {
    // The rates of the states that can no longer win need not be counted.
    let model = race.request.model;
    let can_win = Predecessors::new(&model.graph).reaching(race.won.ids(), |it| race.is_open(it));
    let lost = &BitSet::from_iter(StateId::below(model.states()).filter(|&it| !can_win[it]));
    let mut race = Race { lost, ..race };
    if is_negated {
        race.request.optimum = race.request.optimum.opposite();
    }
    let (request, form) = (
        race.request,
        Form {
            is_uniform: false,
            is_near: true,
            clocks: Clocks::Phases,
            has_time: !time.is_zero(),
        },
    );
    let flow = race.flow(form, meter)?.0;
    let rates = Rates::of(&flow, request.model);
    let mean = nearest(&(time * exactly(rates.greatest)));
    if mean > 1e7 || !request.model.weights.are_within(1e-100, 1e100) {
        return Err(Failure::TooLarge(
            "time-abstract strategies need rates from 1e-100 to 1e100, and at most 1e7 expected jumps",
        ));
    }
    let possible = flow.possible(vec![WON], Optimum::Max, !time.is_zero(), meter)?;
    let ends = (0..flow.timed as u32).filter(|&it| it != WON).collect();
    let unsure = flow.possible(ends, Optimum::Min, false, meter)?;
    let finished = |values: &[Bounds]| {
        let own = flow
            .roots
            .iter()
            .map(|&it| match (possible[it as usize], unsure[it as usize]) {
                (true, true) => Bounds {
                    lower: lesser(values[it as usize].lower, 1_f64.next_down()),
                    upper: lesser(values[it as usize].upper, 1.0),
                },
                (is_won, _) => Bounds::certain(is_won),
            });
        Vec::from_iter(own.map(|it| if is_negated { it.complement() } else { it }))
    };
    let found = |values, scheduler| Found {
        values,
        scheduler,
        is_rough: false,
        shortfall: None,
    };
    let mut greedy = None;
    if request.wants_scheduler && rates.all.len() == 1 && !time.is_zero() {
        greedy = greedy::find(&flow, request.model, meter)?;
        if let Some((values, decisions)) = greedy
            .as_ref()
            .map(|it| it.optimal(&flow, request.model, mean, meter))
            .transpose()?
            .flatten()
        {
            return Ok(found(
                finished(&values),
                Some(scheduler(race, &flow, &rates, decisions, meter)?),
            ));
        }
    }
    let mut negligible = lesser(request.tolerance.absolute, request.tolerance.relative) / 16.0;
    for attempt in 0.. {
        let layers = layers(&rates, race, mean, negligible, meter)?;
        let (values, mut decisions) = induction(&flow, race, &rates, &layers, meter)?;
        let values = finished(&values);
        let excess = values
            .iter()
            .map(|&it| excess(it, request.tolerance, true))
            .fold(0.0, greater);
        if excess <= 1.0 || attempt == 2 {
            decisions.afterwards = greedy.map_or(Vec::new(), |it| it.choices);
            let scheduler = request
                .wants_scheduler
                .then(|| scheduler(race, &flow, &rates, decisions, meter));
            return Ok(found(values, scheduler.transpose()?));
        }
        negligible *= lesser(0.01 / excess, 1e-4);
    }
    unreachable!("the third attempt is the last")
}

/// All counts that matter, by their sum. `mean` is the greatest rate times the deadline.
fn layers(
    rates: &Rates,
    race: Race,
    mean: f64,
    negligible: f64,
    meter: &mut Meter,
) -> Limited<Vec<Vec<Counts>>> {
    let (poisson, greatest, weights) = (
        Poisson::new(mean),
        exactly(rates.greatest),
        &race.request.model.weights,
    );
    let length = (0..)
        .find(|&it| poisson.beyond(it) < negligible * 1e-3)
        .unwrap_or(0) as usize
        + 1;
    // Per rate, the probability that a uniformised jump ends its wait, and that it does not.
    let odds = Vec::from_iter(rates.all.iter().map(|&it| {
        let share = &*weights.exact(it) / &greatest;
        (nearest(&share), nearest(&(Rational::ONE - share)))
    }));
    let (start, lost) = (
        vec![0; odds.len()],
        poisson.beyond(length as u64 - 1) * 1.01 + poisson.cut,
    );
    let mut layers = vec![vec![Counts {
        counts: start,
        timely: Bounds::certain(true),
        next: Vec::new(),
    }]];
    // Per counts of the last layer, the distribution of the uniformised jumps that its waits take.
    let mut jumps = vec![Vec::from_iter(
        (0..=length).map(|it| f64::from(u8::from(it == 0))),
    )];
    while !jumps.is_empty() {
        let (mut known, mut layer, mut later) = (HashMap::new(), Vec::new(), Vec::new());
        let (depth, last) = (layers.len(), layers.last_mut().expect("the first is there"));
        for (own, masses) in last
            .iter_mut()
            .zip(&jumps)
            .filter(|it| it.0.timely.upper > negligible)
        {
            meter.spend(odds.len() * (64 + length))?;
            for (rate, &(ends, stays)) in odds.iter().enumerate() {
                let mut counts = own.counts.clone();
                counts[rate] += 1;
                own.next
                    .push(*known.entry(counts.clone()).or_insert_with(|| {
                        let mut longer = vec![0.0; length + 1];
                        (1..=length).for_each(|it| {
                            longer[it] = stays * longer[it - 1] + ends * masses[it - 1]
                        });
                        let sum = (0..)
                            .zip(&longer[1..])
                            .map(|(fewer, mass)| mass * poisson.beyond(fewer))
                            .sum::<f64>();
                        let timely = Bounds {
                            lower: greater(sum - poisson.cut, 0.0),
                            upper: sum + lost,
                        };
                        layer.push(Counts {
                            counts,
                            timely: timely.widened(5 * (length + depth) + poisson.roundings),
                            next: Vec::new(),
                        });
                        later.push(longer);
                        layer.len() as u32 - 1
                    }));
            }
        }
        jumps = later;
        layers.push(layer);
    }
    Ok(layers)
}

/// The values of all nodes before the first wait, and on request the decisions.
fn induction(
    flow: &Flow,
    race: Race,
    rates: &Rates,
    layers: &[Vec<Counts>],
    meter: &mut Meter,
) -> Limited<(Vec<Bounds>, Decisions)> {
    let (weights, mut later, mut decisions) = (
        &race.request.model.weights,
        Vec::<Vec<Bounds>>::new(),
        Decisions::default(),
    );
    for layer in layers.iter().rev() {
        meter
            .budget()
            .reserve(layer.len() * flow.nodes.len() * size_of::<Bounds>())?;
        meter.spend(layer.len() * flow.graph.transitions())?;
        let solve = |own: &Counts| {
            let mut values = vec![
                Bounds {
                    lower: 0.0,
                    ..own.timely
                };
                flow.nodes.len()
            ];
            (values[0], values[WON as usize]) = (Bounds::certain(false), own.timely);
            for node in (WON + 1..flow.timed as u32).filter(|_| !own.next.is_empty()) {
                let (jump, next) = (
                    Process::choice(&flow.graph, node, 0),
                    own.next[rates.of_node[node as usize] as usize],
                );
                values[node as usize] =
                    Bounds::mix(weights, jump.weights, jump.targets, &later[next as usize]);
            }
            let choices = close(flow, weights, &mut values, |_| None);
            (
                values,
                (race.request.wants_scheduler && !own.next.is_empty()).then_some(choices),
            )
        };
        let threads = if layer.len() * flow.graph.transitions() < 1 << 16 {
            1
        } else {
            meter.threads()
        };
        let (values, choices): (Vec<_>, Vec<_>) = parallel::map(threads, layer.iter(), solve)
            .into_iter()
            .unzip();
        (decisions.by_counts).extend(
            layer
                .iter()
                .zip(choices)
                .filter_map(|(own, it)| Some((own.counts.clone(), it?))),
        );
        later = values;
    }
    Ok((later.swap_remove(0), decisions))
}

/// A rule for each state and counts that any choices lead to.
fn scheduler(
    race: Race,
    flow: &Flow,
    rates: &Rates,
    decisions: Decisions,
    meter: &mut Meter,
) -> Limited<Scheduler> {
    let (model, mut nodes) = (race.request.model, vec![NONE; race.request.model.states()]);
    (0..)
        .zip(&flow.nodes)
        .skip(2)
        .for_each(|(at, node)| nodes[node.state] = at);
    let (mut memories, mut pairs) = (
        Interner::<Memory>::default(),
        Interner::<(StateId, u32)>::default(),
    );
    let memory = |counts: Vec<u64>| {
        if decisions.by_counts.contains_key(&counts) {
            Memory::Tracking(counts)
        } else {
            Memory::Final
        }
    };
    let first = memories.intern(memory(vec![0; rates.all.len()]));
    race.request
        .roots
        .iter()
        .for_each(|&it| _ = pairs.intern((it, first)));
    let mut rules = Vec::new();
    while rules.len() < pairs.len() {
        let (state, own) = pairs[rules.len() as u32];
        let (node, at) = (
            nodes[state] as usize,
            (nodes[state] as usize).wrapping_sub(flow.timed),
        );
        let (choices, next) = match memories[own].clone() {
            Memory::Settled => (None, Memory::Settled),
            _ if !race.is_open(state) => (None, Memory::Settled),
            Memory::Tracking(mut counts) if node < flow.timed => {
                counts[rates.of_node[node] as usize] += 1;
                (None, memory(counts))
            }
            Memory::Tracking(counts) => {
                (decisions.by_counts.get(&counts), Memory::Tracking(counts))
            }
            other => (Some(&decisions.afterwards), other),
        };
        let (choice, next_memory) = (
            *choices.and_then(|it| it.get(at)).unwrap_or(&0),
            memories.intern(next),
        );
        meter.spend(64 * model.graph.successors(state).len())?;
        model
            .graph
            .successors(state)
            .iter()
            .for_each(|&it| _ = pairs.intern((it, next_memory)));
        rules.push(Rule {
            state,
            memory: own,
            choice,
            next_memory,
        });
    }
    Ok(Scheduler {
        memories: memories.into_values(),
        starts: vec![(first, Rational::ONE)],
        rules,
        counted: Some((
            rates
                .all
                .iter()
                .map(|&it| model.weights.nearest(it))
                .collect(),
            decisions.greedy_from,
        )),
        ..Scheduler::default()
    })
}
