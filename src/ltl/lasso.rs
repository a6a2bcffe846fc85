//! Ultimately periodic words and finite ones, and the meaning of a formula on them.
//!
//! This is the reference that the constructions are tested against, so it follows the definitions
//! on the formula as parsed and shares no code with them.

use super::formula::{BinaryOp, Formula, Node, UnaryOp};
use super::syntax::Name;

/// The value of each proposition, by its index. Those past the end are false.
pub(crate) type Letter = Vec<bool>;

/// The word that reads `prefix` once and then `cycle` for ever.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Lasso {
    pub(crate) prefix: Vec<Letter>,
    /// If it is empty, the word is finite. Then `prefix` is not empty.
    pub(crate) cycle: Vec<Letter>,
}

impl Lasso {
    /// Whether the word satisfies `formula`.
    pub(crate) fn satisfies(&self, formula: &Formula) -> bool {
        let mut last_use = vec![0; formula.nodes().len()];
        for (index, &node) in formula.nodes().iter().enumerate() {
            node.operands()
                .for_each(|operand| last_use[operand.index()] = index);
        }
        // Per node, its truth at each position up to the end of a period. It is dropped after its last use.
        let mut truth: Vec<Vec<bool>> = Vec::with_capacity(last_use.len());
        for (index, &node) in formula.nodes().iter().enumerate() {
            truth.push(self.evaluate(node, &truth));
            for operand in node
                .operands()
                .filter(|operand| last_use[operand.index()] == index)
            {
                truth[operand.index()] = Vec::new();
            }
        }
        truth[formula.root().index()][0]
    }

    /// The word in the form `a&b; cycle{!a&b; a&!b}`.
    pub(crate) fn describe(&self, propositions: &[String]) -> String {
        let describe = |letter: &Letter| {
            let literals = propositions.iter().enumerate().map(|(index, name)| {
                let sign = if holds(letter, index) { "" } else { "!" };
                format!("{sign}{}", Name(name))
            });
            match propositions {
                [] => "true".to_owned(),
                _ => literals.collect::<Vec<_>>().join("&"),
            }
        };
        let mut parts: Vec<String> = self.prefix.iter().map(describe).collect();
        let cycle: Vec<String> = self.cycle.iter().map(describe).collect();
        parts.extend((!cycle.is_empty()).then(|| format!("cycle{{{}}}", cycle.join("; "))));
        parts.join("; ")
    }

    fn evaluate(&self, node: Node, truth: &[Vec<bool>]) -> Vec<bool> {
        let (letters, period) = (self.prefix.iter().chain(&self.cycle), self.cycle.len());
        let rows = Vec::from_iter(node.operands().map(|it| &truth[it.index()]));
        let length = rows.iter().map(|row| row.len()).max().unwrap_or(0);
        // Past the end of a finite word, nothing holds.
        let at = |row: &[bool], i: usize| match i.checked_sub(row.len()) {
            None => row[i],
            Some(beyond) => period > 0 && row[row.len() - period + beyond % period],
        };
        let (a, b) = (|i| at(rows[0], i), |i| at(rows[1], i));
        let pointwise = |value: &dyn Fn(usize) -> bool| (0..length).map(value).collect();
        let (until, release) = (
            |i, other| b(i) || (a(i) && other),
            |i, other| b(i) && (a(i) || other),
        );
        match node {
            Node::Constant(value) => letters.map(|_| value).collect(),
            Node::Proposition(index) => letters.map(|now| holds(now, index as usize)).collect(),
            Node::Unary(op, _) => match op {
                UnaryOp::Not => pointwise(&|i| !a(i)),
                UnaryOp::Next => pointwise(&|i| a(i + 1)),
                UnaryOp::Finally => self.fixpoint(length, false, |i, later| a(i) || later),
                UnaryOp::Globally => self.fixpoint(length, true, |i, later| a(i) && later),
                UnaryOp::Yesterday => self.forwards(length, false, |i, _| i > 0 && a(i - 1)),
                UnaryOp::WeakYesterday => self.forwards(length, true, |i, _| i == 0 || a(i - 1)),
                UnaryOp::Once => self.forwards(length, false, |i, before| a(i) || before),
                UnaryOp::Historically => self.forwards(length, true, |i, before| a(i) && before),
            },
            Node::Binary(op, ..) => match op {
                BinaryOp::And => pointwise(&|i| a(i) && b(i)),
                BinaryOp::Or => pointwise(&|i| a(i) || b(i)),
                BinaryOp::Implies => pointwise(&|i| !a(i) || b(i)),
                BinaryOp::Equiv => pointwise(&|i| a(i) == b(i)),
                BinaryOp::Xor => pointwise(&|i| a(i) != b(i)),
                BinaryOp::Until => self.fixpoint(length, false, until),
                BinaryOp::WeakUntil => self.fixpoint(length, true, until),
                BinaryOp::Release => self.fixpoint(length, true, release),
                BinaryOp::StrongRelease => self.fixpoint(length, false, release),
                BinaryOp::Since => self.forwards(length, false, until),
                BinaryOp::Triggered => self.forwards(length, true, release),
            },
        }
    }

    /// The least or greatest solution of `value[i] = step(i, value[the position after i])`.
    /// One pass backwards over the cycle settles its first position, and a second all others.
    fn fixpoint(
        &self,
        length: usize,
        greatest: bool,
        step: impl Fn(usize, bool) -> bool,
    ) -> Vec<bool> {
        let mut values = vec![greatest; length];
        let mut later = greatest;
        for i in (length - self.cycle.len()..length)
            .rev()
            .chain((0..length).rev())
        {
            later = step(i, later);
            values[i] = later;
        }
        values
    }

    /// The solution of `value[i] = step(i, value[i - 1])`, with `first` before position 0. It repeats
    /// at most one period later than the operands do.
    fn forwards(
        &self,
        length: usize,
        first: bool,
        step: impl Fn(usize, bool) -> bool,
    ) -> Vec<bool> {
        let (period, mut before) = (self.cycle.len(), first);
        let mut values = Vec::from_iter((0..length + period).map(|i| {
            before = step(i, before);
            before
        }));
        while values.len() > length && values.last() == values.get(values.len() - 1 - period) {
            values.pop();
        }
        values
    }
}

fn holds(letter: &Letter, proposition: usize) -> bool {
    letter.get(proposition) == Some(&true)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Letters list which of `a` and `b` hold, and `-` is neither.
    fn word(prefix: &str, cycle: &str) -> Lasso {
        let letters = |text: &str| {
            let letter = |names: &str| vec![names.contains('a'), names.contains('b')];
            text.split_whitespace().map(letter).collect()
        };
        Lasso {
            prefix: letters(prefix),
            cycle: letters(cycle),
        }
    }

    #[test]
    fn operators_follow_their_definitions() {
        for (formula, prefix, cycle, expected) in [
            ("a U b", "a a", "b", true),
            ("a U b", "a -", "b", false),
            ("a U b", "", "a", false),
            ("a W b", "", "a", true),
            ("a W b", "a", "- b", false),
            ("a R b", "", "b", true),
            ("a R b", "b", "a", false),
            ("a M b", "", "b", false),
            ("a M b", "b ab", "-", true),
            ("G(a U b)", "", "a b a a", true),
            ("G F a", "a", "-", false),
            ("G F a", "-", "a - -", true),
            ("F G a", "-", "a", true),
            ("F G a", "", "- a a", false),
            ("X X X a", "-", "a -", true),
            ("X X X a", "a", "- a", false),
            ("G(a <-> X b) & G(a xor b)", "", "a b", true),
            ("a -> b | false", "a", "b", false),
            ("Y true | !Z false", "", "a", false),
            ("G(Y a <-> b)", "", "a b", true),
            ("G F(a & Y Y Y b)", "", "a b", true),
            ("G F(a & Y Y b)", "b -", "a b", false),
            ("F G O a", "", "- - a", true),
            ("G F H a", "", "a a -", false),
            ("F G(a S b)", "b", "a", true),
            ("F G(a S b)", "b", "a - b", false),
            ("X X(a T b)", "- ab b", "-", true),
            ("X X(a T b)", "a b b", "-", false),
            ("X X Y Y F a", "a", "-", true),
            // A word without a cycle is finite.
            ("X true", "a", "", false),
            ("WX false", "a", "", true),
            ("G a & F b", "a ab", "", true),
            ("G X a", "a a", "", false),
            ("G F a & F G a", "- a", "", true),
            ("a W b & !(a U b)", "a a", "", true),
        ] {
            let verdict = word(prefix, cycle).satisfies(&formula.parse().unwrap());
            assert_eq!(verdict, expected, "{formula} on {prefix} ({cycle})");
        }
    }

    #[test]
    fn a_word_is_described_with_its_names() {
        let names = ["a".to_owned(), "x>3".to_owned()];
        let text = word("ab", "- a").describe(&names);
        assert_eq!(text, r#"a&"x>3"; cycle{!a&!"x>3"; a&!"x>3"}"#);
    }
}
