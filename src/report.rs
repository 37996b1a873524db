//! Reports and the console.
