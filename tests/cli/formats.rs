//! A run folder of each released format opens whole, and can be extended.

use crate::support::*;

#[test]
fn every_released_format_is_reported_and_continued() {
    for version in Scratch::new().names(&in_project("tests/formats")) {
        let scratch = Scratch::new();
        assert!(
            scratch
                .other("cp", &format!("-r '{}' run", in_project(&format!("tests/formats/{version}"))))
                .status()
                .unwrap()
                .success()
        );
        let before = scratch.summary("run");
        assert!(scratch.run("status run").ok().out.contains("Finished"));
        scratch.run("report run").ok();
        let page = scratch.read("run/report.html");
        assert!(
            page.contains("Responses to")
                && !["has not run", "damaged", "not finished"].iter().any(|fault| page.contains(fault))
        );

        scratch.run("run run/inputs/job.toml --set model=base.mod --set data.file=base.csv --out run").ok();
        for key in ["log_marginal_likelihood", "mean", "sd", "min_ess", "evaluations"] {
            assert_eq!(scratch.summary("run")["cells"][0][key], before["cells"][0][key], "{key}");
        }
        let longer = scratch
            .cells("run/inputs/job.toml --set model=base.mod --set data.file=base.csv --set sampler.draws=80", "run");
        assert!(
            longer[0]["iterations"] == 80
                && number(&longer[0]["evaluations"]) > number(&before["cells"][0]["evaluations"])
        );

        scratch.edit("run/study.json", "\"format_version\": ", "\"format_version\": 99");
        scratch.run("report run").refused(&["from a later dsgefit"]);
    }
}
