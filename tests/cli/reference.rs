//! Values that Dynare and R computed.

use serde_json::Value;

use crate::support::*;

/// For each case: the arguments that name its model and data, its folder, and what it expects.
fn cases(shared: &str) -> Vec<(String, String, Value)> {
    let case = |entry: std::io::Result<std::fs::DirEntry>| {
        let folder = entry.unwrap().path();
        let expected = read_json(folder.join("expected.json"));
        let defines: String =
            items(&expected["defines"]).iter().map(|define| format!(" -D '{}'", define.as_str().unwrap())).collect();
        let [model, data] = ["model", "data"].map(|key| expected[key].as_str().unwrap());
        (
            format!("'{shared}/reference/models/{model}' --data '{shared}/reference/data/{data}'{defines}"),
            folder.display().to_string(),
            expected,
        )
    };
    let cases: Vec<_> = std::fs::read_dir(format!("{shared}/reference/cases")).unwrap().map(case).collect();
    assert!(cases.len() >= 9);
    cases
}

#[test]
fn every_point_of_every_case_has_its_status_prior_and_likelihoods() {
    let Some(shared) = shared() else { return };
    for (model, folder, expected) in cases(&shared) {
        let points = items(&expected["points"]);
        let mut forms = vec![
            (String::new(), "/log_likelihood".to_owned()),
            ("--presample 4".into(), "/log_likelihood_presample_4".into()),
        ];
        for (index, var) in items(&points[0]["dsge_var"]).iter().enumerate() {
            let constant = if var["constant"] == true { "--constant" } else { "" };
            forms.push((
                format!("--lambda {} --lags {} {constant}", var["lambda"], var["lags"]),
                format!("/dsge_var/{index}/log_likelihood"),
            ));
        }
        for ((options, pointer), kernel) in forms.iter().flat_map(|form| [(form, ""), (form, "plain")]) {
            let scratch = Scratch::new();
            let mut command =
                scratch.other(PROGRAM, &format!("eval {model} --points '{folder}/points.csv' {options} --json"));
            command.env("DSGEFIT_KERNEL", kernel);
            let found = Running::start(command).wait().json();
            assert_eq!(items(&found["points"]).len(), points.len());
            for (index, (found, point)) in items(&found["points"]).iter().zip(points).enumerate() {
                let what = format!("{folder}, point {index}, {options} {kernel}");
                assert_eq!(found["status"], point["status"], "{what}");
                assert_near(
                    number(&found["log_prior"]),
                    number(&point["log_prior"]),
                    1e-8 * number(&point["log_prior"]).abs(),
                    &what,
                );
                match point.pointer(pointer).map(number) {
                    Some(value) => assert_near(
                        number(&found["log_likelihood"]),
                        value,
                        number(&point["tolerance"]) * value.abs(),
                        what,
                    ),
                    None => assert!(found["log_likelihood"].is_null()),
                }
            }
        }
    }
}

/// Every number of `expected`, to a share of the largest in its series.
fn assert_matches(found: &Value, expected: &Value, path: &str) {
    match expected {
        Value::Object(entries) => {
            entries.iter().for_each(|(key, value)| assert_matches(&found[key], value, &format!("{path}/{key}")))
        }
        Value::Array(series) => {
            let scale = series.iter().map(|value| number(value).abs()).fold(1e-4, f64::max);
            assert_eq!(items(found).len(), series.len(), "{path}");
            items(found)
                .iter()
                .zip(series)
                .for_each(|(found, value)| assert_near(number(found), number(value), 1e-5 * scale, path));
        }
        value => assert_near(number(found), number(value), 1e-5 * number(value).abs().max(1e-4), path),
    }
}

#[test]
fn solve_gives_each_cases_moments_responses_and_smoothed_series() {
    let Some(shared) = shared() else { return };
    for (model, folder, expected) in cases(&shared).into_iter().filter(|case| case.2.get("irf").is_some()) {
        let found = Scratch::new().run(&format!("solve {model} --horizon 12 --json")).json();
        for key in ["steady_state", "variance", "irf", "smoothed_shocks", "smoothed_variables"] {
            assert_matches(&found[key], &expected[key], &format!("{folder}/{key}"));
        }
    }
}

#[test]
fn diagnose_agrees_with_r() {
    let Some(shared) = shared() else { return };
    let folder = format!("{shared}/reference/diagnostics");
    let found = Scratch::new().run(&format!("diagnose '{folder}/chains.csv' --json")).json();
    assert_near(number(&found["mpsrf"]), number(&read_json(format!("{folder}/expected_mpsrf.txt"))), 1e-9, "MPSRF");
    for row in csv::Reader::from_path(format!("{folder}/expected.csv")).unwrap().deserialize() {
        let row: std::collections::HashMap<String, String> = row.unwrap();
        let plain = ["rhat", "ess_bulk", "ess_tail", "mcse_mean", "psrf"].map(|key| (key, format!("/{key}")));
        let others = [
            ("geweke_z_chain_1", "/geweke_z/0"),
            ("heidelberger_start_chain_1", "/heidelberger_start/0"),
            ("heidelberger_p_chain_1", "/heidelberger_p/0"),
            ("hpd80_low", "/hdi_80/0"),
            ("hpd80_high", "/hdi_80/1"),
        ];
        for (column, pointer) in plain.into_iter().chain(others.map(|(column, pointer)| (column, pointer.to_owned()))) {
            let (expected, ours) = (
                row[column].parse::<f64>().unwrap(),
                found["parameters"][&row["parameter"]].pointer(&pointer).unwrap(),
            );
            assert_near(number(ours), expected, 1e-6 * expected.abs(), format!("{column} of {}", row["parameter"]));
        }
    }
}

#[test]
fn the_main_job_forms_the_reference_observables_from_swiss_data() {
    let Some(shared) = shared() else { return };
    for job in ["baeurle_menz", "leist"] {
        let formed = Scratch::new()
            .run(&format!("data '{}' --data '{shared}/data/switzerland.csv'", in_project(&format!("jobs/{job}.toml"))))
            .ok()
            .out;
        let expected = std::fs::read_to_string(format!("{shared}/reference/data/{job}.csv")).unwrap();
        assert_eq!(formed.lines().count(), expected.lines().count());
        for (ours, theirs) in formed.split([',', '\n']).zip(expected.split([',', '\n'])) {
            match theirs.parse::<f64>() {
                Ok(value) => assert_near(ours.parse().unwrap(), value, 1e-8, job),
                Err(_) => assert_eq!(ours, theirs),
            }
        }
    }
}
