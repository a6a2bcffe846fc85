//! Random paths of a model.

use fastrand::Rng;

use super::limits::Limits;
use super::model::Model;
use super::path::Path;
use super::scheduler::Scheduler;
use crate::base::budget::Meter;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::{nearest, parse_number};

impl Model {
    /// A random path of at most `steps` steps, which depends only on the `seed`. Without a scheduler, all choices of a state are
    /// equally likely. The path has a [cycle](Path::cycle) if it ends early, in a state that cannot be left. In continuous
    /// time it has [delays](Path::delay), which are rounded to six digits.
    ///
    /// ```
    /// use ltl2dgra::{Limits, Model};
    ///
    /// let model = Model::parse("dtmc module m x : [0..2]; [] x<2 -> (x'=x+1); endmodule", "", &Limits::new())?;
    /// let path = model.simulate(10, 7, None, &Limits::new())?;
    /// assert_eq!((path.prefix(), path.cycle()), (&[0, 1][..], &[2][..]));
    /// # Ok::<(), ltl2dgra::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the model is not built whole or has clocks, those of [`Model::apply`], or at a limit.
    pub fn simulate(
        &self,
        steps: usize,
        seed: u64,
        scheduler: Option<&Scheduler>,
        limits: &Limits,
    ) -> Result<Path, Error> {
        self.check_listed("be simulated")?;
        let adopted = scheduler
            .map(|it| self.adopt(it, limits))
            .transpose()?
            .flatten();
        let (scheduler, model, graph) = (
            adopted.as_ref().or(scheduler),
            &*self.sparse,
            &self.sparse.graph,
        );
        let (random, mut meter) = (&mut Rng::with_seed(seed), Meter::new(limits.start()));
        let mut state = draw(random, model.initial.iter().map(|&it| (it, 1.0)));
        let mut memory = scheduler.map_or(0, |it| {
            draw(
                random,
                it.scheduler.starts.iter().map(|it| (it.0, nearest(&it.1))),
            )
        });
        let (mut states, mut taken) = (vec![state.index()], Vec::new());
        while graph.targets[graph.transitions_from(state)]
            .iter()
            .any(|&it| it != state)
        {
            if taken.len() == steps {
                return Ok(Path::simulated(states, taken, false));
            }
            meter.spend(16 + graph.transitions_from(state).len())?;
            meter.budget().reserve(if taken.len().is_power_of_two() {
                128 * taken.len()
            } else {
                0
            })?;
            let number;
            (number, memory) = match scheduler {
                Some(it) => draw(
                    random,
                    it.lottery(state, memory)?
                        .iter()
                        .map(|it| ((it.choice, it.next_memory), nearest(&it.probability))),
                ),
                None => (random.u32(..graph.choices_of(state).len() as u32), 0),
            };
            let delay = model
                .exit_rates
                .get(state.index())
                .map(|&rate| match model.delay(state) {
                    Some(_) => -(1.0 - random.f64()).ln() / model.weights.nearest(rate),
                    None => 0.0,
                });
            taken.push((
                number as usize,
                delay.and_then(|it| parse_number(&format!("{:.5e}", it.abs()))),
            ));
            let transitions = graph.transitions_of(graph.choice(state, number));
            state = draw(
                random,
                transitions.map(|it| (graph.targets[it], model.weights.nearest(graph.weights[it]))),
            );
            states.push(state.index());
        }
        Ok(Path::simulated(states, taken, true))
    }
}

/// One of some items, in proportion to their weights. One of those must be positive.
fn draw<T>(random: &mut Rng, items: impl Iterator<Item = (T, f64)> + Clone) -> T {
    let (mut rest, mut drawn) = (
        random.f64() * items.clone().map(|it| it.1).sum::<f64>(),
        None,
    );
    for (item, weight) in items {
        if drawn.is_none() || rest >= 0.0 && weight > 0.0 {
            drawn = Some(item);
        }
        rest -= weight;
    }
    drawn.expect("there is an item")
}
