//! What the name of an output says about it, and finding one by the name that a user gives.

use std::collections::HashSet;

use crate::names::{self, excerpt, folded};
use crate::stats::{Figure, Measure, Part};

/// The output of a replication that ends with processes waiting and nothing left to run: how many they are. Where
/// nobody owns what they wait for, as with a semaphore, that is all that can be seen of a deadlock.
pub(super) const LEFT_WAITING: &str = "left waiting";

/// A *note* is stored like an output, after all of them, but only the warnings read it. Its name begins with this.
const NOTE: &str = "#baton ";
/// Followed by the start of a level's outputs, such as `queue.length.`: the level's value at the end.
pub(super) const LAST_VALUE_NOTE: &str = "#baton last value of ";
/// Followed by the name of a queue without figures: how many wait in it at the end, if they are a crowd.
pub(super) const CROWD_NOTE: &str = "#baton crowd at ";

/// The maxima and counts of a statistic. They grow with the length of a run, and are seldom what a study asks about.
const MINOR_PARTS: [Part; 2] = [Part::Max, Part::Count];
const MINOR_MEASURES: [Measure; 10] = {
    use Measure::*;
    [
        Served,
        ServedElsewhere,
        GaveUp,
        StillWaiting,
        PutServed,
        PutServedElsewhere,
        PutGaveUp,
        PutStillWaiting,
        Balked,
        Evicted,
    ]
};

pub(super) fn is_note(name: &str) -> bool {
    name.starts_with(NOTE)
}

/// Whether a figure of a statistic is an output. A standard deviation invites confusion with that of the replications, a
/// minimum is nearly always 0, and a level's last value is one draw of what its mean measures.
pub(super) fn is_output(figure: &Figure) -> bool {
    !matches!(figure.part(), Some(Part::StdDev | Part::Min | Part::Now))
}

/// Whether `output` ends in a minor figure. A folder stores only the names of outputs, so this goes by the name.
pub(super) fn is_minor(output: &str) -> bool {
    let Some((_, figure)) = output.rsplit_once('.') else { return false };
    let figure = folded(figure);
    let is_named = |name: &str| name.bytes().filter(|&letter| letter != b'_').eq(figure.bytes());
    MINOR_PARTS.iter().any(|&part| is_named(Measure::Value.figure_names()[part as usize]))
        || MINOR_MEASURES.iter().any(|measure| is_named(measure.name()))
}

/// Whether `output` is a count of entities, or the share of a loss, which is often rare. A model may record such names too,
/// so this looks for the library's other outputs of the same owner.
pub(super) fn is_about_outcomes(output: &str, exists: &dyn Fn(&str) -> bool) -> bool {
    use Measure::*;
    let Some((owner, figure)) = output.rsplit_once('.') else { return false };
    let figures = [Arrived, Finished, TurnedAway, Terminated, Unfinished, ShareGaveUp, ShareBalked, ShareTurnedAway];
    figures.iter().any(|measure| measure.name() == figure)
        && ["still_waiting", "in_system.max"].iter().any(|sibling| exists(&format!("{owner}.{sibling}")))
}

/// The outputs that must reach a precision if none is named, out of those that have a value.
pub(super) fn default_precision_outputs<'a>(measured: impl Iterator<Item = &'a String>) -> Vec<&'a String> {
    let measured: Vec<_> = measured.filter(|&output| output != LEFT_WAITING).collect();
    let names: HashSet<&str> = measured.iter().map(|output| output.as_str()).collect();
    let (minor, main): (Vec<_>, Vec<_>) =
        measured.iter().partition(|output| is_minor(output) || is_about_outcomes(output, &|name| names.contains(name)));
    if main.is_empty() { minor } else { main }
}

/// The `most` outputs to show of too many. Those of queues come last, so that they do not crowd out the model's own.
pub(super) fn first_to_show<'a>(outputs: &[&'a str], all: &[String], most: usize) -> Vec<&'a str> {
    let (mut queues, mut own, mut of_queues) = (HashSet::new(), Vec::new(), Vec::new());
    for output in all {
        if let Some(queue) = output.strip_suffix(".served") {
            queues.insert(queue);
        }
    }
    for &output in outputs {
        let is_of_queue = output.rmatch_indices('.').take(2).any(|(dot, _)| queues.contains(&output[..dot]));
        if is_of_queue { &mut of_queues } else { &mut own }.push(output);
    }
    own.append(&mut of_queues);
    own.truncate(most);
    own
}

/// The index of `wanted`, or a message with a suggestion.
pub(super) fn find(outputs: &[impl AsRef<str>], wanted: &str) -> Result<usize, String> {
    names::position(outputs, wanted).ok_or_else(|| match names::position(outputs, &format!("{wanted}.mean")) {
        Some(mean) => {
            format!("no output is named `{}`; did you mean `{}`?", excerpt(wanted), excerpt(outputs[mean].as_ref()))
        }
        None => names::unknown("output", outputs, wanted),
    })
}

/// The outputs that match any of `wanted`, in that order. `None` if there are none, and so all are shown.
pub(super) fn shown<'a>(outputs: &'a [String], wanted: &[String]) -> Option<Vec<&'a str>> {
    let (mut seen, mut shown) = (HashSet::new(), Vec::new());
    for wanted in wanted {
        for output in matching(outputs, wanted) {
            if seen.insert(output) {
                shown.push(output);
            }
        }
    }
    (!shown.is_empty()).then_some(shown)
}

/// A message for each of `wanted` that matches no output.
pub(super) fn unmatched(outputs: &[String], wanted: &[String]) -> Vec<String> {
    let mut messages = Vec::new();
    for wanted in wanted {
        if matching(outputs, wanted).is_empty() {
            messages.extend(find(outputs, wanted).err());
        }
    }
    messages
}

/// The output `wanted`, or else all whose names go on from it after a dot.
fn matching<'a>(outputs: &'a [String], wanted: &str) -> Vec<&'a str> {
    if let Some(index) = names::position(outputs, wanted) {
        return vec![&outputs[index]];
    }
    let start = folded(wanted) + ".";
    outputs.iter().map(String::as_str).filter(|output| folded(output).starts_with(&start)).collect()
}
