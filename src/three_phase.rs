//! Three-phase simulation.
