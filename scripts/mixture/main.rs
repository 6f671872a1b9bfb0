//! Prints a random model: `cargo run --example mixture SEED AGENTS`. Its first line says what it is made of.

mod generator;

use std::process::ExitCode;

fn main() -> ExitCode {
    let numbers =
        std::env::args().skip(1).map(|word| word.parse().ok()).collect::<Option<Vec<u64>>>();
    let Some(&[seed, agents]) = numbers.as_deref() else {
        eprintln!("usage: mixture SEED AGENTS");
        return ExitCode::from(2);
    };
    print!("{}", generator::Mixture::of_seed(seed).text(agents as usize));
    ExitCode::SUCCESS
}
