//! The process that does one run of a sweep.

use super::plan::load;
use super::record::{Ending, Job, Measurement, Task, content_hash};
use crate::analysis::logic::Verdict;
use crate::api::{Model, Options, Runner, Status};
use crate::base::error::{Error, Result};
use crate::study::qbf::Qbf;
use std::mem::ManuallyDrop;
use std::time::Duration;

/// Does the job that a [`Sweep`](super::Sweep) writes to standard input, and gives the line to print
/// in answer. This is `ambit worker`: it ends the process as soon as the sweep is gone.
///
/// `watch` is as for [`Runner::supervise`].
///
/// ```no_run
/// print!("{}", ambit::sweep::work(|_| {})?);
/// # Ok::<(), ambit::Error>(())
/// ```
pub fn work(watch: impl FnMut(&Runner)) -> Result<String> {
    const NO_ANSWER: i32 = 3;
    let mut line = String::new();
    std::io::stdin().read_line(&mut line).map_err(|cause| Error::new(cause.to_string()))?;
    let job: Job = serde_json::from_str(&line)
        .map_err(|cause| Error::new(format!("this is not a job: {cause}")))?;
    std::thread::spawn(|| {
        // The pipe closes when the sweep is gone.
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        std::process::exit(NO_ANSWER);
    });
    let runner = Runner::new(options(&job));
    let measured = match job.run.options.task {
        Task::Explore => explore(&runner, job, watch),
        Task::Check => check(&runner, job, watch),
    };
    let measured = measured.unwrap_or_else(|cause| Measurement {
        status: Ending::Error,
        message: Some(cause.to_string()),
        ..Measurement::default()
    });
    let used = runner.progress();
    let (seconds, peak_memory_bytes) = (used.elapsed.as_secs_f64(), used.peak_memory_bytes);
    Ok(format!("{}\n", serde_json::json!(Measurement { seconds, peak_memory_bytes, ..measured })))
}

fn options(Job { run, .. }: &Job) -> Options {
    Options {
        threads: Some(run.options.threads),
        representation: run.options.repr,
        space: run.options.space,
        batch: run.options.batch,
        max_states: run.limits.max_states,
        timeout: Duration::try_from_secs_f64(run.limits.timeout_seconds).ok(),
        max_memory: Some(run.limits.max_memory_bytes),
        ..Options::default()
    }
}

fn explore(runner: &Runner, job: Job, watch: impl FnMut(&Runner)) -> Result<Measurement> {
    let found = runner
        .supervise(move |runner| runner.explore(&*model(&job)?), watch)
        .or_else(|error| runner.stopped().map(|stopped| stopped.counts).ok_or(error))?;
    Ok(Measurement {
        status: ending(found.status),
        states: Some(found.states),
        transitions: Some(found.transitions),
        terminal: Some(found.terminal),
        ..Measurement::default()
    })
}

fn check(runner: &Runner, job: Job, watch: impl FnMut(&Runner)) -> Result<Measurement> {
    let is_qbf = job.run.options.encoding.is_some();
    let report = runner
        .supervise(move |runner| runner.check(&*model(&job)?), watch)
        .or_else(|error| runner.stopped().map(|stopped| stopped.verdicts).ok_or(error))?;
    let verdicts = report.checks.iter().map(|check| check.result);
    let result = match (verdicts.clone().min().unwrap_or_default(), is_qbf) {
        (Verdict::Holds, true) => "true",
        (Verdict::Fails, true) => "false",
        (Verdict::Holds, false) => "holds",
        (Verdict::Fails, false) => "fails",
        (Verdict::Unknown, _) => "unknown",
    };
    let truth = |verdict| (verdict != Verdict::Unknown).then_some(verdict == Verdict::Holds);
    Ok(Measurement {
        status: ending(report.status),
        result: Some(result.into()),
        verdicts: verdicts.map(truth).collect(),
        ..Measurement::default()
    })
}

/// The process is about to end, and freeing a large tree would only delay that.
fn model(Job { run, file }: &Job) -> Result<ManuallyDrop<Model>> {
    let mut source = load(&run.instance, file.as_deref())?;
    if content_hash(source.text.as_bytes()) != run.instance.hash {
        return Err(Error::new(format!(
            "{} changed after the sweep began; run the sweep again",
            source.name
        )));
    }
    if let Some(encoding) = run.options.encoding {
        source = Qbf::parse(&source)?.encode(encoding)?;
    }
    let mut model =
        Model::from_source(source, run.options.calculus.as_deref().map(str::parse).transpose()?)?;
    if let Some(formula) = &run.options.formula {
        model = model.with_formulas([formula])?;
    }
    Ok(ManuallyDrop::new(model))
}

fn ending(status: Status) -> Ending {
    match status {
        Status::Complete => Ending::Complete,
        Status::StateLimit => Ending::StateLimit,
        Status::TimeLimit => Ending::TimeLimit,
        Status::MemoryLimit => Ending::MemoryLimit,
        Status::Interrupted => Ending::Interrupted,
    }
}
