//! `simulate`.

use super::flags::ModelFile;
use super::output::{Outcome, Result, json_line, say};
use super::trace::{after, trace};
use ambit::{Model, State, Step};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Follow one run, chosen at random or by you
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ambit gen philosophers 3 | ambit simulate - --seed 7
  echo '!a[in b] | b[]' | ambit simulate - --steps 3 --json")]
pub(super) struct Simulate {
    #[command(flatten)]
    model: ModelFile,
    /// The same seed gives the same run on every machine
    #[arg(long, value_name = "S", default_value_t = 0, conflicts_with = "interactive")]
    seed: u64,
    /// Stop after this many [default: 100, or no limit with --interactive]
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// Choose each step by its number; u undoes one, and q ends the run
    #[arg(long)]
    interactive: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

enum Choice {
    Take(usize),
    Undo,
    Quit,
}

impl Simulate {
    pub fn run(self) -> Result<Outcome> {
        const USUAL_STEPS: usize = 100;
        if self.interactive && self.model.file.as_os_str() == "-" {
            return Err(
                "--interactive reads your choices from standard input, so the model must be a file"
                    .into(),
            );
        }
        let most = self.steps.unwrap_or(if self.interactive { usize::MAX } else { USUAL_STEPS });
        let model = self.model.vet(self.model.read_quietly(None)?);
        let mut run = vec![model.initial_state()?];
        let is_stuck = loop {
            let taken = run.len() - 1;
            let mut onward =
                Vec::from_iter(run[taken].successors()?.into_iter().map(|(_, state)| state));
            let choice = match (taken < most, self.interactive) {
                (true, true) => ask(&model, &run, &onward)?,
                (true, false) if !onward.is_empty() => {
                    let throw = xxh3_64_with_seed(&(taken as u64).to_le_bytes(), self.seed);
                    Choice::Take((throw % onward.len() as u64) as usize)
                }
                _ => Choice::Quit,
            };
            match choice {
                Choice::Take(index) => run.push(onward.swap_remove(index)),
                Choice::Undo => run.truncate(taken.max(1)),
                Choice::Quit => break onward.is_empty(),
            }
        };
        let (states, steps) = told(&model, &run);
        Ok(Outcome::done(match self.json {
            true => json_line(
                &serde_json::json!({ "status": "complete", "trace": states, "steps": steps, "stuck": is_stuck }),
            ),
            false => trace(&states, &steps) + if is_stuck { "stuck\n" } else { "it can go on\n" },
        }))
    }
}

fn told(model: &Model, run: &[State]) -> (Vec<String>, Vec<Step>) {
    model.tell(run).expect("each state is a successor of the last")
}

fn ask(model: &Model, run: &[State], onward: &[State]) -> Result<Choice> {
    let here = told(model, run).0.swap_remove(run.len() - 1);
    say(format_args!("at    {here}"));
    for (number, next) in (1..).zip(onward) {
        let (states, steps) = told(model, &[run, std::slice::from_ref(next)].concat());
        say(format_args!(
            "{number:>4}  {}: {}",
            steps[run.len() - 1].sentence(),
            after(&here, &states[run.len()])
        ));
    }
    loop {
        match onward.len() {
            0 => say("stuck; u undoes, q ends"),
            count => say(format_args!("choose from 1 to {count}; u undoes, q ends")),
        }
        let Some(line) = std::io::stdin().lines().next().transpose()? else {
            return Ok(Choice::Quit);
        };
        match (line.trim(), line.trim().parse::<usize>()) {
            ("q", _) => return Ok(Choice::Quit),
            ("u", _) => return Ok(Choice::Undo),
            (_, Ok(number)) if (1..=onward.len()).contains(&number) => {
                return Ok(Choice::Take(number - 1));
            }
            _ => {}
        }
    }
}
