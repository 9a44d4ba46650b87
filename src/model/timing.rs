//! Brings linearised equations to one lead and one lag, and finds which columns are used.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::covariance::Factor;
use crate::modfile::{Expr, Graph, Leaf};

/// A column of the Jacobian. Lagged and led ones count within `Structure::lagged` and `Structure::led`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Column {
    Current(usize),
    Lagged(usize),
    Led(usize),
    Shock(usize),
}

/// The shape of `B x(t) + C x(t-1) + A E x(t+1) + D e(t) = 0`.
#[derive(Clone, Debug)]
pub struct Structure {
    /// The declared variables come first, then those that carry longer leads and lags.
    pub variables: usize,
    pub shocks: usize,
    pub lagged: Vec<usize>,
    pub led: Vec<usize>,
    /// The equation and column of each entry that is not zero, by equation.
    pub entries: Vec<(usize, Column)>,
    /// For each equation, its range of `entries`.
    pub equations: Vec<Range<usize>>,
}

/// Gives the expression of each entry too. The shocks become those that `shock_factor` makes independent.
pub fn first_order_form(
    graph: &mut Graph,
    rows: Vec<Vec<(Leaf, Expr)>>,
    shock_factor: &Factor,
) -> (Structure, Vec<Expr>) {
    let mut form = Form { rows: vec![BTreeMap::new(); rows.len()], carriers: HashMap::new(), graph, shock_factor };
    for (equation, row) in rows.into_iter().enumerate() {
        row.into_iter().for_each(|(leaf, slope)| form.add(equation, leaf, slope));
    }
    let Form { mut rows, graph, .. } = form;
    rows.iter_mut().for_each(|row| row.retain(|_, slope| graph.value(*slope) != Some(0.0)));
    let used = |column: fn(usize) -> Column| -> Vec<usize> {
        (0..rows.len()).filter(|&variable| rows.iter().any(|row| row.contains_key(&column(variable)))).collect()
    };
    let (lagged, led) = (used(Column::Lagged), used(Column::Led));
    let (mut entries, mut equations, mut slopes) = (Vec::new(), Vec::new(), Vec::new());
    for (equation, row) in rows.iter().enumerate() {
        equations.push(entries.len()..entries.len() + row.len());
        slopes.extend(row.values());
        entries.extend(row.keys().map(|&column| match column {
            Column::Lagged(variable) => (equation, Column::Lagged(lagged.partition_point(|&other| other < variable))),
            Column::Led(variable) => (equation, Column::Led(led.partition_point(|&other| other < variable))),
            _ => (equation, column),
        }));
    }
    (Structure { variables: rows.len(), shocks: shock_factor.len(), lagged, led, entries, equations }, slopes)
}

struct Form<'a> {
    graph: &'a mut Graph,
    shock_factor: &'a Factor,
    /// Here, lagged and led columns still count among all variables.
    rows: Vec<BTreeMap<Column, Expr>>,
    /// The variable whose current value is a given lead or lag.
    carriers: HashMap<Leaf, usize>,
}

impl Form<'_> {
    fn add(&mut self, equation: usize, leaf: Leaf, slope: Expr) {
        let column = match leaf {
            Leaf::Variable(index, 0) => Column::Current(index),
            Leaf::Variable(index, -1) => Column::Lagged(index),
            Leaf::Variable(index, 1) => Column::Led(index),
            Leaf::Variable(index, lag @ ..0) => Column::Lagged(self.carrier(Leaf::Variable(index, lag + 1))),
            Leaf::Variable(index, lead) => Column::Led(self.carrier(Leaf::Variable(index, lead - 1))),
            Leaf::Shock(index, lag @ ..0) => Column::Lagged(self.carrier(Leaf::Shock(index, lag + 1))),
            Leaf::Shock(index, 0) => {
                for (&shock, &weight) in &self.shock_factor[index] {
                    let term = self.graph.multiply(slope, weight);
                    let sum = self.rows[equation].entry(Column::Shock(shock));
                    sum.and_modify(|sum| *sum = self.graph.add(*sum, term)).or_insert(term);
                }
                return;
            }
            // A future shock is expected to be zero.
            _ => return,
        };
        self.rows[equation].insert(column, slope);
    }

    fn carrier(&mut self, leaf: Leaf) -> usize {
        if let Some(&known) = self.carriers.get(&leaf) {
            return known;
        }
        let variable = self.rows.len();
        self.carriers.insert(leaf, variable);
        self.rows.push(BTreeMap::from([(Column::Current(variable), self.graph.number(1.0))]));
        let minus_one = self.graph.number(-1.0);
        self.add(variable, leaf, minus_one);
        variable
    }
}
