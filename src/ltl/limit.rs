//! The normal form of `GF φ`.
//!
//! In: any formula φ. Out: an equivalent of `GF φ` that is a Boolean combination of `GF` co-safety
//! and `FG` safety formulas.
//!
//! This is the last stage of the normalisation of Esparza, Rubio and Sickert (JACM 2024): guess
//! whether a weak subformula holds from some point on, and replace it by true or by its strong
//! version. We also guess every eventual or universal subformula, since its truth is constant from
//! some point on, and a guess costs the automaton no state.

use hashbrown::{HashMap, HashSet};

use super::nnf::Strength::{Strong, Weak};
use super::nnf::{FormulaId, FormulaTable, Operands, Shape};
use crate::base::budget::Limited;

impl FormulaTable {
    /// `GF f`.
    pub(crate) fn infinitely_often(&mut self, f: FormulaId) -> Limited<FormulaId> {
        if self.is_prefix_independent(f) {
            return Ok(f);
        }
        if let Some(&known) = self.recurrences.get(&f) {
            return Ok(known);
        }
        let result = match self.shape(f).clone() {
            Shape::Next(later) => self.infinitely_often(later)?,
            Shape::Until(Strong, _, goal) => self.infinitely_often(goal)?,
            Shape::Until(Weak, hold, goal) => {
                let cases = [self.infinitely_often(goal)?, self.almost_always(hold)?];
                self.or(&cases)?
            }
            Shape::Release(strength, a, b) => {
                let goal = self.and(&[a, b])?;
                let forever = if strength == Weak {
                    self.almost_always(b)?
                } else {
                    FormulaId::FALSE
                };
                let reached = self.infinitely_often(goal)?;
                self.or(&[reached, forever])?
            }
            Shape::Or(operands) if !self.is_propositional(f) => {
                let (together, mut apart) =
                    self.partition(&operands, FormulaTable::is_propositional);
                apart.push(self.or(&together)?);
                let cases = self.each(&apart, FormulaTable::infinitely_often)?;
                self.or(&cases)?
            }
            Shape::And(operands) if !self.is_propositional(f) => {
                self.infinitely_often_all(f, &operands)?
            }
            _ => self.make(Shape::InfinitelyOften(f))?,
        };
        self.has_guessed |= !self.shape(result).is_limit() && !result.is_constant();
        self.recurrences.insert(f, result);
        Ok(result)
    }

    fn almost_always(&mut self, f: FormulaId) -> Limited<FormulaId> {
        Ok(!self.infinitely_often(!f)?)
    }

    /// Whether the truth of `f` is constant from some position of every word on.
    fn settles(&self, f: FormulaId) -> bool {
        !f.is_constant() && (self.is_eventual(f) || self.is_universal(f))
    }

    /// `GF f` for the conjunction `f` of `operands`.
    fn infinitely_often_all(&mut self, f: FormulaId, operands: &[FormulaId]) -> Limited<FormulaId> {
        let (mut apart, together) = self.partition(operands, FormulaTable::settles);
        if !apart.is_empty() {
            apart.push(self.and(&together)?);
            let demands = self.each(&apart, FormulaTable::infinitely_often)?;
            return self.and(&demands);
        }
        if let Some(inner) = self.find(f, FormulaTable::settles) {
            let holds = self.infinitely_often(inner)?;
            return self.guess(f, inner, holds, FormulaId::FALSE);
        }
        if let Some(inner) = self.find(f, |table, g| table.shape(g).strength() == Some(Weak)) {
            let sides = self.shape(inner).operands();
            let is_until = matches!(self.shape(inner), Shape::Until(..));
            let forever = self.almost_always(sides[usize::from(!is_until)])?;
            let strong = self.rebuild(inner, Some(Strong), &sides)?;
            return self.guess(f, inner, forever, strong);
        }
        // `p & X !p` holds infinitely often just if both `p` and `!p` do.
        let (now, later) = self.partition(operands, FormulaTable::is_propositional);
        let now = self.and(&now)?;
        if matches!(later[..], [only] if *self.shape(only) == Shape::Next(!now)) {
            let changes = [self.infinitely_often(now)?, self.infinitely_often(!now)?];
            return self.and(&changes);
        }
        self.make(Shape::InfinitelyOften(f))
    }

    /// `condition & GF f[inner := true] | GF f[inner := otherwise]`.
    fn guess(
        &mut self,
        f: FormulaId,
        inner: FormulaId,
        condition: FormulaId,
        otherwise: FormulaId,
    ) -> Limited<FormulaId> {
        let mut cases = [FormulaId::TRUE, otherwise];
        for case in &mut cases {
            let replaced = self.replace(f, inner, *case, &mut HashMap::new())?;
            *case = self.infinitely_often(replaced)?;
        }
        cases[0] = self.and(&[condition, cases[0]])?;
        self.or(&cases)
    }

    /// An outermost subformula of `f` that passes `test`.
    fn find(
        &self,
        f: FormulaId,
        test: impl Fn(&FormulaTable, FormulaId) -> bool,
    ) -> Option<FormulaId> {
        let (mut seen, mut stack) = (HashSet::new(), Operands::from_slice(&[f]));
        while let Some(f) = stack.pop() {
            if !self.is_bounded(f) && seen.insert(f) {
                if test(self, f) {
                    return Some(f);
                }
                stack.extend(self.shape(f).operands());
            }
        }
        None
    }
}
