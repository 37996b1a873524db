//! Where a trace goes: the standard error, or a file that several simulations may share.
//!
//! The first simulation of a program to trace to a file empties it, and the others add to it, in whole records.

use crate::error::{print_to_standard_error, warn};
use parking_lot::Mutex;
use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

/// A simulation writes what it has gathered when that passes this many bytes.
const GATHERED: usize = 64 * 1024;

/// What a format puts around its records. The tail is written after every batch and overwritten by the next, so the
/// file is well formed while the run goes on, and after a crash.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) head: &'static str,
    pub(super) tail: &'static str,
}

impl Frame {
    pub(super) const NONE: Frame = Frame { head: "", tail: "" };
}

/// One destination, for the life of the program.
#[derive(Default)]
struct Sink {
    /// The standard error has none. It stays open and locked between simulations, until another file is opened.
    file: Option<File>,
    /// The length of an ordinary file after the last write. If it has another now, somebody has replaced it.
    length: Option<u64>,
    simulations: u64,
    tracks: u64,
    /// The simulation that wrote last.
    speaker: Option<u64>,
}

static FILES: LazyLock<Mutex<HashMap<PathBuf, Arc<Mutex<Sink>>>>> = LazyLock::new(Mutex::default);
static STANDARD_ERROR: LazyLock<Arc<Mutex<Sink>>> = LazyLock::new(Arc::default);

impl Sink {
    fn open(&mut self, path: &Path, frame: Frame) -> io::Result<()> {
        let mut file = File::options().write(true).create(true).truncate(false).open(path)?;
        let is_regular = file.metadata()?.is_file();
        if !is_regular && !frame.tail.is_empty() {
            return Err(io::Error::other("this format needs an ordinary file"));
        }
        self.close();
        // On Windows a lock would keep readers out too.
        if is_regular && cfg!(unix) && matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(io::Error::new(io::ErrorKind::WouldBlock, "another program is tracing to it"));
        }
        if is_regular && self.length != Some(file.seek(SeekFrom::End(0))?) {
            *self = Sink::default();
            file.set_len(0)?;
            file.rewind()?;
            file.write_all([frame.head, frame.tail].concat().as_bytes())?;
            self.length = Some(file.stream_position()?);
        }
        self.file = Some(file);
        Ok(())
    }

    fn close(&mut self) {
        if let Some(file) = self.file.take() {
            // Closing is not enough while a child that is being spawned has a copy of the descriptor.
            let _ = file.unlock();
        }
    }

    fn write(&mut self, records: &str, tail: &str) -> io::Result<()> {
        let Some(file) = &mut self.file else { return print_to_standard_error(records) };
        if !tail.is_empty() {
            file.seek(SeekFrom::End(-(tail.len() as i64)))?;
        }
        self.length = self.length.map(|length| length + records.len() as u64);
        file.write_all([records, tail].concat().as_bytes())
    }
}

/// One simulation's way into a sink.
pub(super) struct Outlet {
    sink: Arc<Mutex<Sink>>,
    tail: &'static str,
    number: u64,
    replication: Option<u64>,
    gathered: String,
    broken: bool,
}

impl Outlet {
    pub(super) fn standard_error(replication: Option<u64>) -> Outlet {
        Outlet::join(&STANDARD_ERROR, &mut STANDARD_ERROR.lock(), Frame::NONE, replication)
    }

    /// If another program is tracing to `path`, as the shards of a study would, this one takes a file beside it.
    pub(super) fn file(path: &Path, frame: Frame, replication: Option<u64>) -> io::Result<Outlet> {
        Outlet::claim(path, frame, replication).or_else(|error| {
            if error.kind() != io::ErrorKind::WouldBlock {
                return Err(error);
            }
            let extension = path.extension().unwrap_or("txt".as_ref()).to_string_lossy();
            Outlet::claim(&path.with_extension(format!("{}.{extension}", std::process::id())), frame, replication)
        })
    }

    fn claim(path: &Path, frame: Frame, replication: Option<u64>) -> io::Result<Outlet> {
        // Two spellings of a path must meet in one sink, and only a file that exists has a canonical one.
        if !path.exists() {
            File::options().append(true).create(true).open(path)?;
        }
        let key = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let mut files = FILES.lock();
        let shared = files.entry(key).or_default().clone();
        let mut sink = shared.lock();
        let replaced = sink.length.is_some() && sink.length != fs::metadata(path).ok().map(|file| file.len());
        if sink.file.is_none() || replaced {
            sink.open(path, frame)?;
            files.values().filter(|other| Arc::strong_count(other) == 1).for_each(|idle| idle.lock().close());
        }
        Ok(Outlet::join(&shared, &mut sink, frame, replication))
    }

    fn join(shared: &Arc<Mutex<Sink>>, sink: &mut Sink, frame: Frame, replication: Option<u64>) -> Outlet {
        sink.simulations += 1;
        let (tail, number) = (frame.tail, sink.simulations);
        Outlet { sink: shared.clone(), tail, number, replication, gathered: String::new(), broken: false }
    }

    /// Counts the simulations that trace to this destination, from 1.
    pub(super) fn number(&self) -> u64 {
        self.number
    }

    pub(super) fn replication(&self) -> Option<u64> {
        self.replication
    }

    pub(super) fn title(&self) -> String {
        let replication = self.replication.map_or(String::new(), |number| format!(", replication {number}"));
        format!("simulation {}{replication}", self.number)
    }

    /// A number, from 1, that nobody else gets from this destination.
    pub(super) fn new_track(&self) -> u64 {
        let mut sink = self.sink.lock();
        sink.tracks += 1;
        sink.tracks
    }

    /// Adds whole records, which reach the destination by the next `flush`.
    pub(super) fn write(&mut self, records: &str) {
        self.gathered += records;
        if self.gathered.len() >= GATHERED {
            self.flush();
        }
    }

    pub(super) fn flush(&mut self) {
        if !self.gathered.is_empty() && !self.broken {
            let written = self.sink.lock().write(&self.gathered, self.tail);
            self.check(written);
        }
        self.gathered.clear();
    }

    /// Writes lines at once, under a heading if the lines before them are another simulation's.
    pub(super) fn write_under_heading(&mut self, lines: &str) {
        if !self.broken {
            let mut sink = self.sink.lock();
            let written = match sink.speaker.replace(self.number).unwrap_or(1) {
                speaker if speaker == self.number => sink.write(lines, ""),
                _ => sink.write(&format!("--- {} ---\n{lines}", self.title()), ""),
            };
            drop(sink);
            self.check(written);
        }
    }

    /// A full disk or a closed pipe ends the trace, and not the run.
    fn check(&mut self, written: io::Result<()>) {
        if let Err(error) = written {
            self.broken = true;
            warn(format_args!("the trace of {} is cut short: {error}", self.title()));
        }
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        self.flush();
    }
}
