//! The process that does one run of a sweep. It reads a job, and prints a measurement.

use super::run::{Run, qbf_result};
use super::{NO_ANSWER, Outcome, json_line};
use crate::base::error::{Error, Result};
use crate::base::memory;
use crate::qbf::Qbf;
use crate::sweep::plan::load;
use crate::sweep::record::{Ending, Job, Measurement, Task, content_hash};
use crate::{Model, Options, Status, Verdict};
use std::time::{Duration, Instant};

pub(super) fn run() -> Result<Outcome> {
    let mut line = String::new();
    let read = std::io::stdin().read_line(&mut line).map_err(|cause| Error::new(cause.to_string()));
    let job: Job = read.and_then(|_| {
        serde_json::from_str(&line)
            .map_err(|cause| Error::new(format!("this is not a job: {cause}")))
    })?;
    std::thread::spawn(|| {
        // The pipe closes when the sweep is gone.
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        std::process::exit(NO_ANSWER.into());
    });
    let started = Instant::now();
    let measured = measure(job).unwrap_or_else(|cause| Measurement {
        status: Ending::Error,
        message: Some(cause.to_string()),
        ..Measurement::default()
    });
    let (seconds, peak_memory_bytes) = (started.elapsed().as_secs_f64(), memory::peak_bytes());
    Ok(Outcome::done(json_line(&Measurement { seconds, peak_memory_bytes, ..measured })))
}

fn measure(job: Job) -> Result<Measurement> {
    let (settings, limits) = (job.run.options.clone(), job.run.limits);
    let run = Run::new(Options {
        threads: Some(settings.threads),
        representation: settings.repr,
        space: settings.space,
        batch: settings.batch,
        max_states: limits.max_states,
        timeout: Duration::try_from_secs_f64(limits.timeout_seconds).ok(),
        max_memory: Some(limits.max_memory_bytes),
        ..Options::default()
    });
    if settings.task == Task::Explore {
        let found = run.explore(move || model(&job), None)?;
        let [states, transitions, terminal] =
            [found.states, found.transitions, found.terminal].map(Some);
        return Ok(Measurement {
            status: ending(found.status),
            states,
            transitions,
            terminal,
            ..Measurement::default()
        });
    }
    let report = run.check(move || model(&job))?;
    let overall = report.checks.iter().map(|check| check.result).min().unwrap_or_default();
    Ok(Measurement {
        status: ending(report.status),
        result: Some(
            if settings.encoding.is_some() { qbf_result(overall).0 } else { overall.name() }.into(),
        ),
        verdicts: report
            .checks
            .iter()
            .map(|check| {
                (check.result != Verdict::Unknown).then_some(check.result == Verdict::Holds)
            })
            .collect(),
        ..Measurement::default()
    })
}

fn model(Job { run, file }: &Job) -> Result<Model> {
    let mut source = load(&run.instance, file.as_deref())?;
    if content_hash(source.text.as_bytes()) != run.instance.hash {
        return Err(Error::new(format!(
            "{} changed after the sweep began; run the sweep again",
            source.name
        )));
    }
    if let Some(encoding) = run.options.encoding {
        source = Qbf::parse(&source)?.formula.model(&source.name, encoding)?;
    }
    let model =
        Model::from_source(source, run.options.calculus.as_deref().map(str::parse).transpose()?)?;
    run.options.formula.iter().try_fold(model, |model, formula| model.with_formulas([formula]))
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
