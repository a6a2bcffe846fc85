//! Checks the items of a model file, and turns them into a [`Network`].

use hashbrown::HashMap;

use super::concurrent;
use super::modules::{Module, modules};
use super::system::{self, Block, Component};
use super::timed;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::model::moves::Moves;
use crate::model::network::{
    Assignment, Command, GroupId, Initial, Network, RewardItem, RewardStructure, Synchronisation,
    Update,
};
use crate::model::scope::{Renaming, Scope};
use crate::model::sparse::{ActionId, NO_ACTION};
use crate::model::syntax::tree::{
    self, Declaration, Definition, Domain, ExprId, Item, Name, Owned, Type,
};
use crate::model::term::TermId;
use crate::model::{Kind, PlayerId};

/// In the place of the action of a command that waits.
const TIMED: &str = "<>";

pub(super) fn compile(items: &[Item], scope: &mut Scope) -> Result<Network, Error> {
    let (mut kind, mut condition, mut blocks) = (None, None, Vec::new());
    let (mut globals, mut players) = (Vec::new(), Vec::new());
    for item in items {
        let repeated = match item {
            Item::Kind(named, span) => kind.replace(*named).map(|_| (*span, "type")),
            Item::Initial(expr) => condition
                .replace(*expr)
                .map(|_| (scope.texts.tree.span(*expr), "`init` block")),
            _ => None,
        };
        if let Some((span, what)) = repeated {
            return Err(scope
                .texts
                .error(span, format!("the model has a second {what}")));
        }
        match item {
            Item::Definition(definition) => scope.define(definition)?,
            Item::Global(declaration) => globals.push(declaration.clone()),
            Item::System(name, steps, span) => blocks.push(Block {
                name: name.as_ref(),
                steps,
                span: *span,
            }),
            Item::Player(name, owned) => players.push((name, &owned[..])),
            _ => {}
        }
    }
    let modules = modules(items, &globals, scope)?;
    let kind = timed::kind(kind, &modules, !players.is_empty(), scope)?;
    let (homes, values) = declare_variables(&modules, condition, scope)?;
    let (clock_homes, timing) = timed::declare(&modules, &players, scope)?;

    let (mut commands, mut components, mut groups) = (Vec::new(), Vec::new(), 0);
    let mut timed = Vec::new();
    for (home, module) in modules.iter().enumerate() {
        let Some(name) = module.name else { continue };
        scope.rename(module.renaming.clone());
        let mut actions = Interner::default();
        let action = |command: &tree::Command| {
            command
                .actions
                .first()
                .filter(|_| kind != Kind::Csg)
                .map_or(if command.is_timed { TIMED } else { "" }, |it| {
                    scope.renamed(&it.text)
                })
                .to_owned()
        };
        let mut sorted: Vec<_> = module
            .commands
            .iter()
            .map(|it| (GroupId(groups + actions.intern(action(it))), it))
            .collect();
        sorted.sort_by_key(|&(group, _)| group);
        for (group, command) in sorted {
            let guard = scope.typed(command.guard, Type::Bool)?;
            let may_write = |variable: usize, is_clock: bool| {
                [0, home].contains(&if is_clock {
                    clock_homes[variable]
                } else {
                    homes[variable]
                })
            };
            commands.push(compile_command(
                command, group, guard, kind, &may_write, scope,
            )?);
        }
        let mut actions: Vec<_> = actions
            .into_values()
            .into_iter()
            .zip((groups..).map(GroupId))
            .collect();
        groups += actions.len() as u32;
        timed.extend(actions.extract_if(.., |it| it.0 == TIMED).map(|it| it.1));
        components.push(Component { name, actions });
    }
    scope.rename(Renaming::new());
    for item in items {
        if let Item::Definition(Definition::Label(_, body)) = item {
            scope.typed(*body, Type::Bool)?;
        }
    }

    let owners = Owners::new(&players, &components, kind, scope)?;
    let concurrency = match (kind, blocks.first()) {
        (Kind::Csg, Some(block)) => {
            return Err(scope
                .texts
                .error(block.span, "a concurrent game has no `system` block"));
        }
        (Kind::Csg, None) => {
            check_writes(
                &Vec::from_iter(GroupId::below(groups as usize)),
                &commands,
                scope,
            )?;
            Some(concurrent::compile(
                &modules,
                &players,
                &mut commands,
                scope,
            )?)
        }
        _ => None,
    };
    let mut synchronisations = Vec::new();
    let mut action_names = Interner::default();
    action_names.intern(String::new());
    for (action, groups) in system::compose(&components, &blocks, scope)? {
        check_writes(&groups, &commands, scope)?;
        let owner = owners
            .by_action
            .get(action.as_str())
            .or(owners.by_group.get(&groups[0]))
            .copied();
        let action = ActionId(action_names.intern(action));
        synchronisations.push(Synchronisation {
            groups,
            action,
            owner,
            is_timed: false,
        });
    }
    synchronisations.extend(timed.into_iter().map(|it| Synchronisation {
        groups: vec![it],
        action: NO_ACTION,
        owner: None,
        is_timed: true,
    }));
    let action_names = action_names.into_values();
    let rewards = items.iter().filter_map(|item| match item {
        Item::Rewards(name, lines) => Some(RewardStructure {
            name: name.as_ref().map(|it| it.text.clone()),
            items: compile_rewards(
                lines,
                &action_names,
                concurrency.as_ref().map(|it| &*it.moves),
                scope,
            ),
        }),
        _ => None,
    });
    Ok(Network {
        kind,
        commands,
        synchronisations,
        rewards: rewards.collect(),
        concurrency,
        timing,
        external: Vec::new(),
        environment: None,
        action_names,
        players: players.iter().map(|(name, _)| name.text.clone()).collect(),
        initial: match condition {
            Some(expr) => {
                Initial::Where(scope.typed(expr, Type::Bool)?, scope.texts.tree.span(expr))
            }
            None => Initial::Values(values),
        },
    })
}

/// Gives the module and the initial value of each variable.
fn declare_variables(
    modules: &[Module],
    condition: Option<ExprId>,
    scope: &mut Scope,
) -> Result<(Vec<usize>, Vec<i64>), Error> {
    for module in modules {
        for Declaration { name, .. } in module.variables {
            match (module.renaming.get(&name.text), module.name) {
                (Some(text), Some(&Name { span, .. })) => scope.announce_variable(&Name {
                    text: text.clone(),
                    span,
                })?,
                _ => scope.announce_variable(name)?,
            }
        }
    }
    let (mut homes, mut values) = (Vec::new(), Vec::new());
    for (home, module) in modules.iter().enumerate() {
        scope.rename(module.renaming.clone());
        for Declaration {
            name,
            domain,
            initial,
        } in module.variables
        {
            let (kind, low, high) = match *domain {
                Domain::Clock => continue,
                Domain::Bool => (Type::Bool, 0, 1),
                Domain::Int => (Type::Int, i32::MIN.into(), i32::MAX.into()),
                Domain::Range(low, high) => (
                    Type::Int,
                    scope.constant_int(low, Type::Int)?,
                    scope.constant_int(high, Type::Int)?,
                ),
            };
            let is_unbounded = matches!(domain, Domain::Int);
            let value = match *initial {
                Some(expr) => scope.constant_int(expr, kind)?,
                None if is_unbounded => 0,
                None => low,
            };
            let text = scope.renamed(&name.text).to_owned();
            let fault = if low > high {
                format!("the range {low}..{high} of `{text}` is empty")
            } else if !(low..=high).contains(&value) {
                format!("`{text}` starts at {value}, outside its range {low}..{high}")
            } else if condition.is_some() && (initial.is_some() || is_unbounded) {
                format!("with an `init` block, `{text}` must have a range and no initial value")
            } else {
                scope.add_variable(&text, kind == Type::Bool, low, high);
                homes.push(home);
                values.push(value);
                continue;
            };
            return Err(scope.texts.error(name.span, fault));
        }
    }
    Ok((homes, values))
}

fn compile_command(
    command: &tree::Command,
    group: GroupId,
    guard: TermId,
    kind: Kind,
    may_write: &dyn Fn(usize, bool) -> bool,
    scope: &mut Scope,
) -> Result<Command, Error> {
    if kind == Kind::Lts && command.updates.len() > 1 {
        return Err(scope
            .texts
            .error(command.span, "a command of an LTS has just one update"));
    }
    if command.is_timed && kind != Kind::Ma {
        return Err(scope.texts.error(
            command.span,
            "only a model of the type `ma` has commands with `<>`",
        ));
    }
    if kind != Kind::Csg {
        only_action(&command.actions, scope)?;
    }
    let mut updates = Vec::new();
    for update in &command.updates {
        let weight: Option<TermId> = update
            .weight
            .map(|expr| scope.typed(expr, Type::Real))
            .transpose()?;
        let (mut assignments, mut resets) = (Vec::<Assignment>::new(), Vec::new());
        for (name, expr) in &update.assignments {
            let text = scope.renamed(&name.text);
            let refuse = |why| Err(scope.texts.error(name.span, format!("`{text}` {why}")));
            let is_clock = scope.clock(text).is_some();
            let assignments = if is_clock {
                &mut resets
            } else {
                &mut assignments
            };
            let variable = match scope.variable(text).or(scope.clock(text)) {
                None => return refuse("is not a variable"),
                Some(variable) if !may_write(variable, is_clock) => {
                    return refuse("belongs to another module");
                }
                Some(variable) if assignments.iter().any(|it| it.variable == variable) => {
                    return refuse("is set twice in one update");
                }
                Some(variable) => variable,
            };
            let wanted = match is_clock {
                true => Type::Real,
                false if scope.terms.layout.variables[variable].is_boolean => Type::Bool,
                false => Type::Int,
            };
            scope.with_primes = kind == Kind::Csg;
            let value = scope.typed(*expr, wanted);
            scope.with_primes = false;
            assignments.push(Assignment {
                variable,
                value: value?,
                span: name.span,
            });
        }
        updates.push(Update {
            weight,
            assignments,
            resets,
        });
    }
    Ok(Command {
        group,
        guard,
        updates,
        has_rates: command.is_timed || kind == Kind::Ctmc,
        span: command.span,
    })
}

fn only_action<'a>(names: &'a [Name], scope: &Scope) -> Result<Option<&'a Name>, Error> {
    match names.get(1) {
        Some(second) => Err(scope.texts.error(
            second.span,
            "only a model of the type `csg` has lists of actions",
        )),
        None => Ok(names.first()),
    }
}

/// A line for an action that no step has is left out, except in a concurrent game with these `moves`.
fn compile_rewards(
    lines: &[tree::Reward],
    action_names: &[String],
    moves: Option<&Moves>,
    scope: &mut Scope,
) -> Result<Vec<RewardItem>, Error> {
    let mut items = Vec::new();
    for line in lines {
        let (guard, value) = (
            scope.typed(line.guard, Type::Bool)?,
            scope.typed(line.value, Type::Real)?,
        );
        [guard, value]
            .into_iter()
            .for_each(|it| scope.terms.prepare(it));
        let (action, needs) = match (&line.actions, moves) {
            (None, _) => (None, Vec::new()),
            (Some(names), Some(moves)) => {
                (Some(NO_ACTION), concurrent::listed(names, moves, scope)?)
            }
            (Some(names), None) => {
                let name = only_action(names, scope)?.map_or("", |it| &it.text);
                match action_names.iter().position(|it| it == name) {
                    None => continue,
                    position => (position.map(ActionId::new), Vec::new()),
                }
            }
        };
        items.push(RewardItem {
            action,
            needs,
            guard,
            value,
            is_mean: false,
        });
    }
    Ok(items)
}

/// Commands that run together must not set the same global variable.
fn check_writes(groups: &[GroupId], commands: &[Command], scope: &Scope) -> Result<(), Error> {
    let mut writers = HashMap::new();
    for &group in groups {
        let own = commands[commands.partition_point(|it| it.group < group)..].iter();
        let updates = own
            .take_while(|it| it.group == group)
            .flat_map(|it| &it.updates);
        let clocks = updates
            .clone()
            .flat_map(|it| &it.resets)
            .map(|it| (it, true));
        for (assignment, is_clock) in updates
            .flat_map(|it| &it.assignments)
            .map(|it| (it, false))
            .chain(clocks)
        {
            if *writers
                .entry((assignment.variable, is_clock))
                .or_insert(group)
                != group
            {
                let message = "two modules that synchronise both set this global variable";
                return Err(scope.texts.error(assignment.span, message));
            }
        }
    }
    Ok(())
}

/// A player owns the actions that it lists, and the commands without action of its modules.
#[derive(Default)]
struct Owners<'a> {
    by_action: HashMap<&'a str, PlayerId>,
    by_group: HashMap<GroupId, PlayerId>,
}

impl<'a> Owners<'a> {
    fn new(
        players: &[(&Name, &'a [Owned])],
        components: &[Component],
        kind: Kind,
        scope: &Scope,
    ) -> Result<Owners<'a>, Error> {
        let refuse = |name: &Name, why| {
            Err(scope
                .texts
                .error(name.span, format!("`{}` {why}", name.text)))
        };
        match players.first() {
            None if matches!(kind, Kind::Smg | Kind::Csg | Kind::Tptg) => {
                return refuse(
                    components[0].name,
                    "is in a game that has no `player` block",
                );
            }
            Some((name, _)) if !matches!(kind, Kind::Smg | Kind::Ma | Kind::Csg | Kind::Tptg) => {
                return refuse(
                    name,
                    "is a player, but the model's type is not smg, csg, tptg or ma",
                );
            }
            _ => {}
        }
        let (mut owners, mut modules, mut names) =
            (Owners::default(), HashMap::new(), HashMap::new());
        for (player, &(name, owned)) in PlayerId::enumerate(players) {
            if names.insert(&name.text, player).is_some() {
                return refuse(name, "is declared twice");
            }
            for owned in owned {
                let (name, earlier) = match owned {
                    Owned::Action(name) => (name, owners.by_action.insert(&name.text, player)),
                    Owned::Module(name) => {
                        let Some(module) = components.iter().find(|it| it.name.text == name.text)
                        else {
                            return refuse(
                                name,
                                "is not a module; an action is written in brackets",
                            );
                        };
                        let silent = module
                            .actions
                            .iter()
                            .filter(|(action, _)| action.is_empty());
                        owners
                            .by_group
                            .extend(silent.map(|&(_, group)| (group, player)));
                        (name, modules.insert(&name.text, player))
                    }
                };
                if earlier.is_some_and(|earlier| earlier != player) {
                    return refuse(name, "belongs to two players");
                }
            }
        }
        Ok(owners)
    }
}
