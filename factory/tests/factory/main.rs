//! The tests of baton-factory, in one program.

mod conveyor_steps;
mod conveyors;
mod costs;
mod fleets;
mod known_answers;
mod layouts;
mod machines;
mod support;
