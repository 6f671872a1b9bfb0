//! Plans, records and resuming.

use crate::support::*;
use rustix::process::{Pid, Signal, kill_process};
use std::collections::BTreeMap;
use std::path::PathBuf;

pub const SMALL: &str = "max_memory = '200MiB'\nrepeats = 2\n[[runs]]\nfamily = 'couriers'\nsizes = '1..=3'\nrepr = ['closure', 'naive']\n";
pub const SWEEP: &str = "sweep plan.toml --out out";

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

pub fn to_do(desk: &Desk) -> usize {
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
        ("family = 'nest'\nsizes = 2\ntimeout = '1M'", "did you mean `1m`?"),
        ("family = 'nest'\nsizes = 2\nmax_memory = 512", "did you mean `512MiB`?"),
        ("family = 'nest'\nsizes = 2\nparams = { N = 2 }", "only for model files"),
        ("files = 'm.amb'\nparams = 2", "write it like"),
        ("files = 'm.amb'\nparams = { sise = 2 }", "no `param sise`; did you mean `size`?"),
        ("files = 'm.amb'\nparams = { size = 'x' }", "not a whole number"),
        ("family = nest", "plan.toml:8:"),
    ];
    for (table, said) in cases {
        let desk = planned(&format!("{SMALL}[[runs]]\n{table}"));
        desk.write("m.amb", "param size = 1; system 0;").run(SWEEP).is_refused(said);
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
    // The file that is gone may be back.
    assert_eq!(to_do(desk.write("plan.toml", plan.replace("50ms", "60ms"))), 1 + 1);
}

pub fn worker_of(sweep: &std::process::Child) -> Option<Pid> {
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

pub fn stored(format: u32) -> Desk {
    let (desk, folder) = (Desk::new(), example(&format!("../tests/stored/format-{format}")));
    desk.shell(&format!("cp -r '{}'/. .", folder.display())).exits(exit::YES);
    desk
}

#[test]
fn a_stored_sweep_of_each_format_opens_whole() {
    for desk in [stored(1), stored(2), stored(3)] {
        assert_eq!(to_do(&desk), 0);
        let (now, then) =
            (desk.run("report out --csv").exits(exit::YES).out, read(desk.path("runs.csv")));
        // Later columns come after the earlier ones, and before those of the parameters.
        let parameters = then.matches(",param_").count();
        for (now, then) in now.lines().zip(then.lines()) {
            let [now, then] =
                [now, then].map(|row| Vec::from_iter(row.rsplitn(parameters + 1, ',')));
            assert!(
                now[..parameters] == then[..parameters]
                    && now[parameters].starts_with(then[parameters]),
                "{now:?}"
            );
        }
        assert_eq!(now.lines().count(), then.lines().count());
        let (path, text) = records(&desk).pop_first().unwrap();
        std::fs::write(path, text.replace("\"format\":", "\"format\":9")).unwrap();
        desk.run(SWEEP).is_refused("use a newer ambit");
    }
}

#[test]
fn units_that_are_likely_mistakes_are_refused_in_flags_too() {
    Desk::new().feed("explore - --max-memory 2", "0").is_refused("did you mean `2GiB`?");
    Desk::new().feed("explore - --timeout 1h30M", "0").is_refused("did you mean `1h30m`?");
    Desk::new().feed("explore - --max-memory 536870912 --timeout 90", "0").exits(exit::YES);
}

#[test]
fn a_model_runs_at_every_value_of_its_parameters() {
    let desk = planned(
        "max_memory = '200MiB'\n[[runs]]\nfiles = 'm.amb'\nparams = { agents = '9..=11', K = [-1, 2] }",
    );
    desk.write("m.amb", "param K = 0; param agents = 1; system r[] | (for i in 1..agents) a[in r.(for j in 1..K) x[]];");
    desk.run(SWEEP).exits(exit::YES);
    let found = rows(&desk)
        .iter()
        .map(|row| ["param_K", "param_agents", "size", "states"].map(|key| &*row[key]).join(" "))
        .collect::<Vec<_>>();
    assert_eq!(
        found,
        ["-1 9 9 10", "-1 10 10 11", "-1 11 11 12", "2 9 9 10", "2 10 10 11", "2 11 11 12"]
    );
    assert_eq!(to_do(&desk), 0);
    desk.run("report out").exits(exit::YES);
    let plot = read(desk.path("out/states-explore-m.csv"));
    assert!(plot.starts_with("series,agents,states,") && plot.contains("\nK=2,10,11,"), "{plot}");
}

#[test]
fn a_range_that_leaves_out_its_end_draws_a_warning() {
    for (sizes, runs, warns) in [("2..4", 2, true), ("2..=4", 3, false)] {
        let desk = planned(&format!("[[runs]]\nfamily = 'couriers'\nsizes = '{sizes}'"));
        let ran = desk.run(&format!("{SWEEP} --dry-run")).exits(exit::YES);
        assert_eq!((ran.out.lines().count(), ran.err.contains("leaves out 4")), (runs, warns));
    }
}

#[test]
fn a_count_that_a_double_would_round_is_also_a_string() {
    let desk = planned("[[runs]]\nfamily = 'couriers'\nsizes = [2, 23, 30]\nspace = 'symbolic'");
    desk.run(SWEEP).exits(exit::YES);
    let stored = glob::glob(&format!("{}/*/*.json", desk.path("out/records").display())).unwrap();
    let stored = String::from_iter(stored.map(|file| read(file.unwrap()))).replace([' ', '\n'], "");
    for size in [2, 23, 30] {
        let field = format!("\"states_digits\":\"{}\"", 5u128.pow(size));
        let ran = desk
            .feed("explore - --space symbolic --json", desk.generate(&format!("couriers {size}")));
        // A record has the count that was measured, and the one that was expected.
        let found = [&ran.out, &stored].map(|text| text.matches(&field).count());
        assert_eq!(found, if size == 2 { [0, 0] } else { [1, 2] }, "{ran:?}");
    }
}
