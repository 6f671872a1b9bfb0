//! Submits runs to Slurm as job arrays, one for each size of run.

use super::folder::Folder;
use super::launch::GRACE;
use super::record::{Job, content_hash};
use crate::base::error::{Error, Result};
use crate::base::output::write_text;
use itertools::Itertools;
use std::path::Path;
use std::process::Command;

/// Under Slurm's default MaxArraySize of 1001.
pub(crate) const MAX_TASKS: usize = 1000;

/// Runs that need the same CPUs and memory.
pub(crate) struct Array<'a> {
    threads: usize,
    memory: u64,
    jobs: Vec<&'a Job>,
    tasks: usize,
}

pub(crate) fn arrays(jobs: &[Job], max_tasks: usize) -> Vec<Array<'_>> {
    let groups = jobs
        .iter()
        .into_group_map_by(|Job { run, .. }| (run.options.threads, run.limits.max_memory_bytes));
    let array = |((threads, memory), jobs): (_, Vec<_>)| Array {
        threads,
        memory,
        tasks: jobs.len().min(max_tasks),
        jobs,
    };
    groups.into_iter().sorted_by_key(|group| group.0).map(array).collect()
}

impl Array<'_> {
    /// Task `i` does every run whose index is `i` modulo the number of tasks, one after the other.
    pub fn options(&self) -> Vec<String> {
        const TASK_BYTES: u64 = 128 << 20;
        let seconds_of = |task: usize| -> f64 {
            self.jobs[task..]
                .iter()
                .step_by(self.tasks)
                .map(|job| job.run.limits.timeout_seconds + GRACE.as_secs_f64())
                .sum()
        };
        let longest = (0..self.tasks).map(seconds_of).fold(0.0, f64::max);
        vec![
            "--job-name=ambit".into(),
            format!("--array=0-{}", self.tasks - 1),
            format!("--cpus-per-task={}", self.threads),
            format!("--mem={}M", (self.memory + self.memory / 10 + TASK_BYTES).div_ceil(1 << 20)),
            format!("--time={}", (longest / 60.0).ceil() + 1.0),
        ]
    }

    /// Gives the job's id. The runs are copied into the folder, so the plan may change meanwhile.
    pub fn submit(&self, program: &Path, folder: &Folder, extra: &[String]) -> Result<String> {
        let absolute =
            |path: &Path| std::path::absolute(path).map_err(|cause| Error::io("find", path, cause));
        let (root, slurm) = (absolute(&folder.root)?, absolute(&folder.make("slurm")?)?);
        // A bare name is for the task's shell to find.
        let program =
            if program.components().count() > 1 { absolute(program)? } else { program.into() };
        let lines: String =
            self.jobs.iter().map(|job| format!("{}\n", serde_json::json!(job))).collect();
        let list =
            slurm.join(format!("{}-{}.jsonl", &content_hash(lines.as_bytes())[..16], self.tasks));
        let (script, tasks) = (list.with_extension("sh"), self.tasks);
        write_text(&list, &lines)?;
        let (program, list, root) = (quoted(&program)?, quoted(&list)?, quoted(&root)?);
        write_text(
            &script,
            &format!(
                "#!/bin/sh\nexec {program} task {list} --out {root} --shard \"$SLURM_ARRAY_TASK_ID/{tasks}\"\n"
            ),
        )?;
        let mut sbatch = Command::new("sbatch");
        sbatch
            .arg("--parsable")
            .args(self.options())
            .arg("--chdir")
            .arg(&slurm)
            .arg("--output=%A_%a.log")
            .args(extra)
            .arg(&script);
        let said = ask(&mut sbatch)?;
        let id =
            said.lines().last().and_then(|line| line.split(';').next()).unwrap_or_default().trim();
        Ok(id.to_owned())
    }
}

/// Whether any of these jobs is still queued or running.
pub(crate) fn any_active(ids: &[String]) -> Result<bool> {
    // Asking by id is an error once Slurm has forgotten the job.
    let said = ask(Command::new("squeue").args(["--noheader", "--me", "--format=%F"]))?;
    Ok(said.split_whitespace().any(|active| ids.iter().any(|id| id == active)))
}

fn ask(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|cause| {
        Error::new(format!("cannot run {name}: {cause}; is Slurm installed here?"))
    })?;
    if !output.status.success() {
        return Err(Error::new(format!(
            "{name} failed: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        )));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// A path as one word of a shell script.
fn quoted(path: &Path) -> Result<String> {
    let text = path.to_str().ok_or_else(|| Error::io("use", path, "its name is not UTF-8"))?;
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
}
