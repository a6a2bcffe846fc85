//! A model as files and pictures.

use super::format::Format;
use super::limits::Limits;
use super::model::Model;
use crate::base::budget::Meter;
use crate::base::error::Error;
use crate::base::number::Accuracy;
use crate::base::stack::with_stack;
use crate::model::STACK;
use crate::render::model::{Listing, drn, json, tra, umb};
use crate::render::picture::{self, dot, svg};

impl Model {
    /// The names of its labels, sorted, without `init` and `deadlock`.
    pub fn labels(&self) -> Vec<String> {
        self.scope_mut().label_names()
    }

    /// The model in its JSON form, with all its labels, variables and rewards.
    ///
    /// # Errors
    ///
    /// If it is built on the fly or has clocks, external actions or concurrent moves, if a label or reward has no value, or at a limit.
    pub fn to_json(&self, limits: &Limits) -> Result<String, Error> {
        let (_, bytes) = self.export(Format::Json, false, limits)?.remove(0);
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// The files of the model in PRISM's explicit form, DRN, UMB or JSON, each with what follows the stem of its name, such as `.lab`. Only
    /// [`Format::Tra`] has more than one. Numbers are the nearest doubles, unless `is_exact` or in JSON.
    ///
    /// ```
    /// use ltl2dgra::{Format, Limits, Model};
    ///
    /// let model = Model::parse("dtmc module m x : bool; [] true -> 1/3:(x'=true) + 2/3:(x'=false); endmodule", "", &Limits::new())?;
    /// let files = model.export(Format::Tra, true, &Limits::new())?;
    /// assert_eq!(Vec::from_iter(files.iter().map(|it| &*it.0)), [".tra", ".sta", ".lab"]);
    /// assert!(files[0].1.ends_with(b"1 0 2/3\n1 1 1/3\n"));
    /// # Ok::<(), ltl2dgra::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Model::to_json`], and if the format cannot hold the model or one of its names.
    pub fn export(
        &self,
        format: Format,
        is_exact: bool,
        limits: &Limits,
    ) -> Result<Vec<(String, Vec<u8>)>, Error> {
        if self.sparse.joint.is_some() {
            return Err(Error::unsupported(
                "a concurrent game cannot be written state by state, but it can be drawn",
            ));
        }
        let listing = Listing {
            is_exact,
            ..self.listing(true, limits)?
        };
        let has_roots = || {
            listing
                .rewards
                .iter()
                .flat_map(|it| it.amounts())
                .any(|it| it.exact().is_none())
        };
        if is_exact && (self.sparse.weights.worst_accuracy() != Accuracy::Exact || has_roots()) {
            return Err(Error::invalid(
                "the model has no exact form, since a root, a logarithm or a huge power goes into it",
            ));
        }
        let bytes = match format {
            Format::Tra => {
                return Ok(tra::write(&listing)?
                    .into_iter()
                    .map(|(suffix, text)| (suffix, text.into()))
                    .collect());
            }
            Format::Pexp => {
                String::from_iter(tra::write(&listing)?.into_iter().map(|it| it.1)).into()
            }
            Format::Drn => drn::write(&listing)?.into(),
            Format::Umb => umb::write(&listing)?,
            Format::Json => {
                let mut bytes = Vec::new();
                // Writing to memory cannot fail.
                let _ = json::write(&listing, &mut bytes);
                bytes
            }
            _ => return Err(format.refused("a model", "tra, pexp, drn, umb or json, or be drawn")),
        };
        Ok(vec![(format!(".{format}"), bytes)])
    }

    /// A picture as SVG or DOT, which shows all but its rewards.
    ///
    /// # Errors
    ///
    /// If it is built on the fly, has clocks or external actions, or has too many states for SVG, or at a limit.
    pub fn draw(&self, format: Format, title: &str, limits: &Limits) -> Result<String, Error> {
        let scene = || {
            self.listing(false, limits)
                .map(|it| picture::model::scene(&it, title))
        };
        match format {
            Format::Dot => Ok(dot::write(&scene()?)),
            Format::Svg => {
                svg::check_states(self.states())?;
                Ok(svg::write(&scene()?)?)
            }
            _ => Err(format.refused("a picture", "svg or dot")),
        }
    }

    fn listing(&self, with_rewards: bool, limits: &Limits) -> Result<Listing<'_>, Error> {
        self.check_listed("be written state by state")?;
        let (model, budget) = (&*self.sparse, limits.start());
        let work = || {
            let (mut scope, mut labels) = (self.scope_mut(), Vec::new());
            for name in scope.label_names().into_iter().chain(["deadlock".into()]) {
                let term = scope.proposition(&name)?;
                labels.push((
                    name,
                    scope.states_where(term, model, &mut Meter::new(budget.clone()))?,
                ));
            }
            let rewards = (0..model.reward_names().len())
                .filter(|_| with_rewards)
                .map(|it| model.reward_structure(it, &scope, &budget));
            budget.reserve(64 * model.graph.transitions())?;
            Ok(Listing {
                model,
                labels,
                rewards: rewards.collect::<Result<_, _>>()?,
                is_exact: false,
            })
        };
        with_stack(STACK, || Ok(work()))?
    }
}
