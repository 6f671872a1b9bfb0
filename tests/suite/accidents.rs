//! A record says what its run did, and never what happened around it.

use crate::slurm::{SUBMIT, cluster};
use crate::support::*;
use crate::sweep::{SMALL, SWEEP, planned, records, rows, stored, to_do, worker_of};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};
use std::time::Duration;

const ONE_FILE: &str = "max_memory = '200MiB'\n[[runs]]\nfiles = 'm.amb'";
const ENDLESS: &str = "max_memory = '200MiB'\n[[runs]]\nfamily = 'couriers'\nsizes = 9\nspace = 'bounded'\nbatch = 1\n";

fn number(desk: &Desk, column: &str) -> f64 {
    rows(desk)[0][column].parse().unwrap()
}

#[test]
fn an_input_that_is_gone_or_edited_while_queued_is_tried_again() {
    for (mishap, said) in [
        ("rm m.amb", "cannot read"),
        ("echo 'b[]' > m.amb", "changed after"),
        ("printf '\\0' > m.amb", "changed after"),
    ] {
        let desk = cluster(ONE_FILE);
        desk.write("m.amb", "a[] | open a").shell(SUBMIT).exits(exit::YES);
        assert!(desk.shell(&format!("{mishap}; run-queue")).err.contains(said));
        assert!(records(&desk).is_empty());
        desk.write("m.amb", "a[] | open a").shell(&format!("{SUBMIT}; run-queue"));
        assert_eq!(number(&desk, "states"), 2.0);
    }
}

#[test]
fn an_error_in_the_content_is_final() {
    for content in ["a[", "\0"] {
        let desk = planned(ONE_FILE);
        desk.write("m.amb", content).run(SWEEP).exits(exit::YES);
        assert_eq!((&*rows(&desk)[0]["status"], to_do(&desk)), ("error", 0));
    }
}

#[test]
fn a_task_records_the_limits_that_were_in_force() {
    let plan = "max_memory = '2GiB'\ntimeout = '60s'\n[[runs]]\nfamily = 'nest'\nsizes = 9";
    for (limit, status, column, most) in [
        ("ulimit -d 200000", "memory-limit", "max_memory_bytes", 70e6),
        ("export SLURM_MEM_PER_NODE=100", "memory-limit", "max_memory_bytes", 100e6),
        ("ulimit -t 1", "time-limit", "timeout_seconds", 1.0),
    ] {
        let desk = cluster(plan);
        desk.shell(&format!("{SUBMIT}; {limit}; run-queue"));
        assert_eq!((&*rows(&desk)[0]["status"], to_do(&desk)), (status, 1), "{limit}");
        assert!(number(&desk, column) < most && rows(&desk)[0]["warnings"].contains("lowered"));
    }
}

#[test]
fn a_default_plan_runs_under_a_ulimit_and_a_refusal_names_it() {
    let plan = "[[runs]]\nfamily = 'nest'\nsizes = 3\n";
    let command = format!("ulimit -v 3000000; ambit {SWEEP}");
    let desk = planned(plan);
    desk.shell(&command).exits(exit::YES);
    assert_eq!(
        (&*rows(&desk)[0]["status"], number(&desk, "max_memory_bytes")),
        ("complete", 1.024e9)
    );
    planned(&format!("{plan}max_memory = '2GiB'")).shell(&command).is_refused("`ulimit -v`");
}

/// Starts the sweep, and gives it with its worker once that is at work.
fn at_work(desk: &Desk) -> (std::process::Child, Pid) {
    let sweep = desk.command(SWEEP).spawn().unwrap();
    let ticks = |worker: Pid| {
        let stat =
            std::fs::read_to_string(format!("/proc/{}/stat", worker.as_raw_nonzero())).ok()?;
        stat.rsplit(") ").next()?.split(' ').nth(11)?.parse::<u32>().ok()
    };
    wait_until(|| worker_of(&sweep).and_then(ticks) > Some(5));
    let worker = worker_of(&sweep).unwrap();
    (sweep, worker)
}

#[test]
fn a_suspended_run_keeps_its_time() {
    let desk = planned(&format!("{ENDLESS}timeout = '1s'"));
    let (sweep, worker) = at_work(&desk);
    let signal =
        |signal| [worker, Pid::from_child(&sweep)].map(|pid| kill_process(pid, signal).unwrap());
    signal(Signal::STOP);
    std::thread::sleep(Duration::from_millis(1500));
    signal(Signal::CONT);
    Ran::of(sweep.wait_with_output().unwrap()).exits(exit::YES);
    assert_eq!(rows(&desk)[0]["status"], "time-limit");
    assert!(number(&desk, "suspended_seconds") > 1.4 && number(&desk, "seconds") >= 1.0);
}

#[test]
fn a_killed_worker_has_its_own_peak_and_is_tried_again() {
    // The runs of the other shards make the sweep itself large.
    let desk = planned(&format!("{}repeats = 100000", ENDLESS.replace("200MiB", "60MiB")));
    let sweep = desk.command(&format!("{SWEEP} --shard 0/100000")).spawn().unwrap();
    wait_until(|| worker_of(&sweep).is_some());
    kill_process(worker_of(&sweep).unwrap(), Signal::KILL).unwrap();
    assert!(Ran::of(sweep.wait_with_output().unwrap()).err.contains("tries them again"));
    assert_eq!((&*rows(&desk)[0]["status"], number(&desk, "accident")), ("crashed", 1.0));
    assert!(number(&desk, "peak_memory_bytes") < 40e6);
    assert_eq!(desk.run(&format!("{SWEEP} --shard 0/100000 --dry-run")).out.lines().count(), 1);
}

#[test]
fn an_accident_does_not_replace_a_result() {
    let desk = planned(&format!("{ENDLESS}timeout = '50ms'"));
    desk.run(SWEEP).exits(exit::YES);
    let (before, (sweep, worker)) = (records(&desk), at_work(desk.write("plan.toml", ENDLESS)));
    kill_process(worker, Signal::KILL).unwrap();
    Ran::of(sweep.wait_with_output().unwrap()).exits(exit::NO_ANSWER);
    assert_eq!(records(&desk), before);
}

#[test]
fn a_warning_is_kept_and_shown() {
    let desk = planned("max_memory = '200MiB'\n[[runs]]\nfiles = 'cut.qdimacs'\ntask = 'check'");
    let ran = desk.shell(&format!(
        "ambit gen equality 3 | head -n -1 > cut.qdimacs; ambit {SWEEP} && ambit report out"
    ));
    let [markdown, latex] =
        ["markdown", "latex"].map(|kind| desk.run(&format!("report out --{kind}")).out);
    assert!(markdown.contains("true (warning)") && latex.contains("true (warning)"));
    for text in [
        ran.err,
        markdown,
        latex,
        read(desk.path("out/report.html")),
        rows(&desk)[0]["warnings"].clone(),
    ] {
        assert!(text.contains("the header says 7 clauses, but there are 6"), "{text}");
    }
    let (path, text) = records(&desk).pop_first().unwrap();
    assert_eq!(to_do(&desk), 0);
    std::fs::write(path, text.replace("\"format\":3", "\"format\":1")).unwrap();
    assert_eq!(to_do(&desk), 1);
}

#[test]
fn a_folder_that_mixes_builds_says_so() {
    let desk = cluster(SMALL);
    let script =
        format!("cp $(command -v ambit) bin/ambit; hash -r; ambit {SWEEP} --shard 0/2 && {SUBMIT}");
    assert!(!desk.shell(&script).exits(exit::YES).err.contains("mixes"));
    desk.shell("echo >> bin/ambit; run-queue");
    assert!(
        desk.run("report out")
            .exits(exit::YES)
            .err
            .contains("out mixes builds of ambit: 6 runs by")
    );
    assert_ne!(rows(&desk)[0]["build"], rows(&desk)[1]["build"]);
}

#[test]
fn the_accidents_of_format_1_are_redone_and_its_results_are_not() {
    let said = |status: &str, message: &str, peak: u64| json!({ "status": status, "message": message, "peak_memory_bytes": peak << 20 });
    for (measured, is_redone) in [
        (
            said("error", "cannot read /x/model.amb: No such file or directory (os error 2)", 9),
            true,
        ),
        (said("error", "model.amb changed after the sweep began; run the sweep again", 9), true),
        (said("error", "model.amb:1:2: this bracket is never closed", 9), false),
        (
            said("memory-limit", "signal: 6 (SIGABRT) memory allocation of 4096 bytes failed", 25),
            true,
        ),
        (said("memory-limit", "signal: 9 (SIGKILL)", 190), true),
        (json!({ "status": "memory-limit", "peak_memory_bytes": 195 << 20 }), false),
        (said("crashed", "signal: 24 (SIGXCPU) (core dumped)", 9), true),
        (said("crashed", "signal: 11 (SIGSEGV)", 9), false),
        (json!({ "status": "time-limit", "seconds": 61.0, "cpu_seconds": 0.25 }), true),
        (json!({ "status": "time-limit", "seconds": 60.0, "cpu_seconds": 58.0 }), false),
    ] {
        let desk = stored(1);
        let (path, text) = records(&desk).pop_first().unwrap();
        let mut record: Value = serde_json::from_str(&text).unwrap();
        record["measured"] = measured.clone();
        std::fs::write(path, record.to_string()).unwrap();
        assert_eq!((to_do(&desk), rows(&desk).len()), (is_redone.into(), 3), "{measured}");
    }
}

/// Runs a script in which one function of the C library fails.
fn with_fault(desk: &Desk, function: &str, script: &str) -> Ran {
    desk.write("fault.c", format!("#include <errno.h>\nint {function}\n"));
    desk.shell(&format!(
        "cc -shared -fPIC -w fault.c -o fault.so && LD_PRELOAD=$PWD/fault.so {script}"
    ))
}

#[test]
fn a_file_system_without_locks_does_not_stop_a_sweep() {
    for code in ["ENOLCK", "524", "ENOSYS"] {
        let desk = planned(SMALL);
        with_fault(
            &desk,
            &format!("flock() {{ errno = {code}; return -1; }}"),
            &format!("ambit {SWEEP} --shard 0/6"),
        )
        .exits(exit::YES);
        assert_eq!(records(&desk).len(), 2);
    }
    with_fault(&planned(SMALL), "flock() { errno = EIO; return -1; }", &format!("ambit {SWEEP}"))
        .is_refused("cannot lock");
}

#[test]
fn an_ignored_sigchld_and_refused_threads_do_no_harm() {
    let (desk, no_threads) = (planned(SMALL), "pthread_create() { return EAGAIN; }");
    with_fault(&desk, no_threads, &format!("ambit {SWEEP}")).is_refused("cannot start a thread");
    desk.shell(&format!("trap '' CHLD; exec ambit {SWEEP}")).exits(exit::YES);
    with_fault(&desk, no_threads, "ambit report out").exits(exit::YES);
    assert!(read(desk.path("out/report.html")).contains("12 runs: 12 complete"));
}
