//! `typecheck` and `shape`.

use super::flags::{Limits, ModelFile};
use super::output::{NO, Outcome, Result, YES, complete, json_line, table, word};
use super::watch::all_or_nothing;
use ambit::{Calculus, Invariant, Runner, Source, Stopped, Typing, Verdict};
use serde_json::json;
use std::path::PathBuf;

fn unknown(as_json: bool) -> impl FnOnce(Stopped) -> String {
    move |Stopped { status, reason, .. }| match as_json {
        true => {
            json_line(&json!({ "status": status, "result": Verdict::Unknown, "reason": reason }))
        }
        false => "unknown\n".into(),
    }
}

/// Check an nba or boxed model against its type declarations, and infer the rest
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:\n  echo '<v>@n | n[(x)^.x[]]' | ambit typecheck -")]
pub(super) struct Typecheck {
    #[command(flatten)]
    model: ModelFile,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: Limits,
}

impl Typecheck {
    pub fn run(self) -> Result<Outcome> {
        let if_stopped = unknown(self.json);
        all_or_nothing(self.limits.options(), move |runner| self.check(runner), if_stopped)
    }

    fn check(&self, runner: &Runner) -> Result<Outcome> {
        let model = self.model.read_or(Some(Calculus::Nba))?;
        let (fields, text, exit) = match runner.typecheck(&model)? {
            Typing { clash: Some(clash), .. } => (
                json!({ "result": "ill-typed", "reason": clash }),
                format!("ill-typed\n{clash}\n"),
                NO,
            ),
            Typing { names, .. } => {
                let declarations: String =
                    names.iter().map(|(name, ty)| format!("name {name} : {ty};\n")).collect();
                (
                    json!({ "result": "well-typed", "names": names }),
                    format!("well-typed\n{declarations}"),
                    YES,
                )
            }
        };
        Ok(Outcome { text: if self.json { complete(&fields) } else { text }, exit })
    }
}

/// Check that a wagon model has unique sibling names, and that every state has a shape
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  echo 'a[] | b[a[]]' | ambit shape -
  echo 'a[] | b[]' | ambit shape - <(echo 'invariant {a, b}[0]*;')")]
pub(super) struct CheckShape {
    #[command(flatten)]
    model: ModelFile,
    /// A .shape file with the invariant
    invariant: Option<PathBuf>,
    /// Look at the initial state only
    #[arg(long, requires = "invariant")]
    initial: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: Limits,
}

impl CheckShape {
    pub fn run(self) -> Result<Outcome> {
        let if_stopped = unknown(self.json);
        all_or_nothing(self.limits.options(), move |runner| self.check(runner), if_stopped)
    }

    fn check(&self, runner: &Runner) -> Result<Outcome> {
        let model = self.model.read_or(Some(Calculus::Wagon))?;
        let shape = self.invariant.as_ref().map(Source::read).transpose()?;
        let invariant = if self.initial { Invariant::Initially } else { Invariant::Always };
        let report = runner.check_shape(&model, shape.as_ref().map(invariant))?;
        let exit = if report.result == Verdict::Holds { YES } else { NO };
        if self.json {
            return Ok(Outcome { text: complete(&report), exit });
        }
        let mut rows = vec![("result", word(report.result))];
        rows.extend(report.reason.map(|reason| ("reason", reason)));
        rows.extend(shape.map(|_| ("states", report.states.to_string())));
        rows.extend(report.trace.into_iter().map(|state| ("trace", state)));
        Ok(Outcome { text: table("", rows), exit })
    }
}
