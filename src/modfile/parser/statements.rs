//! The top level of a file.

use super::commands::{
    DECLARATIONS, HARMLESS_BLOCKS, HARMLESS_COMMANDS, UNSUPPORTED, VALUE_BLOCKS, is_among, keywords,
};
use super::{Parser, Until};
use crate::error::Result;
use crate::matlab::Mode;
use crate::modfile::lexer::{Token, TokenKind};
use crate::modfile::{Named, Setting};

/// Options of earlier commands that Dynare keeps for later ones.
const LASTING_OPTIONS: &str = "loglinear qz_criterium nocheck";

impl Parser<'_> {
    pub(super) fn statements(&mut self) -> Result<()> {
        let source = self.lexer.source;
        let amendments = source.amendments.unwrap_or(source.text.len());
        loop {
            if self.file.command.is_some() {
                self.lexer.at = self.lexer.at.max(amendments);
            }
            let (token, mut ahead) = (self.lexer.peek()?, self.lexer.clone());
            ahead.advance()?;
            let is_assignment = ahead.take("=")?;
            match (token.kind, self.names.get(token.text)) {
                (TokenKind::End, _) => return Ok(()),
                _ if token.is(";") => self.lexer.at = token.span.end,
                (_, Some(&named)) if is_assignment || ahead.peek()?.is(".") => self.assignment(named)?,
                (TokenKind::Name, _) if token.text == "Sigma_e" && is_assignment => self.covariance_triangle()?,
                (TokenKind::Name, _) if !is_assignment && keywords().any(|keyword| token.is(keyword)) => {
                    self.statement()?
                }
                (_, Some(_))
                    if !ahead.peek()?.is(";") && !source.text[token.span.end..ahead.next_start()?].contains('\n') =>
                {
                    return Err(ahead.unexpected(&ahead.peek()?, "`=`"));
                }
                (_, Some(_)) => self.lexer.at = token.span.end,
                _ => self.native_line(token.span.start)?,
            }
            // A statement inside a MATLAB loop may be read many times.
            if self.matlab.open_blocks() > 0 && !self.matlab.spend(20 * self.lexer.at.saturating_sub(token.span.start))
            {
                return Err(self.error(&token, "the MATLAB loop around this is past the limit on its work"));
            }
        }
    }

    /// Whether a statement that gives values takes effect, under the MATLAB conditions around it.
    pub(super) fn takes_effect(&self, first: &Token) -> Result<bool> {
        match self.matlab.mode() {
            _ if self.file.command.is_some() => Ok(true),
            Mode::Unsure => Err(self
                .error(first, "whether this runs depends on MATLAB code that dsgefit does not evaluate")
                .note("use `@#if` for the choice")),
            mode => Ok(mode == Mode::Run),
        }
    }

    fn statement(&mut self) -> Result<()> {
        let first = &self.lexer.advance()?;
        let keyword = first.text.to_lowercase();
        if let Some((what, _)) = UNSUPPORTED.iter().find(|(_, words)| is_among(words, &keyword)) {
            return Err(self
                .error(first, format!("dsgefit does not do {what}"))
                .note(format!("remove `{keyword}` to use the rest")));
        }
        let is_command = keyword == "estimation" || (keyword == "stoch_simul" && self.until == Until::Solution);
        match keyword.as_str() {
            _ if is_among(DECLARATIONS, &keyword) => self.declaration(first, &keyword),
            "verbatim" => self.verbatim_block(),
            "stoch_simul" if is_command && self.has_drawn_parameters => Err(self
                .error(first, "the sensitivity analysis, above, leaves the parameters at its last random draw")
                .note("remove it, or move it below this command")),
            _ if is_among(HARMLESS_COMMANDS, &keyword) && !is_command => {
                self.has_drawn_parameters |= is_among("dynare_sensitivity sensitivity", &keyword);
                let lasting = self.settings()?.into_iter().filter(|setting| is_among(LASTING_OPTIONS, &setting.name));
                self.file.settings.extend(
                    lasting
                        .filter(|_| self.matlab.mode() != Mode::Skip)
                        .map(|setting| Setting { is_explicit: false, ..setting }),
                );
                self.skip_statement()
            }
            _ if is_among(HARMLESS_BLOCKS, &keyword)
                || (is_among(VALUE_BLOCKS, &keyword) && !self.takes_effect(first)?) =>
            {
                self.settings()?;
                self.block(first, Self::skip_statement)
            }
            _ if !self.takes_effect(first)? => self.skip_statement(),
            _ if is_command => {
                let mut settings = self.settings()?;
                let is_sample = |setting: &Setting| is_among("first_obs nobs", &setting.name);
                if self.has_data_command
                    && settings.iter().any(is_sample)
                    && settings.iter().all(|setting| setting.name != "datafile")
                {
                    settings.retain(|setting| !is_sample(setting));
                    self.note("the `data` command sets the sample, so `first_obs` and `nobs` of `estimation` are not used, as in Dynare".into());
                }
                self.file.settings.extend(settings);
                self.file.command = Some(keyword);
                self.skip_statement()
            }
            "initval" | "endval" => self.initval_block(first),
            "homotopy_setup" => self.homotopy_block(first),
            "load_params_and_steady_state" => self.load_values(first),
            "shocks" => self.shocks_block(first),
            "estimated_params" => self.estimated_block(first),
            "estimated_params_init" => self.estimated_init_block(first),
            "estimated_params_bounds" => self.estimated_bounds_block(first),
            "estimated_params_remove" => self.estimated_remove_block(first),
            _ => self.data_statement(first, &keyword),
        }
    }

    /// These hold wherever they stand.
    fn declaration(&mut self, first: &Token, keyword: &str) -> Result<()> {
        match keyword {
            "var" => self.declare_all(Named::Variable),
            "varexo" | "varexo_det" => self.declare_all(Named::Shock),
            "parameters" => self.declare_all(Named::Parameter),
            "trend_var" | "log_trend_var" => self.declare_trends(),
            "predetermined_variables" => {
                self.list(|parser| parser.variable().map(|(_, index)| parser.model.predetermined.push(index)))
            }
            "varobs" => self.varobs(first),
            "observation_trends" => self.observation_trends(first),
            "model" => self.model_block(first),
            "model_options" => self.model_options().and_then(|()| self.lexer.expect(";")),
            _ => self.steady_state_block(first),
        }
    }

    /// `data`, `set_time` and `unit_root_vars` stand for options of `estimation`.
    fn data_statement(&mut self, first: &Token, keyword: &str) -> Result<()> {
        let mut settings = self.settings()?;
        let span = first.span.start..self.lexer.at;
        let typed = self.lexer.source.text[first.span.end..span.end].trim_matches(['(', ')', ' ', '\n']).to_owned();
        match keyword {
            "data" => settings
                .iter_mut()
                .filter(|setting| setting.name == "file")
                .for_each(|setting| setting.name = "datafile".into()),
            "set_time" => {
                settings = vec![Setting { name: "initial_period".into(), value: typed, span, is_explicit: true }]
            }
            _ => {
                settings =
                    vec![Setting { name: "diffuse_filter".into(), value: String::new(), span, is_explicit: true }]
            }
        }
        self.has_data_command |= keyword == "data";
        self.file.settings.extend(settings);
        self.skip_statement()
    }

    fn assignment(&mut self, named: Named) -> Result<()> {
        let name = self.lexer.advance()?;
        if !self.lexer.take("=")? {
            return Err(self
                .error(&name, "dsgefit does not read priors or options in this form")
                .note("use `estimated_params`"));
        }
        let Named::Parameter(index) = named else {
            return Err(self.error(&name, format!("`{}` is not a parameter", name.text)).note("set it in `initval`"));
        };
        if !self.takes_effect(&name)? {
            return self.skip_statement();
        }
        let value = self.number()?;
        self.set_parameter(index, value, name.span.start..self.lexer.at);
        self.matlab.variables.insert(name.text.to_owned(), value.into());
        self.lexer.expect(";")
    }
}
