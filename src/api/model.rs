//! A model whose states are built, and the questions that it answers.

use std::fmt;
use std::ops::Deref;
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockWriteGuard};
use std::time::Instant;

use super::language::Language;
use super::number::Value;
use super::options::CheckOptions;
use super::outcome::{Outcome, checked};
use super::path::{Path, Timelock};
use super::state_space::StateSpace;
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::stack::with_stack;
use crate::check::checker::deadline::Kept;
use crate::check::checker::{self, Checker, Everywhere, Settings};
use crate::check::on_the_fly::{self, Decided};
use crate::check::quotient::quotient_for;
use crate::check::timed::Timed;
use crate::model::network::{Explorable, Explorer};
use crate::model::property::{self, Context, Logic, Measure, Observation, Optimum, Quantity};
use crate::model::scope::Scope;
use crate::model::syntax::Statement;
use crate::model::syntax::tree::Entry;
use crate::model::term::TermId;
use crate::model::{self, Progress, STACK};

/// A condition with its name.
type Atom = (String, TermId);

/// A Markov chain, MDP, Markov automaton, transition system or game, with its states built and numbered from 0.
///
/// It comes from [`Model::load`], [`Model::parse`], a [`ModelBuilder`](crate::ModelBuilder) or an
/// [`Experiment`](crate::Experiment). Its states are read with the methods of [`StateSpace`].
///
/// ```
/// use ltl2dgra::{CheckOptions, Limits, Model};
///
/// let model = Model::load("examples/robot.nm", "N=5", &Limits::new())?;
/// let outcome = model.check(r#"Pmax=? [ (G F "dock") & (G F "mast") ]"#, &CheckOptions::new())?;
/// let chance = outcome.number().expect("the property is numeric");
/// assert!(chance.lower() <= 0.9 && 0.9 <= chance.upper());
/// # Ok::<(), ltl2dgra::Error>(())
/// ```
pub struct Model {
    space: StateSpace,
    /// What each check explores anew, if it is built on the fly. `space` then has the initial states.
    network: Option<Arc<Explorable>>,
    /// Each property that is checked adds its terms to it.
    scope: RwLock<Scope>,
    /// The properties that it was loaded with.
    pub(super) statements: Vec<Statement>,
    /// The time that reading and building it took.
    pub(super) seconds: f64,
    /// If its properties are checked for a range of values, the work that a later deadline can go on from.
    pub(super) kept: Option<Mutex<Kept>>,
    /// If it has clocks and was built whole, its timelock and its Zeno run.
    pub(super) anomalies: (Option<Timelock>, Option<Path>),
}

impl Deref for Model {
    type Target = StateSpace;

    fn deref(&self) -> &StateSpace {
        &self.space
    }
}

impl Model {
    pub(super) fn new(
        sparse: model::Model,
        network: Option<Arc<Explorable>>,
        scope: Scope,
        statements: Vec<Statement>,
        seconds: f64,
    ) -> Model {
        Model {
            space: StateSpace::new(sparse),
            network,
            scope: RwLock::new(scope),
            statements,
            seconds,
            kept: None,
            anomalies: (None, None),
        }
    }

    /// If it has clocks and is built whole: a reachable state from which time cannot diverge, if there is one.
    pub fn timelock(&self) -> Option<&Timelock> {
        self.anomalies.0.as_ref()
    }

    /// If it has clocks and is built whole: a run with infinitely many steps in finite time, if there is one.
    /// No property counts such runs.
    pub fn zeno_run(&self) -> Option<&Path> {
        self.anomalies.1.as_ref()
    }

    pub(super) fn scope_mut(&self) -> RwLockWriteGuard<'_, Scope> {
        self.scope.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// Checks one property in PRISM's syntax.
    ///
    /// # Errors
    ///
    /// If the property is wrong, does not suit the model or the options, or reaches a limit.
    pub fn check(&self, property: &str, options: &CheckOptions) -> Result<Outcome, Error> {
        self.check_statement(&self.read(property)?, options)
    }

    /// The value of a property in each state.
    ///
    /// ```
    /// use ltl2dgra::{CheckOptions, Limits, Model};
    ///
    /// let text = "dtmc module m x : [0..2]; [] x=0 -> 0.25:(x'=1) + 0.75:(x'=2); endmodule";
    /// let model = Model::parse(text, "", &Limits::new())?;
    /// let values = model.values("P=? [ F x=1 ]", &CheckOptions::new().exact(true))?;
    /// assert_eq!(Vec::from_iter(values.iter().map(ToString::to_string)), ["0.25", "1", "0"]);
    /// # Ok::<(), ltl2dgra::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Model::check`], and if the model is built on the fly.
    pub fn values(&self, property: &str, options: &CheckOptions) -> Result<Vec<Value>, Error> {
        self.values_of(&self.read(property)?, options)
    }

    /// Refuses a model whose states and choices do not say all about it.
    pub(super) fn check_listed(&self, purpose: &str) -> Result<(), Error> {
        let which = match &*self.sparse {
            model if model.kind.has_clocks() => "with clocks",
            model if model.unexpanded.is_some() => "that is built on the fly",
            model if !model.external.is_empty() => "with external actions",
            _ => return Ok(()),
        };
        Err(Error::unsupported(format!(
            "a model {which} cannot {purpose}"
        )))
    }

    fn values_of(
        &self,
        statement: &Statement,
        options: &CheckOptions,
    ) -> Result<Vec<Value>, Error> {
        if self.network.is_some() {
            return Err(Error::invalid(
                "the values of all states need a model without clocks that is built whole",
            ));
        }
        let plain = options.clone().scheduler(false).verify(false);
        let resolve = |scope: &mut Scope| self.assuming(statement, scope, options);
        let check = |checker: Checker, it: &_| checker.check_everywhere(it);
        match self
            .with_checker(
                &plain,
                resolve,
                |_, _, _| Ok(()),
                (check, |_, _| None, |_| true),
            )?
            .0
        {
            Everywhere::Truth(all) => Ok(all.into_iter().map(Value::Boolean).collect()),
            Everywhere::Numbers(all) => (all.into_iter())
                .map(|real| checked(real, options.is_exact).map(Value::Number))
                .collect(),
            Everywhere::Undecided => Ok(vec![Value::Undecided; self.states()]),
        }
    }

    /// The least or greatest probability that a path spells a word of `language`, which is a formula
    /// or a deterministic automaton. Each proposition is a label, or a condition such as `x>2`. In a
    /// game, `coalition` has the names or the numbers from 1 of the players that seek the optimum.
    ///
    /// ```
    /// use ltl2dgra::{CheckOptions, Formula, Limits, Model, Optimum};
    ///
    /// let model = Model::load("examples/robot.nm", "N=5", &Limits::new())?;
    /// let patrol = "GF dock & GF mast".parse::<Formula>()?.into();
    /// let outcome = model.check_language(&patrol, Optimum::Max, &[], &CheckOptions::new())?;
    /// assert_eq!(outcome.number().map(|it| it.value()), Some(0.9));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a proposition or player is unknown, the automaton is not deterministic, or at a limit.
    pub fn check_language(
        &self,
        language: &Language,
        optimum: Optimum,
        coalition: &[&str],
        options: &CheckOptions,
    ) -> Result<Outcome, Error> {
        if !self.sparse.external.is_empty() {
            return Err(Error::unsupported(
                "with external actions, only a probability with a deadline is supported",
            ));
        }
        if self.kind().has_clocks() {
            return Err(Error::unsupported(
                "with clocks, a property in PRISM's syntax is supported, and no automaton",
            ));
        }
        let mut members = vec![false; self.sparse.players.len()];
        for name in coalition {
            let unknown = || Error::invalid(format!("the model has no player `{name}`"));
            members[self.sparse.player(name).ok_or_else(unknown)?] = true;
        }
        let language = language.infinite()?;
        let resolve = |scope: &mut Scope| {
            let terms = language
                .propositions()
                .iter()
                .map(|name| scope.proposition(name));
            terms.collect::<Result<Vec<_>, _>>()
        };
        let explore = |terms: &mut Vec<_>, explorer: &mut Explorer, progress: Progress| {
            on_the_fly::explore_language(language, terms, explorer, progress)
        };
        let coalition = self.sparse.is_game().then_some(&members[..]);
        let check = |checker: Checker, terms: &Vec<_>| {
            checker.check_language(language, terms, optimum, coalition)
        };
        let observe = |terms: &Vec<_>, _: &Scope| {
            Some(Observation {
                terms: terms.clone(),
                ..Observation::default()
            })
        };
        let (found, space, seconds) =
            self.with_checker(options, resolve, explore, (check, observe, |_| true))?;
        Outcome::new(found, space, seconds, options.is_exact)
    }

    /// The properties that an [`Experiment`](crate::Experiment) has loaded with the model.
    pub fn properties(&self) -> impl ExactSizeIterator<Item = Property<'_>> {
        (self.statements.iter()).map(|statement| Property {
            model: self,
            statement,
        })
    }

    fn read(&self, property: &str) -> Result<Statement, Error> {
        let statements = self
            .scope_mut()
            .read_properties(Source::new("property", property));
        let only = <[Statement; 1]>::try_from(statements).map(|[only]| only);
        only.map_err(|all| Error::invalid(format!("expected one property, found {}", all.len())))
    }

    fn resolve(
        &self,
        statement: &Statement,
        scope: &mut Scope,
        context: &mut Context,
    ) -> Result<property::Property, Error> {
        match statement.entry.clone()? {
            Entry::Property(expr) => {
                property::Property::resolve(expr, scope, &self.sparse, context)
            }
            Entry::Definition(_) => Err(Error::invalid("expected a property, found a definition")),
        }
    }

    fn assuming(
        &self,
        statement: &Statement,
        scope: &mut Scope,
        options: &CheckOptions,
    ) -> Result<property::Property, Error> {
        let mut context = Context::default();
        for text in &options.assumptions {
            context
                .assumptions
                .push(Logic::assumed(text, scope, &self.sparse)?);
        }
        self.resolve(statement, scope, &mut context)
    }

    /// The named conditions of its properties, and all that they observe.
    pub(super) fn atoms(&self) -> Result<(Vec<Atom>, Observation), Error> {
        let (scope, mut context, mut observation) = (
            &mut *self.scope_mut(),
            Context::default(),
            Observation::default(),
        );
        for statement in &self.statements {
            observation.add(&self.resolve(statement, scope, &mut context)?, scope);
        }
        let atoms = context.conditions.into_iter().map(|it| scope.atoms(it));
        Ok((atoms.collect::<Result<Vec<_>, _>>()?.concat(), observation))
    }

    fn check_statement(
        &self,
        statement: &Statement,
        options: &CheckOptions,
    ) -> Result<Outcome, Error> {
        use property::Property::{Boolean, Multi, Numeric};
        let resolve = |scope: &mut Scope| {
            let property = self.assuming(statement, scope, options)?;
            let measure = match &property {
                Numeric(Quantity::Operator(query)) | Boolean(Logic::Threshold(query, ..)) => {
                    Some(&query.measure)
                }
                _ => None,
            };
            if options.verifies && !matches!(measure, Some(Measure::Probability(_))) {
                let message = "the verification of strategies needs a property that is one `P` operator of an LTL formula";
                return Err(Error::invalid(message));
            }
            if options.wants_scheduler && measure.is_none() && !matches!(property, Multi(..)) {
                let message = "a strategy needs a property that is one `P`, `R`, `S` or `T` operator, or a `multi`";
                return Err(Error::invalid(message));
            }
            Ok(property)
        };
        let resolve = |scope: &mut Scope| Ok((resolve(scope)?, Decided::default()));
        let explore =
            |(property, decided): &mut (_, _), explorer: &mut Explorer, progress: Progress| {
                *decided = on_the_fly::explore(property, explorer, progress)?;
                Ok(())
            };
        let check = |checker: Checker, (property, decided): &(_, Decided)| {
            Ok(decided.added_to(checker.check(property)?))
        };
        let observe = |(property, _): &(_, Decided), scope: &Scope| {
            let mut observation = Observation::default();
            observation.add(property, scope);
            Some(observation)
        };
        let is_final = |found: &checker::Outcome| found.evidence.is_none();
        let (found, space, seconds) =
            self.with_checker(options, resolve, explore, (check, observe, is_final))?;
        let outcome = Outcome::new(found, space, seconds, options.is_exact);
        outcome.map_err(|error| error.about(&statement.text))
    }

    /// Gives the result of `check`, the states that it ran on, and the seconds that building those took.
    /// `explore` runs only on the fly. Otherwise just `resolve` keeps other threads from checking. A
    /// quotient keeps what `observe` gives, and a result there counts only if it `is_final`.
    fn with_checker<Q, T: Send>(
        &self,
        options: &CheckOptions,
        resolve: impl FnOnce(&mut Scope) -> Result<Q, Error> + Send,
        explore: impl FnOnce(&mut Q, &mut Explorer, Progress) -> Result<(), Error> + Send,
        (check, observe, is_final): (
            impl Fn(Checker, &Q) -> Result<T, Error> + Send,
            impl FnOnce(&Q, &Scope) -> Option<Observation> + Send,
            impl FnOnce(&T) -> bool + Send,
        ),
    ) -> Result<(T, StateSpace, f64), Error> {
        let (budget, progress) = (options.limits.start(), |stage, states| {
            options.limits.report(stage, states)
        });
        let work = move || {
            let (settings, mut scope) = (options.settings(&progress)?, self.scope_mut());
            if settings.is_time_abstract && !self.sparse.external.is_empty() {
                return Err(Error::unsupported(
                    "time-abstract strategies are not supported with external actions",
                ));
            }
            if settings.is_fair && (settings.wants_scheduler || self.sparse.is_game()) {
                return Err(Error::unsupported(
                    "fair schedulers are not supported in games, or with a strategy",
                ));
            }
            if settings.verifies && self.sparse.joint.is_some() {
                return Err(Error::unsupported(
                    "the strategies of a concurrent game need no verification, since its bounds are what they achieve",
                ));
            }
            if self.kind().has_clocks()
                && (settings.is_fair || settings.verifies || settings.is_time_abstract)
            {
                return Err(Error::unsupported(
                    "with clocks, fair or time-abstract schedulers and the verification of strategies are not supported",
                ));
            }
            let settings = Settings {
                is_fair: settings.is_fair && !self.kind().is_chain(),
                kept: self.kept.as_ref().filter(|_| self.network.is_none()),
                ..settings
            };
            let mut question = resolve(&mut scope)?;
            let Some(network) = &self.network else {
                drop(scope);
                let scope = self.scope.read().unwrap_or_else(PoisonError::into_inner);
                let may_minimise = options.minimises
                    && !settings.wants_scheduler
                    && self.sparse.joint.is_none()
                    && self.sparse.external.is_empty();
                if let Some(observation) = may_minimise
                    .then(|| observe(&question, &scope))
                    .flatten()
                    .filter(|it| !it.sees_states)
                {
                    let start = Instant::now();
                    progress("minimising", self.states());
                    let quotient = quotient_for(&observation, &self.sparse, &scope, &budget)?;
                    let (settings, seconds) = (
                        Settings {
                            kept: None,
                            ..settings
                        },
                        self.seconds + start.elapsed().as_secs_f64(),
                    );
                    let result = check(
                        Checker::new(&quotient, &scope, settings, &budget),
                        &question,
                    )?;
                    if is_final(&result) {
                        return Ok((result, StateSpace::new(quotient), seconds));
                    }
                }
                let result = check(
                    Checker::new(&self.sparse, &scope, settings, &budget),
                    &question,
                )?;
                return Ok((result, self.space.clone(), self.seconds));
            };
            if self.kind().has_clocks() {
                let (initial, ()) = network.part(&mut scope, &budget, |_| Ok(()))?;
                let result = network.locations(&scope, &budget, |it| {
                    check(
                        Checker::new(&initial, &scope, settings, &budget)
                            .timed(Timed::new(it, &progress)),
                        &question,
                    )
                })?;
                return Ok((result, self.space.clone(), self.seconds));
            }
            let start = Instant::now();
            let (part, ()) = network.part(&mut scope, &budget, |it| {
                explore(&mut question, it, &progress)
            })?;
            let seconds = self.seconds + start.elapsed().as_secs_f64();
            let result = check(Checker::new(&part, &scope, settings, &budget), &question)?;
            Ok((result, StateSpace::new(part), seconds))
        };
        with_stack(STACK, || Ok(work()))?
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Model")
            .field("kind", &self.kind())
            .field("states", &self.states()))
        .finish_non_exhaustive()
    }
}

/// A property that was loaded with a model.
#[derive(Clone, Copy, Debug)]
pub struct Property<'m> {
    model: &'m Model,
    statement: &'m Statement,
}

impl<'m> Property<'m> {
    /// Its name, if it was written as `"name": ...`.
    pub fn name(&self) -> Option<&'m str> {
        self.statement.name.as_deref()
    }

    /// Its text, on one line and without its name.
    pub fn text(&self) -> &'m str {
        &self.statement.text
    }

    /// Checks it on its model.
    ///
    /// # Errors
    ///
    /// Those of [`Model::check`].
    pub fn check(&self, options: &CheckOptions) -> Result<Outcome, Error> {
        self.model.check_statement(self.statement, options)
    }

    /// Its value in each state.
    ///
    /// # Errors
    ///
    /// Those of [`Model::values`].
    pub fn values(&self, options: &CheckOptions) -> Result<Vec<Value>, Error> {
        self.model.values_of(self.statement, options)
    }
}
