//! The DSGE model's responses, beside the identified VAR's.

use super::subject::{Subject, banded};
use crate::analysis::Request;
use crate::analysis::selection::{self, rotation_obstacle};
use crate::report::document::Block;
use crate::report::figure::{Figure, Key, Size};
use crate::report::ink::Ink;
use crate::report::plot::{Mark, Panel};

/// The shocks whose figures are open from the start.
const SHOWN: usize = 2;

pub fn blocks(subject: &Subject, variables: &[String], shocks: &[String]) -> Option<Vec<Block>> {
    let (file, model, var) = (subject.file(), subject.band("model")?, subject.band("var"));
    let horizons: Vec<f64> = (0..model.mean.shape()[2]).map(|horizon| horizon as f64).collect();
    let about_var = match rotation_obstacle(file) {
        _ if subject.result.cell.var.is_none() => String::new(),
        None => " The VAR's shocks are identified by the DSGE model's rotation.".to_owned(),
        Some(obstacle) => format!(" The VAR's own responses cannot be shown: {obstacle}."),
    };
    let mut blocks = vec![Block::Text(format!(
        "{} Medians and {} bands, after a shock of one standard deviation.{about_var}",
        subject.source(),
        subject.share()
    ))];
    for (column, shock) in selection::shocks(file, shocks).into_iter().map(|shock| &file.shocks[shock]).enumerate() {
        let panel = |(row, variable): (usize, usize)| {
            let in_var = var.zip(file.observed.iter().position(|&other| other == variable));
            let of_var = in_var.map_or(Vec::new(), |(var, row)| banded(Ink::SECOND, var, &[row, column], &horizons));
            let mut marks = [
                vec![Mark::Trace(Ink::GREY, vec![(0.0, 0.0), (horizons.len() as f64 - 1.0, 0.0)])],
                of_var,
                banded(Ink::FIRST, model, &[row, column], &horizons),
            ]
            .concat();
            marks.extend(
                (horizons.len() == 1).then(|| Mark::Dots(Ink::FIRST, vec![(0.0, model.mean[[row, column, 0]])])),
            );
            Panel::new(subject.label(variable), "periods after the shock", subject.unit(variable), marks)
        };
        let legend = [(Key::Banded(Ink::FIRST), "DSGE model")]
            .into_iter()
            .chain(var.map(|_| (Key::Banded(Ink::SECOND), "DSGE-VAR")));
        let figure =
            Figure::new(Size::Small, selection::variables(file, variables).into_iter().enumerate().map(panel), legend);
        let figure = Block::figure(
            subject.name(&format!("responses-{}", shock.name)),
            format!("Responses to {}.", shock.label()),
            figure,
        );
        blocks.push(if column < SHOWN { figure } else { Block::details(shock.label(), vec![figure]) });
    }
    Some(blocks)
}

/// The DSGE model's responses in the last regime, for the best cell of each variant that has them.
pub fn across_variants(subjects: &[Subject]) -> Vec<Block> {
    let mut each: Vec<&Subject> = subjects
        .iter()
        .filter(|subject| {
            matches!(subject.inquiry.request, Request::Responses { .. }) && subject.inquiry.regimes_ago == 0
        })
        .collect();
    each.sort_by_key(|subject| subject.result.cell.variant);
    each.dedup_by_key(|subject| subject.result.cell.variant);
    let Some((first, Request::Responses { variables, shocks, horizon })) =
        each.first().map(|first| (*first, &first.inquiry.request))
    else {
        return Vec::new();
    };
    let names = |subject: &Subject| {
        let file = subject.file();
        let shocks: Vec<String> =
            selection::shocks(file, shocks).into_iter().map(|shock| file.shocks[shock].name.clone()).collect();
        (
            selection::variables(file, variables)
                .into_iter()
                .map(|variable| file.variables[variable].name.clone())
                .collect::<Vec<_>>(),
            shocks,
        )
    };
    each.retain(|subject| names(subject) == names(first));
    let horizons: Vec<f64> = (0..*horizon).map(|horizon| horizon as f64).collect();
    let figure = |(column, shock): (usize, usize)| {
        let panels = selection::variables(first.file(), variables).into_iter().enumerate().map(|(row, variable)| {
            let marks = each.iter().enumerate().filter_map(|(index, subject)| {
                Some(banded(Ink::of_line(index), subject.band("model")?, &[row, column], &horizons))
            });
            Panel::new(first.label(variable), "periods after the shock", first.unit(variable), marks.flatten())
        });
        let legend = each.iter().enumerate().map(|(index, subject)| {
            (Key::Banded(Ink::of_line(index)), &subject.results.study.variants[subject.result.cell.variant].name)
        });
        let (shock, figure) = (&first.file().shocks[shock], Figure::new(Size::Small, panels, legend));
        let figure = Block::figure(
            format!("responses-{}-by-variant", shock.name),
            format!("Responses to {}, in each variant.", shock.label()),
            figure,
        );
        if column == 0 { figure } else { Block::details(shock.label(), vec![figure]) }
    };
    if each.len() < 2 {
        return Vec::new();
    }
    [Block::Heading("Variant against variant".into())]
        .into_iter()
        .chain(selection::shocks(first.file(), shocks).into_iter().enumerate().map(figure))
        .collect()
}
