//! From a file to its text, in whichever encoding it was saved.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

const MAX_BYTES: u64 = 256 << 20;
/// The characters of Windows-1252 from 0x80 to 0x9f. All its others are those of Unicode with the same number.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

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
    let Some(mut text) = decode(bytes).filter(|text| !text.contains('\0')) else {
        return Err(unreadable(
            "it is not a text file in UTF-8, UTF-16 or Windows-1252; save it as CSV in UTF-8".to_owned(),
        ));
    };
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // Joined files have byte-order marks in the middle, and old programs end a file with Ctrl-Z.
    text.retain(|c| c != '\u{feff}' && c != '\u{1a}');
    Ok(text)
}

/// `None` if the text is damaged. Without a byte-order mark, UTF-16 is known by a zero in its first character.
fn decode(bytes: Vec<u8>) -> Option<String> {
    let unit = match bytes[..] {
        [0xfe, 0xff, ..] | [0, ..] => u16::from_be_bytes,
        [0xff, 0xfe, ..] | [_, 0, ..] => u16::from_le_bytes,
        _ if bytes.starts_with("\u{feff}".as_bytes()) || str::from_utf8(&bytes).is_ok() => {
            return String::from_utf8(bytes).ok();
        }
        _ => {
            let letter = |byte: &u8| match byte {
                0x80..0xa0 => WINDOWS_1252.chars().nth(usize::from(byte - 0x80)),
                _ => Some(char::from(*byte)),
            };
            return Some(bytes.iter().filter_map(letter).collect());
        }
    };
    let (pairs, []) = bytes.as_chunks() else { return None };
    String::from_utf16(&pairs.iter().map(|&pair| unit(pair)).collect::<Vec<_>>()).ok()
}
