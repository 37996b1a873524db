//! Files that are written whole or not at all: into a temporary file beside the target, which is then renamed.
//!
//! A program that is killed leaves its temporary file behind, and a later one removes it. To tell it from one that is
//! being written, a writer locks its file and puts its machine into the name: `.baton-MACHINE-RANDOM.tmp`. An unlocked
//! file of this machine is left over. Another machine's locks may not show here, so its file must also be a day old.
//!
//! `tempfile` and `atomic-write-file` would replace only the naming and the renaming, since neither removes what a
//! killed program left. Each takes 4 to 5 s of CPU time in a clean debug build, beside 37 s for all the rest.

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Duration;

use parking_lot::Mutex;

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// Names the running kernel, which knows the locks of all its programs. Host names are not unique. Only Linux has it.
static MACHINE: LazyLock<Option<String>> = LazyLock::new(|| {
    let id = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?.trim().replace('-', "");
    is_hexadecimal(&id).then_some(id)
});

/// The folders that this program has written to. Each is searched once, or saving N files would take time N².
static SEARCHED: LazyLock<Mutex<HashSet<PathBuf>>> = LazyLock::new(Mutex::default);

/// Replaces the file at `path` with what `fill` writes. After an error or a crash, the old file is still there.
///
/// A symbolic link is followed and permissions are kept. An error names the path.
pub(crate) fn write_atomically(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    replace(path, fill)
        .map_err(|error| io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display())))
}

fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    if let Some(old) = &old {
        // Opening proves the right to write, which renaming would not ask for.
        let file = File::options().write(true).open(path)?;
        if !old.is_file() {
            // A pipe or a terminal must not be replaced, and has no old content to protect.
            return write_all(&file, fill);
        }
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = target.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let temporary = Temporary::create(folder)?;
    if let Some(old) = old {
        temporary.file.set_permissions(old.permissions())?;
    }
    write_all(&temporary.file, fill)?;
    temporary.persist(&target)
}

fn write_all(file: &File, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut writer = BufWriter::new(file);
    fill(&mut writer)?;
    writer.flush()
}

/// Removes the temporary files of programs that have died. One that cannot be removed does no harm, and stays.
pub(crate) fn remove_leftovers(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let _ = remove_if_left_over(&entry);
    }
}

fn remove_if_left_over(entry: &fs::DirEntry) -> io::Result<()> {
    let name = entry.file_name();
    let Some(machine) = name.to_str().and_then(machine_in) else { return Ok(()) };
    if !entry.file_type()?.is_file() {
        return Ok(());
    }
    let file = File::open(entry.path())?;
    let left_over = match file.try_lock_shared() {
        Err(TryLockError::WouldBlock) => false,
        Ok(()) if MACHINE.as_deref() == Some(machine) => true,
        _ => file.metadata()?.modified()?.elapsed().is_ok_and(|age| age > DAY),
    };
    if left_over { fs::remove_file(entry.path()) } else { Ok(()) }
}

/// The machine in the name of a temporary file. Version 0.1 has its process id there, and takes no lock.
fn machine_in(name: &str) -> Option<&str> {
    let (machine, random) = name.strip_prefix(".baton-")?.strip_suffix(".tmp")?.split_once('-')?;
    (is_hexadecimal(machine) && is_hexadecimal(random)).then_some(machine)
}

fn is_hexadecimal(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// A temporary file, removed on every way out but a successful rename.
pub(crate) struct Temporary {
    path: PathBuf,
    file: File,
    renamed: bool,
}

impl Temporary {
    pub(crate) fn create(folder: &Path) -> io::Result<Temporary> {
        if SEARCHED.lock().insert(folder.to_owned()) {
            remove_leftovers(folder);
        }
        if let Some(machine) = MACHINE.as_deref() {
            let temporary = Temporary::named(folder, machine)?;
            // Until it is locked, another program can take it for a leftover.
            if temporary.file.try_lock().is_ok() && temporary.path.exists() {
                return Ok(temporary);
            }
        }
        // This one belongs to no machine, so its age protects it.
        Temporary::named(folder, "0")
    }

    fn named(folder: &Path, machine: &str) -> io::Result<Temporary> {
        // A name is never used again, so whoever has found a leftover cannot remove a newer file in its place.
        let random = RandomState::new().hash_one(std::process::id());
        let path = folder.join(format!(".baton-{machine}-{random:016x}.tmp"));
        Ok(Temporary { file: File::create_new(&path)?, path, renamed: false })
    }

    /// Puts it in the place of `target`, once it is on the disk.
    pub(crate) fn persist(mut self, target: &Path) -> io::Result<()> {
        self.file.sync_all()?;
        fs::rename(&self.path, target)?;
        self.renamed = true;
        Ok(())
    }

    #[cfg(feature = "analysis")]
    pub(crate) fn file(&self) -> &File {
        &self.file
    }
}

impl Write for Temporary {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if !self.renamed {
            // The error that led here is the one to report.
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state");
        fs::write(&path, "old").unwrap();
        let error = write_atomically(&path, |out| {
            out.write_all(&[0; 100_000])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert_eq!(error.unwrap_err().kind(), io::ErrorKind::StorageFull);
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_file_that_is_being_written_is_no_leftover() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state");
        write_atomically(&path, |out| {
            remove_leftovers(folder.path());
            out.write_all(b"new")
        })
        .unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"new");
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn the_first_write_to_a_folder_removes_only_what_the_dead_have_left() {
        let (folder, here) = (tempfile::tempdir().unwrap(), MACHINE.as_deref().unwrap());
        // The name, the age in hours, whether it is locked, and whether it stays.
        let cases = [
            (format!(".baton-{here}-1.tmp"), 0, false, false),
            (format!(".baton-{here}-2.tmp"), 100, true, true),
            (".baton-abc-3.tmp".to_owned(), 23, false, true),
            (".baton-abc-4.tmp".to_owned(), 25, false, false),
            (".baton-abc-5.tmp".to_owned(), 100, true, true),
            (".baton-4711-0.tmp".to_owned(), 0, false, true),
            (".baton-4711-1.tmp".to_owned(), 25, false, false),
            (".baton-my-notes.tmp".to_owned(), 100, false, true),
        ];
        let mut writers = Vec::new();
        for (name, hours, locked, _) in &cases {
            let file = File::create(folder.path().join(name)).unwrap();
            file.set_modified(std::time::SystemTime::now() - DAY / 24 * *hours).unwrap();
            if *locked {
                file.lock().unwrap();
                writers.push(file);
            }
        }
        write_atomically(&folder.path().join("state"), |_| Ok(())).unwrap();
        for (name, _, _, stays) in cases {
            assert_eq!(folder.path().join(&name).exists(), stays, "{name}");
        }
    }
}
