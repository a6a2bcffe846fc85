//! Lines through points, with axes and a legend.

use super::canvas::{ARROW, Canvas};
use super::geometry::{Area, LINE_HEIGHT, Point, block};
use super::scene::{colour, heading, listed, plain};

const SIZE: Point = (560.0, 340.0);
/// A line with more points has no marks on them.
const MOST_MARKED: usize = 60;

pub(crate) struct Plot {
    pub(crate) title: String,
    /// The names of the level and the upright axis.
    pub(crate) axes: [String; 2],
    /// The name and the points of each line. It is broken where a value is not finite.
    pub(crate) series: Vec<(String, Vec<Point>)>,
}

/// Round numbers that enclose the values of one axis.
struct Axis {
    /// The first and the last tick, as multiples of the step.
    ticks: [i64; 2],
    step: f64,
}

impl Axis {
    fn around(values: impl Iterator<Item = f64> + Clone) -> Axis {
        let finite = values
            .filter(|it| it.is_finite())
            .map(|it| it.clamp(-1e300, 1e300));
        let [mut low, mut high] =
            [f64::min, f64::max].map(|it| finite.clone().reduce(it).unwrap_or(0.0));
        // Differences below the precision of results are noise.
        if high - low <= 1e-9 * high.abs().max(1e-280) {
            let margin = if high.abs() < 1e-280 {
                1.0
            } else {
                high.abs() / 10.0
            };
            (low, high) = (
                if low >= 0.0 {
                    (low - margin).max(0.0)
                } else {
                    low - margin
                },
                high + margin,
            );
        }
        let steps = (-300..=300).flat_map(|power| {
            [1, 2, 5].map(|digit| format!("{digit}e{power}").parse().unwrap_or(1.0))
        });
        let step = steps
            .into_iter()
            .find(|&it: &f64| 8.0 * it >= high - low)
            .unwrap_or(1e300);
        Axis {
            ticks: [
                (low / step + 1e-6).floor() as i64,
                (high / step - 1e-6).ceil() as i64,
            ],
            step,
        }
    }

    fn share(&self, value: f64) -> f64 {
        ((value / self.step - self.ticks[0] as f64) / (self.ticks[1] - self.ticks[0]) as f64)
            .clamp(0.0, 1.0)
    }

    fn labels(&self) -> impl Iterator<Item = (f64, String)> {
        (self.ticks[0]..=self.ticks[1]).map(|tick| {
            let value: f64 = format!("{:.12e}", tick as f64 * self.step)
                .parse()
                .unwrap_or(0.0);
            let is_plain = value == 0.0 || (1e-4..1e6).contains(&self.step);
            (
                self.share(value),
                if is_plain {
                    value.to_string()
                } else {
                    format!("{value:e}")
                },
            )
        })
    }
}

impl Plot {
    pub(crate) fn svg(&self) -> String {
        let (mut canvas, points) = (Canvas::default(), self.series.iter().flat_map(|it| &it.1));
        let (across, up) = (
            Axis::around(points.clone().map(|it| it.0)),
            Axis::around(points.map(|it| it.1)),
        );
        // With a `side` of -1, the text ends at the point.
        let write = |canvas: &mut Canvas, text: &str, (x, y): Point, side: f64| {
            let lines = [plain(text)];
            canvas.text(
                &lines,
                block(&lines).at((x + side * block(&lines).width / 2.0, y)),
                false,
            );
        };
        for (share, text) in across.labels() {
            canvas.element(format!(
                r##"<path d="M{:.1} 0v{}" stroke="#e4e7eb"/>"##,
                share * SIZE.0,
                SIZE.1
            ));
            write(&mut canvas, &text, (share * SIZE.0, SIZE.1 + 14.0), 0.0);
        }
        for (share, text) in up.labels() {
            canvas.element(format!(
                r##"<path d="M0 {:.1}h{}" stroke="#e4e7eb"/>"##,
                (1.0 - share) * SIZE.1,
                SIZE.0
            ));
            write(&mut canvas, &text, (-8.0, (1.0 - share) * SIZE.1), -1.0);
        }
        let frame = Area {
            x: SIZE.0 / 2.0,
            y: SIZE.1 / 2.0,
            width: SIZE.0,
            height: SIZE.1,
        };
        canvas.frame(frame, 0.0, &format!(r#"fill="none" stroke="{ARROW}""#));
        let left = canvas.area().x - canvas.area().width / 2.0 - 14.0;
        canvas.element(format!(r#"<text transform="translate({left:.1} {}) rotate(-90)" text-anchor="middle">{}</text>"#, frame.y, super::scene::escape(&self.axes[1])));
        canvas.include((left - 12.0, frame.y));
        write(&mut canvas, &self.axes[0], (frame.x, SIZE.1 + 36.0), 0.0);
        let mut y = SIZE.1 + 64.0;
        for (number, (name, points)) in self.series.iter().enumerate() {
            let is_finite = |it: &Point| it.0.is_finite() && it.1.is_finite();
            for run in points.split(|it| !is_finite(it)) {
                let placed = Vec::from_iter(
                    run.iter()
                        .map(|it| (across.share(it.0) * SIZE.0, (1.0 - up.share(it.1)) * SIZE.1)),
                );
                line(
                    &mut canvas,
                    number,
                    &placed,
                    if placed.len() <= MOST_MARKED {
                        &placed
                    } else {
                        &[]
                    },
                );
            }
            line(&mut canvas, number, &[(0.0, y), (36.0, y)], &[(18.0, y)]);
            let note = (!points.iter().all(is_finite))
                .then(|| "(not shown where it has no finite value)".into());
            let lines = listed(name.split(' ').map(String::from).chain(note), 64);
            let text = block(&lines);
            canvas.text(
                &lines,
                text.at((
                    46.0 + text.width / 2.0,
                    y + (text.height - LINE_HEIGHT) / 2.0,
                )),
                false,
            );
            y += text.height.max(LINE_HEIGHT);
        }
        canvas.finish(&heading(&self.title), &[])
    }
}

/// Lines differ in colour, dashes and marks, so that they can also be told apart in grey.
fn line(canvas: &mut Canvas, number: usize, points: &[Point], marked: &[Point]) {
    let (colour, dashes) = (colour(number as u32), ["none", "7 3", "2 3"][number % 3]);
    let spelt = Vec::from_iter(points.iter().map(|(x, y)| format!("{x:.1},{y:.1}"))).join(" ");
    canvas.element(format!(r#"<polyline points="{spelt}" fill="none" stroke="{colour}" stroke-width="1.8" stroke-dasharray="{dashes}"/>"#));
    let style = format!(
        r#"fill="{}" stroke="{colour}" stroke-width="1.4""#,
        if number % 4 < 2 { colour } else { "white" }
    );
    for &point in marked {
        canvas.frame(
            Area::default().at(point).grown(2.8),
            if number.is_multiple_of(2) { 3.0 } else { 0.0 },
            &style,
        );
    }
}
