//! The command line. It is public only so that the binary can call it.

mod compare;
mod flags;
mod run;
mod supervisor;
mod sweep;
mod tools;
mod wellformed;
mod worker;

use crate::base::error::{Error, Result};
use clap::{CommandFactory, Parser};
use std::io::{ErrorKind, Write};
use std::process::ExitCode;

/// Explore and model-check the mobile ambient calculus and its relatives.
#[derive(Parser)]
#[command(name = "ambit", version, after_help = AFTER_HELP)]
enum Command {
    Explore(run::Explore),
    Check(run::Check),
    Qbf(run::Qbf),
    Gen(tools::Gen),
    Sweep(sweep::Sweep),
    Report(sweep::Report),
    Show(tools::Show),
    Translate(tools::Translate),
    Typecheck(wellformed::Typecheck),
    Shape(wellformed::Shape),
    Lts(compare::Lts),
    Equiv(compare::Equiv),
    Task(sweep::Task),
    /// Do one run of a sweep
    #[command(hide = true)]
    Worker,
    /// Print shell completions
    #[command(
        after_help = "Examples:\n  ambit completions bash > ~/.local/share/bash-completion/completions/ambit"
    )]
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

const AFTER_HELP: &str = "\
Examples:
  ambit gen couriers 6 | ambit explore -
  ambit check model.amb -f 'everytime not stuck' --trace

Exit status:
  0       finished; every check holds; equivalent; well-typed
  1       a check fails; different; ill-typed
  2       bad input or usage
  3       no answer: a limit, an interruption or an undecided question
  10, 20  qbf only: true, false";

const YES: u8 = 0;
const NO: u8 = 1;
const BAD_INPUT: u8 = 2;
const NO_ANSWER: u8 = 3;

/// What a command prints on standard output, and its exit status.
struct Outcome {
    text: String,
    exit: u8,
}

impl Outcome {
    fn done(text: impl Into<String>) -> Self {
        Self { text: text.into(), exit: YES }
    }
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    crate::base::hardware::start_small();
    let outcome = match Command::parse() {
        Command::Explore(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Qbf(command) => command.run(),
        Command::Gen(command) => command.run(),
        Command::Sweep(command) => command.run(),
        Command::Report(command) => command.run(),
        Command::Task(command) => command.run(),
        Command::Show(command) => command.run(),
        Command::Worker => worker::run(),
        Command::Translate(command) => command.run(),
        Command::Typecheck(command) => command.run(),
        Command::Shape(command) => command.run(),
        Command::Lts(command) => command.run(),
        Command::Equiv(command) => command.run(),

        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "ambit", &mut script);
            Ok(Outcome::done(String::from_utf8_lossy(&script)))
        }
    };
    ExitCode::from(outcome.and_then(print).unwrap_or_else(|error| {
        say(format_args!("error: {error}"));
        BAD_INPUT
    }))
}

fn print(outcome: Outcome) -> Result<u8> {
    let mut out = std::io::stdout().lock();
    match out.write_all(outcome.text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(outcome.exit),
    }
}

/// A line on standard error. If that is closed, there is nobody left to tell.
fn say(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
}

/// Labels and values in two columns, with `prefix` before each line.
fn table(prefix: &str, rows: Vec<(&str, String)>) -> String {
    rows.into_iter().map(|(label, value)| format!("{prefix}{label:<14}{value}\n")).collect()
}

/// How a result spells a status or an answer.
fn word(value: impl serde::Serialize) -> String {
    serde_json::json!(value).as_str().unwrap_or_default().to_owned()
}

fn json_line(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("results have string keys") + "\n"
}
