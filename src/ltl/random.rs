//! Seeded random formulas and words for the tests.

use super::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};
use super::lasso::{Lasso, Letter};

const UNARY: [UnaryOp; 4] = {
    use UnaryOp::*;
    [Not, Next, Finally, Globally]
};

/// `&`, `|` and `U` stand twice, as people use them most.
const BINARY: [BinaryOp; 12] = {
    use BinaryOp::*;
    [
        And,
        And,
        Or,
        Or,
        Implies,
        Equiv,
        Xor,
        Until,
        Until,
        WeakUntil,
        Release,
        StrongRelease,
    ]
};

pub(crate) struct Generator {
    pub(crate) has_past: bool,
    random: fastrand::Rng,
    nodes: Vec<Node>,
    names: Vec<String>,
}

impl Generator {
    pub(crate) fn new(seed: u64) -> Generator {
        Generator {
            has_past: false,
            random: fastrand::Rng::with_seed(seed),
            nodes: Vec::new(),
            names: Vec::new(),
        }
    }

    /// Like [`Generator::new`], but about a third of the operators are past ones.
    pub(crate) fn with_past(seed: u64) -> Generator {
        Generator {
            has_past: true,
            ..Generator::new(seed)
        }
    }

    /// A formula of exactly `size` nodes, over at most `propositions` of the names `a` to `z`.
    pub(crate) fn formula(&mut self, size: usize, propositions: usize) -> Formula {
        assert!(size >= 1 && (1..=26).contains(&propositions));
        self.subformula(size, propositions as u8);
        Formula::new(
            std::mem::take(&mut self.nodes),
            std::mem::take(&mut self.names),
        )
    }

    /// A word whose prefix and cycle each have at most `length` letters.
    pub(crate) fn lasso(&mut self, propositions: usize, length: usize) -> Lasso {
        let mut letters = |least: usize| -> Vec<Letter> {
            (0..self.random.usize(least..=length))
                .map(|_| (0..propositions).map(|_| self.random.bool()).collect())
                .collect()
        };
        Lasso {
            prefix: letters(0),
            cycle: letters(1),
        }
    }

    fn subformula(&mut self, size: usize, propositions: u8) -> NodeId {
        let node = if size == 1 {
            self.leaf(propositions)
        } else if size == 2 || self.random.u8(..5) < 2 {
            use UnaryOp::*;
            let op = self.pick(&UNARY, &[Yesterday, WeakYesterday, Once, Historically]);
            Node::Unary(op, self.subformula(size - 1, propositions))
        } else {
            let op = self.pick(&BINARY, &[BinaryOp::Since, BinaryOp::Triggered]);
            let left_size = self.random.usize(1..size - 1);
            let left = self.subformula(left_size, propositions);
            Node::Binary(
                op,
                left,
                self.subformula(size - 1 - left_size, propositions),
            )
        };
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    fn pick<T: Copy>(&mut self, future: &[T], past: &[T]) -> T {
        let is_past = self.has_past && self.random.u8(..3) == 0;
        let all = if is_past { past } else { future };
        all[self.random.usize(..all.len())]
    }

    fn leaf(&mut self, propositions: u8) -> Node {
        if self.random.u8(..25) == 0 {
            return Node::Constant(self.random.bool());
        }
        let name = char::from(b'a' + self.random.u8(..propositions)).to_string();
        let known = self.names.iter().position(|known| *known == name);
        Node::Proposition(known.unwrap_or_else(|| {
            self.names.push(name);
            self.names.len() - 1
        }) as u32)
    }
}
