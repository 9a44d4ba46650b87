//! Kills, signals and extensions all end in the bits of an unbroken run.

use std::time::Duration;

use rand::{RngExt, SeedableRng};

use crate::support::*;

/// Long enough in every phase to be caught in it.
pub const SLOW: &str = "run job.toml --set grid.dsge=false --set sampler.method=mh --set sampler.searches=600 \
    --set sampler.warmup=12000 --set sampler.draws=18000";
const PHASES: [&str; 4] = ["mode search", "warm-up", "sampling", "assessing"];

#[test]
fn kills_in_every_phase_change_no_bit() {
    let nuts = "run job.toml --set grid.dsge=false --set sampler.searches=600 --set sampler.warmup=1500 --set sampler.draws=4000";
    for (seed, run) in [SLOW, nuts].into_iter().enumerate() {
        let (scratch, mut rng) = (Scratch::with_study(), rand_chacha::ChaCha12Rng::seed_from_u64(seed as u64));
        scratch.run(&format!("{run} --out whole")).ok();
        let run = format!("{run} --out broken");
        for (turn, phase) in PHASES.into_iter().chain(["merging"]).flat_map(|phase| [phase; 2]).enumerate() {
            let mut running = if turn % 2 == seed {
                scratch.start(&format!("{run} --threads {}", 1 + turn % 3))
            } else {
                scratch.start_ranks(2 + turn % 3, &run)
            };
            drop(std::fs::remove_file(scratch.path("broken/status.json")));
            let is_merging = |id: &String| {
                scratch.names(&format!("broken/cells/{id}")).iter().any(|name| name.starts_with(".partial"))
            };
            let is_reached = || match PHASES.iter().position(|&known| known == phase) {
                Some(at) => scratch.phases("broken").iter().any(|now| PHASES[at..].contains(&now.as_str())),
                None => scratch.names("broken/cells").iter().any(is_merging),
            };
            wait_until(phase, || running.has_ended() || is_reached());
            std::thread::sleep(Duration::from_millis(rng.random_range(0..if phase == "merging" { 3 } else { 60 })));
            if !running.has_ended() {
                // Under mpirun, one rank's death must end the job.
                let ranks = running.children();
                signal(
                    if ranks.is_empty() { running.id() } else { ranks[rng.random_range(0..ranks.len())] },
                    libc::SIGKILL,
                );
            }
            let ended = running.wait();
            assert!(ended.status != Some(0) || turn > 3, "the run ended before it could be killed in its {phase}");
        }
        scratch.run(&run).ok();
        scratch.assert_same_bits("whole", "broken");
        assert_eq!(scratch.names("broken/cells/lambda1-lags2"), scratch.names("whole/cells/lambda1-lags2"));
    }
}

#[test]
fn signals_and_the_wall_time_save_and_stop() {
    let scratch = Scratch::with_study();
    scratch.run(&format!("{SLOW} --out whole")).ok();
    let run = format!("{SLOW} --out broken");
    scratch.run(&format!("{run} --threads 1 --wall-time 0.2s")).with_status(75);
    let turns = [(1, libc::SIGINT, "mode search"), (3, libc::SIGUSR1, "warm-up"), (1, libc::SIGTERM, "sampling")];
    for (ranks, request, phase) in turns {
        drop(std::fs::remove_file(scratch.path("broken/status.json")));
        let running =
            if ranks == 1 { scratch.start(&format!("{run} --threads 1")) } else { scratch.start_ranks(ranks, &run) };
        scratch.wait_for_phase("broken", phase);
        assert!(scratch.run("status broken").ok().out.contains("Running: "));
        signal(running.id(), request);
        running.wait().with_status(75).telling(&["run the same command to continue"]);
        assert!(scratch.run("status broken").ok().out.contains("Stopped: "));
    }
    scratch.run(&run).ok();
    scratch.assert_same_bits("whole", "broken");
    assert!(scratch.run("status broken").ok().out.contains("Finished: 100%, 2 of 2 cells"));
}

#[test]
fn a_signal_while_the_study_is_being_read_stops_at_once() {
    let scratch = Scratch::with_study();
    assert!(scratch.other("mkfifo", "pipe.csv").status().unwrap().success());
    let running = scratch.start("run job.toml --data pipe.csv --out run");
    // Opening the pipe returns once the program is reading from it.
    let _writer = std::fs::File::create(scratch.path("pipe.csv")).unwrap();
    signal(running.id(), libc::SIGUSR1);
    running.wait().with_status(75);
    assert!(!scratch.path("run").exists());
}

#[test]
fn a_finished_study_is_extended_and_its_finished_cells_left_alone() {
    let scratch = Scratch::with_study();
    let extensions = [
        ("--set sampler.draws=300", "--set sampler.draws=700"),
        ("--set sampler.min_ess=400", "--set sampler.min_ess=5000"),
        ("--set sampler.method=mh --set sampler.draws=15001", "--set sampler.method=mh --set sampler.draws=21000"),
    ];
    for (index, (before, after)) in extensions.into_iter().enumerate() {
        let (grown, direct) = (format!("grown{index}"), format!("direct{index}"));
        let short = scratch.cells(&format!("job.toml {before}"), &grown);
        assert!(
            number(&scratch.cells(&format!("job.toml {after}"), &grown)[1]["iterations"])
                > number(&short[1]["iterations"])
        );
        scratch.cells(&format!("job.toml {after}"), &direct);
        scratch.assert_same_bits(&grown, &direct);
    }
    let written = || std::fs::metadata(scratch.path("grown0/cells/dsge/draws.nc")).unwrap().modified().unwrap();
    let (before, wider) = (written(), "job.toml --set sampler.draws=700 --set grid.lags=[1,2]");
    scratch.edit("nk.mod", "varobs", "// Comments and layout make no difference.\n  varobs");
    assert_eq!(scratch.cells(wider, "grown0").len(), 5);
    assert_eq!(written(), before);
    scratch.cells(wider, "wider");
    scratch.assert_same_bits("grown0", "wider");
}

#[test]
fn any_other_change_is_refused_by_name_and_nothing_is_overwritten() {
    let scratch = Scratch::with_study();
    let run = "run job.toml --out run --set sampler.draws=200";
    scratch.run(run).ok();
    let stored = || ["study.json", "summary.json", "inputs/job.toml"].map(|name| scratch.read(&format!("run/{name}")));
    let before = stored();
    scratch.write("other.csv", scratch.read("nk.csv").replacen("1990Q3,", "1990Q3,1", 1).replace("1-", "-1"));
    let changes = [
        ("--seed 2", "the seed was 1"),
        ("--set sampler.draws=100", "sampler.draws was 200"),
        ("--set sampler.chains=3", "sampler.chains was 4"),
        ("--set grid.lags=[2,3]", "the 78 from 1990Q3"),
        ("--set grid.lambda=[1]", "lambdainf-lags2 is gone"),
        ("--set fix.beta=0.98", "the model differs"),
        ("--data other.csv", "first for `y` at 1990Q3"),
    ];
    for (change, difference) in changes {
        scratch.run(&format!("{run} {change}")).refused(&["holds another study", difference, "--out"]);
        assert_eq!(stored(), before);
    }
    scratch.write("mine/summary.json", "my own");
    scratch.run("run job.toml --out mine").refused(&["no study"]);
    assert_eq!(scratch.names("mine"), ["summary.json"]);
}
