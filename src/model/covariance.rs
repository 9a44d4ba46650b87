//! Cholesky factors of the covariances of shocks and measurement errors, as expressions.
//!
//! With the factor folded into the Jacobian, every later step sees independent shocks of size one.

use std::collections::BTreeMap;

use crate::modfile::{Expr, Graph, Leaf, ModFile, Moment, Noise, Quantity};
use crate::operators::Unary;

/// For each row, the columns that are not zero.
pub type Factor = Vec<BTreeMap<usize, Expr>>;

/// Where a size is estimated, a calibrated correlation stays a correlation and a covariance a covariance.
pub fn lower_factor(graph: &mut Graph, file: &ModFile, free: &[Quantity], noises: &[Noise]) -> Factor {
    let estimated =
        |graph: &mut Graph, quantity| free.iter().position(|&q| q == quantity).map(|at| graph.leaf(Leaf::Free(at)));
    let sizes: Vec<Expr> = (noises.iter())
        .map(|&noise| {
            estimated(graph, Quantity::Deviation(noise)).unwrap_or_else(|| graph.number(file.variance(noise).sqrt()))
        })
        .collect();
    let covariance = |graph: &mut Graph, row: usize, col: usize| {
        let pair = (noises[row].min(noises[col]), noises[row].max(noises[col]));
        let correlation =
            match (estimated(graph, Quantity::Correlation(pair.0, pair.1)), file.second_moments.get(&pair)) {
                (Some(correlation), _) => correlation,
                (None, Some(&Moment::Correlation(correlation))) => graph.number(correlation),
                (None, Some(&Moment::Covariance(covariance))) => return graph.number(covariance),
                (None, None) => return graph.number(0.0),
            };
        let scale = graph.multiply(sizes[row], sizes[col]);
        graph.multiply(correlation, scale)
    };

    let mut factor = Factor::new();
    for (row, &size) in sizes.iter().enumerate() {
        let mut entries = BTreeMap::new();
        for (col, earlier) in factor.iter().enumerate() {
            let total = covariance(graph, row, col);
            let left = less_products(graph, total, &entries, earlier);
            // A shock without variance of its own passes none on.
            if let Some(&pivot) = earlier.get(&col).filter(|_| graph.value(left) != Some(0.0)) {
                entries.insert(col, graph.divide(left, pivot));
            }
        }
        let variance = graph.multiply(size, size);
        let left = less_products(graph, variance, &entries, &entries);
        let is_explained =
            matches!((graph.value(left), graph.value(variance)), (Some(left), Some(all)) if left.abs() <= 1e-12 * all);
        if !is_explained {
            entries.insert(row, if entries.is_empty() { size } else { graph.unary(Unary::Sqrt, left) });
        }
        factor.push(entries);
    }
    factor
}

fn less_products(graph: &mut Graph, total: Expr, a: &BTreeMap<usize, Expr>, b: &BTreeMap<usize, Expr>) -> Expr {
    a.iter().filter_map(|(col, &x)| Some((x, *b.get(col)?))).fold(total, |left, (x, y)| {
        let product = graph.multiply(x, y);
        graph.subtract(left, product)
    })
}
