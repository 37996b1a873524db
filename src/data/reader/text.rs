//! From a file to its text, in whichever encoding it was saved.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub(super) const MAX_BYTES: u64 = 256 << 20;

pub(super) fn unreadable(why: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, why.into())
}

pub(super) fn bytes(path: &Path) -> io::Result<Vec<u8>> {
    let too_large = || unreadable(format!("it is larger than the limit of {} MiB", MAX_BYTES >> 20));
    let file = File::open(path)?;
    let length = file.metadata().map_or(0, |metadata| metadata.len());
    if length > MAX_BYTES {
        return Err(too_large());
    }
    // A pipe has no length to ask for.
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(too_large());
    }
    Ok(bytes)
}

/// The text, with `\n` for every kind of line end.
pub(super) fn decode(bytes: Vec<u8>, encoding: Option<&'static Encoding>) -> io::Result<String> {
    if bytes.starts_with(b"PK\x03\x04") {
        return Err(unreadable("it is a workbook; turn on the feature `data`, or save the sheet as CSV"));
    }
    if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(unreadable(
            "it is an old or a password-protected workbook; save the sheet as CSV or as plain xlsx",
        ));
    }
    // A byte-order mark overrides this.
    let unmarked = match bytes[..] {
        [0, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ if str::from_utf8(&bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let (text, _, damaged) = encoding.unwrap_or(unmarked).decode(&bytes);
    if damaged || text.contains('\0') {
        return Err(unreadable("it is not a text file in UTF-8, UTF-16 or Windows-1252; save it as CSV in UTF-8"));
    }
    let mut text = text.into_owned();
    // No more than two copies are kept at a time.
    drop(bytes);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n");
        text = text.replace('\r', "\n");
    }
    // Joined files have byte-order marks in the middle, and old programs end a file with Ctrl-Z.
    if text.contains('\u{feff}') || text.contains('\u{1a}') {
        text.retain(|c| c != '\u{feff}' && c != '\u{1a}');
    }
    Ok(text)
}
