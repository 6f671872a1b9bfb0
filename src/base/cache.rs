//! A thread's own memory of recent results. A key has two slots, and the cache grows while it
//! misses.

use std::cell::RefCell;

/// What `work` gives, which may itself use the cache.
#[inline(always)]
pub(crate) fn remembered<K: Key, V: Clone + Default>(
    cache: &RefCell<Cache<K, V>>,
    key: K,
    work: impl FnOnce() -> V,
) -> V {
    let known = cache.borrow().get(key).cloned();
    known.unwrap_or_else(|| {
        let value = work();
        cache.borrow_mut().put(key, value.clone());
        value
    })
}

/// The default one must never be looked up.
pub(crate) trait Key: Copy + Default + Eq {
    fn hash(self) -> u64;
}

impl Key for u64 {
    #[inline(always)]
    fn hash(self) -> u64 {
        self
    }
}

impl<K: Key> Key for (u64, K) {
    #[inline(always)]
    fn hash(self) -> u64 {
        self.0 ^ self.1.hash().wrapping_mul(0x2545_f491_4f6c_dd1d)
    }
}

pub(crate) struct Cache<K, V> {
    entries: Vec<(K, V)>,
    shift: u32,
    misses: usize,
    max_entries: usize,
}

impl<K: Key, V: Clone + Default> Cache<K, V> {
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
    fn index(&self, key: K) -> usize {
        (key.hash().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> self.shift) as usize & !1
    }

    #[inline]
    pub fn get(&self, key: K) -> Option<&V> {
        let index = self.index(key);
        let (found, value) = &self.entries[index ^ usize::from(self.entries[index].0 != key)];
        (*found == key).then_some(value)
    }

    pub fn put(&mut self, key: K, value: V) {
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
        let index = self.index(key);
        self.entries[index ^ 1] = std::mem::replace(&mut self.entries[index], (key, value));
    }

    pub fn clear(&mut self) {
        self.entries.fill(Default::default());
    }
}

/// For ids, which are never 0. Those that were made together are used together, so each has the
/// slot that its lowest bits name.
pub(crate) struct IdCache<V> {
    entries: Vec<(u32, V)>,
    misses: usize,
    max_entries: usize,
}

impl<V: Copy + Default> IdCache<V> {
    pub fn new(max_bytes: usize) -> Self {
        let max_entries = max_bytes / size_of::<(u32, V)>();
        Self { entries: vec![Default::default()], misses: 0, max_entries }
    }

    #[inline(always)]
    pub fn get(&self, id: u32) -> Option<V> {
        let (found, value) = self.entries[id as usize & (self.entries.len() - 1)];
        (found == id).then_some(value)
    }

    #[inline(always)]
    pub fn get_or(&mut self, id: u32, work: impl FnOnce() -> V) -> V {
        self.get(id).unwrap_or_else(|| self.put(id, work()))
    }

    /// Gives the value back.
    #[cold]
    pub fn put(&mut self, id: u32, value: V) -> V {
        self.misses += 1;
        if 2 * self.misses > self.entries.len() && 2 * self.entries.len() <= self.max_entries {
            self.entries.extend_from_within(..);
            self.misses = 0;
        }
        let index = id as usize & (self.entries.len() - 1);
        self.entries[index] = (id, value);
        value
    }
}
