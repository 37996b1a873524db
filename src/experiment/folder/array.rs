//! The job array that a folder remembers, so that an index keeps its shards when it is submitted again.
//!
//! Slurm tells a task its index, and of the array only the lowest index, the highest and the count. So `--array=2,5`
//! does not show that it once was `0-7`, and `--array=1,2,7` does not show which index is in the middle. The first task
//! stores what it knows. If the array has gaps, each task also stores the position that it has taken.

use std::collections::{BTreeMap, HashMap};

use serde_json::{Value, json};

use super::listing::Listing;
use super::{Folder, JOURNALS};
use crate::atomic_file::write_atomically;
use crate::error::SimResult;
use crate::experiment::design::Design;
use crate::experiment::shard::{Array, Task};
use crate::experiment::{Shard, Study, refused};

const FILE: &str = "array.json";
const VERSION: u64 = 1;

#[derive(Clone, PartialEq)]
struct StoredArray {
    array: Array,
    /// The tasks that `srun` or `mpirun` starts for each index.
    ranks: u64,
    /// The position, from 0, of each index that has run. Empty for an array without gaps.
    positions: BTreeMap<u64, u64>,
}

impl Study {
    /// This task's shard, as [`Shard::from_env`] finds it, except that the [`out`](Self::out) folder remembers a job
    /// array. After `--array=0-7`, the tasks of `--array=2,5` are shards 3 and 6 of 8 again. Any list of indices works.
    ///
    /// ```no_run
    /// # use baton_sim::prelude::*;
    /// # let study = Study::new(|_, ()| Ok(())).out("results");
    /// match study.shard_from_env()? {
    ///     Some(shard) => study.run_shard(shard)?,
    ///     None => println!("{}", study.run()?),
    /// }
    /// # SimResult::Ok(())
    /// ```
    ///
    /// # Errors
    /// If the scheduler's variables make no sense or do not fit the folder's array, or the folder is another study's.
    pub fn shard_from_env(&self) -> SimResult<Option<Shard>> {
        let task = Task::from_env()?;
        match (&self.out, task.element) {
            // A study with a precision has no shards.
            (Some(path), Some((index, array))) if self.settings.precision.is_none() => {
                Folder(path).shard_of(task, index, array, &self.design()?)
            }
            _ => task.shard(),
        }
    }
}

impl Folder<'_> {
    fn shard_of(self, task: Task, index: u64, array: Array, design: &Design) -> SimResult<Option<Shard>> {
        let (_lock, settings) = self.create_and_lock(design)?;
        let stored = if settings.is_some() { self.stored_array()? } else { None };
        let new = StoredArray { array, ranks: task.ranks, positions: BTreeMap::new() };
        // A range that asks for more than the folder's study, or has other indices, divides what is left anew.
        let divides_anew = |old: &StoredArray| {
            let is_part = old.array.includes(array) && settings.as_ref() == Some(design);
            array.count > 1 && array.is_range() && !is_part
        };
        let mut remembered = match stored.clone() {
            Some(old) if old.array == array && old.ranks == task.ranks => old,
            Some(old) if old.array != array && !divides_anew(&old) => old,
            // One task divides nothing, so there is nothing to remember.
            None if array.count == 1 => return task.shard(),
            _ => new,
        };
        let (whole, folder) = (remembered.array, self.0.display());
        if remembered.ranks != task.ranks {
            return Err(refused(format!(
                "the job array in {folder} had {} tasks for each index, and this one has {}; submit it with as many",
                remembered.ranks, task.ranks
            )));
        }
        let Some(position) = remembered.position(index, array) else {
            return Err(refused(format!(
                "index {index} is not one of the job array in {folder}, which has {} indices from {} to {}; submit \
                 those that failed, or run the command outside an array to finish the rest",
                whole.count, whole.first, whole.last
            )));
        };
        let shard = task.shard_at(position, whole.count)?;
        if stored.as_ref() != Some(&remembered) {
            self.check_free(shard)?;
            if settings.is_none() {
                self.write_settings(design)?;
            }
            write_atomically(&self.0.join(JOURNALS).join(FILE), |out| writeln!(out, "{}", remembered.to_json()))?;
        }
        Ok(Some(shard))
    }

    /// Advice that names the array's indices for these shards. Empty if they are not known.
    pub(in crate::experiment) fn resubmission(self, shards: &[Shard]) -> SimResult<String> {
        let Some(stored) = self.stored_array()? else { return Ok(String::new()) };
        let (array, ranks, taken) = (stored.array, stored.ranks, stored.indices());
        let mut ranges: Vec<(u64, u64)> = Vec::new();
        for shard in shards {
            let position = u64::from(shard.number() - 1) / ranks;
            let index = if array.is_range() {
                Some(array.first + position * array.step)
            } else {
                taken.get(&position).copied()
            };
            let Some(index) = index.filter(|_| u64::from(shard.count()) == array.count * ranks) else {
                return Ok(String::new());
            };
            match ranges.last_mut() {
                Some((_, last)) if index == *last || index == *last + 1 => *last = index,
                _ => ranges.push((index, index)),
            }
        }
        let text = |(first, last)| if first == last { format!("{first}") } else { format!("{first}-{last}") };
        Ok(format!(" (in the job array they are --array={})", Vec::from_iter(ranges.into_iter().map(text)).join(",")))
    }

    fn stored_array(self) -> SimResult<Option<StoredArray>> {
        let journals = self.0.join(JOURNALS);
        let Some(bytes) = Listing::of(&journals)?.read(FILE)? else { return Ok(None) };
        let stored: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        let why = match (stored["version"].as_u64(), StoredArray::from_json(&stored)) {
            (Some(VERSION), Some(remembered)) => return Ok(Some(remembered)),
            (Some(VERSION) | None, _) => "it is damaged".to_owned(),
            (Some(version), _) => format!("it has version {version}, and this program reads version {VERSION}"),
        };
        Err(refused(format!("cannot use {}: {why}; without it, no result is lost", journals.join(FILE).display())))
    }
}

impl StoredArray {
    /// The index at each position that is taken.
    fn indices(&self) -> HashMap<u64, u64> {
        let mut indices = HashMap::new();
        for (&index, &position) in &self.positions {
            indices.insert(position, index);
        }
        indices
    }

    /// The position of `index`, which was `submitted` in the whole array or in a part of it.
    fn position(&mut self, index: u64, submitted: Array) -> Option<u64> {
        let array = self.array;
        if array.count == array.last - array.first + 1 {
            return array.even_position(index);
        }
        if let Some(&position) = self.positions.get(&index) {
            return Some(position);
        }
        if submitted != array && !array.may_have(index) {
            return None;
        }
        // The lowest and the highest index always have the ends, so those are kept free.
        let taken = self.indices();
        let position =
            array.even_position(index).into_iter().chain(1..array.count - 1).find(|at| !taken.contains_key(at))?;
        self.positions.insert(index, position);
        Some(position)
    }

    fn to_json(&self) -> Value {
        let Array { first, last, count, step } = self.array;
        let positions = Vec::from_iter(self.positions.iter().map(|(index, position)| json!([index, position])));
        json!({
            "version": VERSION, "first": first, "last": last, "count": count, "step": step, "ranks": self.ranks,
            "positions": positions,
        })
    }

    fn from_json(stored: &Value) -> Option<StoredArray> {
        let number = |value: &Value| value.as_u64().filter(|&number| number <= u32::MAX.into());
        let get = |key: &str| number(&stored[key]);
        let array = Array::new(get("first")?, get("last")?, get("count")?, get("step")?)?;
        let mut positions = BTreeMap::new();
        for pair in stored["positions"].as_array()? {
            positions.insert(number(&pair[0])?, number(&pair[1]).filter(|&position| position < array.count)?);
        }
        Some(StoredArray { array, ranks: get("ranks").filter(|&ranks| ranks > 0)?, positions })
    }
}
