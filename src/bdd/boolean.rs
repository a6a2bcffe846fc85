//! Boolean operations and substitution.

use hashbrown::{HashMap, HashSet};

use super::{Bdd, Ref, Var};
use crate::base::budget::Limited;

impl Bdd {
    /// `then` where the Boolean `condition` holds, and `otherwise` elsewhere. The two may have
    /// any leaves.
    pub(crate) fn ite(
        &mut self,
        condition: Ref,
        mut then: Ref,
        mut otherwise: Ref,
    ) -> Limited<Ref> {
        if condition.is_leaf() {
            return Ok(if condition == Ref::FALSE {
                otherwise
            } else {
                then
            });
        }
        if then == condition {
            then = Ref::TRUE;
        }
        if otherwise == condition {
            otherwise = Ref::FALSE;
        }
        if then == otherwise {
            return Ok(then);
        }
        if then == Ref::TRUE && otherwise == Ref::FALSE {
            return Ok(condition);
        }
        let key = [condition.0, then.0, otherwise.0];
        if let Some(known) = self.recall(key) {
            return Ok(known);
        }
        let var = self
            .top(condition)
            .min(self.top(then))
            .min(self.top(otherwise));
        let (c0, c1) = self.branches(condition, var);
        let (t0, t1) = self.branches(then, var);
        let (o0, o1) = self.branches(otherwise, var);
        let low = self.ite(c0, t0, o0)?;
        let high = self.ite(c1, t1, o1)?;
        let result = self.branch(var, low, high)?;
        self.remember(key, result)
    }

    pub(crate) fn not(&mut self, f: Ref) -> Limited<Ref> {
        self.ite(f, Ref::FALSE, Ref::TRUE)
    }

    pub(crate) fn and(&mut self, f: Ref, g: Ref) -> Limited<Ref> {
        self.ite(f.max(g), f.min(g), Ref::FALSE)
    }

    pub(crate) fn or(&mut self, f: Ref, g: Ref) -> Limited<Ref> {
        self.ite(f.max(g), Ref::TRUE, f.min(g))
    }

    /// `f & !g`.
    pub(crate) fn without(&mut self, f: Ref, g: Ref) -> Limited<Ref> {
        self.ite(g, Ref::FALSE, f)
    }

    /// The conjunction of `operands`, or their disjunction. Taking the lowest first keeps a long
    /// list of small operands linear.
    pub(crate) fn join(&mut self, conjunction: bool, operands: &mut [Ref]) -> Limited<Ref> {
        operands.sort_by_key(|&f| std::cmp::Reverse(self.top(f)));
        operands
            .iter()
            .try_fold(Ref::constant(conjunction), |all, &f| {
                if conjunction {
                    self.and(all, f)
                } else {
                    self.or(all, f)
                }
            })
    }

    /// Replaces all variables of `f` at once by the Boolean functions that `image` gives.
    /// `memo` may be kept between calls with the same `image`.
    pub(crate) fn substitute(
        &mut self,
        f: Ref,
        memo: &mut HashMap<Ref, Ref>,
        image: &mut impl FnMut(&mut Bdd, Var) -> Limited<Ref>,
    ) -> Limited<Ref> {
        if f.is_leaf() {
            return Ok(f);
        }
        if let Some(&known) = memo.get(&f) {
            return Ok(known);
        }
        let node = self.node(f);
        let result = match image(self, node.var)? {
            Ref::FALSE => self.substitute(node.low, memo, image)?,
            Ref::TRUE => self.substitute(node.high, memo, image)?,
            condition => {
                let low = self.substitute(node.low, memo, image)?;
                let high = self.substitute(node.high, memo, image)?;
                self.ite(condition, high, low)?
            }
        };
        memo.insert(f, result);
        self.meter.spend(1)?;
        Ok(result)
    }

    /// Where the Boolean `f` holds for some values of the variables from `first` on. `memo` may be kept
    /// between calls with the same `first`.
    pub(crate) fn exists_from(
        &mut self,
        f: Ref,
        first: Var,
        memo: &mut HashMap<Ref, Ref>,
    ) -> Limited<Ref> {
        if self.top(f) >= first {
            return Ok(Ref::constant(f != Ref::FALSE));
        }
        if let Some(&known) = memo.get(&f) {
            return Ok(known);
        }
        let node = self.node(f);
        let low = self.exists_from(node.low, first, memo)?;
        let high = self.exists_from(node.high, first, memo)?;
        let result = self.branch(node.var, low, high)?;
        memo.insert(f, result);
        self.meter.spend(1)?;
        Ok(result)
    }

    /// The size of a greedy selection of non-constant `diagrams` with disjoint supports. Together
    /// they take at least two to that power different tuples of values.
    pub(crate) fn independent(&mut self, diagrams: &[Ref]) -> Limited<u32> {
        let (mut tested, mut count) = (HashSet::new(), 0);
        for &f in diagrams.iter().filter(|f| !f.is_leaf()) {
            let support = self.support(f)?;
            if !support.iter().any(|var| tested.contains(var)) {
                tested.extend(support);
                count += 1;
            }
        }
        Ok(count)
    }

    /// The variables that `f` tests, in order.
    pub(crate) fn support(&mut self, f: Ref) -> Limited<Vec<Var>> {
        let pass = self.pass()?;
        let (mut vars, mut stack) = (Vec::new(), vec![f]);
        while let Some(f) = stack.pop() {
            if !f.is_leaf() && self.first_visit(pass, f) {
                let node = self.node(f);
                vars.push(node.var);
                stack.extend([node.low, node.high]);
            }
        }
        self.meter.spend(vars.len())?;
        vars.sort_unstable();
        vars.dedup();
        Ok(vars)
    }
}
