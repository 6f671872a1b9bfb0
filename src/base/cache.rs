//! A thread's own memory of recent results. A key has two slots, and the cache grows while it
//! misses.

use std::cell::RefCell;

/// What `work` gives, which may itself use the cache.
#[inline(always)]
pub(crate) fn remembered<V: Copy + Default>(
    cache: &RefCell<Cache<u64, V>>,
    key: u64,
    work: impl FnOnce() -> V,
) -> V {
    let known = cache.borrow().get(key, key).copied();
    known.unwrap_or_else(|| {
        let value = work();
        cache.borrow_mut().put(key, key, value);
        value
    })
}

pub(crate) struct Cache<K, V> {
    entries: Vec<(K, V)>,
    shift: u32,
    misses: usize,
    max_entries: usize,
}

impl<K: Copy + Default + Eq, V: Clone + Default> Cache<K, V> {
    /// The default key must never be looked up.
    pub fn new(max_bytes: usize) -> Self {
        const FIRST_BITS: u32 = 6;
        let entries = vec![Default::default(); 1 << FIRST_BITS];
        Self {
            entries,
            shift: 64 - FIRST_BITS,
            misses: 0,
            max_entries: max_bytes / size_of::<(K, V)>(),
        }
    }

    #[inline]
    fn index(&self, hash: u64) -> usize {
        (hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> self.shift) as usize & !1
    }

    #[inline]
    pub fn get(&self, hash: u64, key: K) -> Option<&V> {
        let index = self.index(hash);
        let (found, value) = &self.entries[index ^ usize::from(self.entries[index].0 != key)];
        (*found == key).then_some(value)
    }

    pub fn put(&mut self, hash: u64, key: K, value: V) {
        self.misses += 1;
        if self.misses > self.entries.len() && self.entries.len() * 2 <= self.max_entries {
            // A pair belongs in one of the two places that replace its own, and is harmless in the other.
            let mut doubled = Vec::with_capacity(2 * self.entries.len());
            self.entries
                .chunks(2)
                .flat_map(|pair| [pair, pair])
                .for_each(|pair| doubled.extend_from_slice(pair));
            self.entries = doubled;
            self.shift -= 1;
            self.misses = 0;
        }
        let index = self.index(hash);
        self.entries[index ^ 1] = std::mem::replace(&mut self.entries[index], (key, value));
    }

    pub fn clear(&mut self) {
        self.entries.fill(Default::default());
    }
}

/// For ids, which are never 0. Those that were made together are used together, so each has the
/// slot that its lowest bits name.
pub(crate) struct IdCache {
    entries: Vec<[u32; 2]>,
    misses: usize,
    max_entries: usize,
}

impl IdCache {
    pub fn new(max_bytes: usize) -> Self {
        Self { entries: vec![[0; 2]], misses: 0, max_entries: max_bytes / size_of::<[u32; 2]>() }
    }

    #[inline(always)]
    pub fn get_or(&mut self, id: u32, work: impl FnOnce() -> u32) -> u32 {
        match self.entries[id as usize & (self.entries.len() - 1)] {
            [found, value] if found == id => value,
            _ => self.put(id, work()),
        }
    }

    #[cold]
    fn put(&mut self, id: u32, value: u32) -> u32 {
        self.misses += 1;
        if 2 * self.misses > self.entries.len() && 2 * self.entries.len() <= self.max_entries {
            self.entries.extend_from_within(..);
            self.misses = 0;
        }
        let index = id as usize & (self.entries.len() - 1);
        self.entries[index] = [id, value];
        value
    }
}
