//! The DSGE model's responses, beside the identified VAR's.

use super::subject::{Subject, banded};
use crate::analysis::selection::{self, rotation_obstacle};
use crate::report::document::Block;
use crate::report::figure::{Figure, Key, Size};
use crate::report::plot::{Ink, Mark, Panel};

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
