//! Lists of transitions (`.tra`), as PRISM, PRISM-games and Storm have them. PRISM's form, which is
//! described in the appendix of its manual, also comes in rows, and as a `.pexp` file that goes on
//! with the model's states, labels and rewards.

use std::path::Path;

use super::annotations::{read_labels, read_states};
use super::rewards::{self, Lists};
use super::{Builder, MAX_PLAYERS, check_count, count, lines};
use crate::base::budget::Budget;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::source::Source;
use crate::model::assembly::ONLY_PRISM;
use crate::model::scope::Scope;
use crate::model::{Kind, Model, PlayerId};

/// How the parts of a `.pexp` file begin.
const HEADINGS: [&str; 7] = [
    "# Transitions",
    "# States",
    "# Labels",
    "# Observations",
    "# Reward structure",
    "# State rewards",
    "# Transition rewards",
];
const NO_RATES: &str = "a Markov automaton is not supported as a .tra file; use .drn or JSON";

/// The files beside a `.tra` file.
#[derive(Debug, Default)]
pub(crate) struct Beside {
    pub(crate) labels: Option<Source>,
    pub(crate) states: Option<Source>,
    /// Per reward structure, the file for states and that for transitions.
    pub(crate) rewards: Vec<Result<[Option<Source>; 2], Error>>,
}

impl Beside {
    /// PRISM numbers the files of several reward structures, as in `model1.srew`.
    pub(crate) fn open(
        tra: &Path,
        open: impl Fn(&Path) -> Result<Source, Error>,
    ) -> Result<Beside, Error> {
        let find = |number: &str, extensions: &[&str]| {
            let spellings = extensions
                .iter()
                .flat_map(|it| [it.to_string(), it.to_uppercase()]);
            let mut paths = spellings.map(|extension| {
                let mut name = tra.file_stem().unwrap_or_default().to_owned();
                name.push(format!("{number}.{extension}"));
                tra.with_file_name(name)
            });
            paths.find(|it| it.exists()).map(|it| open(&it)).transpose()
        };
        let structure = |number: &str| {
            let both = || {
                Ok([
                    find(number, &["srew", "state.rew"])?,
                    find(number, &["trew", "trans.rew"])?,
                ])
            };
            Some(both()).filter(|it| !matches!(it, Ok([None, None])))
        };
        // With a `.tra` file of their own, they belong to another model.
        let numbers = (1_u32..).map(|it| it.to_string());
        let is_own = |number: &String| {
            let mut name = tra.file_stem().unwrap_or_default().to_owned();
            name.push(format!("{number}.tra"));
            !tra.with_file_name(name).exists()
        };
        let numbered = numbers.take_while(is_own).map_while(|it| structure(&it));
        Ok(Beside {
            labels: find("", &["lab"])?,
            states: find("", &["sta"])?,
            rewards: structure("").map_or_else(|| numbered.collect(), |it| vec![it]),
        })
    }
}

/// The type is `kind` if given, else the one that the file names, else the one that its shape suggests.
pub(crate) fn read_tra<'t>(
    main: &'t Source,
    beside: &'t Beside,
    kind: Option<Kind>,
    scope: &mut Scope,
    budget: &Budget,
) -> Result<Model, Error> {
    let (parts, lists) = parts(main)?;
    let text = parts[0].unwrap_or(&main.text);
    let header = Header::read(main, text, kind)?;
    let mut builder = Builder::new(main, header.kind, header.states, budget)?;
    let mut owners = vec![
        PlayerId(0);
        if header.kind == Kind::Smg {
            header.states
        } else {
            0
        }
    ];
    read_transitions(text, &header, &mut builder, &mut owners)?;
    let own = |index: usize| parts[index].map(|text| (main, text));
    if let Some((source, text)) = own(2).or(whole(&beside.labels)) {
        read_labels(source, text, &mut builder)?;
    }
    if let Some((source, text)) = own(1).or(whole(&beside.states)) {
        read_states(source, text, &mut builder)?;
    }
    let mut model = Model {
        players: (1..=header.players).map(|it| it.to_string()).collect(),
        owners,
        ..builder.finish(scope)?
    };
    let read = |lists| rewards::read(lists, header.transitions.is_some(), &model);
    let of_files = |files: &'t Result<[Option<Source>; 2], Error>| {
        let mut own = read(
            files
                .as_ref()
                .map_or([None; 2], |it| it.each_ref().map(whole)),
        );
        own.keep(files.as_ref().map(drop).map_err(Error::clone));
        own
    };
    model.rewards = match lists.is_empty() {
        true => beside.rewards.iter().map(of_files).collect(),
        false => lists.into_iter().map(read).collect(),
    };
    Ok(model)
}

fn whole(file: &Option<Source>) -> Option<(&Source, &str)> {
    file.as_ref().map(|it| (it, it.text.as_str()))
}

/// The text under each of the first three [`HEADINGS`], and the reward structures, if the file begins
/// with the first.
fn parts(source: &Source) -> Result<([Option<&str>; 3], Vec<Lists<'_>>), Error> {
    let (mut parts, text) = ([None; 3], source.text.trim_start());
    if !text.starts_with(HEADINGS[0]) {
        return Ok((parts, Vec::new()));
    }
    let heading = |(start, _): (usize, &str)| {
        let line = text[start..].lines().next()?.trim_end();
        let fits = |it: &&str| {
            line.strip_prefix(it).is_some_and(|rest| {
                rest.is_empty()
                    || rest.starts_with(" (")
                    || rest.starts_with(" \"")
                    || rest.starts_with(": \"")
            })
        };
        let is_first = text[..start].trim_end_matches([' ', '\t']).ends_with('\n') || start == 0;
        Some((start, HEADINGS.iter().position(fits).filter(|_| is_first)?))
    };
    let mut starts = text.match_indices('#').filter_map(heading).peekable();
    let (mut structures, mut title) = (Vec::<Lists>::new(), None);
    while let Some((start, index)) = starts.next() {
        // A list of rewards begins with the heading that names it, if it has one.
        let start = std::mem::replace(&mut title, (index == 4).then_some(start))
            .filter(|_| index > 4)
            .unwrap_or(start);
        let own = &text[start..starts.peek().map_or(text.len(), |next| next.0)];
        if parts
            .get_mut(index)
            .is_some_and(|part| part.replace(own).is_some())
        {
            return Err(source.error(&own[..1], "the file has this part twice"));
        }
        if let Some(slot) = index.checked_sub(5) {
            let continues = |last: &&mut Lists| match **last {
                [Some((_, states)), None] => {
                    slot == 1
                        && rewards::name(own).is_none_or(|it| Some(it) == rewards::name(states))
                }
                _ => false,
            };
            if structures.last_mut().filter(continues).is_none() {
                structures.push([None; 2]);
            }
            structures
                .last_mut()
                .into_iter()
                .for_each(|it| it[slot] = Some((source, own)));
        }
    }
    Ok((parts, structures))
}

/// What the first line says.
struct Header<'t> {
    kind: Kind,
    states: usize,
    players: usize,
    /// The numbers of choices and of transitions, as far as it gives them.
    choices: Option<&'t str>,
    transitions: Option<&'t str>,
}

impl<'t> Header<'t> {
    fn read(source: &'t Source, text: &'t str, given: Option<Kind>) -> Result<Header<'t>, Error> {
        let named = |name: &'t str| name.parse::<Kind>().map_err(|it| source.locate(name, it));
        let mut lines = lines(text, "#");
        let first = lines.next().unwrap_or(source.end());
        let sizes: Vec<&str> = first.split_whitespace().collect();
        if first.starts_with("STATES") {
            return Err(source.locate(
                first,
                Error::unsupported("models in MRMC's format are not supported"),
            ));
        }
        if sizes.len() == 4 {
            let message =
                "a fourth count is that of observations, and partial observation is not supported";
            return Err(source.locate(sizes[3], Error::unsupported(message)));
        }
        if first.starts_with(char::is_alphabetic) {
            return Header::counted(source, given.map_or_else(|| named(first), Ok)?, lines);
        }
        let heading = text.trim_start().strip_prefix("# Transitions (");
        let heading = heading
            .and_then(|rest| rest.split_once(')'))
            .map(|(name, _)| named(name));
        let has_no_weight = |line: &str| {
            let mut words = line.split_whitespace().skip(2);
            let is_action = |word: &str| word.starts_with(|c: char| c.is_alphabetic() || c == '_');
            !line.contains(':') && words.next().is_some() && words.next().is_none_or(is_action)
        };
        let kind = given
            .or(heading.transpose()?)
            .unwrap_or_else(|| match sizes.len() {
                2 => Kind::Dtmc,
                _ if first.contains(':') => Kind::Smg,
                _ if lines.clone().next().is_some() && lines.all(has_no_weight) => Kind::Lts,
                _ => Kind::Mdp,
            });
        let (shape, length) = match kind {
            Kind::Dtmc | Kind::Ctmc => ("`states transitions` for a chain", 2),
            Kind::Mdp | Kind::Lts => ("`states choices transitions` for an MDP or LTS", 3),
            Kind::Ma => return Err(source.locate(first, Error::unsupported(NO_RATES))),
            Kind::Csg | Kind::Pta | Kind::Tptg => {
                return Err(source.locate(first, Error::unsupported(ONLY_PRISM)));
            }
            Kind::Smg => ("`states:players choices transitions` for a game", 3),
        };
        if sizes.len() != length || sizes[0].contains(':') != (kind == Kind::Smg) {
            return Err(source.error(first, format!("expected {shape}")));
        }
        let (states, players) = match sizes[0].split_once(':') {
            Some((_, players)) if !(1..=MAX_PLAYERS).contains(&count(source, players)?) => {
                return Err(source.error(players, format!("expected 1 to {MAX_PLAYERS} players")));
            }
            Some((states, players)) => (states, count(source, players)?),
            None => (sizes[0], 0),
        };
        Ok(Header {
            kind,
            states: count(source, states)?,
            players,
            choices: (length == 3).then(|| sizes[1]),
            transitions: Some(sizes[length - 1]),
        })
    }

    /// Storm's first line has just the type, and the states are those up to the last that occurs.
    fn counted(
        source: &Source,
        kind: Kind,
        lines: impl Iterator<Item = &'t str>,
    ) -> Result<Header<'t>, Error> {
        if kind == Kind::Ma {
            return Err(source.locate(&source.text[..0], Error::unsupported(NO_RATES)));
        }
        if kind == Kind::Smg {
            return Err(source.error(
                &source.text[..0],
                "this file does not say who owns a state of a game",
            ));
        }
        let (mut states, target) = (0, if kind.is_chain() { 1 } else { 2 });
        for line in lines {
            let ends = line.split_whitespace().step_by(target).take(2);
            let numbers = ends.flat_map(str::parse::<u32>);
            states = numbers.fold(states, |states, it| {
                states.max((it as usize).saturating_add(1))
            });
        }
        Ok(Header {
            kind,
            states,
            players: 0,
            choices: None,
            transitions: None,
        })
    }
}

/// Fills in the `owners` of a game.
fn read_transitions<'t>(
    text: &'t str,
    header: &Header,
    builder: &mut Builder<'t>,
    owners: &mut [PlayerId],
) -> Result<(), Error> {
    let (source, kind) = (builder.source, header.kind);
    // The choice that is being listed: its number, its action and its first line.
    let mut open: Option<(usize, &str, &str)> = None;
    let (mut choices, mut transitions, mut words) = (0, 0, Vec::new());
    for line in lines(text, "#").skip(1) {
        words.clear();
        words.extend(line.split_whitespace());
        // An initial state is written as a transition that comes from nowhere.
        if words[0] == "-" {
            let word = words.iter().find(|&&word| word != "-");
            let state = builder.state(source, word.unwrap_or(&line))?;
            builder.model.label("init").push(state);
            continue;
        }
        let (state, owner) = match words[0].split_once(':') {
            Some((state, owner)) if kind == Kind::Smg => (state, Some(owner)),
            _ => (words[0], None),
        };
        let state = builder.state(source, state)?;
        let in_row = words[1..]
            .iter()
            .take_while(|word| word.contains(':'))
            .count();
        let (fixed, shape) = match kind {
            _ if in_row > 0 => (1 + in_row, "source probability:target ..."),
            Kind::Mdp => (4, "source choice target probability"),
            Kind::Smg => (4, "source:player choice target probability"),
            Kind::Lts => (3, "source choice target"),
            _ => (3, "source target probability"),
        };
        if !(fixed..=fixed + 1).contains(&words.len()) || owner.is_none() && kind == Kind::Smg {
            return Err(source.error(line, format!("expected `{shape}`, and perhaps an action")));
        }
        let number = match kind.is_chain() {
            true => 0,
            false if in_row > 0 => choices,
            false => count(source, words[1])?,
        };
        if (state, number) < (builder.model.current(), open.map_or(0, |open| open.0)) {
            return Err(source.error(
                line,
                "states and their choices must come in ascending order",
            ));
        }
        if let Some(word) = owner {
            let (player, known) = (count(source, word)?, &mut owners[state]);
            if player >= header.players {
                return Err(source.error(
                    word,
                    format!("expected a player from 0 to {}", header.players - 1),
                ));
            }
            if open.is_some() && state == builder.model.current() && known.index() != player {
                return Err(
                    source.error(word, "an earlier line gives this state to another player")
                );
            }
            *known = PlayerId::new(player);
        }
        if let Some((_, action, place)) =
            open.take_if(|open| (builder.model.current(), open.0) != (state, number))
        {
            builder.end_choice(action, place)?;
        }
        while builder.model.current() < state {
            builder.model.end_state()?;
        }
        let action = words.get(fixed).copied().unwrap_or_default();
        choices += usize::from(open.is_none());
        let choice = open.get_or_insert((number, action, line));
        if choice.1 != action {
            choice.1 = "";
        }
        match kind {
            _ if in_row > 0 => {
                for (weight, target) in words[1..fixed]
                    .iter()
                    .filter_map(|word| word.split_once(':'))
                {
                    builder.transition(target, Some(weight))?;
                }
            }
            Kind::Lts => builder.transition(words[2], None)?,
            _ => builder.transition(words[fixed - 2], Some(words[fixed - 1]))?,
        }
        transitions += in_row.max(1);
    }
    for (promised, found, what) in [
        (header.transitions, transitions, "transitions"),
        (header.choices, choices, "choices"),
    ] {
        promised.map_or(Ok(()), |word| check_count(source, word, found, what))?;
    }
    open.map_or(Ok(()), |(_, action, place)| {
        builder.end_choice(action, place).map(drop)
    })
}
