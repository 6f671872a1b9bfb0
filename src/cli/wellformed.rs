//! `typecheck` and `shape`.

use super::flags::{Limits, ModelFile};
use super::supervisor::all_or_nothing;
use super::{NO, Outcome, YES, json_line, table};
use crate::base::budget::{Budget, Tally};
use crate::base::error::{Error, Result};
use crate::base::source::Source;
use crate::engine::{Engine, Purpose, closure::Closures, load};
use crate::explore::graph::shortest_path;
use crate::syntax::ast::Script;
use crate::term::readback::{read_back, show};
use crate::types::{self, Fault};
use crate::{Calculus, Status, Verdict, shapes};
use serde_json::json;
use std::path::PathBuf;
use std::sync::Arc;

/// Reads a model for a command that knows one calculus only.
fn read_in(calculus: Calculus, model: &ModelFile) -> Result<Script> {
    let script =
        ModelFile { calculus: model.calculus.or(Some(calculus)), ..model.clone() }.read()?.script;
    if script.calculus != calculus {
        let (name, found) = (&script.source.name, script.calculus);
        return Err(Error::new(format!(
            "{name} is in the calculus `{found}`, and this command is for `{calculus}`"
        )));
    }
    Ok(script)
}

fn unknown(as_json: bool) -> impl FnOnce(Status, &str) -> String {
    move |status, reason| match as_json {
        true => {
            json_line(&json!({ "status": status, "result": Verdict::Unknown, "reason": reason }))
        }
        false => "unknown\n".into(),
    }
}

/// Check an nba model against its type declarations, and infer the rest
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:\n  ambit typecheck examples/p2p-server.amb")]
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
        let (limits, stopped) = (self.limits.clone(), unknown(self.json));
        all_or_nothing(&limits, move |_| self.check(), stopped)
    }

    fn check(&self) -> Result<Outcome> {
        let (fields, text, exit) = match types::check(&read_in(Calculus::Nba, &self.model)?) {
            Err(Fault::BadInput(error)) => return Err(error),
            Err(Fault::IllTyped(clash)) => (
                json!({ "status": Status::Complete, "result": "ill-typed", "reason": clash }),
                format!("ill-typed\n{clash}\n"),
                NO,
            ),
            Ok(names) => {
                let declarations: String =
                    names.iter().map(|(name, ty)| format!("name {name} : {ty};\n")).collect();
                (
                    json!({ "status": Status::Complete, "result": "well-typed", "names": names }),
                    format!("well-typed\n{declarations}"),
                    YES,
                )
            }
        };
        Ok(Outcome { text: if self.json { json_line(&fields) } else { text }, exit })
    }
}

/// Check that a wagon model has unique sibling names, and that every state has a shape
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  ambit shape examples/routing.amb
  ambit translate examples/relay.pi --to wagon | ambit shape - examples/pi-encoding.shape")]
pub(super) struct Shape {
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

impl Shape {
    pub fn run(self) -> Result<Outcome> {
        let (limits, stopped) = (self.limits.clone(), unknown(self.json));
        all_or_nothing(&limits, move |budget| self.check(budget), stopped)
    }

    fn check(&self, budget: &Arc<Budget>) -> Result<Outcome> {
        const CACHE_BYTES: usize = 8 << 20;
        let script = read_in(Calculus::Wagon, &self.model)?;
        let invariant = self
            .invariant
            .as_deref()
            .map(|path| shapes::parse(&Source::read(path)?))
            .transpose()?;
        let mut engine = Closures::new(budget.clone(), 1, CACHE_BYTES);
        let (start, symbols) = load(&mut engine, &script, Purpose::Terms);
        let tree = |state: &_| read_back(&engine, &symbols, &engine.parts(state));
        let mut reason = shapes::sibling_clash(&tree(&start));
        let (mut states, mut trace) = (0u64, Vec::new());
        if let (None, Some(invariant)) = (&reason, &invariant) {
            let mut tally = Tally::new(budget);
            let path = shortest_path(&start, |state| {
                let mut successors = Vec::new();
                states += 1;
                tally.add_states(1);
                if !self.initial {
                    engine.successors(state, &mut successors);
                }
                shapes::satisfies(&tree(state), invariant, budget).then_some(successors)
            });
            reason =
                path.as_ref().map(|_| "the last state of the trace does not have the shape".into());
            trace.extend(
                path.iter().flatten().map(|state| show(&engine, &symbols, &engine.parts(state))),
            );
        }
        let (result, exit) =
            if reason.is_none() { (Verdict::Holds, YES) } else { (Verdict::Fails, NO) };
        if self.json {
            let fields = json!({ "status": Status::Complete, "result": result, "states": states, "reason": reason, "trace": trace });
            return Ok(Outcome { text: json_line(&fields), exit });
        }
        let mut rows = vec![("result", result.name().into())];
        rows.extend(reason.map(|reason| ("reason", reason)));
        rows.extend(invariant.map(|_| ("states", states.to_string())));
        rows.extend(trace.into_iter().map(|state| ("trace", state)));
        Ok(Outcome { text: table("", rows), exit })
    }
}
