//! The files of a run folder. Nothing else knows HDF5.

mod chains;
mod folder;
mod foreign;
mod netcdf;
mod sealed;

pub use chains::{ChainFiles, Draws};
pub use folder::{Lock, RunFolder};
pub use foreign::read_chains;
pub use netcdf::disable_file_locking;
pub use sealed::{load, save, write_file};
