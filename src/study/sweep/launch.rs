//! One run, in a process of its own.
//!
//! The worker reads its job from standard input and ends as soon as that pipe closes, so it cannot
//! outlive the sweep, even one that is killed outright.

use super::record::{Ending, Job, Measurement};
use crate::base::error::{Error, Result};
use crossbeam::channel::{RecvTimeoutError, bounded};
use std::io::{self, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use wait4::{ResUse, Wait4};

/// A worker keeps its own limits. It is killed only if it overruns them by this much.
pub(super) const GRACE: Duration = Duration::from_secs(5);

pub(super) fn measure(
    program: &Path,
    job: &Job,
    is_cancelled: impl Fn() -> bool,
) -> Result<Measurement> {
    attempt(program, job, is_cancelled)
        .map_err(|cause| Error::new(format!("cannot run {}: {cause}", job.run)))
}

fn attempt(program: &Path, job: &Job, is_cancelled: impl Fn() -> bool) -> io::Result<Measurement> {
    let (mut output, output_end) = io::pipe()?;
    let (line, started) = (serde_json::to_string(job)? + "\n", Instant::now());
    // In a group of its own, Ctrl-C reaches the worker through the sweep alone.
    let mut child = Command::new(program)
        .arg0("ambit")
        .arg("worker")
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(output_end.try_clone()?)
        .stderr(output_end)
        .spawn()?;
    let mut lifeline = child.stdin.take().expect("it is piped");
    // A worker that died at once is reported below.
    let _ = lifeline.write_all(line.as_bytes());
    let (sender, receiver) = bounded(1);
    std::thread::Builder::new().spawn(move || {
        let mut bytes = Vec::new();
        let _ = output.read_to_end(&mut bytes);
        sender.send(String::from_utf8_lossy(&bytes).into_owned())
    })?;
    let (patience, mut killed_for) =
        (Duration::from_secs_f64(job.run.limits.timeout_seconds) + GRACE, None);
    let said = loop {
        match receiver.recv_timeout(Duration::from_millis(50)) {
            Err(RecvTimeoutError::Timeout) if is_cancelled() => {
                killed_for = Some(Ending::Interrupted)
            }
            Err(RecvTimeoutError::Timeout) if started.elapsed() > patience => {
                killed_for = Some(Ending::TimeLimit)
            }
            Err(RecvTimeoutError::Timeout) => continue,
            said => break said.unwrap_or_default(),
        }
        child.kill()?;
    };
    let ResUse { status, rusage } = child.wait4()?;
    let cpu_seconds = (rusage.utime + rusage.stime).as_secs_f64();
    if let Some(reported) =
        said.lines().rev().find_map(|line| serde_json::from_str::<Measurement>(line).ok())
    {
        return Ok(Measurement { cpu_seconds, ..reported });
    }
    let was_large = rusage.maxrss >= job.run.limits.max_memory_bytes / 2;
    let is_out_of_memory = said.contains("memory allocation of")
        || (status.signal() == Some(signal_hook::consts::SIGKILL) && was_large);
    Ok(Measurement {
        status: killed_for.unwrap_or(if is_out_of_memory {
            Ending::MemoryLimit
        } else {
            Ending::Crashed
        }),
        seconds: started.elapsed().as_secs_f64(),
        cpu_seconds,
        peak_memory_bytes: rusage.maxrss,
        message: Some(
            format!("{status} {}", said.chars().take(2000).collect::<String>()).trim().into(),
        ),
        ..Measurement::default()
    })
}
