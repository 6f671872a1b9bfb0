//! `explore`, `check` and `qbf`.

use super::flags::{ModelFile, RunFlags};
use super::supervisor::supervise;
use super::{NO, NO_ANSWER, Outcome, YES, json_line, say, table, warn, word};
use crate::api::{check_within, explore_within};
use crate::base::budget::{Budget, Stop};
use crate::base::error::{Error, Result};
use crate::base::source::Source;
use crate::base::{memory, units};
use crate::qbf::{self, Encoding};
use crate::{
    CheckReport, Evidence, Exploration, Model, Options, Representation, Space, Status, Verdict,
};
use serde::Serialize;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

/// Count a model's states, transitions and terminal states
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  ambit explore examples/couriers.amb
  ambit gen nest 5 | ambit explore - --repr naive --json
  ambit explore examples/philosophers.amb --terminals --graph table.dot")]
pub(super) struct Explore {
    #[command(flatten)]
    model: ModelFile,
    /// Count sublocations too
    #[arg(long)]
    sublocations: bool,
    /// List the stuck states
    #[arg(long)]
    terminals: bool,
    /// Measure the memory that one state needs by itself
    #[arg(long)]
    state_size: bool,
    /// Write the graph to a .dot, .aut or .json file
    #[arg(long, value_name = "OUT")]
    graph: Option<PathBuf>,
    #[command(flatten)]
    flags: RunFlags,
}

/// Decide a model's checks, or the formulas given
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  ambit check examples/packet.amb
  ambit check examples/philosophers.amb -f 'everytime not stuck' --trace")]
pub(super) struct Check {
    #[command(flatten)]
    model: ModelFile,
    /// A formula to check in place of the file's own; may be repeated
    #[arg(short, long = "formula", value_name = "FORMULA")]
    formulas: Vec<String>,
    /// Print a shortest witness or counterexample
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    flags: RunFlags,
}

/// Decide a QDIMACS formula by model checking its encoding
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  ambit qbf examples/running-example.qdimacs --encoding io
  ambit gen equality 3 | ambit qbf - --emit | ambit explore -")]
pub(super) struct Qbf {
    /// The formula, perhaps compressed, or - for standard input
    file: PathBuf,
    /// How the formula becomes a model
    #[arg(long, value_enum, default_value_t)]
    encoding: Encoding,
    /// Print the encoding as a model, and stop
    #[arg(long, conflicts_with = "json")]
    emit: bool,
    #[command(flatten)]
    flags: RunFlags,
}

/// A run in progress, with what every result reports of it.
pub(super) struct Run {
    options: Options,
    budget: Arc<Budget>,
    started: Instant,
}

#[derive(Serialize)]
struct Measured<T> {
    #[serde(flatten)]
    result: T,
    seconds: f64,
    peak_memory_bytes: u64,
    threads: Option<usize>,
    repr: Representation,
    space: Space,
}

impl Run {
    pub fn new(options: Options) -> Self {
        Self { budget: options.budget(), options, started: Instant::now() }
    }

    fn json(&self, result: impl Serialize) -> String {
        let Options { threads, representation: repr, space, .. } = self.options;
        let seconds = self.started.elapsed().as_secs_f64();
        json_line(&Measured {
            result,
            seconds,
            peak_memory_bytes: memory::peak_bytes(),
            threads,
            repr,
            space,
        })
    }

    /// Says why the run stopped early, and what might help.
    fn explain(&self, status: Status) {
        let stop =
            self.budget.stopped().or((status == Status::StateLimit).then_some(Stop::StateLimit));
        let Some(stop) = stop.filter(|_| status != Status::Complete) else { return };
        let limit = units::show_bytes(self.options.max_memory.unwrap_or(0));
        let advice = match (stop, self.options.space) {
            (Stop::MemoryLimit, Space::Full) => format!(
                " ({limit}); raise --max-memory, or trade time for memory with --space bounded"
            ),
            (Stop::MemoryLimit, _) => format!(" ({limit}); raise --max-memory, or lower --batch"),
            _ => String::new(),
        };
        say(format_args!("stopped: {}{advice}", stop.explain()));
    }

    pub fn explore(
        &self,
        load: impl FnOnce() -> Result<Model> + Send + 'static,
        graph: Option<PathBuf>,
    ) -> Result<Exploration> {
        let options = self.options.clone();
        let finished = supervise(&self.budget, move |budget| {
            explore_within(leak(load()?), &options, graph.as_deref(), budget)
        })?;
        let found =
            finished.map_or_else(|| Exploration::so_far(&self.budget, &self.options), Ok)?;
        self.explain(found.status);
        Ok(found)
    }

    pub fn check(
        &self,
        load: impl FnOnce() -> Result<Model> + Send + 'static,
    ) -> Result<CheckReport> {
        let progress = Arc::new(Mutex::default());
        let (options, shared) = (self.options.clone(), progress.clone());
        let finished = supervise(&self.budget, move |budget| {
            check_within(leak(load()?), &options, budget, &shared)
        })?;
        let report =
            finished.map_or_else(|| CheckReport::so_far(&progress, self.budget.stopped()), Ok)?;
        self.explain(report.status);
        Ok(report)
    }
}

/// The process is about to end, and freeing a large tree would only delay that.
fn leak(model: Model) -> &'static Model {
    Box::leak(Box::new(model))
}

fn evidence_rows(evidence: Option<Evidence>) -> Vec<(&'static str, String)> {
    evidence.map_or_else(Vec::new, |evidence| {
        vec![
            ("most held", format!("{} states", evidence.max_states_held)),
            ("depth", format!("{} levels", evidence.recursion_depth)),
            ("largest state", format!("{} bytes", evidence.largest_state_bytes)),
            (
                "steps",
                format!("{}, {} of them recomputed", evidence.steps, evidence.steps_recomputed),
            ),
        ]
    })
}

impl Explore {
    pub fn run(self) -> Result<Outcome> {
        let run = Run::new(Options {
            sublocations: self.sublocations,
            terminals: self.terminals,
            state_size: self.state_size,
            ..self.flags.options()?
        });
        let Self { model, graph, .. } = self.clone();
        let found = run.explore(move || model.read(), graph)?;
        let complete = found.status == Status::Complete;
        if !complete && self.graph.is_some() {
            say("the graph is incomplete, so it was not written");
        }
        let exit = if complete { YES } else { NO_ANSWER };
        if self.flags.json {
            return Ok(Outcome { text: run.json(found), exit });
        }
        let count = |count: u64| format!("{}{count}", if complete { "" } else { "at least " });
        let status = word(found.status);
        let mut rows = vec![
            (
                "status",
                if complete {
                    status
                } else {
                    status + " (incomplete: the counts are lower bounds)"
                },
            ),
            ("states", count(found.states)),
            ("transitions", count(found.transitions)),
            ("terminal", count(found.terminal)),
        ];
        rows.extend(found.sublocations.map(|sublocations| ("sublocations", count(sublocations))));
        rows.extend(evidence_rows(found.bounded));
        let size = found.largest_state_bytes.filter(|_| found.bounded.is_none());
        rows.extend(size.map(|bytes| ("largest state", format!("{bytes} bytes"))));
        rows.push(("time", format!("{:.3} s", run.started.elapsed().as_secs_f64())));
        rows.push(("peak memory", units::show_bytes(memory::peak_bytes())));
        rows.extend(found.terminals.into_iter().flatten().map(|state| ("stuck", state)));
        Ok(Outcome { text: table("", rows), exit })
    }
}

impl Check {
    pub fn run(self) -> Result<Outcome> {
        let run = Run::new(Options { trace: self.trace, ..self.flags.options()? });
        let Self { model, formulas, .. } = self.clone();
        let report = run.check(move || {
            let mut model = Model::read(&model.file, model.calculus)?;
            if !formulas.is_empty() {
                model = model.with_formulas(formulas)?;
            }
            warn(model.warnings());
            if model.script.checks.is_empty() {
                let name = &model.script.source.name;
                return Err(Error::new(format!(
                    "{name} has no checks; add `check FORMULA;` or pass -f FORMULA"
                )));
            }
            Ok(model)
        })?;
        let exit = match report.checks.iter().map(|check| check.result).min() {
            _ if report.status != Status::Complete => NO_ANSWER,
            Some(Verdict::Fails) => NO,
            Some(Verdict::Holds) => YES,
            _ => NO_ANSWER,
        };
        if self.flags.json {
            return Ok(Outcome { text: run.json(report), exit });
        }
        let mut text = String::new();
        for check in report.checks {
            let reason = check.reason.map_or_else(String::new, |reason| format!(" ({reason})"));
            text += &format!("{:<8}{}{reason}\n", check.result.name(), check.name);
            let steps = check.steps.into_iter().flatten().map(|step| format!("      ↓ {step}\n"));
            for ((index, state), step) in
                check.trace.into_iter().flatten().enumerate().zip(steps.chain([String::new()]))
            {
                text += &format!("{index:>4}  {state}\n{step}");
            }
        }
        Ok(Outcome { text: text + &table("", evidence_rows(report.bounded)), exit })
    }
}

/// The word, the QDIMACS code and the exit status.
pub(super) fn qbf_result(verdict: Verdict) -> (&'static str, i8, u8) {
    match verdict {
        Verdict::Holds => ("true", 1, 10),
        Verdict::Fails => ("false", 0, 20),
        Verdict::Unknown => ("unknown", -1, NO_ANSWER),
    }
}

impl Qbf {
    pub fn run(self) -> Result<Outcome> {
        let header = Arc::new(OnceLock::new());
        let (shared, Self { file, encoding, .. }) = (header.clone(), self.clone());
        let encode = move || {
            let source = Source::read(&file)?;
            let qbf::Qdimacs { formula, header, warnings } = qbf::Qbf::parse(&source)?;
            warn(&warnings);
            shared.get_or_init(|| header);
            formula.model(&source.name, encoding)
        };
        if self.emit {
            return Ok(Outcome::done(encode()?.text));
        }
        let run = Run::new(self.flags.options()?);
        let report = run.check(move || Model::from_source(encode()?, None))?;
        let (result, code, exit) =
            qbf_result(report.checks.first().map(|check| check.result).unwrap_or_default());
        let [variables, clauses] = header.get().copied().unwrap_or_default();
        if self.flags.json {
            let mut fields = serde_json::json!({
                "status": report.status, "result": result, "variables": variables, "clauses": clauses, "encoding": self.encoding,
            });
            report
                .bounded
                .into_iter()
                .for_each(|evidence| fields["bounded"] = serde_json::json!(evidence));
            return Ok(Outcome { text: run.json(fields), exit });
        }
        Ok(Outcome {
            text: table("c ", evidence_rows(report.bounded))
                + &format!("s cnf {code} {variables} {clauses}\n"),
            exit,
        })
    }
}
