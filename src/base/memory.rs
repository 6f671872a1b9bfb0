//! How much memory this process uses, and how much it may use.

use super::hardware::release_freed_memory;
use rustix::process::{Resource, getrlimit};
use std::fs::{File, read_to_string};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::Duration;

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

pub(crate) fn peak_bytes() -> u64 {
    kibibyte_field(Path::new("/proc/self/status"), "VmHWM:").unwrap_or(0)
}

/// The least of the machine's memory, the cgroup's limit and a third of each address-space rlimit,
/// since those count stacks and the allocator's reserves too.
pub(crate) fn allowed_bytes() -> Option<u64> {
    let rlimits = [Resource::As, Resource::Data].map(|kind| Some(getrlimit(kind).current? / 3));
    let membership = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let machine = kibibyte_field(Path::new("/proc/meminfo"), "MemTotal:");
    let cgroup = cgroup_limit(Path::new("/sys/fs/cgroup"), &membership);
    rlimits.into_iter().chain([machine, cgroup]).flatten().min()
}

/// The tightest limit on the process's cgroup or any above it, in version 1 or 2.
fn cgroup_limit(root: &Path, membership: &str) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (tree, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let read = |group: &Path| read_to_string(tree.join(group).join(file)).ok();
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| read(group)?.trim().parse::<u64>().ok()).min()
    };
    membership.lines().filter_map(limit_of).min()
}

fn kibibyte_field(file: &Path, field: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(field))?;
    Some(value.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_enclosing_cgroup_wins() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("job/memory.max", "5000"),
            ("job/step/memory.max", "max"),
            ("memory/old/memory.limit_in_bytes", "700"),
        ] {
            let file = root.path().join(file);
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, limit).unwrap();
        }
        assert_eq!(cgroup_limit(root.path(), "0::/job/step\n"), Some(5000));
        assert_eq!(cgroup_limit(root.path(), "3:cpu:/x\n2:memory:/old\n"), Some(700));
        assert_eq!(cgroup_limit(root.path(), "0::/elsewhere\n"), None);
    }
}
