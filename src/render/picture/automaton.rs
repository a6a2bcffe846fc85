//! The scene of an automaton, with its condition in words.

use std::collections::BTreeMap;

use hoa::{Expr, ExprId, Visits};

use super::scene::{Arrow, LABEL_WIDTH, LEGEND_WIDTH, Line, Scene, State, heading, words, wrap};
use crate::base::bitset::BitSet;
use crate::base::budget::{Budget, Limited, Meter};
use crate::graph::cycles::Cycles;
use crate::graph::marked::{MarkedGraph, StateId};
use crate::ltl::syntax::Name;
use crate::render::notation::{self, Token};

/// A condition is put into words if it is a disjunction of at most so many conjunctions.
const MOST_CASES: usize = 6;
/// A set with a greater number is not looked for.
const MOST_SETS: u32 = 1 << 16;

/// Which states get a double circle.
#[derive(Clone, Copy, PartialEq)]
enum Circles {
    None,
    All,
    /// Those that have this mark, themselves or on all their edges.
    Marked(u32),
    /// In a weak automaton, those of the accepting components. No mark is then shown.
    Weak,
}

/// In `file`, only ε-edges have no label. With `is_finite`, it is an automaton on finite words.
pub(crate) fn scene(file: &hoa::Automaton, is_finite: bool, budget: &Budget) -> Limited<Scene> {
    let (mut meter, header) = (Meter::new(budget.clone()), &file.header);
    let mut listed: Vec<_> = file.states().collect();
    listed.sort_by_key(|(state, _)| state.number);
    let marks = listed.iter().flat_map(|(state, edges)| {
        state
            .marks
            .iter()
            .chain(edges.clone().flat_map(|it| it.marks))
    });
    let cases = cases(
        &header.acceptance,
        &marks.copied().filter(|&it| it < MOST_SETS).collect(),
    );
    let weak = cases
        .as_deref()
        .filter(|_| !is_finite)
        .map(|it| weakly_accepting(file, it, &mut meter))
        .transpose()?
        .flatten();
    let circles = match cases.as_deref() {
        _ if is_finite => Circles::Marked(0),
        Some(cases) if cases != [[]] && weak.as_ref().is_some_and(|it| !it.is_empty()) => {
            Circles::Weak
        }
        Some([only]) => match only[..] {
            [] if header.controllable.is_none() => Circles::All,
            [Visits::Inf(set)] => Circles::Marked(set),
            _ => Circles::None,
        },
        _ => Circles::None,
    };
    let is_accepting = Vec::from_iter(listed.iter().map(|(state, edges)| match circles {
        Circles::Marked(set) => {
            state.marks.contains(&set)
                || edges.len() > 0 && edges.clone().all(|it| it.marks.contains(&set))
        }
        Circles::Weak => weak.as_ref().is_some_and(|it| it.contains(state.number)),
        _ => circles == Circles::All,
    }));
    let (mut scene, mut has_marks) = (Scene::default(), false);
    // A mark says nothing more in or next to a double circle.
    let mut marked = |mut tokens: Vec<Token>, marks: &[u32], is_circled: bool| {
        let shown = Vec::from_iter(
            marks
                .iter()
                .filter(|&&it| {
                    circles != Circles::Weak && !(is_circled && circles == Circles::Marked(it))
                })
                .map(|&it| Token::Mark(it)),
        );
        has_marks |= !shown.is_empty();
        tokens.extend(
            (!shown.is_empty())
                .then(|| " ".into())
                .into_iter()
                .chain(shown),
        );
        wrap(&tokens, LABEL_WIDTH)
    };
    // Universal branching goes through a junction, which is numbered after the states.
    let mut junctions = BTreeMap::<Vec<u32>, usize>::new();
    let mut end = |targets: &[u32]| match targets {
        &[only] => only as usize,
        all => {
            let next = listed.len() + junctions.len();
            *junctions.entry(all.to_vec()).or_insert(next)
        }
    };
    for (source, (state, edges)) in listed.iter().enumerate() {
        let mut lines = marked(vec![Token::Text(source.to_string())], state.marks, true);
        lines.extend(
            state
                .name
                .into_iter()
                .flat_map(|name| wrap(&words(name), LABEL_WIDTH)),
        );
        scene.states.push(State {
            is_initial: false,
            is_accepting: is_accepting[source],
            lines,
        });
        let mut bundles = BTreeMap::<_, Vec<Line>>::new();
        for edge in edges.clone() {
            let label = edge
                .label
                .map_or_else(|| vec!["ε".into()], |id| notation::edge_label(file, id));
            meter.spend(8 * (label.len() + edge.marks.len()))?;
            let is_circled = is_accepting[source]
                || !is_finite && edge.targets.iter().all(|&it| is_accepting[it as usize]);
            let bundle = bundles.entry((end(edge.targets), edge.label.is_none()));
            bundle
                .or_default()
                .extend(marked(label, edge.marks, is_circled));
        }
        scene.arrows.extend(
            bundles
                .into_iter()
                .map(|((target, is_epsilon), lines)| Arrow {
                    source,
                    target,
                    is_epsilon,
                    lines,
                }),
        );
    }
    let starts = Vec::from_iter(header.start.iter().map(|it| end(&it[..])));
    scene
        .states
        .resize_with(listed.len() + junctions.len(), State::default);
    for (targets, &source) in &junctions {
        scene.arrows.extend(targets.iter().map(|&it| Arrow {
            source,
            target: it as usize,
            is_epsilon: false,
            lines: Vec::new(),
        }));
    }
    scene.arrows.sort_by_key(|it| it.source);
    starts
        .into_iter()
        .for_each(|it| scene.states[it].is_initial = true);
    let mut entries = match (circles, cases) {
        _ if is_finite => vec![vec![
            "A word is accepted if it ends in a double circle.".into(),
        ]],
        (Circles::Weak, _) => vec![vec![
            "A run is accepted if it visits a double circle infinitely often.".into(),
        ]],
        (Circles::Marked(set), _) if is_accepting.contains(&true) => {
            let or = [Token::from(", or sees "), Token::Mark(set), ",".into()]
                .into_iter()
                .filter(|_| has_marks);
            vec![
                ["A run is accepted if it visits a double circle".into()]
                    .into_iter()
                    .chain(or)
                    .chain([" infinitely often.".into()])
                    .collect(),
            ]
        }
        (_, Some(cases)) if header.controllable.is_some() && cases == [[]] => Vec::new(),
        (_, Some(cases)) => in_words(&cases),
        (_, None) => vec![
            vec!["A run is accepted if the marks that it sees infinitely often satisfy".into()],
            notation::condition(&header.acceptance),
        ],
    };
    let is_partial = !header.properties.iter().any(|it| it == "complete")
        && header.properties.iter().any(|it| it == "deterministic");
    entries.extend(
        (is_partial && header.controllable.is_none())
            .then(|| vec!["A letter that has no arrow is rejected.".into()]),
    );
    entries.extend(
        (!junctions.is_empty()).then(|| vec!["From a dot, all arrows are taken at once.".into()]),
    );
    scene.legend = entries
        .into_iter()
        .chain(names(file))
        .flat_map(|it| wrap(&it, LEGEND_WIDTH))
        .collect();
    scene.title = heading(header.name.as_deref().unwrap_or_default());
    Ok(scene)
}

/// The states of the accepting components, if within each component all edges have the same marks.
fn weakly_accepting(
    file: &hoa::Automaton,
    cases: &[Vec<Visits>],
    meter: &mut Meter,
) -> Limited<Option<BitSet>> {
    let (mut listed, mut graph) = (Vec::from_iter(file.states()), MarkedGraph::default());
    listed.sort_by_key(|(state, _)| state.number);
    for (state, edges) in listed {
        for edge in edges {
            let marks = state.marks.iter().chain(edge.marks);
            if edge.targets.len() > 1 || marks.clone().any(|&it| it >= MOST_SETS) {
                return Ok(None);
            }
            graph.push_marked(StateId(edge.targets[0]), marks.copied().collect());
        }
        graph.end_state();
    }
    let mut accepting = BitSet::new();
    for arcs in Cycles::new(&graph).components(meter, &graph.all_arcs())? {
        let marks = graph.marks_on(&arcs);
        if arcs.iter().any(|&it| *graph.marks_of(it) != marks) {
            return Ok(None);
        }
        let holds = |it: &Visits| {
            matches!(*it, Visits::Inf(set) if marks.contains(set))
                || matches!(*it, Visits::Fin(set) if !marks.contains(set))
        };
        if cases.iter().any(|it| it.iter().all(holds)) {
            accepting.extend(arcs.iter().map(|&it| graph.arc(it).target.0));
        }
    }
    Ok(Some(accepting))
}

/// The condition as a short disjunction of conjunctions, without the sets that are not `used`.
fn cases(acceptance: &hoa::Acceptance, used: &BitSet) -> Option<Vec<Vec<Visits>>> {
    let mut values = Vec::<Option<Vec<Vec<Visits>>>>::new();
    let constant = |value: bool| Some(Vec::from_iter(value.then(Vec::new)));
    for expression in acceptance.expressions.iter() {
        let value = |id: &ExprId| values[id.index()].as_ref();
        let own = match expression {
            Expr::Constant(value) => constant(value),
            Expr::Atom(it @ (Visits::Fin(set) | Visits::Inf(set)))
                if set < MOST_SETS && !used.contains(set) =>
            {
                constant(it == Visits::Fin(set))
            }
            Expr::Atom(it @ (Visits::Fin(_) | Visits::Inf(_))) => Some(vec![vec![it]]),
            Expr::Atom(_) | Expr::Not(_) => None,
            Expr::Or(operands) => operands
                .iter()
                .map(|it| value(it).cloned())
                .collect::<Option<Vec<_>>>()
                .map(|it| it.concat()),
            Expr::And(operands) => operands.iter().try_fold(vec![Vec::new()], |all, id| {
                let own = value(id)?;
                let both = Vec::from_iter(
                    all.iter()
                        .flat_map(|a| own.iter().map(move |b| [&a[..], b].concat())),
                );
                (both.len() <= MOST_CASES).then_some(both)
            }),
        };
        let own = own.and_then(|it| {
            if it.iter().any(Vec::is_empty) {
                constant(true)
            } else {
                Some(it)
            }
        });
        values.push(
            own.filter(|it| it.len() <= MOST_CASES && it.iter().all(|case| case.len() <= 16)),
        );
    }
    values.swap_remove(acceptance.condition.index())
}

fn in_words(cases: &[Vec<Visits>]) -> Vec<Vec<Token>> {
    match cases {
        [] => return vec![vec!["No run is accepted.".into()]],
        [only] if only.is_empty() => return vec![vec!["Every infinite run is accepted.".into()]],
        _ => {}
    }
    let line = |(at, case): (usize, &Vec<Visits>)| {
        let part = |is_infinite: bool, how: &str| {
            let marks = Vec::from_iter(case.iter().filter_map(|it| match *it {
                Visits::Inf(set) if is_infinite => Some(Token::Mark(set)),
                Visits::Fin(set) if !is_infinite => Some(Token::Mark(set)),
                _ => None,
            }));
            (!marks.is_empty()).then(|| {
                (marks.len() > 1)
                    .then(|| "each of ".into())
                    .into_iter()
                    .chain(marks)
                    .chain([how.into()])
                    .collect()
            })
        };
        let parts: Vec<Vec<Token>> = [
            part(true, " infinitely often"),
            part(false, " finitely often"),
        ]
        .into_iter()
        .flatten()
        .collect();
        let start = if at == 0 {
            "A run is accepted if it sees "
        } else {
            "               or if it sees "
        };
        [
            vec![start.into()],
            parts.join(&Token::from(" and ")),
            vec![if at + 1 == cases.len() { "." } else { "," }.into()],
        ]
        .concat()
    };
    cases.iter().enumerate().map(line).collect()
}

/// The outputs of a controller, and the meaning of each alias.
fn names(file: &hoa::Automaton) -> Vec<Vec<Token>> {
    let (header, mut entries) = (&file.header, Vec::new());
    if let Some(controllable) = &header.controllable {
        let name = |&index: &u32| Name(&header.propositions[index as usize]).to_string();
        entries.push(words(&format!(
            "Outputs: {}",
            Vec::from_iter(controllable.iter().map(name)).join(", ")
        )));
    }
    for alias in &header.aliases {
        entries.push(
            [
                vec![Token::Text(format!("@{} = ", alias.name))],
                notation::label(file, alias.label),
            ]
            .concat(),
        );
    }
    entries
}
