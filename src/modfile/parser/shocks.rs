//! The `shocks` block.

use super::Parser;
use crate::error::Result;
use crate::modfile::lexer::Token;
use crate::modfile::{Moment, Named, Noise};

impl Parser<'_> {
    pub(super) fn noise(&mut self) -> Result<Noise> {
        match self.declared()? {
            (_, Named::Shock(index)) => Ok(Noise::Shock(index)),
            (_, Named::Variable(index)) => Ok(Noise::Measurement(index)),
            (token, _) => {
                Err(self.error(&token, format!("`{}` is a parameter, not a shock or an observable", token.text)))
            }
        }
    }

    /// The pair that `first` makes with the name that follows, the lower one first.
    pub(super) fn paired_with(&mut self, first: Noise) -> Result<(Noise, Noise)> {
        let token = self.lexer.peek()?;
        let second = self.noise()?;
        if first == second || std::mem::discriminant(&first) != std::mem::discriminant(&second) {
            return Err(self.error(&token, "only two different shocks, or two measurement errors, can be correlated"));
        }
        Ok((first.min(second), first.max(second)))
    }

    pub(super) fn shocks_block(&mut self, keyword: &Token) -> Result<()> {
        if self.settings()?.iter().any(|setting| setting.name == "overwrite") {
            self.file.second_moments.clear();
        }
        self.block(keyword, Self::shock_statement)
    }

    /// `Sigma_e = [a; b c];`, the shocks' whole covariance as its lower or its upper triangle.
    pub(super) fn covariance_triangle(&mut self) -> Result<()> {
        let (name, mut rows) = (self.lexer.advance()?, vec![Vec::new()]);
        self.lexer.expect("=").and_then(|()| self.lexer.expect("["))?;
        while !self.lexer.take("]")? {
            if self.lexer.take(";")? {
                rows.push(Vec::new());
            } else if !self.lexer.take(",")? {
                let last = rows.len() - 1;
                rows[last].push(self.number()?);
            }
        }
        let (size, is_lower) = (self.file.shocks.len(), rows[0].len() == 1);
        let first_column = |row: usize| if is_lower { 0 } else { row };
        let is_triangle =
            rows.iter().map(Vec::len).eq((0..size).map(|row| if is_lower { row + 1 } else { size - row }));
        if !is_triangle || rows.iter().flatten().any(|value| !value.is_finite()) {
            return Err(self
                .error(&name, format!("this is no triangle of numbers for {size} shocks"))
                .note("use a `shocks` block"));
        }
        for (row, values) in rows.into_iter().enumerate().take(if self.takes_effect(&name)? { size } else { 0 }) {
            for (col, value) in (first_column(row)..).zip(values) {
                let pair = (Noise::Shock(row.min(col)), Noise::Shock(row.max(col)));
                self.file.second_moments.insert(pair, Moment::Covariance(value));
            }
        }
        self.lexer.expect(";")
    }

    fn shock_statement(&mut self) -> Result<()> {
        let keyword = self.lexer.advance()?;
        if !keyword.is("var") && !keyword.is("corr") {
            return Err(self.lexer.unexpected(&keyword, "`var`, `corr` or `end`"));
        }
        let first = self.noise()?;
        let pair = if self.lexer.take(",")? { self.paired_with(first)? } else { (first, first) };
        let is_single = pair.0 == pair.1;
        let as_deviation = keyword.is("var") && is_single && self.lexer.take(";")?;
        if as_deviation && self.lexer.take("periods")? {
            // A path of known shocks belongs to a deterministic simulation.
            self.skip_statement()?;
            self.lexer.expect("values")?;
            return self.skip_statement();
        }
        self.lexer.expect(if as_deviation { "stderr" } else { "=" })?;
        let start = self.lexer.next_start()?;
        let value = self.number()?;
        let (moment, fault) = match keyword.is("corr") {
            true if is_single => return Err(self.error(&keyword, "`corr` takes two names")),
            true => (Moment::Correlation(value), (value.abs() > 1.0).then_some("a correlation lies between -1 and 1")),
            false if as_deviation => (Moment::Covariance(value * value), None),
            false => (Moment::Covariance(value), (is_single && value < 0.0).then_some("a variance cannot be negative")),
        };
        if let Some(fault) = fault.or((!value.is_finite()).then_some("give each parameter that it uses a value first"))
        {
            return Err(self.lexer.source.error(start..self.lexer.at, format!("this is {value}")).note(fault));
        }
        self.file.second_moments.insert(pair, moment);
        self.lexer.expect(";")
    }
}
