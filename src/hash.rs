//! A hash that, unlike std's, is the same on every platform and in every release.
//!
//! The numbers of every stream and the folders of studies depend on its values, so they can never change.

/// The hash of some bytes.
pub(crate) fn digest(bytes: &[u8]) -> u64 {
    let words = bytes.chunks(8).map(|chunk| chunk.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
    absorb(mix(bytes.len() as u64), words)
}

/// The hash of a text that is followed by numbers.
pub(crate) fn digest_with(text: &str, words: impl IntoIterator<Item = u64>) -> u64 {
    absorb(digest(text.as_bytes()), words)
}

fn absorb(hash: u64, words: impl IntoIterator<Item = u64>) -> u64 {
    words.into_iter().fold(hash, |hash, word| mix(hash ^ word))
}

/// The output function of SplitMix64 (Steele, Lea and Flood, 2014): a bijection in which every bit affects all.
pub(crate) fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}
