//! Fitting distributions, through the public API.

mod awkward;
#[cfg(feature = "cli")]
mod program;
mod scipy;
mod statistics;
mod trials;

use baton_sim::data::fit::{Fits, WarningKind};

fn warned(fits: &Fits) -> Vec<WarningKind> {
    fits.warnings().iter().map(|warning| warning.kind()).collect()
}
