//! A study's folder: whose it is, who is at work in it, and what has been stored so far.
//!
//! The locks are the operating system's, so they end with their process, however it ends.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::design::{Design, VERSION, other_version};
use super::journal::{Stored, Writer};
use super::results::FILES;
use super::rows::{Job, Outcome};
use super::shard::Shard;
use super::{failed, refused};
use crate::atomic_file::write_atomically;
use crate::error::{SimError, SimResult};

const SETTINGS: &str = "study.json";
const JOURNALS: &str = "journal";
/// How long to wait for the other shards to pass through [`Folder::claim`], which takes each a moment.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Clone, Copy)]
pub(super) struct Folder<'a>(pub(super) &'a Path);

/// The right to run one shard, and its open journal.
pub(super) struct Claim {
    path: PathBuf,
    writer: Writer,
    _lock: Lock,
}

impl Claim {
    pub(super) fn store(&mut self, job: Job, outcome: &Outcome) -> SimResult {
        self.writer.append(job, outcome).map_err(|error| self.unwritable(error))
    }

    pub(super) fn sync(&mut self) -> SimResult {
        self.writer.sync().map_err(|error| self.unwritable(error))
    }

    fn unwritable(&self, error: io::Error) -> SimError {
        let advice = "what is stored is safe, and the same command goes on from there";
        io::Error::new(error.kind(), format!("cannot write {}: {error}; {advice}", self.path.display())).into()
    }
}

impl Folder<'_> {
    /// The settings of the study that the folder holds, if it holds one.
    pub(super) fn design(self) -> SimResult<Option<Design>> {
        let path = self.0.join(SETTINGS);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(failed("read", &path))?,
        };
        let stored: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        if let Some(version) = stored["version"].as_u64().filter(|&version| version != VERSION) {
            return Err(refused(format!("cannot use {}: {}", path.display(), other_version(version))));
        }
        let design = Design::from_json(&stored).filter(|_| stored["version"] == VERSION);
        design.map(Some).ok_or_else(|| refused(format!("{} is damaged, or is not a study's", path.display())))
    }

    /// The stored settings, provided that `design` can go on from them.
    pub(super) fn agreeing(self, design: &Design) -> SimResult<Option<Design>> {
        // A study writes its settings first. Looking in the opposite order cannot be fooled by one that is starting.
        let in_the_way = FILES.into_iter().find(|name| self.0.join(name).exists());
        let in_the_way = in_the_way.or((!self.shards()?.is_empty()).then_some(JOURNALS));
        let folder = self.0.display();
        match (self.design()?, in_the_way) {
            (None, Some(name)) => Err(refused(format!("{folder} has {name} but no {SETTINGS}; choose another folder"))),
            (None, None) => Ok(None),
            (Some(stored), _) => match design.conflict(&stored, FILES.iter().any(|name| self.0.join(name).exists())) {
                Some(why) => {
                    Err(refused(format!("{folder} holds a study with other settings: {why}; choose another folder")))
                }
                None => Ok(Some(stored)),
            },
        }
    }

    /// Makes the folder this study's, and `shard` this caller's.
    pub(super) fn claim(self, design: &Design, shard: Shard) -> SimResult<Claim> {
        self.agreeing(design)?;
        let journals = self.0.join(JOURNALS);
        fs::create_dir_all(&journals).map_err(failed("create", &journals))?;
        let _turn = self.take_turn()?;
        let stored = self.agreeing(design)?;
        // Shards of another count overlap this one.
        for other in self.shards()?.into_iter().filter(|other| *other == shard || other.count() != shard.count()) {
            if self.in_use(other)? {
                return Err(self.taken(other));
            }
        }
        if stored.is_none() {
            self.write_settings(design)?;
        }
        let path = self.journal(shard);
        let lock = Lock::try_take(&path.with_extension("lock"))?.ok_or_else(|| self.taken(shard))?;
        let file = File::options().create(true).append(true).open(&path).map_err(failed("open", &path))?;
        Ok(Claim { path, writer: Writer::new(file, design), _lock: lock })
    }

    /// Stores that the study now asks for more. This is apart from the claim, so that a refusal changes nothing.
    pub(super) fn raise(self, design: &Design) -> SimResult {
        let _turn = self.take_turn()?;
        if self.agreeing(design)?.as_ref() == Some(design) { Ok(()) } else { self.write_settings(design) }
    }

    /// Returns when no process is running `shard`.
    #[cfg(feature = "cli")]
    pub(super) fn wait_for(self, shard: Shard) -> SimResult {
        // Looking takes the shard's lock for a moment, which must not turn its owner away.
        while self.take_turn().and_then(|_turn| self.in_use(shard))? {
            std::thread::sleep(Duration::from_millis(500));
        }
        Ok(())
    }

    fn take_turn(self) -> SimResult<Lock> {
        Lock::wait(&self.0.join(JOURNALS).join("lock"))
    }

    fn write_settings(self, design: &Design) -> SimResult {
        Ok(write_atomically(&self.0.join(SETTINGS), |out| writeln!(out, "{:#}", design.to_json()))?)
    }

    fn taken(self, shard: Shard) -> SimError {
        let what = if shard == Shard::WHOLE { "the study".to_owned() } else { format!("shard {shard}") };
        refused(format!("{what} in {} is in use by another process", self.0.display()))
    }

    fn in_use(self, shard: Shard) -> SimResult<bool> {
        let path = self.journal(shard).with_extension("lock");
        Ok(path.exists() && Lock::try_take(&path)?.is_none())
    }

    /// Reads every journal that can hold replications of `shard`.
    pub(super) fn read(self, design: &Design, shard: Shard) -> SimResult<Stored> {
        let mut stored = Stored::new(design);
        for other in self.shards()?.into_iter().filter(|other| *other == shard || other.count() != shard.count()) {
            let path = self.journal(other);
            let journal = File::open(&path).map_err(failed("read", &path))?;
            stored.read(journal, design).map_err(|why| refused(format!("cannot use {}: {why}", path.display())))?;
        }
        Ok(stored)
    }

    /// The shards that have a journal, by count and then by number.
    pub(super) fn shards(self) -> SimResult<Vec<Shard>> {
        let path = self.0.join(JOURNALS);
        let entries = match fs::read_dir(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.and_then(Iterator::collect::<io::Result<Vec<_>>>).map_err(failed("read", &path))?,
        };
        let shard = |entry: &fs::DirEntry| {
            let name = entry.file_name().into_string().ok()?;
            let shard = name.strip_prefix("shard-")?.strip_suffix(".log")?.replace("-of-", "/").parse().ok()?;
            (self.journal(shard) == entry.path()).then_some(shard)
        };
        let mut shards: Vec<Shard> = entries.iter().filter_map(shard).collect();
        shards.sort();
        Ok(shards)
    }

    fn journal(self, shard: Shard) -> PathBuf {
        self.0.join(JOURNALS).join(format!("shard-{}-of-{}.log", shard.number(), shard.count()))
    }
}

/// A lock on a file of its own: on Windows, a locked file cannot be read.
struct Lock(File);

impl Lock {
    fn try_take(path: &Path) -> SimResult<Option<Lock>> {
        let file = File::options().create(true).append(true).read(true).open(path).map_err(failed("open", path))?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Lock(file))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(failed("lock", path)(error)),
        }
    }

    fn wait(path: &Path) -> SimResult<Lock> {
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            match Lock::try_take(path)? {
                Some(lock) => return Ok(lock),
                None => std::thread::sleep(Duration::from_millis(10)),
            }
        }
        Err(refused(format!("another process has held {} for {} seconds", path.display(), PATIENCE.as_secs())))
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough while a child that is being spawned has a copy of the descriptor.
        let _ = self.0.unlock();
    }
}
