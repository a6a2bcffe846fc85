//! Models that are made from another: the chain that a scheduler induces, and the product with an automaton.

use std::sync::Arc;
use std::time::Instant;

use super::language::Language;
use super::limits::Limits;
use super::model::Model;
use super::scheduler::Scheduler;
use crate::base::budget::Meter;
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::stack::with_stack;
use crate::check::explicit::product;
use crate::check::objective::Objective;
use crate::model::derived::Derived;
use crate::model::{Kind, STACK};
use crate::solve;

/// The memory before a scheduler has drawn its first one.
const UNDRAWN: i64 = -1;

impl Model {
    /// Reads a scheduler for this model from the JSON that [`Scheduler::write_json`] of any release has written. States
    /// are found by their variables, so the probabilities of the model may have changed since.
    ///
    /// # Errors
    ///
    /// If the text is no scheduler, one that sees the clock, or one for other states or choices, or at a limit.
    pub fn read_scheduler(&self, source: &Source, limits: &Limits) -> Result<Scheduler, Error> {
        self.check_listed("follow a stored scheduler")?;
        let read = solve::scheduler::Scheduler::read(
            source,
            &self.sparse,
            &mut Meter::new(limits.start()),
        )?;
        Ok(Scheduler::new(read, &self.sparse))
    }

    /// The Markov chain that `scheduler` induces, or for a Markov automaton one without choices. It has the labels, rewards,
    /// constants and properties of this model. If the scheduler has memory, that is the further variable `memory`.
    ///
    /// ```
    /// use ltl2dgra::{CheckOptions, Limits, Model};
    ///
    /// let model = Model::load("examples/robot.nm", "N=5", &Limits::new())?;
    /// let best = model.check(r#"Pmax=? [ F "mast" ]"#, &CheckOptions::new().scheduler(true))?;
    /// let chain = model.apply(best.scheduler().expect("it was asked for"), &Limits::new())?;
    /// let fall = chain.check(r#"P=? [ !"mast" U "lost" ]"#, &CheckOptions::new().exact(true))?;
    /// assert_eq!(fall.number().and_then(|it| it.exact()).as_deref(), Some("1/10"));
    /// # Ok::<(), ltl2dgra::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the scheduler is for another model, sees the clock, or lacks a rule that is needed, or at a limit.
    pub fn apply(&self, scheduler: &Scheduler, limits: &Limits) -> Result<Model, Error> {
        let (start, budget, model) = (Instant::now(), limits.start(), &*self.sparse);
        let adopted = self.adopt(scheduler, limits)?;
        let scheduler = adopted.as_ref().unwrap_or(scheduler);
        let starts = &scheduler.scheduler.starts;
        let first = match starts[..] {
            [(only, _)] => only.into(),
            _ => UNDRAWN,
        };
        // The first memory is drawn together with the first choice, so that no step is added.
        let choices_of = |state, memory: i64| {
            let certain = [(memory as u32, 1.into())];
            let mut lottery = Vec::new();
            for (memory, share) in if memory == UNDRAWN {
                &starts[..]
            } else {
                &certain
            }
            .iter()
            .filter(|it| !it.1.is_zero())
            {
                let moves = scheduler.lottery(state, *memory)?.into_iter();
                lottery.extend(moves.map(|it| {
                    (
                        model.graph.choice(state, it.choice),
                        it.probability * share,
                        it.next_memory.into(),
                    )
                }));
            }
            Ok::<_, Error>(vec![lottery])
        };
        let kind = if model.kind.is_continuous() {
            model.kind
        } else {
            Kind::Dtmc
        };
        let derived = Derived::explore(model, first, &budget, choices_of)?;
        let (chain, scope) = with_stack(STACK, || {
            Ok(derived.finish(kind, "memory", &self.scope_mut(), &budget))
        })??;
        Ok(Model::new(
            chain,
            None,
            scope,
            self.statements.clone(),
            self.seconds + start.elapsed().as_secs_f64(),
        ))
    }

    /// A copy of `scheduler` for the states of this model, if it was found on others.
    pub(super) fn adopt(
        &self,
        scheduler: &Scheduler,
        limits: &Limits,
    ) -> Result<Option<Scheduler>, Error> {
        if Arc::ptr_eq(&scheduler.model, &self.sparse) && scheduler.scheduler.timetable.is_none() {
            return self.check_listed("follow a scheduler").map(|()| None);
        }
        let mut text = Vec::new();
        // Writing to memory cannot fail.
        let _ = scheduler.write_json("", &mut text);
        let read = self.read_scheduler(
            &Source::new("scheduler", String::from_utf8_lossy(&text)),
            limits,
        );
        read.map(Some)
            .map_err(|it| Error::new(it.kind(), it.message()))
    }

    /// The product with the deterministic automaton for `language`, whose propositions are labels or conditions. It has the
    /// further variable `automaton`, and a label for each acceptance set. The text is a path formula in PRISM's syntax over
    /// those labels, which holds on just the accepted paths.
    ///
    /// ```
    /// use ltl2dgra::{CheckOptions, Formula, Limits, Model};
    ///
    /// let model = Model::load("examples/robot.nm", "N=5", &Limits::new())?;
    /// let (product, accepted) = model.product(&"F(mast & F dock)".parse::<Formula>()?.into(), &Limits::new())?;
    /// let outcome = product.check(&format!("Pmax=? [ {accepted} ]"), &CheckOptions::new())?;
    /// assert_eq!(outcome.number().map(|it| it.value()), Some(0.9));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a proposition is unknown, the automaton is not deterministic, the model is a concurrent game, or at a limit.
    pub fn product(&self, language: &Language, limits: &Limits) -> Result<(Model, String), Error> {
        self.check_listed("have its product made")?;
        if self.sparse.joint.is_some() {
            return Err(Error::unsupported(
                "the product of a concurrent game is not supported",
            ));
        }
        let (start, budget, language) = (Instant::now(), limits.start(), language.infinite()?);
        let work = || {
            let (mut scope, meter) = (self.scope_mut(), &mut Meter::new(budget.clone()));
            let states = |name: &String| {
                let term = scope.proposition(name)?;
                scope.states_where(term, &self.sparse, meter)
            };
            let atoms = language
                .propositions()
                .iter()
                .map(states)
                .collect::<Result<_, _>>()?;
            product(
                &self.sparse,
                &Objective::new(language, atoms),
                &scope,
                &budget,
            )
        };
        let (model, scope, formula) = with_stack(STACK, || Ok(work()))??;
        Ok((
            Model::new(
                model,
                None,
                scope,
                self.statements.clone(),
                self.seconds + start.elapsed().as_secs_f64(),
            ),
            formula,
        ))
    }
}
