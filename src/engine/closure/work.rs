//! An estimate of what one thread has done. Unlike time, it is the same in every run.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// A unit is a few times what a bare hash table takes for one transition.
pub(super) struct Work {
    done: Cell<u64>,
    limit: Cell<u64>,
}

/// What unwinds a task that has reached its limit.
struct Overrun;

impl Work {
    pub fn new() -> Self {
        Self { done: Cell::new(0), limit: Cell::new(u64::MAX) }
    }

    pub fn done(&self) -> u64 {
        self.done.get()
    }

    /// It may unwind, as a poll of the budget may.
    #[inline]
    pub fn add(&self, units: u64) {
        self.done.update(|done| done + units);
        if self.done.get() > self.limit.get() {
            overrun();
        }
    }

    /// Gives `task` up if it takes more than so many units.
    pub fn within<R>(&self, units: u64, task: impl FnOnce() -> R) -> Option<R> {
        let outer = self.limit.replace(self.done() + units);
        let result = catch_unwind(AssertUnwindSafe(task));
        self.limit.set(outer);
        match result {
            Err(payload) if !payload.is::<Overrun>() => resume_unwind(payload),
            result => result.ok(),
        }
    }
}

#[cold]
fn overrun() -> ! {
    resume_unwind(Box::new(Overrun))
}
