//! J-Sim's vocabulary.
