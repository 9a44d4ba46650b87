//! What a reader of the results must be told, in words.

use super::assessment::Assessment;
use super::results::{CellResult, Results};
use crate::text::counted;

/// A share of divergent trajectories above this may bias the draws.
const MOST_DIVERGENT: f64 = 0.01;

impl Results {
    /// Those from before sampling come first.
    pub fn warnings(&self) -> Vec<String> {
        self.study.warnings.iter().cloned().chain(self.findings()).collect()
    }

    /// Those from the results.
    pub fn findings(&self) -> Vec<String> {
        let of_cells = self.cells.iter().flat_map(|result| {
            self.cell_warnings(result).into_iter().map(|text| format!("{}: {text}", result.cell.id))
        });
        of_cells.chain(self.rival_modes()).chain(self.edge_of_grid()).collect()
    }

    fn cell_warnings(&self, result: &CellResult) -> Vec<String> {
        let Some(done) = result.assessment() else {
            return vec![
                result.failure().map_or("not finished; run the same command to continue".to_owned(), |reason| {
                    format!("failed, since {reason}")
                }),
            ];
        };
        let (settings, names, mut warnings) = (&self.study.sampler, self.problem(result).prior.names(), Vec::new());
        if !done.has_converged(settings) {
            warnings.push(self.shortfall(done, &names));
        } else if done.evidence.standard_error > settings.max_error {
            warnings.push(format!(
                "the log marginal likelihood's error is {:.3}, above the goal of {}",
                done.evidence.standard_error, settings.max_error
            ));
        }
        if result.laplace().is_none() {
            let mut flat: Vec<&str> = result
                .state
                .modes
                .iter()
                .flat_map(|mode| &mode.irregular)
                .map(|&index| names[index].as_str())
                .collect();
            flat.sort_unstable();
            flat.dedup();
            warnings.push(format!(
                "the posterior is flat or cut off at a mode along {}, so Laplace's approximation is withheld",
                flat.join(", ")
            ));
        }
        let (divergences, iterations) = (result.state.tally().divergences, done.length * settings.chains as u64);
        if divergences as f64 > MOST_DIVERGENT * iterations as f64 {
            warnings.push(format!("{divergences} of {iterations} trajectories diverged; compare with method = \"mh\""));
        }
        warnings
    }

    fn shortfall(&self, done: &Assessment, names: &[String]) -> String {
        let settings = &self.study.sampler;
        let mut worst: Vec<_> = names.iter().zip(&done.convergence.parameters).collect();
        worst.sort_by(|a, b| b.1.rhat.total_cmp(&a.1.rhat));
        let worst: Vec<String> = worst
            .iter()
            .take(3)
            .map(|(name, of)| format!("{name} (R-hat {:.3}, ESS {:.0})", of.rhat, of.ess_bulk))
            .collect();
        let key = if settings.draws.is_some() { "draws" } else { "max_draws" };
        let needed = Some(done.length_needed(settings)).filter(|needed| needed.is_finite());
        let remedy = needed.map_or(format!("raise sampler.{key}"), |needed| {
            format!("about {:.0} draws a chain may do: raise sampler.{key}", (needed / 100.0).ceil() * 100.0)
        });
        format!(
            "not converged after {} draws a chain; worst are {}; {remedy} and run again",
            done.length,
            worst.join(", ")
        )
    }

    pub fn describe(&self, result: &CellResult) -> String {
        let form = result.cell.var.map_or("The DSGE model".into(), |var| {
            format!("The DSGE-VAR with lambda = {} and {}", var.lambda, counted(var.lags, "lag"))
        });
        let variant = &self.study.variants[result.cell.variant].name;
        if result.cell.variant == 0 && variant == "base" { form } else { format!("{form} in the variant {variant}") }
    }

    /// In words, for one cell.
    pub fn describe_modes(&self, result: &CellResult) -> Option<String> {
        let (modes, names) = (&result.assessment()?.modes, self.problem(result).prior.names());
        let rival = |mode: &super::assessment::RivalMode| {
            let at = mode.told_by;
            format!(
                "{:.0}% has {} near {:.2} rather than {:.2}",
                100.0 * mode.share,
                names[at],
                mode.means[at],
                modes[0].means[at]
            )
        };
        Some(format!("{} modes: {}", modes.len(), modes.get(1..)?.iter().map(rival).collect::<Vec<_>>().join("; ")))
    }

    fn rival_modes(&self) -> Option<String> {
        let described: Vec<(&CellResult, String)> =
            self.cells.iter().filter_map(|result| Some((result, self.describe_modes(result)?))).collect();
        let (example, modes) =
            described.iter().max_by(|a, b| a.0.log_marginal_likelihood().total_cmp(&b.0.log_marginal_likelihood()))?;
        let cells = counted(described.len(), "cell");
        Some(format!(
            "the posterior has several modes in {cells}, and the estimates average over them; {} has {modes}",
            example.cell.id
        ))
    }

    /// An infinite weight is no edge, and nor is the smallest proper one.
    fn edge_of_grid(&self) -> Option<String> {
        let best = self.best()?;
        let (var, problem) = (best.cell.var?, self.problem(best));
        let weights: Vec<f64> = self
            .study
            .cells
            .iter()
            .filter_map(|cell| cell.var)
            .filter(|other| other.lags == var.lags)
            .map(|other| other.lambda.0)
            .collect();
        let least = var.spec().least_weight(problem.data.ncols(), problem.data.nrows() - problem.presample);
        let advice = match var.lambda.0 {
            _ if weights.len() < 2 => return None,
            weight if weight > least * 1.001 && weights.iter().all(|&other| other >= weight) => {
                format!("add smaller weights, down to {least:.3}")
            }
            weight if weight.is_finite() && weights.iter().all(|&other| other <= weight) => {
                "add larger weights, or \"inf\"".to_owned()
            }
            _ => return None,
        };
        Some(format!("the best lambda, {}, is at the edge of the grid: {advice}", var.lambda))
    }
}
