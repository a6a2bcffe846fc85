//! A layout in which states lie about as far apart as they do in the graph, by stress majorization (Gansner, Koren and
//! North 2004). Arrows then bend around states, and each label takes the freest spot on its arrow.
//!
//! It uses only arithmetic and square roots, so it is the same on every machine.

use super::geometry::{
    Area, LOOP_HEIGHT, Layout, Point, Route, START_LENGTH, Shape, block, direction, distance,
    outline, towards,
};
use super::scene::Scene;

const MOST_LABELS: usize = 200;
const TRIES: u64 = 12;
const ROUNDS: usize = 120;
/// No two states are closer than this share of an arrow.
const NEAREST: f64 = 0.75;
/// The points by which an arrow is known to what is placed after it.
const SAMPLES: usize = 32;
const DIAGONAL: f64 = std::f64::consts::FRAC_1_SQRT_2;
const COMPASS: [Point; 8] = [
    (0.0, -1.0),
    (0.0, 1.0),
    (1.0, 0.0),
    (-1.0, 0.0),
    (DIAGONAL, -DIAGONAL),
    (-DIAGONAL, -DIAGONAL),
    (DIAGONAL, DIAGONAL),
    (-DIAGONAL, DIAGONAL),
];

/// The centres of the states, in a unit of about one arrow.
pub(super) struct Places<'s> {
    scene: &'s Scene,
    points: Vec<Point>,
}

impl<'s> Places<'s> {
    pub(super) fn of(scene: &'s Scene) -> Places<'s> {
        let mut links = Vec::from_iter(
            scene
                .arrows
                .iter()
                .map(|it| [it.source.min(it.target), it.source.max(it.target)])
                .filter(|it| it[0] != it[1]),
        );
        links.sort_unstable();
        links.dedup();
        let wanted = distances(scene.states.len(), &links);
        let tries = (0..TRIES)
            .map(|seed| settled(&wanted, seed))
            .map(|it| (cost(&it, &wanted, &links), it));
        let mut points = tries
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default()
            .1;
        turn(
            &mut points,
            scene
                .states
                .iter()
                .position(|it| it.is_initial)
                .unwrap_or(0),
        );
        Places { scene, points }
    }

    /// The same, from the top to the bottom.
    pub(super) fn upright(&self) -> Places<'s> {
        Places {
            scene: self.scene,
            points: self.points.iter().map(|&(x, y)| (y, x)).collect(),
        }
    }

    /// The smallest layout in which the labels have room, if there is one.
    pub(super) fn with_labels(&self) -> Option<Layout> {
        let scales = std::iter::successors(Some(1.0), |it| Some(it * 1.12)).take(14);
        scales
            .filter(|_| self.scene.arrows.len() <= MOST_LABELS)
            .find_map(|it| self.scaled(it, true))
    }

    pub(super) fn without_labels(&self) -> Layout {
        // The more arrows there are to a state, the more room they need.
        let density = self.scene.arrows.len() as f64 / self.points.len().max(1) as f64;
        // Among so many, the arrow into the initial state shows only at the rim.
        let (mut points, left) = (
            self.points.clone(),
            self.points.iter().map(|it| it.0).fold(0.0, f64::min),
        );
        if let Some(first) = self
            .scene
            .states
            .iter()
            .position(|it| it.is_initial)
            .filter(|_| density > 3.0)
        {
            points[first].0 = left - NEAREST;
        }
        Places { points, ..*self }
            .scaled(density.sqrt().clamp(1.0, 2.0), false)
            .expect("only a label can lack room")
    }

    fn scaled(&self, scale: f64, with_labels: bool) -> Option<Layout> {
        let (scene, boxes) = (
            self.scene,
            Vec::from_iter(self.scene.states.iter().map(outline)),
        );
        let (width, height) = boxes.iter().fold((0.0, 0.0), |most, it| {
            (it.width.max(most.0), it.height.max(most.1))
        });
        let unit = |size: f64, stretch: f64| {
            size / NEAREST + 40.0 * stretch * scale + 30.0 * (scale - 1.0)
        };
        let place = |(it, point): (&Area, &Point)| {
            it.at((point.0 * unit(width, 1.3), point.1 * unit(height, 0.9)))
        };
        let states = Vec::from_iter(boxes.iter().zip(&self.points).map(place));
        let mut sheet = Sheet {
            taken: states.iter().map(|it| it.grown(10.0)).collect(),
            states,
            lines: Vec::new(),
            clashes: 0,
        };
        let mut routes = Vec::new();
        for (number, arrow) in scene.arrows.iter().enumerate() {
            let is_paired = || {
                scene
                    .arrows
                    .iter()
                    .any(|it| (it.target, it.source) == (arrow.source, arrow.target))
            };
            let is_second = number > 0
                && (
                    scene.arrows[number - 1].source,
                    scene.arrows[number - 1].target,
                ) == (arrow.source, arrow.target);
            let curve = (arrow.source != arrow.target)
                .then(|| sheet.curve(arrow.source, arrow.target, is_second, is_paired()));
            sheet.lines.push(curve.map_or(Vec::new(), |it| {
                Vec::from_iter((0..=SAMPLES).map(|at| along(it, at as f64 / SAMPLES as f64)))
            }));
            routes.push(Route {
                shape: curve.map_or(Shape::Loop(COMPASS[0]), Shape::Curve),
                label: None,
            });
        }
        let initial = (0..scene.states.len()).filter(|&it| scene.states[it].is_initial);
        let starts = initial.map(|it| sheet.start(it)).collect();
        // Loops have the least choice, and then the short arrows.
        let mut order = Vec::from_iter(0..routes.len());
        let length = |&it: &usize| {
            distance(
                sheet.states[scene.arrows[it].source].centre(),
                sheet.states[scene.arrows[it].target].centre(),
            )
        };
        order.sort_by(|a, b| length(a).total_cmp(&length(b)));
        for number in order {
            let (arrow, route) = (&scene.arrows[number], &mut routes[number]);
            let text = block(if with_labels { &arrow.lines } else { &[] });
            let (label, fits) = match route.shape {
                Shape::Curve(_) if text.width == 0.0 => {
                    (text.at(sheet.states[arrow.source].centre()), true)
                }
                Shape::Curve(curve) => sheet.label(number, curve, text),
                _ => sheet.self_loop(arrow.source, text, &mut route.shape),
            };
            route.label = with_labels.then_some(label);
            if with_labels && !fits {
                return None;
            }
        }
        (!with_labels || 12 * sheet.clashes <= routes.len()).then_some(Layout {
            states: sheet.states,
            routes,
            starts,
        })
    }
}

/// What has been placed so far.
struct Sheet {
    states: Vec<Area>,
    /// The states, with room for the heads of arrows, and then all else that no label may cover.
    taken: Vec<Area>,
    /// Per arrow, some points on it.
    lines: Vec<Vec<Point>>,
    /// How many labels are crossed by another arrow.
    clashes: usize,
}

impl Sheet {
    /// Of two arrows in opposite directions, each bends to its own left.
    fn curve(&self, source: usize, target: usize, is_second: bool, is_paired: bool) -> [Point; 3] {
        let (from, to) = (self.states[source], self.states[target]);
        let (ahead, length) = (
            direction(from.centre(), to.centre()),
            distance(from.centre(), to.centre()),
        );
        let bent = |bend: &f64| {
            let control = towards(
                towards(from.centre(), ahead, length / 2.0),
                (ahead.1, -ahead.0),
                bend * length,
            );
            [
                from.border(direction(from.centre(), control)),
                control,
                to.border(direction(to.centre(), control)),
            ]
        };
        let bends: &[f64] = match (is_second, is_paired) {
            (true, _) => &[0.6, 0.7],
            (_, true) => &[0.2, 0.3, 0.4, 0.5],
            _ => &[0.0, 0.12, -0.12, 0.24, -0.24, 0.36, -0.36, 0.5, -0.5],
        };
        let hits = |curve: &[Point; 3]| {
            let others = self
                .taken
                .iter()
                .enumerate()
                .filter(|(at, _)| *at != source && *at != target);
            let points =
                Vec::from_iter((0..=SAMPLES).map(|at| along(*curve, at as f64 / SAMPLES as f64)));
            others
                .map(|(_, area)| points.iter().filter(|&&it| area.contains(it)).count())
                .sum::<usize>()
        };
        bends
            .iter()
            .map(bent)
            .min_by_key(hits)
            .expect("there are bends")
    }

    /// How many areas `area` covers, and how many arrows other than `own` pass through it.
    fn crowding(&self, area: Area, own: usize, skipped: usize) -> (usize, usize) {
        let covered = self
            .taken
            .iter()
            .enumerate()
            .filter(|(at, it)| *at != skipped && it.overlaps(area));
        let crossing =
            self.lines.iter().enumerate().filter(|(at, line)| {
                *at != own && line.iter().any(|&it| area.grown(3.0).contains(it))
            });
        (covered.count(), crossing.count())
    }

    fn start(&mut self, state: usize) -> [Point; 2] {
        let arrow = |side: usize| {
            [START_LENGTH, 0.0]
                .map(|it| towards(self.states[state].border(COMPASS[side]), COMPASS[side], it))
        };
        let room = |ends: &[Point; 2]| Area::default().at(ends[0]).grown(10.0);
        let best = [3, 5, 7, 0, 1, 4, 6, 2]
            .map(arrow)
            .into_iter()
            .min_by_key(|it| self.crowding(room(it), usize::MAX, state))
            .expect("there are sides");
        self.taken.push(room(&best));
        best
    }

    fn label(&mut self, arrow: usize, curve: [Point; 3], text: Area) -> (Area, bool) {
        let spots = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82]
            .map(|it| text.at(along(curve, it)));
        let rated = spots.map(|it| (self.crowding(it.grown(1.0), arrow, usize::MAX), it));
        let ((covered, crossing), best) = rated
            .into_iter()
            .min_by_key(|it| it.0)
            .expect("there are spots");
        self.clashes += crossing;
        self.taken.push(best);
        (best, covered == 0)
    }

    fn self_loop(&mut self, state: usize, text: Area, shape: &mut Shape) -> (Area, bool) {
        let rate = |side: Point| {
            let foot = self.states[state].border(side);
            let tip = towards(foot, side, LOOP_HEIGHT);
            let label = text.at((
                tip.0 + side.0.round() * text.width / 2.0,
                tip.1 + side.1.round() * text.height / 2.0,
            ));
            let arc = Area::default()
                .at(towards(foot, side, 0.6 * LOOP_HEIGHT))
                .grown(10.0);
            let [a, b] = [label, arc].map(|it| self.crowding(it, usize::MAX, state));
            ((a.0 + b.0, a.1 + b.1), side, label, arc)
        };
        let ((covered, crossing), side, label, arc) = COMPASS
            .map(rate)
            .into_iter()
            .min_by_key(|it| it.0)
            .expect("there are sides");
        self.clashes += crossing;
        self.taken.extend([label, arc]);
        *shape = Shape::Loop(side);
        (label, covered == 0)
    }
}

fn along([a, b, c]: [Point; 3], share: f64) -> Point {
    let mix = |a: f64, b: f64, c: f64| {
        (1.0 - share) * ((1.0 - share) * a + 2.0 * share * b) + share * share * c
    };
    (mix(a.0, b.0, c.0), mix(a.1, b.1, c.1))
}

/// The lengths of the shortest paths, by Floyd and Warshall. States that no path joins are as far apart as the furthest.
fn distances(count: usize, links: &[[usize; 2]]) -> Vec<Vec<f64>> {
    let mut all = vec![vec![f64::INFINITY; count]; count];
    (0..count).for_each(|it| all[it][it] = 0.0);
    links
        .iter()
        .for_each(|&[a, b]| (all[a][b], all[b][a]) = (1.0, 1.0));
    for via in 0..count {
        for (a, b) in pairs(count) {
            let length = all[a][b].min(all[a][via] + all[via][b]);
            (all[a][b], all[b][a]) = (length, length);
        }
    }
    let furthest = all
        .iter()
        .flatten()
        .copied()
        .filter(|it| it.is_finite())
        .fold(1.0, f64::max);
    all.iter_mut()
        .flatten()
        .for_each(|it| *it = it.min(furthest));
    all
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|a| (0..a).map(move |b| (a, b)))
}

/// Points at about the `wanted` distances, from a random start.
fn settled(wanted: &[Vec<f64>], seed: u64) -> Vec<Point> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut points = Vec::from_iter(wanted.iter().map(|_| (random.f64(), random.f64())));
    for own in (0..ROUNDS)
        .flat_map(|_| 0..wanted.len())
        .filter(|_| wanted.len() > 1)
    {
        let (mut sum, mut total) = ((0.0, 0.0), 0.0);
        for (&other, &length) in points.iter().zip(&wanted[own]).filter(|it| *it.1 > 0.0) {
            let weight = 1.0 / (length * length);
            sum = towards(
                sum,
                towards(other, direction(other, points[own]), length),
                weight,
            );
            total += weight;
        }
        points[own] = (sum.0 / total, sum.1 / total);
    }
    for (a, b) in (0..ROUNDS / 2).flat_map(|_| pairs(wanted.len())) {
        let (away, lack) = (
            direction(points[b], points[a]),
            (NEAREST - distance(points[a], points[b])).max(0.0),
        );
        (points[a], points[b]) = (
            towards(points[a], away, lack / 2.0),
            towards(points[b], away, -lack / 2.0),
        );
    }
    points
}

/// The stress, and a price for each crossing.
fn cost(points: &[Point], wanted: &[Vec<f64>], links: &[[usize; 2]]) -> f64 {
    let strain = |(a, b): (usize, usize)| distance(points[a], points[b]) / wanted[a][b] - 1.0;
    let side = |[a, b]: [usize; 2], c: usize| {
        let [a, b, c] = [a, b, c].map(|it| points[it]);
        (b.0 - a.0) * (c.1 - a.1) - (b.1 - a.1) * (c.0 - a.0)
    };
    let parts = |a: [usize; 2], b: [usize; 2]| side(a, b[0]) * side(a, b[1]) < -1e-9;
    let crossings =
        pairs(links.len()).filter(|&(a, b)| parts(links[a], links[b]) && parts(links[b], links[a]));
    pairs(points.len())
        .map(strain)
        .map(|it| it * it)
        .sum::<f64>()
        + 0.3 * crossings.count() as f64
}

/// Lays the longest axis level, with `first` on the left.
fn turn(points: &mut [Point], first: usize) {
    let centre = points.iter().fold((0.0, 0.0), |sum, &it| {
        towards(sum, it, 1.0 / points.len() as f64)
    });
    points
        .iter_mut()
        .for_each(|it| *it = towards(*it, centre, -1.0));
    let mut axis = points.get(first).map_or((1.0, 0.0), |&it| {
        direction(towards(it, (1.0, 0.3), -0.01), (0.0, 0.0))
    });
    for _ in 0..30 {
        axis = direction(
            (0.0, 0.0),
            points.iter().fold(axis, |sum, &it| {
                towards(sum, it, it.0 * axis.0 + it.1 * axis.1)
            }),
        );
    }
    points
        .iter_mut()
        .for_each(|it| *it = (it.0 * axis.0 + it.1 * axis.1, it.1 * axis.0 - it.0 * axis.1));
}
