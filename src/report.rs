//! Pages in HTML (feature `report`): their parts, the report of a run, and the replay. A study's report and the console
//! are made of the same parts.

#[cfg(feature = "report")]
mod bins;
#[cfg(feature = "report")]
pub(crate) mod charts;
#[cfg(feature = "report")]
pub(crate) mod curve;
#[cfg(feature = "report")]
pub(crate) mod headlines;
#[cfg(feature = "report")]
pub(crate) mod html;
#[cfg(feature = "report")]
pub(crate) mod picture;
#[cfg(feature = "report")]
pub(crate) mod plot;
#[cfg(feature = "report")]
pub(crate) mod recording;
#[cfg(feature = "report")]
pub(crate) mod replay;
#[cfg(feature = "report")]
pub(crate) mod run;
#[cfg(feature = "report")]
mod timeline;

#[cfg(feature = "report")]
pub(crate) use run::open;

#[cfg(not(feature = "report"))]
pub(crate) fn open(_: &std::path::Path) -> Result<Box<dyn crate::observe::Observer>, String> {
    Err("BATON_REPORT is set, but the program was built without baton-sim's feature `report`".to_owned())
}
