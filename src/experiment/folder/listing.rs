//! Finding files that another node may have made a moment ago.
//!
//! An NFS client that has been told "no such file" repeats that answer for up to a minute, but it checks with the
//! server whenever a folder is listed. So we learn from a listing which files there are, and open only those.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::time::{Duration, Instant};

use crate::error::{SimResult, cannot};

/// A little more than NFS's default for `acdirmax`.
const CACHE_TIME: Duration = Duration::from_secs(65);
pub(super) const PAUSE: Duration = Duration::from_millis(50);

/// The names in a folder, which need not exist.
pub(in crate::experiment) struct Listing<'a> {
    folder: &'a Path,
    pub(in crate::experiment) names: Vec<String>,
}

impl Listing<'_> {
    pub(in crate::experiment) fn of(folder: &Path) -> SimResult<Listing<'_>> {
        let mut names = Vec::new();
        // An empty path is the current folder.
        match fs::read_dir(Path::new(".").join(folder)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            entries => {
                for entry in entries.map_err(cannot("read", folder))? {
                    names.extend(entry.map_err(cannot("read", folder))?.file_name().into_string());
                }
            }
        }
        Ok(Listing { folder, names })
    }

    pub(in crate::experiment) fn has(&self, name: &str) -> bool {
        // Some file systems ignore case.
        let is_it = |own: &String| own == name || own.eq_ignore_ascii_case(name) && self.folder.join(name).exists();
        self.names.iter().any(is_it)
    }

    /// The content of a file, if it is listed.
    pub(super) fn read(&self, name: &str) -> SimResult<Option<Vec<u8>>> {
        if !self.has(name) {
            return Ok(None);
        }
        let (path, mut bytes) = (self.folder.join(name), Vec::new());
        open_listed(&path)?.read_to_end(&mut bytes).map_err(cannot("read", &path))?;
        Ok(Some(bytes))
    }
}

/// Opens a file that a listing has shown, even if this node still remembers that there was none.
pub(in crate::experiment) fn open_listed(path: &Path) -> SimResult<File> {
    open_with(path, &mut || File::open(path))
}

fn open_with(path: &Path, open: &mut dyn FnMut() -> io::Result<File>) -> SimResult<File> {
    let start = Instant::now();
    let (folder, name) = (path.parent().unwrap_or(path), path.file_name().unwrap_or_default().to_string_lossy());
    loop {
        match open() {
            // A stale handle means that another node has just replaced the file.
            Err(error)
                if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::StaleNetworkFileHandle)
                    && start.elapsed() < CACHE_TIME
                    && !path.is_symlink()
                    && Listing::of(folder)?.has(&name) =>
            {
                std::thread::sleep(PAUSE);
            }
            opened => return opened.map_err(cannot("read", path)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_such_file_is_believed_only_if_the_listing_agrees() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("study.json");
        let open_after_cached_answers = || {
            let mut cached = vec![io::ErrorKind::StaleNetworkFileHandle, io::ErrorKind::NotFound];
            let opened =
                open_with(&path, &mut || cached.pop().map_or_else(|| File::open(&path), |kind| Err(kind.into())));
            (opened.is_ok(), cached.len())
        };
        assert_eq!(open_after_cached_answers(), (false, 1));
        fs::write(&path, "").unwrap();
        assert_eq!(open_after_cached_answers(), (true, 0));
    }
}
