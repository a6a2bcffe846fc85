//! Each format is read back by a parser of its own.

use serde_json::{Value, json};

use super::*;

/// Has state marks, a choice, an ε-edge, an alias, and awkward names.
const SAMPLE: &str = "HOA: v1 Start: 0 AP: 2 \"a\" \"<b>&\\\"\\\\N\u{1}\n\" Alias: @x 0 | 1
    acc-name: Buchi Acceptance: 1 Inf(0) properties: semi-deterministic --BODY--
    State: 1 \"</text>]]>\u{ffff}\" {0} [@x & !1] 1
    State: 0 [t] 0 [0] 0 {0} 1 --END--";
/// The second proposition, as a picture shows it.
const SHOWN: &str = r#""<b>&\"\\N\u{1}\n""#;

fn sample(format: Format) -> String {
    render(
        &import::read(SAMPLE).unwrap(),
        format,
        false,
        &Budget::default(),
    )
    .unwrap()
}

fn texts(xml: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(xml).unwrap();
    let texts = document.descendants().filter(|node| node.is_text());
    texts
        .filter_map(|node| node.text())
        .map(String::from)
        .collect()
}

#[test]
fn json_holds_the_whole_automaton() {
    let value: Value = serde_json::from_str(&sample(Format::Json)).unwrap();
    let quoted = "\"<b>&\\\"\\\\N\u{1}\n\"";
    let expected = json!({
        "version": 1,
        "propositions": ["a", "<b>&\"\\N\u{1}\n"],
        "controllable": null,
        "aliases": [{"name": "x", "label": format!("a | {quoted}"), "guard": ["or", 0, 1]}],
        "acceptance": {"name": "Buchi", "sets": 1, "text": "Inf(0)", "condition": ["Inf", 0]},
        "properties": ["semi-deterministic"],
        "initial": [0],
        "states": [
            {"name": null, "marks": [], "edges": [
                {"label": "true", "guard": true, "target": 0, "marks": []},
                {"label": "a", "guard": 0, "target": 0, "marks": [0]},
                {"label": null, "guard": null, "target": 1, "marks": []},
            ]},
            {"name": "</text>]]>\u{ffff}", "marks": [0], "edges": [{
                "label": format!("@x & !{quoted}"),
                "guard": ["and", ["alias", 0], ["not", 1]],
                "target": 1,
                "marks": [],
            }]},
        ],
    });
    assert_eq!(value, expected);
}

#[test]
fn names_stay_text_in_svg() {
    let texts = texts(&sample(Format::Svg));
    let (label, alias) = (format!("@x ∧ ¬{SHOWN}"), format!("@x = a ∨ {SHOWN}"));
    for expected in [
        &label,
        &alias,
        r"</text>]]>\u{ffff}",
        "ε",
        ", infinitely often.",
    ] {
        assert!(
            texts.iter().any(|text| text == expected),
            "{expected}: {texts:?}"
        );
    }
}

#[test]
fn names_stay_text_in_dot() {
    let dot = sample(Format::Dot);
    let label = |start: &str| {
        let line = dot
            .lines()
            .find_map(|line| line.strip_prefix(start))
            .unwrap();
        let content = &line[..line.rfind('>').unwrap()];
        texts(&format!("<label>{content}</label>"))
            .concat()
            .replace(r"\\", r"\")
    };
    assert_eq!(label("  1 -> 1 [label=<"), format!("@x ∧ ¬{SHOWN}"));
    assert_eq!(label("  1 [label=<"), r"1</text>]]>\u{ffff}");
    assert!(dot.contains("  0 -> 1 [label=<ε>, style=dashed]\n"));
}

#[test]
fn an_automaton_without_states_has_a_picture() {
    let file = import::read("HOA: v1 Acceptance: 0 f --BODY-- --END--").unwrap();
    let svg = render(&file, Format::Svg, false, &Budget::default()).unwrap();
    assert!(texts(&svg).contains(&"No run is accepted.".to_owned()));
}
