//! Measurements of the whole program.

use std::process::Command;
use std::time::Instant;

use serde_json::Value;

const PROGRAM: &str = env!("CARGO_BIN_EXE_dsgefit");
pub const JOB: &str = "jobs/baeurle_menz.toml";
pub const SWISS: &str = "../shared/data/switzerland.csv";
const REFERENCE: &str = "../shared/reference";
pub const SEVEN_CELLS: [&str; 3] = ["grid.lambda=[0.8,1,1.5]", "grid.lags=[1,4]", "variants=[]"];

/// Its standard output and its seconds.
pub fn shell(line: &str) -> (String, f64) {
    let began = Instant::now();
    let output = Command::new("sh").args(["-c", line]).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    (String::from_utf8(output.stdout).unwrap(), began.elapsed().as_secs_f64())
}

/// In a network namespace of its own, since `mpirun` listens on every interface.
pub fn under_mpi(ranks: usize, line: &str) -> String {
    let mpirun = format!(
        "mpirun --allow-run-as-root --oversubscribe --mca btl self,vader --mca oob_tcp_if_include lo -n {ranks}"
    );
    format!(
        r#"unshare --map-root-user --net sh -c 'PATH=$PATH:/usr/sbin; ip link set lo up && exec "$@"' - {mpirun} {line}"#
    )
}

/// The main job on Swiss data, with one thread for each rank. Gives its summary and its seconds.
pub fn study(ranks: usize, settings: &[&str]) -> (Value, f64) {
    let folder = tempfile::tempdir().unwrap();
    let settings: String = settings.iter().map(|setting| format!(" --set '{setting}'")).collect();
    let line = format!("'{PROGRAM}' run {JOB} --data {SWISS} --threads 1 --out {}{settings}", folder.path().display());
    let seconds = shell(&if ranks > 1 { under_mpi(ranks, &line) } else { line }).1;
    (serde_json::from_slice(&std::fs::read(folder.path().join("summary.json")).unwrap()).unwrap(), seconds)
}

/// Beside Dynare on Octave. Ours is the mean over the reference case's points that have a solution.
pub fn evaluation() {
    let cases = [
        (
            "Baeurle-Menz DSGE-VAR(4)",
            "baeurle_menz",
            "baeurle_menz",
            "--lambda 2 --lags 4",
            "dsge_var=2, dsge_varlag=4, first_obs=5",
        ),
        ("Baeurle-Menz Kalman", "baeurle_menz", "baeurle_menz", "", "fast_kalman_filter"),
        ("Adolfson Kalman", "adolfson", "adolfson_euro_area", "", "fast_kalman_filter"),
    ];
    println!(
        "| Evaluation | Dynare, µs | dsgefit, µs | Ratio | Ratio with AVX2 | Gradient, in evaluations |\n|---|---|---|---|---|---|"
    );
    for (title, model, case, ours, theirs) in cases {
        let (model, data) = (format!("{REFERENCE}/models/{model}.mod"), format!("{REFERENCE}/data/{case}.csv"));
        let evaluate = |kernel: &str, points: &str, options: &str| -> Value {
            let line = format!(
                "DSGEFIT_KERNEL={kernel} '{PROGRAM}' eval {model} --data {data} {ours} --points {points} {options} --json"
            );
            serde_json::from_str(&shell(&line).0).unwrap()
        };
        let all = format!("{REFERENCE}/cases/{case}/points.csv");
        let (statuses, rows, valid) =
            (evaluate("", &all, ""), std::fs::read_to_string(&all).unwrap(), tempfile::NamedTempFile::new().unwrap());
        let kept = rows
            .split_inclusive('\n')
            .enumerate()
            .filter(|(row, _)| *row == 0 || statuses["points"][row - 1]["status"] == "ok");
        std::fs::write(&valid, kept.map(|(_, row)| row).collect::<String>()).unwrap();
        let time = |kernel, options: &str| {
            evaluate(kernel, valid.path().to_str().unwrap(), &format!("--repeat 100 {options}"))["microseconds"]
                .as_f64()
                .unwrap()
        };
        let dynare: f64 = shell(&format!("sh {REFERENCE}/dynare/time_dynare.sh {model} {data} '{theirs}'"))
            .0
            .split_whitespace()
            .last()
            .unwrap()
            .parse()
            .unwrap();
        let (best, narrower) = (time("", ""), if cfg!(target_arch = "x86_64") { time("avx2", "") } else { f64::NAN });
        println!(
            "| {title} | {dynare:.0} | {best:.0} | {:.0} | {:.0} | {:.1} |",
            dynare / best,
            dynare / narrower,
            time("", "--gradient") / best
        );
    }
}

/// The share of random-walk steps among Metropolis-Hastings moves, and NUTS beside them.
pub fn mixing() {
    println!("| Sampler | Smallest ESS per 1,000 evaluations, by cell | Per second |\n|---|---|---|");
    let walks = [0.0, 0.1, 0.3, 1.0].map(|share| {
        (
            format!("mh, walk_share = {share}"),
            format!("sampler={{method=\"mh\",draws=20000,thin=8,walk_share={share}}}"),
        )
    });
    for (title, sampler) in walks.into_iter().chain([("nuts".into(), "sampler.draws=512".into())]) {
        let (summary, seconds) =
            study(2, &["grid={lambda=[1,10],lags=[1],dsge=false}", "variants=[]", "analysis.cells=[]", &sampler]);
        let each = |of: fn(f64, f64) -> f64| {
            summary["cells"]
                .as_array()
                .unwrap()
                .iter()
                .map(move |cell| of(cell["min_ess"].as_f64().unwrap(), cell["evaluations"].as_f64().unwrap()))
        };
        let rates: Vec<String> =
            each(|ess, evaluations| 1e3 * ess / evaluations).map(|rate| format!("{rate:.1}")).collect();
        println!("| {title} | {} | {:.0} |", rates.join(", "), each(|ess, _| ess).sum::<f64>() / (2.0 * seconds));
    }
}

pub fn ranks() {
    let [one, two] = [1, 2].map(|ranks| study(ranks, &SEVEN_CELLS).1);
    println!("Seven cells: {one:.1} s on one thread, {two:.1} s on two ranks, {:.2} times as fast.", one / two);
}
