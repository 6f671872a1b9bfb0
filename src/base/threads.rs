//! A thread pool that starts only when a run turns out to need it.

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::OnceLock;

pub(crate) const MAX_THREADS: usize = 4096;

/// The CPUs that this process may use, by affinity and cgroup.
pub(crate) fn available() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub(crate) struct Threads {
    count: usize,
    pool: OnceLock<Option<ThreadPool>>,
}

impl Threads {
    pub fn new(count: usize) -> Self {
        Self { count: count.clamp(1, MAX_THREADS), pool: OnceLock::new() }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Does `work` on this thread, and on each other that has started.
    pub fn on_each(&self, work: impl Fn() + Sync) {
        self.pool.get().into_iter().flatten().for_each(|pool| drop(pool.broadcast(|_| work())));
        work();
    }

    /// The result of `work` on each item, in their order.
    pub fn map<T: Sync, R: Send>(
        &self,
        items: &[T],
        work: impl Fn(&T) -> R + Send + Sync,
    ) -> Vec<R> {
        match self.pool() {
            Some(pool) => pool.install(|| items.par_iter().map(work).collect()),
            None => items.iter().map(work).collect(),
        }
    }

    /// Nothing for one thread, or if the system refuses more: the caller then works alone.
    pub fn pool(&self) -> Option<&ThreadPool> {
        let start = || ThreadPoolBuilder::new().num_threads(self.count).build().ok();
        self.pool.get_or_init(|| (self.count > 1).then(start).flatten()).as_ref()
    }
}
