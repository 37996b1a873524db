//! Lists with statistics.
