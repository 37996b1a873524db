//! SSJ's vocabulary.
