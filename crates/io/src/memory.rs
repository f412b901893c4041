//! How much more memory this process may take. What the system does not tell counts as unlimited.

use std::fs::read_to_string;
use std::path::Path;

/// What sets a bound on memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bound {
    /// `ulimit -v` or `ulimit -d`, which count memory that is mapped but never touched, too.
    AddressSpace,
    /// The process's cgroup, as under Slurm or in a container.
    Cgroup,
    /// The machine's free memory and swap.
    Machine,
}

/// The bytes that a bound still allows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Room {
    /// The bytes.
    pub bytes: u64,
    /// The bound.
    pub bound: Bound,
}

/// The least room that any bound leaves.
pub fn room() -> Option<Room> {
    let rooms = [
        (address_space_left(), Bound::AddressSpace),
        (cgroup_left(Path::new("/")), Bound::Cgroup),
        (machine_left(), Bound::Machine),
    ];
    let known = rooms.into_iter().filter_map(|(bytes, bound)| Some(Room { bytes: bytes?, bound }));
    known.min_by_key(|room| room.bytes)
}

/// What `ulimit -v` and `ulimit -d` leave. Where neither is set, asking costs next to nothing.
pub fn address_space_left() -> Option<u64> {
    let left = |(limit, field): (Option<u64>, &str)| {
        let (limit, status) = (limit?, read_to_string("/proc/self/status").unwrap_or_default());
        Some(limit.saturating_sub(1024 * number_after(&status, field).unwrap_or(0)))
    };
    system::limits().into_iter().zip(["VmSize:", "VmData:"]).filter_map(left).min()
}

pub use system::share_one_heap;

fn machine_left() -> Option<u64> {
    let text = read_to_string("/proc/meminfo").ok()?;
    Some(1024 * (number_after(&text, "MemAvailable:")? + number_after(&text, "SwapFree:")?))
}

/// The least that this cgroup and those above it leave. Cached files make way, so they do not count.
fn cgroup_left(root: &Path) -> Option<u64> {
    let memberships = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let left_in = |line: &str| {
        let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
        let (mount, limit, used) = match controllers {
            "" => ("sys/fs/cgroup", "memory.max", "anon"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss")
            }
            _ => return None,
        };
        let left = |level: &Path| {
            let read = |name| read_to_string(root.join(mount).join(level).join(name));
            let limit: u64 = read(limit).ok()?.trim().parse().ok()?;
            let used = number_after(&read("memory.stat").unwrap_or_default(), used);
            Some(limit.saturating_sub(used.unwrap_or(0)))
        };
        Path::new(path).ancestors().filter_map(left).min()
    };
    memberships.lines().filter_map(left_in).min()
}

fn number_after(text: &str, name: &str) -> Option<u64> {
    text.split_whitespace().skip_while(|word| *word != name).nth(1)?.parse().ok()
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod system {
    pub fn limits() -> [Option<u64>; 2] {
        [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
            let mut limit = libc::rlimit64 { rlim_cur: u64::MAX, rlim_max: u64::MAX };
            // SAFETY: the call writes only this structure.
            unsafe { libc::getrlimit64(resource, &raw mut limit) };
            Some(limit.rlim_cur).filter(|&bytes| bytes != u64::MAX)
        })
    }

    /// Keeps glibc from mapping 64 MiB for each new thread's own heap.
    pub fn share_one_heap() {
        #[cfg(target_env = "gnu")]
        // SAFETY: the call takes plain integers, and locks the allocator itself.
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn limits() -> [Option<u64>; 2] {
        [None; 2]
    }

    /// Does nothing, since no limit is read here.
    pub fn share_one_heap() {}
}

#[cfg(test)]
mod tests {
    use super::cgroup_left;

    fn left_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let file = root.path().join(name);
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, text).unwrap();
        }
        cgroup_left(root.path())
    }

    #[test]
    fn a_cgroup_is_bound_by_the_limits_above_it_in_both_versions() {
        let version_2 = [
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/memory.max", "5000\n"),
            ("sys/fs/cgroup/job/memory.stat", "anon 1200\nfile 3000\n"),
        ];
        assert_eq!(left_with(&version_2), Some(3800));
        assert_eq!(left_with(&version_2[..2]), None);
        // In a container, the mount is the cgroup itself.
        let version_1 = [
            ("proc/self/cgroup", "5:cpu:/a\n4:memory:/docker/a\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9000\n"),
            ("sys/fs/cgroup/memory/memory.stat", "rss 5\ntotal_rss 1000\n"),
        ];
        assert_eq!(left_with(&version_1), Some(8000));
    }
}
