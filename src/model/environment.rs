//! What is assumed of the environment of an open model: a modal continuous-time automaton (Hermanns,
//! Krčál and Křetínský, CONCUR 2013, section 3.1). `docs/continuous.md` has its syntax.

use hashbrown::HashMap;
use logos::Logos;

use super::sparse::ActionId;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::base::number::{Rational, nearest, parse_number};
use crate::base::source::Source;

const MAX_LOCATIONS: usize = 10_000;
const MAX_PHASES: u32 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Modality {
    /// The environment may offer the action.
    May,
    /// It does.
    Must,
}

/// A bound on the time in a location, by an Erlang distribution.
#[derive(Debug)]
pub(crate) struct Delay {
    pub(crate) is_at_most: bool,
    pub(crate) phases: u32,
    pub(crate) rate: Rational,
}

/// Where the environment goes as time passes.
#[derive(Debug)]
pub(crate) struct TimeFlow {
    pub(crate) target: u32,
    pub(crate) delay: Option<Delay>,
}

#[derive(Debug, Default)]
pub(crate) struct Location {
    steps: HashMap<String, (Modality, u32)>,
    pub(crate) flow: Option<TimeFlow>,
}

#[derive(Debug)]
pub(crate) struct Environment {
    /// The first is initial.
    pub(crate) locations: Vec<Location>,
    /// The actions that it names, in the order of the text.
    pub(crate) alphabet: Vec<String>,
    /// The name of each action of the model.
    action_names: Vec<String>,
}

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[\s\u{feff};]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
enum Token {
    #[regex("[a-zA-Z_][a-zA-Z0-9_]*")]
    Name,
    #[regex(r"[0-9.]+([eE][-+]?[0-9]+)?(/[0-9]+)?")]
    Number,
    #[regex("[:,()]|->|<=|>=|≤|≥")]
    Sign,
}

struct Parser<'t> {
    source: &'t Source,
    /// The last comes first.
    tokens: Vec<(Token, &'t str)>,
    /// The locations, each where it was first named.
    names: Interner<&'t str>,
}

impl<'t> Parser<'t> {
    fn next(&mut self, wanted: Token, what: &str) -> Result<&'t str, Error> {
        match self.tokens.pop() {
            Some((token, text)) if token == wanted => Ok(text),
            other => Err(self.source.error(
                other.map_or(self.source.end(), |it| it.1),
                format!("expected {what}"),
            )),
        }
    }

    fn takes(&mut self, text: &str) -> bool {
        self.tokens.pop_if(|it| it.1 == text).is_some()
    }

    fn expect(&mut self, sign: &str) -> Result<(), Error> {
        let place = self.tokens.last().map_or(self.source.end(), |it| it.1);
        self.takes(sign)
            .then_some(())
            .ok_or_else(|| self.source.error(place, format!("expected `{sign}`")))
    }

    fn location(&mut self) -> Result<u32, Error> {
        let name = self.next(Token::Name, "the name of a location")?;
        let number = self.names.intern(name);
        let too_many = || {
            self.source.locate(
                name,
                Error::too_large(format!(
                    "an environment has at most {MAX_LOCATIONS} locations"
                )),
            )
        };
        (self.names.len() <= MAX_LOCATIONS)
            .then_some(number)
            .ok_or_else(too_many)
    }

    fn delay(&mut self) -> Result<Option<Delay>, Error> {
        let is_at_most = self.takes("<=") || self.takes("≤");
        if !is_at_most && !self.takes(">=") && !self.takes("≥") {
            return Ok(None);
        }
        let (name, mut phases) = (
            self.next(Token::Name, "`exp(rate)` or `erlang(phases, rate)`")?,
            1,
        );
        self.expect("(")?;
        if name.eq_ignore_ascii_case("erlang") {
            let text = self.next(Token::Number, "the number of phases")?;
            let count = text.parse().ok().filter(|it| (1..=MAX_PHASES).contains(it));
            phases = count.ok_or_else(|| {
                self.source
                    .error(text, format!("expected 1 to {MAX_PHASES} phases"))
            })?;
            self.expect(",")?;
        } else if !name.eq_ignore_ascii_case("exp") {
            return Err(self.source.locate(
                name,
                Error::unsupported("the distributions are `exp` and `erlang`"),
            ));
        }
        let text = self.next(Token::Number, "a rate")?;
        let rate = parse_number(text).filter(|it| (1e-100..=1e100).contains(&nearest(it)));
        let rate = rate.ok_or_else(|| {
            self.source
                .error(text, "expected a rate from 1e-100 to 1e100")
        })?;
        self.expect(")")?;
        Ok(Some(Delay {
            is_at_most,
            phases,
            rate,
        }))
    }

    /// The transitions of the location with this number.
    fn body(&mut self, own: u32, alphabet: &mut Interner<String>) -> Result<Location, Error> {
        let mut location = Location::default();
        while let Some((_, word)) = self.tokens.pop_if(|it| it.1 != "location") {
            let modality = match word {
                "may" => Modality::May,
                "must" => Modality::Must,
                "after" if location.flow.is_none() => {
                    let delay = self.delay()?;
                    self.expect("->")?;
                    location.flow = Some(TimeFlow {
                        target: self.location()?,
                        delay,
                    });
                    continue;
                }
                "after" => return Err(self.source.error(word, "a location has just one `after`")),
                _ => {
                    return Err(self
                        .source
                        .error(word, "expected `may`, `must`, `after` or `location`"));
                }
            };
            let mut actions = vec![self.next(Token::Name, "an action")?];
            while self.takes(",") {
                actions.push(self.next(Token::Name, "an action")?);
            }
            let target = if self.takes("->") {
                self.location()?
            } else {
                own
            };
            for action in actions {
                alphabet.intern(action.into());
                if location
                    .steps
                    .insert(action.into(), (modality, target))
                    .is_some()
                {
                    return Err(self
                        .source
                        .error(action, "the location already has this action"));
                }
            }
        }
        // Going back to the same location changes nothing that the system could notice.
        location.flow.take_if(|it| it.target == own);
        Ok(location)
    }
}

impl Environment {
    pub(crate) fn read(source: &Source) -> Result<Environment, Error> {
        let token = |(token, bytes): (Result<Token, ()>, std::ops::Range<usize>)| {
            let text = source.text.get(bytes).unwrap_or(source.end());
            token
                .map(|it| (it, text))
                .map_err(|()| source.error(text, "this sign has no meaning here"))
        };
        let mut tokens = Token::lexer(&source.text)
            .spanned()
            .map(token)
            .collect::<Result<Vec<_>, _>>()?;
        tokens.reverse();
        let (mut alphabet, mut bodies) = (Interner::default(), HashMap::new());
        let mut parser = Parser {
            source,
            tokens,
            names: Interner::default(),
        };
        while bodies.is_empty() || !parser.tokens.is_empty() {
            parser.expect("location")?;
            let (place, own) = (
                parser.tokens.last().map_or(source.end(), |it| it.1),
                parser.location()?,
            );
            parser.takes(":");
            if bodies
                .insert(own, parser.body(own, &mut alphabet)?)
                .is_some()
            {
                return Err(source.error(place, "this location is declared twice"));
            }
        }
        let names = parser.names.into_values();
        let declared = (0..).zip(&names).map(|(number, name)| {
            bodies
                .remove(&number)
                .ok_or_else(|| source.error(name, "there is no such location"))
        });
        let environment = Environment {
            locations: declared.collect::<Result<_, _>>()?,
            alphabet: alphabet.into_values(),
            action_names: Vec::new(),
        };
        let may_rush = |it: &TimeFlow| it.delay.as_ref().is_none_or(|it| it.is_at_most);
        match (0..names.len()).find(|&it| environment.returns(it as u32, may_rush)) {
            Some(at) => Err(source.error(names[at], "the `after` of this location leads round a cycle with no `>=`, which could take no time")),
            None => Ok(environment),
        }
    }

    /// Tells it the name of each action of its model.
    pub(crate) fn bind(&mut self, action_names: &[String]) {
        self.action_names = action_names.to_vec();
    }

    /// The modality of an external action and the next location, unless it is not allowed. One that the
    /// automaton names nowhere is always allowed.
    pub(crate) fn step(&self, location: u32, action: ActionId) -> Option<(Modality, u32)> {
        let name = &self.action_names[action.index()];
        let own = self.locations[location as usize].steps.get(name).copied();
        own.or((!self.alphabet.contains(name)).then_some((Modality::May, location)))
    }

    pub(crate) fn has_delays(&self) -> bool {
        self.locations
            .iter()
            .any(|it| it.flow.as_ref().is_some_and(|it| it.delay.is_some()))
    }

    /// Whether the passing of time alone can lead back to `location`.
    pub(crate) fn is_on_cycle(&self, location: u32) -> bool {
        self.returns(location, |_| true)
    }

    fn returns(&self, location: u32, is_usable: impl Fn(&TimeFlow) -> bool) -> bool {
        let next = |&it: &u32| {
            Some(
                self.locations[it as usize]
                    .flow
                    .as_ref()
                    .filter(|it| is_usable(it))?
                    .target,
            )
        };
        std::iter::successors(next(&location), next)
            .take(self.locations.len())
            .any(|it| it == location)
    }
}
