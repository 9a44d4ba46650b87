//! The model's moments of the observables, against the data's.

use ndarray::Axis;

use super::curves::{density, filled};
use super::subject::Subject;
use crate::numeric::{correlation, deviation};
use crate::report::document::Block;
use crate::report::figure::{Figure, Key, Size};
use crate::report::ink::Ink;
use crate::report::plot::{Mark, Panel};
use crate::report::table::{Entry, Table};

/// More correlations than this are in the table alone.
const MOST_PANELS: usize = 45;

/// A label, its index in the findings, and the data's value.
type Moment = (String, Vec<usize>, f64);

pub fn blocks(subject: &Subject) -> Option<Vec<Block>> {
    let (data, observed, names) = (
        subject.observations().matrix().rows_range(subject.rows()).into_owned(),
        &subject.file().observed,
        &subject.observations().names,
    );
    let series: Vec<&[f64]> = data.as_slice().chunks(data.nrows()).collect();
    let each = |of: &dyn Fn(&[f64]) -> f64| {
        (0..series.len()).map(|i| (subject.label(observed[i]), vec![i], of(series[i]))).collect::<Vec<Moment>>()
    };
    let pairs = (0..series.len()).flat_map(|i| (i + 1..series.len()).map(move |j| (i, j)));
    let kinds = [
        ("deviation", "Standard deviations", each(&deviation)),
        ("autocorrelation", "First autocorrelations", each(&|series| correlation(&series[1..], series))),
        (
            "correlation",
            "Correlations",
            pairs
                .map(|(i, j)| {
                    (format!("{} with {}", names[i], names[j]), vec![i, j], correlation(series[i], series[j]))
                })
                .collect(),
        ),
    ];
    let (mut rows, mut figures, mut inside) = (Vec::new(), Vec::new(), 0);
    for (name, title, moments) in kinds.into_iter().filter(|kind| !kind.2.is_empty()) {
        let (band, mut panels) = (subject.band(name)?, Vec::new());
        for (label, at, in_data) in &moments {
            let [low, median, high] = band.quantiles.as_ref()?.each_ref().map(|array| array[&at[..]]);
            inside += usize::from((low..=high).contains(in_data));
            rows.push(
                [name.into(), label.into()]
                    .into_iter()
                    .chain([*in_data, median, low, high].map(|figure| Entry::Number(figure, 3)))
                    .collect(),
            );
            let draws = band.draws.as_ref()?.axis_iter(Axis(0)).map(|draw| draw[&at[..]]);
            let curve = Some(density(draws, if name == "deviation" { [0.0, f64::INFINITY] } else { [-1.0, 1.0] }))
                .filter(|curve| !curve.is_empty());
            let of_model = curve.map_or(vec![Mark::Line(Ink::FIRST, vec![(median, 0.0), (median, 1.0)])], |curve| {
                filled(Ink::FIRST, curve).into()
            });
            let unit = if name == "deviation" { subject.unit(observed[at[0]]) } else { "" };
            panels.push(Panel::new(label, unit, "", of_model.into_iter().chain([Mark::Vertical(Ink::DARK, *in_data)])));
        }
        let legend =
            [(Key::Banded(Ink::FIRST), "posterior density of the model's"), (Key::Line(Ink::DARK), "the data's")];
        let figure = (panels.len() <= MOST_PANELS)
            .then(|| Block::figure(subject.name(name), format!("{title}."), Figure::new(Size::Small, panels, legend)));
        figures.extend(
            figure.map(|figure| if name == "deviation" { figure } else { Block::details(title, vec![figure]) }),
        );
    }
    let text = format!(
        "{} The DSGE model's population moments, with measurement errors. Of the data's {} moments, {inside} lie within the {} bands, which allow for doubt about the parameters but not for the sample's own noise.",
        subject.source(),
        rows.len(),
        subject.share()
    );
    let table =
        Table::new(["Moment", "Series", "Data", "Model's median", &format!("{} from", subject.share()), "to"], rows);
    Some(
        [Block::Text(text)]
            .into_iter()
            .chain(figures)
            .chain([Block::details(
                "As a table",
                vec![Block::main_table(subject.name("moments"), "Moments of the observables.", table)],
            )])
            .collect(),
    )
}
