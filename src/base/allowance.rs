//! How much work each optional step may do, and why.
//!
//! An allowance counts the steps of a [`Meter`](super::budget::Meter) and not time, so results are
//! the same on every machine. A million steps take some hundredths of a second.

// Automata.

/// For comparing the `acc-name:` of a file with its condition. The comparison only leads to a
/// warning, so a name that takes longer is believed.
pub(crate) const ACCEPTANCE_NAME: u64 = 1_000_000;

/// For the first trial of an order of propositions, per node of the formula. An order that needs no
/// more cannot be much improved.
pub(crate) const ORDER_PER_NODE: u64 = 16;

/// Trials of orders stop growing here. If none has ended, the formula is hard for another reason
/// than the order.
pub(crate) const LAST_ORDER_TRIAL: u64 = 4_000_000;

/// For the first turn of each variant of a monitor. It is small, since one variant can explode
/// where another does not, and it grows until one is done.
pub(crate) const FIRST_MONITOR_TURN: u64 = 20_000;

/// For a monitor whose condition has more Rabin pairs than the limit before it is simplified. Most
/// of them may turn out redundant, but a hopeless case should fail quickly.
pub(crate) const MONITOR_WITH_MANY_PAIRS: u64 = 1_000_000;

/// For all searches for smaller monitors in one automaton together. They save only a few states, so
/// a user should not notice their time.
pub(crate) const SMALLER_MONITORS: u64 = 1_000_000;

/// For a reduction that is expected to succeed. A multiple of the work `done` so far keeps it in
/// proportion to the construction, and the constant lets small automata always finish.
pub(crate) fn promising_reduction(done: u64) -> u64 {
    done.saturating_mul(8).saturating_add(2_000_000)
}

/// For the joint row of merged states that read very many propositions. It is either small or huge.
pub(crate) const WIDE_QUOTIENT: u64 = 100_000;

/// For a search that may well find nothing. It about doubles the work `done` so far at worst, and
/// adds only an eighth where that is long enough for a user to notice.
pub(crate) fn speculative_reduction(done: u64) -> u64 {
    done.min(1_000_000 + done / 8) + 2_500
}

/// For the Rabin pairs that a generic condition is compared with. They can be exponentially many
/// and save only some sets, so they get little more than the work `done` so far.
pub(crate) fn pairs_for_generic(done: u64) -> u64 {
    done.saturating_add(100_000)
}

/// For the parity form of an automaton for Storm. Storm searches its product once per disjunct,
/// which is far more costly than this, so the allowance is ample.
pub(crate) fn parity_for_storm(done: u64) -> u64 {
    done.saturating_add(5_000_000)
}

/// For the first turn of each of the two ways to plain Rabin pairs. Small monitors finish both, so
/// that the smaller result can be kept. It grows until one is done.
pub(crate) const FIRST_DEGENERALIZATION_TURN: u64 = 50_000;

/// For factoring one long label. Aliases are a correct fallback, and only less readable.
pub(crate) const FACTORING_A_LABEL: u64 = 1_000_000;

/// For finding the formula of one state after the jump of a limit-deterministic automaton. A hard
/// state should not use up the work of the others.
pub(crate) const NAMING_A_STATE: u64 = 1_000_000;

/// For all such states together. Names are only an aid to the reader, so they may be missing.
pub(crate) const NAMING_ALL_STATES: u64 = 20_000_000;

/// For the first turn of each construction of a Büchi automaton. It is enough for most formulas, and grows
/// until one is done.
pub(crate) const FIRST_BUCHI_TURN: u64 = 40_000;

/// For another construction of a Büchi automaton, once one has taken `done` steps. The result of a far
/// longer one would hardly be smaller.
pub(crate) fn rival_buchi(done: u64) -> u64 {
    done.saturating_add(2_000)
}

/// For the first turn of each way to decide a formula: the tableau, the deterministic translation
/// and the lazy search. It is enough for most formulas, and grows until one way is done.
pub(crate) const FIRST_DECISION_TURN: u64 = 300_000;

/// The deterministic translation gets this many times the tableau's turn, since it also reduces.
pub(crate) const DETERMINISTIC_TURNS: u64 = 4;

/// A decision with whole automata gets this many turns, for up to four automata and their products.
pub(crate) const EXPLICIT_DECISION_TURNS: u64 = 32;

/// For unfolding one residual on all letters, only to pick a letter for a search.
pub(crate) const ROW_FOR_A_HINT: u64 = 20_000;

// Games.

/// For the first turn of each solver on a parity game with so many vertices and edges: some dozens
/// of passes over it, which most games need at most.
pub(crate) fn first_parity_turn(size: usize) -> u64 {
    1_000_000 + 24 * size as u64
}

/// For the explicit game alone, when a machine is wanted. Its machines have the fewest states.
pub(crate) const EXPLICIT_MACHINE: u64 = 20_000_000;

/// For the strategies of a concurrent game with so many transitions. Some approach their value so slowly that no
/// wait would help, and the bounds so far are then the answer.
pub(crate) fn concurrent_game(transitions: usize) -> u64 {
    100_000_000 + 2_000 * transitions as u64
}

/// The live nodes up to which the symbolic method leads the race for a finite game. It then only counts
/// through many steps, each far cheaper than unfolding a residual.
pub(crate) const SMALL_DIAGRAMS: usize = 4_000;

/// For each method's search for a small circuit, shared among the parts of a specification.
pub(crate) const SMALL_CIRCUIT: u64 = if cfg!(test) { 200_000 } else { 8_000_000 };

/// Moves of resubstitution per node of a draft: enough to compare it with other drafts.
pub(crate) const MOVES_FOR_A_DRAFT: usize = 6;

/// Moves per node of the best draft. They let a tiny circuit finish long before the allowance.
pub(crate) const MOVES_FOR_A_CIRCUIT: usize = 600;

/// For the states that a strategy reaches. They only give don't-cares, though often very many.
pub(crate) fn reachable_states(done: u64) -> u64 {
    done.saturating_add(4_000_000)
}

/// For merging the states of a strategy, beyond as many steps as were taken before. Merging is
/// quadratic, and the strategy is correct without it.
pub(crate) const MERGING_STRATEGY_STATES: u64 = 3_000_000;

// Models.

/// For the first try at the minimal automaton of a property. It is enough for most formulas, and for
/// a large model it costs less than building its `transitions` did.
pub(crate) fn minimal_automaton(transitions: usize) -> u64 {
    400_000 + transitions as u64
}

/// The product with the lazy automaton gets this many times the turn of the minimal automaton. Its
/// steps are cheaper, and they are not lost when it wins. Yet it can be far larger than the product
/// with the minimal one, so that must get further turns.
pub(crate) const LAZY_PRODUCT_TURNS: u64 = 8;

/// For settling a comparison that lies within the bounds, with fractions: some seconds' worth. Those
/// can grow without end, and the user is then told that the result is undecided.
pub(crate) const CLOSE_COMPARISON: u64 = 2_000_000_000;

/// For the relative width of bounds, once the absolute width is met: this many times the work so
/// far, and [`RELATIVE_WIDTH`] more. The absolute width is already an answer, so the wait for a better
/// one stays in proportion.
pub(crate) const RELATIVE_WIDTH_FACTOR: u64 = 8;

/// About a second's worth, so that a small model can afford fractions.
pub(crate) const RELATIVE_WIDTH: u64 = 500_000_000;

/// For the first turn of zones on a timed automaton that digital clocks would do for too: some
/// milliseconds' worth.
pub(crate) const TIMED_TURN: u64 = 20_000_000;

/// Zones get this many times the turn of digital clocks. Their steps are cheaper, and they mostly win.
pub(crate) const ZONES_OVER_DIGITAL: u64 = 8;

/// For the path that shows a nested property of a timed model, after the `steps` that have decided it.
pub(crate) fn nested_witness(steps: u64) -> u64 {
    steps.saturating_mul(8).saturating_add(2_000_000_000)
}
