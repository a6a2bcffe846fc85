//! Past operators in terms of one another, and by guessing.

use std::convert::Infallible;

use super::composer::Composer;
use super::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};

/// Every past operator needs one thing to be remembered: whether `goal | hold & remembered` held one
/// step ago. In the first step it did not.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Remembered {
    pub(crate) hold: NodeId,
    pub(crate) goal: NodeId,
}

impl Remembered {
    /// What will be remembered in the next step, if it is `now` in this one.
    pub(crate) fn next(self, composer: &mut Composer, now: NodeId) -> NodeId {
        let kept = composer.binary(BinaryOp::And, self.hold, now);
        composer.binary(BinaryOp::Or, self.goal, kept)
    }
}

impl Composer {
    /// Copies `formula` without its past operators. `recall` gives a formula that tells what is
    /// remembered, and is called once for each thing to remember, from the inside out.
    pub(crate) fn import_remembering<E>(
        &mut self,
        formula: &Formula,
        mut recall: impl FnMut(&mut Composer, Remembered) -> Result<NodeId, E>,
    ) -> Result<NodeId, E> {
        use {BinaryOp::*, UnaryOp::*};
        let mut known = hashbrown::HashMap::new();
        self.rewrite(formula, |composer, node| {
            let (hold, goal, is_dual) = match node {
                Node::Unary(Yesterday, a) => (Self::FALSE, a, false),
                Node::Unary(WeakYesterday, a) => (Self::TRUE, a, true),
                Node::Unary(Once, a) => (Self::TRUE, a, false),
                Node::Unary(Historically, a) => (Self::FALSE, a, true),
                Node::Binary(op @ (Since | Triggered), a, b) => (a, b, op == Triggered),
                _ => return Ok(composer.add(node)),
            };
            let [hold, goal] = [hold, goal].map(|it| composer.negated_if(it, is_dual));
            let remembered = Remembered { hold, goal };
            let mut value = match known.get(&remembered) {
                Some(&value) => value,
                None => *known
                    .entry(remembered)
                    .or_insert(recall(composer, remembered)?),
            };
            if !matches!(node, Node::Unary(Yesterday | WeakYesterday, _)) {
                value = remembered.next(composer, value);
            }
            Ok(composer.negated_if(value, is_dual))
        })
    }
}

impl Formula {
    /// A formula without past operators, and with further propositions that guess what those remember.
    /// An infinite word satisfies this formula just if, with some such guesses, it satisfies the result.
    pub(crate) fn with_past_guessed(&self) -> Formula {
        let (mut composer, mut names) = (Composer::new(), self.propositions().to_vec());
        let mut conjuncts = Vec::new();
        let Ok(root) = composer.import_remembering(self, |composer, remembered| {
            let guess = composer.add(Node::Proposition(names.len() as u32));
            names.push(String::new());
            let (next, later) = (
                remembered.next(composer, guess),
                composer.unary(UnaryOp::Next, guess),
            );
            let agrees = composer.binary(BinaryOp::Equiv, next, later);
            conjuncts.push(composer.unary(UnaryOp::Not, guess));
            conjuncts.push(composer.unary(UnaryOp::Globally, agrees));
            Ok::<_, Infallible>(guess)
        });
        conjuncts.push(root);
        let root = composer.join(true, &conjuncts);
        composer.formula(root, &names)
    }
}
