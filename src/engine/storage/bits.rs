//! Ids packed into words.

use crate::base::bits::each_bit;
use ahash::AHashMap;

#[inline]
pub(in crate::engine) fn pair_key(low: u32, high: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

/// A set of ids. Neighbours share a word, so a dense one stays in the processor's cache.
#[derive(Default)]
pub(in crate::engine) struct IdSet(AHashMap<u32, u64>);

impl IdSet {
    /// Says whether the id is new.
    #[inline]
    pub fn insert(&mut self, id: u32) -> bool {
        let (word, bit) = (self.0.entry(id / 64).or_default(), 1 << (id % 64));
        std::mem::replace(word, *word | bit) & bit == 0
    }

    pub fn ascending(&self) -> impl Iterator<Item = u32> {
        let mut words = Vec::from_iter(self.0.iter().map(|(&index, &word)| (index, word)));
        words.sort_unstable();
        words.into_iter().flat_map(|(index, word)| each_bit(word).map(move |bit| index * 64 + bit))
    }
}
