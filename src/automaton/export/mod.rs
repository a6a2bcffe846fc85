//! An automaton in the terms of the HOA format, with short labels.

mod labeller;
mod trees;

use hoa::{AccName, ExprId, Expressions, Header, Visits};
use smallvec::smallvec;

use self::labeller::Labeller;
use self::trees::Lister;
use super::deterministic::Deterministic;
use super::tela::Tela;
use crate::acceptance::Acceptance;
use crate::base::bitset::{BitSet, Marks};
use crate::base::budget::Limited;
use crate::base::id::Id;
use crate::bdd::Bdd;
use crate::graph::marked::{MarkedGraph, StateId};

/// A label with more products is factored, or written with aliases.
pub(crate) const LONGEST_SUM: u64 = 4096;

/// What is said of an automaton beside its states and arcs.
pub(crate) struct Description<'a> {
    pub(crate) propositions: &'a [String],
    /// Per variable of the guards, the index of its proposition.
    pub(crate) order: &'a [u32],
    pub(crate) sets: u32,
    pub(crate) name: Option<AccName>,
    /// Empty, or one for each state.
    pub(crate) state_names: Vec<Option<String>>,
    /// Empty, or for each state the targets of its ε-edges.
    pub(crate) jumps: Vec<Vec<StateId>>,
    /// Write marks on states. All arcs of a state must then have the same.
    pub(crate) state_based: bool,
    /// Empty, or the marks of each state, for an automaton in which a state without arcs can have some.
    pub(crate) state_marks: Vec<Marks>,
    /// Claims beyond those on the form of labels and marks.
    pub(crate) properties: Vec<&'static str>,
    /// The most products in a label before it takes another form.
    pub(crate) longest_sum: u64,
}

impl<'a> Description<'a> {
    /// That of an automaton without acceptance sets, of which nothing else is said.
    #[cfg(feature = "analyzer")]
    pub(crate) fn new(propositions: &'a [String], order: &'a [u32]) -> Description<'a> {
        Description {
            propositions,
            order,
            sets: 0,
            name: Some(AccName::All),
            state_names: Vec::new(),
            jumps: Vec::new(),
            state_based: false,
            state_marks: Vec::new(),
            properties: Vec::new(),
            longest_sum: LONGEST_SUM,
        }
    }
}

/// A deterministic automaton that is ready to be written. The edges of its [`trees`] are not stored a
/// second time, so it needs the diagrams that it was made with.
pub(crate) struct Rows {
    pub(crate) automaton: Deterministic,
    /// All but the edges of the trees.
    file: hoa::Automaton,
    trees: BitSet,
    order: Vec<u32>,
    state_based: bool,
}

impl Rows {
    pub(crate) fn new(
        bdd: &mut Bdd,
        automaton: Deterministic,
        acceptance: Acceptance,
        description: Description,
    ) -> Limited<Rows> {
        let (trees, order, state_based) = (
            trees::find(bdd, &automaton),
            description.order.to_vec(),
            description.state_based,
        );
        let others = Tela::from_rows(bdd, &automaton, acceptance, |state| !trees.contains(state))?;
        let file = export_marked(bdd, &others, &automaton.graph, description)?;
        Ok(Rows {
            automaton,
            file,
            trees,
            order,
            state_based,
        })
    }

    pub(crate) fn header(&self) -> &Header {
        &self.file.header
    }

    pub(crate) fn header_mut(&mut self) -> &mut Header {
        &mut self.file.header
    }

    pub(crate) fn text(&self, bdd: &Bdd) -> String {
        let spelt = |p: &u32| {
            let digits = p.to_string();
            [&b"&!"[..], b"&"].map(|start| start.iter().copied().chain(digits.bytes()).collect())
        };
        let (mut lister, labels) = (
            Lister::new(self.order.iter().map(spelt).collect()),
            &self.file.labels,
        );
        let (mut writer, mut numbers) = (hoa::Writer::new(&self.file.header, labels), Vec::new());
        for (state, edges) in self.file.states() {
            writer.state(labels, state);
            edges.for_each(|edge| writer.edge(labels, edge));
            if self.trees.contains(state.number) {
                for (label, target, marks) in
                    lister.edges(bdd, &self.automaton, StateId(state.number))
                {
                    let label = label
                        .get(1..)
                        .and_then(|it| str::from_utf8(it).ok())
                        .unwrap_or("t");
                    writer.edge_with_label(label, target.0, self.on_edge(marks, &mut numbers));
                }
            }
        }
        writer.finish()
    }

    pub(crate) fn file(&self, bdd: &Bdd) -> hoa::Automaton {
        let (mut file, mut numbers) = (hoa::Automaton::new(self.file.header.clone()), Vec::new());
        file.labels = self.file.labels.clone();
        let spelt = |&p: &u32| [false, true].map(|sign| smallvec![file.labels.literal(p, sign)]);
        let mut lister = Lister::new(self.order.iter().map(spelt).collect());
        for (state, edges) in self.file.states() {
            file.add_state(state);
            edges.for_each(|edge| file.add_edge(edge));
            if self.trees.contains(state.number) {
                for (literals, target, marks) in
                    lister.edges(bdd, &self.automaton, StateId(state.number))
                {
                    let (label, marks) = (
                        Some(file.labels.and(literals)),
                        self.on_edge(marks, &mut numbers),
                    );
                    file.add_edge(hoa::Edge {
                        label,
                        targets: &[target.0],
                        marks,
                    });
                }
            }
        }
        file
    }

    /// The marks that are written on an edge that has `marks`.
    fn on_edge<'a>(&self, marks: &Marks, numbers: &'a mut Vec<u32>) -> &'a [u32] {
        numbers.clear();
        if !self.state_based && !marks.is_empty() {
            numbers.extend(marks.iter());
        }
        numbers
    }
}

pub(crate) fn export(
    bdd: &mut Bdd,
    automaton: &Tela,
    description: Description,
) -> Limited<hoa::Automaton> {
    export_marked(bdd, automaton, &automaton.graph, description)
}

/// Marks on states are those of their arcs in `whole`, of which `automaton` may lack some.
fn export_marked(
    bdd: &mut Bdd,
    automaton: &Tela,
    whole: &MarkedGraph,
    description: Description,
) -> Limited<hoa::Automaton> {
    let graph = &automaton.graph;
    let named = description.name.and_then(Header::named);
    let mut header =
        named.unwrap_or_else(|| Header::new(condition(&automaton.acceptance, description.sets)));
    header.states = Some(graph.states() as u32);
    header.start = automaton
        .initial
        .iter()
        .map(|&state| vec![state.0])
        .collect();
    header.propositions = description.propositions.to_vec();
    let form = [
        "trans-labels",
        "explicit-labels",
        if description.state_based {
            "state-acc"
        } else {
            "trans-acc"
        },
    ];
    let unlabelled = if description.jumps.iter().all(Vec::is_empty) {
        0
    } else {
        2
    };
    header.properties = form
        .into_iter()
        .skip(unlabelled)
        .chain(description.properties)
        .map(String::from)
        .collect();

    let mut file = hoa::Automaton::new(header);
    let mut labeller = Labeller::new(&mut file.labels, description.order, description.longest_sum);
    let mut marks = Vec::new();
    for state in StateId::below(graph.states()) {
        marks.clear();
        if let Some(own) = description.state_marks.get(state.index()) {
            marks.extend(own.iter());
        } else if description.state_based {
            marks.extend(
                whole
                    .ids_from(state)
                    .take(1)
                    .flat_map(|arc| whole.marks_of(arc).iter()),
            );
        }
        let name = description
            .state_names
            .get(state.index())
            .and_then(Option::as_deref);
        file.add_state(hoa::State {
            name,
            marks: &marks,
            ..hoa::State::numbered(state.0)
        });
        for arc in graph.ids_from(state) {
            marks.clear();
            if !description.state_based {
                marks.extend(graph.marks_of(arc).iter());
            }
            bdd.meter.spend(1 + marks.len() / 4)?;
            let label = labeller.label(bdd, &mut file.labels, automaton.guards[arc])?;
            file.add_edge(hoa::Edge {
                label: Some(label),
                targets: &[graph.arc(arc).target.0],
                marks: &marks,
            });
        }
        for &target in description.jumps.get(state.index()).into_iter().flatten() {
            file.add_edge(hoa::Edge {
                label: None,
                targets: &[target.0],
                marks: &[],
            });
        }
    }
    file.header.aliases = labeller.aliases;
    Ok(file)
}

fn condition(acceptance: &Acceptance, sets: u32) -> hoa::Acceptance {
    fn add(table: &mut Expressions<Visits>, acceptance: &Acceptance) -> ExprId {
        match acceptance {
            Acceptance::Fin(set) => table.atom(Visits::Fin(*set)),
            Acceptance::Inf(set) => table.atom(Visits::Inf(*set)),
            Acceptance::And(operands) | Acceptance::Or(operands) => {
                let ids: Vec<ExprId> = operands.iter().map(|operand| add(table, operand)).collect();
                if matches!(acceptance, Acceptance::And(_)) {
                    table.and(&ids)
                } else {
                    table.or(&ids)
                }
            }
        }
    }
    let mut expressions = Expressions::default();
    let condition = add(&mut expressions, acceptance);
    hoa::Acceptance {
        sets,
        expressions,
        condition,
    }
}
