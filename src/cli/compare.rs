//! `lts` and `equiv`.

use super::flags::{Limits, ModelFile, ThreadCount};
use super::supervisor::all_or_nothing;
use super::{NO, NO_ANSWER, Outcome, YES, json_line, table, word};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::threads::Threads;
use crate::engine::{Engine, Purpose, closure::Closures, load};
use crate::equiv::{self, Answer, Comparison, Relation};
use crate::lts::System;
use crate::lts::listing::{self, Hardening, Line};
use crate::{Calculus, Status};
use serde_json::json;
use std::path::PathBuf;
use std::sync::Arc;

/// List a process's labelled transitions
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  ambit lts examples/firewall.amb
  echo 'a[in b] | open c' | ambit lts - --system structural")]
pub(super) struct Lts {
    #[command(flatten)]
    model: ModelFile,
    /// [default: hardening for mobile, nba for nba]
    #[arg(long, value_enum)]
    system: Option<System>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: Limits,
}

impl Lts {
    pub fn run(self) -> Result<Outcome> {
        let (limits, as_json) = (self.limits.clone(), self.json);
        let stopped = |status, _: &str| {
            if as_json { json_line(&json!({ "status": status })) } else { String::new() }
        };
        all_or_nothing(&limits, move |budget| self.list(budget), stopped)
    }

    fn list(&self, budget: &Arc<Budget>) -> Result<Outcome> {
        let calculus =
            self.model.calculus.or((self.system == Some(System::Nba)).then_some(Calculus::Nba));
        let script = ModelFile { calculus, ..self.model.clone() }.read()?.script;
        let system = match (script.calculus, self.system) {
            (Calculus::Nba, None | Some(System::Nba)) => System::Nba,
            (Calculus::Mobile, system) if system != Some(System::Nba) => {
                system.unwrap_or(System::Hardening)
            }
            (calculus, _) => {
                return Err(Error::new(format!(
                    "{} is in the calculus `{calculus}`; the systems hardening and structural are for mobile, and nba is for nba",
                    script.source.name
                )));
            }
        };
        let mut engine = Closures::new(budget.clone(), 1, 0);
        let (start, symbols) = load(&mut engine, &script, Purpose::Terms);
        let listing =
            listing::list(&engine, engine.program(), symbols, &engine.parts(&start), system);
        if self.json {
            return Ok(Outcome::done(complete(&listing)));
        }
        let mut text = format!("{}\n", listing.process);
        for Hardening { prime, residue, restricted } in listing.hardenings.iter().flatten() {
            let binder = if restricted.is_empty() {
                String::new()
            } else {
                format!("(new {}) ", restricted.join(", "))
            };
            text += &format!("  >  {binder}⟨{prime}⟩ {residue}\n");
        }
        for Line { label, parameters, target } in &listing.transitions {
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

/// The JSON of a result that no limit cut short.
fn complete(result: &impl serde::Serialize) -> String {
    let mut fields = json!(result);
    fields["status"] = json!(Status::Complete);
    json_line(&fields)
}

/// Decide whether two processes are the same
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  ambit equiv examples/firewall.amb examples/firewall-crossed.amb --relation contextual
  ambit equiv examples/firewall.amb examples/firewall-crossed.amb --relation barbed --json")]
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
        let (limits, as_json) = (self.limits.clone(), self.json);
        let stopped = |status, reason: &str| match as_json {
            true => {
                json_line(&json!({ "status": status, "result": Answer::Unknown, "method": reason }))
            }
            false => describe(Comparison::new(Answer::Unknown, reason)),
        };
        all_or_nothing(&limits, move |budget| self.compare(budget), stopped)
    }

    fn compare(&self, budget: &Arc<Budget>) -> Result<Outcome> {
        let (first, second) =
            (self.first.read()?, ModelFile { file: self.other.clone(), ..self.first }.read()?);
        let found = equiv::compare(
            [&first.script, &second.script],
            self.relation,
            budget,
            &Threads::new(self.threads.get()),
        )?;
        let exit = match found.result {
            Answer::Equivalent => YES,
            Answer::Different => NO,
            Answer::Unknown => NO_ANSWER,
        };
        Ok(Outcome { text: if self.json { complete(&found) } else { describe(found) }, exit })
    }
}

fn describe(found: Comparison) -> String {
    let mut rows = vec![("result", word(found.result)), ("method", found.method)];
    rows.extend(found.context.map(|context| ("context", context)));
    rows.extend(found.formula.map(|formula| ("formula", formula)));
    rows.extend(found.props.into_iter().map(|prop| ("with", prop)));
    rows.extend(found.holds_for.map(|side| ("holds for", format!("the {} only", word(side)))));
    table("", rows)
}
