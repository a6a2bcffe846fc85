//! Chooses how a scene is laid out.
//!
//! A picture has to stay legible when it is scaled to the width of a page. Layers are the tidiest, if they fit. Springs
//! need less room. If no room is left for the labels either, those go into a table.

use super::geometry::Layout;
use super::scene::Scene;
use super::{layers, springs};
use crate::render::error::RenderError;

/// A picture with more states or more lines of text than these is too large to read.
const MAX_STATES: usize = 100;
const MAX_LINES: usize = 2000;
/// The width and the height up to which layers are taken without trying anything else.
const PAGE: (f64, f64) = (900.0, 700.0);
/// How many times that size a picture may be, before its labels go into a table if that saves much.
const MOST_PAGES: f64 = 1.8;

fn check(what: &'static str, count: usize, limit: usize) -> Result<(), RenderError> {
    if count > limit {
        return Err(RenderError::TooLarge { what, count, limit });
    }
    Ok(())
}

pub(crate) fn check_states(states: usize) -> Result<(), RenderError> {
    check("states", states, MAX_STATES)
}

pub(super) fn arrange(scene: &Scene) -> Result<Layout, RenderError> {
    check_states(scene.states.len())?;
    check(
        "lines of labels",
        scene.arrows.iter().map(|it| it.lines.len().max(1)).sum(),
        MAX_LINES,
    )?;
    let pages = |layout: &Layout| (layout.size().0 / PAGE.0).max(layout.size().1 / PAGE.1);
    let layered = match layers::arrange(scene) {
        Some(layout) if pages(&layout) <= 1.0 => return Ok(layout),
        other => other,
    };
    let (level, smaller) = (springs::Places::of(scene), |a: &Layout, b: &Layout| {
        pages(a).total_cmp(&pages(b))
    });
    let upright = level.upright();
    let mut labelled = [layered, level.with_labels()]
        .into_iter()
        .flatten()
        .min_by(smaller);
    if labelled.as_ref().is_none_or(|it| pages(it) > MOST_PAGES) {
        labelled = labelled
            .into_iter()
            .chain(upright.with_labels())
            .min_by(smaller);
    }
    let bare = std::cmp::min_by(level.without_labels(), upright.without_labels(), smaller);
    Ok(labelled
        .filter(|it| pages(it) <= MOST_PAGES.max(1.5 * pages(&bare)))
        .unwrap_or(bare))
}
