//! Dynare model files: macros, lexer and parser.

mod contents;
mod graph;
mod lexer;
mod macros;
mod operators;
mod parser;
mod source;

pub use contents::*;
pub use graph::{Expr, Graph, Leaf, Node};
pub use lexer::{name_length, number_length, token_texts};
pub use macros::{expand, expand_text};
pub use operators::{Binary, Unary};
pub use parser::{Until, parse};
pub use source::{Source, Span};
