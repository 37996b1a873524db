//! Machines, vehicles and conveyors, for simulations of factories and warehouses with [`baton_sim`].
//!
//! | To model | Use |
//! |---|---|
//! | Places, by a table of distances, coordinates or a network of paths | [`Layout`], [`Stretch`] |
//! | Forklifts, AGVs and people who carry things | [`Fleet`], [`Vehicle`] |
//! | Belts and rollers, straight or in a loop | [`Conveyor`], [`Item`] |
//! | What it all costs | [`Rates`], [`WithCosts`], [`total_cost`] |
//!
//! Each is a handle that keeps its own statistics, as a `Resource` does. Their blocking calls work with timeouts, interrupts
//! and resets on both engines, and observers hear [where things are](baton_sim::observe::motion).

mod counter;
mod line;
mod names;

mod costs;
mod layout;

mod conveyor;
mod fleet;

pub use conveyor::{Conveyor, Item, Stoppage};
pub use costs::{Rates, WithCosts, total_cost};
pub use fleet::{Candidate, Dispatch, Fleet, Vehicle};
pub use layout::{Gridlock, Layout, Stretch};
