//! How a string is spelt.
//!
//! A string is its length and then its parts, in byte order. A leaf is its code. A branch is the
//! code of its name, its parts in byte order, and [`CLOSE`]. No code is the start of another, so a
//! process has one string.

/// A larger state is a term.
pub(super) const MOST_BYTES: usize = 255;
pub const MOST_BRANCHES: usize = 128;

pub(super) const CLOSE: u8 = 0;
/// Codes from this one up take two bytes, and from `FIVE_BYTES` up, five.
const TWO_BYTES: u32 = 224;
const FIVE_BYTES: u32 = TWO_BYTES + (255 - TWO_BYTES) * 256;

/// Branches have the codes from 1 up, and leaves those after them.
pub(super) type Code = u32;

/// A code's bytes, the first one highest, and their number.
#[inline]
pub(super) fn spell(code: Code) -> (u64, usize) {
    match code {
        ..TWO_BYTES => (u64::from(code) << 56, 1),
        TWO_BYTES..FIVE_BYTES => (u64::from((TWO_BYTES << 8) + code - TWO_BYTES) << 48, 2),
        FIVE_BYTES.. => (0xff << 56 | u64::from(code) << 24, 5),
    }
}

/// The code at the start of `bytes`, and its length.
#[inline]
pub(super) fn read(bytes: &[u8]) -> (Code, usize) {
    match Code::from(bytes[0]) {
        code @ ..TWO_BYTES => (code, 1),
        255 => (Code::from_be_bytes([bytes[1], bytes[2], bytes[3], bytes[4]]), 5),
        high => (TWO_BYTES + ((high - TWO_BYTES) << 8 | Code::from(bytes[1])), 2),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_read_back_at_every_length() {
        for code in [1, TWO_BYTES - 1, TWO_BYTES, FIVE_BYTES - 1, FIVE_BYTES, i32::MAX as u32] {
            let (bytes, length) = spell(code);
            assert_eq!(read(&bytes.to_be_bytes()), (code, length));
        }
    }
}
