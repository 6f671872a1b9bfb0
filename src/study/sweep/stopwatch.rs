//! Wall time, without the time for which the process was suspended.

use rustix::time::{ClockId, clock_gettime};
use std::time::{Duration, Instant};

/// It must be looked at about this often.
pub(super) const TICK: Duration = Duration::from_millis(50);
/// A gap between looks that is longer than this, with the CPU idle, was a suspension. No signal would
/// tell of one by a cgroup's freezer.
const LONGEST_GAP: Duration = Duration::from_millis(250);

pub(super) struct Stopwatch {
    threads: u32,
    last_look: (Instant, Duration),
    pub ran: Duration,
    pub suspended: Duration,
}

impl Stopwatch {
    pub fn start(threads: usize) -> Self {
        let (ran, suspended) = Default::default();
        Self { threads: threads as u32, last_look: now(), ran, suspended }
    }

    pub fn look(&mut self) -> Duration {
        let (wall, cpu) = std::mem::replace(&mut self.last_look, now());
        let (gap, busy) = (self.last_look.0 - wall, self.last_look.1.saturating_sub(cpu));
        let was_suspended = gap > LONGEST_GAP && busy < gap / 2 + TICK * self.threads;
        let ran = if was_suspended { (busy / self.threads).min(gap) } else { gap };
        (self.ran, self.suspended) = (self.ran + ran, self.suspended + (gap - ran));
        self.ran
    }
}

fn now() -> (Instant, Duration) {
    let cpu = Duration::try_from(clock_gettime(ClockId::ProcessCPUTime));
    (Instant::now(), cpu.unwrap_or_default())
}
