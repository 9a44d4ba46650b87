//! Dynare's macro language: directives that start with `@#`, and `@{...}` within lines.

mod directives;
mod evaluate;
mod syntax;
#[cfg(test)]
mod tests;
mod value;

pub use directives::expand;
#[cfg(test)]
pub use directives::expand_text;
