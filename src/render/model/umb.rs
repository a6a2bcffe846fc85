//! The unified Markov binary format, compressed with gzip. `model/explicit/umb` reads it.

use std::borrow::Cow;
use std::io;

use dashu_base::BitTest;
use hashbrown::HashSet;
use serde_json::{Value, json};

use super::{Listing, amount};
use crate::base::bitset::BitSet;
use crate::base::error::{Error, ErrorKind};
use crate::base::id::Id;
use crate::base::number::{Rational, nearest};
use crate::graph::Graph;
use crate::model::Kind;
use crate::model::sparse::ChoiceId;

struct Writer<'a> {
    listing: &'a Listing<'a>,
    index: Value,
    files: Vec<(String, Vec<u8>)>,
}

pub(crate) fn write(listing: &Listing) -> Result<Vec<u8>, Error> {
    let index = json!({
        "format-version": 1, "format-revision": 0,
        "file-data": { "tool": "ltlcheck", "tool-version": env!("CARGO_PKG_VERSION") },
    });
    let mut writer = Writer {
        listing,
        index,
        files: Vec::new(),
    };
    writer.transitions()?;
    writer.annotations()?;
    writer.valuations();
    writer.pack().map_err(|it| Error::new(ErrorKind::Io, it))
}

impl Writer<'_> {
    fn transitions(&mut self) -> Result<(), Error> {
        let (model, graph) = (self.listing.model, &self.listing.model.graph);
        let (states, choices) = (|| graph.vertices(), || ChoiceId::below(graph.choices()));
        let has_actions = !model.kind.is_chain() && model.action_names.len() > 1;
        let mut system = json!({
            "time": match model.kind { Kind::Ctmc => "stochastic", Kind::Ma => "urgent-stochastic", _ => "discrete" },
            "#players": model.players.len().max(usize::from(!model.kind.is_chain())),
            "#states": model.states(), "#initial-states": model.initial.len(), "#choices": graph.choices(),
            "#choice-actions": if has_actions { model.action_names.len() } else { 0 },
            "#branches": graph.transitions(), "#branch-actions": 0, "#observations": 0,
        });
        if !model.kind.is_chain() {
            self.counts(
                "state-to-choices.bin",
                states()
                    .map(|it| graph.first_choice(it).index())
                    .chain([graph.choices()]),
            );
        }
        self.counts(
            "choice-to-branches.bin",
            choices()
                .map(|it| graph.transitions_of(it).start)
                .chain([graph.transitions()]),
        );
        // Readers that fill a sparse matrix want the targets of a choice in order.
        let mut order = Vec::from_iter(0..graph.transitions());
        choices()
            .for_each(|it| order[graph.transitions_of(it)].sort_by_key(|&at| graph.targets[at]));
        self.counts(
            "branch-to-target.bin",
            order.iter().map(|&it| graph.targets[it].index()),
        );
        if model.kind != Kind::Lts {
            let all = Vec::from_iter(
                order
                    .iter()
                    .map(|&it| model.weights.exact(graph.weights[it])),
            );
            system["branch-probability-type"] =
                self.numbers([("branch-to-probability.bin".into(), all)])?;
        }
        self.members(
            "state-is-initial.bin",
            &model.initial.iter().map(|it| it.0).collect(),
        );
        if model.kind.is_continuous() {
            let rate = |it| {
                model.delay(it).map_or(Cow::Owned(Rational::ZERO), |_| {
                    model.weights.exact(model.exit_rates[it])
                })
            };
            system["exit-rate-type"] = self.numbers([(
                "state-to-exit-rate.bin".into(),
                states().map(rate).collect(),
            )])?;
        }
        if model.kind == Kind::Ma {
            self.members(
                "state-is-markovian.bin",
                &states()
                    .filter(|&it| model.delay(it).is_some())
                    .map(|it| it.0)
                    .collect(),
            );
        }
        if model.is_game() {
            system["player-names"] = json!(model.players);
            self.add(
                "state-to-player.bin",
                model.owners.iter().flat_map(|it| it.0.to_le_bytes()),
            );
        }
        if has_actions {
            let ends = model.action_names.iter().scan(0, |end, it| {
                *end += it.len();
                Some(*end)
            });
            self.counts(
                "actions/choices/string-mapping.bin",
                [0].into_iter().chain(ends),
            );
            self.add(
                "actions/choices/strings.bin",
                model.action_names.concat().into_bytes(),
            );
            self.add(
                "actions/choices/values.bin",
                choices().flat_map(|it| graph.action(it).0.to_le_bytes()),
            );
        }
        self.index["transition-system"] = system;
        Ok(())
    }

    fn annotations(&mut self) -> Result<(), Error> {
        let (listing, graph) = (self.listing, &self.listing.model.graph);
        for (at, (name, states)) in listing.labels.iter().enumerate() {
            let id = identifier(name, at);
            self.members(&format!("annotations/aps/{id}/states/values.bin"), states);
            self.index["annotations"]["aps"][id] = json!({ "alias": name, "applies-to": ["states"], "type": { "type": "bool", "size": 1 } });
        }
        for (at, (rewards, name)) in listing
            .rewards
            .iter()
            .zip(listing.reward_names())
            .enumerate()
        {
            let id = identifier(&name, at);
            let file = |site| format!("annotations/rewards/{id}/{site}/values.bin");
            let kind = self.numbers([
                (
                    file("states"),
                    graph
                        .vertices()
                        .map(|it| amount(rewards.of_state(it)))
                        .collect(),
                ),
                (
                    file("choices"),
                    ChoiceId::below(graph.choices())
                        .map(|it| amount(rewards.of_choice(it)))
                        .collect(),
                ),
            ])?;
            self.index["annotations"]["rewards"][id] =
                json!({ "alias": name, "applies-to": ["states", "choices"], "type": kind });
        }
        Ok(())
    }

    fn valuations(&mut self) {
        let (model, variables) = (
            self.listing.model,
            &self.listing.model.valuations.layout.variables,
        );
        let all = || model.graph.vertices().map(|it| model.valuations.of(it));
        let (mut described, mut widths) = (Vec::new(), Vec::new());
        for variable in variables {
            let is_small = all().all(|it| i32::try_from(variable.field.get(it)).is_ok());
            let (kind, bits) = if variable.is_boolean {
                ("bool", 1_usize)
            } else {
                ("int", if is_small { 32 } else { 64 })
            };
            described
                .push(json!({ "name": variable.name, "type": { "type": kind, "size": bits } }));
            described.extend(variable.is_boolean.then(|| json!({ "padding": 7 })));
            widths.push(bits.div_ceil(8));
        }
        if !variables.is_empty() {
            let is_unique = all().collect::<HashSet<_>>().len() == model.states();
            self.index["valuations"]["states"] =
                json!({ "unique": is_unique, "classes": [{ "variables": described }] });
            let packed = |words| {
                variables.iter().zip(&widths).flat_map(move |(it, &width)| {
                    it.field.get(words).to_le_bytes().into_iter().take(width)
                })
            };
            self.add("valuations/states/valuations.bin", all().flat_map(packed));
        }
    }

    fn add(&mut self, name: &str, bytes: impl IntoIterator<Item = u8>) {
        self.files.push((name.into(), bytes.into_iter().collect()));
    }

    fn counts(&mut self, name: &str, all: impl Iterator<Item = usize>) {
        self.add(name, all.flat_map(|it| (it as u64).to_le_bytes()));
    }

    fn members(&mut self, name: &str, states: &BitSet) {
        self.add(
            name,
            (0..self.listing.model.states().div_ceil(64))
                .flat_map(|it| states.word(it).to_le_bytes()),
        );
    }

    /// Adds files of one type of number, and gives that.
    fn numbers<const N: usize>(
        &mut self,
        files: [(String, Vec<Cow<Rational>>); N],
    ) -> Result<Value, Error> {
        let all = || files.iter().flat_map(|it| &it.1);
        if !self.listing.is_exact {
            for (name, numbers) in &files {
                let double = |it: &Cow<Rational>| {
                    Some(nearest(it))
                        .filter(|near| near.is_normal() || it.is_zero())
                        .map(f64::to_le_bytes)
                };
                let doubles = numbers.iter().map(double).collect::<Option<Vec<_>>>();
                let doubles = doubles.ok_or_else(|| {
                    Error::too_large(
                        "a number is outside the range of doubles; write exact fractions",
                    )
                })?;
                self.add(name, doubles.into_flattened());
            }
            return Ok(json!({ "type": "double", "size": 64 }));
        }
        let bits = all()
            .map(|it| (it.numerator().bit_len() + 1).max(it.denominator().bit_len()))
            .max();
        let half = 8 * bits.unwrap_or(1).div_ceil(64);
        for (name, numbers) in &files {
            let padded = |bytes: Box<[u8]>, fill| {
                bytes.into_iter().chain(std::iter::repeat(fill)).take(half)
            };
            let fraction = |it: &Cow<Rational>| {
                let sign = if **it < Rational::ZERO { 0xff } else { 0 };
                padded(it.numerator().to_le_bytes(), sign)
                    .chain(padded(it.denominator().to_le_bytes(), 0))
            };
            self.add(name, numbers.iter().flat_map(fraction));
        }
        Ok(json!({ "type": "rational", "size": 16 * half }))
    }

    /// No file has a date, so the same model gives the same bytes.
    fn pack(self) -> io::Result<Vec<u8>> {
        let mut archive = tar::Builder::new(flate2::write::GzEncoder::new(
            Vec::new(),
            flate2::Compression::fast(),
        ));
        for (name, bytes) in [(
            "index.json".to_owned(),
            format!("{:#}", self.index).into_bytes(),
        )]
        .into_iter()
        .chain(self.files)
        {
            let mut header = tar::Header::new_ustar();
            header.set_size(bytes.len() as u64);
            header.set_mode(0o644);
            header.set_mtime(0);
            header.set_uid(0);
            header.set_gid(0);
            archive.append_data(&mut header, name, &bytes[..])?;
        }
        archive.into_inner()?.finish()
    }
}

/// What names the folder of an annotation. One that is made up has a dash, so it is no other's name.
fn identifier(name: &str, position: usize) -> String {
    let is_plain = (1..=40).contains(&name.len())
        && name
            .bytes()
            .all(|it| matches!(it, b'a'..=b'z' | b'0'..=b'9' | b'_'));
    if is_plain {
        name.into()
    } else {
        format!("id-{position}")
    }
}
