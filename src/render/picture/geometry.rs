//! Points, boxes, the room that text takes, and the places of the parts of a scene.

use unicode_width::UnicodeWidthStr;

use super::scene::{Line, Span, State};

pub(super) const FONT_SIZE: f64 = 13.0;
pub(super) const LINE_HEIGHT: f64 = 18.0;
pub(super) const RADIUS: f64 = 18.0;
/// The room between a state and the label of its loop.
pub(super) const LOOP_HEIGHT: f64 = 26.0;
pub(super) const START_LENGTH: f64 = 28.0;

pub(super) type Point = (f64, f64);

/// The point that lies `length` times `direction` away from `from`.
pub(super) fn towards(from: Point, direction: Point, length: f64) -> Point {
    (from.0 + length * direction.0, from.1 + length * direction.1)
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    ((a.0 - b.0) * (a.0 - b.0) + (a.1 - b.1) * (a.1 - b.1))
        .sqrt()
        .max(1e-9)
}

pub(super) fn direction(from: Point, to: Point) -> Point {
    (
        (to.0 - from.0) / distance(from, to),
        (to.1 - from.1) / distance(from, to),
    )
}

/// A rectangle by its centre.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Area {
    pub(super) x: f64,
    pub(super) y: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

impl Area {
    pub(super) fn centre(self) -> Point {
        (self.x, self.y)
    }

    pub(super) fn at(self, (x, y): Point) -> Area {
        Area { x, y, ..self }
    }

    pub(super) fn grown(self, margin: f64) -> Area {
        Area {
            width: self.width + 2.0 * margin,
            height: self.height + 2.0 * margin,
            ..self
        }
    }

    pub(super) fn contains(self, point: Point) -> bool {
        self.overlaps(Area::default().at(point))
    }

    pub(super) fn overlaps(self, other: Area) -> bool {
        2.0 * (self.x - other.x).abs() < self.width + other.width
            && 2.0 * (self.y - other.y).abs() < self.height + other.height
    }

    /// Where a ray from its centre leaves it, if its corners are rounded as those of a state.
    pub(super) fn border(self, direction: Point) -> Point {
        let (radius, mut range) = (
            RADIUS.min(self.height / 2.0),
            [0.0, self.width + self.height],
        );
        for _ in 0..20 {
            let middle = f64::midpoint(range[0], range[1]);
            let beyond =
                |part: f64, size: f64| ((middle * part).abs() - (size / 2.0 - radius)).max(0.0);
            let corner = (
                beyond(direction.0, self.width),
                beyond(direction.1, self.height),
            );
            range[usize::from(distance(corner, (0.0, 0.0)) > radius)] = middle;
        }
        towards(self.centre(), direction, range[0])
    }
}

pub(super) struct Layout {
    pub(super) states: Vec<Area>,
    /// Per arrow.
    pub(super) routes: Vec<Route>,
    /// The ends of the arrows into initial states.
    pub(super) starts: Vec<[Point; 2]>,
}

pub(super) struct Route {
    pub(super) shape: Shape,
    /// None if the labels are listed below the picture.
    pub(super) label: Option<Area>,
}

pub(super) enum Shape {
    /// From source to target, with a level tangent at each point.
    Lanes(Vec<Point>),
    /// A quadratic Bézier curve, on which the label lies.
    Curve([Point; 3]),
    /// It leaves its state in this direction.
    Loop(Point),
}

impl Layout {
    /// The width and the height of its states and labels together.
    pub(super) fn size(&self) -> Point {
        let all = || {
            self.states
                .iter()
                .copied()
                .chain(self.routes.iter().filter_map(|it| it.label))
        };
        let span = |of: fn(Area) -> Point| {
            let ends = all()
                .map(of)
                .map(|(centre, size)| (centre - size / 2.0, centre + size / 2.0));
            ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
                .map_or(0.0, |(low, high)| high - low)
        };
        (span(|it| (it.x, it.width)), span(|it| (it.y, it.height)))
    }
}

pub(super) fn text_width(text: &str) -> f64 {
    // The advance of the common monospace fonts.
    text.width() as f64 * 0.602 * FONT_SIZE
}

pub(super) fn span_width(span: &Span) -> f64 {
    match span {
        Span::Text(text) => text_width(text),
        Span::Mark(set) => 10.0 + 6.0 * set.to_string().len() as f64,
    }
}

pub(super) fn line_width(line: &Line) -> f64 {
    line.iter().map(span_width).sum()
}

/// The room that `lines` take, around the origin.
pub(super) fn block(lines: &[Line]) -> Area {
    Area {
        width: lines.iter().map(line_width).fold(0.0, f64::max),
        height: lines.len() as f64 * LINE_HEIGHT,
        ..Area::default()
    }
}

/// A dot for a junction, a circle for a short name, and otherwise a rounded box.
pub(super) fn outline(state: &State) -> Area {
    let text = block(&state.lines);
    match state.lines.len() {
        0 => text.grown(3.0),
        1 if text.width < 1.4 * RADIUS => Area::default().grown(RADIUS),
        _ => Area {
            width: (text.width + 22.0).max(2.0 * RADIUS),
            height: text.height + 2.0 * RADIUS - LINE_HEIGHT,
            ..text
        },
    }
}
