//! The measurements of docs/performance.md. Each ratio comes from one run, on an otherwise idle machine.
//!
//! `cargo bench -- NAME...`, with any of: evaluation, mixing, ranks, saving, scaling.

mod messages;
mod runs;
mod simulation;

fn main() {
    let asked: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    if asked == ["messages"] {
        return messages::exchange();
    }
    let all: [(&str, fn()); 5] = [
        ("evaluation", runs::evaluation),
        ("mixing", runs::mixing),
        ("ranks", runs::ranks),
        ("saving", simulation::saving),
        ("scaling", simulation::scaling),
    ];
    for (name, bench) in all.into_iter().filter(|(name, _)| asked.is_empty() || asked.iter().any(|asked| asked == name))
    {
        println!("\n## {name}\n");
        bench();
    }
}
