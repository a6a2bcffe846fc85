//! Reads TLSF, the format of the synthesis competition (Jacobs, Klein and Schirmer, SYNT 2016).
//!
//! In: a text, and values for some of its parameters. Out: a [`Contract`] with its [`Interface`].

mod evaluate;
mod lexer;
#[cfg(test)]
mod tests;
mod tree;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, private_interfaces)]
    grammar,
    "/game/tlsf/grammar.rs"
);

use hashbrown::{HashMap, HashSet};
use lalrpop_util::ParseError;

use super::synthesis::{Clause, Contract, Interface, Section};
use crate::base::budget::{Budget, Meter};
use crate::base::error::{Error, ErrorKind};
use crate::base::source::Source;
use crate::base::stack::with_stack;
use crate::ltl::formula::NodeId;
use crate::ltl::syntax::{MAX_DEPTH, MAX_PROPOSITIONS};
use evaluate::{Evaluator, Global, Value};
use tree::{Fault, Item, Tree, Width, Word};

/// The first try needs no thread of its own, and is enough for most files.
const DEPTHS: [usize; 2] = [200, 100_000];
/// The stack for one level of the evaluation.
const FRAME: usize = 2560;

/// `settings` is a list like `n=2,m=3`.
pub(crate) fn read(
    source: &Source,
    settings: &str,
    budget: &Budget,
) -> Result<(Contract, Interface), Error> {
    // The letters of the past operators are names wherever that makes sense of the text. If neither
    // reading does, the error is that of the one which got further.
    match read_as(source, settings, budget, false) {
        Err((reached, error)) if error.kind() == ErrorKind::Invalid => {
            let second = read_as(source, settings, budget, true);
            second.map_err(|it| if it.0 >= reached { it.1 } else { error })
        }
        first => first.map_err(|it| it.1),
    }
}

/// An error comes with how far the parser got.
fn read_as(
    source: &Source,
    settings: &str,
    budget: &Budget,
    with_past: bool,
) -> Result<(Contract, Interface), (usize, Error)> {
    let (mut tree, mut items) = (Tree::default(), Vec::new());
    parse(&source.text, with_past, &mut tree, &mut items)
        .map_err(|it| (it.0.0, located(source, it)))?;
    let attempt = |depth| {
        with_stack(depth * FRAME, || {
            let mut evaluator = Evaluator::new(&tree, depth, Meter::new(budget.clone()));
            let read = Reader {
                source,
                items: &items,
            }
            .contract(&mut evaluator, settings);
            Ok((read, evaluator.is_out_of_room))
        })
    };
    let evaluate = || match attempt(DEPTHS[0])? {
        (_, true) => attempt(DEPTHS[1])?.0,
        (read, false) => read,
    };
    evaluate().map_err(|error| (usize::MAX, error))
}

fn located(source: &Source, ((start, end), error): Fault) -> Error {
    error.at(&source.name, &source.text, start..end)
}

fn parse<'t>(
    text: &'t str,
    with_past: bool,
    tree: &mut Tree<'t>,
    items: &mut Vec<Item<'t>>,
) -> Result<(), Fault> {
    let tokens = lexer::tokens(text, with_past)?;
    let parser = grammar::SpecificationParser::new();
    let (span, expected) = match parser.parse(tree, items, tokens.iter().copied()) {
        Ok(()) => return Ok(()),
        Err(ParseError::UnrecognizedToken { token, expected }) => ((token.0, token.2), expected),
        Err(ParseError::UnrecognizedEof { location, expected }) => ((location, location), expected),
        Err(ParseError::ExtraToken { token }) => ((token.0, token.2), Vec::new()),
        Err(_) => unreachable!("the tokens have no errors"),
    };
    let has = |name: &str| expected.iter().any(|it| it.trim_matches('"') == name);
    let signs = |names: &[&str]| {
        let present = names
            .iter()
            .filter(|it| has(it))
            .map(|it| format!("`{it}`"));
        Vec::from_iter(present).join(" or ")
    };
    let wanted = match () {
        () if has("&&") || has("+") => {
            format!("an operator or {}", signs(&[")", "]", ";", "}", ":"]))
        }
        () if has("number") => "an expression".into(),
        () if has("section") => "a section, such as `INPUTS` or `GUARANTEE`, or `}`".into(),
        () if has("bits") => "bits, such as `01*`".into(),
        () if has("name") => "a name".into(),
        () => signs(&Vec::from_iter(
            expected.iter().map(|it| it.trim_matches('"')),
        )),
    };
    let found = match &text[span.0..span.1] {
        "" => "the text ends too early".into(),
        found => format!("unexpected `{}`", found.lines().next().unwrap_or(found)),
    };
    Err((
        span,
        Error::invalid(match wanted.trim_end_matches(" or ") {
            "" => found,
            wanted => format!("{found}; expected {wanted}"),
        }),
    ))
}

struct Semantics {
    /// Whether the formulas mean a Moore machine.
    means_moore: bool,
    /// Whether a Moore machine is wanted.
    is_moore: bool,
    /// Whether the implication is strict.
    is_strict: bool,
    is_finite: bool,
}

struct Reader<'a, 't> {
    source: &'a Source,
    items: &'a [Item<'t>],
}

impl<'a, 't> Reader<'a, 't> {
    fn contract(
        &self,
        evaluator: &mut Evaluator<'a, 't>,
        settings: &str,
    ) -> Result<(Contract, Interface), Error> {
        let Semantics {
            means_moore,
            is_strict,
            is_finite,
            is_moore,
        } = self.semantics()?;
        evaluator.is_finite = is_finite;
        evaluator.delayed = (means_moore != is_moore).then_some(is_moore);
        let mut clauses = self.declare(evaluator)?;
        self.set(evaluator, settings)?;
        let located = |fault: Box<Fault>| located(self.source, *fault);
        // A bus has its signals even if no formula uses it.
        for item in self.items {
            if let &Item::Signal(_, name, Width::Bus(width)) = item {
                evaluator.global(width, name).map_err(located)?;
            }
        }
        let (text, mut line, mut counted) = (&self.source.text, 1, 0);
        let mut depths = Vec::<usize>::new();
        for item in self.items {
            if let &Item::Statement(section, expression, (start, end)) = item {
                line += text[counted..start].matches('\n').count();
                counted = start;
                let formula = evaluator.formula(expression).map_err(located)?;
                for id in depths.len()..evaluator.composer.len() {
                    let operands = evaluator.composer.node(NodeId(id as u32)).operands();
                    depths.push(operands.map(|it| depths[it.index()] + 1).max().unwrap_or(0));
                }
                if depths[formula.index()] > MAX_DEPTH {
                    let message = format!("the fixed limit on nesting is {MAX_DEPTH}");
                    return Err(self
                        .source
                        .locate(&text[start..end], Error::too_large(message)));
                }
                clauses.push(Clause {
                    section,
                    formula,
                    line: Some(line),
                    text: Some(text[start..end].into()),
                });
            }
        }
        let signals = std::mem::take(&mut evaluator.signals);
        let contract = Contract {
            composer: std::mem::take(&mut evaluator.composer),
            propositions: signals.iter().map(|it| it.0.clone()).collect(),
            clauses,
            is_strict,
            is_finite,
        };
        Ok((contract, self.interface(evaluator, signals, is_moore)?))
    }

    fn semantics(&self) -> Result<Semantics, Error> {
        let (mut machines, mut is_strict, mut finite) = ([None; 2], false, None);
        for item in self.items {
            let Item::Info(field, values) = item else {
                continue;
            };
            let slot = match *field {
                "TITLE" | "DESCRIPTION" | "TAGS" => continue,
                "SEMANTICS" => 0,
                "TARGET" => 1,
                _ => {
                    let message =
                        "expected `TITLE`, `DESCRIPTION`, `SEMANTICS`, `TARGET` or `TAGS`";
                    return Err(self.source.error(field, message));
                }
            };
            for &value in values {
                match value {
                    "Mealy" | "Moore" if machines[slot].is_none() => {
                        machines[slot] = Some(value == "Moore")
                    }
                    "Mealy" | "Moore" => {
                        return Err(self
                            .source
                            .error(value, format!("`{field}` is given twice")));
                    }
                    "Strict" if slot == 0 => is_strict = true,
                    "Finite" if slot == 0 => finite = Some(value),
                    _ => return Err(self.source.error(value, "expected `Mealy` or `Moore`")),
                }
            }
        }
        let Some(means_moore) = machines[0] else {
            let start = self.source.text.find("INFO").unwrap_or(0);
            let message = "`INFO` needs `SEMANTICS: Mealy` or `SEMANTICS: Moore`";
            return Err(self.source.error(&self.source.text[start..start], message));
        };
        let is_moore = machines[1].unwrap_or(means_moore);
        if let Some(word) = finite.filter(|_| is_strict || is_moore != means_moore) {
            let message = "`Finite` goes neither with `Strict`, nor with a `TARGET` other than the `SEMANTICS`";
            return Err(self.source.error(word, message));
        }
        Ok(Semantics {
            means_moore,
            is_strict,
            is_finite: finite.is_some(),
            is_moore,
        })
    }

    /// Enters all global names. The result says that each enumerated bus has one of its values.
    fn declare(&self, evaluator: &mut Evaluator<'a, 't>) -> Result<Vec<Clause>, Error> {
        let (mut enumerations, mut clauses) = (HashMap::new(), Vec::new());
        let enter = |evaluator: &mut Evaluator<'a, 't>, name, meaning| match evaluator
            .globals
            .insert(name, meaning)
        {
            Some(_) => Err(self
                .source
                .error(name, format!("`{name}` is declared twice"))),
            None => Ok(()),
        };
        for item in self.items {
            let (name, meaning) = match *item {
                Item::Parameter(name, value) => (name, Global::Parameter(value)),
                Item::Definition(ref definition) => {
                    (definition.name, Global::Definition(definition))
                }
                Item::Enumeration(name, ref values) => {
                    let patterns: Vec<Word> = values.iter().flat_map(|it| it.1.clone()).collect();
                    self.check_patterns(&patterns)?;
                    for (value, own) in values {
                        enter(
                            evaluator,
                            value,
                            Global::Known(Value::Patterns(own[..].into())),
                        )?;
                    }
                    if enumerations.insert(name, patterns).is_some() {
                        return Err(self
                            .source
                            .error(name, format!("`{name}` is declared twice")));
                    }
                    continue;
                }
                Item::Signal(is_output, name, Width::Single) => (
                    name,
                    Global::Known(Value::Formula(evaluator.signal(name.into(), is_output))),
                ),
                Item::Signal(is_output, name, Width::Bus(width)) => {
                    (name, Global::Bus(width, is_output))
                }
                Item::Signal(is_output, name, Width::Enumeration(kind)) => {
                    let unknown = || {
                        self.source.error(
                            kind,
                            format!("`{kind}` is not an enumeration; is a `;` missing?"),
                        )
                    };
                    let patterns = enumerations.get(kind).ok_or_else(unknown)?;
                    let bits = evaluator.bus(name, patterns[0].len(), is_output);
                    clauses.push(Clause {
                        section: if is_output {
                            Section::Assert
                        } else {
                            Section::Require
                        },
                        formula: evaluator.spelled(&bits, patterns),
                        line: None,
                        text: None,
                    });
                    (name, Global::Known(Value::Bus(bits)))
                }
                Item::Info(..) | Item::Statement(..) => continue,
            };
            enter(evaluator, name, meaning)?;
        }
        Ok(clauses)
    }

    fn check_patterns(&self, patterns: &[Word]) -> Result<(), Error> {
        let is_wrong =
            |it: &&Word| it.len() != patterns[0].len() || it.contains(|c| !"01*".contains(c));
        patterns.iter().find(is_wrong).map_or(Ok(()), |pattern| {
            let width = patterns[0].len();
            Err(self.source.error(
                pattern,
                format!("expected {width} of `0`, `1` and `*`, as in the first value"),
            ))
        })
    }

    fn set(&self, evaluator: &mut Evaluator, settings: &str) -> Result<(), Error> {
        let settings = Source::new("--const", settings);
        let mut seen = HashSet::new();
        for setting in settings
            .text
            .split(',')
            .map(str::trim)
            .filter(|it| !it.is_empty())
        {
            let (name, value) = setting
                .split_once('=')
                .unwrap_or((setting, &setting[setting.len()..]));
            let (name, value) = (name.trim_end(), value.trim_start());
            if !seen.insert(name) {
                return Err(settings.error(name, format!("`{name}` is set twice")));
            }
            let Some(known @ Global::Parameter(_)) = evaluator.globals.get_mut(name) else {
                return Err(settings.error(
                    name,
                    format!("`{name}` is not a parameter of {}", self.source.name),
                ));
            };
            let wrong = || {
                settings.error(
                    value,
                    format!("expected a natural number, as in `{name}=2`"),
                )
            };
            *known = Global::Known(Value::Number(
                value.parse().ok().filter(|&it| it >= 0).ok_or_else(wrong)?,
            ));
        }
        Ok(())
    }

    /// Lists the inputs and then the outputs, each in the order of their declarations.
    fn interface(
        &self,
        evaluator: &Evaluator,
        signals: Vec<(String, bool)>,
        is_moore: bool,
    ) -> Result<Interface, Error> {
        let (mut listed, mut seen) = (Vec::with_capacity(signals.len()), HashSet::new());
        for item in self.items {
            let &Item::Signal(is_output, name, _) = item else {
                continue;
            };
            let names = match &evaluator.globals[name] {
                Global::Known(Value::Bus(bits)) => {
                    (0..bits.len()).map(|bit| format!("{name}_{bit}")).collect()
                }
                _ => vec![name.to_string()],
            };
            for signal in names {
                if !seen.insert(signal.clone()) {
                    let message = format!("`{signal}` is both a signal and a bit of a bus");
                    return Err(self.source.error(name, message));
                }
                listed.push((signal, is_output));
            }
            if listed.len() > MAX_PROPOSITIONS {
                let error =
                    Error::too_large(format!("there are more than {MAX_PROPOSITIONS} signals"));
                return Err(self.source.locate(name, error));
            }
        }
        listed.sort_by_key(|it| it.1);
        let (names, is_output) = listed.into_iter().unzip();
        Ok(Interface {
            names,
            is_output,
            is_moore,
        })
    }
}
