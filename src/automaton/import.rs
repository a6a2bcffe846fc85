//! An automaton of any tool, from the terms of the HOA format to ours.
//!
//! States keep their numbers. Marks move from states to arcs, and the sets that the condition
//! mentions are numbered from 0 in their order, the complement of a set right after it. Edges with
//! the same target and marks become one arc, and ε-edges are taken together with the next letter.

use std::borrow::Cow;
use std::fmt;
use std::hash::Hash;

use hoa::{Expr, ExprId, Expressions, Symbol, Visits};

use super::tela::Tela;
use crate::acceptance::Acceptance;
use crate::base::bitset::Marks;
use crate::base::budget::{Limit, Limited};
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Ref, Var};
use crate::graph::marked::StateId;

/// The deepest nesting of a condition. That of a parity condition is its number of colours.
const DEEPEST_CONDITION: usize = 4096;
const MOST_KEPT_SETS: u32 = 1 << 16;

/// Our name in a `tool:` header.
pub(crate) const TOOL: &str = "ltl2dgra";

/// `numbering` has our number for each proposition of `file`. This and later work on the result
/// need the stack that [`stack_for`] tells.
pub(crate) fn import(
    bdd: &mut Bdd,
    file: &hoa::Automaton,
    numbering: &[u32],
) -> Result<Tela, ImportError> {
    convert(
        bdd,
        file,
        numbering,
        &Sets::of(&file.header.acceptance),
        None,
    )
}

/// Like [`import`], for stepping by hand. The sets keep their numbers, unless the condition has a complement or
/// there are very many. ε-edges without marks are listed apart, by state.
pub(crate) fn literally(
    bdd: &mut Bdd,
    file: &hoa::Automaton,
    numbering: &[u32],
) -> Result<(Tela, Vec<Vec<StateId>>), ImportError> {
    let (mut sets, mut jumps) = (Sets::of(&file.header.acceptance), Vec::new());
    if file.header.acceptance.sets <= MOST_KEPT_SETS && sets.0.iter().all(|it| !it.1) {
        sets = Sets(
            (0..file.header.acceptance.sets)
                .map(|set| (set, false))
                .collect(),
        );
    }
    Ok((
        convert(bdd, file, numbering, &sets, Some(&mut jumps))?,
        jumps,
    ))
}

fn convert(
    bdd: &mut Bdd,
    file: &hoa::Automaton,
    numbering: &[u32],
    sets: &Sets,
    mut jumps: Option<&mut Vec<Vec<StateId>>>,
) -> Result<Tela, ImportError> {
    check_supported(file)?;
    bdd.budget().check_states(file.states().len())?;
    let file = with_explicit_labels(file);
    let guards = guards(bdd, &file, numbering)?;
    let mut initial: Vec<StateId> = file
        .header
        .start
        .iter()
        .map(|start| StateId(start[0]))
        .collect();
    initial.sort_unstable();
    initial.dedup();
    let acceptance = &file.header.acceptance;
    let mut automaton = Tela::new(initial, sets.condition(acceptance, acceptance.condition));

    let mut states: Vec<_> = file.states().collect();
    states.sort_by_key(|(state, _)| state.number);
    let mut labels = Interner::default();
    for source in StateId::below(states.len()) {
        let (mut arcs, mut kept) = (Vec::new(), Vec::new());
        // Where ε-edges lead, with the marks on the way.
        let mut closure = Interner::default();
        closure.intern((source, Marks::new()));
        let mut done = 0;
        while done < closure.len() {
            let (number, passed) = closure[done as u32].clone();
            let (state, edges) = &states[number];
            for edge in edges.clone() {
                let listed = state.marks.iter().chain(edge.marks);
                bdd.meter
                    .spend(1 + listed.clone().count() + sets.0.len() / 8)?;
                let mut marks = passed.clone();
                marks.extend(listed.flat_map(|&set| sets.numbers(set)));
                match edge.label {
                    None if jumps.is_some() && marks.is_empty() => {
                        kept.push(StateId(edge.targets[0]))
                    }
                    None => drop(closure.intern((StateId(edge.targets[0]), marks))),
                    Some(label) => {
                        let marks = labels.intern(sets.complemented(&marks));
                        arcs.push(((StateId(edge.targets[0]), marks), guards[label.index()]));
                    }
                }
            }
            done += 1;
        }
        automaton.add_state(bdd, arcs)?;
        if let Some(jumps) = &mut jumps {
            jumps.push(kept);
        }
    }
    automaton.graph.marks = labels.into_values();
    Ok(automaton)
}

/// Why an automaton cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum ImportError {
    Alternating,
    /// A header that may change the meaning.
    UnknownHeader(String),
    DeepCondition,
    /// It is to read finite words, and does not say where those may end.
    NoFinalStates,
    Limit(Limit),
}

impl From<Limit> for ImportError {
    fn from(limit: Limit) -> Self {
        ImportError::Limit(limit)
    }
}

impl fmt::Display for ImportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ImportError::Alternating => f.write_str(
                "alternating automata (with `&` between target states) are not supported",
            ),
            ImportError::UnknownHeader(name) => write!(
                f,
                "the header `{name}:` is not supported, and may change what the automaton means"
            ),
            ImportError::DeepCondition => write!(
                f,
                "the acceptance condition is nested deeper than the limit of {DEEPEST_CONDITION}"
            ),
            ImportError::NoFinalStates => f.write_str(
                "on finite words the condition must be `Inf(0)`, with mark 0 on the final states or else \
                 on the final edges",
            ),
            ImportError::Limit(limit) => limit.fmt(f),
        }
    }
}

/// Diagrams recurse over propositions, and the search for cycles over the condition.
pub(crate) fn stack_for(file: &hoa::Automaton) -> usize {
    let terms = file.header.acceptance.expressions.iter().len();
    (file.header.propositions.len().saturating_mul(512)).saturating_add(terms.saturating_mul(2048))
}

/// Reads one automaton. The format has no ε-edges, so an edge that lacks its label is an error,
/// unless the file [can have them](may_jump).
pub(crate) fn read(text: &str) -> Result<hoa::Automaton, hoa::Error> {
    text.parse().or_else(|error| {
        let mut reader = hoa::Reader::new(text).with_epsilon_edges();
        match (reader.next(), reader.next()) {
            (Some(Ok(file)), None) if may_jump(&file) => Ok(file),
            (Some(Err(later)), _) => Err(later),
            _ => Err(error),
        }
    })
}

/// Whether this is a limit-deterministic automaton as `ltl2ldba -e` writes it, ours or Owl's.
fn may_jump(file: &hoa::Automaton) -> bool {
    let is_buchi = (file.header.acceptance.expressions.iter()).all(|term| {
        matches!(
            term,
            Expr::Constant(true) | Expr::Atom(Visits::Inf(_)) | Expr::And(_)
        )
    });
    let mut edges = file.states().flat_map(|(_, edges)| edges);
    is_buchi
        && (claims(file, "semi-deterministic")
            || is_from_owl(file)
            || file.header.tool.as_ref().is_some_and(|it| it.name == TOOL))
        && !claims(file, "explicit-labels")
        && !claims(file, "implicit-labels")
        && edges.any(|edge| edge.label.is_some())
}

/// Rabinizer 4 also calls itself `owl`.
fn is_from_owl(file: &hoa::Automaton) -> bool {
    let name = (file.header.tool.as_ref()).and_then(|tool| tool.name.split(' ').next());
    name.is_some_and(|name| name.eq_ignore_ascii_case("owl"))
}

fn claims(file: &hoa::Automaton, property: &str) -> bool {
    file.header.properties.iter().any(|claim| claim == property)
}

/// The same automaton, in which only ε-edges have no label. Edges that could be either are
/// implicitly labelled, whatever the file claims, unless it has certain ε-edges. Owl, though,
/// writes no implicit labels.
pub(crate) fn with_explicit_labels(file: &hoa::Automaton) -> Cow<'_, hoa::Automaton> {
    let letters = 1_usize.checked_shl(file.header.propositions.len() as u32);
    let may_be_implicit = !(is_from_owl(file) && may_jump(file))
        && file.states().all(|(state, edges)| {
            let bare = edges.clone().filter(|edge| edge.label.is_none()).count();
            state.label.is_some() || bare == 0 || bare == edges.len() && Some(bare) == letters
        });
    let mut explicit = Cow::Borrowed(file);
    if file.states().any(|(state, mut edges)| {
        state.label.is_some() || may_be_implicit && edges.any(|edge| edge.label.is_none())
    }) {
        explicit.to_mut().make_labels_explicit();
    }
    explicit
}

/// Fails as [`import`] would, but for the limits of a budget.
pub(crate) fn check_supported(file: &hoa::Automaton) -> Result<(), ImportError> {
    let header = &file.header;
    if let Some(other) = header.others.iter().find(|other| other.affects_meaning()) {
        return Err(ImportError::UnknownHeader(other.name.clone()));
    }
    let edges = file.states().flat_map(|(_, edges)| edges);
    let mut branchings =
        (edges.map(|edge| edge.targets)).chain(header.start.iter().map(|s| &s[..]));
    if branchings.any(|targets| targets.iter().any(|&target| target != targets[0])) {
        return Err(ImportError::Alternating);
    }
    let mut depths = Vec::<usize>::new();
    for expression in header.acceptance.expressions.iter() {
        depths.push(match expression {
            Expr::Constant(_) | Expr::Atom(_) => 1,
            Expr::Not(operand) => 1 + depths[operand.index()],
            Expr::And(operands) | Expr::Or(operands) => {
                1 + (operands.iter()).fold(0, |deepest, id| depths[id.index()].max(deepest))
            }
        });
    }
    if depths[header.acceptance.condition.index()] > DEEPEST_CONDITION {
        return Err(ImportError::DeepCondition);
    }
    Ok(())
}

/// The letters of each entry of the table of labels.
fn guards(bdd: &mut Bdd, file: &hoa::Automaton, numbering: &[u32]) -> Limited<Vec<Ref>> {
    diagrams(bdd, &file.labels, |bdd, symbol, earlier| match symbol {
        Symbol::Proposition(index) => bdd.variable(Var::proposition(numbering[index as usize])),
        Symbol::Alias(index) => Ok(earlier[file.header.aliases[index as usize].label.index()]),
    })
}

/// The diagram of each entry of `table`. That of an atom may use those of the earlier entries.
pub(super) fn diagrams<A: Copy + Eq + Hash>(
    bdd: &mut Bdd,
    table: &Expressions<A>,
    mut of_atom: impl FnMut(&mut Bdd, A, &[Ref]) -> Limited<Ref>,
) -> Limited<Vec<Ref>> {
    let mut values = Vec::<Ref>::new();
    for entry in table.iter() {
        values.push(match entry {
            Expr::Constant(value) => Ref::constant(value),
            Expr::Atom(atom) => of_atom(bdd, atom, &values)?,
            Expr::Not(operand) => bdd.not(values[operand.index()])?,
            Expr::And(operands) | Expr::Or(operands) => {
                let mut operands: Vec<Ref> = operands.iter().map(|id| values[id.index()]).collect();
                bdd.join(matches!(entry, Expr::And(_)), &mut operands)?
            }
        });
    }
    Ok(values)
}

/// The set that an atom is about, and whether it is complemented.
pub(super) fn set_in(visits: Visits) -> (u32, bool) {
    match visits {
        Visits::Fin(set) | Visits::Inf(set) => (set, false),
        Visits::FinOutside(set) | Visits::InfOutside(set) => (set, true),
    }
}

/// The sorted sets that a condition mentions, each with whether it is complemented.
struct Sets(Vec<(u32, bool)>);

impl Sets {
    fn of(acceptance: &hoa::Acceptance) -> Sets {
        let mentioned = |expression| match expression {
            Expr::Atom(visits) => Some(set_in(visits)),
            _ => None,
        };
        let mut sets: Vec<_> = acceptance
            .expressions
            .iter()
            .filter_map(mentioned)
            .collect();
        sets.sort_unstable();
        sets.dedup();
        Sets(sets)
    }

    fn position(&self, wanted: (u32, bool)) -> u32 {
        self.0.partition_point(|&set| set < wanted) as u32
    }

    /// Our numbers for `set` and its complement, as far as they are mentioned.
    fn numbers(&self, set: u32) -> std::ops::Range<u32> {
        self.position((set, false))..self.0.partition_point(|&(other, _)| other <= set) as u32
    }

    /// Flips the complemented sets.
    fn complemented(&self, marks: &Marks) -> Marks {
        (0..self.0.len() as u32)
            .filter(|&number| marks.contains(number) != self.0[number as usize].1)
            .collect()
    }

    fn condition(&self, acceptance: &hoa::Acceptance, id: ExprId) -> Acceptance {
        let convert = |&operand: &ExprId| self.condition(acceptance, operand);
        match acceptance.expressions.get(id) {
            Expr::Constant(value) => Acceptance::constant(value),
            Expr::Atom(visits @ (Visits::Fin(_) | Visits::FinOutside(_))) => {
                Acceptance::Fin(self.position(set_in(visits)))
            }
            Expr::Atom(visits) => Acceptance::Inf(self.position(set_in(visits))),
            Expr::Not(operand) => convert(&operand).negated(),
            Expr::And(operands) => Acceptance::all(operands.iter().map(convert)),
            Expr::Or(operands) => Acceptance::any(operands.iter().map(convert)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::budget::Budget;

    fn imported(bdd: &mut Bdd, header: &str, body: &str) -> Result<Tela, ImportError> {
        let text = format!("HOA: v1 AP: 2 \"a\" \"b\" {header} --BODY-- {body} --END--");
        import(bdd, &read(&text).unwrap(), &[1, 0])
    }

    #[test]
    fn implicit_labels_state_marks_and_negated_sets_reach_the_arcs() {
        let bdd = &mut Bdd::new(&Budget::default());
        let header = "Start: 1 Acceptance: 2000000001 Inf(2000000000) & Fin(!7)";
        let body = "State: 1 {2000000000} 1 0 {7} 1 1 {3} State: 0";
        let automaton = imported(bdd, header, body).unwrap();
        let expected = Acceptance::all([Acceptance::Inf(1), Acceptance::Fin(0)]);
        assert_eq!(automaton.acceptance, expected);
        let (automaton, states) = automaton.to_deterministic(bdd).unwrap().unwrap();
        let step = |letter: &[u32]| {
            let (target, marks) = automaton
                .edge(bdd.read(automaton.row(StateId::INITIAL), letter))
                .unwrap();
            (states[target].0, marks.iter().collect::<Vec<_>>())
        };
        // The file's second letter is `a & !b`, and `a` is our proposition 1.
        assert_eq!(step(&[1]), (0, vec![1]));
        assert_eq!(step(&[0]), (1, vec![0, 1]));
    }

    #[test]
    fn determinism_is_tested_on_what_is_reached() {
        let bdd = &mut Bdd::new(&Budget::default());
        for (start, body, expected) in [
            ("Start: 0", "State: 0 [0] 0 [!@x] 1 State: 1", true),
            (
                "Start: 0",
                "State: 0 [0] 0 [1] 0 State: 1 [t] 0 [t] 1",
                true,
            ),
            ("Start: 0", "State: 0 [0] 0 [1] 1 State: 1", false),
            (
                "Start: 0 properties: semi-deterministic",
                "State: 0 [0] 0 1 State: 1 [t] 1",
                false,
            ),
            ("Start: 0 Start: 1", "State: 0 State: 1", false),
            ("", "", true),
        ] {
            let header = format!("{start} Alias: @x 0 Acceptance: 0 t");
            let automaton = imported(bdd, &header, body).unwrap();
            assert_eq!(automaton.is_deterministic(bdd), Ok(expected), "{body}");
            assert_eq!(automaton.to_deterministic(bdd).unwrap().is_some(), expected);
        }
    }

    #[test]
    fn only_limit_deterministic_buchi_automata_have_epsilon_edges() {
        let jumps = |header: &str, body: &str| {
            let text = format!("HOA: v1 AP: 1 \"a\" {header} --BODY-- {body} --END--");
            let file = read(&text).map_err(|error| error.message().contains("label"))?;
            let explicit = with_explicit_labels(&file);
            let edges = explicit.states().flat_map(|(_, edges)| edges);
            Ok(edges.filter(|edge| edge.label.is_none()).count())
        };
        let (mixed, two) = ("State: 0 [t] 0 1 State: 1", "State: 0 0 1 State: 1 [t] 1");
        let (buchi, owl) = ("Acceptance: 2 Inf(0)&Inf(1)", "tool: \"owl ltl2ldba\"");
        for (condition, claim, body, expected) in [
            (buchi, "properties: semi-deterministic", mixed, Ok(1)),
            (buchi, owl, mixed, Ok(1)),
            (buchi, owl, two, Ok(2)),
            (buchi, "properties: semi-deterministic", two, Ok(0)),
            (buchi, "properties: explicit-labels", two, Ok(0)),
            (buchi, "", mixed, Err(true)),
            (buchi, "tool: \"fowl\"", mixed, Err(true)),
            (buchi, "properties: !semi-deterministic", mixed, Err(true)),
            (
                buchi,
                "properties: semi-deterministic explicit-labels",
                mixed,
                Err(true),
            ),
            ("Acceptance: 1 Fin(0)", owl, mixed, Err(true)),
        ] {
            let header = format!("{condition} {claim}");
            assert_eq!(jumps(&header, body), expected, "{header} {body}");
        }
    }

    #[test]
    fn what_is_not_supported_is_named() {
        let bdd = &mut Bdd::new(&Budget::default());
        let mut error = |header: &str, body| imported(bdd, header, body).unwrap_err();
        let universal = error("Acceptance: 0 t", "State: 0 [t] 0&1 State: 1");
        assert_eq!(universal, ImportError::Alternating);
        let unknown = error("Acceptance: 0 t Clocks: 2", "");
        assert_eq!(unknown, ImportError::UnknownHeader("Clocks".into()));
        let (open, close) = ("Inf(0) & (Fin(0) | (".repeat(50_000), "))".repeat(50_000));
        let deep = error(&format!("Acceptance: 1 {open}t{close}"), "");
        assert_eq!(deep, ImportError::DeepCondition);
        assert!(read("HOA: v1 AP: 1 \"a\" Acceptance: 0 t --BODY-- State: 0 0 --END--").is_err());
    }
}
