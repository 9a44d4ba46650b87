//! What every reader of users' files shares.

mod files;
mod guard;
mod words;

pub use files::{decode, read, read_bytes};
pub use guard::guarded;
pub use words::{counted, name_length, number_length};
