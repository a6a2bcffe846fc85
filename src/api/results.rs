//! The values of properties over ranges of constants, as a table and as a plot.

use hashbrown::HashSet;

use super::number::Value;
use crate::base::error::Error;
use crate::base::interner::Interner;
use crate::render::picture::plot::Plot;
use crate::render::table::text;

/// More lines than this could not be told apart.
const MOST_SERIES: usize = 40;

/// The results of an [`Experiment`](crate::Experiment).
///
/// ```
/// use ltl2dgra::{Results, Value};
///
/// let mut results = Results::new();
/// results.add([("N", Value::Integer(3))], "=safe", Value::Boolean(true));
/// assert_eq!(results.to_csv(false), "N,property,value,lower,upper\n3,'=safe,true,,\n");
/// ```
#[derive(Clone, Debug, Default)]
pub struct Results {
    constants: Interner<String>,
    properties: Interner<String>,
    rows: Vec<Row>,
}

#[derive(Clone, Debug)]
struct Row {
    /// By the positions of their names. One that is not given is undecided.
    constants: Vec<Value>,
    property: u32,
    value: Value,
}

impl Row {
    fn constant(&self, position: usize) -> &Value {
        self.constants.get(position).unwrap_or(&Value::Undecided)
    }
}

impl Results {
    /// It has none yet.
    pub fn new() -> Results {
        Results::default()
    }

    /// Adds the value of a property for these values of the constants. One that failed is [`Value::Undecided`].
    pub fn add<'a>(
        &mut self,
        constants: impl IntoIterator<Item = (&'a str, Value)>,
        property: &str,
        value: Value,
    ) {
        let mut row = Row {
            constants: Vec::new(),
            property: self.properties.intern(property.into()),
            value,
        };
        for (name, value) in constants {
            let position = self.constants.intern(name.into()) as usize;
            row.constants
                .resize(row.constants.len().max(position + 1), Value::Undecided);
            row.constants[position] = value;
        }
        self.rows.push(row);
    }

    /// A row for each result, with its constants, `property`, `value`, `lower` and `upper`, and perhaps its fraction as `exact`. A text
    /// that a spreadsheet would take for a formula, number or date has an apostrophe in front.
    pub fn to_csv(&self, with_fractions: bool) -> String {
        let count = self.constants.len();
        let own = ["property", "value", "lower", "upper", "exact"]
            .into_iter()
            .take(4 + usize::from(with_fractions));
        let mut lines = vec![
            Vec::from_iter(
                (0..count as u32)
                    .map(|it| &*self.constants[it])
                    .chain(own)
                    .map(text),
            )
            .join(","),
        ];
        for row in &self.rows {
            let mut cells = Vec::from_iter((0..count).map(|it| cell(row.constant(it))));
            cells.extend([
                text(&self.properties[row.property]).into(),
                cell(&row.value),
            ]);
            let number = match &row.value {
                Value::Number(number) => Some(number),
                _ => None,
            };
            cells.extend(number.map_or([const { String::new() }; 2], |it| {
                [it.lower(), it.upper()].map(decimal)
            }));
            let exact = number.and_then(|it| it.exact()).unwrap_or_default();
            cells.extend(with_fractions.then(|| text(&exact).into()));
            lines.push(cells.join(","));
        }
        lines.join("\n") + "\n"
    }

    /// A plot over the constant that has the most values, with a line for each property and each combination of the others. True is 1,
    /// and false is 0. If all results are Pareto curves, it shows those.
    ///
    /// # Errors
    ///
    /// If there is no constant to plot over, or there would be too many lines.
    pub fn to_svg(&self, title: &str) -> Result<String, Error> {
        let are_curves = !self.rows.is_empty()
            && self
                .rows
                .iter()
                .all(|it| matches!(it.value, Value::Curve(_)));
        let distinct = |&at: &usize| {
            self.rows
                .iter()
                .map(|it| cell(it.constant(at)))
                .collect::<HashSet<_>>()
                .len()
        };
        let across = (0..self.constants.len())
            .max_by_key(distinct)
            .filter(|_| !are_curves);
        if across.is_none() && !are_curves {
            return Err(Error::invalid(
                "a plot needs a constant with a range of values, as in N=1:10, or a Pareto curve",
            ));
        }
        let (mut names, mut series) =
            (Interner::default(), Vec::<(String, Vec<(f64, f64)>)>::new());
        for row in &self.rows {
            let others = (0..self.constants.len()).filter(|&it| Some(it) != across);
            let others = others
                .map(|it| format!("{}={}", self.constants[it as u32], cell(row.constant(it))));
            let is_named = self.properties.len() > 1 || others.clone().next().is_none();
            let name = Vec::from_iter(
                is_named
                    .then(|| self.properties[row.property].clone())
                    .into_iter()
                    .chain(others),
            )
            .join(", ");
            let position = names.intern(name.clone()) as usize;
            series.extend((position == series.len()).then_some((name, Vec::new())));
            match (&row.value, across) {
                (Value::Curve(curve), None) => series[position]
                    .1
                    .extend(curve.inner().iter().map(|[x, y]| (x.value(), y.value()))),
                (value, at) => series[position]
                    .1
                    .extend(at.map(|it| (height(row.constant(it)), height(value)))),
            }
        }
        if series.len() > MOST_SERIES {
            return Err(Error::too_large(format!(
                "the plot would have {} lines, and the limit is {MOST_SERIES}",
                series.len()
            )));
        }
        let axes = across.map_or(
            ["first objective".into(), "second objective".into()],
            |it| [self.constants[it as u32].clone(), "value".into()],
        );
        let only = (self.properties.len() == 1 && series[0].0 != self.properties[0])
            .then(|| &*self.properties[0]);
        let title =
            Vec::from_iter([title].into_iter().filter(|it| !it.is_empty()).chain(only)).join(": ");
        Ok(Plot {
            title,
            axes,
            series,
        }
        .svg())
    }
}

fn decimal(number: f64) -> String {
    super::number::Decimal(number).to_string()
}

fn cell(value: &Value) -> String {
    match value {
        Value::Number(number) => decimal(number.value()),
        Value::Curve(curve) => text(&curve.to_string()).into(),
        Value::Undecided => String::new(),
        _ => value.to_string(),
    }
}

fn height(value: &Value) -> f64 {
    match value {
        Value::Boolean(holds) => (*holds).into(),
        Value::Integer(number) => *number as f64,
        Value::Number(number) => number.value(),
        _ => f64::NAN,
    }
}
