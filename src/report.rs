//! Seeing a simulation in a browser: reports (feature `report`) and the console (feature `console`).
//!
//! | To see | Use |
//! |---|---|
//! | One run, afterwards | `SimulationBuilder::report_to`, or `BATON_REPORT=run.html` |
//! | A study | `report.html` in its folder, or `Results::write_report` |
//! | A model as it runs | `--console` on a study's command line, or `Study::console` |
//!
//! The model needs no drawing code: what has a name is shown. `docs/watching.md` has the details.

#[cfg(feature = "report")]
mod bins;
#[cfg(feature = "report")]
mod charts;
#[cfg(feature = "console")]
mod console;
#[cfg(feature = "report")]
mod curve;
#[cfg(feature = "report")]
mod html;
#[cfg(feature = "report")]
mod picture;
#[cfg(feature = "report")]
mod plot;
#[cfg(feature = "report")]
mod recording;
#[cfg(feature = "report")]
mod run;
#[cfg(feature = "report")]
mod study;
#[cfg(feature = "report")]
mod timeline;

#[cfg(feature = "console")]
pub use console::Console;
#[cfg(feature = "report")]
pub(crate) use run::attach;

#[cfg(not(feature = "report"))]
pub(crate) fn attach(_: &mut crate::kernel::Kernel, _: &std::path::Path) -> Result<(), String> {
    Err("BATON_REPORT is set, but the program was built without baton-sim's feature `report`".to_owned())
}
