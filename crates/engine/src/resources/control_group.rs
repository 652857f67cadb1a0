//! The memory limit of a Linux control group.

use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

/// Where a part of the tree of groups shows in the file system.
struct Mount {
    version: Version,
    /// The group that shows at `folder`.
    group: PathBuf,
    folder: PathBuf,
}

/// The least limit in bytes of this process's group and of all those above it.
pub fn memory_limit() -> Option<u64> {
    least_limit(&|path| Some(String::from_utf8_lossy(&std::fs::read(path).ok()?).into_owned()))
}

type Reader<'a> = &'a dyn Fn(&Path) -> Option<String>;

fn least_limit(read: Reader) -> Option<u64> {
    let memberships = read(Path::new("/proc/self/cgroup"))?;
    let mounts = read(Path::new("/proc/self/mountinfo"))?;
    mounts
        .lines()
        .filter_map(Mount::parse)
        .filter_map(|mount| mount.least_limit(&memberships, read))
        .min()
}

fn names_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

fn unescaped(path: &str) -> PathBuf {
    path.replace(r"\040", " ")
        .replace(r"\011", "\t")
        .replace(r"\012", "\n")
        .replace(r"\134", r"\")
        .into()
}

impl Mount {
    /// From a line of `mountinfo`, if it can hold memory limits.
    fn parse(line: &str) -> Option<Self> {
        let (place, kind) = line.split_once(" - ")?;
        let version = match kind.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => Version::Two,
            ["cgroup", _, options] if names_memory(options) => Version::One,
            _ => return None,
        };
        let mut paths = place.split(' ').skip(3).map(unescaped);
        Some(Self {
            version,
            group: paths.next()?,
            folder: paths.next()?,
        })
    }

    fn least_limit(&self, memberships: &str, read: Reader) -> Option<u64> {
        let own = memberships
            .lines()
            .find_map(|line| self.version.group_in(line))?;
        let below = Path::new(own).strip_prefix(&self.group).ok()?;
        // A group without the memory controller has no limit to read, yet those above still
        // bind it.
        below
            .ancestors()
            .filter_map(|group| self.version.limit(&self.folder.join(group), read))
            .min()
    }
}

impl Version {
    /// The group in a line of `/proc/self/cgroup`, if the line is for this version's memory limits.
    fn group_in(self, line: &str) -> Option<&str> {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        match self {
            Self::One => names_memory(controllers).then_some(group),
            Self::Two => controllers.is_empty().then_some(group),
        }
    }

    fn limit(self, folder: &Path, read: Reader) -> Option<u64> {
        let number = |name: &str| read(&folder.join(name))?.trim().parse().ok();
        // This counts the groups above a container too, which do not show inside it.
        let inherited = || {
            let figures = read(&folder.join("memory.stat"))?;
            figures.lines().find_map(|line| {
                line.strip_prefix("hierarchical_memory_limit ")?
                    .parse()
                    .ok()
            })
        };
        match self {
            Self::One => inherited().or_else(|| number("memory.limit_in_bytes")),
            Self::Two => number("memory.max"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ONE: &str = "36 32 0:33 / /cg/memory rw,relatime - cgroup cgroup rw,memory";
    const TWO: &str = "42 32 0:39 / /cg rw,relatime shared:4 - cgroup2 cgroup2 rw";
    const NO_LIMIT: &str = "9223372036854771712\n";

    fn limit(memberships: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let own = [
            ("/proc/self/cgroup", memberships),
            ("/proc/self/mountinfo", mounts),
        ];
        least_limit(&|path| {
            own.iter()
                .chain(files)
                .find(|file| Path::new(file.0) == path)
                .map(|file| file.1.into())
        })
    }

    #[test]
    fn a_parent_binds_its_children() {
        let files = [
            ("/cg/job/memory.max", "500\n"),
            ("/cg/job/step/memory.max", "max\n"),
        ];
        assert_eq!(limit("0::/job/step", TWO, &files), Some(500));
        assert_eq!(
            limit("0::/job/step/without_controller", TWO, &files),
            Some(500)
        );
        assert_eq!(limit("0::/other", TWO, &files), None);

        let files = [
            ("/cg/memory/job/memory.limit_in_bytes", "700\n"),
            ("/cg/memory/job/step/memory.limit_in_bytes", NO_LIMIT),
        ];
        assert_eq!(
            limit(
                "5:cpu:/\n4:memory:/job/step\n0::/",
                &format!("{TWO}\n{ONE}"),
                &files
            ),
            Some(700)
        );
    }

    #[test]
    fn a_container_finds_its_limit() {
        assert_eq!(
            limit("0::/", TWO, &[("/cg/memory.max", "300\n")]),
            Some(300)
        );
        let mount = r"36 32 0:33 /pod\134x2d1/box /cg/memory ro - cgroup cgroup rw,memory";
        let files = [
            ("/cg/memory/memory.limit_in_bytes", NO_LIMIT),
            (
                "/cg/memory/memory.stat",
                "rss 1\nhierarchical_memory_limit 900\n",
            ),
        ];
        assert_eq!(limit(r"4:memory:/pod\x2d1/box", mount, &files), Some(900));
    }
}
