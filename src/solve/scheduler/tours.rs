//! A scheduler with finite memory that attains the value of a product.
//!
//! Outside accepting components it walks, within each collapsed end component, to the state whose
//! choice is best, and takes it. Inside one it heads for each of the component's `Inf` sets in turn.
//! The memory is the automaton's state, and the set that is being sought. This is the
//! construction of Baier and Katoen, section 10.6.3, with a tour of the `Inf` sets in
//! the place of a tour of all choices.

use super::{Course, Decision, Memory, Runs, Scheduler};
use crate::acceptance::Acceptance;
use crate::base::bitset::Marks;
use crate::base::budget::{Limited, Meter};
use crate::base::number::Rational;
use crate::graph::ChoiceGraph;
use crate::graph::attractor::ChoicePredecessors;
use crate::graph::partition::Partition;
use crate::solve::process::{NONE, Process};
use crate::solve::product::{NodeId, Product};

impl Scheduler {
    /// `choices` are those outside the `accepting` components.
    pub(crate) fn optimal(
        product: &Product,
        accepting: &Partition<NodeId>,
        choices: Vec<u32>,
        meter: &mut Meter,
    ) -> Limited<Scheduler> {
        let predecessors = ChoicePredecessors::new(product, meter)?;
        let mut walker = Walker {
            product,
            predecessors: &predecessors,
            inside: vec![false; product.states()],
        };
        let home = accepting.positions(product.states());

        let mut demanded = Marks::new();
        product.acceptance.rewrite(&mut |term| {
            demanded.extend(if let Acceptance::Inf(set) = *term {
                Some(set)
            } else {
                None
            });
            term.clone()
        });
        // Per component the sets to visit, and per place in such a list the way to that set.
        let (mut tours, mut ways) = (Vec::new(), Vec::<Vec<u32>>::new());
        for (index, component) in (0..).zip(accepting.iter()) {
            let tour: Vec<u32> = product
                .marks_on(component)
                .intersection(&demanded)
                .iter()
                .collect();
            ways.resize_with(ways.len().max(tour.len()).max(1), || {
                vec![NONE; product.states()]
            });
            for (place, way) in ways.iter_mut().enumerate().take(tour.len().max(1)) {
                let is_sought = |node| {
                    tour.get(place)
                        .is_none_or(|&set| product.step(node).marks.contains(set))
                };
                for &node in component.iter().filter(|&&node| is_sought(node)) {
                    let mut staying = product
                        .choices(node)
                        .filter(|it| it.targets.iter().all(|&to| home[to] == index));
                    way[node] = staying.next().map_or(0, |choice| choice.number);
                }
                walker.steer(component, way, meter)?;
            }
            tours.push(tour);
        }

        let memory = |node, seeking| Memory::Following {
            automaton: product.step(node).from,
            seeking,
        };
        let decide = |node: NodeId, seeking: Option<u32>| {
            let Some(tour) = tours.get(home[node] as usize) else {
                return (Decision::Sure(choices[node]), None);
            };
            let sought = tour.iter().position(|&set| Some(set) == seeking);
            let mut place = sought.unwrap_or(0);
            if (tour.get(place)).is_some_and(|&set| product.step(node).marks.contains(set)) {
                place = (place + 1) % tour.len();
            }
            (Decision::Sure(ways[place][node]), tour.get(place).copied())
        };
        let course = Course::of_product(product, Runs::Obedient);
        course.unfold(&[(None, Rational::ONE)], memory, decide, meter)
    }
}

struct Walker<'a> {
    product: &'a Product<'a>,
    predecessors: &'a ChoicePredecessors<NodeId>,
    inside: Vec<bool>,
}

impl Walker<'_> {
    /// Gives each state of `region` that has no choice yet one that stays in the region, and may get
    /// closer to those that have.
    fn steer(&mut self, region: &[NodeId], choices: &mut [u32], meter: &mut Meter) -> Limited<()> {
        let Walker {
            product,
            predecessors,
            inside,
        } = self;
        region.iter().for_each(|&node| inside[node] = true);
        let goals = region.iter().copied().filter(|&node| choices[node] != NONE);
        predecessors.search(goals.collect(), meter, |source, choice, queue| {
            let number = choice - product.first_choice(source);
            if inside[source]
                && choices[source] == NONE
                && product
                    .choice(source, number)
                    .targets
                    .iter()
                    .all(|&target| inside[target])
            {
                choices[source] = number;
                queue.push(source);
            }
        })?;
        region.iter().for_each(|&node| inside[node] = false);
        Ok(())
    }
}
