//! `lts` and `equiv`.

use super::flags::{Limits, ModelFile, ThreadCount};
use super::output::{NO, NO_ANSWER, Outcome, Result, YES, complete, json_line, table, word};
use super::watch::all_or_nothing;
use ambit::{
    Answer, Calculus, Comparison, Hardening, LabelledStep, Relation, Runner, Stopped,
    TransitionSystem,
};
use serde_json::json;
use std::path::PathBuf;

/// List a process's labelled transitions
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  echo 'in a.b[] | c[]' | ambit lts -
  echo 'a[in b] | open c' | ambit lts - --system structural")]
pub(super) struct Lts {
    #[command(flatten)]
    model: ModelFile,
    /// [default: hardening for mobile, nba for nba]
    #[arg(long, value_enum)]
    system: Option<TransitionSystem>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: Limits,
}

impl Lts {
    pub fn run(self) -> Result<Outcome> {
        let as_json = self.json;
        let if_stopped = |Stopped { status, .. }| {
            if as_json { json_line(&json!({ "status": status })) } else { String::new() }
        };
        all_or_nothing(self.limits.options(), move |runner| self.list(runner), if_stopped)
    }

    fn list(&self, runner: &Runner) -> Result<Outcome> {
        let usual = self.system.map(TransitionSystem::calculus).filter(|&own| own == Calculus::Nba);
        let listing = runner.transitions(&self.model.read_or(usual)?, self.system)?;
        if self.json {
            return Ok(Outcome::done(complete(&listing)));
        }
        let mut text = format!("{}\n", listing.process);
        for Hardening { prime, residue, restricted, .. } in listing.hardenings.iter().flatten() {
            let binder = if restricted.is_empty() {
                String::new()
            } else {
                format!("(new {}) ", restricted.join(", "))
            };
            text += &format!("  >  {binder}⟨{prime}⟩ {residue}\n");
        }
        for LabelledStep { label, parameters, target, .. } in &listing.transitions {
            let lambda = if parameters.is_empty() {
                String::new()
            } else {
                format!("λ{}. ", parameters.join(" "))
            };
            text += &format!("  --{label}-->  {lambda}{target}\n");
        }
        Ok(Outcome::done(text))
    }
}

/// Decide whether two processes are the same
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  ambit equiv <(echo '(new n) n[a[]]') <(echo 0) --relation contextual
  ambit equiv <(ambit gen couriers 2) <(ambit gen crowd 2) --relation barbed --json")]
pub(super) struct Equiv {
    #[command(flatten)]
    first: ModelFile,
    /// The model to compare it with
    other: PathBuf,
    #[arg(long, value_enum)]
    relation: Relation,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    threads: ThreadCount,
    #[command(flatten)]
    limits: Limits,
}

impl Equiv {
    pub fn run(self) -> Result<Outcome> {
        let (mut options, as_json) = (self.limits.options(), self.json);
        options.threads = self.threads.threads;
        let if_stopped = |Stopped { status, reason, .. }| match as_json {
            true => {
                json_line(&json!({ "status": status, "result": Answer::Unknown, "method": reason }))
            }
            false => table("", vec![("result", word(Answer::Unknown)), ("method", reason.into())]),
        };
        all_or_nothing(options, move |runner| self.compare(runner), if_stopped)
    }

    fn compare(&self, runner: &Runner) -> Result<Outcome> {
        let [first, second] = self.first.read_with(&self.other)?;
        let found = runner.compare(&first, &second, self.relation)?;
        let exit = match found.result {
            Answer::Equivalent => YES,
            Answer::Different => NO,
            _ => NO_ANSWER,
        };
        Ok(Outcome { text: if self.json { complete(&found) } else { describe(found) }, exit })
    }
}

fn describe(found: Comparison) -> String {
    let mut rows = vec![("result", word(found.result)), ("method", found.method)];
    rows.extend(found.context.map(|context| ("context", context)));
    rows.extend(found.hole.filter(|hole| hole != "_").map(|hole| ("hole", hole)));
    rows.extend(found.formula.map(|formula| ("formula", formula)));
    rows.extend(found.props.into_iter().map(|prop| ("with", prop)));
    rows.extend(found.holds_for.map(|side| ("holds for", format!("the {} only", word(side)))));
    table("", rows)
}
