//! Sets of words, given by formulas or by automata in the HOA format.

use std::fmt;
use std::str::FromStr;

use super::limits::Limits;
use crate::automaton::acc_name;
use crate::automaton::import::{self, ImportError};
use crate::base::error::{Error, ErrorKind};
use crate::base::source::Source;
use crate::decide::{self, Comparison, Side};
use crate::ltl::formula::Formula;
use crate::ltl::lasso::Lasso;
use crate::ltl::word;

/// The words that satisfy a formula, or that an automaton accepts. They are infinite, unless made
/// [finite](Language::finite).
///
/// ```
/// use ltl2dgra::{Formula, Language, Limits, Options, Source, translate};
///
/// let formula: Formula = "a W b".parse()?;
/// let text = translate(&formula, &Options::new())?.to_hoa();
/// let automaton = Language::from_hoa(&Source::new("out.hoa", text))?;
/// let limits = Limits::new();
/// assert_eq!(automaton.difference(&formula.into(), &limits)?, None);
///
/// let until = Language::from("a U b".parse::<Formula>()?);
/// let (word, is_in_automaton) = automaton.difference(&until, &limits)?.expect("they differ");
/// assert!(is_in_automaton && !until.contains(&word, &limits)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Language {
    pub(super) inner: decide::Language,
    pub(super) is_finite: bool,
}

impl From<Formula> for Language {
    fn from(formula: Formula) -> Language {
        Language::new(decide::Language::Formula(formula))
    }
}

impl Language {
    /// Reads one automaton with any acceptance condition. It need not be deterministic.
    ///
    /// # Errors
    ///
    /// If the text is not one automaton in the HOA format, or that is alternating.
    pub fn from_hoa(source: &Source) -> Result<Language, Error> {
        let file = Box::new(read_hoa(source)?);
        Ok(Language::new(decide::Language::Automaton(file)))
    }

    fn new(inner: decide::Language) -> Language {
        Language {
            inner,
            is_finite: false,
        }
    }

    /// The non-empty finite words that the same formula or automaton accepts. An automaton must have
    /// mark 0 on its final states, or else on the edges with which a word may end.
    ///
    /// ```
    /// use ltl2dgra::{Formula, Language, Limits};
    ///
    /// let language = Language::from("G a & X X true".parse::<Formula>()?).finite();
    /// assert_eq!(language.witness(&Limits::new())?.unwrap().to_string(), "a; a; a");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn finite(self) -> Language {
        Language {
            is_finite: true,
            ..self
        }
    }

    fn check_words(&self, are_finite: bool) -> Result<(), Error> {
        match self.is_finite == are_finite {
            true => Ok(()),
            false => Err(Error::invalid("finite words and infinite ones do not mix")),
        }
    }

    /// For what works only on infinite words.
    pub(super) fn infinite(&self) -> Result<&decide::Language, Error> {
        match self.is_finite {
            true => Err(Error::unsupported("this is not supported on finite words")),
            false => Ok(&self.inner),
        }
    }

    /// The names of its propositions.
    pub fn propositions(&self) -> &[String] {
        self.inner.propositions()
    }

    /// Whether it is an automaton whose `acc-name:` contradicts its `Acceptance:`, which alone counts.
    ///
    /// # Errors
    ///
    /// At a limit.
    pub fn is_misnamed(&self, limits: &Limits) -> Result<bool, Error> {
        Ok(match &self.inner {
            decide::Language::Automaton(file) => acc_name::is_contradicted(file, &limits.start())?,
            decide::Language::Formula(_) => false,
        })
    }

    /// Some word of it, or none if it is empty.
    ///
    /// ```
    /// use ltl2dgra::{Formula, Language, Limits};
    ///
    /// let never = Language::from("G a & F !a".parse::<Formula>()?);
    /// assert_eq!(never.witness(&Limits::new())?, None);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// At a limit.
    pub fn witness(&self, limits: &Limits) -> Result<Option<Word>, Error> {
        let propositions = self.propositions().to_vec();
        let member = match self.is_finite {
            true => self.inner.finite_member(&limits.start()),
            false => self.inner.member(&limits.start()),
        };
        Ok(member.map_err(imported)?.map(|lasso| Word {
            lasso,
            propositions,
        }))
    }

    /// Whether it has `word`. A proposition that the word lacks is false in all its letters.
    ///
    /// # Errors
    ///
    /// At a limit.
    pub fn contains(&self, word: &Word, limits: &Limits) -> Result<bool, Error> {
        let own = word.over(self.propositions());
        self.check_words(word.cycle().is_empty())?;
        match self.is_finite {
            true => self.inner.finite_contains(&own.lasso, &limits.start()),
            false => self.inner.contains(&own.lasso, &limits.start()),
        }
        .map_err(imported)
    }

    /// None if the two are equal. Otherwise a word that just one has, and whether that is this one.
    ///
    /// # Errors
    ///
    /// At a limit.
    pub fn difference(
        &self,
        other: &Language,
        limits: &Limits,
    ) -> Result<Option<(Word, bool)>, Error> {
        self.check_words(other.is_finite)?;
        let comparison = match self.is_finite {
            true => self.inner.finite_compare(&other.inner, &limits.start()),
            false => self.inner.compare(&other.inner, &limits.start()),
        };
        match comparison.map_err(imported)? {
            Comparison::Equal => Ok(None),
            Comparison::Different {
                side,
                word: lasso,
                propositions,
            } => Ok(Some((
                Word {
                    lasso,
                    propositions,
                },
                side == Side::First,
            ))),
        }
    }

    /// Its place in the hierarchy of Manna and Pnueli, which depends on its words alone.
    ///
    /// ```
    /// use ltl2dgra::{Formula, Language, Limits};
    ///
    /// let response = Language::from("G(a -> F b)".parse::<Formula>()?).classify(&Limits::new())?;
    /// assert!(response.is_recurrence() && !response.is_persistence());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// At a limit.
    pub fn classify(&self, limits: &Limits) -> Result<Classes, Error> {
        self.infinite()?
            .classes(&limits.start())
            .map(Classes)
            .map_err(imported)
    }
}

/// The classes that a [`Language`] is in. Every one is a reactivity property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Classes(decide::Classes);

impl Classes {
    /// Whether each word outside it has a prefix that already shows this.
    pub fn is_safety(self) -> bool {
        self.0.is_safety
    }

    /// Whether each word of it has a prefix that already shows this.
    pub fn is_co_safety(self) -> bool {
        self.0.is_co_safety
    }

    /// Whether it is a Boolean combination of safety properties.
    pub fn is_obligation(self) -> bool {
        self.0.is_recurrence && self.0.is_persistence
    }

    /// Whether it has a deterministic Büchi automaton.
    pub fn is_recurrence(self) -> bool {
        self.0.is_recurrence
    }

    /// Whether it has a deterministic co-Büchi automaton.
    pub fn is_persistence(self) -> bool {
        self.0.is_persistence
    }

    /// Whether repeating letters, or removing repeats, takes no word into it or out of it.
    pub fn is_stutter_invariant(self) -> bool {
        self.0.is_stutter_invariant
    }
}

impl fmt::Debug for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Language")
            .field("propositions", &self.propositions()))
        .finish_non_exhaustive()
    }
}

/// The one automaton of a text. Only a limit can keep it from being imported.
pub(super) fn read_hoa(source: &Source) -> Result<hoa::Automaton, Error> {
    let file = parse_hoa(source)?;
    import::check_supported(&file).map_err(|error| imported(error).about(&source.name))?;
    Ok(file)
}

/// Like [`read_hoa`], but it may be one that cannot be imported.
pub(super) fn parse_hoa(Source { name, text }: &Source) -> Result<hoa::Automaton, Error> {
    if !text.contains("HOA") {
        return Err(Error::invalid(format!(
            "{name} holds no automaton, which would start with `HOA:`"
        )));
    }
    import::read(text).map_err(|error| {
        let kind = match error.kind() {
            hoa::ErrorKind::Limit => ErrorKind::TooLarge,
            _ => ErrorKind::Invalid,
        };
        Error::new(kind, error.message()).at(name, text, error.offset()..error.offset())
    })
}

pub(super) fn imported(error: ImportError) -> Error {
    match error {
        ImportError::Limit(limit) => limit.into(),
        ImportError::DeepCondition => Error::too_large(error),
        _ => Error::unsupported(error),
    }
}

/// An infinite word: the letters of its prefix, and then those of its cycle for ever. It is read
/// and printed as in `a&b; cycle{!a; b}`.
///
/// ```
/// use ltl2dgra::Word;
///
/// let word: Word = "a; cycle{b}".parse()?;
/// assert_eq!((word.prefix(), word.cycle()), (&[vec![true, false]][..], &[vec![false, true]][..]));
/// # Ok::<(), ltl2dgra::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    lasso: Lasso,
    propositions: Vec<String>,
}

impl Word {
    /// The names of its propositions. Each letter has the value of each, in this order.
    pub fn propositions(&self) -> &[String] {
        &self.propositions
    }

    /// The letters before the cycle.
    pub fn prefix(&self) -> &[Vec<bool>] {
        &self.lasso.prefix
    }

    /// The letters that repeat. There is at least one, unless the word is [finite](Word::parse_finite).
    pub fn cycle(&self) -> &[Vec<bool>] {
        &self.lasso.cycle
    }

    /// The word over other propositions. Those that it does not have are false.
    #[must_use]
    pub fn over(&self, propositions: &[String]) -> Word {
        let places: hashbrown::HashMap<&String, usize> =
            self.propositions.iter().zip(0..).collect();
        let letter = |own: &Vec<bool>| {
            propositions
                .iter()
                .map(|it| places.get(it).is_some_and(|&at| own[at]))
                .collect()
        };
        let [prefix, cycle] =
            [self.prefix(), self.cycle()].map(|it| it.iter().map(letter).collect());
        Word {
            lasso: Lasso { prefix, cycle },
            propositions: propositions.to_vec(),
        }
    }
}

impl FromStr for Word {
    type Err = Error;

    fn from_str(text: &str) -> Result<Word, Error> {
        Word::read(text, false)
    }
}

impl Word {
    /// The word whose letters list the propositions that hold. It is finite if `cycle` is empty.
    ///
    /// # Errors
    ///
    /// If it has no letter.
    pub fn new(prefix: &[Vec<String>], cycle: &[Vec<String>]) -> Result<Word, Error> {
        if prefix.is_empty() && cycle.is_empty() {
            return Err(Error::invalid("a word has at least one letter"));
        }
        let mut propositions = Vec::from_iter(prefix.iter().chain(cycle).flatten().cloned());
        propositions.sort_unstable();
        propositions.dedup();
        let [prefix, cycle] = [prefix, cycle].map(|all| {
            all.iter()
                .map(|letter| propositions.iter().map(|it| letter.contains(it)).collect())
                .collect()
        });
        Ok(Word {
            lasso: Lasso { prefix, cycle },
            propositions,
        })
    }

    /// Reads a finite word, as in `a&b; !a`. Its [cycle](Word::cycle) is empty.
    ///
    /// # Errors
    ///
    /// If the text is no such word.
    pub fn parse_finite(text: &str) -> Result<Word, Error> {
        Word::read(text, true)
    }

    fn read(text: &str, is_finite: bool) -> Result<Word, Error> {
        let parse = |names| {
            word::parse(text, names, is_finite)
                .map_err(|it| Error::invalid(it.message).at("the word", text, it.span))
        };
        let propositions = parse(&[])?.1;
        let mut lasso = parse(&propositions)?.0;
        for letter in lasso.prefix.iter_mut().chain(&mut lasso.cycle) {
            letter.resize(propositions.len(), false);
        }
        Ok(Word {
            lasso,
            propositions,
        })
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.lasso.describe(&self.propositions))
    }
}
