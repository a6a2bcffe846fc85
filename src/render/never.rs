//! A Büchi automaton with marks on its states, as a never claim of Spin.

use std::fmt::Write;

use hoa::{Edge, ExprId, Symbol};

use super::RenderError;
use super::notation::{Token, infix};
use crate::base::budget::{Budget, Meter};

/// The claim ends here, which Spin reports as a violation even when it does not search for cycles.
const END: &str = "accept_all";

pub(super) fn write(file: &hoa::Automaton, budget: &Budget) -> Result<String, RenderError> {
    if let Some(name) = file
        .header
        .propositions
        .iter()
        .find(|it| !is_expression(it))
    {
        return Err(RenderError::NoExpression(name.clone()));
    }
    let (states, meter) = (
        Vec::from_iter(file.states()),
        &mut Meter::new(budget.clone()),
    );
    let label_of = |(state, edges): &(hoa::State, hoa::Edges)| {
        let is_free_loop = |edge: Edge| {
            let is_true = |it| file.labels.get(it) == hoa::Expr::Constant(true);
            edge.targets == [state.number] && edge.label.is_some_and(is_true)
        };
        match state.marks {
            [] => format!("T0_S{}", state.number),
            _ if edges.clone().any(is_free_loop) => END.to_owned(),
            _ => format!("accept_S{}", state.number),
        }
    };
    let labels = Vec::from_iter(states.iter().map(label_of));
    let mut text = String::from("never {\n");
    let mut block = |label: &str, sources: &[u32]| {
        let mut options = String::new();
        for edge in sources.iter().flat_map(|&it| states[it as usize].1.clone()) {
            let guard = edge.label.map_or("true".into(), |it| guard(file, it));
            meter.spend(guard.len())?;
            let _ = writeln!(
                options,
                "  :: ({guard}) -> goto {}",
                labels[edge.targets[0] as usize]
            );
        }
        let _ = match &*options {
            "" => writeln!(text, "{label}:\n  false;"),
            _ => writeln!(text, "{label}:\n  if\n{options}  fi;"),
        };
        Ok::<_, RenderError>(())
    };
    let initial = Vec::from_iter(file.header.start.iter().map(|it| it[0]));
    if initial != [0] {
        block("T0_init", &initial)?;
    }
    for (number, label) in (0..).zip(&labels).filter(|it| it.1 != END) {
        block(label, &[number])?;
    }
    if labels.iter().any(|it| it == END) {
        let _ = writeln!(text, "{END}:\n  skip");
    }
    Ok(text + "}\n")
}

fn guard(file: &hoa::Automaton, label: ExprId) -> String {
    let tokens = infix(&file.labels, label, true, |tokens, symbol| {
        tokens.push(Token::Text(match symbol {
            // Even a plain name has parentheses, since it may be a macro.
            Symbol::Proposition(index) => format!("({})", file.header.propositions[index as usize]),
            Symbol::Alias(index) => format!(
                "({})",
                guard(file, file.header.aliases[index as usize].label)
            ),
        }));
    });
    let spelt = tokens.iter().map(|token| match token {
        Token::Text(text) => text,
        Token::Not => "!",
        Token::And => " && ",
        Token::Or | Token::Mark(_) => " || ",
    });
    spelt.collect()
}

/// Whether `name`, once in parentheses, can be nothing but an expression without side effects. Spin itself
/// finds whether it is well-formed.
fn is_expression(name: &str) -> bool {
    let mut open = Vec::new();
    let is_nested = name.chars().all(|c| match c {
        '(' | '[' => {
            open.push(if c == '(' { ')' } else { ']' });
            true
        }
        ')' | ']' => open.pop() == Some(c),
        _ => c.is_ascii_alphanumeric() || "_ .,+-*/%<>=!&|^~@:?".contains(c),
    });
    // What is left of these is an assignment, or a channel that is read or written.
    let rest = ["==", "!=", "<=", ">=", "??[", "?["]
        .iter()
        .fold(name.to_owned(), |it, sign| it.replace(sign, " "));
    let mut words = name.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    is_nested
        && open.is_empty()
        && !name.trim().is_empty()
        && !rest.contains(['=', '?'])
        && !["/*", "*/", "//", "::", "++", "--"]
            .iter()
            .any(|it| name.contains(it))
        && !words.any(|it| matches!(it, "run" | "set_priority"))
}
