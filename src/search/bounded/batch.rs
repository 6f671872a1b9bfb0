//! A batch: the least few states, by [rank](crate::engine::Engine::rank), of all that are offered to it.
//!
//! States with one rank are never parted, so a rank is enough to say where the next batch
//! starts, and the order survives garbage collection.

use rayon::ThreadPool;
use rayon::slice::ParallelSliceMut;

pub(crate) struct Batch<S> {
    entries: Vec<(u64, S)>,
    /// How many entries at the front are sorted and distinct.
    distinct: usize,
    /// Ranks up to this one belong to earlier batches.
    after: Option<u64>,
    /// Ranks from this one up did not fit.
    ceiling: Option<u64>,
    pub capacity: usize,
    /// Whether some state was offered twice, which shows that paths merge.
    pub has_duplicates: bool,
}

impl<S: Ord + Send> Batch<S> {
    pub fn new(after: Option<u64>, capacity: usize) -> Self {
        Self {
            entries: Vec::new(),
            distinct: 0,
            after,
            ceiling: None,
            capacity,
            has_duplicates: false,
        }
    }

    /// Says whether the batch is due for [`Batch::compact`].
    #[inline]
    pub fn offer(&mut self, rank: u64, state: S) -> bool {
        if self.after.is_some_and(|after| rank <= after)
            || self.ceiling.is_some_and(|top| rank >= top)
        {
            return false;
        }
        let due =
            (self.distinct * 4 + 1024).min(self.capacity.saturating_add(self.capacity / 2 + 1));
        if self.entries.len() == self.entries.capacity() && self.entries.len() >= 1024 {
            self.entries.reserve_exact(due.saturating_sub(self.entries.len()));
        }
        self.entries.push((rank, state));
        self.entries.len() >= due
    }

    /// Drops duplicates, and what does not fit.
    pub fn compact<'p>(&mut self, pool: impl FnOnce() -> Option<&'p ThreadPool>) {
        const WORTH_THREADS: usize = 1 << 15;
        match (self.entries.len() >= WORTH_THREADS).then(pool).flatten() {
            Some(pool) => pool.install(|| self.entries.par_sort_unstable()),
            None => self.entries.sort_unstable(),
        }
        let offered = self.entries.len();
        self.entries.dedup();
        self.has_duplicates |= self.entries.len() < offered;
        if self.entries.len() > self.capacity {
            let last = self.entries[self.capacity - 1].0;
            let kept = self.entries.partition_point(|entry| entry.0 <= last);
            self.ceiling = self.entries.get(kept).map(|entry| entry.0).or(self.ceiling);
            self.entries.truncate(kept);
        }
        self.distinct = self.entries.len();
    }

    pub fn release_slack(&mut self) {
        if self.entries.capacity() > 1024 {
            self.entries.shrink_to_fit();
        }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn distinct(&self) -> usize {
        self.distinct
    }

    pub fn state(&self, index: usize) -> &S {
        &self.entries[index].1
    }

    pub fn entries(&self) -> &[(u64, S)] {
        &self.entries
    }

    /// Where the next batch starts, if some states did not fit in this one.
    pub fn resume_after(&self) -> Option<u64> {
        self.ceiling.map(|ceiling| ceiling - 1)
    }
}
