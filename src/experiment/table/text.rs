//! From a file to its text, in whichever encoding it was saved.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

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
    let mut text = decode(bytes).map_err(unreadable)?;
    if text.contains('\0') {
        return Err(unreadable("it is not a text file; save it as CSV".to_owned()));
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // Joined files have byte-order marks in the middle, and old programs end a file with Ctrl-Z.
    text.retain(|c| c != '\u{feff}' && c != '\u{1a}');
    Ok(text)
}

fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let zeros_from = |start: usize| bytes.iter().take(200).skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly = bytes.len().min(200) / 4;
    match bytes[..] {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Err("it is a spreadsheet's own file; save the sheet as CSV".to_owned())
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err("it is in UTF-32; save it as UTF-8".to_owned()),
        [0xff, 0xfe, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf16(&bytes, u16::from_be_bytes),
        _ if zeros_from(1) > mostly => utf16(&bytes, u16::from_le_bytes),
        _ if zeros_from(0) > mostly => utf16(&bytes, u16::from_be_bytes),
        _ => Ok(String::from_utf8(bytes).unwrap_or_else(|error| windows_1252(error.as_bytes()))),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, rest) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    text.ok().filter(|_| rest.is_empty()).ok_or_else(|| "it is damaged UTF-16; save it again".to_owned())
}

/// What Excel on Windows writes in western countries. It is Latin-1 but for these 32 characters from 0x80.
fn windows_1252(bytes: &[u8]) -> String {
    let own: Vec<char> = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ".chars().collect();
    bytes.iter().map(|&byte| own.get(usize::from(byte.wrapping_sub(0x80))).copied().unwrap_or(byte.into())).collect()
}
