//! The Pareto curve of two losses, between an inner and an outer bound (Solanki, Appino and Cohon 1993).
//!
//! The inner bound joins points that mixtures achieve. Each of its edges is tested by a search at right
//! angles to it. That finds a better point, or a line close to the edge beyond which nothing lies. Those
//! lines make up the outer bound.

use dashu_base::Abs;

use super::losses::Losses;
use super::search::{Search, dot};
use crate::base::budget::{Limited, Meter};
use crate::base::number::{Rational, exactly, nearest};
use crate::solve::numeric::Solve;

type Point = [Rational; 2];

/// Nothing lies below `level` in the direction of `normal`, whose entries sum to 1.
struct Line {
    normal: Point,
    level: Rational,
}

/// The corners of both bounds, as values of the objectives at the two `positions`. `allowed` tells how
/// far the bounds may be apart, from the size of those values. None if floats are too coarse for that.
pub(super) fn curve<V: Solve>(
    search: &mut Search<V>,
    losses: &Losses,
    positions: [usize; 2],
    allowed: &dyn Fn(&Rational) -> f64,
    meter: &mut Meter,
) -> Limited<Option<[Vec<Point>; 2]>> {
    let values = |point: &Point| [0, 1].map(|it| losses.value(positions[it], &point[it]));
    let (mut inner, mut lines, mut settled) =
        (Vec::<Point>::new(), Vec::new(), Vec::<[Point; 2]>::new());
    loop {
        let edge = inner
            .windows(2)
            .find(|&edge| !settled.iter().any(|it| it == edge));
        let first = match (lines.len(), edge) {
            (count @ 0..2, _) => Rational::from(1 - count),
            (_, None) => break,
            (_, Some(edge)) => {
                let (fall, run) = (&edge[0][1] - &edge[1][1], &edge[1][0] - &edge[0][0]);
                &fall / (&fall + run)
            }
        };
        let edge = edge
            .filter(|_| lines.len() >= 2)
            .map(|it| [it[0].clone(), it[1].clone()]);
        let first = if V::IS_EXACT {
            first
        } else {
            exactly(nearest(&first))
        };
        let normal = [first.clone(), Rational::ONE - first];
        let direction = search.direction(&[0, 1].map(|it| (positions[it], normal[it].clone())));
        let room = |point: &Point| exactly(allowed(&dot(&normal, &values(point).map(Abs::abs))));
        let half = edge
            .as_ref()
            .map_or(Rational::ZERO, |it| room(&it[0]) / Rational::from(2));
        let Some(least) =
            search.minimise(&direction, &|lower, upper| upper - lower <= half, meter)?
        else {
            return Ok(None);
        };
        let point = positions.map(|it| search.loss(&least.mixture, it));
        let is_close = |it: &Point| dot(&normal, it) - &least.lower <= room(it);
        match edge {
            Some(edge) if edge.iter().all(is_close) => settled.push(edge),
            Some(edge) if !is_below(&point, &edge[0], &edge[1]) => return Ok(None),
            None if !is_close(&point) => return Ok(None),
            _ => inner = hull(inner, point),
        }
        let level = least.lower;
        lines.push(Line { normal, level });
    }
    Ok(Some([inner, corners(lines)].map(|all| {
        let mut all = Vec::from_iter(all.iter().map(values));
        all.sort();
        all
    })))
}

/// Whether `point` lies below the line from `left` to `right`.
fn is_below(point: &Point, left: &Point, right: &Point) -> bool {
    (&point[1] - &left[1]) * (&right[0] - &left[0])
        < (&right[1] - &left[1]) * (&point[0] - &left[0])
}

/// The corners of the lower left hull of `points` and one `more`, from left to right.
fn hull(mut points: Vec<Point>, more: Point) -> Vec<Point> {
    points.push(more);
    points.sort();
    let mut corners = Vec::<Point>::new();
    for point in points {
        if corners.last().is_some_and(|last| last[1] <= point[1]) {
            continue;
        }
        while matches!(&corners[..], [.., left, middle] if !is_below(middle, left, &point)) {
            corners.pop();
        }
        corners.push(point);
    }
    corners
}

/// The corners of the region that all `lines` leave. Those must include one along each axis.
fn corners(mut lines: Vec<Line>) -> Vec<Point> {
    lines.sort_by(|a, b| (&b.normal, &b.level).cmp(&(&a.normal, &a.level)));
    lines.dedup_by(|later, kept| later.normal == kept.normal);
    let meeting = |a: &Line, b: &Line| {
        let determinant = &a.normal[0] - &b.normal[0];
        let cross =
            |it: usize| (&a.level * &b.normal[it] - &b.level * &a.normal[it]) / &determinant;
        [cross(1), -cross(0)]
    };
    let mut kept = Vec::<Line>::new();
    for line in lines {
        while matches!(&kept[..], [.., a, b] if dot(&line.normal, &meeting(a, b)) <= line.level) {
            kept.pop();
        }
        kept.push(line);
    }
    kept.windows(2).map(|it| meeting(&it[0], &it[1])).collect()
}
