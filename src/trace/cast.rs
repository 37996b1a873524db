//! The live processes as an observer sees them: what each is called, and what it has been doing since when.

use crate::kernel::{Kernel, Note, ProcessId};
use std::{fmt, sync::Arc};

/// What a process does while time passes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum State {
    /// It has suspended itself until a time.
    Holding,
    /// Somebody else has put it on the event list.
    Scheduled,
    /// For these things; for none if it waits only for a time among others.
    Waiting(Vec<Arc<str>>),
    Passive,
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            State::Holding => f.write_str("holding"),
            State::Scheduled => f.write_str("scheduled"),
            State::Waiting(targets) if targets.is_empty() => f.write_str("waiting"),
            State::Waiting(targets) => write!(f, "waiting for {}", targets.join(", ")),
            State::Passive => f.write_str("passive"),
        }
    }
}

/// The time that one process has spent in one state, which may be none.
#[derive(Clone, Debug)]
pub(crate) struct Spell {
    pub(crate) serial: u64,
    pub(crate) name: Arc<str>,
    pub(crate) state: State,
    pub(crate) from: f64,
    pub(crate) to: f64,
}

struct Member {
    id: ProcessId,
    /// Kept here because the kernel forgets a body's type before the process has ended.
    name: Arc<str>,
    started: bool,
    state: State,
    since: f64,
}

impl Member {
    fn spell(&self, state: State, to: f64) -> Spell {
        Spell { serial: self.id.serial, name: self.name.clone(), state, from: self.since, to }
    }
}

/// Its size follows the live processes, not the length of the run.
#[derive(Default)]
pub(crate) struct Cast {
    /// By row of the process table.
    members: Vec<Option<Member>>,
    round: u64,
}

impl Cast {
    /// Takes note of what has happened, and gives the spell that this ends.
    pub(crate) fn follow(&mut self, kernel: &Kernel, note: Note<'_>) -> Option<Spell> {
        let (actor, now) = (kernel.current(), kernel.now());
        self.catch_up(kernel);
        let (who, state) = match note {
            Note::Created(id) if !id.is_event() => {
                let slot = id.slot as usize;
                self.members.resize_with(self.members.len().max(slot + 1), || None);
                let name = kernel.name(id).into();
                self.members[slot] = Some(Member { id, name, started: false, state: State::Passive, since: now });
                return None;
            }
            Note::Named(id) => {
                self.member_mut(id)?.name = kernel.name(id).into();
                return None;
            }
            Note::Scheduled(id) => (id, if actor == Some(id) { State::Holding } else { State::Scheduled }),
            Note::Cancelled(id) => (id, State::Passive),
            Note::Passivates | Note::Restarts => (actor?, State::Passive),
            // Every other way to suspend has a note of its own.
            Note::Runs => (actor?, State::Waiting(Vec::new())),
            Note::Waits(target) => {
                let member = self.member_mut(actor?)?;
                match &mut member.state {
                    State::Waiting(targets) if kernel.tickets(member.id).len() > 1 => {
                        targets.push(target.into());
                        return None;
                    }
                    _ => (member.id, State::Waiting(vec![target.into()])),
                }
            }
            Note::Ends => {
                let member = self.members.get_mut(actor?.slot as usize)?.take()?;
                return Some(member.spell(member.state.clone(), now));
            }
            _ => return None,
        };
        let member = self.member_mut(who)?;
        if !member.started && kernel.body(who).is_some() {
            // A process under construction has no type yet to be named after.
            member.name = kernel.name(who).into();
        }
        match note {
            Note::Runs => member.started = true,
            Note::Restarts => member.started = false,
            _ => {}
        }
        let left = std::mem::replace(&mut member.state, state);
        let spell = member.spell(left, now);
        member.since = now;
        Some(spell)
    }

    /// After a reset, which no note follows, all who are left are passive from time 0.
    pub(crate) fn catch_up(&mut self, kernel: &Kernel) {
        if std::mem::replace(&mut self.round, kernel.clock().round()) != self.round {
            for member in self.members.iter_mut().flatten() {
                (member.state, member.since) = (State::Passive, 0.0);
            }
        }
    }

    /// The spells that have not ended, as far as `now`, in no particular order.
    pub(crate) fn spells(&self, now: f64) -> impl Iterator<Item = Spell> {
        self.members.iter().flatten().map(move |member| member.spell(member.state.clone(), now))
    }

    #[cfg(feature = "console")]
    pub(crate) fn state(&self, id: ProcessId) -> Option<&State> {
        self.member(id).map(|member| &member.state)
    }

    pub(super) fn has_started(&self, id: ProcessId) -> bool {
        self.member(id).is_some_and(|member| member.started)
    }

    /// The name of a process or an event.
    pub(crate) fn name(&self, kernel: &Kernel, id: ProcessId) -> Arc<str> {
        self.member(id).filter(|member| member.started).map_or_else(|| kernel.name(id).into(), |m| m.name.clone())
    }

    fn member(&self, id: ProcessId) -> Option<&Member> {
        self.members.get(id.slot as usize)?.as_ref().filter(|member| member.id == id)
    }

    fn member_mut(&mut self, id: ProcessId) -> Option<&mut Member> {
        self.members.get_mut(id.slot as usize)?.as_mut().filter(|member| member.id == id)
    }
}
