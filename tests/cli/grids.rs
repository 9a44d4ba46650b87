//! The main job against the two reference grids. `scripts/check-grids` runs the whole of both.

use crate::support::*;

/// Every cell converges, and each that the reference has is within its tolerances.
fn check_grid(reference: &str, options: &str, compared: usize) {
    let Some(shared) = shared() else { return };
    let data = if reference == "swiss" { format!("--data '{shared}/data/switzerland.csv'") } else { String::new() };
    let more = std::env::var("GRID_OPTIONS").unwrap_or_default();
    let (scratch, job) = (Scratch::new(), in_project("jobs/baeurle_menz.toml"));
    let status = scratch
        .other(PROGRAM, &format!("run '{job}' {data} --set variants=[] {options} {more} --out run"))
        .output()
        .unwrap();
    assert!(status.status.success(), "{}", String::from_utf8_lossy(&status.stderr));
    let (summary, expected) = (scratch.summary("run"), read_json(format!("{shared}/reference/{reference}_grid.json")));
    let (mut seen, mut worst) = (0, (0.0_f64, 0.0_f64));
    for cell in items(&summary["cells"]) {
        assert!(cell["converged"] == true && number(&cell["standard_error"]) <= 0.05, "{cell}");
        let Some(right) = items(&expected)
            .iter()
            .find(|right| right["lags"] == cell["lags"] && right["lambda"].as_f64() == cell["lambda"].as_f64())
        else {
            continue;
        };
        seen += 1;
        worst.0 =
            worst.0.max((number(&cell["log_marginal_likelihood"]) - number(&right["log_marginal_likelihood"])).abs());
        for (name, mean) in right["mean"].as_object().unwrap() {
            worst.1 = worst.1.max((number(&cell["mean"][name]) - number(mean)).abs() / number(&right["sd"][name]));
        }
        assert!(worst.0 <= 0.3 && worst.1 <= 0.25, "{} is off by {worst:?}", cell["id"]);
        assert!(reference == "swiss" || cell["lags"] != 1 || items(&cell["rival_modes"]).len() >= 2);
    }
    assert_eq!(seen, compared);
    println!(
        "{reference}: {seen} cells compared; log ML off by at most {:.3}, means by {:.3} deviations",
        worst.0, worst.1
    );
}

#[test]
fn two_swiss_cells_match() {
    check_grid("swiss", "--set grid.lambda=[10] --set grid.lags=[4]", 2);
}

#[test]
fn the_euro_area_cell_with_two_even_modes_matches() {
    check_grid(
        "euro_area",
        "--set grid.lambda=[1] --set grid.lags=[1] --set grid.dsge=false --set data.presample=4",
        1,
    );
}

#[test]
#[ignore = "takes minutes"]
fn the_whole_swiss_grid_matches() {
    check_grid("swiss", "", 19);
}

#[test]
#[ignore = "takes minutes"]
fn the_whole_euro_area_grid_matches() {
    check_grid("euro_area", "", 3);
}
