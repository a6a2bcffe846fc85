//! Layouts are checked by their geometry, and double circles by the language that they show.

use super::automaton::scene;
use super::geometry::{Area, Shape};
use super::layout::arrange;
use super::svg;
use crate::automaton::import;
use crate::base::budget::Budget;
use crate::ltl::random::Generator;
use crate::translate::pipeline::{Kind, Options, translate};

#[test]
fn nothing_in_a_picture_covers_a_state_or_a_label() {
    let (mut random, mut seen) = (Generator::new(1), [0; 3]);
    for round in 0..150 {
        let formula = random.formula(10 + round % 7, 3);
        let kind = [Kind::GeneralizedRabin, Kind::LimitDeterministic][round % 2];
        let options = Options::new()
            .kind(kind)
            .state_labels(round % 3 == 0)
            .epsilon(round % 4 == 1);
        let scene = scene(
            &translate(&formula, &options).unwrap().file(),
            false,
            &Budget::default(),
        )
        .unwrap();
        let layout = arrange(&scene).unwrap();
        let areas = Vec::from_iter(
            layout
                .routes
                .iter()
                .filter_map(|it| it.label)
                .chain(layout.states.iter().copied()),
        );
        for (index, a) in areas.iter().enumerate() {
            assert!(
                !areas[..index].iter().any(|b| a.grown(-0.5).overlaps(*b)),
                "{formula}"
            );
        }
        for (arrow, route) in scene.arrows.iter().zip(&layout.routes) {
            let points = match &route.shape {
                Shape::Lanes(points) => &points[..],
                Shape::Curve(points) => points,
                Shape::Loop(_) => &[],
            };
            let touches =
                |state: usize, point| Area::grown(layout.states[state], 1.0).contains(point);
            match *points {
                [first, .., last] => assert!(
                    touches(arrow.source, first) && touches(arrow.target, last),
                    "{formula}"
                ),
                _ => assert_eq!(arrow.source, arrow.target, "{formula}"),
            }
            seen[if route.label.is_none() {
                2
            } else {
                usize::from(points.len() == 3)
            }] += 1;
        }
        assert_eq!(svg::write(&scene), svg::write(&scene));
    }
    assert!(!seen.contains(&0), "each kind of layout occurs: {seen:?}");
}

#[test]
fn a_double_circle_stands_for_the_mark_of_a_buchi_condition_alone() {
    let circled = |condition: &str| {
        let text = format!("HOA: v1 Start: 0 AP: 1 \"a\" Acceptance: 3 {condition} --BODY--
            State: 0 [0] 0 {{1}} [!0] 1 {{2}} State: 1 [0] 0 {{1}} [!0] 2 {{1}} State: 2 {{1}} [t] 2 --END--");
        let scene = scene(&import::read(&text).unwrap(), false, &Budget::default()).unwrap();
        Vec::from_iter(scene.states.iter().map(|it| it.is_accepting))
    };
    assert_eq!(circled("Fin(0) & Inf(1)"), [false, true, true]);
    assert_eq!(circled("Fin(0)"), [true; 3]);
    for other in [
        "Fin(2) & Inf(1)",
        "Inf(1) & Inf(2)",
        "Inf(1) | Inf(2)",
        "Inf(!1)",
        "Inf(0)",
    ] {
        assert_eq!(circled(other), [false; 3], "{other}");
    }
}

#[test]
fn the_double_circles_of_a_weak_automaton_accept_its_words() {
    let (mut random, mut weak) = (Generator::new(2), 0);
    for _ in 0..200 {
        let automaton = translate(&random.formula(8, 2), &Options::new()).unwrap();
        let scene = scene(&automaton.file(), false, &Budget::default()).unwrap();
        if scene
            .arrows
            .iter()
            .flat_map(|it| &it.lines)
            .flatten()
            .any(|it| matches!(it, super::scene::Span::Mark(_)))
        {
            continue;
        }
        weak += 1;
        let names = Vec::from_iter(automaton.propositions().iter().map(String::as_str));
        // From each state, each letter is read for ever.
        for (start, bits) in
            (0..automaton.states()).flat_map(|it| (0..4).map(move |bits| (it, bits)))
        {
            let letter = Vec::from_iter(
                (0..)
                    .zip(&names)
                    .filter(|it| bits >> it.0 & 1 == 1)
                    .map(|it| *it.1),
            );
            let run = std::iter::successors(automaton.step(start, &letter), |it| {
                automaton.step(it.target(), &letter)
            });
            let cycle = Vec::from_iter(run.skip(automaton.states()).take(automaton.states()));
            let marks = Vec::from_iter(cycle.iter().flat_map(|it| it.marks()).copied());
            assert_eq!(
                cycle
                    .iter()
                    .any(|it| scene.states[it.target()].is_accepting),
                !cycle.is_empty() && automaton.is_accepting(&marks),
                "{automaton:?}"
            );
        }
    }
    assert!(weak > 100, "{weak}");
}
