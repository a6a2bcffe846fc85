//! Constants, variables, functions and locations, and the initial states that they give.

use std::borrow::Cow;
use std::collections::BTreeMap;

use hashbrown::HashSet;

use super::expression::Writes;
use super::reader::{
    Cell, CellId, Names, Reader, Storage, Value, Write, object, twice, unsupported, wrapped,
};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::model::json::Json;
use crate::model::network::Initial;
use crate::model::syntax::tree::{Comparison, Definition, Expr, ExprId, Name, Type};

/// A type that is no array, and its bounds as far as it has them.
#[derive(Clone, Copy)]
struct Basic {
    kind: Type,
    is_clock: bool,
    bounds: [Option<ExprId>; 2],
}

/// What is gathered from all declarations.
#[derive(Default)]
struct Declared<'t> {
    /// The names that cannot be given to a local variable, a location or an element of an array.
    reserved: HashSet<Cow<'t, str>>,
    /// Per variable of the layout, its cell and its initial value.
    initial: Vec<(CellId, Option<i64>)>,
    restrictions: Vec<ExprId>,
}

impl<'t> Reader<'_, 't> {
    /// Declares all names of the model and of the `automata` of its system.
    pub(super) fn declare(
        &mut self,
        top: Json<'t>,
        automata: &[Json<'t>],
    ) -> Result<Initial, Error> {
        let mut declared = Declared::default();
        for global in [top.list("constants")?, top.list("variables")?].concat() {
            declared.reserved.insert(global.required("name")?.string()?);
        }
        self.functions(top)?;
        (top.list("constants")?.into_iter()).try_for_each(|it| self.constant(it))?;
        self.variables(top, &mut declared)?;
        for (home, &automaton) in automata.iter().enumerate() {
            self.spend(automaton.bytes().len() / 64, automaton)?;
            self.locals.push(Names::default());
            self.home = Some(home);
            self.functions(automaton)?;
            self.variables(automaton, &mut declared)?;
        }
        // Locations come last, so that they take no name from a variable.
        for (home, &automaton) in automata.iter().enumerate() {
            self.home = Some(home);
            self.locations(home, automaton, &mut declared)?;
        }
        self.transient_values(automata, top)?;
        for (home, &automaton) in automata.iter().enumerate() {
            self.home = Some(home);
            self.time_progress(home, automaton)?;
        }
        self.home = None;
        self.initial_states(declared, top)
    }

    fn time_progress(&mut self, home: usize, automaton: Json<'t>) -> Result<(), Error> {
        for (position, location) in automaton
            .required("locations")?
            .array()?
            .into_iter()
            .enumerate()
        {
            let Some(json) = wrapped(location, "time-progress")? else {
                continue;
            };
            if !self.kind.has_clocks() {
                return Err(json.error(
                    "only a model of the type ta or pta has conditions for the progress of time",
                ));
            }
            let implication =
                Expr::Implies(self.is_at(home, &[position], json)?, self.expression(json)?);
            let implication = self.add(implication, json)?;
            self.timing
                .invariants
                .push((self.scope.typed(implication, Type::Bool)?, None));
        }
        Ok(())
    }

    fn names(&mut self) -> &mut Names<'t> {
        match self.home {
            Some(home) => &mut self.locals[home],
            None => &mut self.globals,
        }
    }

    fn bind(&mut self, name: Json<'t>, value: Value) -> Result<(), Error> {
        match self.names().values.insert(name.string()?, value) {
            Some(_) => Err(twice(name)),
            None => Ok(()),
        }
    }

    fn functions(&mut self, owner: Json<'t>) -> Result<(), Error> {
        for function in owner.list("functions")? {
            let name =
                object(function, &["name", "type", "parameters", "body"])?.required("name")?;
            if self
                .names()
                .functions
                .insert(name.string()?, function)
                .is_some()
            {
                return Err(twice(name));
            }
        }
        Ok(())
    }

    /// The type of the innermost elements, and in how many arrays they lie.
    fn type_of(&mut self, declaration: Json<'t>) -> Result<(Basic, usize), Error> {
        let (mut json, mut depth, mut bounds) = (declaration.required("type")?, 0, [None; 2]);
        while json.is_object() {
            match &*json.required("kind")?.string()? {
                "array" => depth += 1,
                "bounded" => {
                    object(json, &["kind", "base", "lower-bound", "upper-bound"])?;
                    for (bound, key) in bounds.iter_mut().zip(["lower-bound", "upper-bound"]) {
                        *bound = json.get(key).map(|it| self.expression(it)).transpose()?;
                    }
                }
                other => {
                    return Err(unsupported(
                        json,
                        format!("types of the kind {other:?} are not supported"),
                    ));
                }
            }
            json = json.required("base")?;
        }
        let is_clock = json.string()? == "clock";
        let kind = match &*json.string()? {
            "clock" if self.kind.has_clocks() => Type::Real,
            "clock" => return Err(json.error("only a model of the type ta or pta has clocks")),
            "bool" => Type::Bool,
            "int" => Type::Int,
            "real" => Type::Real,
            other => {
                return Err(unsupported(
                    json,
                    format!("the type {other:?} is not supported"),
                ));
            }
        };
        Ok((
            Basic {
                kind,
                is_clock,
                bounds,
            },
            depth,
        ))
    }

    fn constant(&mut self, json: Json<'t>) -> Result<(), Error> {
        let name = object(json, &["name", "type", "value"])?.required("name")?;
        let (Basic { kind, bounds, .. }, depth) = self.type_of(json)?;
        if depth > 0 {
            let value = self.value(json.required("value")?)?;
            return self.bind(name, value);
        }
        let value = json
            .get("value")
            .map(|it| self.expression(it))
            .transpose()?;
        let (text, span) = (name.string()?.into_owned(), self.span(name));
        self.bind(name, Value::Constant(text.as_str().into()))?;
        let own = self.add(Expr::Name(text.clone()), name)?;
        self.scope
            .define(&Definition::Constant(Name { text, span }, kind, value))?;
        for (bound, op) in bounds
            .into_iter()
            .zip([Comparison::AtLeast, Comparison::AtMost])
        {
            let Some(bound) = bound else { continue };
            let is_inside = self.add(Expr::Compare(op, own, bound), name)?;
            // A constant without a value is an error only where it is used.
            if self.scope.constant_int(is_inside, Type::Bool) == Ok(0) {
                return Err(name.error("the value of this constant lies outside its bounds"));
            }
        }
        Ok(())
    }

    fn variables(&mut self, owner: Json<'t>, declared: &mut Declared<'t>) -> Result<(), Error> {
        for json in owner.list("variables")? {
            let name =
                object(json, &["name", "type", "transient", "initial-value"])?.required("name")?;
            let (basic, depth) = self.type_of(json)?;
            let initial = json.get("initial-value").filter(|it| it.text() != "null");
            let initial = initial.map(|it| self.value(it)).transpose()?;
            let text = name.string()?.into_owned();
            let is_taken = self.home.is_some() || !self.scope.is_free(&text);
            let text = match self.home {
                Some(_) if declared.reserved.contains(&*text) || !self.scope.is_free(&text) => {
                    format!("{}_{text}", owner.required("name")?.string()?)
                }
                _ => text,
            };
            let text = if is_taken {
                self.fresh(text, declared)
            } else {
                text
            };
            let value = self.cells_of(json, text, (basic, depth), initial.as_ref(), declared)?;
            self.bind(name, value)?;
        }
        if let Some(restriction) = wrapped(owner, "restrict-initial")? {
            declared.restrictions.push(self.expression(restriction)?);
        }
        Ok(())
    }

    /// `wanted`, or if that is taken `wanted_2` and so on.
    fn fresh(&self, wanted: String, declared: &Declared) -> String {
        let numbered = (2_u64..).map(|it| format!("{wanted}_{it}"));
        let mut all = std::iter::once(wanted.clone()).chain(numbered);
        all.find(|it| self.scope.is_free(it) && !declared.reserved.contains(&**it))
            .unwrap_or_default()
    }

    /// Makes the cells of a variable. An array has the length of its initial value.
    fn cells_of(
        &mut self,
        json: Json<'t>,
        name: String,
        (basic, depth): (Basic, usize),
        initial: Option<&Value>,
        declared: &mut Declared<'t>,
    ) -> Result<Value, Error> {
        if depth > 0 {
            let Some(Value::Array(elements)) = initial else {
                return Err(unsupported(
                    json,
                    "an array needs an initial value that gives its length",
                ));
            };
            let own = elements.iter().enumerate().map(|(index, element)| {
                let name = self.fresh(format!("{name}_{index}"), declared);
                self.spend(name.len(), json)?;
                self.nested(json, |it| {
                    it.cells_of(json, name, (basic, depth - 1), Some(element), declared)
                })
            });
            return own.collect::<Result<_, _>>().map(Value::Array);
        }
        let initial = initial.map(|it| self.scalar(it, json)).transpose()?;
        let (kind, span) = (basic.kind, self.span(json));
        if json.flag("transient")? {
            let initial =
                initial.ok_or_else(|| json.error("a transient variable needs an initial value"))?;
            let initial = self.share(initial);
            let term = self.scope.typed(initial, kind)?;
            self.scope.expect_constant(term, initial)?;
            self.scope.announce_variable(&Name {
                text: name.clone(),
                span,
            })?;
            let storage = Storage::Transient {
                initial,
                in_state: None,
            };
            self.cells.push(Cell {
                name,
                kind,
                storage,
            });
            return Ok(Value::Cell(CellId::new(self.cells.len() - 1)));
        }
        if basic.is_clock {
            let initial =
                initial.ok_or_else(|| unsupported(json, "a clock needs an initial value"))?;
            self.timing.start.push(self.scope.time(initial)?);
            let storage = Storage::Clock(self.scope.add_clock(&Name {
                text: name.clone(),
                span,
            })?);
            self.cells.push(Cell {
                name,
                kind,
                storage,
            });
            return Ok(Value::Cell(CellId::new(self.cells.len() - 1)));
        }
        let mut range = match kind {
            Type::Bool => [0, 1],
            Type::Int => [i32::MIN, i32::MAX].map(i64::from),
            Type::Real => {
                return Err(unsupported(
                    json,
                    "a real variable must be transient; others are not supported",
                ));
            }
        };
        for (end, bound) in range
            .iter_mut()
            .zip(basic.bounds)
            .filter(|_| kind == Type::Int)
        {
            *end = bound.map_or(Ok(*end), |it| self.scope.constant_int(it, Type::Int))?;
        }
        let [low, high] = range;
        let initial = initial
            .map(|it| self.scope.constant_int(it, kind))
            .transpose()?;
        match initial {
            _ if low > high => {
                Err(json.error(format!("the range {low}..{high} of `{name}` is empty")))
            }
            Some(value) if !(low..=high).contains(&value) => Err(json.error(format!(
                "`{name}` starts at {value}, outside its range {low}..{high}"
            ))),
            _ => Ok(Value::Cell(
                self.variable(name, kind, range, initial, declared),
            )),
        }
    }

    fn variable(
        &mut self,
        name: String,
        kind: Type,
        [low, high]: [i64; 2],
        initial: Option<i64>,
        declared: &mut Declared,
    ) -> CellId {
        let (id, storage) = (
            CellId::new(self.cells.len()),
            Storage::Variable(declared.initial.len()),
        );
        self.scope
            .add_variable(&name, kind == Type::Bool, low, high);
        declared.initial.push((id, initial));
        self.cells.push(Cell {
            name,
            kind,
            storage,
        });
        id
    }

    /// The position of a location of the automaton `home`.
    pub(super) fn location(&self, home: usize, name: Json) -> Result<usize, Error> {
        (self.locals[home].locations.get(&*name.string()?).copied())
            .ok_or_else(|| name.error("the automaton has no such location"))
    }

    /// Whether the automaton `home` is at one of these locations.
    pub(super) fn is_at(
        &mut self,
        home: usize,
        locations: &[usize],
        json: Json,
    ) -> Result<ExprId, Error> {
        let Some(id) = self.locals[home].location else {
            return self.add(Expr::Bool(!locations.is_empty()), json);
        };
        let variable = self.cell(id, json)?;
        let each = locations
            .iter()
            .map(|&it| self.compare(variable, Comparison::Equal, it as i64, json));
        let each = each.collect::<Result<_, _>>()?;
        self.junction(false, each, json)
    }

    /// Several locations make a variable with the automaton's name, and a label `"automaton.location"` each.
    fn locations(
        &mut self,
        home: usize,
        automaton: Json<'t>,
        declared: &mut Declared<'t>,
    ) -> Result<(), Error> {
        let locations = automaton.required("locations")?.array()?;
        for (position, &location) in locations.iter().enumerate() {
            let name = object(location, &["name", "transient-values", "time-progress"])?
                .required("name")?;
            if self
                .names()
                .locations
                .insert(name.string()?, position)
                .is_some()
            {
                return Err(twice(name));
            }
        }
        let list = automaton.required("initial-locations")?;
        let initial = list.array()?.into_iter().map(|it| self.location(home, it));
        let initial: Vec<usize> = initial.collect::<Result<_, _>>()?;
        if initial.is_empty() {
            return Err(list.error("an automaton needs an initial location"));
        }
        if locations.len() == 1 {
            return Ok(());
        }
        let name = self.fresh(automaton.required("name")?.string()?.into_owned(), declared);
        let (range, only) = (
            [0, locations.len() as i64 - 1],
            (initial.len() == 1).then(|| initial[0] as i64),
        );
        self.locals[home].location =
            Some(self.variable(name.clone(), Type::Int, range, only, declared));
        if only.is_none() {
            declared
                .restrictions
                .push(self.is_at(home, &initial, list)?);
        }
        for (position, location) in locations.into_iter().enumerate() {
            let text = format!("{name}.{}", location.required("name")?.string()?);
            let (span, holds) = (
                self.span(location),
                self.is_at(home, &[position], location)?,
            );
            self.scope.offer_label(Name { text, span }, holds);
        }
        Ok(())
    }

    /// Gives each transient variable its value in a state. Properties in the PRISM language know it as
    /// a formula, and a Boolean one as a label too.
    fn transient_values(&mut self, automata: &[Json<'t>], top: Json<'t>) -> Result<(), Error> {
        let mut all = Writes::new();
        for (home, &automaton) in automata.iter().enumerate() {
            self.home = Some(home);
            let locations = automaton.required("locations")?.array()?;
            let mut own = BTreeMap::<CellId, Vec<(usize, ExprId)>>::new();
            for (position, &location) in locations.iter().enumerate() {
                let mut writes = Writes::new();
                for json in location.list("transient-values")? {
                    self.assignment(object(json, &["ref", "value"])?, &mut writes)?;
                }
                for (id, writes) in writes {
                    let Storage::Transient { initial, .. } = self.cells[id].storage else {
                        return Err(
                            location.error(format!("`{}` is not transient", self.cells[id].name))
                        );
                    };
                    let value = self.written(id, &writes, initial, location)?;
                    own.entry(id).or_default().push((position, value));
                }
            }
            for (id, given) in own {
                let write = self.by_location(home, &given, automaton)?;
                all.entry(id).or_default().push(write);
            }
        }
        for id in CellId::below(self.cells.len()) {
            let Storage::Transient { initial, .. } = self.cells[id].storage else {
                continue;
            };
            let value = self.written(id, &all.remove(&id).unwrap_or_default(), initial, top)?;
            self.cells[id].storage = Storage::Transient {
                initial,
                in_state: Some(value),
            };
            let (text, span) = (self.cells[id].name.clone(), self.span(top));
            self.scope.define_announced(&text, value);
            if self.cells[id].kind == Type::Bool {
                self.scope.offer_label(Name { text, span }, value);
            }
        }
        Ok(())
    }

    /// The write that gives each of some locations, which are ascending, its value.
    fn by_location(
        &mut self,
        home: usize,
        given: &[(usize, ExprId)],
        json: Json<'t>,
    ) -> Result<Write, Error> {
        let mut value = given[0].1;
        if let (Some(id), [_, _, ..]) = (self.locals[home].location, given) {
            let mut values = Vec::new();
            for &(position, own) in given {
                values.resize(position + 1, Value::Scalar(own));
            }
            let variable = self.cell(id, json)?;
            let selected = self.select(&values, 0, [variable; 2], json)?;
            value = self.scalar(&selected, json)?;
        }
        let positions = Vec::from_iter(given.iter().map(|it| it.0));
        let is_partial = given.len() < self.locals[home].locations.len();
        let condition = is_partial
            .then(|| self.is_at(home, &positions, json))
            .transpose()?;
        let condition = condition.map(|it| self.share(it));
        Ok(Write { condition, value })
    }

    fn initial_states(&mut self, declared: Declared, top: Json<'t>) -> Result<Initial, Error> {
        let place = top.get("restrict-initial").unwrap_or(top);
        let mut conditions = Vec::new();
        for restriction in declared.restrictions {
            let term = self.scope.typed(restriction, Type::Bool)?;
            conditions.extend((self.scope.truth_of(term) != Some(true)).then_some(restriction));
        }
        let values: Option<Vec<i64>> = declared.initial.iter().map(|it| it.1).collect();
        if let Some(values) = values.filter(|_| conditions.is_empty()) {
            return Ok(Initial::Values(values));
        }
        for (id, value) in declared.initial {
            let variable = self.cell(id, place)?;
            conditions.push(match (self.cells[id].kind, value) {
                (_, None) => continue,
                (Type::Bool, Some(0)) => self.add(Expr::Not(variable), place)?,
                (Type::Bool, _) => variable,
                (_, Some(value)) => self.compare(variable, Comparison::Equal, value, place)?,
            });
        }
        let all = self.junction(true, conditions, place)?;
        Ok(Initial::Where(
            self.scope.typed(all, Type::Bool)?,
            self.span(place),
        ))
    }
}
