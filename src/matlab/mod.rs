//! The simple part of MATLAB that model files and `.m` data files use, and `.mat` files.
//!
//! What cannot be evaluated is not an error here. It makes a value unknown, and whoever needs that value refuses.

mod expression;
mod functions;
mod interpreter;
mod mat_file;
mod statement;
#[cfg(test)]
mod tests;
mod value;

pub use interpreter::{Effect, Interpreter, Mode};
pub use mat_file::{UNREADABLE, read_mat};
pub use statement::{Cursor, next_statement, split_assignment};
pub use value::Value;
