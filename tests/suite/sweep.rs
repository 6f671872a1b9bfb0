//! Plans, records, resuming, and submission to a stand-in for Slurm.

use crate::support::*;
use rustix::process::{Pid, Signal, kill_process};
use std::collections::BTreeMap;
use std::path::PathBuf;

pub const SMALL: &str = "max_memory = '200MiB'\nrepeats = 2\n[[runs]]\nfamily = 'couriers'\nsizes = '1..=3'\nrepr = ['closure', 'naive']\n";
const SWEEP: &str = "sweep plan.toml --out out";

pub fn planned(plan: &str) -> Desk {
    let desk = Desk::new();
    desk.write("plan.toml", plan);
    desk
}

pub fn records(desk: &Desk) -> BTreeMap<PathBuf, String> {
    let paths = glob::glob(&format!("{}/*/*.json", desk.path("out/records").display())).unwrap();
    paths.map(|path| path.unwrap()).map(|path| (path.clone(), read(path))).collect()
}

pub fn rows(desk: &Desk) -> Vec<BTreeMap<String, String>> {
    csv::Reader::from_reader(desk.run("report out --csv").out.as_bytes())
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

fn to_do(desk: &Desk) -> usize {
    desk.run(&format!("{SWEEP} --dry-run")).exits(exit::YES).out.lines().count()
}

#[test]
fn a_mistake_in_a_plan_is_reported_before_anything_runs() {
    let cases = [
        ("family = 'nest'\nsizes = 2\nthreds = 2", "plan.toml:10:1: `threds` is not a key here"),
        ("family = 'nets'\nsizes = 2", "did you mean `nest`?"),
        ("files = 'none/*.amb'", "no file matches `none/*.amb`"),
        ("family = 'nest'", "needs `sizes`"),
        ("family = 'nest'\nsizes = '5..=2'", "a range must hold"),
        ("family = 'nest'\nsizes = 0", "takes a size from 1"),
        ("family = 'nest'\nsizes = 2\nencoding = 'io'", "only for QBF instances"),
        ("family = 'nest'\nsizes = 2\nseeds = [1]", "only for `random-qbf`"),
        ("family = 'nest'\nsizes = 2\ntask = 'check'", "has no checks"),
        ("family = 'nest'\nsizes = 2\ntask = 'check'\nformula = 'sometime ('", "never closed"),
        ("family = 'philosophers'\nsizes = 2\nspace = 'bounded'", "bounded mode needs"),
        ("family = 'nest'\nsizes = 2\nthreads = 4000", "asks for 4000 threads"),
        ("family = 'nest'\nsizes = 2\ntimeout = 'soon'", "not a duration"),
        ("family = nest", "plan.toml:8:"),
    ];
    for (table, said) in cases {
        let desk = planned(&format!("{SMALL}[[runs]]\n{table}"));
        desk.run(SWEEP).is_refused(said);
        assert!(!desk.path("out").exists());
    }
}

#[test]
fn only_what_changed_is_run_again() {
    let desk = planned(&format!("{SMALL}[[runs]]\nfiles = 'models/*'"));
    desk.write("models/a.amb", "open a | a[]").write("models/b.amb", "0");
    assert_eq!(to_do(&desk), 16);
    desk.run(SWEEP).exits(exit::YES);
    let first = records(&desk);
    assert_eq!((first.len(), to_do(&desk)), (16, 0));
    desk.write("models/a.amb", "a[]").write(
        "plan.toml",
        format!("timeout = '9s'\n{}[[runs]]\nfiles = 'models/*'", SMALL.replace("=3", "=4")),
    );
    assert_eq!(to_do(&desk), 4 + 2);
    desk.run(SWEEP).exits(exit::YES);
    let second = records(&desk);
    assert!(second.len() == 22 && first.iter().all(|(path, text)| second[path] == *text));
    std::fs::write(first.keys().find(|path| first[*path].contains("couriers")).unwrap(), "{\"form")
        .unwrap();
    assert_eq!(to_do(&desk), 1);
}

#[test]
fn every_ending_becomes_a_record() {
    let plan = "max_memory = '200MiB'\n[[runs]]\nfiles = 'in/*'\n[[runs]]\nfamily = 'doubling'\nsizes = 60\ntimeout = '50ms'\n\
        [[runs]]\nfamily = 'nest'\nsizes = 9\nmax_memory = '32MiB'\n[[runs]]\nfamily = 'crowd'\nsizes = 9\nmax_states = 5\n";
    let desk = planned(plan);
    desk.write("in/bad.amb", "a[").write("in/good", read(example("running-example.qdimacs")));
    std::os::unix::fs::symlink("nowhere", desk.path("in/gone.amb")).unwrap();
    desk.run(SWEEP).exits(exit::YES);
    let found = Vec::from_iter(
        rows(&desk).iter().map(|row| format!("{} {}", row["instance"], row["status"])),
    );
    assert_eq!(
        found,
        [
            "in/bad.amb error",
            "in/gone.amb error",
            "in/good complete",
            "crowd-9 state-limit",
            "nest-9 memory-limit",
            "doubling-60 time-limit"
        ]
    );
    assert_eq!(to_do(desk.write("plan.toml", plan.replace("50ms", "60ms"))), 1);
}

fn worker_of(sweep: &std::process::Child) -> Option<Pid> {
    let is_worker = |stat: &str| {
        stat.rsplit(") ").next().unwrap().split(' ').nth(1) == Some(&sweep.id().to_string())
    };
    let mut processes = glob::glob("/proc/[0-9]*/stat")
        .unwrap()
        .filter_map(|path| std::fs::read_to_string(path.ok()?).ok());
    Pid::from_raw(processes.find(|stat| is_worker(stat))?.split(' ').next()?.parse().ok()?)
}

#[test]
fn a_stopped_sweep_leaves_no_worker_and_resumes() {
    let endless = format!(
        "{SMALL}[[runs]]\nfamily = 'couriers'\nsizes = 9\nspace = 'bounded'\nbatch = 1\nrepeats = 1\n"
    );
    for (signal, to_worker, status) in [
        (Signal::INT, false, exit::NO_ANSWER),
        (Signal::TERM, false, exit::NO_ANSWER),
        (Signal::KILL, false, exit::BY_SIGNAL),
        (Signal::ABORT, true, exit::YES),
    ] {
        let desk = planned(&endless);
        let sweep = desk.command(&format!("{SWEEP} --jobs 1")).spawn().unwrap();
        wait_until(|| records(&desk).len() == 12 && worker_of(&sweep).is_some());
        let (finished, worker) = (records(&desk), worker_of(&sweep).unwrap());
        kill_process(if to_worker { worker } else { Pid::from_child(&sweep) }, signal).unwrap();
        Ran::of(sweep.wait_with_output().unwrap()).exits(status);
        wait_until(|| {
            std::fs::read_to_string(format!("/proc/{}/stat", worker.as_raw_nonzero()))
                .map_or(true, |stat| stat.contains(") Z "))
        });
        desk.write("plan.toml", format!("{endless}timeout = '50ms'")).run(SWEEP).exits(exit::YES);
        assert!(finished.iter().all(|(path, text)| read(path) == *text));
        assert_eq!(rows(&desk)[12]["status"], if to_worker { "crashed" } else { "time-limit" });
    }
}

#[test]
fn a_full_disk_stops_the_sweep_and_spoils_nothing() {
    let desk = planned(SMALL);
    desk.shell(&format!("ulimit -f 0; ambit {SWEEP}")).is_refused("cannot write");
    assert!(records(&desk).is_empty());
    desk.run(SWEEP).exits(exit::YES);
    assert_eq!(records(&desk).len(), 12);
}

#[test]
fn shards_and_rival_sweeps_do_each_run_once() {
    let desk = planned(SMALL);
    desk.run(&format!("{SWEEP} --shard 0/3")).exits(exit::YES);
    assert_eq!(to_do(&desk), 8);
    let rivals = [(); 3].map(|()| desk.command(SWEEP).spawn().unwrap());
    let logs = rivals.map(|rival| Ran::of(rival.wait_with_output().unwrap()).exits(exit::YES).err);
    assert_eq!((logs.concat().matches("complete in").count(), records(&desk).len()), (8, 12));
    desk.run(&format!("{SWEEP} --shard 3/3")).is_refused("I from 0 to N - 1");
}

#[test]
fn records_that_disagree_give_exit_1() {
    for (old, new, said) in [
        ("\"terminal\":1", "\"terminal\":2", "has terminal"),
        ("\"states\":25,\"status", "\"states\":24,\"status", "known answer is 25"),
    ] {
        let desk = planned(SMALL);
        desk.run(SWEEP).exits(exit::YES);
        let (path, text) =
            records(&desk).into_iter().find(|(_, text)| text.contains("couriers-2")).unwrap();
        std::fs::write(path, text.replace(old, new)).unwrap();
        assert!(desk.run(SWEEP).exits(exit::NO).err.contains(said));
        assert!(desk.run("report out --markdown").exits(exit::NO).out.contains("DISAGREES"));
    }
}

/// The stand-in notes its options, and runs the array's tasks one after the other.
const SBATCH: &str = r#"#!/bin/bash
printf '%s\n' "$@" >> submitted
last=$(printf '%s\n' "$@" | sed -n 's/^--array=0-//p')
for task in $(seq 0 "$last"); do SLURM_ARRAY_TASK_ID=$task sh "${!#}" >&2; done
echo '77;cluster'
"#;

#[test]
fn slurm_gets_arrays_with_the_right_resources() {
    let desk = planned(&format!("timeout = '55s'\n{SMALL}"));
    desk.write("bin/sbatch", SBATCH);
    let ran = desk.shell(r#"chmod +x bin/sbatch; ambit sweep plan.toml --out "o'u \$(t)" --slurm --wait --max-tasks 5 -- --partition='a b'"#).exits(exit::YES);
    assert!(ran.out.starts_with("12 records") && ran.err.contains("submitted job 77"), "{ran:?}");
    assert!(
        read(desk.path("submitted"))
            .contains("--array=0-4\n--cpus-per-task=1\n--mem=348M\n--time=4\n")
    );
    assert!(read(desk.path("submitted")).contains("\n--partition=a b\n"));
    let packed = desk
        .write("plan.toml", SMALL.replace("repeats = 2", "repeats = 500"))
        .run(&format!("{SWEEP} --slurm --dry-run"));
    assert!(
        packed.err.contains("--array=0-999 ") && packed.out.lines().count() == 3000,
        "{}",
        packed.err
    );
}

#[test]
fn a_stored_sweep_of_format_1_opens_whole() {
    let desk = Desk::new();
    desk.shell(&format!("cp -r '{}'/. .", example("../tests/stored/format-1").display()))
        .exits(exit::YES);
    assert_eq!(to_do(&desk), 0);
    assert_eq!(desk.run("report out --csv").exits(exit::YES).out, read(desk.path("runs.csv")));
    let (path, text) = records(&desk).pop_first().unwrap();
    std::fs::write(path, text.replace("\"format\":1", "\"format\":2")).unwrap();
    desk.run(SWEEP).is_refused("use a newer ambit");
}
