//! A specification as assumptions and guarantees, and the guarantees that make it unrealizable.

use crate::base::budget::Limited;
use crate::base::interner::Interner;
use crate::ltl::composer::Composer;
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};

/// The sections of TLSF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Section {
    Initially,
    Preset,
    Require,
    Assert,
    Assume,
    Guarantee,
}

pub(crate) struct Clause {
    pub(crate) section: Section,
    pub(crate) formula: NodeId,
    /// `None` if it is implicit.
    pub(crate) line: Option<usize>,
    /// As its author wrote it, if that is known.
    pub(crate) text: Option<String>,
}

pub(crate) struct Contract {
    pub(crate) composer: Composer,
    pub(crate) propositions: Vec<String>,
    pub(crate) clauses: Vec<Clause>,
    /// Whether the controller must keep its invariants until the environment breaks one.
    pub(crate) is_strict: bool,
    /// Whether its text says that plays are finite.
    pub(crate) is_finite: bool,
}

impl Contract {
    /// The conjunction of formulas, each of which comes with its line. Their conjuncts are the
    /// guarantees. If just one conjunct is an implication, its premise is the assumption.
    pub(crate) fn of_lines(lines: &[(usize, Formula)]) -> Contract {
        let (mut composer, mut names, mut conjuncts) = (
            Composer::for_any_words(),
            Interner::<String>::default(),
            Vec::new(),
        );
        for (line, formula) in lines {
            let root = composer.import(formula, |node| match node {
                Node::Proposition(it) => {
                    Node::Proposition(names.intern(formula.propositions()[it as usize].clone()))
                }
                other => other,
            });
            let own = composer.operands(true, (root, false), |_| false);
            conjuncts.extend(own.into_iter().map(|it| (*line, Section::Preset, it)));
        }
        let implications = conjuncts.iter().enumerate().filter_map(
            |(position, &(line, _, (node, is_negated)))| match composer.node(node) {
                Node::Binary(BinaryOp::Implies, a, b) if !is_negated => {
                    Some((position, line, a, b))
                }
                _ => None,
            },
        );
        if let [(position, line, premise, conclusion)] = Vec::from_iter(implications)[..] {
            let guarantees = composer.operands(true, (conclusion, false), |_| false);
            conjuncts.splice(
                position..=position,
                guarantees
                    .into_iter()
                    .map(|it| (line, Section::Guarantee, it)),
            );
            conjuncts.push((line, Section::Assume, (premise, false)));
        }
        let propositions = names.into_values();
        let clause = |(line, section, (node, is_negated))| Clause {
            section,
            formula: composer.negated_if(node, is_negated),
            line: Some(line),
            text: None,
        };
        let clauses = conjuncts.into_iter().map(clause).collect();
        Contract {
            composer,
            propositions,
            clauses,
            is_strict: false,
            is_finite: false,
        }
    }

    /// The formula of the contract that has only the clauses at the positions that are `kept`.
    pub(crate) fn formula(&self, kept: impl Fn(usize) -> bool) -> Formula {
        use {BinaryOp::*, Section::*};
        let composer = &mut self.composer.clone();
        let [initially, preset, require, assert, assume, guarantee] =
            [Initially, Preset, Require, Assert, Assume, Guarantee].map(|section| {
                let own = self
                    .clauses
                    .iter()
                    .enumerate()
                    .filter(|(position, it)| it.section == section && kept(*position));
                composer.join(true, &Vec::from_iter(own.map(|it| it.1.formula)))
            });
        let always = composer.unary(UnaryOp::Globally, require);
        let premise = composer.binary(And, always, assume);
        let (preset, conclusion) = if self.is_strict {
            let broken = composer.unary(UnaryOp::Not, require);
            let until = composer.binary(WeakUntil, assert, broken);
            (composer.binary(And, preset, until), guarantee)
        } else {
            let always = composer.unary(UnaryOp::Globally, assert);
            (preset, composer.binary(And, always, guarantee))
        };
        let implication = composer.binary(Implies, premise, conclusion);
        let promise = composer.binary(And, preset, implication);
        let root = composer.binary(Implies, initially, promise);
        composer.formula(root, &self.propositions)
    }

    /// The line and the text of the clause at `position`, unless that is implicit.
    pub(super) fn origin(&self, position: usize) -> Option<(usize, String)> {
        let Clause {
            formula,
            line,
            text,
            ..
        } = &self.clauses[position];
        let printed = || {
            self.composer
                .formula(*formula, &self.propositions)
                .to_string()
        };
        line.map(|line| (line, text.clone().unwrap_or_else(printed)))
    }

    /// The origins of guarantees that are unrealizable together, and not without any one of them.
    /// The whole contract must be unrealizable. Blocks of guarantees are dropped while that stays
    /// so, and the blocks get ever smaller, so a small core among many takes few games.
    pub(crate) fn core(
        &self,
        mut is_realizable: impl FnMut(&Formula) -> Limited<bool>,
    ) -> Limited<Vec<(usize, String)>> {
        let is_guarantee = |&position: &usize| {
            let clause = &self.clauses[position];
            clause.line.is_some()
                && matches!(
                    clause.section,
                    Section::Preset | Section::Assert | Section::Guarantee
                )
        };
        let mut core: Vec<usize> = (0..self.clauses.len()).filter(is_guarantee).collect();
        let mut size = core.len();
        loop {
            size = size.div_ceil(2);
            let mut start = 0;
            while start < core.len() {
                let rest = [&core[..start], &core[core.len().min(start + size)..]].concat();
                match is_realizable(
                    &self.formula(|it| !is_guarantee(&it) || rest.binary_search(&it).is_ok()),
                )? {
                    true => start += size,
                    false => core = rest,
                }
            }
            if size <= 1 {
                return Ok(core.iter().filter_map(|&it| self.origin(it)).collect());
            }
        }
    }
}
