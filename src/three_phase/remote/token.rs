//! The secret that a server asks of its clients.

use std::fmt;
use subtle::ConstantTimeEq;

const LONGEST: usize = 256;

/// It shows in no `Debug` output and no error.
#[derive(Clone)]
pub(super) struct Token(String);

impl Token {
    pub(super) fn new(text: String) -> Token {
        Token(text)
    }

    /// The token in `BATON_EXECUTIVE_TOKEN`, unless that is unset or empty.
    pub(super) fn from_environment() -> Option<Token> {
        let text = std::env::var_os("BATON_EXECUTIVE_TOKEN").filter(|text| !text.is_empty())?;
        Some(Token(text.to_string_lossy().into_owned()))
    }

    /// Its text, if that fits in a message.
    pub(super) fn checked(&self) -> Result<&str, String> {
        match (1..=LONGEST).contains(&self.0.len()) && self.0.bytes().all(|byte| byte.is_ascii_graphic()) {
            true => Ok(&self.0),
            false => Err(format!("a token must have 1 to {LONGEST} printable ASCII characters, and no space")),
        }
    }

    /// Compares in constant time. Both sides are padded, so that not even the length can be learnt.
    pub(super) fn admits(&self, offered: &str) -> bool {
        let padded = |text: &str| {
            // One byte more than a token has, so that a longer offer differs. No token or offer has a zero byte.
            let mut bytes = [0; LONGEST + 1];
            bytes.iter_mut().zip(text.bytes()).for_each(|(slot, byte)| *slot = byte);
            bytes
        };
        padded(&self.0).ct_eq(&padded(offered)).into()
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<secret>")
    }
}
