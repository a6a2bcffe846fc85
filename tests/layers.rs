//! Imports run one way: between the folders of `src`, and between the modules within each folder.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

/// Each may import only from those before it.
const LAYERS: [&str; 17] = [
    "base",
    "bdd",
    "zone",
    "acceptance",
    "graph",
    "ltl",
    "automaton",
    "translate",
    "decide",
    "game",
    "model",
    "solve",
    "check",
    "render",
    "api",
    "cli",
    "fuzzing",
];

type Module = Vec<String>;

/// The code of each module under `folder`, without comments and tests.
fn read(folder: &Path, parent: &Module, modules: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut module = parent.clone();
        module.extend((name != "mod").then(|| name.to_owned()));
        if ["tests", "bin", "lib"].contains(&name) {
            continue;
        } else if path.is_dir() {
            read(&path, &module, modules);
        } else {
            let text = fs::read_to_string(&path).unwrap();
            let code = text
                .split("#[cfg(test)]\nmod tests {")
                .next()
                .unwrap()
                .lines();
            let code = code.filter(|line| !line.trim_start().starts_with("//"));
            modules.insert(module, code.collect::<Vec<_>>().join("\n"));
        }
    }
}

/// The paths in `code` that start with `crate` or `super`, from the root of the crate.
fn imports(module: &Module, code: &str) -> Vec<Module> {
    let words = code.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
    let paths = words.filter(|word| word.starts_with("crate::") || word.starts_with("super::"));
    let resolve = |path: &str| {
        path.split("::").fold(module.clone(), |mut whole, part| {
            match part {
                "crate" => whole.clear(),
                "super" => drop(whole.pop()),
                _ => whole.push(part.into()),
            }
            whole
        })
    };
    paths.map(resolve).collect()
}

/// Each import as a pair of modules with one parent. An item of a parent is for all its children.
fn between_siblings() -> BTreeSet<(Module, Module)> {
    let (mut modules, mut pairs) = (BTreeMap::new(), BTreeSet::new());
    read(
        Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/src")),
        &Vec::new(),
        &mut modules,
    );
    for (module, code) in &modules {
        for path in imports(module, code) {
            let shared = module.iter().zip(&path).take_while(|(a, b)| a == b).count();
            if let (Some(from), Some(to)) = (module.get(..=shared), path.get(..=shared))
                && modules.contains_key(to)
            {
                pairs.insert((from.to_vec(), to.to_vec()));
            }
        }
    }
    pairs
}

#[test]
fn a_folder_imports_only_from_the_layers_below_it() {
    let layer = |module: &Module| {
        LAYERS
            .iter()
            .position(|it| *it == module[0])
            .expect(&module[0])
    };
    let outermost = between_siblings()
        .into_iter()
        .filter(|(from, _)| from.len() == 1);
    let (downwards, upwards): (Vec<_>, Vec<_>) =
        outermost.partition(|(from, to)| layer(to) < layer(from));
    assert!(downwards.len() > 40 && upwards.is_empty(), "{upwards:?}");
}

#[test]
fn the_analyzers_command_line_uses_only_the_public_interface() {
    let (mut modules, folder) = (
        BTreeMap::new(),
        concat!(env!("CARGO_MANIFEST_DIR"), "/src/cli/check"),
    );
    read(
        Path::new(folder),
        &vec!["cli".into(), "check".into()],
        &mut modules,
    );
    let paths = modules
        .iter()
        .flat_map(|(module, code)| imports(module, code));
    let inner: Vec<Module> = paths
        .filter(|path| path[0] != "cli" && LAYERS.contains(&path[0].as_str()))
        .collect();
    assert!(modules.len() > 10 && inner.is_empty(), "{inner:?}");
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let (mut graph, mut nodes) = (DiGraph::<String, ()>::new(), BTreeMap::new());
    for (from, to) in between_siblings() {
        let [from, to] = [from, to].map(|it| it.join("::")).map(|name| {
            *nodes
                .entry(name.clone())
                .or_insert_with(|| graph.add_node(name))
        });
        graph.add_edge(from, to, ());
    }
    let circles = kosaraju_scc(&graph).into_iter().filter(|it| it.len() > 1);
    let circles: Vec<Vec<&String>> = circles
        .map(|it| it.iter().map(|&node| &graph[node]).collect())
        .collect();
    assert!(
        graph.edge_count() > 200 && circles.is_empty(),
        "{circles:?}"
    );
}
