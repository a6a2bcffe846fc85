//! From the files of a model and its properties to a model for each combination of constants.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::files::read_bytes;
use super::limits::Limits;
use super::model::Model;
use super::number::{Number, Value};
use super::path::Timelock;
use crate::base::budget::{Budget, Limit, Meter};
use crate::base::error::Error;
use crate::base::source::Source;
use crate::base::stack::with_stack;
use crate::check::timed::Timed;
use crate::check::timed::findings::Findings;
use crate::model::constants::Constants;
use crate::model::environment::Environment;
use crate::model::explicit::Beside;
use crate::model::format::{Files, Format, Read};
use crate::model::network::{Explorable, Exploration, Locations};
use crate::model::scope::Scope;
use crate::model::syntax::Statement;
use crate::model::{self, Kind, STACK, selection};

/// A model with its properties, for each combination of the values of its constants.
///
/// ```
/// use ltl2dgra::{CheckOptions, Experiment, Limits, Source};
///
/// let limits = Limits::new();
/// let mut experiment = Experiment::open("examples/robot.nm", &limits)?
///     .constants("N=5:2:9")?
///     .properties(Source::open("examples/robot.props", &limits)?)
///     .select("patrol");
/// let mut sizes = Vec::new();
/// while let Some(model) = experiment.next_model(&limits) {
///     let model = model?;
///     sizes.push(model.states());
///     for property in model.properties() {
///         println!("{}: {}", property.text(), property.check(&CheckOptions::new())?.value());
///     }
/// }
/// assert_eq!(sizes, [25, 49, 81]);
/// # Ok::<(), ltl2dgra::Error>(())
/// ```
#[derive(Debug)]
pub struct Experiment {
    /// None once no further model needs them.
    files: Option<Files>,
    constants: Constants,
    /// The constants that are ignored, if any may be.
    spare: Option<Vec<String>>,
    properties: Option<Source>,
    selected: Vec<String>,
    external: Vec<String>,
    environment: Option<Source>,
    with_rewards: bool,
    extent: Extent,
    stage: Stage,
    /// When the work on the model at hand began.
    start: Instant,
}

/// How much of a model in a modelling language is built.
///
/// ```
/// use ltl2dgra::{CheckOptions, Experiment, Extent, Limits, Source};
///
/// let counter = Source::new("m", "dtmc module m x : int; [] true -> (x'=x+1); endmodule");
/// let model = Experiment::new(counter)?.extent(Extent::OnTheFly).into_model(&Limits::new())?;
/// let outcome = model.check("A [ G x<3 ]", &CheckOptions::new())?;
/// let counterexample = outcome.path().expect("the property is false").prefix();
/// assert_eq!(outcome.state_space().describe(counterexample[3]), "(x=3)");
/// # Ok::<(), ltl2dgra::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extent {
    /// All reachable states, before any property is checked.
    Whole,
    /// At first just the initial states, and no rewards. Each check then builds the states that it
    /// needs, and gives them as its [state space](crate::Outcome::state_space).
    OnTheFly,
    /// Whole, or else on the fly if the whole has too many states or needs too much memory. A model with
    /// clocks is not built whole, since each check searches it anew.
    WholeIfPossible,
}

#[derive(Debug)]
enum Stage {
    /// Nothing is done yet for the present values.
    Unread,
    /// The model and the properties are read, and the states are not yet built.
    Read(Box<(Read, Scope, Vec<Statement>)>),
    Built(Box<Model>),
    /// The present values give no model, and the next may.
    Failed,
    Finished,
}

impl Experiment {
    /// A model in any format. The extension of the source's name, or else its text, tells which.
    ///
    /// # Errors
    ///
    /// If the format is one that is not supported.
    pub fn new(model: Source) -> Result<Experiment, Error> {
        Ok(Experiment::of_files(Files::new(model)?))
    }

    fn of_files(files: Files) -> Experiment {
        Experiment {
            files: Some(files),
            constants: Constants::default(),
            spare: None,
            properties: None,
            selected: Vec::new(),
            external: Vec::new(),
            environment: None,
            with_rewards: false,
            extent: Extent::Whole,
            stage: Stage::Unread,
            start: Instant::now(),
        }
    }

    /// The model in a file, and for a `.tra` file in the `.lab`, `.sta`, `.srew` and `.trew` files
    /// beside it.
    ///
    /// # Errors
    ///
    /// If a file cannot be read, or its format is not supported.
    pub fn open(path: impl AsRef<Path>, limits: &Limits) -> Result<Experiment, Error> {
        let (start, path) = (Instant::now(), path.as_ref());
        let mut experiment = match Format::named(path)? {
            Some(Format::Umb) => Experiment::of_files(Files::umb(
                path.display().to_string(),
                read_bytes(path, limits)?,
            )),
            _ => Experiment::new(Source::open(path, limits)?)?,
        };
        let has_others = path
            .extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("tra"));
        if let Some(files) = experiment.files.as_mut().filter(|_| has_others) {
            files.beside = Beside::open(path, |it| Source::open(it, limits))?;
        }
        Ok(Experiment {
            start,
            ..experiment
        })
    }

    /// Gives the kind of a `.tra` file that does not name it.
    ///
    /// # Errors
    ///
    /// If the model is in any other format.
    pub fn kind(mut self, kind: Kind) -> Result<Experiment, Error> {
        self.files
            .as_mut()
            .map_or(Ok(()), |files| files.set_kind(kind))?;
        Ok(self)
    }

    /// Adds values for constants, or ranges of them, as in `N=3,p=0:0.1:0.5`.
    ///
    /// # Errors
    ///
    /// If the text is no such list, or sets a constant twice.
    pub fn constants(mut self, settings: &str) -> Result<Experiment, Error> {
        let add = || Ok(self.constants.add(Source::new("constants", settings)));
        with_stack(STACK, add)??;
        Ok(self)
    }

    /// Sets the text of the properties, which may define constants, formulas and labels too. They
    /// take the place of those in a JANI file.
    #[must_use]
    pub fn properties(self, properties: Source) -> Experiment {
        let properties = Some(properties);
        Experiment { properties, ..self }
    }

    /// Picks properties of that text by position or name, as in `2` or `1,name`, or else adds the
    /// property that `text` is. Once any is selected, the others are left out.
    #[must_use]
    pub fn select(mut self, text: &str) -> Experiment {
        self.selected.push(text.into());
        self
    }

    /// Also builds the reward structures of a model in a modelling language, for [`StateSpace`](crate::StateSpace)
    /// to list. Properties need no such step.
    ///
    /// ```
    /// use ltl2dgra::{Experiment, Limits, Source};
    ///
    /// let text = r#"ctmc module m up : bool init true; [fail] up -> 3:(up'=false); [] up -> 1:true; endmodule
    ///     rewards "cost" up : 2; [fail] true : 100; endrewards"#;
    /// let model = Experiment::new(Source::new("m", text))?.rewards(true).into_model(&Limits::new())?;
    /// assert_eq!(model.exit_rate(0), Some(4.0));
    /// assert_eq!(model.state_reward(0, 0).map(|it| it.value()), Some(2.0));
    /// assert_eq!(model.choices_of(0).next().and_then(|it| it.reward(0)).map(|it| it.value()), Some(75.0));
    /// # Ok::<(), ltl2dgra::Error>(())
    /// ```
    #[must_use]
    pub fn rewards(self, with_rewards: bool) -> Experiment {
        Experiment {
            with_rewards,
            ..self
        }
    }

    /// Leaves an action of a Markov automaton to an unknown environment, which opposes each property.
    #[must_use]
    pub fn external(mut self, action: &str) -> Experiment {
        self.external.push(action.into());
        self
    }

    /// Assumes that the environment satisfies a modal continuous-time automaton. The actions that it names
    /// are external.
    #[must_use]
    pub fn environment(self, assumption: Source) -> Experiment {
        let environment = Some(assumption);
        Experiment {
            environment,
            ..self
        }
    }

    /// Sets how much of each model is built. The default is [`Extent::Whole`].
    #[must_use]
    pub fn extent(self, extent: Extent) -> Experiment {
        Experiment { extent, ..self }
    }

    /// The model that [`Experiment::next_model`] gave last, if it gave one.
    pub fn model(&self) -> Option<&Model> {
        match &self.stage {
            Stage::Built(model) => Some(model),
            _ => None,
        }
    }

    /// Ignores a value for a constant that nothing declares, as PRISM does. It stays an error if the name is one
    /// slip away from that of a constant.
    #[must_use]
    pub fn ignore_unknown_constants(self, ignores: bool) -> Experiment {
        Experiment {
            spare: ignores.then(Vec::new),
            ..self
        }
    }

    /// The constants that were so ignored, once the model has been read.
    pub fn ignored_constants(&self) -> &[String] {
        self.spare.as_deref().unwrap_or_default()
    }

    /// Each constant that has a range, with its value for the last model that was asked for.
    pub fn values(&self) -> impl Iterator<Item = (&str, Value)> {
        self.constants.values().map(|(name, value)| {
            let whole = i64::try_from(value.numerator())
                .ok()
                .filter(|_| value.is_int());
            (
                name,
                whole.map_or_else(|| Value::Number(Number::new(value.into())), Value::Integer),
            )
        })
    }

    /// Reads the first model and the properties without building any state, and counts the properties.
    ///
    /// # Errors
    ///
    /// If those cannot be read, or the only property is malformed.
    pub fn count_properties(&mut self, limits: &Limits) -> Result<usize, Error> {
        if matches!(self.stage, Stage::Unread) {
            let budget = limits.start();
            with_stack(STACK, || Ok(self.read(&budget)))??;
        }
        match &self.stage {
            Stage::Read(read) => match &read.2[..] {
                [only] => only.entry.as_ref().map(|_| 1).map_err(Error::clone),
                all => Ok(all.len()),
            },
            Stage::Built(model) => Ok(model.properties().len()),
            _ => Ok(0),
        }
    }

    /// The model for the next combination of values, or none after the last. A model is built only
    /// once for all values of the constants that it does not use. After an error that the values
    /// may have caused, the next call goes on with other values.
    pub fn next_model(&mut self, limits: &Limits) -> Option<Result<&Model, Error>> {
        let keeps_model = matches!(&self.stage, Stage::Built(model) if self.constants.next_for_properties(&mut model.scope_mut()));
        if !keeps_model && matches!(self.stage, Stage::Built(_) | Stage::Failed) {
            self.stage = if self.constants.next_model() {
                Stage::Unread
            } else {
                Stage::Finished
            };
            self.start = Instant::now();
        }
        if matches!(self.stage, Stage::Finished) {
            return None;
        }
        let budget = limits.start();
        let built = budget
            .check()
            .and_then(|()| with_stack(STACK, || Ok(self.build(&budget, limits))));
        match built.inspect_err(|_| self.stage = Stage::Finished) {
            Ok(Ok(())) => self.model().map(Ok),
            Ok(Err(error)) => Some(Err(error)),
            Err(limit) => Some(Err(limit.into())),
        }
    }

    /// The model for the next combination of values, to keep.
    ///
    /// # Errors
    ///
    /// If there is none, it is wrong, or at a limit.
    pub fn into_model(mut self, limits: &Limits) -> Result<Model, Error> {
        self.next_model(limits).transpose()?;
        match self.stage {
            Stage::Built(model) => Ok(*model),
            _ => Err(Error::invalid("all combinations of values have been taken")),
        }
    }

    /// Goes from [`Stage::Unread`] to [`Stage::Read`].
    fn read(&mut self, budget: &Budget) -> Result<(), Error> {
        self.stage = Stage::Finished;
        let (mut scope, Some(files)) = (self.constants.scope()?, self.files.take()) else {
            return Ok(());
        };
        let read = files.read(&mut scope, budget);
        self.files = self.constants.values().next().is_some().then_some(files);
        let (mut read, own) = read.inspect_err(|_| self.fail(&scope))?;
        match (
            &mut read,
            self.environment
                .as_ref()
                .map(Environment::read)
                .transpose()?,
        ) {
            (_, None) if self.external.is_empty() => {}
            (Read::Network(network), environment) => network.open(&self.external, environment)?,
            _ => {
                return Err(Error::unsupported(
                    "external actions need a model in the PRISM language or JANI",
                ));
            }
        }
        let statements =
            selection::read(own, self.properties.as_ref(), &self.selected, &mut scope)?;
        let spare = scope.spare_settings(self.spare.is_some())?;
        self.spare = self.spare.take().and(Some(spare));
        self.stage = Stage::Read(Box::new((read, scope, statements)));
        Ok(())
    }

    /// Goes on to [`Stage::Built`].
    fn build(&mut self, budget: &Budget, limits: &Limits) -> Result<(), Error> {
        if matches!(self.stage, Stage::Unread) {
            self.read(budget)?;
        }
        self.stage = match std::mem::replace(&mut self.stage, Stage::Finished) {
            Stage::Read(read) => {
                let (read, mut scope, statements) = *read;
                let how = Exploration {
                    with_rewards: self.with_rewards,
                    progress: &|stage, states| limits.report(stage, states),
                    ..Exploration::within(budget)
                };
                let (sparse, network, anomalies) = states(read, self.extent, &mut scope, how)
                    .inspect_err(|_| self.fail(&scope))?;
                self.constants.note_model(&scope);
                let seconds = self.start.elapsed().as_secs_f64();
                let mut model = Model::new(sparse, network, scope, statements, seconds);
                model.anomalies = anomalies;
                model.kept = self.values().next().map(|_| Default::default());
                Stage::Built(Box::new(model))
            }
            other => other,
        };
        Ok(())
    }

    /// An error that no range had a part in would come again for all other values.
    fn fail(&mut self, scope: &Scope) {
        self.stage = if self.constants.has_affected(scope) {
            Stage::Failed
        } else {
            Stage::Finished
        };
    }
}

type Built = (
    model::Model,
    Option<Arc<Explorable>>,
    (Option<Timelock>, Option<super::path::Path>),
);

/// The states of a model, its network if checks need that, and with clocks its timelock and its Zeno run.
fn states(read: Read, extent: Extent, scope: &mut Scope, how: Exploration) -> Result<Built, Error> {
    let network = match read {
        Read::Listed(model) => return Ok((*model, None, (None, None))),
        Read::Network(network) => Explorable::new(*network, scope),
    };
    if network.has_clocks() && extent == Extent::Whole {
        let survey = |it: Locations| {
            Timed::new(it, how.progress).survey(&mut Meter::new(how.budget.clone()))
        };
        let Findings {
            model,
            run,
            timelock,
            ..
        } = network.locations(scope, how.budget, survey)?;
        let model = model::Model {
            network: Some(Arc::clone(&network)),
            ..model
        };
        return Ok((
            model,
            Some(network),
            (
                timelock.map(Timelock::new),
                run.map(super::path::Path::timed),
            ),
        ));
    }
    if extent != Extent::OnTheFly && !network.has_clocks() {
        let is_too_large = |error: &Error| {
            matches!(
                error.limit(),
                Some(Limit::States | Limit::Memory | Limit::Capacity)
            )
        };
        match network.whole(scope, how) {
            Err(error) if extent == Extent::WholeIfPossible && is_too_large(&error) => {}
            whole => return Ok((whole?, None, (None, None))),
        }
    }
    let (initial, ()) = network.part(scope, how.budget, |_| Ok(()))?;
    Ok((initial, Some(network), (None, None)))
}

impl Model {
    /// Builds the model in a file of any format. `constants` is as in `N=3,p=0.5`, or empty.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, the model or a constant is wrong, or at a limit.
    pub fn load(path: impl AsRef<Path>, constants: &str, limits: &Limits) -> Result<Model, Error> {
        Experiment::open(path, limits)?.only_model(constants, limits)
    }

    /// Builds the model that a text describes, as [`Model::load`] does.
    ///
    /// # Errors
    ///
    /// If the model or a constant is wrong, or at a limit.
    pub fn parse(text: &str, constants: &str, limits: &Limits) -> Result<Model, Error> {
        Experiment::new(Source::new("model", text))?.only_model(constants, limits)
    }
}

impl Experiment {
    fn only_model(self, constants: &str, limits: &Limits) -> Result<Model, Error> {
        let experiment = self.constants(constants)?;
        if experiment.values().next().is_some() {
            return Err(Error::invalid(
                "a range of values gives several models; use an `Experiment`",
            ));
        }
        experiment.into_model(limits)
    }
}
