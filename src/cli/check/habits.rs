//! A command line as PRISM's users type it.

use std::ffi::OsString;
use std::path::Path;

/// PRISM's flags, whether each takes a value, and ours.
const FLAGS: [(&str, bool, &str); 9] = [
    ("-const", true, "--const"),
    ("-pf", true, "--property"),
    ("-pctl", true, "--property"),
    ("-csl", true, "--property"),
    ("-prop", true, "--property"),
    ("-property", true, "--property"),
    ("-epsilon", true, "--epsilon"),
    ("-fair", false, "--fair"),
    ("-exact", false, "--exact"),
];

/// Spells PRISM's flags in our way, and puts `verify` before a model that stands in the place of the subcommand. `-pf`
/// is still `-p f` if no value follows it.
pub(super) fn rewritten(
    mut words: Vec<OsString>,
    is_subcommand: impl Fn(&OsString) -> bool,
) -> Vec<OsString> {
    for at in 1..words
        .iter()
        .position(|it| it == "--")
        .unwrap_or(words.len())
    {
        let has_value = words
            .get(at + 1)
            .is_some_and(|it| !it.as_encoded_bytes().starts_with(b"-"));
        if let Some((_, _, ours)) = FLAGS
            .iter()
            .find(|it| words[at] == it.0 && (has_value || !it.1))
        {
            words[at] = ours.into();
        }
    }
    let is_model = |it: &OsString| {
        Path::new(it).is_file()
            || Path::new(it).extension().is_some() && !it.as_encoded_bytes().starts_with(b"-")
    };
    if words
        .get(1)
        .is_some_and(|it| !is_subcommand(it) && it != "help" && is_model(it))
    {
        words.insert(1, "verify".into());
    }
    words
}

/// The beginnings of other flags of PRISM, and what does their job here.
const COUNTERPARTS: [(&str, &str); 7] = [
    ("-exportresults", "verify --csv FILE"),
    ("-exportstrat", "verify --strategy FILE"),
    ("-exportvector", "verify --all-states"),
    ("-exportprod", "export --product LTL"),
    ("-export", "export -o FILE"),
    ("-import", "the file's name as the model"),
    ("-sim", "simulate"),
];

/// What to say if the command line is refused, and has one of those.
pub(super) fn advice(words: &[OsString]) -> Option<String> {
    words.iter().filter_map(|it| it.to_str()).find_map(|word| {
        let (_, ours) = COUNTERPARTS.iter().find(|it| word.starts_with(it.0))?;
        Some(format!("`{word}` is a flag of PRISM; here, use {ours}\n"))
    })
}
