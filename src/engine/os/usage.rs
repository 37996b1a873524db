//! Reads from Linux's files how much memory the program may still take.

use std::fs;
use std::path::Path;

/// Where a version of cgroups keeps a group's figures. Each includes the groups below it.
struct Files {
    mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The line of `memory.stat` with the memory that files occupy, which the system can take back.
    cache: &'static str,
    /// The part of that which is tmpfs or shared memory, and has no disk to go back to.
    tmpfs: &'static str,
}

const VERSION_1: Files = Files {
    mount: "sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    cache: "total_cache ",
    tmpfs: "total_shmem ",
};
const VERSION_2: Files =
    Files { mount: "sys/fs/cgroup", limit: "memory.max", usage: "memory.current", cache: "file ", tmpfs: "shmem " };

/// The least that the machine, the program's cgroup or any group above it has left. `root` is `/`, except in tests.
pub(super) fn memory_left(root: &Path) -> Option<usize> {
    let machine = number_in(&root.join("proc/meminfo"), "MemAvailable:");
    let mut left = Vec::from_iter(machine.map(|kib| kib.saturating_mul(1024)));
    for line in fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default().lines() {
        let (files, group) = match Vec::from_iter(line.splitn(3, ':'))[..] {
            [_, "", group] => (&VERSION_2, group),
            [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => (&VERSION_1, group),
            _ => continue,
        };
        // Slurm limits the job, some levels above the task. In a container, the mount itself is the container's group.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            left.extend(left_in_group(&root.join(files.mount).join(group), files));
        }
    }
    left.into_iter().min()
}

/// `None` if the group has no limit.
fn left_in_group(group: &Path, files: &Files) -> Option<usize> {
    let limit = number_in(&group.join(files.limit), "")?;
    let usage = number_in(&group.join(files.usage), "")?;
    let stat = fs::read_to_string(group.join("memory.stat")).unwrap_or_default();
    let get = |key| number(&stat, key).unwrap_or(0);
    let reclaimable = get(files.cache).saturating_sub(get(files.tmpfs)).saturating_add(get("slab_reclaimable "));
    // Version 1 also states the least limit of the groups above, which a container cannot see.
    let limit = limit.min(number(&stat, "hierarchical_memory_limit ").unwrap_or(limit));
    Some(limit.saturating_sub(usage.saturating_sub(reclaimable)))
}

/// The number on the first line of a file that begins with `key`.
pub(super) fn number_in(path: &Path, key: &str) -> Option<usize> {
    number(&fs::read_to_string(path).ok()?, key)
}

fn number(text: &str, key: &str) -> Option<usize> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is left on a machine with 1,024,000 bytes available, for a program in `groups`, given these cgroup files.
    fn left(groups: &str, files: &[(&str, &str)]) -> usize {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        };
        write("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:    1000 kB\n");
        write("proc/self/cgroup", groups);
        for (path, text) in files {
            write(&format!("sys/fs/cgroup/{path}"), text);
        }
        memory_left(root.path()).unwrap()
    }

    #[test]
    fn the_group_with_the_least_room_decides() {
        let mut files = vec![("job/step/task/memory.max", "max\n"), ("job/step/task/memory.current", "100\n")];
        assert_eq!(left("0::/job/step/task\n", &files), 1_024_000);
        files.extend([("job/step/memory.max", "500\n"), ("job/step/memory.current", "100\n")]);
        assert_eq!(left("0::/job/step/task\n", &files), 400);
        files.extend([("job/memory.max", "900\n"), ("job/memory.current", "700\n")]);
        assert_eq!(left("0::/job/step/task\n", &files), 200);
    }

    #[test]
    fn caches_count_as_free_but_tmpfs_does_not() {
        let stat = "anon 200\nfile_mapped 7\nfile 600\nshmem 450\nslab_reclaimable 30\n";
        let files = [("memory.max", "1000\n"), ("memory.current", "900\n"), ("memory.stat", stat)];
        assert_eq!(left("0::/\n", &files), 100 + 150 + 30);
    }

    #[test]
    fn version_1_is_read_on_a_node_and_in_a_container() {
        let groups = "5:cpu,cpuacct:/other\n4:hugetlb,memory:/job/task\n0::/\n";
        let stat = "cache 1\nshmem 0\ntotal_cache 300\ntotal_shmem 100\n";
        let node = [
            ("memory/job/task/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/job/task/memory.usage_in_bytes", "10\n"),
            ("memory/job/memory.limit_in_bytes", "1000\n"),
            ("memory/job/memory.usage_in_bytes", "900\n"),
            ("memory/job/memory.stat", stat),
        ];
        assert_eq!(left(groups, &node), 100 + 200);
        let container = [
            ("memory/memory.limit_in_bytes", "5000\n"),
            ("memory/memory.usage_in_bytes", "900\n"),
            ("memory/memory.stat", "hierarchical_memory_limit 2000\n"),
        ];
        assert_eq!(left(groups, &container), 1100);
    }
}
