//! From an expression to a typed term.
//!
//! As in PRISM, formulas are expanded before a module is renamed, so a renaming reaches the names
//! inside the formulas that the module uses. It does not reach into constants.

use super::{Label, MAX_DEPTH, MAX_SIZE, Meaning, Scope};
use crate::base::error::Error;
use crate::base::number::{Real, Rounding};
use crate::model::syntax::tree::{Arithmetic, Comparison, Expr, ExprId, Span, Type};
use crate::model::term::{Reads, Term, TermId};

/// What a function of the PRISM language does to its operands.
pub(in crate::model) enum Function {
    Round(Rounding),
    /// Combines them from the left.
    Fold(Arithmetic),
}

impl Function {
    pub(in crate::model) fn named(name: &str, operands: usize) -> Result<Function, String> {
        Ok(match (name, operands) {
            ("floor", 1) => Function::Round(Rounding::Down),
            ("ceil", 1) => Function::Round(Rounding::Up),
            ("round", 1) => Function::Round(Rounding::Nearest),
            ("min", _) => Function::Fold(Arithmetic::Min),
            ("max", _) => Function::Fold(Arithmetic::Max),
            ("pow", 2) => Function::Fold(Arithmetic::Power),
            ("mod", 2) => Function::Fold(Arithmetic::Modulo),
            ("log", 2) => Function::Fold(Arithmetic::Logarithm),
            _ => {
                return Err(format!(
                    "there is no function `{name}` of {operands} operands"
                ));
            }
        })
    }
}

impl Scope {
    pub(super) fn expect(&self, term: TermId, wanted: Type, expr: ExprId) -> Result<TermId, Error> {
        let name = |kind| match kind {
            Type::Bool => "a Boolean",
            Type::Int => "an integer",
            Type::Real => "a real number",
        };
        match (self.terms.facts(term).kind, wanted) {
            (Type::Int, Type::Real) => Ok(term),
            (found, _) if found == wanted => Ok(term),
            (found, _) => Err(self.error(
                expr,
                format!("expected {}, found {}", name(wanted), name(found)),
            )),
        }
    }

    pub(in crate::model) fn expect_constant(
        &self,
        term: TermId,
        expr: ExprId,
    ) -> Result<TermId, Error> {
        match self.terms.facts(term).reads {
            Reads::Nothing => Ok(term),
            _ => Err(self.error(expr, "this must be constant")),
        }
    }

    pub(super) fn resolve(&mut self, expr: ExprId, renamed: bool) -> Result<TermId, Error> {
        if self.depth >= MAX_DEPTH {
            return Err(self.too_large(expr));
        }
        self.depth += 1;
        let term = self.resolve_node(expr, renamed);
        self.depth -= 1;
        let facts = self.terms.facts(term.clone()?);
        if facts.size > MAX_SIZE || facts.depth > MAX_DEPTH {
            return Err(self.too_large(expr));
        }
        term
    }

    fn resolve_node(&mut self, expr: ExprId, renamed: bool) -> Result<TermId, Error> {
        let span = self.texts.tree.span(expr);
        let operand = |scope: &mut Scope, operand, wanted| {
            let term = scope.resolve(operand, renamed)?;
            scope.expect(term, wanted, operand)
        };
        // Two Booleans, or two numbers.
        let alike = |scope: &mut Scope, a, b| {
            let a = scope.resolve(a, renamed)?;
            let is_boolean = scope.terms.facts(a).kind == Type::Bool;
            let b = operand(scope, b, if is_boolean { Type::Bool } else { Type::Real })?;
            Ok::<_, Error>([a, b])
        };
        let (term, kind) = match self.texts.tree.expr(expr).clone() {
            Expr::Bool(value) => (Term::Int(value.into()), Type::Bool),
            Expr::Number(kind, value) => match i64::try_from(value.numerator()) {
                Ok(small) if kind == Type::Int => (Term::Int(small), kind),
                _ => (Term::Real(value.into()), kind),
            },
            Expr::Irrational(value) => (Term::Real(value), Type::Real),
            Expr::Name(name) => return self.name(&name, expr, renamed),
            Expr::Label(name) => return self.label(&name, expr),
            Expr::Shared(a) => return self.expand(a, renamed, expr),
            Expr::Undefined(kind, cause) => (Term::Undefined(cause), kind),
            Expr::Not(a) => (Term::Not(operand(self, a, Type::Bool)?), Type::Bool),
            Expr::Junction(conjunction, all) => {
                let all = all.iter().map(|&a| operand(self, a, Type::Bool));
                (
                    Term::Junction(conjunction, all.collect::<Result<_, _>>()?),
                    Type::Bool,
                )
            }
            Expr::Implies(a, b) => {
                let (a, b) = (operand(self, a, Type::Bool)?, operand(self, b, Type::Bool)?);
                let not_a = self.terms.add(Term::Not(a), Type::Bool, span);
                (Term::Junction(false, [not_a, b].into()), Type::Bool)
            }
            Expr::Iff(a, b) => {
                let both = [operand(self, a, Type::Bool)?, operand(self, b, Type::Bool)?];
                (Term::Compare(Comparison::Equal, both), Type::Bool)
            }
            Expr::Compare(op, a, b) => {
                let both = alike(self, a, b)?;
                if !matches!(op, Comparison::Equal | Comparison::Unequal) {
                    self.expect(both[0], Type::Real, a)?;
                }
                match self.common_type(both) {
                    Type::Real => (Term::CompareReals(op, both), Type::Bool),
                    _ => (Term::Compare(op, both), Type::Bool),
                }
            }
            Expr::Conditional(a, b, c) => {
                let (a, [b, c]) = (operand(self, a, Type::Bool)?, alike(self, b, c)?);
                (Term::Conditional([a, b, c]), self.common_type([b, c]))
            }
            Expr::Minus(a) => {
                let zero = self.terms.add(Term::Int(0), Type::Int, span);
                let both = [zero, operand(self, a, Type::Real)?];
                return Ok(self.arithmetic(Arithmetic::Subtract, both, span));
            }
            Expr::Arithmetic(op, a, b) => {
                let both = [operand(self, a, Type::Real)?, operand(self, b, Type::Real)?];
                return Ok(self.arithmetic(op, both, span));
            }
            Expr::Call(name, all) => {
                let name = if renamed {
                    self.renamed(&name).to_owned()
                } else {
                    name
                };
                let wanted = if name == "mod" { Type::Int } else { Type::Real };
                let all = all.iter().map(|&a| operand(self, a, wanted));
                let all = all.collect::<Result<Vec<_>, _>>()?;
                return self.call(&name, &all, span);
            }
            _ => return Err(self.error(expr, "this operator cannot stand inside an expression")),
        };
        Ok(self.terms.add(term, kind, span))
    }

    fn common_type(&self, both: [TermId; 2]) -> Type {
        match both.map(|term| self.terms.facts(term).kind) {
            [a, b] if a == b => a,
            _ => Type::Real,
        }
    }

    fn arithmetic(&mut self, op: Arithmetic, both: [TermId; 2], span: Span) -> TermId {
        let kind = match op {
            Arithmetic::Divide | Arithmetic::Logarithm => Type::Real,
            _ => self.common_type(both),
        };
        self.terms.add(Term::Arithmetic(op, both), kind, span)
    }

    fn call(&mut self, name: &str, operands: &[TermId], span: Span) -> Result<TermId, Error> {
        match Function::named(name, operands.len()).map_err(|it| self.texts.error(span, it))? {
            Function::Round(mode) => {
                Ok(self
                    .terms
                    .add(Term::Round(mode, operands[0]), Type::Int, span))
            }
            Function::Fold(op) => {
                let combine = |a, &b| self.arithmetic(op, [a, b], span);
                Ok(operands[1..].iter().fold(operands[0], combine))
            }
        }
    }

    fn name(&mut self, name: &str, expr: ExprId, renamed: bool) -> Result<TermId, Error> {
        if let Some(name) = name.strip_suffix(['\'', '’', '′']) {
            let variable = self.variable(if renamed { self.renamed(name) } else { name });
            return match variable.filter(|_| self.with_primes) {
                Some(index) => Ok(self.terms.primed(index, self.texts.tree.span(expr))),
                None => Err(self.error(expr, "a prime goes only on a variable, in the value of an assignment of a concurrent game")),
            };
        }
        let is_formula = self.is_formula(name);
        let name = if renamed && !is_formula {
            self.renamed(name)
        } else {
            name
        };
        let span = self.texts.tree.span(expr);
        let message = match self.meanings.get(name).copied() {
            Some(Meaning::Variable(Some(index))) => return Ok(self.terms.variable(index, span)),
            Some(Meaning::Clock(number)) => {
                return Ok(self.terms.add(Term::Clock(number), Type::Real, span));
            }
            Some(Meaning::Formula(body)) => return self.expand(body, renamed && is_formula, expr),
            Some(Meaning::Constant(kind, Some(value))) => {
                let term = self.expand(value, false, expr)?;
                self.expect_constant(self.expect(term, kind, value)?, value)?;
                if kind == self.terms.facts(term).kind {
                    return Ok(term);
                }
                let zero = self.terms.add(Term::Real(Real::ZERO), kind, span);
                return Ok(self.arithmetic(Arithmetic::Add, [term, zero], span));
            }
            Some(Meaning::Constant(_, None)) => {
                format!("the constant `{name}` has no value; give it one with `--const {name}=...`")
            }
            Some(Meaning::Variable(None)) => {
                format!("`{name}` is a variable, but this must be constant")
            }
            None if name == "Infinity" => {
                return Ok(self.terms.add(Term::Real(Real::INFINITY), Type::Real, span));
            }
            None if self.labels.contains_key(name) => {
                format!("`{name}` is not declared; for the label, write \"{name}\" in quotes")
            }
            None => format!("`{name}` is not declared"),
        };
        Err(self.error(expr, message))
    }

    fn label(&mut self, name: &str, expr: ExprId) -> Result<TermId, Error> {
        match self.labels.get(name) {
            Some(&Label::Listed(term)) => Ok(term),
            Some(&Label::Defined(body)) => {
                let term = self.expand(body, false, expr)?;
                self.expect(term, Type::Bool, body)
            }
            None => Err(self.error(
                expr,
                format!("there is no label \"{}\"", name.escape_debug()),
            )),
        }
    }

    fn expand(&mut self, body: ExprId, renamed: bool, used: ExprId) -> Result<TermId, Error> {
        let key = (body, renamed);
        if let Err(known) = self.expanded.try_insert(key, None) {
            let known = *known.entry.get();
            return known.ok_or_else(|| self.error(used, "this is defined in terms of itself"));
        }
        let term = self.resolve(body, renamed);
        match term {
            Ok(term) => self.expanded.insert(key, Some(term)),
            Err(_) => self.expanded.remove(&key),
        };
        term
    }
}
