//! The one rule by which things of the same name are told apart.
//!
//! The oldest bearer of a name keeps it. The others get `#2`, `#3` and so on, in order of age, passing over every name
//! that the model itself has given: `a`, `a`, `a #2` become `a`, `a #3`, `a #2`. So a name that the model gave only once
//! always means what the model meant, and a number that was handed out earlier may have to move.

use crate::ordered_map::OrderedMap;
use std::collections::HashMap;

/// Who bears which name. A bearer is known by its serial, and the lowest is the oldest.
#[derive(Default)]
pub(super) struct Names {
    /// For each given name, the number of each bearer. The number 1 is not shown.
    numbers: HashMap<String, OrderedMap<u64, u64>>,
}

impl Names {
    /// Names or renames a bearer, and lists all who are now called otherwise, with their new names.
    pub(super) fn give(&mut self, serial: u64, old: Option<&str>, name: &str) -> Vec<(u64, String)> {
        let mut changes = Vec::new();
        if old == Some(name) {
            return changes;
        }
        let is_new = !self.numbers.contains_key(name);
        self.numbers.entry(name.to_owned()).or_default().insert(serial, 0);
        if let Some(old) = old
            && let Some(bearers) = self.numbers.get_mut(old)
        {
            bearers.remove(serial);
            if bearers.is_empty() {
                self.numbers.remove(old);
                self.renumber(stem(old), 0, &mut changes);
            }
            self.renumber(old, serial, &mut changes);
        }
        self.renumber(name, serial, &mut changes);
        if is_new {
            self.renumber(stem(name), 0, &mut changes);
        }
        changes
    }

    /// Numbers the bearers of `name` from the serial `first` on.
    fn renumber(&mut self, name: &str, first: u64, changes: &mut Vec<(u64, String)>) {
        let Some(mut bearers) = self.numbers.get_mut(name).map(std::mem::take) else { return };
        let mut last = bearers.before(first).map_or(0, |(_, &number)| number);
        bearers.change_from(first, |serial, number| {
            last += 1;
            while last > 1 && self.numbers.contains_key(&numbered(name, last)) {
                last += 1;
            }
            if std::mem::replace(number, last) != last {
                changes.push((serial, numbered(name, last)));
            }
        });
        self.numbers.insert(name.to_owned(), bearers);
    }
}

fn numbered(name: &str, number: u64) -> String {
    if number == 1 { name.to_owned() } else { format!("{name} #{number}") }
}

/// The name without its number, if it has one.
pub(crate) fn stem(name: &str) -> &str {
    match name.rsplit_once(" #") {
        Some((stem, number)) if number.parse::<u64>().is_ok() => stem,
        _ => name,
    }
}

/// Applies the rule to a list, the oldest first.
pub(crate) fn number_duplicates(names: &mut [String]) {
    /// Comparing so many with each other is quicker than hashing them.
    const FEW: usize = 40;
    // Most lists have no duplicates, and some have a million names.
    let are_distinct = if names.len() <= FEW {
        (1..names.len()).all(|index| !names[..index].contains(&names[index]))
    } else {
        let mut seen = std::collections::HashSet::with_capacity(names.len());
        names.iter().all(|name| seen.insert(name.as_str()))
    };
    if are_distinct {
        return;
    }
    let mut numbering = Names::default();
    for index in 0..names.len() {
        for (serial, name) in numbering.give(index as u64, None, &names[index]) {
            names[serial as usize] = name;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rule as the module states it.
    fn by_definition(given: &[Option<&str>]) -> Vec<Option<String>> {
        let name = |index: usize| {
            let name = given[index]?;
            let older = given[..index].iter().filter(|&&other| other == Some(name)).count();
            let free = (2..).map(|number| format!("{name} #{number}")).filter(|name| !given.contains(&Some(name)));
            std::iter::once(name.to_owned()).chain(free).nth(older)
        };
        (0..given.len()).map(name).collect()
    }

    #[test]
    fn any_order_of_naming_and_renaming_follows_the_rule() {
        const CHOICES: [&str; 4] = ["a", "a #2", "a #3", "a #2 #2"];
        for mut steps in 0..12_usize.pow(4) {
            let (mut names, mut given, mut called) = (Names::default(), [None; 3], vec![None; 3]);
            for _ in 0..4 {
                let (bearer, name) = (steps % 3, CHOICES[steps / 3 % 4]);
                steps /= 12;
                for (serial, name) in names.give(bearer as u64, given[bearer].replace(name), name) {
                    called[serial as usize] = Some(name);
                }
                assert_eq!(called, by_definition(&given));
            }
        }
    }
}
