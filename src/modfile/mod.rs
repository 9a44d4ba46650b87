//! Dynare model files: macros, lexer and parser.

mod companions;
mod contents;
mod graph;
mod lexer;
mod macros;
mod parser;
mod source;
mod steady_file;

pub use contents::*;
pub use graph::{Expr, Graph, Leaf, Node};
pub use lexer::token_texts;
pub use macros::expand;
#[cfg(test)]
pub use macros::expand_text;
pub use parser::{Until, parse};
pub use source::Source;
pub use steady_file::with_steady_file;
