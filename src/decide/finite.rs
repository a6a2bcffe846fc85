//! Languages of finite words, as the languages of the infinite words that `ltl::finite` gives for those.

use hoa::{AccName, Expr, Visits};

use super::{Comparison, Language, with_kernel};
use crate::automaton::export::{Description, export};
use crate::automaton::finite::on_infinite_words;
use crate::automaton::import::{ImportError, import};
use crate::base::budget::Budget;
use crate::bdd::Var;
use crate::ltl::finite::with_alive;
use crate::ltl::lasso::Lasso;

impl Language {
    /// Like [`Language::member`], on finite words.
    pub(crate) fn finite_member(&self, budget: &Budget) -> Result<Option<Lasso>, ImportError> {
        let word = self.endless(&[], budget)?.member(budget)?;
        Ok(word.map(|it| it.while_alive(self.propositions().len())))
    }

    pub(crate) fn finite_contains(
        &self,
        word: &Lasso,
        budget: &Budget,
    ) -> Result<bool, ImportError> {
        if let Language::Formula(formula) = self {
            return Ok(word.satisfies(formula));
        }
        let word = Lasso {
            prefix: word
                .prefix
                .iter()
                .map(|it| [it, &[true][..]].concat())
                .collect(),
            cycle: vec![Vec::new()],
        };
        self.endless(&[], budget)?.contains(&word, budget)
    }

    pub(crate) fn finite_compare(
        &self,
        other: &Language,
        budget: &Budget,
    ) -> Result<Comparison, ImportError> {
        let first = self.endless(other.propositions(), budget)?;
        let mut comparison = first.compare(&other.endless(self.propositions(), budget)?, budget)?;
        if let Comparison::Different {
            word, propositions, ..
        } = &mut comparison
        {
            *word = word.while_alive(self.propositions().len());
            propositions.remove(self.propositions().len());
        }
        Ok(comparison)
    }

    /// Its last proposition is *alive*, with a name that is not among `others` either.
    fn endless(&self, others: &[String], budget: &Budget) -> Result<Language, ImportError> {
        let mut names = self.propositions().to_vec();
        names.extend(with_alive(&[&names, others].concat()).pop());
        let file = match self {
            Language::Formula(formula) => {
                return Ok(Language::Formula(formula.on_finite_words(&names)));
            }
            Language::Automaton(file) => file,
        };
        let mut finals = vec![false; file.states().len()];
        file.states()
            .for_each(|(it, _)| finals[it.number as usize] = it.marks.contains(&0));
        let is_on_edges = file
            .states()
            .flat_map(|it| it.1)
            .any(|it| it.marks.contains(&0));
        let acceptance = &file.header.acceptance;
        match acceptance.expressions.get(acceptance.condition) {
            Expr::Constant(value) => finals.fill(value),
            Expr::Atom(Visits::Inf(0)) if !(is_on_edges && finals.contains(&true)) => {}
            _ => return Err(ImportError::NoFinalStates),
        }
        with_kernel(self.stack(), budget, |bdd| {
            let order = Vec::from_iter(0..names.len() as u32);
            let own = import(bdd, file, &order[..names.len() - 1])?;
            let may_end = |arc| {
                finals[own.graph.arc(arc).target]
                    || is_on_edges && own.graph.marks_of(arc).contains(0)
            };
            let endless =
                on_infinite_words(bdd, &own, may_end, Var::proposition(order[names.len() - 1]))?;
            let description = Description {
                sets: 1,
                name: Some(AccName::Buchi),
                ..Description::new(&names, &order)
            };
            Ok(Language::Automaton(Box::new(export(
                bdd,
                &endless,
                description,
            )?)))
        })
    }
}
