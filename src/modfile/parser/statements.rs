//! The top level of a file.

use super::commands::{HARMLESS_BLOCKS, HARMLESS_COMMANDS, UNSUPPORTED, is_among};
use super::{Parser, Until};
use crate::error::Result;
use crate::modfile::lexer::{Token, TokenKind};
use crate::modfile::{Command, Named};

impl Parser<'_> {
    pub(super) fn statements(&mut self) -> Result<()> {
        let source = self.lexer.source;
        let amendments = source.amendments.unwrap_or(source.text.len());
        loop {
            if self.file.command.is_some() {
                self.lexer.at = self.lexer.at.max(amendments);
            }
            let token = self.lexer.advance()?;
            match token.kind {
                TokenKind::End => return Ok(()),
                TokenKind::Name => self.statement(&token)?,
                _ if token.is(";") => {}
                _ => return Err(self.lexer.unexpected(&token, "a statement")),
            }
        }
    }

    fn statement(&mut self, first: &Token) -> Result<()> {
        if self.lexer.take("=")? {
            return self.assignment(first);
        }
        let keyword = first.text.to_lowercase();
        if let Some((what, _)) = UNSUPPORTED.iter().find(|(_, words)| is_among(words, &keyword)) {
            return Err(self
                .error(first, format!("dsgefit does not do {what}"))
                .note(format!("remove `{keyword}` to use the rest")));
        }
        match keyword.as_str() {
            "var" => self.declare_all(Named::Variable),
            "varexo" => self.declare_all(Named::Shock),
            "parameters" => self.declare_all(Named::Parameter),
            "trend_var" | "log_trend_var" => self.declare_trends(),
            "predetermined_variables" => {
                self.list(|parser| parser.variable().map(|(_, index)| parser.model.predetermined.push(index)))
            }
            "varobs" => self.varobs(first),
            "model" => self.model_block(first),
            "steady_state_model" => self.steady_state_block(first),
            "initval" => self.initval_block(first),
            "shocks" => self.shocks_block(first),
            "estimated_params" => self.estimated_block(first),
            "estimated_params_init" => self.estimated_init_block(first),
            "estimated_params_bounds" => self.estimated_bounds_block(first),
            "estimated_params_remove" => self.estimated_remove_block(first),
            "estimation" | "stoch_simul" if keyword == "estimation" || self.until == Until::Solution => {
                self.file.command =
                    Some(Command { name: keyword, options: self.settings()?, span: first.span.clone() });
                self.skip_statement()
            }
            _ if is_among(HARMLESS_COMMANDS, &keyword) => self.skip_statement(),
            _ if is_among(HARMLESS_BLOCKS, &keyword) => {
                self.settings()?;
                self.block(first, Self::skip_statement)
            }
            _ => Err(self
                .error(first, format!("unknown statement `{}`", first.text))
                .note("remove it, or put `//` before it")),
        }
    }

    fn assignment(&mut self, name: &Token) -> Result<()> {
        let value = self.number()?;
        match self.names.get(name.text) {
            Some(&Named::Parameter(index)) => {
                let parameter = &mut self.file.parameters[index];
                parameter.value = Some(value);
                parameter.computed_from = self.parameters_read.clone();
                parameter.assigned_at = name.span.start..self.lexer.at;
            }
            Some(_) => {
                return Err(self
                    .error(name, format!("`{}` is not a parameter", name.text))
                    .note("set it in `initval`"));
            }
            None => drop(self.constants.insert(name.text.to_owned(), value)),
        }
        self.lexer.expect(";")
    }

    fn initval_block(&mut self, keyword: &Token) -> Result<()> {
        self.settings()?;
        self.block(keyword, |parser| {
            let (_, named) = parser.declared()?;
            parser.lexer.expect("=")?;
            parser.file.symbol_mut(named).value = Some(parser.number()?);
            parser.lexer.expect(";")
        })
    }
}
