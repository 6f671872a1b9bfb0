//! The process that does one run of a sweep.

use super::inputs::load;
use super::record::{Ending, Job, Measurement, Stored, Task, UNREADABLE, content_hash};
use super::stopwatch::Stopwatch;
use crate::analysis::logic::Verdict;
use crate::api::{Model, Options, Runner, Status};
use crate::base::error::{Error, ErrorKind, Result};
use crate::engine::Representation;
use crate::study::qbf::Qbf;
use std::mem::ManuallyDrop;
use std::sync::{Arc, OnceLock, RwLock};

/// Those of the input, once it is read.
type Warnings = Arc<OnceLock<Vec<String>>>;

/// Does the job that a [`Sweep`](super::Sweep) writes to standard input, and gives the line to print
/// in answer. This is `ambit worker`: it ends the process as soon as the sweep is gone.
///
/// `watch` is as for [`Runner::supervise`].
///
/// ```no_run
/// print!("{}", ambit::sweep::work(|_| {})?);
/// # Ok::<(), ambit::Error>(())
/// ```
pub fn work(mut watch: impl FnMut(&Runner)) -> Result<String> {
    const NO_ANSWER: i32 = 3;
    let mut line = String::new();
    std::io::stdin()
        .read_line(&mut line)
        .map_err(|cause| Error::of(ErrorKind::Io, cause.to_string()))?;
    let job: Job = serde_json::from_str(&line)
        .map_err(|cause| Error::new(format!("this is not a job: {cause}")))?;
    let outlast_the_sweep = || {
        // The pipe closes when the sweep is gone.
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        std::process::exit(NO_ANSWER);
    };
    let is_ready = std::thread::Builder::new()
        .spawn(outlast_the_sweep)
        .and_then(|_| try_threads(job.run.options.threads));
    let measured = match is_ready {
        Ok(()) => measure(&job, &mut watch),
        Err(cause) => failure(&job, &Error::no_thread(cause)),
    };
    Ok(format!("{}\n", serde_json::json!(measured)))
}

/// A search that is refused its threads goes on alone, and its record would then be false.
fn try_threads(count: usize) -> std::io::Result<()> {
    let gate = RwLock::new(());
    std::thread::scope(|scope| {
        let _shut = gate.write();
        let start =
            |_| std::thread::Builder::new().spawn_scoped(scope, || drop(gate.read())).map(drop);
        (0..if count > 1 { count + 1 } else { 0 }).try_for_each(start)
    })
}

fn measure(job: &Job, watch: &mut dyn FnMut(&Runner)) -> Measurement {
    let (runner, warnings) = (Runner::new(options(job)), Warnings::default());
    let (mut stopwatch, timeout) =
        (Stopwatch::start(job.run.options.threads), job.run.limits.timeout_seconds);
    let watch = |runner: &Runner| {
        let earlier = job.checkpoint.as_ref().map(|_| runner.progress().journey.earlier);
        if (stopwatch.look() + earlier.unwrap_or_default()).as_secs_f64() >= timeout {
            runner.cancel();
        }
        watch(runner);
    };
    let input = (job.clone(), warnings.clone());
    let read = move || model(&input.0, &input.1);
    let found = match job.run.options.task {
        Task::Explore => explore(&runner, read, watch),
        Task::Check => check(&runner, read, job.run.options.encoding.is_some(), watch),
    };
    let (seconds, journey) = (stopwatch.look(), runner.progress().journey);
    let (seconds, has_resumed) =
        ((seconds + journey.earlier).as_secs_f64(), journey.resumed_states > 0);
    let mut warnings = warnings.get().cloned().unwrap_or_default();
    if found.is_ok() && job.checkpoint.as_ref().is_some_and(|folder| !folder.exists()) {
        warnings.push(
            "it had no checkpoints, which take only `sometime` and `everytime`, not nested".into(),
        );
    }
    let mut found = found.unwrap_or_else(|cause| failure(job, &cause));

    if found.status == Ending::Interrupted && found.message.is_none() && seconds >= timeout {
        found.status = Ending::TimeLimit;
    }
    Measurement {
        seconds,
        suspended_seconds: stopwatch.suspended.as_secs_f64(),
        peak_memory_bytes: runner.progress().peak_memory_bytes,
        resumed_states: has_resumed.then_some(journey.resumed_states),
        earlier_seconds: has_resumed.then_some(journey.earlier.as_secs_f64()),
        warnings,
        ..found
    }
}

/// A fault that may pass leaves no record, unless the plan already found the file missing.
fn failure(job: &Job, cause: &Error) -> Measurement {
    let is_recorded = !cause.may_pass || job.run.instance.hash == UNREADABLE;
    Measurement {
        status: match cause.kind() {
            _ if !is_recorded => Ending::Interrupted,
            ErrorKind::Unsupported if job.run.options.repr == Representation::Paper => {
                Ending::Unsupported
            }
            _ => Ending::Error,
        },
        message: Some(cause.to_string()),
        accident: cause.may_pass,
        ..Measurement::default()
    }
}

/// The stopwatch keeps the timeout.
fn options(Job { run, checkpoint, checkpoint_every, .. }: &Job) -> Options {
    Options {
        threads: Some(run.options.threads),
        representation: run.options.repr,
        space: run.options.space,
        batch: run.options.batch,
        count: run.options.count.clone(),
        layers: run.options.layers,
        drop_dead: run.options.drop_dead,
        max_states: run.limits.max_states,
        max_memory: Some(run.limits.max_memory_bytes),
        checkpoint: checkpoint.clone(),
        checkpoint_every: *checkpoint_every,
        can_do_without_checkpoint: true,
        ..Options::default()
    }
}

fn explore(
    runner: &Runner,
    read: impl FnOnce() -> Result<ManuallyDrop<Model>> + Send + 'static,
    watch: impl FnMut(&Runner),
) -> Result<Measurement> {
    let found = runner
        .supervise(move |runner| runner.explore(&*read()?), watch)
        .or_else(|error| runner.stopped().map(|stopped| stopped.counts).ok_or(error))?;
    let [states, transitions, terminal] = found
        .counts()
        .map(|count| (found.reason.is_none() && found.growth.is_none()).then_some(Stored(count)));
    let [counted, layers] =
        [found.counted, found.layers].map(|all| all.into_iter().flatten().map(Stored).collect());
    Ok(Measurement {
        status: ending(found.status),
        states,
        transitions,
        terminal,
        counted,
        layers,
        result: found.growth.map(|_| "infinite".into()),
        message: found.reason,
        ..Measurement::default()
    })
}

fn check(
    runner: &Runner,
    read: impl FnOnce() -> Result<ManuallyDrop<Model>> + Send + 'static,
    is_qbf: bool,
    watch: impl FnMut(&Runner),
) -> Result<Measurement> {
    let report = runner
        .supervise(move |runner| runner.check(&*read()?), watch)
        .or_else(|error| runner.stopped().map(|stopped| stopped.verdicts).ok_or(error))?;
    let verdicts = report.checks.iter().map(|check| check.result);
    let result = match (verdicts.clone().min().unwrap_or_default(), is_qbf) {
        (Verdict::Holds, true) => "true",
        (Verdict::Fails, true) => "false",
        (Verdict::Holds, false) => "holds",
        (Verdict::Fails, false) => "fails",
        (Verdict::Unknown, _) => "unknown",
    };
    let mut reasons = report.checks.iter().filter_map(|check| check.reason.clone());
    let truth = |verdict| (verdict != Verdict::Unknown).then_some(verdict == Verdict::Holds);
    Ok(Measurement {
        status: ending(report.status),
        result: Some(result.into()),
        message: reasons.next().filter(|_| report.status == Status::Unsupported),
        verdicts: verdicts.map(truth).collect(),
        checks: report.checks.iter().map(|check| check.name.clone()).collect(),
        ..Measurement::default()
    })
}

/// The process is about to end, and freeing a large tree would only delay that.
fn model(Job { run, file, .. }: &Job, warnings: &Warnings) -> Result<ManuallyDrop<Model>> {
    let changed = || Error::passing(format!("{} changed after the sweep began", run.instance.name));
    let source = match load(&run.instance, file.as_deref()) {
        Ok(source) if content_hash(source.text.as_bytes()) == run.instance.hash => source,
        Err(cause) if cause.may_pass || run.instance.hash == UNREADABLE => return Err(cause),
        _ => return Err(changed()),
    };
    if let Some(encoding) = run.options.encoding {
        let formula = Qbf::parse(&source)?;
        warnings.get_or_init(|| formula.warnings().into());
        return formula.model(encoding).map(ManuallyDrop::new);
    }
    let calculus = run.options.calculus.as_deref().map(str::parse).transpose()?;
    let mut model = Model::instantiate(source, calculus, &run.instance.given())?;
    if let Some(formula) = &run.options.formula {
        model = model.with_formulas([formula])?;
    }
    // A family has no mistakes to look for.
    let mistakes = if file.is_some() { model.likely_mistakes() } else { Vec::new() };
    warnings.get_or_init(|| [model.warnings(), &mistakes].concat());
    Ok(ManuallyDrop::new(model))
}

fn ending(status: Status) -> Ending {
    match status {
        Status::Complete => Ending::Complete,
        Status::Infinite => Ending::Infinite,
        Status::StateLimit => Ending::StateLimit,
        Status::TimeLimit => Ending::TimeLimit,
        Status::MemoryLimit => Ending::MemoryLimit,
        Status::Interrupted => Ending::Interrupted,
        Status::Unsupported => Ending::Unsupported,
    }
}
