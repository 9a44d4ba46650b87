//! From a model file to tapes, with everything that is not free folded into constants.

use super::covariance::{Factor, lower_factor};
use super::derivative::derivatives;
use super::phases::Phase;
use super::steady::StaticModel;
use super::tape::{Slot, Tape};
use super::timing::{Structure, first_order_form};
use crate::error::Result;
use crate::modfile::{Expr, Graph, Leaf, ModFile, Named, Noise, PRIOR_WEIGHT, Quantity};
use crate::operators::Unary;

const MOST_VARIABLES: usize = 5_000;
const MOST_SHOCKS: usize = 2_000;

#[derive(Debug)]
pub struct Model {
    pub structure: Structure,
    /// The number of the file's own variables.
    pub declared: usize,
    /// The variables of `varobs`.
    pub observed: Vec<usize>,
    /// Of `dsge_prior_weight` in the parameter vector, if it is there.
    pub weight_position: Option<usize>,
    /// Oldest first. Without breaks there is one.
    pub phases: Vec<Phase>,
    /// The steady state of each state, where there are breaks.
    pub(super) state_means: Vec<Slot>,
    /// Whether deviations and the steady state are in logs, by the option `loglinear`.
    pub(super) in_logs: bool,
    pub(super) static_model: StaticModel,
    pub(super) tape: Tape,
    /// In the order of the structure's entries.
    pub(super) jacobian: Vec<Slot>,
    /// Each observable's mean in the first period, and its change in each.
    pub(super) means: Vec<[Slot; 2]>,
    /// Row, column and value of the entries of lower Cholesky factors.
    pub(super) shock_factor: Vec<(usize, usize, Slot)>,
    pub(super) measurement_factor: Vec<(usize, usize, Slot)>,
}

impl Model {
    /// The model as a function of what `estimated_params` lists.
    pub fn estimated(file: &ModFile) -> Result<Self> {
        Self::compile(file, &file.estimated_quantities())
    }

    pub fn compile(file: &ModFile, free: &[Quantity]) -> Result<Self> {
        check_size(file, file.variables.len())?;
        let graph = &mut file.graph.clone();
        let (phases, compiled) = Phase::all(file, free);
        let free = &compiled[..];
        let in_logs = file.is_on("loglinear");
        let meanings = Meanings::new(graph, file, free)?;
        let static_model = meanings.static_model(graph, free.len())?;

        let shocks: Vec<Noise> = (0..file.shocks.len()).map(Noise::Shock).collect();
        let errors: Vec<Noise> = file.observed.iter().copied().map(Noise::Measurement).collect();
        let factors = [shocks, errors].map(|noises| lower_factor(graph, file, free, &noises));
        let rows = (0..file.equations.len())
            .map(|equation| meanings.slopes(graph, equation, in_logs))
            .collect::<Result<Vec<_>>>()?;
        check_size(file, file.variables.len() + extra_variables(&rows))?;
        let (structure, slopes) = first_order_form(graph, rows, &factors[0]);

        let means = file
            .observed
            .iter()
            .map(|&variable| meanings.mean(graph, variable, in_logs))
            .collect::<Result<Vec<_>>>()?;
        let level = |source: &Option<usize>| match source.map(|variable| graph.leaf(Leaf::Steady(variable))) {
            Some(level) if in_logs => graph.unary(Unary::Log, level),
            level => level.unwrap_or_else(|| graph.number(0.0)),
        };
        let state_means: Vec<Expr> = structure.state_sources.iter().filter(|_| phases.len() > 1).map(level).collect();
        let outputs: Vec<Expr> = factors
            .iter()
            .flatten()
            .flat_map(|row| row.values())
            .chain(&slopes)
            .chain(means.as_flattened())
            .chain(&state_means)
            .copied()
            .collect();
        let tape = Tape::new(graph, &outputs, free.len(), file.variables.len());
        let slots = |factor: &Factor| -> Vec<(usize, usize, Slot)> {
            let entries =
                factor.iter().enumerate().flat_map(|(row, entries)| entries.iter().map(move |entry| (row, entry)));
            entries.map(|(row, (&col, &value))| (row, col, tape.slot(value))).collect()
        };
        let (shock_factor, measurement_factor) = (slots(&factors[0]), slots(&factors[1]));
        let jacobian = slopes.iter().map(|&slope| tape.slot(slope)).collect();
        let means = means.into_iter().map(|pair| pair.map(|expr| tape.slot(expr))).collect();
        let weight_position = free.iter().position(|&quantity| file.spelling(quantity) == PRIOR_WEIGHT);
        Ok(Self {
            phases,
            state_means: state_means.into_iter().map(|expr| tape.slot(expr)).collect(),
            means,
            weight_position,
            structure,
            declared: file.variables.len(),
            observed: file.observed.clone(),
            in_logs,
            static_model,
            tape,
            jacobian,
            shock_factor,
            measurement_factor,
        })
    }

    /// The number of shocks and measurement errors that have a variance.
    pub fn sources_of_noise(&self) -> usize {
        self.shock_factor.iter().chain(&self.measurement_factor).filter(|(row, col, _)| row == col).count()
    }

    /// The phase of each regime, and the rows of a sample that belong to it.
    pub fn regimes(&self, periods: usize) -> Vec<(usize, std::ops::Range<usize>)> {
        let whole = || self.phases.iter().enumerate().filter(|(_, phase)| phase.regime.is_some());
        let ends = whole().skip(1).map(|(_, phase)| phase.first_row).chain([periods]);
        whole().zip(ends).map(|((index, phase), end)| (index, phase.first_row..end)).collect()
    }

    pub fn has_measurement_errors(&self) -> bool {
        !self.measurement_factor.is_empty()
    }
}

fn check_size(file: &ModFile, variables: usize) -> Result<()> {
    if variables <= MOST_VARIABLES && file.shocks.len() <= MOST_SHOCKS {
        return Ok(());
    }
    let message = format!("the model is past the limit of {MOST_VARIABLES} variables and {MOST_SHOCKS} shocks");
    Err(file
        .source
        .error(file.model_span.clone(), message)
        .note("each lead or lag beyond the first counts as a variable"))
}

/// How many variables it takes to carry the longer leads and lags.
fn extra_variables(rows: &[Vec<(Leaf, Expr)>]) -> usize {
    let mut longest = std::collections::HashMap::new();
    for (leaf, _) in rows.iter().flatten() {
        let (series, needed) = match *leaf {
            Leaf::Variable(index, shift) => (Leaf::Variable(index, shift.signum()), shift.abs() - 1),
            Leaf::Shock(index, shift) => (Leaf::Shock(index, 0), -shift),
            _ => continue,
        };
        let most = longest.entry(series).or_insert(0);
        *most = needed.max(*most);
    }
    longest.values().sum::<i32>() as usize
}

/// What each parameter stands for, given which are free.
struct Meanings<'a> {
    file: &'a ModFile,
    /// After `steady_state_model` has set some.
    parameters: Vec<Option<Expr>>,
    /// Each variable's steady state, or the start of the search for it.
    steady: Vec<Expr>,
}

impl<'a> Meanings<'a> {
    fn new(graph: &mut Graph, file: &'a ModFile, free: &[Quantity]) -> Result<Self> {
        let parameter = |(index, symbol): (usize, &crate::modfile::Symbol)| match free
            .iter()
            .position(|&q| q == Quantity::Parameter(index))
        {
            Some(position) => Some(graph.leaf(Leaf::Free(position))),
            None => symbol.value.filter(|value| !value.is_nan()).map(|value| graph.number(value)),
        };
        let parameters = file.parameters.iter().enumerate().map(parameter).collect();
        let steady = file.variables.iter().map(|symbol| graph.number(symbol.value.unwrap_or(0.0))).collect();
        let mut meanings = Self { file, parameters, steady };
        if let Some(formulas) = &file.steady_formulas {
            let values = meanings.with_parameters(graph, &formulas.values().copied().collect::<Vec<_>>())?;
            for (named, value) in formulas.keys().zip(meanings.at_rest(graph, &values)) {
                match *named {
                    Named::Variable(index) => meanings.steady[index] = value,
                    Named::Parameter(index) => meanings.parameters[index] = Some(value),
                    Named::Shock(_) => {}
                }
            }
        }
        for &(variable, formula) in &file.definitions {
            let formula = meanings.with_parameters(graph, &[formula])?;
            let formula = meanings.at_rest(graph, &formula);
            meanings.steady[variable] = meanings.at_guess(graph, &formula)[0];
        }
        Ok(meanings)
    }

    fn with_parameters(&self, graph: &mut Graph, roots: &[Expr]) -> Result<Vec<Expr>> {
        let known = graph
            .substitute(roots, |_, leaf| if let Leaf::Parameter(index) = leaf { self.parameters[index] } else { None });
        for leaf in graph.leaves(&known) {
            if let Leaf::Parameter(index) = leaf {
                let symbol = &self.file.parameters[index];
                let span = if symbol.value.is_some() { &symbol.assigned_at } else { &symbol.span };
                let error =
                    self.file.source.error(span.clone(), format!("the parameter `{}` has no value", symbol.name));
                return Err(error.note("assign it a number, after any parameters that it is computed from"));
            }
        }
        Ok(known)
    }

    /// Every lead and lag replaced by its steady state.
    fn at_rest(&self, graph: &mut Graph, roots: &[Expr]) -> Vec<Expr> {
        graph.substitute(roots, |graph, leaf| match leaf {
            Leaf::Variable(index, _) => Some(graph.leaf(Leaf::Steady(index))),
            Leaf::Shock(index, _) | Leaf::SteadyShock(index) => {
                Some(graph.number(self.file.shocks[index].value.unwrap_or(0.0)))
            }
            _ => None,
        })
    }

    fn at_guess(&self, graph: &mut Graph, roots: &[Expr]) -> Vec<Expr> {
        graph.substitute(roots, |_, leaf| if let Leaf::Steady(index) = leaf { Some(self.steady[index]) } else { None })
    }

    fn static_model(&self, graph: &mut Graph, free: usize) -> Result<StaticModel> {
        let residuals: Vec<Expr> = self.file.equations.iter().map(|equation| equation.static_residual).collect();
        let residuals = self.with_parameters(graph, &residuals)?;
        let residuals = self.at_rest(graph, &residuals);
        let always_holds = self.at_guess(graph, &residuals).iter().all(|&residual| graph.value(residual) == Some(0.0));
        // With a unit root and a drift, the formulas cannot solve the equations.
        let is_trusted = self.file.steady_formulas.is_some()
            && (self.file.is_on("nocheck")
                || self.file.is_on("diffuse_filter")
                || self.file.is_on("steadystate.nocheck"));
        let residuals = if always_holds || is_trusted { &[] } else { &residuals[..] };
        Ok(StaticModel::new(graph, &self.steady, residuals, free, self.file.steady_formulas.is_none()))
    }

    /// An observable's mean in the first period, and its change in each.
    fn mean(&self, graph: &mut Graph, variable: usize, in_logs: bool) -> Result<[Expr; 2]> {
        let (zero, level) = (graph.number(0.0), graph.leaf(Leaf::Steady(variable)));
        let level = if self.file.is_on("prefilter") || self.file.is_on("noconstant") {
            zero
        } else if in_logs {
            graph.unary(Unary::Log, level)
        } else {
            level
        };
        let slope =
            self.with_parameters(graph, &[self.file.observation_trends.get(&variable).copied().unwrap_or(zero)])?[0];
        let first_time = graph.number(self.file.first_time);
        let so_far = graph.multiply(slope, first_time);
        Ok([graph.add(level, so_far), slope])
    }

    /// An equation's derivatives at the steady state.
    fn slopes(&self, graph: &mut Graph, equation: usize, in_logs: bool) -> Result<Vec<(Leaf, Expr)>> {
        let equation = &self.file.equations[equation];
        let is_dynamic = |leaf| matches!(leaf, Leaf::Variable(..) | Leaf::Shock(..));
        let residual = self.with_parameters(graph, &[equation.residual])?[0];
        let (leaves, slopes): (Vec<Leaf>, Vec<Expr>) = derivatives(graph, residual, is_dynamic).into_iter().unzip();
        if self.file.linear && graph.leaves(&slopes).into_iter().any(is_dynamic) {
            let error = self.file.source.error(equation.span.clone(), "this equation is not linear");
            return Err(error.note("mend it, or write `model;` for `model(linear);` to have it linearised"));
        }
        let slopes = self.at_rest(graph, &slopes);
        let per_unit = |(leaf, slope)| match leaf {
            Leaf::Variable(index, _) if in_logs => {
                let level = graph.leaf(Leaf::Steady(index));
                (leaf, graph.multiply(slope, level))
            }
            _ => (leaf, slope),
        };
        Ok(leaves.into_iter().zip(slopes).map(per_unit).collect())
    }
}
