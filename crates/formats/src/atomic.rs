use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use tempfile::NamedTempFile;

/// A file that appears whole or not at all. Dropping it leaves any older file as it was.
#[derive(Debug)]
pub struct AtomicFile {
    writer: BufWriter<NamedTempFile>,
    target: PathBuf,
    listing: Listing,
}

const TEMPORARY_SUFFIX: &str = ".tmp";

/// How the names of a target's temporary files begin. Its own name could make them too long.
fn temporary_prefix(target: &Path) -> String {
    let mut sum = flate2::Crc::new();
    sum.update(target.file_name().unwrap_or_default().as_encoded_bytes());
    format!(".twinstock-{:08x}-", sum.sum())
}

/// Removes the temporary files that nobody holds a lock on.
///
/// Those of other targets stay, since on a cluster the locks of other machines may not show.
fn remove_abandoned(folder: &Path, prefix: &str) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        // NFS grants the lock only on a file that is open for writing.
        if name.starts_with(prefix)
            && name.ends_with(TEMPORARY_SUFFIX)
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && let Ok(file) = fs::File::options().write(true).open(entry.path())
            && file.try_lock().is_ok()
        {
            _ = fs::remove_file(entry.path());
        }
    }
}

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps a temporary file's path among the unfinished for as long as it lives.
#[derive(Debug)]
struct Listing(PathBuf);

impl Drop for Listing {
    fn drop(&mut self) {
        unfinished().retain(|path| *path != self.0);
    }
}

impl AtomicFile {
    /// Starts a temporary file beside `path`, which shows at once whether it can be written.
    ///
    /// Those that killed processes left for the same `path` are removed.
    pub fn create(path: impl AsRef<Path>) -> io::Result<Self> {
        // A link keeps pointing at its file.
        let target = fs::canonicalize(&path).unwrap_or_else(|_| path.as_ref().to_owned());
        let existing = fs::metadata(&target).ok();
        if existing
            .as_ref()
            .is_some_and(|existing| !existing.is_file())
        {
            return Err(io::Error::other("it exists and is not a regular file"));
        }
        let prefix = temporary_prefix(&target);
        remove_abandoned(folder_of(&target), &prefix);
        // Opened as an ordinary file, it gets the user's usual permissions.
        let file = tempfile::Builder::new()
            .prefix(&prefix)
            .suffix(TEMPORARY_SUFFIX)
            .make_in(folder_of(&target), |path| fs::File::create_new(path))?;
        // The lock shows that the file is in use. Where there are no locks, none is removed.
        _ = file.as_file().try_lock();
        if let Some(existing) = existing {
            file.as_file().set_permissions(existing.permissions())?;
        }
        unfinished().push(file.path().to_owned());
        Ok(Self {
            listing: Listing(file.path().to_owned()),
            writer: BufWriter::with_capacity(1 << 16, file),
            target,
        })
    }

    /// Removes the temporary file of every unfinished `AtomicFile`, for a process that a signal is
    /// ending.
    pub fn discard_all() {
        unfinished()
            .drain(..)
            .for_each(|path| _ = fs::remove_file(path));
    }

    fn finish(self) -> io::Result<(NamedTempFile, PathBuf)> {
        let file = self
            .writer
            .into_inner()
            .map_err(io::IntoInnerError::into_error)?;
        file.as_file().sync_all()?;
        drop(self.listing);
        Ok((file, self.target))
    }

    /// Puts the file in its place, replacing any older one.
    pub fn commit(self) -> io::Result<()> {
        let (file, target) = self.finish()?;
        _ = file.persist(&target)?.unlock();
        sync_folder(folder_of(&target))
    }

    /// Puts the file in its place, unless one is there.
    pub fn commit_new(self) -> io::Result<()> {
        let (file, target) = self.finish()?;
        _ = file.persist_noclobber(&target)?.unlock();
        sync_folder(folder_of(&target))
    }
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// A file's new name outlasts a power cut only once its folder is on the disk too.
fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    const BAD_DESCRIPTOR: i32 = 9;

    // Windows opens no folder as a file, and a folder may allow writing but not reading.
    let Ok(folder) = fs::File::open(folder) else {
        return Ok(());
    };
    match folder.sync_all() {
        // These are the ways in which a file system says that it does not sync folders.
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        Err(error) if error.raw_os_error() == Some(BAD_DESCRIPTOR) => Ok(()),
        result => result,
    }
}

impl Write for AtomicFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Whether both paths lead to one existing file, through links of any kind.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path: &Path| {
        use std::os::unix::fs::MetadataExt;
        fs::metadata(path)
            .map(|found| (found.dev(), found.ino()))
            .ok()
    };
    #[cfg(not(unix))]
    let identity = |path: &Path| fs::canonicalize(path).ok();
    identity(first).is_some_and(|first| Some(first) == identity(second))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_temporary_file_in_use_is_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("out.csv");
        let [first, second] = [(); 2].map(|()| AtomicFile::create(&target).unwrap());
        first.commit().unwrap();
        second.commit().unwrap();
    }
}
