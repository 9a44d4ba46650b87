//! Statements are carried out as they are read, in the file's order, as Dynare's driver would.

mod commands;
mod declarations;
mod estimated;
mod expression;
mod model;
mod native;
mod shocks;
mod statements;
#[cfg(test)]
mod tests;
mod values;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::contents::{ModFile, Named};
use super::graph::Expr;
use super::lexer::{Lexer, Token};
use super::source::Source;
use crate::error::{Error, Result};
use crate::matlab::Interpreter;

/// The command at which reading stops, with the values then in force. Without it, the whole file is read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Until {
    Estimation,
    /// `stoch_simul` or `estimation`, whichever is first.
    Solution,
}

pub fn parse(source: &Arc<Source>, until: Until) -> Result<ModFile> {
    let mut parser = Parser {
        lexer: Lexer::new(source),
        file: ModFile { source: source.clone(), ..ModFile::default() },
        until,
        names: HashMap::new(),
        locals: HashMap::new(),
        matlab: Interpreter::default(),
        skipped_lines: BTreeSet::new(),
        model: model::Pending::default(),
        parameters_read: Vec::new(),
        use_calibration: false,
        has_data_command: false,
        has_drawn_parameters: false,
        search_path: vec![String::new()],
        depth: 0,
    };
    parser.statements()?;
    parser.finish_model()?;
    parser.finish_estimated();
    parser.note_skipped_lines();
    let mut file = parser.file;
    if !file.companions.is_empty() {
        Arc::make_mut(&mut file.source).companions.extend(file.companions.drain(..));
    }
    Ok(file)
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    file: ModFile,
    until: Until,
    names: HashMap<&'a str, Named>,
    /// `#` definitions and trends, which only equations see.
    locals: HashMap<&'a str, Expr>,
    matlab: Interpreter,
    /// By offset.
    skipped_lines: BTreeSet<usize>,
    model: model::Pending,
    /// By the expression last evaluated.
    parameters_read: Vec<usize>,
    use_calibration: bool,
    has_data_command: bool,
    has_drawn_parameters: bool,
    /// Where MATLAB looks for functions, relative to the model; each ends with a slash.
    search_path: Vec<String>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn error(&self, token: &Token, message: impl Into<String>) -> Error {
        self.lexer.source.error(token.span.clone(), message)
    }

    fn note(&mut self, note: String) {
        if self.file.notes.len() < 100 && !self.file.notes.contains(&note) {
            self.file.notes.push(note);
        }
    }

    fn unknown(&self, token: &Token) -> Error {
        let mut known: Vec<&str> = self.names.keys().chain(self.locals.keys()).copied().collect();
        known.sort_unstable();
        let error = self.error(token, format!("unknown name `{}`", token.text)).suggest(token.text, known);
        error.note("declare each name with `var`, `varexo` or `parameters` before it is used")
    }

    fn declared(&mut self) -> Result<(Token<'a>, Named)> {
        let token = self.lexer.name()?;
        let named = *self.names.get(token.text).ok_or_else(|| self.unknown(&token))?;
        Ok((token, named))
    }

    fn variable(&mut self) -> Result<(Token<'a>, usize)> {
        match self.declared()? {
            (token, Named::Variable(index)) => Ok((token, index)),
            (token, _) => Err(self.error(&token, format!("`{}` is not a variable declared with `var`", token.text))),
        }
    }

    /// Reads each statement of a block, and its `end;`.
    fn block(&mut self, opener: &Token, mut statement: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.lexer.expect(";")?;
        while !self.lexer.take("end")? {
            if self.lexer.peek()?.text.is_empty() {
                return Err(self
                    .error(opener, format!("the `{}` block is never closed", opener.text))
                    .note("add `end;`"));
            }
            if !self.lexer.take(";")? {
                statement(self)?;
            }
        }
        self.lexer.expect(";")
    }

    /// Reads each item of a list that spaces or commas separate, and its `;`.
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        while !self.lexer.take(";")? {
            item(self)?;
            self.lexer.take(",")?;
        }
        Ok(())
    }
}
