//! Checks symbolically that no run of a circuit satisfies a formula.
//!
//! The tableau has a variable for each temporal subformula that can be promised for the next step,
//! and for each proposition that is guessed ahead (Clarke, Grumberg and Hamaguchi, CAV 1994). A
//! disjunction is checked case by case, each with only the variables that it depends on, by the
//! fixpoint of Emerson and Lei. This is the check on synthesis, so it uses no translation of ours.

use hashbrown::{HashMap, HashSet};

use super::gates::Circuit;
use crate::base::budget::{Budget, Limited};
use crate::bdd::managed::{Function, Image, Manager, Variable};
use crate::ltl::composer::{Composer, Signed};
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};

/// More cases of one subformula would cost more than they save.
const MOST_CASES: usize = 4096;

/// Whether `circuit` spells no word that satisfies `losing`, and if it `is_first`, sets its outputs
/// regardless of the inputs of that step. `is_written` tells for each proposition of `losing`
/// whether it is an output. The circuit has both kinds in that order.
pub(crate) fn avoids(
    circuit: &Circuit,
    is_written: &[bool],
    is_first: bool,
    losing: &Formula,
    budget: &Budget,
) -> Limited<bool> {
    let mut composer = Composer::new();
    let guessed = losing.has_past().then(|| losing.with_past_guessed());
    let whole = guessed.as_ref().unwrap_or(losing);
    let root = composer.import(whole, |node| node);
    let mut tableau = Tableau {
        manager: Manager::new(budget),
        composer,
        signals: Vec::new(),
        values: HashMap::new(),
        rules: HashMap::new(),
        cases: HashMap::new(),
    };
    let [order, _] = losing.other_orders();
    if !tableau.add_circuit(circuit, is_written, is_first, &order)? {
        return Ok(false);
    }
    for _ in is_written.len()..whole.propositions().len() {
        let guess = tableau.manager.add_variable(None)?;
        tableau.signals.push(tableau.manager.variable(guess)?);
    }
    for case in tableau.cases((root, false))? {
        if tableau.has_run(case)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// What holds of a state variable.
#[derive(Clone)]
struct Rule {
    variable: Variable,
    /// It holds in every step.
    constraint: Function,
    /// It holds in infinitely many steps.
    fairness: Function,
    is_latch: bool,
}

struct Tableau {
    manager: Manager,
    composer: Composer,
    /// Per proposition.
    signals: Vec<Function>,
    values: HashMap<(Signed, u32), Function>,
    /// By the variable through which others depend on it: a latch, or the next value of a promise.
    rules: HashMap<Variable, Rule>,
    cases: HashMap<Signed, Vec<NodeId>>,
}

impl Tableau {
    /// It is false if the circuit has other signals, or sees what it must not.
    fn add_circuit(
        &mut self,
        circuit: &Circuit,
        is_written: &[bool],
        is_first: bool,
        order: &[u32],
    ) -> Limited<bool> {
        let (manager, mut counts) = (&mut self.manager, [0; 2]);
        let nodes = Vec::from_iter(is_written.iter().map(|&is_output| {
            counts[usize::from(is_output)] += 1;
            counts[usize::from(is_output)] - 1
        }));
        if counts != [circuit.inputs, circuit.outputs.len()] {
            return Ok(false);
        }
        // The inputs and latches are ordered as a depth-first search from the propositions meets them.
        let node = |it: usize| {
            if is_written[it] {
                circuit.outputs[nodes[it]].node()
            } else {
                1 + nodes[it]
            }
        };
        let mut stack = Vec::from_iter(
            (1..circuit.first_gate()).chain(order.iter().rev().map(|&it| node(it as usize))),
        );
        let (mut seen, mut variables) = (
            vec![false; circuit.nodes()],
            vec![Variable::default(); circuit.first_gate()],
        );
        while let Some(node) = stack.pop() {
            if node == 0 || std::mem::replace(&mut seen[node], true) {
                continue;
            }
            if let Some(gate) = node.checked_sub(circuit.first_gate()) {
                stack.extend(circuit.gates[gate].map(|it| it.node()));
                continue;
            }
            variables[node] = manager.add_variables(1)?[0];
            stack.extend(
                node.checked_sub(circuit.first_latch())
                    .map(|it| circuit.latches[it].node()),
            );
        }
        let sources = variables[1..]
            .iter()
            .map(|&it| manager.variable(it))
            .collect::<Limited<Vec<_>>>()?;
        let functions = circuit.functions(manager, &sources)?;
        for (&variable, next) in variables[circuit.first_latch()..]
            .iter()
            .zip(&circuit.latches)
        {
            let primed = manager.primed(variable)?;
            let primed = manager.variable(primed)?;
            let constraint = manager.equivalent(&primed, &next.function(&functions))?;
            self.rules.insert(
                variable,
                Rule {
                    variable,
                    constraint,
                    fairness: Function::TRUE,
                    is_latch: true,
                },
            );
        }
        for (&node, &is_output) in nodes.iter().zip(is_written) {
            let signal = if is_output {
                circuit.outputs[node].function(&functions)
            } else {
                sources[node].clone()
            };
            if is_first
                && is_output
                && manager
                    .support(&signal)?
                    .iter()
                    .any(|it| !self.rules.contains_key(it))
            {
                return Ok(false);
            }
            self.signals.push(signal);
        }
        Ok(true)
    }

    /// Formulas whose disjunction is `whole`.
    fn cases(&mut self, whole: Signed) -> Limited<Vec<NodeId>> {
        let whole @ (node, is_negated) = self.composer.unsigned(whole);
        if let Some(known) = self.cases.get(&whole) {
            return Ok(known.clone());
        }
        let mut cases = Vec::new();
        if self.composer.as_junction(false, whole).is_some() {
            for operand in self.composer.operands(false, whole, |_| false) {
                cases.extend(self.cases(operand)?);
            }
        } else if self.composer.as_junction(true, whole).is_some() {
            let mut operands = self.composer.operands(true, whole, |_| false);
            let mut split = 0;
            for (position, &operand) in operands.iter().enumerate() {
                let own = self.cases(operand)?;
                if own.len() > cases.len() {
                    (cases, split) = (own, position);
                }
            }
            operands.remove(split);
            let rest = self.composer.join_signed(true, &operands);
            cases
                .iter_mut()
                .for_each(|it| *it = self.composer.binary(BinaryOp::And, rest, *it));
        } else if let Some(operand) = self.composer.as_modal(false, whole) {
            cases = self.cases(operand)?;
            cases
                .iter_mut()
                .for_each(|it| *it = self.composer.unary(UnaryOp::Finally, *it));
        } else if let (Node::Binary(BinaryOp::WeakUntil, a, b), true) =
            (self.composer.node(node), is_negated)
        {
            let (composer, waiting) = (&mut self.composer, (b, true));
            let waiting = composer.join_signed(true, &[waiting]);
            cases = self.cases((a, true))?;
            cases
                .iter_mut()
                .for_each(|it| *it = self.composer.binary(BinaryOp::StrongRelease, *it, waiting));
        }
        if !(2..=MOST_CASES).contains(&cases.len()) {
            cases = vec![self.composer.negated_if(node, is_negated)];
        }
        self.manager.meter.spend(cases.len())?;
        Ok(self.cases.entry(whole).or_insert(cases).clone())
    }

    /// The steps that make `whole` hold after `delay` steps, if all promises are kept.
    fn value(&mut self, whole: Signed, delay: u32) -> Limited<Function> {
        use BinaryOp::*;
        let whole @ (node, is_negated) = self.composer.unsigned(whole);
        if let Some(known) = self.values.get(&(whole, delay)) {
            return Ok(known.clone());
        }
        let value = match self.composer.node(node) {
            Node::Constant(value) => Function::constant(value != is_negated),
            Node::Proposition(_) if is_negated => !&self.value((node, false), delay)?,
            Node::Proposition(it) if delay == 0 => self.signals[it as usize].clone(),
            Node::Unary(UnaryOp::Next, a) => self.value((a, is_negated), delay + 1)?,
            Node::Binary(op @ (And | Or | Implies), a, b) => {
                let operands = vec![
                    self.value((a, is_negated != (op == Implies)), delay)?,
                    self.value((b, is_negated), delay)?,
                ];
                self.manager.join((op == And) != is_negated, operands)?
            }
            Node::Binary(op @ (Equiv | Xor), a, b) => {
                let mut cases = Vec::new();
                for sign in [false, true] {
                    let (a, b) = (
                        self.value((a, sign), delay)?,
                        self.value((b, sign ^ is_negated ^ (op == Xor)), delay)?,
                    );
                    cases.push(self.manager.and(&a, &b)?);
                }
                self.manager.join(false, cases)?
            }
            Node::Proposition(_) => self.promise(whole, delay, true)?,
            _ if delay > 1 => self.promise(whole, delay, false)?,
            _ => {
                return self
                    .unfold(whole)
                    .map(|values| values[delay as usize].clone());
            }
        };
        Ok(self.values.entry((whole, delay)).or_insert(value).clone())
    }

    /// The next value of a new variable, which implies or equals `whole` one step sooner.
    fn promise(&mut self, whole: Signed, delay: u32, is_exact: bool) -> Limited<Function> {
        let sooner = self.value(whole, delay - 1)?;
        let (variable, primed, [now, next]) = self.add_variable(std::slice::from_ref(&sooner))?;
        let unpromised = if is_exact { !&sooner } else { Function::TRUE };
        let constraint = self.manager.ite(&now, &sooner, &unpromised)?;
        self.rules.insert(
            primed,
            Rule {
                variable,
                constraint,
                fairness: Function::TRUE,
                is_latch: false,
            },
        );
        Ok(next)
    }

    /// The values of a temporal operator for now and for the next step. It is `b | a & X ..` for
    /// the untils, and `b & (a | X ..)` for the releases.
    fn unfold(&mut self, whole @ (node, is_negated): Signed) -> Limited<[Function; 2]> {
        use BinaryOp::*;
        let (op, a, b) = match self.composer.node(node) {
            Node::Binary(op, a, b) => (op, a, b),
            Node::Unary(UnaryOp::Finally, b) => (Until, Composer::TRUE, b),
            Node::Unary(_, b) => (Release, Composer::FALSE, b),
            _ => unreachable!("the node is a temporal operator"),
        };
        let (is_until, is_strong) = (
            matches!(op, Until | WeakUntil) != is_negated,
            matches!(op, Until | StrongRelease) != is_negated,
        );
        let operands = [
            self.value((a, is_negated), 0)?,
            self.value((b, is_negated), 0)?,
        ];
        let (variable, primed, [now, next]) = self.add_variable(&operands)?;
        let ([a, b], manager) = (operands, &mut self.manager);
        let waiting = manager.join(is_until, vec![a.clone(), next.clone()])?;
        let value = manager.join(!is_until, vec![b.clone(), waiting])?;
        let is_met = if is_until { b } else { manager.and(&a, &b)? };
        let fairness = if is_strong {
            manager.or(&!&next, &is_met)?
        } else {
            Function::TRUE
        };
        let constraint = manager.or(&!&now, &value)?;
        self.rules.insert(
            primed,
            Rule {
                variable,
                constraint,
                fairness,
                is_latch: false,
            },
        );
        self.values
            .extend([((whole, 0), value.clone()), ((whole, 1), next.clone())]);
        Ok([value, next])
    }

    /// A variable near those of `functions`, its primed twin, and both as functions.
    fn add_variable(
        &mut self,
        functions: &[Function],
    ) -> Limited<(Variable, Variable, [Function; 2])> {
        let variable = self.manager.add_variable_below(functions)?;
        let primed = self.manager.primed(variable)?;
        Ok((
            variable,
            primed,
            [
                self.manager.variable(variable)?,
                self.manager.variable(primed)?,
            ],
        ))
    }

    fn has_run(&mut self, formula: NodeId) -> Limited<bool> {
        let start = self.value((formula, false), 0)?;
        let manager = &mut self.manager;
        let (mut rules, mut seen, mut stack) =
            (Vec::new(), HashSet::new(), manager.support(&start)?);
        while let Some(variable) = stack.pop() {
            if let (true, Some(rule)) = (seen.insert(variable), self.rules.get(&variable)) {
                stack.extend(manager.support(&rule.constraint)?);
                stack.extend(manager.support(&rule.fairness)?);
                rules.push(rule);
            }
        }
        rules.sort_by_key(|it| manager.level(it.variable));
        let variables = Vec::from_iter(rules.iter().map(|it| it.variable));
        let image = Image::new(
            manager,
            rules.iter().map(|it| it.constraint.clone()).collect(),
            &variables,
        )?;
        let initial = manager.minterm(
            rules
                .iter()
                .filter(|it| it.is_latch)
                .map(|it| (it.variable, false)),
        )?;
        let first = manager.and(&initial, &start)?;
        let second = image.successors(manager, &first)?;
        let mut hull = image.closure(manager, second, &Function::TRUE)?;
        let fair = rules
            .iter()
            .map(|it| &it.fairness)
            .filter(|it| !it.is_true());
        let always = Function::TRUE;
        let fair = Vec::from_iter(fair.chain([&always]));
        loop {
            let before = hull.clone();
            for steps in &fair {
                let taken = manager.and(&hull, steps)?;
                let after = image.successors(manager, &taken)?;
                hull = image.closure(manager, after, &hull)?;
            }
            if hull == before || hull.is_false() {
                return Ok(!hull.is_false());
            }
        }
    }
}
