//! A layout in layers, from left to right.
//!
//! dagre puts states and labels in alternating columns, and leaves a lane in each column for every
//! arrow that crosses it. An arrow runs level inside a column and bends only between two, so it
//! never cuts through a state or a label. A loop is part of its state's box.

use std::collections::{BTreeMap, VecDeque};

use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir, Ranker};

use super::geometry::{
    Area, LOOP_HEIGHT, Layout, Point, RADIUS, Route, START_LENGTH, Shape, block, outline,
};
use super::scene::{Arrow, Scene};

/// The most crossings of a column by an arrow. The layout's time grows with their number, and it
/// cannot be interrupted.
const MAX_LANES: usize = 400;

/// The way of an arrow, which for a loop has no points.
struct Lane {
    points: Vec<Point>,
    label: Area,
}

/// None if there would be too many lanes.
pub(super) fn arrange(scene: &Scene) -> Option<Layout> {
    let order = breadth_first(scene);
    // An arrow's left and right state.
    let ends = |arrow: &Arrow| match order[arrow.source] <= order[arrow.target] {
        true => (arrow.source, arrow.target),
        false => (arrow.target, arrow.source),
    };
    let mut links: Vec<(usize, usize, usize)> = (scene.arrows.iter().enumerate())
        .filter(|(_, arrow)| arrow.source != arrow.target)
        .map(|(index, arrow)| (ends(arrow).0, ends(arrow).1, index))
        .collect();
    links.sort_by_key(|&(left, right, _)| (order[left], order[right]));
    if lanes(scene.states.len(), &links) > MAX_LANES {
        return None;
    }

    let mut states: Vec<Area> = scene.states.iter().map(outline).collect();
    let mut routes: Vec<Lane> = (scene.arrows.iter())
        .map(|arrow| Lane {
            points: Vec::new(),
            label: block(&arrow.lines),
        })
        .collect();
    let mut boxes = states.clone();
    let loops =
        || (scene.arrows.iter().enumerate()).filter(|(_, arrow)| arrow.source == arrow.target);
    for (index, arrow) in loops() {
        let (room, label) = (&mut boxes[arrow.source], routes[index].label);
        room.width = room.width.max(label.width);
        room.height = room
            .height
            .max(states[arrow.source].height + 2.0 * (LOOP_HEIGHT + label.height));
    }
    let graph = place(&boxes, &links, &routes);

    // Maps the rounded x coordinate of each column's centre to half of that column's width.
    let mut columns = BTreeMap::<i64, f64>::new();
    let mut widen = |x: f64, width: f64| {
        let half = columns.entry(x.round() as i64).or_default();
        *half = half.max(width / 2.0);
    };
    for (number, state) in states.iter_mut().enumerate() {
        let node = graph.node(&number.to_string());
        (state.x, state.y) = node.and_then(|node| node.x.zip(node.y)).unwrap_or_default();
        widen(state.x, boxes[number].width);
    }
    for (index, arrow) in loops() {
        let (state, label) = (states[arrow.source], &mut routes[index].label);
        // An ε-loop hangs below.
        let side = if arrow.is_epsilon { 1.0 } else { -1.0 };
        label.x = state.x;
        label.y = state.y + side * ((state.height + label.height) / 2.0 + LOOP_HEIGHT);
    }
    for &(left, right, index) in &links {
        let name = index.to_string();
        let Some(edge) = graph.edge(&left.to_string(), &right.to_string(), Some(&name)) else {
            continue;
        };
        let Lane { points, label } = &mut routes[index];
        let (x, y) = edge.x.zip(edge.y).unwrap_or_default();
        // The arrow runs through the middle of the box, and the label fills the upper half.
        (label.x, label.y) = (x, y - label.height / 2.0 - 1.0);
        let inner = edge
            .points
            .iter()
            .take(edge.points.len().saturating_sub(1))
            .skip(1);
        points.extend(inner.map(|point| (point.x, point.y)));
        widen(x, label.width);
    }
    let half = |x: f64| columns.get(&(x.round() as i64)).copied().unwrap_or(0.0);
    for route in &mut routes {
        let level = |&(x, y): &Point| [(x - half(x), y), (x + half(x), y)];
        route.points = route.points.iter().flat_map(level).collect();
    }

    let mut starts = Vec::new();
    for (number, &state) in states.iter().enumerate() {
        for side in [-1.0, 1.0] {
            // The arrows that meet this side of the state, each with the y coordinate that it comes
            // from. `None` stands for the arrow that marks an initial state.
            let mut arrivals = Vec::new();
            for &(left, right, index) in &links {
                let points = &routes[index].points;
                let (end, near) = if side < 0.0 {
                    (right, points.last())
                } else {
                    (left, points.first())
                };
                arrivals.extend(
                    near.filter(|_| end == number)
                        .map(|near| (near.1, Some(index))),
                );
            }
            arrivals
                .extend((side < 0.0 && scene.states[number].is_initial).then_some((state.y, None)));
            arrivals.sort_by(|a, b| a.0.total_cmp(&b.0));
            for (position, &(_, arrow)) in arrivals.iter().enumerate() {
                let (x, y) = port(state, side, position, arrivals.len());
                let border = (state.x + side * half(state.x), y);
                match arrow.map(|index| &mut routes[index].points) {
                    None => starts.push([(x - START_LENGTH, y), (x, y)]),
                    Some(points) if side < 0.0 => points.extend([border, (x, y)]),
                    Some(points) => drop(points.splice(..0, [(x, y), border])),
                }
            }
        }
    }
    for &(left, _, index) in &links {
        if scene.arrows[index].source != left {
            routes[index].points.reverse();
        }
    }
    let route = |(Lane { points, label }, arrow): (Lane, &Arrow)| Route {
        shape: match arrow.source == arrow.target {
            true => Shape::Loop((0.0, if arrow.is_epsilon { 1.0 } else { -1.0 })),
            false => Shape::Lanes(points),
        },
        label: Some(label),
    };
    Some(Layout {
        states,
        routes: routes.into_iter().zip(&scene.arrows).map(route).collect(),
        starts,
    })
}

/// Per state, its position in a search from the initial ones.
fn breadth_first(scene: &Scene) -> Vec<usize> {
    let count = scene.states.len();
    let mut order = vec![usize::MAX; count];
    let mut queue: VecDeque<usize> = (0..count)
        .filter(|&state| scene.states[state].is_initial)
        .collect();
    let (mut others, mut found) = (0..count, 0);
    while let Some(state) = queue.pop_front().or_else(|| others.next()) {
        if order[state] == usize::MAX {
            order[state] = found;
            found += 1;
            let arrows = scene.arrows.iter().filter(|arrow| arrow.source == state);
            queue.extend(arrows.map(|arrow| arrow.target));
        }
    }
    order
}

/// How often `links`, which are sorted from left to right, cross a column if each state stands as
/// far left as it can.
fn lanes(states: usize, links: &[(usize, usize, usize)]) -> usize {
    let mut column = vec![0; states];
    for &(left, right, _) in links {
        column[right] = column[right].max(column[left] + 2);
    }
    links
        .iter()
        .map(|&(left, right, _)| column[right] - column[left] - 1)
        .sum()
}

fn place(
    boxes: &[Area],
    links: &[(usize, usize, usize)],
    routes: &[Lane],
) -> Graph<NodeLabel, EdgeLabel> {
    let mut graph = Graph::with_options(GraphOptions {
        directed: true,
        multigraph: true,
        compound: true,
    });
    for (number, &Area { width, height, .. }) in boxes.iter().enumerate() {
        graph.set_node(
            number.to_string(),
            Some(NodeLabel {
                width,
                height,
                ..NodeLabel::default()
            }),
        );
    }
    for &(left, right, index) in links {
        let label = EdgeLabel {
            width: routes[index].label.width,
            height: 2.0 * routes[index].label.height,
            labelpos: dagre::layout::types::LabelPos::Center,
            ..EdgeLabel::default()
        };
        graph.set_edge(
            left.to_string(),
            right.to_string(),
            Some(label),
            Some(&index.to_string()),
        );
    }
    let options = LayoutOptions {
        rankdir: RankDir::LR,
        ranker: Ranker::NetworkSimplex,
        nodesep: 16.0,
        edgesep: 8.0,
        ranksep: (44.0 + 3.0 * links.len() as f64).min(200.0),
        ..LayoutOptions::default()
    };
    if !boxes.is_empty() {
        dagre::layout(&mut graph, Some(options));
    }
    graph
}

/// Where arrow `position` of `count` meets the outline of `state`, on the left for a `side` of -1.
fn port(state: Area, side: f64, position: usize, count: usize) -> Point {
    let spacing = (0.9 * state.height / count as f64).min(12.0);
    let offset = (position as f64 - (count - 1) as f64 / 2.0) * spacing;
    let radius = RADIUS.min(state.height / 2.0);
    let into_corner = (offset.abs() - (state.height / 2.0 - radius)).max(0.0);
    let reach = state.width / 2.0 - radius + (radius * radius - into_corner * into_corner).sqrt();
    (state.x + side * reach, state.y + offset)
}
