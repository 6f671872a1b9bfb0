//! `explore`, `check` and `qbf`.

use super::flags::{ModelFile, RunFlags};
use super::output::{NO, NO_ANSWER, Outcome, Result, YES, say, table, warn, word};
use super::searched::search;
use super::trace::trace;
use ambit::units::show_bytes;
use ambit::{
    CheckReport, Count, Encoding, Evidence, Exploration, Growth, Qbf, Source, Status, Verdict,
};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

/// Count a model's states, transitions and terminal states
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  echo 'a[in b] | b[open a]' | ambit explore -
  ambit gen nest 5 | ambit explore - --repr naive --json
  ambit gen philosophers 3 | ambit explore - --terminals --graph table.dot")]
pub(super) struct Explore {
    #[command(flatten)]
    model: ModelFile,
    /// Count sublocations too
    #[arg(long)]
    sublocations: bool,
    /// List the stuck states
    #[arg(long)]
    terminals: bool,
    /// Count the states at each distance from the initial one
    #[arg(long)]
    layers: bool,
    /// Count the states that satisfy a formula; may be repeated
    #[arg(long, value_name = "FORMULA")]
    count: Vec<String>,
    /// Measure the memory that one state needs by itself
    #[arg(long)]
    state_size: bool,
    /// Write the graph to a .dot, .aut or .json file, or with - as DOT to standard output
    #[arg(long, value_name = "OUT")]
    graph: Option<PathBuf>,
    #[command(flatten)]
    flags: RunFlags,
}

/// Decide a model's checks, or the formulas given
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  echo 'system a[in b] | b[]; check sometime {b[a[]]};' | ambit check -
  ambit gen philosophers 3 | ambit check - -f 'everytime not stuck' --trace")]
pub(super) struct Check {
    #[command(flatten)]
    model: ModelFile,
    /// A formula to check in place of the file's own; may be repeated
    #[arg(short, long = "formula", value_name = "FORMULA")]
    formulas: Vec<String>,
    /// Decide only the check with this label; may be repeated
    #[arg(long, value_name = "NAME", conflicts_with = "formulas")]
    only: Vec<String>,
    /// Print a witness or counterexample
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    flags: RunFlags,
}

/// Decide a QDIMACS formula by model checking its encoding
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  ambit gen parity 3 | ambit qbf - --encoding io
  ambit gen equality 3 | ambit qbf - --emit | ambit explore -")]
pub(super) struct DecideQbf {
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

fn evidence_rows(evidence: Option<Evidence>) -> Vec<(&'static str, String)> {
    evidence.map_or_else(Vec::new, |evidence| {
        vec![
            (
                "fitted",
                if evidence.fitted { "yes, so it ran as in full mode" } else { "no" }.into(),
            ),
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

fn endless(Growth { trace: states, steps, pump, adds, adds_only_dead, .. }: &Growth) -> String {
    let repeats = format!(
        "the steps from state {pump} on can be repeated for ever, and each time add {adds}"
    );
    let mut rows = vec![("status", word(Status::Infinite)), ("reason", repeats)];
    rows.extend(adds_only_dead.then(|| {
        ("advice", "nothing can ever use those parts; --drop-dead leaves them out".into())
    }));
    table("", rows) + &trace(states, steps)
}

impl Explore {
    pub fn run(mut self) -> Result<Outcome> {
        self.model.no_warnings |= self.flags.is_follower();
        self.graph.iter().try_for_each(|path| self.model.refuse_as_output(path))?;
        if self.graph.as_ref().is_none_or(|path| path.as_os_str() != "-") {
            return self.count();
        }
        let Outcome { text, exit } = self.count()?;
        say(text.trim_end());
        Ok(Outcome { text: String::new(), exit })
    }

    fn count(self) -> Result<Outcome> {
        let mut options = self.flags.options()?;
        options.sublocations = self.sublocations;
        options.terminals = self.terminals;
        (options.layers, options.count) = (self.layers, self.count.clone());
        options.state_size = self.state_size;
        options.graph = self.graph.clone();
        let formulas = self.count.clone();
        let searched = search(options, self.flags.progress, move || {
            Ok(self.model.vet(self.model.read_quietly(None)?))
        })?;
        let (found, used): (&Exploration, _) = (&searched.found, searched.used);
        let complete = found.status == Status::Complete;
        if !complete && self.graph.is_some() {
            say("the graph is incomplete, so it was not written");
        }
        let exit = if complete { YES } else { NO_ANSWER };
        if self.flags.json {
            return Ok(searched.outcome(searched.json(found), exit));
        }
        if let Some(growth) = &found.growth {
            return Ok(searched.outcome(endless(growth), exit));
        }
        if let Some(reason) = found.reason.clone() {
            let rows = vec![("status", word(found.status)), ("reason", reason)];
            return Ok(searched.outcome(table("", rows), exit));
        }
        let count = |count: &Count| format!("{}{count}", if complete { "" } else { "at least " });
        let [states, transitions, terminal] = &found.counts();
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
            ("states", count(states)),
            ("transitions", count(transitions)),
            ("terminal", count(terminal)),
        ];
        rows.extend(
            found.sublocations.map(|sublocations| ("sublocations", count(&sublocations.into()))),
        );
        if let Some(layers) = &found.layers {
            let (distance, widest) = layers
                .iter()
                .enumerate()
                .rev()
                .max_by_key(|layer| layer.1)
                .expect("the initial state is one");
            rows.push(("depth", (layers.len() - 1).to_string()));
            rows.push(("widest layer", format!("{widest} states, at distance {distance}")));
        }
        rows.extend(
            found
                .counted
                .iter()
                .flatten()
                .zip(&formulas)
                .map(|(states, formula)| ("counted", format!("{states}: {formula}"))),
        );
        rows.extend(evidence_rows(found.bounded));
        rows.extend(searched.journey_rows());
        let size = found.largest_state_bytes.filter(|_| found.bounded.is_none());
        rows.extend(size.map(|bytes| ("largest state", format!("{bytes} bytes"))));
        rows.push(("time", format!("{:.3} s", used.elapsed.as_secs_f64())));
        rows.push(("peak memory", show_bytes(used.peak_memory_bytes)));
        rows.extend(found.terminals.iter().flatten().map(|state| ("stuck", state.clone())));
        Ok(searched.outcome(table("", rows), exit))
    }
}

impl Check {
    pub fn run(mut self) -> Result<Outcome> {
        self.model.no_warnings |= self.flags.is_follower();
        let mut options = self.flags.options()?;
        (options.trace, options.warnings) = (self.trace, !self.model.no_warnings);
        let Self { model: file, formulas, only, .. } = self.clone();
        let searched = search(options, self.flags.progress, move || {
            let mut model = file.read_quietly(None)?;
            if !formulas.is_empty() {
                model = model.with_formulas(formulas)?;
            }
            if !only.is_empty() {
                model = model.with_only(&only)?;
            }
            let model = file.vet(model);
            if model.check_names().len() == 0 {
                let advice = "add `check FORMULA;` or pass -f FORMULA";
                return Err(format!("{} has no checks; {advice}", model.name()).into());
            }
            Ok(model)
        })?;
        let report: &CheckReport = &searched.found;
        for check in &report.checks {
            warn(&Vec::from_iter(
                check
                    .warnings
                    .iter()
                    .map(|warning| format!("in the check `{}`: {warning}", check.name)),
            ));
        }
        let exit = match report.checks.iter().map(|check| check.result).min() {
            _ if report.status != Status::Complete => NO_ANSWER,
            Some(Verdict::Fails) => NO,
            Some(Verdict::Holds) => YES,
            _ => NO_ANSWER,
        };
        if self.flags.json {
            return Ok(searched.outcome(searched.json(report), exit));
        }
        let (mut text, journey, report) = (String::new(), searched.journey_rows(), report.clone());
        for check in report.checks {
            let reason = check.reason.map_or_else(String::new, |reason| format!(" ({reason})"));
            text += &format!("{:<8}{}{reason}\n", word(check.result), check.name);
            text.extend(check.proof.map(|proof| format!("      proved {proof}\n")));
            text += &trace(&check.trace.unwrap_or_default(), &check.steps.unwrap_or_default());
            let back = check.loop_step.zip(check.loops_to);
            text.extend(
                back.map(|(step, to)| format!("      ↺ {}, and back to {to}\n", step.sentence())),
            );
            text.extend(check.failing.iter().map(|part| format!("      fails: {part}\n")));
            text.extend(check.no_trace.map(|why| format!("      no trace: {why}\n")));
        }
        text += &table("", [evidence_rows(report.bounded), journey].concat());
        Ok(searched.outcome(text, exit))
    }
}

/// The word, the QDIMACS code and the exit status.
fn qbf_result(verdict: Verdict) -> (&'static str, i8, u8) {
    match verdict {
        Verdict::Holds => ("true", 1, 10),
        Verdict::Fails => ("false", 0, 20),
        _ => ("unknown", -1, NO_ANSWER),
    }
}

impl DecideQbf {
    pub fn run(self) -> Result<Outcome> {
        let header = Arc::new(OnceLock::new());
        let (shared, Self { file, encoding, .. }) = (header.clone(), self.clone());
        let read = move || -> Result<Qbf> {
            let formula = Qbf::parse(&Source::read(file)?)?;
            warn(formula.warnings());
            shared.get_or_init(|| formula.header());
            Ok(formula)
        };
        if self.emit {
            return Ok(Outcome::done(read()?.encode(encoding)?.text()));
        }
        let searched = search(self.flags.options()?, self.flags.progress, move || {
            Ok(read()?.model(encoding)?)
        })?;
        let report: &CheckReport = &searched.found;
        let reason = report.checks.first().and_then(|check| check.reason.as_ref());
        let refusal = reason.filter(|_| report.status == Status::Unsupported);
        refusal.into_iter().for_each(say);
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
            refusal.into_iter().for_each(|reason| fields["reason"] = serde_json::json!(reason));
            return Ok(searched.outcome(searched.json(fields), exit));
        }
        let comments = table("c ", evidence_rows(report.bounded));
        Ok(searched.outcome(format!("{comments}s cnf {code} {variables} {clauses}\n"), exit))
    }
}
