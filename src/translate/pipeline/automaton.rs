//! The result of a translation, as users see it.

use std::borrow::Cow;
use std::fmt;
use std::time::Duration;

use hoa::AccName;

use super::{Kind, Options, stack_for};
use crate::acceptance::Acceptance;
use crate::automaton::determinize::ranking::determinize;
use crate::automaton::determinize::safra;
use crate::automaton::export::Rows;
use crate::automaton::finite::on_infinite_words;
use crate::automaton::import::{self, ImportError};
use crate::automaton::tela::{Tela, lasso};
use crate::base::bitset::Marks;
use crate::base::budget::{Budget, Limited};
use crate::base::id::Id;
use crate::base::stack::with_stack;
use crate::bdd::{Bdd, Ref, Var};
use crate::graph::marked::{MarkedGraph, StateId};
use crate::ltl::finite::with_alive;
use crate::ltl::formula::Formula;
use crate::ltl::lasso::Lasso;
use crate::translate::tableau::tableau;

/// An automaton on infinite words, or of [`Kind::Finite`] on finite ones. Its states are numbered from 0, as in its HOA text.
///
/// ```
/// use ltl2dgra::{Options, translate};
///
/// let automaton = translate(&"G(request -> F grant)".parse()?, &Options::new())?;
/// let start = automaton.initial_state();
/// let waiting = automaton.step(start, &["request"]).unwrap().target();
/// assert_ne!(waiting, start);
///
/// // A run that waits for ever is rejected, and one that is granted each time is accepted.
/// let idle = automaton.step(waiting, &[]).unwrap();
/// assert_eq!(idle.target(), waiting);
/// assert!(!automaton.is_accepting(idle.marks()));
/// let granted = automaton.step(start, &["request", "grant"]).unwrap();
/// assert_eq!(granted.target(), start);
/// assert!(automaton.is_accepting(granted.marks()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Automaton {
    pub(super) bdd: Bdd,
    pub(super) form: Form,
    pub(super) acceptance: Acceptance,
    /// Per variable of the diagrams, the index of its proposition.
    pub(super) order: Vec<u32>,
    pub(super) kind: Kind,
    /// Per state of an automaton on finite words.
    pub(super) finals: Vec<bool>,
    /// Empty, or per state the targets of its ε-edges.
    pub(super) jumps: Vec<Vec<StateId>>,
    /// If there are ε-edges, the same automaton without them.
    pub(super) without_jumps: Option<Tela>,
    pub(super) is_minimal: bool,
    pub(super) stage_times: [Duration; 4],
    /// For a Rabin automaton, that of the generalized one that it was made from.
    pub(crate) degeneralization_index: Option<f64>,
}

pub(super) enum Form {
    Rows(Rows),
    /// The edges that read a letter, and the automaton that is written.
    Arcs(Tela, hoa::Automaton),
}

impl Form {
    /// Adds or removes the headers on which readers differ.
    pub(super) fn sign(&mut self, options: &Options) {
        let header = match self {
            Form::Rows(rows) => rows.header_mut(),
            Form::Arcs(_, file) => &mut file.header,
        };
        header.name.clone_from(&options.name);
        header.tool = options.names_tool.then(|| hoa::Tool {
            name: import::TOOL.into(),
            version: Some(env!("CARGO_PKG_VERSION").into()),
        });
        if options.hides_semi_determinism {
            header.properties.retain(|it| it != "semi-deterministic");
        }
    }
}

/// One step of an [`Automaton`] or of a [`LazyAutomaton`](crate::LazyAutomaton).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    target: usize,
    marks: Vec<u32>,
}

impl Edge {
    pub(in crate::translate) fn new(target: StateId, marks: &Marks) -> Edge {
        Edge {
            target: target.index(),
            marks: marks.iter().collect(),
        }
    }

    /// The state that it leads to.
    pub fn target(&self) -> usize {
        self.target
    }

    /// The acceptance sets that it, or the state that it leaves, belongs to, in ascending order.
    pub fn marks(&self) -> &[u32] {
        &self.marks
    }
}

impl Automaton {
    /// The number of states.
    pub fn states(&self) -> usize {
        self.graph().states()
    }

    /// The number of edges, where the letters with one source, target and marks are one edge.
    pub fn edges(&self) -> usize {
        match &self.form {
            Form::Rows(rows) => rows.automaton.graph.arcs.len(),
            Form::Arcs(_, file) => file.states().map(|(_, edges)| edges.len()).sum(),
        }
    }

    /// The number of acceptance sets.
    pub fn sets(&self) -> usize {
        self.header().acceptance.sets as usize
    }

    /// The number of pairs, if the condition is Rabin or generalized Rabin.
    pub fn pairs(&self) -> Option<usize> {
        match self.header().acc_name.as_ref()? {
            AccName::GeneralizedRabin(pairs) => Some(pairs.len()),
            AccName::Rabin(pairs) => Some(*pairs as usize),
            _ => None,
        }
    }

    /// Whether it is proved that no automaton of its kind for the formula has fewer states.
    pub fn is_minimal(&self) -> bool {
        self.is_minimal
    }

    /// The state in which every run starts. Of one that was read, it is the first of its [initial states](Automaton::initial_states).
    pub fn initial_state(&self) -> usize {
        self.initial_states().next().unwrap_or(0)
    }

    /// The states in which a run may start. A translation has just one.
    pub fn initial_states(&self) -> impl Iterator<Item = usize> {
        self.header().start.iter().map(|it| it[0] as usize)
    }

    /// The names of its propositions, as in its HOA text.
    pub fn propositions(&self) -> &[String] {
        &self.header().propositions
    }

    /// The targets of the [ε-edges](Options::epsilon) of `state`, which read no letter and have no marks.
    pub fn jumps(&self, state: usize) -> impl Iterator<Item = usize> {
        self.jumps
            .get(state)
            .into_iter()
            .flatten()
            .map(|it| it.index())
    }

    /// The edges of `state` for the letter in which just the propositions named in `letter` hold.
    /// Names that the formula lacks make no difference.
    pub fn successors(&self, state: usize, letter: &[&str]) -> Vec<Edge> {
        if state >= self.states() {
            return Vec::new();
        }
        let holds = |proposition: u32| {
            letter
                .contains(&&*self.header().propositions[self.order[proposition as usize] as usize])
        };
        let state = StateId::new(state);
        match &self.form {
            Form::Rows(Rows { automaton, .. }) => {
                let edge = automaton.edge(self.bdd.follow(automaton.row(state), holds));
                Vec::from_iter(edge.map(|(target, marks)| Edge::new(target, marks)))
            }
            Form::Arcs(Tela { graph, guards, .. }, _) => (graph.ids_from(state))
                .filter(|&arc| self.bdd.follow(guards[arc], holds) == Ref::TRUE)
                .map(|arc| Edge::new(graph.arc(arc).target, graph.marks_of(arc)))
                .collect(),
        }
    }

    /// The first of [`Automaton::successors`], which in a deterministic automaton is the only one.
    /// With none, the run is rejected.
    pub fn step(&self, state: usize, letter: &[&str]) -> Option<Edge> {
        self.successors(state, letter).into_iter().next()
    }

    /// Whether a run is accepted that sees just these marks infinitely often.
    pub fn is_accepting(&self, marks: &[u32]) -> bool {
        let width = self.acceptance.width();
        let known = marks.iter().copied().filter(|&set| set < width);
        self.acceptance.holds(&known.collect())
    }

    /// Whether it is an automaton on finite words, which accepts those that end in `state`.
    pub fn is_final(&self, state: usize) -> bool {
        self.finals.get(state) == Some(&true)
    }

    /// The automaton in the HOA format.
    pub fn to_hoa(&self) -> String {
        match &self.form {
            Form::Rows(rows) => rows.text(&self.bdd),
            Form::Arcs(_, file) => file.to_string(),
        }
    }

    /// With `is_finite`, the states with mark 0 are final.
    pub(crate) fn of_file(
        file: hoa::Automaton,
        is_finite: bool,
        budget: &Budget,
    ) -> Result<Automaton, ImportError> {
        let (mut bdd, order) = (
            Bdd::new(budget),
            Vec::from_iter(0..file.header.propositions.len() as u32),
        );
        let (tela, jumps) = with_stack(import::stack_for(&file), || {
            Ok(import::literally(&mut bdd, &file, &order))
        })??;
        let mut finals = vec![false; if is_finite { tela.graph.states() } else { 0 }];
        for (state, mut edges) in file.states().filter(|_| is_finite) {
            if edges.any(|edge| !edge.marks.is_empty()) {
                return Err(ImportError::NoFinalStates);
            }
            finals[state.number as usize] = state.marks.contains(&0);
        }
        Ok(Automaton {
            bdd,
            acceptance: tela.acceptance.clone(),
            form: Form::Arcs(tela, file),
            order,
            kind: if is_finite {
                Kind::Finite
            } else {
                Kind::Generic
            },
            finals,
            jumps,
            without_jumps: None,
            is_minimal: false,
            stage_times: [Duration::ZERO; 4],
            degeneralization_index: None,
        })
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.kind == Kind::Finite
    }

    pub(crate) fn file(&self) -> Cow<'_, hoa::Automaton> {
        match &self.form {
            Form::Rows(rows) => Cow::Owned(rows.file(&self.bdd)),
            Form::Arcs(_, file) => Cow::Borrowed(file),
        }
    }

    fn header(&self) -> &hoa::Header {
        match &self.form {
            Form::Rows(rows) => rows.header(),
            Form::Arcs(_, file) => &file.header,
        }
    }

    fn graph(&self) -> &MarkedGraph {
        match &self.form {
            Form::Rows(rows) => &rows.automaton.graph,
            Form::Arcs(tela, _) => &tela.graph,
        }
    }

    /// The automaton with a guard on each arc.
    pub(super) fn tela(&mut self) -> Limited<Tela> {
        match &self.form {
            Form::Rows(rows) => {
                Tela::from_deterministic(&mut self.bdd, &rows.automaton, self.acceptance.clone())
            }
            Form::Arcs(tela, _) => Ok(self.without_jumps.as_ref().unwrap_or(tela).clone()),
        }
    }

    /// For this package's benchmarks alone: the times of unfolding, reducing, converting and
    /// labelling.
    #[doc(hidden)]
    pub fn stage_times(&self) -> [Duration; 4] {
        self.stage_times
    }

    /// A word on which the automaton and the tableau automata of `formula` and its negation differ.
    pub(crate) fn verify(&mut self, formula: &Formula) -> Limited<Option<Lasso>> {
        self.verify_from(None, formula)
    }

    /// Like [`Automaton::verify`], for the runs from `start` if there is one.
    pub(super) fn verify_from(
        &mut self,
        start: Option<StateId>,
        formula: &Formula,
    ) -> Limited<Option<Lasso>> {
        let (mut formula, count) = (formula.renumbered(&self.order), self.order.len());
        if self.kind == Kind::Finite {
            formula = formula.on_finite_words(&with_alive(formula.propositions()));
        }
        let word = with_stack(stack_for(&formula) + safra::STACK, || {
            let mut tela = self.tela()?;
            tela.initial = start.map_or(tela.initial, |start| vec![start]);
            let bdd = &mut self.bdd;
            if self.kind == Kind::Finite {
                let may_end = |arc| self.finals[tela.graph.arc(arc).target];
                tela = on_infinite_words(bdd, &tela, may_end, Var::proposition(count as u32))?;
            }
            let violations = tableau(bdd, &formula.negated())?;
            if let Some(word) = tela.product(bdd, &violations)?.accepted_word(bdd)? {
                return Ok(Some(word));
            }
            let models = tableau(bdd, &formula)?;
            let complement = match self.kind {
                Kind::LimitDeterministic => match determinize(bdd, &tela)? {
                    Some(deterministic) => deterministic.complement(bdd)?,
                    // It is not limit-deterministic, which is a fault on any word.
                    None => return Ok(Some((Vec::new(), vec![Vec::new()]))),
                },
                Kind::Buchi | Kind::GeneralizedBuchi if !tela.is_deterministic(bdd)? => {
                    safra::determinize(bdd, &tela)?.complement(bdd)?
                }
                _ => tela.complement(bdd)?,
            };
            complement.product(bdd, &models)?.accepted_word(bdd)
        })?;
        let order = &self.order;
        Ok(word.map(|mut word| {
            for letter in word.0.iter_mut().chain(&mut word.1) {
                letter.iter_mut().for_each(|variable| {
                    *variable = *order.get(*variable as usize).unwrap_or(variable)
                });
                letter.sort_unstable();
            }
            match self.kind {
                Kind::Finite => lasso(&word, count + 1).while_alive(count),
                _ => lasso(&word, count),
            }
        }))
    }
}

impl fmt::Debug for Automaton {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_hoa())
    }
}
