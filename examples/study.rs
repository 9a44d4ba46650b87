//! Runs a small study and reads its results: `cargo run --release --example study -- FOLDER`

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::args().nth(1).unwrap_or("runs/example".into());
    let job = dsgefit::Job::new("jobs/baeurle_menz.toml")
        .set("grid", "{ lambda = [1], lags = [4], dsge = false }")
        .set("variants", "[]")
        .set("analysis.cells", "[]");
    job.run(&folder, std::thread::available_parallelism()?)?;

    let results = dsgefit::Results::open(folder)?;
    for cell in results.cells() {
        let chains = results.draws(&cell.id)?;
        println!(
            "{}: log ML {:.2}, converged: {}, {} chains of {} draws",
            cell.id,
            cell.log_marginal_likelihood,
            cell.converged,
            chains.len(),
            chains[0].len()
        );
    }
    println!("{}", results.write_report()?.display());
    Ok(())
}
