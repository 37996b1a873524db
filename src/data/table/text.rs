//! From a file to its text, in whichever encoding it was saved.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const MAX_BYTES: u64 = 256 << 20;

/// The file's text, with `\n` for every kind of line end.
pub(super) fn read(path: &Path) -> io::Result<String> {
    let unreadable = |why: String| io::Error::new(io::ErrorKind::InvalidData, why);
    let too_large = || unreadable(format!("it is larger than the limit of {} MiB", MAX_BYTES >> 20));
    let file = File::open(path)?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > MAX_BYTES) {
        return Err(too_large());
    }
    // A pipe has no length to ask for.
    let mut bytes = Vec::new();
    file.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(too_large());
    }
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(unreadable("it is a spreadsheet's own file; save the sheet as CSV".to_owned()));
    }
    // A byte-order mark overrides this.
    let unmarked = match bytes[..] {
        [0, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ if str::from_utf8(&bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let (text, _, damaged) = unmarked.decode(&bytes);
    if damaged || text.contains('\0') {
        return Err(unreadable(
            "it is not a text file in UTF-8, UTF-16 or Windows-1252; save it as CSV in UTF-8".to_owned(),
        ));
    }
    let mut text = text.into_owned();
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // Joined files have byte-order marks in the middle, and old programs end a file with Ctrl-Z.
    text.retain(|c| c != '\u{feff}' && c != '\u{1a}');
    Ok(text)
}
