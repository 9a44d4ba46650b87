//! Which shocks move each variable, by horizon.

use ndarray::{ArrayD, Axis};

use super::curves::Stacking;
use super::subject::Subject;
use crate::analysis::{Groups, selection};
use crate::linalg::Dense;
use crate::report::document::Block;
use crate::report::figure::{Figure, Size};
use crate::report::plot::Panel;
use crate::report::table::{Entry, Table};

pub fn blocks(subject: &Subject, variables: &[String], horizons: &[usize], groups: &Groups) -> Option<Vec<Block>> {
    let (shares, variables) = (subject.band("shares")?, selection::variables(subject.file(), variables));
    let labels: Vec<String> = selection::groups(subject.file(), groups).into_iter().map(|group| group.0).collect();
    let horizons: Vec<String> = horizons.iter().map(usize::to_string).chain(["inf".into()]).collect();
    let stacking =
        Stacking::new(&labels, &shares.mean.axis_iter(Axis(1)).map(|of_group| of_group.sum()).collect::<Vec<_>>());
    let positions: Vec<f64> = (0..horizons.len()).map(|index| index as f64).collect();
    let panels = variables.iter().enumerate().map(|(row, &variable)| {
        let values =
            Dense::from_fn(horizons.len(), labels.len(), |horizon, group| 100.0 * shares.mean[[row, group, horizon]]);
        let x_ticks = positions.iter().copied().zip(horizons.clone()).collect();
        Panel {
            x_ticks,
            ..Panel::new(subject.label(variable), "horizon", "per cent", stacking.bars(&positions, 0.8, &values))
        }
    });
    let figure = Figure::new(Size::Small, panels, stacking.legend.clone());
    let table = |shares: &ArrayD<f64>| {
        let rows = variables
            .iter()
            .enumerate()
            .flat_map(|variable| horizons.iter().enumerate().map(move |horizon| (variable, horizon)));
        let rows = rows.map(|((row, &variable), (at, horizon))| {
            let figures = (0..labels.len()).map(|group| Entry::Number(100.0 * shares[[row, group, at]], 1));
            [subject.label(variable).into(), horizon.into()].into_iter().chain(figures).collect()
        });
        Table::new(["Variable", "Horizon"].into_iter().chain(labels.iter().map(String::as_str)), rows)
    };
    let [low, _, high] = shares.quantiles.as_ref()?;
    let ends = [("lower", low), ("upper", high)].map(|(end, shares)| {
        Block::table(
            subject.name(&format!("variance-{end}")),
            format!("The {end} end of each share's {} band.", subject.share()),
            table(shares),
        )
    });
    Some(vec![
        Block::Text(format!(
            "{} Each shock's share of the DSGE model's forecast-error variance, as a posterior mean.",
            subject.source()
        )),
        Block::figure(subject.name("variance"), "Shares by horizon, stacked upwards in the legend's order.", figure),
        Block::main_table(subject.name("variance"), "Shares in per cent.", table(&shares.mean)),
        Block::details("Bands of the shares", ends.into()),
    ])
}
