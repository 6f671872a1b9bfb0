//! How much memory a process uses.

use super::hardware::release_freed_memory;
use std::time::Duration;

#[cfg(target_os = "linux")]
pub(crate) use from_proc::{Gauge, machine_bytes, peak_bytes_of};
#[cfg(not(target_os = "linux"))]
pub(crate) use portable::{Gauge, machine_bytes, peak_bytes_of};

pub(crate) fn peak_bytes() -> u64 {
    peak_bytes_of(std::process::id())
}

/// Gives freed memory back to the system. Threads that are ending let go of theirs a little later.
pub(crate) fn settle() {
    let (gauge, mut before) = (Gauge::own(), u64::MAX);
    loop {
        std::thread::sleep(Duration::from_millis(1));
        release_freed_memory();
        let now = gauge.resident_bytes();
        if now >= std::mem::replace(&mut before, now) {
            return;
        }
    }
}

#[cfg(target_os = "linux")]
mod from_proc {
    use std::fs::{File, read_to_string};
    use std::os::unix::fs::FileExt;

    /// Reads a process's resident size, cheaply enough to do so every millisecond.
    pub(crate) struct Gauge(Option<File>);

    impl Gauge {
        pub fn own() -> Self {
            Self(File::open("/proc/self/statm").ok())
        }

        pub fn resident_bytes(&self) -> u64 {
            let mut line = [0; 128];
            let pages = self.0.as_ref().and_then(|file| {
                let length = file.read_at(&mut line, 0).ok()?;
                str::from_utf8(&line[..length]).ok()?.split(' ').nth(1)?.parse::<u64>().ok()
            });
            pages.unwrap_or(0) * rustix::param::page_size() as u64
        }
    }

    /// Since its program began. The figure in `getrusage` would take in that of its parent.
    pub(crate) fn peak_bytes_of(process: u32) -> u64 {
        kibibyte_field(&format!("/proc/{process}/status"), "VmHWM:").unwrap_or(0)
    }

    pub(crate) fn machine_bytes() -> Option<u64> {
        kibibyte_field("/proc/meminfo", "MemTotal:")
    }

    fn kibibyte_field(file: &str, field: &str) -> Option<u64> {
        let text = read_to_string(file).ok()?;
        let value = text.lines().find_map(|line| line.strip_prefix(field))?;
        Some(value.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
    }
}

/// It is slower, and sees only the peaks that last until it looks.
#[cfg(any(test, not(target_os = "linux")))]
mod portable {
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
    use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};

    static OWN_PEAK: AtomicU64 = AtomicU64::new(0);

    pub(crate) struct Gauge;

    impl Gauge {
        pub fn own() -> Self {
            Self
        }

        pub fn resident_bytes(&self) -> u64 {
            let bytes = resident_bytes_of(std::process::id());
            OWN_PEAK.fetch_max(bytes, Relaxed);
            bytes
        }
    }

    pub(crate) fn peak_bytes_of(process: u32) -> u64 {
        resident_bytes_of(process).max(if process == std::process::id() {
            OWN_PEAK.load(Relaxed)
        } else {
            0
        })
    }

    pub(crate) fn machine_bytes() -> Option<u64> {
        let mut system = System::new().ok()?;
        system.refresh_memory();
        Some(system.total_memory()).filter(|&bytes| bytes > 0)
    }

    fn resident_bytes_of(process: u32) -> u64 {
        let (Ok(mut system), process) = (System::new(), Pid::from_u32(process)) else { return 0 };
        let memory = ProcessRefreshKind::nothing().with_memory();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[process]), false, memory);
        system.process(process).map_or(0, sysinfo::Process::memory)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_gauges_see_memory_that_is_in_use() {
        let block = std::hint::black_box(vec![1u8; 32 << 20]);
        let resident = [Gauge::own().resident_bytes(), portable::Gauge::own().resident_bytes()];
        let peaks = [peak_bytes(), portable::peak_bytes_of(std::process::id())];
        assert_eq!(portable::machine_bytes(), machine_bytes());
        let likely = block.len() as u64..machine_bytes().unwrap();
        assert!(
            resident.iter().chain(&peaks).all(|bytes| likely.contains(bytes)),
            "{resident:?} {peaks:?}"
        );
    }
}
