//! A path, from the top to the bottom.

use super::canvas::{ARROW, Canvas, STATE};
use super::geometry::{Area, Shape, block};
use super::scene::{Arrow, Line, Scene, State, heading, listed, plain};

/// In characters.
const WIDTH: usize = 60;
const GAP: f64 = 30.0;

pub(crate) struct Trace {
    pub(crate) title: String,
    /// What each position shows, and what leads on from it.
    pub(crate) steps: Vec<(String, String)>,
    /// The position that follows the last, if one does.
    pub(crate) cycle: Option<usize>,
}

impl Trace {
    fn lines(text: &str) -> Vec<Line> {
        listed(text.split(' ').map(String::from), WIDTH)
    }

    fn legend(&self) -> Vec<Line> {
        let cycle = self.cycle.map(|_| plain("The blue part repeats for ever."));
        [plain("After the first, a state shows what has changed.")]
            .into_iter()
            .chain(cycle)
            .collect()
    }

    pub(crate) fn scene(&self) -> Scene {
        let mut scene = Scene {
            title: heading(&self.title),
            legend: self.legend()[..1].to_vec(),
            ..Scene::default()
        };
        for (source, (shown, step)) in self.steps.iter().enumerate() {
            scene.states.push(State {
                is_initial: source == 0,
                is_accepting: false,
                lines: Trace::lines(shown),
            });
            let next = Some(source + 1)
                .filter(|&it| it < self.steps.len())
                .or(self.cycle);
            scene.arrows.extend(next.map(|target| Arrow {
                source,
                target,
                is_epsilon: false,
                lines: vec![plain(step)],
            }));
        }
        scene
    }

    pub(crate) fn svg(&self) -> String {
        let (mut canvas, mut boxes, mut top) = (Canvas::default(), Vec::<Area>::new(), 0.0);
        let width = self
            .steps
            .iter()
            .map(|it| block(&Trace::lines(&it.0)).width)
            .fold(40.0, f64::max)
            + 20.0;
        let mut right = width / 2.0;
        for (position, (shown, step)) in self.steps.iter().enumerate() {
            let lines = Trace::lines(shown);
            let height = block(&lines).height + 8.0;
            let area = Area {
                x: 0.0,
                y: top + height / 2.0,
                width,
                height,
            };
            let repeats = self.cycle.is_some_and(|it| it <= position);
            canvas.frame(
                area,
                8.0,
                &STATE.replace("#fff8e1", if repeats { "#e3f0fb" } else { "#fff8e1" }),
            );
            canvas.text(&lines, area, true);
            let (number, label) = ([plain(&position.to_string())], [plain(step)]);
            canvas.text(
                &number,
                block(&number).at((-width / 2.0 - 8.0 - block(&number).width / 2.0, area.y)),
                false,
            );
            top += height + GAP;
            let is_last = position + 1 == self.steps.len();
            if !is_last {
                canvas.straight((0.0, top - GAP), (0.0, top));
            }
            if !step.is_empty() {
                canvas.text(
                    &label,
                    block(&label).at((10.0 + block(&label).width / 2.0, top - GAP / 2.0)),
                    false,
                );
                right = right.max(10.0 + block(&label).width);
            }
            boxes.push(area);
        }
        if let Some(start) = self.cycle.and_then(|it| boxes.get(it)) {
            let (turn, side) = (right + 26.0, (width / 2.0, start.y));
            canvas.element(format!(r#"<path d="M0 {:.1}V{top:.1}H{turn:.1}V{:.1}" fill="none" stroke="{ARROW}" stroke-width="1.2"/>"#, top - GAP, start.y));
            canvas.arrow(
                &Shape::Lanes(vec![(turn, start.y), side]),
                *start,
                ARROW,
                false,
            );
            canvas.include((turn, top));
        }
        canvas.finish(&heading(&self.title), &self.legend())
    }
}
