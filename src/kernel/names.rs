//! What errors and traces call a process or an event.

use super::{Actor, Body, EventKind, Kernel, ProcessId, Site};
use std::sync::Arc;

impl Kernel {
    /// The name that the model gave, or else one made of the body's type and the number of the process.
    pub(crate) fn name(&self, id: ProcessId) -> String {
        if let Some(name) = self.given_name(id) {
            return name.to_string();
        }
        let class = match self.body(id) {
            Some(Body::Action(action)) => match action.owner() {
                Some(owner) => return format!("{} of {}", action.name(), self.name(owner)),
                None => return action.name(),
            },
            Some(&Body::Timeout { slot, serial, .. }) => {
                return format!("timeout of {}", self.name(ProcessId { sim: self.id, slot, serial }));
            }
            Some(Body::Typed(body)) => Some(body.class),
            _ if id.is_event() => return "event".to_owned(),
            _ => None,
        };
        format!("{} #{}", class.map_or("process", |class| short_type_name((class.type_name)())), id.serial)
    }

    /// The same, but a typed process keeps its name while its body is dropped, if it is observed.
    pub(crate) fn lasting_name(&self, id: ProcessId) -> String {
        match self.find(id).and_then(|row| row.extra.as_ref()?.class).filter(|_| self.given_name(id).is_none()) {
            Some(class) => format!("{} #{}", short_type_name((class.type_name)()), id.serial),
            None => self.name(id),
        }
    }

    pub(crate) fn given_name(&self, id: ProcessId) -> Option<Arc<str>> {
        self.find(id)?.extra.as_ref()?.name.clone()
    }

    pub(crate) fn set_name(&mut self, id: ProcessId, name: String) {
        if self.exists(id) {
            self.row(id.slot).extra().name = Some(name.into());
            self.emit(EventKind::Named(Actor(id)));
        }
    }
}

pub(crate) fn is_in_model(site: Site) -> bool {
    !site.file().starts_with(&file!()[..file!().len() - "kernel/names.rs".len()])
}

/// `bank.rs:12`, without the folders.
pub(crate) fn file_and_line(site: Site) -> String {
    format!("{}:{}", site.file().rsplit(['/', '\\']).next().unwrap_or_default(), site.line())
}

/// `shop::Machine<u8>` gives `Machine`, and `Box<dyn shop::Server>` gives `Server`.
pub(crate) fn short_type_name(mut name: &str) -> &str {
    while let Some(inner) = ["alloc::boxed::Box<", "alloc::sync::Arc<"].iter().find_map(|w| name.strip_prefix(w)) {
        name = inner.trim_start_matches("dyn ");
    }
    let path = name.split(['<', '>', ' ']).next().unwrap_or(name);
    path.rsplit("::").next().unwrap_or(path)
}
