//! `simulate`.

use super::flags::ModelFile;
use super::output::{NO, Outcome, Result, YES, json_line, say};
use super::trace::{after, trace};
use ambit::{Model, Runner, State, Step};
use serde_json::json;

/// Follow a run, chosen at random or by you, until it breaks a check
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
    /// Try this many seeds, from --seed up, and show the first run that breaks a check
    #[arg(long, value_name = "N", default_value_t = 1, conflicts_with = "interactive", value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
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
        let runner = Runner::default();
        let (seed, states, steps, is_stuck, broken) = if self.interactive {
            let (run, is_stuck, broken) = converse(&runner, &model, most)?;
            let (states, steps) = told(&model, &run);
            (None, states, steps, is_stuck, broken)
        } else {
            let run = runner.simulate(&model, self.seed, self.runs, most)?;
            ((self.runs > 1).then_some(run.seed), run.trace, run.steps, run.stuck, run.broken)
        };
        let exit = if broken.is_some() { NO } else { YES };
        if self.json {
            let mut fields =
                json!({ "status": "complete", "trace": states, "steps": steps, "stuck": is_stuck });
            seed.into_iter().for_each(|seed| fields["seed"] = seed.into());
            broken.into_iter().for_each(|check| fields["broken"] = check.into());
            return Ok(Outcome { text: json_line(&fields), exit });
        }
        let text = match (broken, seed) {
            (None, Some(_)) => format!("none of {} runs breaks a check\n", self.runs),
            (None, None) => {
                trace(&states, &steps) + if is_stuck { "stuck\n" } else { "it can go on\n" }
            }
            (Some(check), _) => {
                let seed = seed.map(|seed| format!(", with --seed {seed}")).unwrap_or_default();
                format!("{}this state breaks the check `{check}`{seed}\n", trace(&states, &steps))
            }
        };
        Ok(Outcome { text, exit })
    }
}

/// The run that the user chooses, whether it is stuck, and the check that it breaks.
fn converse(
    runner: &Runner,
    model: &Model,
    most: usize,
) -> Result<(Vec<State>, bool, Option<String>)> {
    let mut run = vec![model.initial_state()?];
    loop {
        let taken = run.len() - 1;
        let mut onward =
            Vec::from_iter(run[taken].successors()?.into_iter().map(|(_, state)| state));
        let broken = runner.broken_check(model, &run[taken])?;
        match if taken < most && broken.is_none() {
            ask(model, &run, &onward)?
        } else {
            Choice::Quit
        } {
            Choice::Take(index) => run.push(onward.swap_remove(index)),
            Choice::Undo => run.truncate(taken.max(1)),
            Choice::Quit => return Ok((run, onward.is_empty(), broken)),
        }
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
