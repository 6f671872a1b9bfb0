//! Runs a search for a command, and gives the figures that every run has.

use super::finding::{Finding, explain_stop};
use super::output::{Outcome, Result, YES, json_line, warn};
use super::watch::watcher;
use ambit::{Model, Options, Progress, Representation, Runner, Space, Status};
use serde::Serialize;
use std::sync::OnceLock;
use std::time::Duration;

/// A result, with what every run reports of itself.
#[derive(Serialize)]
struct Measured<T> {
    #[serde(flatten)]
    result: T,
    seconds: f64,
    peak_memory_bytes: u64,
    threads: usize,
    repr: Representation,
    space: Space,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    drop_dead: bool,
    #[serde(flatten)]
    checkpoint: Option<CheckpointFigures>,
    #[serde(flatten)]
    cluster: Option<ClusterFigures>,
}

#[derive(Serialize)]
struct CheckpointFigures {
    resumed_states: u64,
    load_seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    save_seconds: Option<f64>,
}

#[derive(Serialize)]
struct ClusterFigures {
    processes: usize,
    bytes_sent: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

/// A search that has ended.
pub(super) struct Searched<T> {
    pub found: T,
    runner: Runner,
    pub used: Progress,
}

impl<T> Searched<T> {
    pub fn json(&self, result: impl Serialize) -> String {
        let (options, journey) = (self.runner.options(), self.used.journey);
        json_line(&Measured {
            result,
            seconds: self.used.elapsed.as_secs_f64(),
            peak_memory_bytes: self.used.peak_memory_bytes,
            threads: options.thread_count(),
            repr: options.representation,
            space: options.space,
            drop_dead: options.drop_dead,
            checkpoint: options.checkpoint.as_ref().map(|_| CheckpointFigures {
                resumed_states: journey.resumed_states,
                load_seconds: journey.loading.as_secs_f64(),
                save_seconds: journey.saving.map(|time| time.as_secs_f64()),
            }),
            cluster: options.cluster.as_ref().map(|cluster| ClusterFigures {
                processes: cluster.processes,
                bytes_sent: journey.bytes_sent,
                reason: self.runner.stopped().and_then(|stopped| stopped.lost_peer),
            }),
        })
    }

    /// In a cluster only rank 0 prints, and no other exits with a failure before it has.
    pub fn outcome(&self, text: String, exit: u8) -> Outcome {
        if self.runner.options().cluster.as_ref().is_none_or(|cluster| cluster.rank == 0) {
            // The others wait while it lives, which is then until this process exits.
            std::mem::forget(self.runner.clone());
            return Outcome { text, exit };
        }
        if exit != YES {
            self.runner.wait_for_rank_0();
        }
        Outcome { text: String::new(), exit }
    }

    pub fn journey_rows(&self) -> Vec<(&'static str, String)> {
        let resumed = Some(self.used.journey.resumed_states).filter(|&states| states > 0);
        let processes = self
            .runner
            .options()
            .cluster
            .as_ref()
            .map(|cluster| ("processes", cluster.processes.to_string()));
        resumed
            .map(|states| ("resumed", format!("{states} states")))
            .into_iter()
            .chain(processes)
            .chain(self.runner.options().drop_dead.then(|| ("dead parts", "dropped".into())))
            .collect()
    }
}

/// Loads a model and searches it, both under the limits.
pub(super) fn search<T: Finding>(
    options: Options,
    log_every: Option<Duration>,
    load: impl FnOnce() -> Result<Model> + Send + 'static,
) -> Result<Searched<T>> {
    // The process is about to end, and freeing a large model would only delay that.
    let (runner, model): (_, &'static OnceLock<Model>) =
        (Runner::new(options), Box::leak(Box::default()));
    let job = move |runner: &Runner| {
        let loaded = load()?;
        Ok(T::find(runner, model.get_or_init(|| loaded))?)
    };
    let result: Result<T> = runner.supervise(job, watcher(log_every));
    warn(&runner.take_warnings());
    let found = result.or_else(|error| runner.stopped().map(T::so_far).ok_or(error))?;
    let used = runner.progress();
    if found.status() != Status::Complete {
        explain_stop::<T>(&runner, model.get());
    }
    Ok(Searched { found, runner, used })
}
