//! The files of a UMB archive, and the arrays in them. All numbers are little-endian.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use dashu_int::{IBig, UBig};
use hashbrown::HashMap;

use crate::base::budget::{Budget, Limit};
use crate::base::error::Error;
use crate::base::number::{Rational, parse_signed};
use crate::model::json::Json;

/// The most bits of a numerator and its denominator together.
const LONGEST_FRACTION: usize = 1 << 16;
/// The largest dictionary of an xz stream, in KiB. That of `xz -9` is a quarter of it.
const XZ_MEMORY: u32 = 1 << 18;

pub(super) struct Archive<'b> {
    bytes: Cow<'b, [u8]>,
    files: HashMap<String, Range<usize>>,
}

impl<'b> Archive<'b> {
    /// A tar file, perhaps compressed with gzip or xz.
    pub(super) fn new(packed: &'b [u8], budget: &Budget) -> Result<Archive<'b>, Error> {
        let damaged = |error: io::Error| match error.kind() {
            io::ErrorKind::OutOfMemory => Limit::Memory.into(),
            _ => Error::invalid(format!(
                "the archive is damaged: {}",
                error.to_string().escape_debug()
            )),
        };
        let bytes = if packed.starts_with(b"\x1f\x8b") {
            Cow::Owned(
                budget
                    .read_all(flate2::read::MultiGzDecoder::new(packed))?
                    .map_err(damaged)?,
            )
        } else if packed.starts_with(b"\xfd7zXZ\0") {
            let most =
                u32::try_from(budget.max_memory >> 10).map_or(XZ_MEMORY, |it| it.min(XZ_MEMORY));
            Cow::Owned(
                budget
                    .read_all(lzma_rust2::XzReader::new_mem_limit(packed, true, most))?
                    .map_err(damaged)?,
            )
        } else {
            Cow::Borrowed(packed)
        };
        if bytes.get(257..262) != Some(b"ustar") {
            return Err(Error::invalid(
                "this is no UMB file, which is a tar archive that may be compressed with gzip or xz",
            ));
        }
        let mut files = HashMap::new();
        for entry in tar::Archive::new(&bytes[..]).entries().map_err(damaged)? {
            let entry = entry.map_err(damaged)?;
            let name = String::from_utf8_lossy(&entry.path_bytes())
                .trim_start_matches("./")
                .trim_start_matches('/')
                .to_owned();
            let start = entry.raw_file_position();
            let end = start
                .checked_add(entry.size())
                .filter(|&it| it <= bytes.len() as u64);
            let end =
                end.ok_or_else(|| Error::invalid(format!("the archive ends within {name:?}")))?;
            if entry.header().entry_type().is_file() {
                files.insert(name, start as usize..end as usize);
            }
        }
        Ok(Archive { bytes, files })
    }

    pub(super) fn file(&self, name: &str) -> Option<&[u8]> {
        Some(&self.bytes[self.files.get(name)?.clone()])
    }

    /// A file of `count` entries with `width` bytes each, if it is there.
    pub(super) fn array(&self, name: &str, count: usize, width: usize) -> Result<Array<'_>, Error> {
        match self.file(name) {
            Some(bytes) if count.checked_mul(width) != Some(bytes.len()) => {
                Err(Error::invalid(format!(
                    "{name:?} has {} bytes, and not {count} entries of {width}",
                    bytes.len()
                )))
            }
            bytes => Ok(Array { bytes, width }),
        }
    }

    /// The positions below `count` whose bit is set.
    pub(super) fn members(&self, name: &str, count: usize) -> Result<Vec<usize>, Error> {
        let bytes = self
            .array(name, count.div_ceil(64), 8)?
            .bytes
            .unwrap_or_default();
        Ok((0..count.min(8 * bytes.len()))
            .filter(|at| bytes[at / 8] >> (at % 8) & 1 == 1)
            .collect())
    }

    /// A file that gives each of `count` things its range among `total` others. Without it, each has one.
    pub(super) fn rows(&self, name: &str, count: usize, total: usize) -> Result<Array<'_>, Error> {
        let rows = self.array(name, count.saturating_add(1), 8)?;
        let is_sound = match rows.bytes {
            Some(_) => {
                rows.get(0) == 0
                    && rows.get(count) == total
                    && (0..=count).map(|it| rows.get(it)).is_sorted()
            }
            None => count == total,
        };
        is_sound
            .then_some(rows)
            .ok_or_else(|| Error::invalid(format!("{name:?} must rise from 0 to {total}")))
    }
}

/// If its file is missing, all entries are 0.
#[derive(Clone, Copy)]
pub(super) struct Array<'a> {
    pub(super) bytes: Option<&'a [u8]>,
    width: usize,
}

impl<'a> Array<'a> {
    pub(super) fn entry(&self, at: usize) -> &'a [u8] {
        self.bytes
            .map_or(&[], |it| &it[at * self.width..][..self.width])
    }

    pub(super) fn get(&self, at: usize) -> usize {
        let number = self
            .entry(at)
            .iter()
            .rev()
            .fold(0, |sum, &it| sum << 8 | u64::from(it));
        usize::try_from(number).unwrap_or(usize::MAX)
    }

    /// For the result of [`Archive::rows`].
    pub(super) fn range(&self, at: usize) -> Range<usize> {
        self.bytes
            .map_or(at..at + 1, |_| self.get(at)..self.get(at + 1))
    }

    /// A double is taken as the shortest decimal that gives it, so 0.1 is a tenth, as in a text.
    pub(super) fn number(&self, at: usize) -> Option<Rational> {
        let entry = self.entry(at);
        let (above, below) = entry.split_at(entry.len() / 2);
        match <[u8; 8]>::try_from(entry) {
            _ if entry.is_empty() => Some(Rational::ZERO),
            Ok(double) => parse_signed(&format!("{:e}", f64::from_le_bytes(double))),
            Err(_) => Some(UBig::from_le_bytes(below))
                .filter(|it| !it.is_zero())
                .map(|it| Rational::from_parts(IBig::from_le_bytes(above), it)),
        }
    }
}

pub(super) fn count(value: Json) -> Result<usize, Error> {
    (value.whole().parse()).map_err(|_| value.error("expected a count"))
}

/// The name of a type, and its bits.
pub(super) fn type_of(value: Json<'_>) -> Result<(Cow<'_, str>, usize), Error> {
    let name = value.required("type")?.string()?;
    let usual = match &*name {
        "bool" => 1,
        "rational" | "int-interval" | "uint-interval" | "double-interval" => 128,
        "rational-interval" => 256,
        _ => 64,
    };
    Ok((name, value.get("size").map_or(Ok(usual), count)?))
}

/// The bytes of a probability, rate or reward of this type.
pub(super) fn number_width(value: Json) -> Result<usize, Error> {
    match type_of(value)? {
        (name, 64) if name == "double" => Ok(8),
        (name, bits @ 1..=LONGEST_FRACTION) if name == "rational" && bits.is_multiple_of(128) => {
            Ok(bits / 8)
        }
        (name, _) if name.ends_with("interval") => Err(value.locate(Error::unsupported(
            "interval probabilities are not supported",
        ))),
        _ => Err(value.error(format!(
            "expected a double, or a rational of up to {LONGEST_FRACTION} bits in steps of 128"
        ))),
    }
}
