//! Finite words as infinite ones (De Giacomo and Vardi, IJCAI 2013).
//!
//! One more proposition, *alive*, holds at the positions of the finite word and never after them. What
//! the other propositions do after them makes no difference.

use std::convert::Infallible;

use super::composer::Composer;
use super::formula::{BinaryOp, Formula, Node, UnaryOp};
use super::lasso::Lasso;

/// The names of some propositions, followed by a name for *alive* that is none of them.
pub(crate) fn with_alive(names: &[String]) -> Vec<String> {
    let mut alive = String::from("alive");
    while names.contains(&alive) {
        alive.push('_');
    }
    names.iter().cloned().chain([alive]).collect()
}

impl Formula {
    /// The formula for the infinite words that stand for the finite ones which satisfy this. Its
    /// propositions are `names`, which start with its own and end with *alive*.
    pub(crate) fn on_finite_words(&self, names: &[String]) -> Formula {
        use {BinaryOp::*, UnaryOp::*};
        let mut composer = Composer::new();
        let alive = composer.add(Node::Proposition(names.len() as u32 - 1));
        let over = composer.unary(Not, alive);
        let Ok(body) = composer.rewrite(self, |composer, node| {
            let mut within = |a| composer.binary(And, alive, a);
            let node = match node {
                Node::Unary(op @ (Next | Finally), a) => Node::Unary(op, within(a)),
                Node::Binary(Until, a, b) => Node::Binary(Until, a, within(b)),
                Node::Binary(StrongRelease, a, b) => Node::Binary(StrongRelease, within(a), b),
                Node::Unary(Globally, a) => Node::Unary(Globally, composer.binary(Or, over, a)),
                Node::Binary(WeakUntil, a, b) => {
                    Node::Binary(WeakUntil, composer.binary(Or, over, a), b)
                }
                Node::Binary(Release, a, b) => {
                    Node::Binary(Release, a, composer.binary(Or, over, b))
                }
                _ => node,
            };
            Ok::<_, Infallible>(composer.add(node))
        });
        let later = composer.unary(Next, over);
        let stays_over = composer.binary(Or, alive, later);
        let conjuncts = [
            alive,
            composer.unary(Globally, stays_over),
            composer.unary(Finally, over),
            body,
        ];
        let root = composer.join(true, &conjuncts);
        composer.formula(root, names)
    }
}

impl Lasso {
    /// The finite word that this one stands for, if proposition number `alive` is *alive*. The
    /// result lacks that proposition.
    pub(crate) fn while_alive(&self, alive: usize) -> Lasso {
        let letters = self.prefix.iter().chain(&self.cycle);
        let living = letters.take_while(|letter| letter.get(alive) == Some(&true));
        Lasso {
            prefix: living
                .map(|it| [&it[..alive], &it[alive + 1..]].concat())
                .collect(),
            cycle: Vec::new(),
        }
    }
}
