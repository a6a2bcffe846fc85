//! The constructors of interned formulas. Each returns a formula equivalent to the one asked for.
//!
//! They pull `X`, limit formulas and other eventual or universal operands out of their contexts
//! (Etessami and Holzmann 2000; Somenzi and Bloem 2000). None adds a strong operator to a safety
//! formula, or a weak one to a co-safety formula.

use hashbrown::HashMap;

use super::implication::WIDEST_COMPARED;
use super::nnf::Strength::{Strong, Weak};
use super::nnf::{FormulaId, FormulaTable, MOST_SEPARATE_LIMITS, Operands, Shape, Strength};
use crate::base::budget::Limited;

impl FormulaTable {
    pub(crate) fn or(&mut self, operands: &[FormulaId]) -> Limited<FormulaId> {
        let negations: Operands = operands.iter().map(|&f| !f).collect();
        Ok(!self.and(&negations)?)
    }

    pub(crate) fn and(&mut self, operands: &[FormulaId]) -> Limited<FormulaId> {
        let (mut flat, mut delayed) = (Operands::new(), Operands::new());
        for operand in operands {
            let members = match self.shape(*operand) {
                Shape::And(members) => members,
                _ => std::slice::from_ref(operand),
            };
            for &f in members {
                match *self.shape(f) {
                    Shape::Constant(true) => {}
                    Shape::Constant(false) => return Ok(f),
                    Shape::Next(later) => delayed.push(later),
                    Shape::And(ref limits) => flat.extend_from_slice(limits),
                    _ => flat.push(f),
                }
            }
        }
        self.meter.spend(flat.len() + delayed.len())?;
        if !delayed.is_empty() {
            let later = if let [only] = delayed[..] {
                only
            } else {
                self.and(&delayed)?
            };
            let next = self.next(later)?;
            flat.push(next);
            if next == later {
                return self.and(&flat);
            }
        }
        if let Some(merged) = self.merge_invariants(&flat)? {
            return self.and(&merged);
        }
        flat.sort_unstable();
        flat.dedup();
        if flat.windows(2).any(|pair| pair[0] == !pair[1]) {
            return Ok(FormulaId::FALSE);
        }
        if flat.len() <= WIDEST_COMPARED {
            for i in (0..flat.len()).rev() {
                let f = flat.remove(i);
                if flat[..i].iter().any(|&g| self.implies(g, !f)) {
                    return Ok(FormulaId::FALSE);
                }
                if !flat.iter().any(|&g| self.implies(g, f)) {
                    flat.insert(i, f);
                }
            }
        }
        if flat.len() > MOST_SEPARATE_LIMITS + 1 {
            // Many limit formulas stay together beside other operands, so that they are one atom.
            let (limits, mut others) = self.partition(&flat, FormulaTable::is_prefix_independent);
            if limits.len() > MOST_SEPARATE_LIMITS && !others.is_empty() {
                match self.and(&limits)? {
                    FormulaId::FALSE => return Ok(FormulaId::FALSE),
                    together => others.push(together),
                }
                others.sort_unstable();
                flat = others;
            }
        }
        match flat[..] {
            [] => Ok(FormulaId::TRUE),
            [only] => Ok(only),
            _ => self.make(Shape::And(flat)),
        }
    }

    /// `operands` with `FG p & FG q` as `FG(p & q)`, for propositional `p` and `q`, and with many
    /// `G` of bounded formulas as one, which is unfolded in linear time. `None` if nothing merges.
    fn merge_invariants(&mut self, operands: &[FormulaId]) -> Limited<Option<Operands>> {
        let (mut always, mut at_last, mut others) =
            (Operands::new(), Operands::new(), Operands::new());
        for &f in operands {
            match *self.shape(f) {
                Shape::AlmostAlways(body) if self.is_propositional(body) => at_last.push(body),
                Shape::Release(_, FormulaId::FALSE, body)
                    if operands.len() > WIDEST_COMPARED && self.is_bounded(body) =>
                {
                    always.push(body)
                }
                _ => others.push(f),
            }
        }
        if always.len() < 2 && at_last.len() < 2 {
            return Ok(None);
        }
        let (always, at_last) = (self.and(&always)?, self.and(&at_last)?);
        others.extend([!self.finally(!always)?, !self.infinitely_often(!at_last)?]);
        Ok(Some(others))
    }

    pub(crate) fn next(&mut self, f: FormulaId) -> Limited<FormulaId> {
        if self.is_prefix_independent(f) {
            return Ok(f);
        }
        self.make(Shape::Next(f))
    }

    pub(crate) fn release(
        &mut self,
        strength: Strength,
        a: FormulaId,
        b: FormulaId,
    ) -> Limited<FormulaId> {
        Ok(!self.until(strength.dual(), !a, !b)?)
    }

    pub(crate) fn until(
        &mut self,
        strength: Strength,
        a: FormulaId,
        b: FormulaId,
    ) -> Limited<FormulaId> {
        if self.implies(a, b) || strength == Strong && self.is_eventual(b) {
            return Ok(b);
        }
        if self.implies(!a, b) {
            return if strength == Strong {
                self.finally(b)
            } else {
                Ok(FormulaId::TRUE)
            };
        }
        if strength == Weak && (self.is_universal(a) || self.is_eventual(b)) {
            let forever = !self.finally(!a)?;
            return self.or(&[forever, b]);
        }
        match (self.shape(a).clone(), self.shape(b).clone()) {
            (Shape::Next(a), Shape::Next(b)) => {
                let later = self.until(strength, a, b)?;
                return self.next(later);
            }
            (_, Shape::Until(inner, c, _))
                if (inner == strength || inner == Weak) && self.implies(a, c) =>
            {
                return Ok(b);
            }
            (Shape::Until(inner, _, c), _) if inner == strength && c == b => return Ok(a),
            (_, Shape::Or(operands)) => {
                let (mut outside, inside) = self.partition(&operands, FormulaTable::is_eventual);
                if !outside.is_empty() {
                    let goal = self.or(&inside)?;
                    outside.push(self.until(strength, a, goal)?);
                    return self.or(&outside);
                }
            }
            (_, Shape::And(operands)) if strength == Strong => {
                let (mut outside, inside) =
                    self.partition(&operands, FormulaTable::is_prefix_independent);
                if !outside.is_empty() {
                    let goal = self.and(&inside)?;
                    outside.push(self.until(strength, a, goal)?);
                    return self.and(&outside);
                }
            }
            _ => {}
        }
        self.make(Shape::Until(strength, a, b))
    }

    pub(crate) fn finally(&mut self, f: FormulaId) -> Limited<FormulaId> {
        if self.is_eventual(f) {
            return Ok(f);
        }
        if self.keeps_limits {
            return self.make(Shape::Until(Strong, FormulaId::TRUE, f));
        }
        if self.is_universal(f) {
            return self.infinitely_often(f);
        }
        match self.shape(f).clone() {
            Shape::Next(later) => {
                let later = self.finally(later)?;
                return self.next(later);
            }
            Shape::Until(strength, a, b) => return self.finally_until(strength, a, b),
            Shape::Release(strength, a, b) => {
                let goal = self.and(&[a, b])?;
                return self.finally_until(strength, b, goal);
            }
            Shape::Or(operands) => {
                // Co-safety operands stay together: apart, they would only be more variables.
                let (mut apart, together) = self.partition(&operands, |table, f| {
                    !table.is_cosafety(f) || table.is_eventual(f)
                });
                if !apart.is_empty() {
                    apart.push(self.or(&together)?);
                    let goals = self.each(&apart, FormulaTable::finally)?;
                    return self.or(&goals);
                }
            }
            Shape::And(operands) => {
                let (mut outside, inside) =
                    self.partition(&operands, FormulaTable::is_prefix_independent);
                if !outside.is_empty() {
                    let goal = self.and(&inside)?;
                    outside.push(self.finally(goal)?);
                    return self.and(&outside);
                }
            }
            _ => {}
        }
        self.make(Shape::Until(Strong, FormulaId::TRUE, f))
    }

    /// `F(a U b)` or `F(a W b)`.
    fn finally_until(
        &mut self,
        strength: Strength,
        a: FormulaId,
        b: FormulaId,
    ) -> Limited<FormulaId> {
        let reached = self.finally(b)?;
        if strength == Strong {
            return Ok(reached);
        }
        let forever = !self.infinitely_often(!a)?;
        self.or(&[reached, forever])
    }

    /// `f` with `to` in place of each `from`, except inside limit formulas.
    pub(super) fn replace(
        &mut self,
        f: FormulaId,
        from: FormulaId,
        to: FormulaId,
        memo: &mut HashMap<FormulaId, FormulaId>,
    ) -> Limited<FormulaId> {
        if f == from {
            return Ok(to);
        }
        if f < from || self.shape(f).is_limit() {
            return Ok(f);
        }
        if let Some(&known) = memo.get(&f) {
            return Ok(known);
        }
        let operands = self.shape(f).operands();
        let replaced = self.each(&operands, |table, g| table.replace(g, from, to, memo))?;
        let result = if replaced == operands {
            f
        } else {
            self.rebuild(f, None, &replaced)?
        };
        memo.insert(f, result);
        Ok(result)
    }

    /// The top operator of `f` on other `operands`, and with another strength if one is given.
    pub(crate) fn rebuild(
        &mut self,
        f: FormulaId,
        strength: Option<Strength>,
        operands: &[FormulaId],
    ) -> Limited<FormulaId> {
        match *self.shape(f) {
            Shape::Constant(_) | Shape::Literal(..) => Ok(f),
            Shape::And(_) => self.and(operands),
            Shape::Or(_) => self.or(operands),
            Shape::Next(_) => self.next(operands[0]),
            Shape::Until(own, ..) => self.until(strength.unwrap_or(own), operands[0], operands[1]),
            Shape::Release(own, ..) => {
                self.release(strength.unwrap_or(own), operands[0], operands[1])
            }
            Shape::InfinitelyOften(_) => self.infinitely_often(operands[0]),
            Shape::AlmostAlways(_) => Ok(!self.infinitely_often(!operands[0])?),
        }
    }

    pub(crate) fn each(
        &mut self,
        formulas: &[FormulaId],
        mut image: impl FnMut(&mut FormulaTable, FormulaId) -> Limited<FormulaId>,
    ) -> Limited<Operands> {
        formulas.iter().map(|&f| image(self, f)).collect()
    }

    /// The formulas that pass `test`, and the others.
    pub(super) fn partition(
        &self,
        formulas: &[FormulaId],
        test: impl Fn(&FormulaTable, FormulaId) -> bool,
    ) -> (Operands, Operands) {
        formulas.iter().copied().partition(|&f| test(self, f))
    }
}
