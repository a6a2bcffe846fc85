//! Implications that the syntax of two formulas shows (Somenzi and Bloem 2000).

use super::nnf::Strength::{Strong, Weak};
use super::nnf::{FormulaId, FormulaTable, Operands, Shape};

/// Junctions with more operands are not searched for implications, which is quadratic.
pub(super) const WIDEST_COMPARED: usize = 12;
/// How many operators deep two formulas are compared.
const IMPLICATION_DEPTH: u32 = 6;

impl FormulaTable {
    /// Whether `f` implies `g` by their syntax. A "no" proves nothing.
    pub(crate) fn implies(&mut self, f: FormulaId, g: FormulaId) -> bool {
        self.implies_within(f, g, IMPLICATION_DEPTH)
    }

    fn implies_within(&mut self, f: FormulaId, g: FormulaId, depth: u32) -> bool {
        if f == g || f == FormulaId::FALSE || g == FormulaId::TRUE {
            return true;
        }
        if depth == 0 || f.is_constant() || g.is_constant() || !self.share_literal(f, g) {
            return false;
        }
        if let Some(&known) = self.implications.get(&(f, g)) {
            return known;
        }
        let holds =
            self.implies_by_right(f, g, depth - 1) || self.implies_by_right(!g, !f, depth - 1);
        self.implications.insert((f, g), holds);
        holds
    }

    /// The rules that take `g` apart. Contraposition gives those for `f`.
    fn implies_by_right(&mut self, f: FormulaId, g: FormulaId, depth: u32) -> bool {
        if matches!(self.shape(g), Shape::And(all) | Shape::Or(all) if all.len() > WIDEST_COMPARED)
        {
            return false;
        }
        match *self.shape(g) {
            Shape::And(ref all) => Operands::from_slice(all)
                .iter()
                .all(|&g| self.implies_within(f, g, depth)),
            Shape::Or(ref all) => Operands::from_slice(all)
                .iter()
                .any(|&g| self.implies_within(f, g, depth)),
            Shape::Next(later) => match *self.shape(f) {
                Shape::Next(f) => self.implies_within(f, later, depth),
                _ => self.is_universal(f) && self.implies_within(f, later, depth),
            },
            Shape::Until(strength, c, d) => {
                self.implies_within(f, d, depth)
                    || strength == Weak && self.is_universal(f) && self.implies_within(f, c, depth)
                    || matches!(self.shape(f).clone(), Shape::Until(own, a, b)
                        if (own == Strong || strength == Weak)
                            && self.implies_within(a, c, depth)
                            && self.implies_within(b, g, depth))
            }
            Shape::Release(strength, c, d) => {
                self.implies_within(f, d, depth)
                    && (strength == Weak && self.is_universal(f)
                        || self.implies_within(f, c, depth))
            }
            Shape::InfinitelyOften(goal) => match *self.shape(f) {
                Shape::InfinitelyOften(f) | Shape::AlmostAlways(f) => {
                    self.implies_within(f, goal, depth)
                }
                _ => self.is_universal(f) && self.implies_within(f, goal, depth),
            },
            _ => false,
        }
    }
}
