//! Statements that give parameters their values, and variables their starting values.

use super::Parser;
use crate::error::Result;
use crate::modfile::lexer::Token;
use crate::modfile::source::Span;

impl Parser<'_> {
    /// From the expression last evaluated.
    pub(super) fn set_parameter(&mut self, index: usize, value: f64, span: Span) {
        let parameter = &mut self.file.parameters[index];
        (parameter.value, parameter.assigned_at) = (Some(value), span);
        parameter.computed_from.clone_from(&self.parameters_read);
    }

    /// `endval` too, since a later steady state starts from its values.
    pub(super) fn initval_block(&mut self, keyword: &Token) -> Result<()> {
        self.settings()?;
        self.block(keyword, |parser| {
            let (_, named) = parser.declared()?;
            parser.lexer.expect("=")?;
            parser.file.symbol_mut(named).value = Some(parser.number()?);
            parser.lexer.expect(";")
        })
    }

    /// The path of a homotopy ends at the last value on each line.
    pub(super) fn homotopy_block(&mut self, keyword: &Token) -> Result<()> {
        self.block(keyword, |parser| {
            let (_, named) = parser.declared()?;
            while parser.lexer.take(",")? {
                parser.file.symbol_mut(named).value = Some(parser.number()?);
            }
            parser.lexer.expect(";")
        })
    }

    /// A file with a name and a value on each line.
    pub(super) fn load_values(&mut self, keyword: &Token) -> Result<()> {
        self.skip_statement()?;
        let (source, span) = (self.lexer.source, keyword.span.start..self.lexer.at);
        let name = source.text[keyword.span.end..span.end].trim_matches(['(', ')', ';', '\'', ' ', '\n']);
        let text = self.companion(name, &span)?.ok_or_else(|| {
            source.error(span.clone(), format!("cannot find `{name}`")).note("put it beside the model file")
        })?;
        for line in text.lines().filter(|line| !line.trim().is_empty()) {
            let pair = line
                .trim()
                .split_once(char::is_whitespace)
                .and_then(|(symbol, value)| Some((symbol, value.trim().parse().ok()?)));
            let (symbol, value) = pair
                .ok_or_else(|| source.error(span.clone(), format!("`{line}` in {name} is not a name and a number")))?;
            self.names
                .get(symbol)
                .copied()
                .into_iter()
                .for_each(|named| self.file.symbol_mut(named).value = Some(value));
        }
        Ok(())
    }
}
