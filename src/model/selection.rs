//! Which properties are checked: those of a file, or those that the user picks from it or adds.

use crate::base::error::Error;
use crate::base::source::Source;
use crate::model::scope::Scope;
use crate::model::syntax::Statement;
use crate::model::syntax::tree::Entry;

/// Adds all definitions to `scope`, and gives the properties to check. Those of `file` take the place of
/// the model's `own`.
pub(crate) fn read(
    own: Option<Vec<Statement>>,
    file: Option<&Source>,
    options: &[String],
    scope: &mut Scope,
) -> Result<Vec<Statement>, Error> {
    let is_own = file.is_none();
    let offered = file
        .map(|file| defined(file.clone(), scope))
        .transpose()?
        .or(own);
    if options.is_empty() {
        return Ok(offered.unwrap_or_default());
    }
    let mut statements = Vec::new();
    for (number, text) in (1..).zip(options) {
        let picked = offered
            .as_ref()
            .map(|offered| picked(text, offered, is_own, scope));
        statements.extend(match picked.transpose()?.flatten() {
            Some(picked) => picked,
            None => defined(Source::new(format!("property {number}"), text), scope)?,
        });
    }
    Ok(statements)
}

/// Adds the definitions of a text to `scope`, and gives its other statements.
fn defined(source: Source, scope: &mut Scope) -> Result<Vec<Statement>, Error> {
    let mut properties = Vec::new();
    for statement in scope.read_properties(source) {
        match &statement.entry {
            Ok(Entry::Definition(definition)) => scope.define(definition)?,
            _ => properties.push(statement),
        }
    }
    Ok(properties)
}

/// The properties that `text` lists by position or name, as PRISM's `-prop` does. None if it is no
/// such list. A bare name that is declared stays an expression, unless the model names a property of
/// its own so: JANI keeps the names of properties apart from those of variables.
fn picked(
    text: &str,
    offered: &[Statement],
    is_own: bool,
    scope: &Scope,
) -> Result<Option<Vec<Statement>>, Error> {
    let named = |name: &str| {
        let own = offered.iter().filter(|it| it.name.as_deref() == Some(name));
        Some(Vec::from_iter(own.cloned())).filter(|own| !own.is_empty())
    };
    let quoted = |text: &str| named(text.strip_prefix('"')?.strip_suffix('"')?);
    if let Some(own) = quoted(text.trim()) {
        return Ok(Some(own));
    }
    let (mut picked, mut missing) = (Vec::new(), None);
    for word in text.split(',').map(str::trim) {
        let is_constant = matches!(word, "true" | "false") || !is_own && !scope.is_free(word);
        if !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit()) {
            let index = word.parse::<usize>().ok().and_then(|it| it.checked_sub(1));
            let own = index.and_then(|index| offered.get(index));
            picked.extend(own.cloned());
            missing = missing.or(own.is_none().then_some(word));
        } else if let Some(own) = quoted(word).or_else(|| named(word).filter(|_| !is_constant)) {
            picked.extend(own);
        } else {
            return Ok(None);
        }
    }
    match missing {
        None => Ok(Some(picked)),
        Some(word) => Err(Error::invalid(format!(
            "the file has no property {word}; it has {}, counted from 1",
            offered.len()
        ))),
    }
}
