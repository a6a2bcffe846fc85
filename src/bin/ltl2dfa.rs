//! Translates LTL formulas to minimal deterministic automata on finite words.

#[global_allocator]
static ALLOCATOR: ltl2dgra::cli::Allocator = ltl2dgra::cli::Allocator;

fn main() -> std::process::ExitCode {
    ltl2dgra::cli::ltl2dfa()
}
