//! The elements of an SVG picture, which grows to hold them.

use super::geometry::{
    Area, FONT_SIZE, LINE_HEIGHT, LOOP_HEIGHT, Point, Shape, block, direction, line_width,
    span_width, towards,
};
use super::scene::{Line, Span, colour, escape};

const FONTS: &str = "'DejaVu Sans Mono', Menlo, 'Liberation Mono', 'Courier New', monospace";
pub(super) const INK: &str = "#1f2933";
pub(super) const ARROW: &str = "#52606d";
pub(super) const STATE: &str = r##"fill="#fff8e1" stroke="#1f2933" stroke-width="1.3""##;
const MARGIN: f64 = 12.0;
const HEAD_LENGTH: f64 = 8.0;

#[derive(Default)]
pub(super) struct Canvas {
    body: String,
    /// The least and the greatest corner of all that is drawn.
    corners: Option<[Point; 2]>,
}

impl Canvas {
    /// The room that is taken so far.
    pub(super) fn area(&self) -> Area {
        let [least, greatest] = self.corners.unwrap_or_default();
        Area {
            x: least.0.midpoint(greatest.0),
            y: least.1.midpoint(greatest.1),
            width: greatest.0 - least.0,
            height: greatest.1 - least.1,
        }
    }

    /// The place for `block`, centred below all else.
    pub(super) fn below(&self, block: Area, gap: f64) -> Area {
        let all = self.area();
        block.at((all.x, all.y + (all.height + block.height) / 2.0 + gap))
    }

    /// Adds a title above, and a legend below.
    pub(super) fn finish(mut self, title: &[Line], legend: &[Line]) -> String {
        if !title.is_empty() {
            let (all, text) = (self.area(), block(title));
            self.element(r#"<g font-weight="bold">"#.into());
            self.text(
                title,
                text.at((all.x, all.y - (all.height + text.height) / 2.0 - 14.0)),
                true,
            );
            self.element("</g>".into());
        }
        if !legend.is_empty() {
            let area = self.below(block(legend), 24.0);
            self.frame(area.grown(7.0), 6.0, r##"fill="#f5f7fa" stroke="#cbd2d9""##);
            self.text(legend, area, false);
        }
        let all = self.area().grown(MARGIN);
        let (x, y) = (
            (all.x - all.width / 2.0).floor(),
            (all.y - all.height / 2.0).floor(),
        );
        let (width, height) = (all.width.ceil() + 1.0, all.height.ceil() + 1.0);
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="{x} {y} {width} {height}" font-family="{FONTS}" font-size="{FONT_SIZE}" fill="{INK}">
<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="white"/>
{}</svg>
"#,
            self.body
        )
    }

    pub(super) fn include(&mut self, (x, y): Point) {
        let [least, greatest] = self.corners.unwrap_or([(x, y); 2]);
        self.corners = Some([
            (least.0.min(x), least.1.min(y)),
            (greatest.0.max(x), greatest.1.max(y)),
        ]);
    }

    pub(super) fn element(&mut self, element: String) {
        self.body.extend([&element, "\n"]);
    }

    pub(super) fn frame(&mut self, area: Area, radius: f64, style: &str) {
        let Area { width, height, .. } = area;
        let (x, y) = (area.x - width / 2.0, area.y - height / 2.0);
        self.include((x, y));
        self.include((x + width, y + height));
        self.element(format!(r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" rx="{radius}" {style}/>"#));
    }

    /// The lines are flush left in `area`, unless `centred`.
    pub(super) fn text(&mut self, lines: &[Line], area: Area, centred: bool) {
        let mut y = area.y - (lines.len() as f64 - 1.0) * LINE_HEIGHT / 2.0;
        for line in lines {
            let mut x = area.x
                - if centred {
                    line_width(line)
                } else {
                    area.width
                } / 2.0;
            self.include((x, y - LINE_HEIGHT / 2.0));
            for span in line {
                self.span(span, (x, y));
                x += span_width(span);
            }
            self.include((x, y + LINE_HEIGHT / 2.0));
            y += LINE_HEIGHT;
        }
    }

    fn span(&mut self, span: &Span, (x, y): Point) {
        match span {
            Span::Text(text) => self.element(format!(
                r#"<text x="{x:.1}" y="{:.1}" xml:space="preserve">{}</text>"#,
                y + 4.5,
                escape(text)
            )),
            Span::Mark(set) => {
                let width = span_width(span);
                let x = x + width / 2.0;
                self.frame(
                    Area {
                        x,
                        y,
                        width: width - 1.0,
                        height: 15.0,
                    },
                    7.5,
                    &format!(r#"fill="{}""#, colour(*set)),
                );
                self.element(format!(r#"<text x="{x:.1}" y="{:.1}" font-size="10" font-weight="bold" text-anchor="middle" fill="white">{set}</text>"#, y + 3.6));
            }
        }
    }

    /// An arrow that starts at the state `source`.
    pub(super) fn arrow(&mut self, shape: &Shape, source: Area, colour: &str, dashed: bool) {
        let spelt = |points: &[Point]| {
            Vec::from_iter(points.iter().map(|(x, y)| format!("{x:.1} {y:.1}"))).join(" ")
        };
        // The line ends where the head begins.
        let neck = |tip, heading| towards(tip, heading, 1.0 - HEAD_LENGTH);
        let (path, tip, heading) = match *shape {
            Shape::Lanes(ref points) => {
                let [first, .., tip] = points[..] else { return };
                (self.lanes(points), tip, ((tip.0 - first.0).signum(), 0.0))
            }
            Shape::Curve([start, control, tip]) => {
                let heading = direction(control, tip);
                let middle = |a: f64, b: f64, c: f64| (a + 2.0 * b + c) / 4.0;
                self.include(start);
                self.include((
                    middle(start.0, control.0, tip.0),
                    middle(start.1, control.1, tip.1),
                ));
                (
                    format!(
                        "M{}Q{}",
                        spelt(&[start]),
                        spelt(&[control, neck(tip, heading)])
                    ),
                    tip,
                    heading,
                )
            }
            Shape::Loop(side) => {
                let (foot, across) = (source.border(side), (-side.1, side.0));
                let [start, tip] = [-7.0, 7.0]
                    .map(|it| source.border(direction(source.centre(), towards(foot, across, it))));
                let [out, back] = [-19.0, 19.0]
                    .map(|it| towards(towards(foot, side, 1.15 * LOOP_HEIGHT), across, it));
                let heading = direction(back, tip);
                self.include(towards(foot, side, LOOP_HEIGHT));
                (
                    format!(
                        "M{}C{}",
                        spelt(&[start]),
                        spelt(&[out, back, neck(tip, heading)])
                    ),
                    tip,
                    heading,
                )
            }
        };
        let dashes = if dashed {
            r#" stroke-dasharray="5 4""#
        } else {
            ""
        };
        let corners = [3.4, -3.4].map(|it| {
            towards(
                towards(tip, heading, -HEAD_LENGTH),
                (heading.1, -heading.0),
                it,
            )
        });
        self.element(format!(
            r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="1.2"{dashes}/>"#
        ));
        self.element(format!(
            r#"<path d="M{}z" fill="{colour}"/>"#,
            spelt(&[tip, corners[0], corners[1]])
        ));
    }

    pub(super) fn straight(&mut self, from: Point, to: Point) {
        self.arrow(
            &Shape::Curve([from, (from.0.midpoint(to.0), from.1.midpoint(to.1)), to]),
            Area::default(),
            ARROW,
            false,
        );
    }

    /// Through `points`, level at each.
    fn lanes(&mut self, points: &[Point]) -> String {
        let (first, tip) = (points[0], points[points.len() - 1]);
        let heading = (tip.0 - first.0).signum();
        let end = heading * tip.0 - HEAD_LENGTH + 1.0;
        let (mut path, mut from) = (format!("M{:.1} {:.1}", first.0, first.1), first);
        self.include(first);
        for &(x, y) in &points[1..] {
            let x = heading * (heading * x).min(end);
            let middle = (from.0 + x) / 2.0;
            path += &match (y - from.1).abs() < 0.05 {
                true => format!("H{x:.1}"),
                false => format!(
                    "C{middle:.1} {:.1} {middle:.1} {y:.1} {x:.1} {y:.1}",
                    from.1
                ),
            };
            from = (x, y);
            self.include(from);
        }
        path
    }
}
