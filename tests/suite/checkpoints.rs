//! A search that is stopped and goes on ends as an unbroken one does, and a checkpoint is never misread.

use crate::support::random::{Maker, Power};
use crate::support::*;
use ambit::{Representation, Runner, Status};
use rustix::process::Signal;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    files.map(|file| (file.clone(), std::fs::read(file).unwrap())).collect()
}

fn has_part(desk: &Desk) -> bool {
    std::fs::read_to_string(desk.path("saved/manifest"))
        .is_ok_and(|manifest| manifest.contains("part-"))
}

/// Stops at ever higher state limits, with other threads and another representation each time. Says how often.
fn assert_legs_agree(text: &str, representations: &[Representation]) -> usize {
    let ask =
        |options: &mut ambit::Options| (options.sublocations, options.terminals) = (true, true);
    let (unbroken, folder) =
        (ambit::explore(&model(text), &usual_options(ask)).unwrap(), tempfile::tempdir().unwrap());
    for (leg, limit) in
        [1, unbroken.states / 3 + 1, unbroken.states * 2 / 3 + 1, u64::MAX, u64::MAX]
            .into_iter()
            .enumerate()
    {
        let mut options = options! {
            checkpoint: Some(folder.path().into()),
            max_states: Some(limit),
            threads: Some([1, 2, 8][leg % 3]),
            representation: representations[leg % representations.len()],
        };
        ask(&mut options);
        let runner = Runner::new(options);
        let found = runner.explore(&model(text)).unwrap();
        assert!(
            leg == 0
                || runner.progress().journey.resumed_states > 0
                || found.status == Status::StateLimit,
            "{text}"
        );
        if found.status == Status::Complete {
            assert_eq!(found, unbroken, "{text}");
            return leg;
        }
    }
    panic!("it never ends: {text}")
}

#[test]
fn every_form_of_a_state_is_saved_and_read_by_either_representation() {
    use Representation::*;
    for text in one_of_each_form(&Desk::new()) {
        assert_eq!(assert_legs_agree(&text, &[Closure]), 3);
        // The naive representation writes a long path out in every state.
        if !text.contains("<n1.n1>") {
            assert_eq!(assert_legs_agree(&text, &[Closure, Naive]), 3);
        }
    }
}

/// A new process has a copy of each open file until it runs its program, and so of the checkpoint's lock.
#[test]
fn a_checkpoint_is_free_at_once_while_another_thread_starts_programs() {
    let (folder, model) = (tempfile::tempdir().unwrap(), model("a[in b] | b[]"));
    let options = options! { checkpoint: Some(folder.path().into()), threads: Some(1) };
    std::thread::scope(|scope| {
        let starter = scope.spawn(|| {
            for _ in 0..300 {
                std::process::Command::new("true").status().unwrap();
            }
        });
        while !starter.is_finished() {
            assert_eq!(ambit::explore(&model, &options).unwrap().states, 2);
        }
    });
}

#[test]
fn a_closure_is_saved_without_putting_its_values_in() {
    let desk = Desk::new();
    let text = desk.feed("qbf - --emit --encoding io", desk.generate("parity 7")).out;
    desk.write("m.amb", &text);
    let bytes = ["closure", "naive"].map(|repr| {
        let stop = format!("explore m.amb --max-states 300 --repr {repr} --checkpoint {repr}");
        desk.run(&stop).exits(exit::NO_ANSWER);
        contents(&desk.path(repr)).values().map(Vec::len).sum::<usize>()
    });
    assert!(bytes[0] < 100 * 300 && 10 * bytes[0] < bytes[1], "{bytes:?}");
    let all = [Representation::Closure, Representation::Naive, Representation::Shared];
    assert_eq!(assert_legs_agree(&text, &all), 3);
}

#[test]
fn random_models_end_as_if_unbroken() {
    let mut stops = 0;
    for_all(150, |dice| {
        let mut maker = Maker::of_any_calculus(dice, Power::Full);
        let (text, representations) =
            (maker.model(), [(); 3].map(|()| maker.dice.pick(&REPRESENTATIONS)));
        if explore_small(&text, set! {}).is_some() {
            stops += assert_legs_agree(&text, &representations);
        }
    });
    assert!(stops > 100, "only {stops} stops");
}

#[test]
fn checks_go_on_with_their_verdicts_and_traces() {
    let desk = Desk::new();
    let checks = "check everytime not (barb eats1 and barb eats2); check everytime not (barb eats3 and barb eats4);";
    desk.write("m.amb", desk.generate("philosophers 9") + checks);
    let unbroken = desk.run("check m.amb --trace --json").exits(exit::YES).json();
    let stopped =
        desk.run("check m.amb --checkpoint saved --max-states 1000 --json").exits(exit::NO_ANSWER);
    assert!(stopped.err.contains("goes on from the last checkpoint"), "{stopped:?}");
    for _ in 0..2 {
        let resumed =
            desk.run("check m.amb --checkpoint saved --trace --json").exits(exit::YES).json();
        assert!(
            resumed["checks"] == unbroken["checks"]
                && resumed["resumed_states"].as_u64() > Some(1000),
            "{resumed}"
        );
    }
}

#[test]
fn a_signal_or_a_limit_saves_and_a_kill_loses_one_interval() {
    let desk = Desk::new();
    desk.write("m.amb", desk.generate("couriers 9"));
    let command = "explore m.amb --checkpoint saved --json --threads 2";
    let mut killed = desk.command(&format!("{command} --checkpoint-every 5ms")).spawn().unwrap();
    wait_until(|| has_part(&desk));
    signal(&killed, Signal::STOP);
    desk.run(command).is_refused("another run is using");
    killed.kill().unwrap();
    killed.wait().unwrap();

    let manifest = read(desk.path("saved/manifest"));
    let told = desk.command(&format!("{command} --checkpoint-every 5ms")).spawn().unwrap();
    wait_until(|| read(desk.path("saved/manifest")) != manifest);
    signal(&told, Signal::TERM);
    let told = Ran::of(told.wait_with_output().unwrap()).exits(exit::NO_ANSWER).json();
    assert!(told["status"] == "interrupted" && told["resumed_states"].as_u64() > Some(0), "{told}");

    desk.write("saved/.draft-manifest-killed", "{");
    let last = desk.run(command).exits(exit::YES).json();
    assert_eq!(last["resumed_states"], told["states"]);
    assert_eq!(
        [&last["states"], &last["transitions"], &last["terminal"]],
        [5u64.pow(9), 36 * 5u64.pow(8), 1]
    );
    assert_eq!(contents(&desk.path("saved")).len(), 2, "only the manifest and the lock are left");

    desk.write("nest.amb", desk.generate("nest 8"));
    let full = desk
        .run("explore nest.amb --checkpoint full --max-memory 32MiB --json")
        .exits(exit::NO_ANSWER)
        .json();
    let later = desk.run("explore nest.amb --checkpoint full --max-memory 48MiB --json").json();
    assert!(
        full["status"] == "memory-limit" && later["resumed_states"] == full["states"],
        "{full} {later}"
    );
}

#[test]
fn every_signal_that_asks_for_an_end_saves() {
    let desk = Desk::new();
    desk.write("m.amb", desk.generate("couriers 12"));
    for (index, blow) in [Signal::HUP, Signal::USR1, Signal::USR2, Signal::XCPU].iter().enumerate()
    {
        // The tests themselves may be running under nohup.
        let mut command = std::process::Command::new("env");
        command.args(["--default-signal=HUP", env!("CARGO_BIN_EXE_ambit")]);
        command.args(format!("explore m.amb --checkpoint {index} --json --threads 1").split(' '));
        let told = desk.piped(command).spawn().unwrap();
        wait_until(|| desk.path(&format!("{index}/manifest")).exists());
        signal(&told, *blow);
        let told = Ran::of(told.wait_with_output().unwrap()).exits(exit::NO_ANSWER).json();
        assert!(told["status"] == "interrupted" && told["save_seconds"].is_f64(), "{told}");
    }
    let under_nohup = "trap '' HUP; ambit explore m.amb --checkpoint kept --timeout 1s --json &
        until [ -e kept/manifest ]; do sleep 0.01; done; kill -HUP $!; wait";
    assert_eq!(desk.shell(under_nohup).json()["status"], "time-limit");
}

#[test]
fn a_stop_abandons_a_wide_state_and_saves_the_rest() {
    let desk = Desk::new();
    let path = "in r.out r.".repeat(2000);
    desk.write("m.amb", format!("a[{path}((for i in 1..6000) <m$i> | (x).x[])] | r[]"));
    let command = "explore m.amb --checkpoint saved --json --max-memory 150MiB";
    for _ in 0..2 {
        let stopped = desk.run(command).exits(exit::NO_ANSWER);
        assert!(stopped.json()["states"] == 4001 && has_part(&desk), "{stopped:?}");
        assert!(!stopped.err.contains("could"), "{stopped:?}");
    }
    let waiting = "sleep 1 | ambit explore - --checkpoint early --timeout 50ms";
    assert!(desk.shell(waiting).err.contains("nothing of this search could be saved"));
}

#[test]
fn stops_at_any_moment_leave_the_counts_exact() {
    for text in one_of_each_form(&Desk::new()) {
        let ask = set! { sublocations: true, terminals: true, threads: Some(2) };
        let (model, folder) = (model(&text), tempfile::tempdir().unwrap());
        let unbroken = ambit::explore(&model, &usual_options(ask)).unwrap();
        let leg = |sixth: u64| {
            let mut options = usual_options(ask);
            options.checkpoint = Some(folder.path().into());
            let (runner, is_over) = (Runner::new(options), AtomicBool::new(false));
            std::thread::scope(|scope| {
                scope.spawn(|| {
                    while !is_over.load(Relaxed)
                        && runner.progress().states <= unbroken.states * sixth / 6
                    {
                        std::thread::yield_now();
                    }
                    runner.cancel();
                });
                (runner.explore(&model).unwrap(), is_over.store(true, Relaxed)).0
            })
        };
        let last = (0..=6).map(leg).find(|found| found.status == Status::Complete);
        assert_eq!(last.as_ref(), Some(&unbroken), "{text}");
    }
}

#[test]
fn a_verdict_is_repeated_only_for_its_own_formula() {
    let desk = Desk::new();
    desk.write("m.amb", "a[in b] | b[] | c[]");
    let check =
        |formula: &str| desk.shell(&format!("ambit check m.amb -f '{formula}' --checkpoint saved"));
    check("q: everytime barb c").exits(exit::YES);
    check("q: everytime barb a").is_refused("another formula");
    check("q: everytime barb c").exits(exit::YES);
}

/// These two have the label `q` and no formula. They were made for `q: everytime barb r`.
#[test]
fn a_stored_checkpoint_with_only_a_label_keeps_its_states_and_not_its_verdict() {
    for (name, (formula, status)) in itertools::iproduct!(
        ["label-finished", "label-unfinished"],
        [
            ("q: everytime barb r", exit::YES),
            ("q: everytime (barb a1 or not (barb a2 and barb a3 and barb a4))", exit::NO)
        ]
    ) {
        let desk = desk_with_stored(1, name, "label");
        let command = format!("ambit check m.amb -f '{formula}' --checkpoint saved --json");
        let ran = desk.shell(&command).exits(status);
        assert!(ran.err.contains("worked out again"), "{ran:?}");
        assert_eq!(ran.json()["resumed_states"] == 0, name == "label-finished");
        assert!(!desk.shell(&command).exits(status).err.contains("worked out again"));
    }
}

#[test]
fn a_full_disk_leaves_the_last_checkpoint_whole() {
    let desk = Desk::new();
    desk.write("m.amb", desk.generate("nest 5"));
    desk.run("explore m.amb --checkpoint saved --max-states 100").exits(exit::NO_ANSWER);
    let before = contents(&desk.path("saved"));
    desk.shell("ulimit -f 8; ambit explore m.amb --checkpoint saved --max-states 4000")
        .is_refused("cannot write saved/part-");
    assert!(contents(&desk.path("saved")) == before);
    assert_eq!(desk.run("explore m.amb --checkpoint saved --json").json()["states"], 5156);
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_refused_and_left_untouched() {
    let desk = Desk::new();
    desk.write("m.amb", desk.generate("nest 5 --parametric"))
        .write("other.amb", desk.generate("nest 4"));
    desk.run("explore m.amb --checkpoint saved --max-states 4000").exits(exit::NO_ANSWER);
    let assert_refused = |command: &str, cause: &str| {
        let before = contents(&desk.path("saved"));
        desk.run(&format!("{command} --checkpoint saved")).is_refused(cause);
        assert!(contents(&desk.path("saved")) == before);
    };
    assert_refused("explore other.amb", "another model");
    assert_refused("explore m.amb -D N=6", "another model");
    assert_refused("explore m.amb --terminals", "another question");
    assert_refused("check m.amb -f ◇stuck", "another question");
    assert_refused("check m.amb -f □◇stuck", "no such modality inside");
    assert_refused("explore m.amb --space bounded", "does not go with --space bounded");
    for (file, whole) in contents(&desk.path("saved")).into_iter().filter(|file| !file.1.is_empty())
    {
        let flipped = (0..12).map(|twelfth| {
            let mut bytes = whole.clone();
            bytes[whole.len() * twelfth / 12] ^= 1;
            bytes
        });
        for bytes in flipped.chain([
            whole[..whole.len() - 1].into(),
            [&whole[..], b"x"].concat(),
            Vec::new(),
        ]) {
            std::fs::write(&file, bytes).unwrap();
            assert_refused("explore m.amb", "is damaged");
        }
        std::fs::remove_file(&file).unwrap();
        assert_refused("explore m.amb", "is missing");
        std::fs::write(&file, whole).unwrap();
    }
    desk.write(
        "saved/manifest",
        read(desk.path("saved/manifest")).replace("\"format\":2", "\"format\":3"),
    );
    assert_refused("explore m.amb", "later release");
}

/// `tests/stored` must never be made again: it stands for what users have kept.
fn desk_with_stored(format: u32, checkpoint: &str, model: &str) -> Desk {
    let stored =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/stored/checkpoint-{format}"));
    let desk = Desk::new();
    desk.write("m.amb", read(stored.join(model).with_extension("amb")));
    for (file, bytes) in contents(&stored.join(checkpoint)) {
        desk.write(&format!("saved/{}", file.file_name().unwrap().display()), bytes);
    }
    desk
}

#[test]
fn stored_checkpoints_of_both_formats_go_on() {
    let first =
        ["marking", "private", "tree", "track", "nba", "wagon", "naive"].map(|name| (1, name));
    let second = ["ship", "pinned", "tagged", "track", "closures"].map(|name| (2, name));
    for ((format, name), repr) in
        itertools::iproduct!(first.into_iter().chain(second), ["closure", "naive"])
    {
        let desk = desk_with_stored(format, name, name);
        let unbroken =
            desk.run("explore m.amb --terminals --json --repr naive").exits(exit::YES).json();
        let resumed = desk
            .run(&format!("explore m.amb --terminals --json --checkpoint saved --repr {repr}"))
            .exits(exit::YES)
            .json();
        assert!(
            (10..resumed["states"].as_u64().unwrap())
                .contains(&resumed["resumed_states"].as_u64().unwrap()),
            "{resumed}"
        );
        for figure in ["states", "transitions", "terminal", "terminals"] {
            assert_eq!(resumed[figure], unbroken[figure], "{figure} of {name}");
        }
    }
}

#[test]
fn a_sweep_that_is_stopped_goes_on_within_a_run_and_says_so() {
    let desk = Desk::new();
    desk.write("plan.toml", "checkpoint_every = '5ms'\n[[runs]]\nfamily = 'couriers'\nsizes = [9]\n[[runs]]\nfamily = 'parity'\nsizes = [2]\ntask = 'check'");
    let sweep = desk.command("sweep plan.toml --out out --jobs 1").spawn().unwrap();
    wait_until(|| desk.shell("grep -qs part- out/checkpoints/*/manifest").exit == 0);
    signal(&sweep, Signal::TERM);
    Ran::of(sweep.wait_with_output().unwrap()).exits(exit::NO_ANSWER);
    desk.write("plan.toml", read(desk.path("plan.toml")).replace("5ms", "1h"));
    desk.run("sweep plan.toml --out out").exits(exit::YES);
    let report = desk.run("report out --csv").exits(exit::YES);
    assert!(
        report.out.contains(",1953125,") && report.out.contains("resumed_states"),
        "{report:?}"
    );
    assert!(
        report.err.contains("went on from a checkpoint")
            && report.err.contains("had no checkpoints"),
        "{report:?}"
    );
    assert_eq!(desk.path("out/checkpoints").read_dir().unwrap().count(), 0);
}
