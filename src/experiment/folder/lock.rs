//! The locks that keep two programs from running the same shard.
//!
//! They are the operating system's, so they end with their process, however it ends. Where the file system has none, a
//! study goes on without them. That can waste work but cannot change a result: a journal states its settings and has a
//! checksum on each line, and every other file is written whole.

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Once;
use std::time::{Duration, Instant};

use crate::error::{SimResult, cannot};
use crate::experiment::refused;

/// How long to wait for a lock that each of the other shards takes for a moment.
const LOCK_TIMEOUT: Duration = Duration::from_secs(120);

/// A lock on a file of its own: on Windows, a locked file cannot be read.
pub(super) struct Lock(File);

impl Lock {
    pub(super) fn try_take(path: &Path) -> SimResult<Option<Lock>> {
        let file = File::options().create(true).append(true).read(true).open(path).map_err(cannot("open", path))?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(error)) if means_no_locks(&error) => warn_once(path),
            Err(TryLockError::Error(error)) => return Err(cannot("lock", path)(error)),
        }
        Ok(Some(Lock(file)))
    }

    pub(super) fn wait(path: &Path) -> SimResult<Lock> {
        let start = Instant::now();
        while start.elapsed() < LOCK_TIMEOUT {
            match Lock::try_take(path)? {
                Some(lock) => return Ok(lock),
                None => std::thread::sleep(Duration::from_millis(10)),
            }
        }
        Err(refused(format!("another process has held {} for {} seconds", path.display(), LOCK_TIMEOUT.as_secs())))
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough while a child that is being spawned has a copy of the descriptor.
        let _ = self.0.unlock();
    }
}

fn means_no_locks(error: &io::Error) -> bool {
    // 524 is Linux's own ENOTSUPP, which some network file systems let out. Under loom there is no `libc`.
    #[cfg(all(unix, not(baton_loom)))]
    if error.raw_os_error().is_some_and(|code| [libc::ENOLCK, libc::ENOTSUP, libc::EOPNOTSUPP, 524].contains(&code)) {
        return true;
    }
    error.kind() == io::ErrorKind::Unsupported
}

fn warn_once(path: &Path) {
    static WARNED: Once = Once::new();
    WARNED.call_once(|| {
        let warning = format!(
            "warning: cannot lock {}, since its file system has no file locks. The study goes on, but a second \
             program on the same shard would not be refused. For locks, choose a folder on another file system, or \
             mount this one with them (`flock` on Lustre, `lock` on NFS).\n",
            path.display()
        );
        let _ = io::stderr().write_all(warning.as_bytes());
    });
}
