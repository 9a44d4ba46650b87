//! The options of commands, and the commands that do not bear on the first-order model.

use super::Parser;
use crate::error::Result;
use crate::modfile::Setting;
use crate::modfile::lexer::TokenKind;

pub const DECLARATIONS: &str = "var varexo varexo_det parameters trend_var log_trend_var predetermined_variables varobs observation_trends model model_options steady_state_model";
pub const VALUE_BLOCKS: &str = "initval endval homotopy_setup shocks estimated_params estimated_params_init estimated_params_bounds estimated_params_remove";
const OTHERS: &str = "estimation data set_time unit_root_vars load_params_and_steady_state verbatim";

/// Commands that only compute or print something.
pub const HARMLESS_COMMANDS: &str = "steady check resid model_info model_diagnostics stoch_simul identification forecast \
    shock_decomposition realtime_shock_decomposition plot_shock_decomposition initial_condition_decomposition \
    squeeze_shock_decomposition calib_smoother conditional_forecast plot_conditional_forecast rplot dynatype dynasave \
    write_latex_dynamic_model write_latex_static_model write_latex_original_model write_latex_steady_state_model \
    save_params_and_steady_state model_comparison bvar_density bvar_forecast perfect_foresight_setup \
    perfect_foresight_solver simul extended_path periods dsample model_local_variable print_bytecode_dynamic_model \
    print_bytecode_static_model osr_params dynare_sensitivity sensitivity prior_function posterior_function varexobs \
bvar_irf histval_file smoother2histval compilation_setup perfect_foresight_with_expectation_errors_setup \
perfect_foresight_with_expectation_errors_solver";

/// Blocks that only those commands read.
pub const HARMLESS_BLOCKS: &str = "histval mshocks conditional_forecast_paths moment_calibration irf_calibration shock_groups optim_weights osr_params_bounds init2shocks epilogue";

/// What dsgefit does not do, with the statements that ask for it.
pub const UNSUPPORTED: [(&str, &str); 8] = [
    (
        "optimal policy",
        "ramsey_model ramsey_policy ramsey_constraints discretionary_policy planner_objective evaluate_planner_objective osr",
    ),
    (
        "occasionally binding constraints",
        "occbin_constraints occbin_setup occbin_solver occbin_graph occbin_write_regimes",
    ),
    ("external functions", "external_function"),
    (
        "Markov switching",
        "markov_switching svar sbvar svar_identification ms_estimation ms_simulation ms_irf ms_forecast ms_compute_mdd \
ms_compute_probabilities ms_variance_decomposition",
    ),
    ("changes to the model after its block", "change_type model_replace model_remove var_remove initval_file"),
    (
        "expectations from auxiliary models",
        "var_model trend_component_model pac_model pac_target_info var_expectation_model",
    ),
    ("a filter with given states or shock sizes", "filter_initial_state heteroskedastic_shocks deterministic_trends"),
    ("estimation by moments", "method_of_moments matched_moments matched_irfs matched_irfs_weights"),
];

pub fn keywords() -> impl Iterator<Item = &'static str> {
    let lists = [DECLARATIONS, VALUE_BLOCKS, OTHERS, HARMLESS_COMMANDS, HARMLESS_BLOCKS].into_iter();
    lists.chain(UNSUPPORTED.map(|(_, words)| words)).flat_map(str::split_whitespace)
}

pub fn is_among(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|known| known == word)
}

impl Parser<'_> {
    /// The options in brackets, if any follow.
    pub(super) fn settings(&mut self) -> Result<Vec<Setting>> {
        if self.lexer.take("(")? { self.settings_up_to(")") } else { Ok(Vec::new()) }
    }

    pub(super) fn settings_up_to(&mut self, close: &str) -> Result<Vec<Setting>> {
        let mut settings = Vec::new();
        while !self.lexer.take(close)? {
            let name = self.lexer.advance()?;
            if matches!(name.kind, TokenKind::End | TokenKind::Symbol) {
                return Err(self.lexer.unexpected(&name, "an option"));
            }
            self.lexer.take("=")?;
            let first = self.lexer.peek()?;
            let mut depth = 0;
            loop {
                let token = self.lexer.peek()?;
                match token.text {
                    "," | ")" | "]" if depth == 0 => break,
                    "(" | "[" => depth += 1,
                    ")" | "]" => depth -= 1,
                    "" | ";" if depth == 0 || token.text.is_empty() => {
                        return Err(self.lexer.unexpected(&token, &format!("`{close}`")));
                    }
                    _ => {}
                }
                self.lexer.advance()?;
            }
            let typed = self.lexer.source.text.get(first.span.start..self.lexer.at).unwrap_or("");
            let value = if typed == first.text { first.unquoted() } else { typed };
            settings.push(Setting {
                name: name.text.to_lowercase(),
                value: value.to_owned(),
                span: name.span.start..self.lexer.at,
                is_explicit: true,
            });
            self.lexer.take(",")?;
        }
        Ok(settings)
    }

    pub(super) fn skip_statement(&mut self) -> Result<()> {
        while !matches!(self.lexer.peek()?.text, ";" | "") {
            self.lexer.advance()?;
        }
        self.lexer.expect(";")
    }
}
