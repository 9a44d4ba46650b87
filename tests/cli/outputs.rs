//! What a run leaves for people and for other programs.

use crate::support::*;

#[test]
fn arviz_opens_the_draws_and_agrees_with_the_summary() {
    let Some(python) = present(in_project("target/venv/bin/python")) else { return };
    let scratch = Scratch::with_study();
    let cell = &scratch.cells("job.toml --set sampler.draws=900 --set sampler.thin=3", "run")[1];
    let arguments = format!("'{}' run/{} copy.nc", in_project("tests/scripts/open_in_arviz.py"), cell["draws_file"]);
    let seen = Running::start(scratch.other(&python, &arguments)).wait().json();
    assert_eq!(seen["sizes"], serde_json::json!({ "chain": 4, "draw": 300 }));
    assert_eq!(seen["statistics"]["diverging"], "bool");
    let diagnosed = scratch.run("diagnose copy.nc --json").json();
    assert_near(number(&diagnosed["mpsrf"]), number(&cell["mpsrf"]), 1e-9, "MPSRF");
    for name in ["kappa", "psi", "rho_g", "stderr_e_g", "stderr_e_r"] {
        for (key, tolerance) in [("mean", 1e-12), ("sd", 1e-12), ("ess_bulk", 0.01), ("ess_tail", 0.01)] {
            assert_near(number(&cell[key][name]) / number(&seen["summary"][key][name]), 1.0, tolerance, key);
        }
        assert_near(
            number(&diagnosed["parameters"][name]["rhat"]),
            number(&seen["summary"]["r_hat"][name]),
            1e-9,
            name,
        );
    }
}

#[test]
fn the_summary_has_the_fields_that_scripts_rely_on() {
    let scratch = Scratch::with_study();
    let ended = scratch
        .run("run job.toml --set 'grid.lambda=[\"min\", \"inf\"]'")
        .ok()
        .telling(&["1990Q1 to 2009Q4, 80 rows; the 78 from 1990Q3"]);
    assert!(
        ["Log ML", "MPSRF", "converged", "Best cell: ", "kappa"].iter().all(|part| ended.out.contains(part)),
        "{}",
        ended.out
    );
    let summary = scratch.summary("runs/job");
    let forms: Vec<_> = items(&summary["cells"])
        .iter()
        .map(|cell| serde_json::json!([cell["variant"], cell["lambda"], cell["lags"]]))
        .collect();
    assert_eq!(
        serde_json::json!(forms),
        serde_json::json!([["base", null, null], ["base", 9.0 / 78.0, 2], ["base", "inf", 2]])
    );
    for cell in items(&summary["cells"]) {
        for key in
            ["log_marginal_likelihood", "standard_error", "probability", "mpsrf", "max_rhat", "min_ess", "evaluations"]
        {
            assert!(cell[key].is_number(), "{key}");
        }
        assert_eq!(cell["harmonic_mean"].as_object().unwrap().len(), 7);
    }
    assert_eq!(summary["format_version"], 1);
    assert_eq!(scratch.read("runs/job/inputs/base.csv"), scratch.read("nk.csv"));
}

#[test]
fn init_writes_a_working_study_and_overwrites_nothing() {
    let scratch = Scratch::new();
    scratch.write("study/configs/clusters/default.toml", "tasks = 3");
    scratch.run("init study").ok().telling(&["default.toml is there already"]);
    assert_eq!(scratch.read("study/configs/clusters/default.toml"), "tasks = 3");
    for folder in ["jobs", "data", "slurm", "configs/models", "configs/samplers", "configs/clusters"] {
        assert_eq!(scratch.names(&format!("study/{folder}")), scratch.names(&in_project(folder)));
    }
    assert_eq!(scratch.run("eval study/jobs/baeurle_menz.toml --json").json()["points"][0]["status"], "ok");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let scratch = Scratch::with_study();
    let command =
        scratch.other("bash", &format!("-o pipefail -c '{PROGRAM} simulate nk.mod --periods 50000 | head -1'"));
    assert_eq!(Running::start(command).wait().ok().out, "y,pi,r\n");
}
