//! Blanchard and Kahn's count by ordered QZ (Klein 2000): slow, but sure, and it says why there is no solution.

use crate::density::Rejection;
use crate::linalg::{Dense, OrderedQz};
use crate::model::{Column, Linearisation};

/// The model's roots, over the lagged variables and then the led ones.
pub fn decompose(point: &Linearisation, cutoff: f64) -> Result<OrderedQz, Rejection> {
    let structure = &point.model.structure;
    let (size, states) = (structure.variables, structure.lagged.len());
    let both = states + structure.led.len();
    let as_state = |variable| structure.lagged.binary_search(&variable).ok();
    let as_led = |variable| structure.led.binary_search(&variable).ok().map(|at| states + at);
    let statics: Vec<usize> = (0..size).filter(|&variable| as_state(variable).or(as_led(variable)).is_none()).collect();

    // For z(t) = [s(t-1), f(t)], the columns of `dynamic` are those of z(t) and then z(t+1).
    let (mut static_part, mut dynamic) = (Dense::zeros(size, statics.len()), Dense::zeros(size, 2 * both));
    for (&(equation, column), &value) in structure.entries.iter().zip(&point.jacobian) {
        match column {
            Column::Lagged(state) => dynamic[(equation, state)] = value,
            Column::Led(led) => dynamic[(equation, both + states + led)] = value,
            Column::Current(variable) => match as_state(variable).map(|state| both + state).or(as_led(variable)) {
                Some(col) => dynamic[(equation, col)] = value,
                None => static_part[(equation, statics.partition_point(|&other| other < variable))] = value,
            },
            Column::Shock(_) => {}
        }
    }
    if !statics.is_empty() {
        static_part.qr().q_tr_mul(&mut dynamic);
    }
    let mut pencil = dynamic.remove_rows(0, statics.len()).resize_vertically(both, 0.0);
    let mixed = (0..size).filter_map(|variable| as_state(variable).zip(as_led(variable)));
    for (row, (state, led)) in (size - statics.len()..).zip(mixed) {
        (pencil[(row, both + state)], pencil[(row, led)]) = (1.0, -1.0);
    }
    let qz = OrderedQz::new(-pencil.columns(0, both), pencil.columns(both, both).into(), cutoff);
    qz.filter(|qz| qz.roots.iter().all(|root| root.above.max(root.below) > 1e-12)).ok_or(Rejection::SingularModel)
}

/// The led variables in terms of the lagged ones, on the stable path.
pub fn forward_rule(point: &Linearisation, cutoff: f64) -> Result<Dense, Rejection> {
    let (states, led) = (point.model.structure.lagged.len(), point.model.structure.led.len());
    let qz = decompose(point, cutoff)?;
    if qz.stable != states {
        return Err(if qz.stable > states { Rejection::Indeterminate } else { Rejection::NoStableSolution });
    }
    if states == 0 || led == 0 {
        return Ok(Dense::zeros(led, states));
    }
    let state_part = qz.basis.view((0, 0), (states, states)).transpose().full_piv_lu();
    if state_part.u().diagonal().amin() < 1e-12 {
        return Err(Rejection::RankFailure);
    }
    let rule = state_part.solve(&qz.basis.view((states, 0), (led, states)).transpose());
    rule.map(|rule| rule.transpose()).ok_or(Rejection::RankFailure)
}
