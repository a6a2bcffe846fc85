//! The native part of the Python module. It wraps the library's public interface in opaque objects and plain data, and the
//! package `ltl2dgra` beside it gives those their names and types. `_native.pyi` lists all that is here.

mod automaton;
mod builder;
mod errors;
mod game;
mod language;
mod limits;
mod model;
mod outcome;
mod space;

/// That of the commands, for its pool of small blocks.
#[global_allocator]
static ALLOCATOR: ltl2dgra::cli::Allocator = ltl2dgra::cli::Allocator;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::automaton::{Automaton, LazyAutomaton};
    #[pymodule_export]
    use super::builder::ModelBuilder;
    #[pymodule_export]
    use super::game::{Controller, Game};
    #[pymodule_export]
    use super::language::{Formula, Language};
    #[pymodule_export]
    use super::model::{Model, Results};
    #[pymodule_export]
    use super::outcome::{Outcome, Path, Scheduler};
    #[pymodule_export]
    use super::space::Space;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
