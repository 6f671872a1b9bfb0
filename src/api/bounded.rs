//! Bounded mode's memory: a job is first tried in full, and what does not fit gets an allowance.

use super::runner::Runner;
use crate::base::memory::Gauge;
use crate::search::bounded::{Allowance, DEFAULT_MEMORY};

/// What the program is taken to need, where no limit says what the whole process may have.
const PROGRAM_BYTES: u64 = 10 << 20;
const LEAST_BYTES: u64 = 256 << 10;

impl Runner {
    /// Nothing if `in_full` outgrows the memory, or a batch size rules it out.
    pub(super) fn if_it_fits<R>(&self, in_full: impl FnOnce() -> R) -> Option<R> {
        self.options().batch.is_none().then(|| self.budget().try_within(self.ceiling(), in_full))?
    }

    /// What is left for a search, once the model is loaded.
    pub(super) fn allowance(&self) -> Allowance {
        let caches = self.options().max_memory.unwrap_or(DEFAULT_MEMORY) / 8;
        let ceiling = self.ceiling();
        let bytes = ceiling.saturating_sub(Gauge::own().resident_bytes() + caches).max(LEAST_BYTES);
        Allowance { bytes: bytes as usize, ceiling, batch: self.options().batch }
    }

    /// The resident size to stay below. It leaves a margin for what is allocated before a stop is seen.
    fn ceiling(&self) -> u64 {
        match self.options().max_memory {
            Some(limit) => limit / 8 * 7,
            None => Gauge::own().resident_bytes() + DEFAULT_MEMORY / 8 * 7 - PROGRAM_BYTES,
        }
    }
}
