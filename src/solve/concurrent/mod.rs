//! Zero-sum concurrent stochastic games.
//!
//! `arena` has a matrix of choices for each node. `winning` finds from the graph where a side wins surely,
//! almost surely or in the limit. `iteration` guesses mixed strategies, with `matrix`, and `answer` bounds what
//! each achieves against the best answer. `approach` and `exact` join those, so a bound never rests
//! on a guess.

mod answer;
mod approach;
mod arena;
mod exact;
mod iteration;
mod matrix;
mod solver;
mod value;
mod winning;

pub(crate) use arena::{Arena, Goal, Side};
pub(crate) use value::{Valued, value};
pub(crate) use winning::winning;
