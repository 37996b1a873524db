//! The trace for programs to read: one flat JSON object on each line.

use super::deed::{Detail, Party};
use super::{Cast, Deed, Outlet, quoted};
use crate::kernel::{Kernel, Note, Observer};
use serde_json::Value;

const VERSION: u32 = 1;

pub(super) struct JsonLines {
    outlet: Outlet,
    cast: Cast,
}

impl JsonLines {
    pub(super) fn new(outlet: Outlet) -> JsonLines {
        JsonLines { outlet, cast: Cast::default() }
    }

    fn line(&self, time: f64, deed: &Deed<'_>) -> String {
        let party = |key: &str, party: &Party| {
            let id = party.serial.map_or(String::new(), |serial| format!(r#","{key}_id":{serial}"#));
            format!(r#","{key}":{}{id}"#, quoted(&party.name))
        };
        let mut line = format!(r#"{{"version":{VERSION},"simulation":{}"#, self.outlet.number());
        line.extend(self.outlet.replication().map(|number| format!(r#","replication":{number}"#)));
        let (time, actor, action) = (Value::from(time), party("actor", &deed.actor), quoted(deed.verb));
        line += &format!(r#","time":{time}{actor},"action":{action}"#);
        line.extend(deed.object.as_ref().map(|object| party("object", object)));
        line += &match &deed.detail {
            Detail::None => String::new(),
            Detail::Due(time) => format!(r#","due":{}"#, Value::from(*time)),
            Detail::Level { figure, value } => {
                format!(r#","figure":{},"value":{}"#, quoted(figure), Value::from(*value))
            }
            Detail::Observation(value) => format!(r#","value":{}"#, Value::from(*value)),
            Detail::Error(message) => format!(r#","error":{}"#, quoted(message)),
        };
        line.extend(deed.site.map(|site| format!(r#","file":{},"line":{}"#, quoted(site.file()), site.line())));
        line + "}\n"
    }
}

impl Observer for JsonLines {
    fn note(&mut self, kernel: &Kernel, note: Note<'_>) {
        if let Some(deed) = Deed::of(kernel, &self.cast, note) {
            self.outlet.write(&self.line(kernel.now(), &deed));
        }
        self.cast.follow(kernel, note);
    }

    fn flush(&mut self) {
        self.outlet.flush();
    }
}
