//! Two numbers in one word, as markings have them in a state and in a stream.

/// A word with this bit has a number in its other bits, and not the bits of two.
const LARGE: u32 = 1 << 30;
const EVEN_BITS: u32 = 0x1555_5555;

/// The functions on such words.
pub(crate) struct Half;

impl Half {
    /// Numbers stay below this.
    pub const LIMIT: u32 = LARGE;

    /// A number with a zero after each bit, so that two can be interleaved. One that is too large is marked.
    #[inline(always)]
    pub fn code(number: u32) -> u32 {
        let spread = |bits: u32, (shift, mask): (u32, u32)| (bits | bits << shift) & mask;
        let steps = [(8, 0x00ff_00ff), (4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, EVEN_BITS)];
        if number < 1 << 15 { steps.into_iter().fold(number, spread) } else { Self::large(number) }
    }

    /// The inverse of [`Self::code`].
    #[inline(always)]
    pub fn number(code: u32) -> u32 {
        let gather = |bits: u32, (shift, mask): (u32, u32)| (bits | bits >> shift) & mask;
        let steps = [(1, 0x3333_3333), (2, 0x0f0f_0f0f), (4, 0x00ff_00ff), (8, 0xffff)];
        if code < LARGE { steps.into_iter().fold(code, gather) } else { code - LARGE }
    }

    #[inline(always)]
    pub fn large(number: u32) -> u32 {
        LARGE | number
    }

    /// Nothing if one is too large.
    #[inline(always)]
    pub fn of_codes([first, second]: [u32; 2]) -> Option<u32> {
        (first | second < LARGE).then_some(first | second << 1)
    }

    /// The two codes in a half, or the number under which they are kept.
    #[inline(always)]
    pub fn codes(half: u32) -> Result<[u32; 2], u32> {
        if half < LARGE { Ok([half & EVEN_BITS, half >> 1 & EVEN_BITS]) } else { Err(half - LARGE) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_numbers_interleave_and_large_ones_are_marked() {
        let half = Half::of_codes([0b101, 0b011].map(Half::code));
        assert_eq!(half, Some(0b01_10_11));
        assert_eq!(
            Half::codes(0b01_10_11).map(|codes| codes.map(Half::number)),
            Ok([0b101, 0b011])
        );
        for number in (0..1 << 16).chain([Half::LIMIT - 1]) {
            assert_eq!(Half::number(Half::code(number)), number);
            assert_eq!(Half::of_codes([Half::code(number), 1]).is_some(), number < 1 << 15);
        }
    }
}
