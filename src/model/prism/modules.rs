//! The modules of a model. A renamed one is the body of another under a renaming.

use hashbrown::{HashMap, HashSet};

use crate::base::error::Error;
use crate::model::scope::{Renaming, Scope};
use crate::model::syntax::tree::{Command, Declaration, ExprId, Item, Name};

/// A module's body under its renaming. The global variables form one that has no name.
#[derive(Clone)]
pub(super) struct Module<'a> {
    pub(super) name: Option<&'a Name>,
    pub(super) variables: &'a [Declaration],
    pub(super) invariant: Option<ExprId>,
    pub(super) commands: &'a [Command],
    pub(super) renaming: Renaming,
}

/// That of the global variables comes first, and the others in the order of the file.
pub(super) fn modules<'a>(
    items: &'a [Item],
    globals: &'a [Declaration],
    scope: &Scope,
) -> Result<Vec<Module<'a>>, Error> {
    let refuse = |name: &Name, message: String| Err(scope.texts.error(name.span, message));
    let (mut names, mut done, mut copies) = (Vec::new(), HashMap::new(), HashMap::new());
    for item in items {
        let (Item::Module(name, _) | Item::Renamed(name, ..)) = item else {
            continue;
        };
        let text = name.text.as_str();
        if done.contains_key(text) || copies.contains_key(text) {
            return refuse(name, format!("there is already a module `{text}`"));
        }
        names.push(name);
        if let Item::Module(_, body) = item {
            done.insert(
                text,
                Module {
                    invariant: body.invariant,
                    ..Module::new(Some(name), &body.variables, &body.commands)
                },
            );
        } else if let Item::Renamed(_, base, pairs) = item {
            copies.insert(text, (base, pairs));
        }
    }
    let mut modules = vec![Module::new(None, globals, &[])];
    for mut name in names {
        // The renamed modules on the way to one that is known, which may come later in the file.
        let (mut way, mut seen) = (Vec::new(), HashSet::new());
        while !done.contains_key(name.text.as_str()) {
            let Some((&own, &(base, pairs))) = copies.get_key_value(name.text.as_str()) else {
                return refuse(name, format!("there is no module `{}`", name.text));
            };
            if !seen.insert(own) {
                return refuse(name, format!("`{own}` is a renaming of itself"));
            }
            way.push((name, pairs));
            name = base;
        }
        let mut module = done[name.text.as_str()].clone();
        for (name, pairs) in way.into_iter().rev() {
            module = module.renamed(name, pairs, scope)?;
            done.insert(&name.text, module.clone());
        }
        modules.push(module);
    }
    Ok(modules)
}

impl<'a> Module<'a> {
    fn new(name: Option<&'a Name>, variables: &'a [Declaration], commands: &'a [Command]) -> Self {
        Module {
            name,
            variables,
            invariant: None,
            commands,
            renaming: Renaming::new(),
        }
    }

    fn renamed(self, name: &'a Name, pairs: &[(Name, Name)], scope: &Scope) -> Result<Self, Error> {
        let refuse = |name: &Name, message: String| Err(scope.texts.error(name.span, message));
        let mut renaming = Renaming::new();
        for (old, new) in pairs {
            if let Some(formula) = [old, new].into_iter().find(|it| scope.is_formula(&it.text)) {
                let message = format!(
                    "`{}` is a formula, and formulas are expanded before a module is renamed; rename the names inside it",
                    formula.text
                );
                return refuse(formula, message);
            }
            if renaming
                .insert(old.text.clone(), new.text.clone())
                .is_some()
            {
                return refuse(old, format!("`{}` is renamed twice", old.text));
            }
        }
        let variables = self.variables.iter().map(|it| &it.name.text);
        let mut variables = variables.map(|it| self.renaming.get(it).unwrap_or(it));
        if let Some(kept) = variables.find(|&it| !renaming.contains_key(it)) {
            return refuse(
                name,
                format!("this module must rename the variable `{kept}`"),
            );
        }
        let twice =
            |(old, new): (String, String)| (old, renaming.get(&new).cloned().unwrap_or(new));
        let composed: Vec<_> = self.renaming.into_iter().map(twice).collect();
        renaming.extend(composed);
        Ok(Module {
            name: Some(name),
            renaming,
            ..self
        })
    }
}
