//! A study's folder: whose it is, who is at work in it, and what has been stored so far.

mod array;
mod listing;
mod lock;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde_json::Value;

use self::listing::PAUSE;
pub(super) use self::listing::{Listing, open_listed};
use self::lock::Lock;
use super::design::{Design, VERSION, other_version};
use super::journal::{Stored, Writer};
use super::refused;
use super::results::{FILES, REPORT, SENSITIVITY};
use super::rows::{Job, Outcome};
use super::shard::Shard;
use crate::atomic_file::{remove_leftovers, write_atomically};
use crate::error::{SimError, SimResult, cannot};
use crate::sort::sort_by;

const SETTINGS: &str = "study.json";
pub(super) const JOURNALS: &str = "journal";
/// How long the settings may take to show after a journal has, on a file system that caches even its listings.
const SETTINGS_DELAY: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
pub(super) struct Folder<'a>(pub(super) &'a Path);

/// The right to run one shard, and its open journal.
pub(super) struct Claim {
    path: PathBuf,
    writer: Writer,
    _lock: Lock,
}

impl Claim {
    pub(super) fn add_scenario(&mut self, values: &[String]) -> SimResult {
        self.writer.add_scenario(values).map_err(|error| self.unwritable(error))
    }

    /// `added` has the scenario's values, if an evaluator has added it.
    pub(super) fn store(&mut self, job: Job, added: Option<&[String]>, outcome: &Outcome) -> SimResult {
        self.writer.append(job, added, outcome).map_err(|error| self.unwritable(error))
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
        let Some(bytes) = Listing::of(self.0)?.read(SETTINGS)? else { return Ok(None) };
        let stored: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        if let Some(version) = stored["version"].as_u64().filter(|&version| version != VERSION) {
            return Err(refused(format!("cannot use {}: {}", path.display(), other_version(version))));
        }
        let design = Design::from_json(&stored).filter(|_| stored["version"] == VERSION);
        design.map(Some).ok_or_else(|| refused(format!("{} is damaged, or is not a study's", path.display())))
    }

    /// The stored settings, provided that `design` can go on from them.
    pub(super) fn compatible_design(self, design: &Design) -> SimResult<Option<Design>> {
        // A study writes its settings before all else. We look for them last, so that a study that is just starting is
        // never seen with journals but no settings.
        let listing = Listing::of(self.0)?;
        // A sensitivity analysis has its settings in a folder of its own, and only its table and its report here.
        let results =
            FILES.into_iter().find(|&name| listing.has(name) && !(name == REPORT && listing.has(SENSITIVITY)));
        let has_journals = !self.shards()?.is_empty();
        let (start, mut stored) = (Instant::now(), self.design()?);
        while stored.is_none() && has_journals && start.elapsed() < SETTINGS_DELAY {
            std::thread::sleep(PAUSE);
            stored = self.design()?;
        }
        let folder = self.0.display();
        match (stored, results.or(has_journals.then_some(JOURNALS))) {
            (None, Some(name)) => Err(refused(format!("{folder} has {name} but no {SETTINGS}; choose another folder"))),
            (None, None) => Ok(None),
            (Some(stored), _) => match design.check_goes_on_from(&stored, results.is_some()) {
                Ok(()) => Ok(Some(stored)),
                Err(why) => {
                    Err(refused(format!("{folder} holds a study with other settings: {why}; choose another folder")))
                }
            },
        }
    }

    /// Makes the folder this study's, and `shard` this caller's.
    pub(super) fn claim(self, design: &Design, shard: Shard) -> SimResult<Claim> {
        let (_lock, stored) = self.create_and_lock(design)?;
        self.check_free(shard)?;
        if stored.is_none() {
            self.write_settings(design)?;
        }
        remove_leftovers(self.0);
        remove_leftovers(&self.0.join(JOURNALS));
        let path = self.journal(shard);
        let lock = Lock::try_take(&path.with_extension("lock"))?.ok_or_else(|| self.taken(shard))?;
        let file = File::options().create(true).append(true).open(&path).map_err(cannot("open", &path))?;
        Ok(Claim { path, writer: Writer::new(file, design), _lock: lock })
    }

    /// Makes the folder, unless it is another study's. Gives the lock for changing it, and the settings stored by then.
    fn create_and_lock(self, design: &Design) -> SimResult<(Lock, Option<Design>)> {
        // On NFS, testing whether it exists could leave a cached "no such folder". Creating it always asks the server.
        fs::create_dir_all(self.0).map_err(cannot("create", self.0))?;
        self.compatible_design(design)?;
        let journals = self.0.join(JOURNALS);
        fs::create_dir_all(&journals).map_err(cannot("create", &journals))?;
        Ok((self.lock_folder()?, self.compatible_design(design)?))
    }

    /// Refuses if another process is running replications of `shard`.
    fn check_free(self, shard: Shard) -> SimResult {
        for other in self.overlapping(shard)? {
            if self.in_use(other)? {
                return Err(self.taken(other));
            }
        }
        Ok(())
    }

    /// The shards whose journals can hold replications of `shard`: itself, and all of another count.
    fn overlapping(self, shard: Shard) -> SimResult<Vec<Shard>> {
        let mut shards = self.shards()?;
        shards.retain(|other| *other == shard || other.count() != shard.count());
        Ok(shards)
    }

    /// Stores that the study now asks for more. This is apart from the claim, so that a refusal changes nothing.
    pub(super) fn update_settings(self, design: &Design) -> SimResult {
        let _lock = self.lock_folder()?;
        let (stored, mut design) = (self.compatible_design(design)?, design.clone());
        design.follow(stored.as_ref());
        if stored.as_ref() == Some(&design) { Ok(()) } else { self.write_settings(&design) }
    }

    /// Returns when no process is running `shard`.
    #[cfg(feature = "cli")]
    pub(super) fn wait_for(self, shard: Shard) -> SimResult {
        // Looking takes the shard's lock for a moment, which must not turn its owner away.
        while self.lock_folder().and_then(|_lock| self.in_use(shard))? {
            std::thread::sleep(Duration::from_millis(500));
        }
        Ok(())
    }

    fn lock_folder(self) -> SimResult<Lock> {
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
        Ok(Lock::try_take(&self.journal(shard).with_extension("lock"))?.is_none())
    }

    /// Reads every journal that can hold replications of `shard`.
    pub(super) fn read(self, design: &mut Design, shard: Shard) -> SimResult<Stored> {
        let mut stored = Stored::new(design);
        design.follow(self.design()?.as_ref());
        // Further scenarios deal the replications to the shards anew.
        for other in if design.earlier_lists.is_empty() { self.overlapping(shard)? } else { self.shards()? } {
            let path = self.journal(other);
            let mut journal = open_listed(&path)?;
            stored
                .read(&mut journal, design)
                .map_err(|why| refused(format!("cannot use {}: {why}", path.display())))?;
        }
        Ok(stored)
    }

    /// The shards that have a journal, by count and then by number.
    pub(super) fn shards(self) -> SimResult<Vec<Shard>> {
        let path = self.0.join(JOURNALS);
        if !Listing::of(self.0)?.has(JOURNALS) {
            return Ok(Vec::new());
        }
        let shard = |name: &String| {
            let shard = name.strip_prefix("shard-")?.strip_suffix(".log")?.replace("-of-", "/").parse().ok()?;
            (self.journal(shard) == path.join(name)).then_some(shard)
        };
        let mut shards: Vec<Shard> = Listing::of(&path)?.names.iter().filter_map(shard).collect();
        sort_by(&mut shards, Ord::cmp);
        Ok(shards)
    }

    pub(super) fn journal(self, shard: Shard) -> PathBuf {
        self.0.join(JOURNALS).join(format!("shard-{}-of-{}.log", shard.number(), shard.count()))
    }
}
