//! Several processes on loopback give the answers of one, and fail clearly.

use crate::support::random::{Maker, Power};
use crate::support::*;
use ambit::{Cluster, Options};
use rustix::process::Signal;
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::process::Child;

/// The result, which all must have. Each rank is a thread with an engine of its own.
fn together<T: PartialEq + std::fmt::Debug + Send>(
    ranks: usize,
    options: &Options,
    job: impl Fn(&Options) -> T + Sync,
) -> T {
    let folder = tempfile::tempdir().unwrap();
    let take_part = |rank| {
        let (mut options, mut cluster) =
            (options.clone(), Cluster::new(folder.path(), rank, ranks));
        cluster.listen = Some("127.0.0.1".into());
        (options.cluster, options.threads) = (Some(cluster), Some(1 + rank % 2));
        job(&options)
    };
    let mut all = std::thread::scope(|scope| {
        let threads = Vec::from_iter((0..ranks).map(|rank| scope.spawn(move || take_part(rank))));
        Vec::from_iter(threads.into_iter().map(|thread| thread.join().unwrap()))
    });
    assert!(all.iter().all(|one| *one == all[0]), "{all:?}");
    all.remove(0)
}

pub fn assert_as_alone(text: &str, formulas: &[String], ranks: usize, options: &Options) {
    let model = model(text).with_formulas(formulas).unwrap();
    let explore = |options: &Options| ambit::explore(&model, options).unwrap();
    assert_eq!(together(ranks, options, explore), explore(options), "{text}");
    let check = |options: &Options| ambit::check(&model, options).unwrap();
    assert_eq!(together(ranks, options, check), check(options), "{text}");
}

#[test]
fn every_form_of_a_state_gives_the_counts_and_traces_of_one_process() {
    let formulas = [
        "everytime not stuck",
        "sometime (not stuck and not next not stuck)",
        "sometime barb absent",
    ]
    .map(String::from);
    for (index, text) in one_of_each_form(&Desk::new()).iter().enumerate() {
        assert_as_alone(text, &formulas, 2 + index % 3, &options! { trace: true, terminals: true });
    }
}

#[test]
fn random_models_of_every_calculus_do_too() {
    let mut busy = 0;
    for_all(100, |dice| {
        let mut maker = Maker::of_any_calculus(dice, Power::Full);
        let (text, name) = (maker.model(), maker.name());
        if explore_small(&text, set! {}).is_some_and(|found| found.states > 3) {
            let formulas = [
                format!("sometime (stuck or not barb {name})"),
                format!("everytime somewhere ({name}[T] | T)"),
            ];
            let options = options! { trace: true, terminals: true, representation: maker.dice.pick(&REPRESENTATIONS) };
            assert_as_alone(&text, &formulas, maker.dice.within(2..5), &options);
            busy += 1;
        }
    });
    assert!(busy > 10, "only {busy} models had much to do");
}

fn start(desk: &Desk, command: &str, rank: usize, ranks: usize) -> Child {
    let flags =
        format!("--cluster job --rank {rank}/{ranks} --listen 127.0.0.1 --threads 1 --json");
    desk.command(&format!("{command} {flags}")).spawn().unwrap()
}

fn ended(child: Child) -> Ran {
    Ran::of(child.wait_with_output().unwrap())
}

fn all(desk: &Desk, command: &str, ranks: usize) -> Vec<Child> {
    (0..ranks).map(|rank| start(desk, command, rank, ranks)).collect()
}

#[track_caller]
fn assert_lost(ran: Ran, loss: &str) {
    assert!(ran.exit == exit::NO_ANSWER && ran.err.contains(loss), "{ran:?}");
    assert!(!ran.err.contains("panic") && !ran.out.contains("complete"), "{ran:?}");
}

#[test]
fn rank_0_prints_and_all_exit_alike_whatever_an_earlier_run_has_left() {
    let desk = Desk::new();
    desk.write("m.amb", desk.generate("philosophers 8"))
        .write("job/rank-0", "127.0.0.1:1\n")
        .write("job/rank-1", "rubbish");
    for (command, status) in [
        ("explore m.amb", exit::YES),
        ("check m.amb -f □¬stuck", exit::NO),
        ("explore m.amb --max-states 50", exit::NO_ANSWER),
    ] {
        let ran = Vec::from_iter(
            all(&desk, command, 3).into_iter().map(|child| ended(child).exits(status)),
        );
        assert!(
            ran[0].json()["processes"] == 3 && ran[1].out.is_empty() && ran[2].out.is_empty(),
            "{ran:?}"
        );
    }
    assert_eq!(desk.path("job/secret").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let launched = |rank| {
        format!(
            "SLURM_PROCID={rank} SLURM_STEP_NUM_TASKS=2 ambit explore m.amb --cluster job --listen 127.0.0.1"
        )
    };
    assert!(desk.shell(&format!("{} & {}; wait", launched(1), launched(0))).out.contains("1154"));
}

#[test]
fn a_peer_that_dies_freezes_or_never_comes_is_named_and_the_checkpoint_serves_any_number() {
    let desk = Desk::new();
    desk.write("m.amb", desk.generate("couriers 9"));
    for child in [0, 2].map(|rank| start(&desk, "explore m.amb --peer-timeout 1s", rank, 3)) {
        assert_lost(ended(child), "rank 1 did not come");
    }
    let saving = "explore m.amb --checkpoint saved --checkpoint-every 10ms --peer-timeout 3s";
    let manifest = || {
        std::fs::read_to_string(desk.path("saved/manifest"))
            .ok()
            .filter(|text| text.contains("part-"))
    };
    for (ranks, victim, blow, loss) in
        [(3, 0, Signal::KILL, "rank 0 is gone"), (3, 1, Signal::STOP, "rank 1 has been silent")]
    {
        let (before, mut children) = (manifest(), all(&desk, saving, ranks));
        wait_until(|| manifest() != before);
        let victim = children.remove(victim);
        signal(&victim, blow);
        children.into_iter().for_each(|child| assert_lost(ended(child), loss));
        signal(&victim, Signal::CONT);
        assert!(ended(victim).exit != exit::YES);
    }
    let last = all(&desk, "explore m.amb --checkpoint saved", 2)
        .into_iter()
        .map(ended)
        .collect::<Vec<_>>()
        .remove(0)
        .exits(exit::YES)
        .json();
    assert!(last["resumed_states"].as_u64() > Some(0), "{last}");
    assert_eq!([&last["states"], &last["transitions"]], [5u64.pow(9), 36 * 5u64.pow(8)]);
}

#[test]
fn a_checkpoint_of_each_form_is_shared_out_anew() {
    for text in one_of_each_form(&Desk::new()) {
        let (folder, model) = (tempfile::tempdir().unwrap(), model(&text));
        let unbroken = ambit::explore(&model, &options! { terminals: true }).unwrap();
        let leg = |ranks: usize, limit| {
            let options = options! { terminals: true, checkpoint: Some(folder.path().into()), max_states: limit };
            together(ranks, &options, |options| {
                ambit::explore(&model, options).ok().filter(|_| limit.is_none())
            })
        };
        leg(1, Some(unbroken.states / 8));
        leg(3, Some(unbroken.states / 6));
        assert_eq!(leg(2, None), Some(unbroken), "{text}");
    }
}

#[test]
fn strangers_are_dropped_and_disturb_nothing() {
    let desk = Desk::new();
    desk.write("m.amb", desk.generate("couriers 4"));
    let first = start(&desk, "explore m.amb", 0, 2);
    wait_until(|| desk.path("job/rank-0").exists());
    let address = read(desk.path("job/rank-0"));
    let connect = || std::net::TcpStream::connect(address.trim()).unwrap();
    let (_silent, mut noisy) = ([connect(), connect()], [connect(), connect()]);
    let _ = noisy[0].write_all(b"GET / HTTP/1.1\r\n\r\n");
    let _ = noisy[1].write_all(&[&b"ambit/1\n"[..], &[7; 4000]].concat());
    // This one is an ambit in all but the secret.
    let other = Desk::new();
    other.write("m.amb", desk.generate("couriers 4")).write("job/rank-0", &address);
    assert_lost(ended(start(&other, "explore m.amb --peer-timeout 500ms", 1, 2)), "rank 0");
    desk.run("explore m.amb --cluster job --rank 0/2 --listen 127.0.0.1")
        .is_refused("already running");
    ended(start(&desk, "explore m.amb", 1, 2)).exits(exit::YES);
    assert_eq!(ended(first).exits(exit::YES).json()["states"], 625);
}

#[test]
fn other_models_options_and_jobs_are_refused() {
    let desk = Desk::new();
    desk.write("m.amb", "a[in b] | b[]").write("other.amb", "a[in c] | c[]");
    for (theirs, cause) in [
        ("explore other.amb", "another model"),
        ("explore m.amb --repr naive", "--repr"),
        ("check m.amb -f ◇stuck", "another question"),
    ] {
        for child in [start(&desk, "explore m.amb", 0, 2), start(&desk, theirs, 1, 2)] {
            ended(child).is_refused(cause);
        }
    }
    for child in [
        start(&desk, "check m.amb -f q:◇stuck", 0, 2),
        start(&desk, "check m.amb -f q:□stuck", 1, 2),
    ] {
        ended(child).is_refused("another formula");
    }
    desk.write("f.qdimacs", desk.generate("parity 2"));
    ended(start(&desk, "qbf f.qdimacs", 0, 2)).is_refused("run it without --cluster");
    for child in [start(&desk, "explore m.amb", 0, 2), start(&desk, "explore m.amb", 1, 3)] {
        ended(child).is_refused("a peer says that it is rank");
    }
    let rebuilt = "cp $(which ambit) other; echo >> other; flags='explore m.amb --cluster job --listen 127.0.0.1 --rank'; ./other $flags 1/2 & ambit $flags 0/2";
    desk.shell(rebuilt).is_refused("another build");
    for (command, cause) in [
        ("explore m.amb --sublocations", "--sublocations"),
        ("explore m.amb --graph g.dot", "--graph"),
        ("explore m.amb --space symbolic", "--space symbolic"),
        ("check m.amb -f □◇stuck", "no such modality inside"),
    ] {
        ended(start(&desk, command, 0, 2)).is_refused(cause);
    }
    desk.run("explore m.amb --cluster job --rank 2/2").is_refused("I/N");
    std::fs::set_permissions(desk.path("job/secret"), PermissionsExt::from_mode(0o644)).unwrap();
    ended(start(&desk, "explore m.amb", 0, 2)).is_refused("mode 0600");
}

/// mpirun kills every rank once one has exited with a failure.
#[test]
fn no_rank_exits_with_a_failure_before_rank_0_has_printed() {
    let desk = Desk::new();
    // The trace is longer than a pipe holds, so rank 0 cannot finish until it is read.
    desk.write(
        "m.amb",
        format!("a[{}0] | b[] | {}[]", "in b.out b.".repeat(5), "n".repeat(50_000)),
    );
    let [mut first, mut second] =
        [0, 1].map(|rank| start(&desk, "check m.amb -f □¬stuck --trace", rank, 2));
    first.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    std::thread::sleep(std::time::Duration::from_millis(300));
    assert!(second.try_wait().unwrap().is_none());
    assert!(ended(first).exits(exit::NO).out.contains("fails"));
    ended(second).exits(exit::NO);
}

#[test]
fn the_ranks_on_a_host_divide_what_slurm_has_granted() {
    let desk = Desk::new();
    desk.write("m.amb", desk.generate("nest 12"));
    let alone = desk.shell("SLURM_MEM_PER_NODE=80 ambit explore m.amb").exits(exit::NO_ANSWER);
    assert!(alone.err.contains("(68.0 MiB)"), "{alone:?}");
    let rank = "SLURM_MEM_PER_NODE=160 ambit explore m.amb --cluster job --listen 127.0.0.1 --progress 10ms --rank";
    let shared = desk.shell(&format!("{rank} 1/2 & {rank} 0/2; wait"));
    assert!(
        shared.err.contains("(68.0 MiB)") && shared.err.contains("progress of rank 1 after"),
        "{shared:?}"
    );
}

#[test]
fn a_launch_that_wastes_the_machine_draws_a_warning() {
    let desk = Desk::new();
    desk.write("m.amb", "a[in b] | b[]");
    let command = "ambit explore m.amb --cluster job --listen lo --peer-timeout 200ms";
    let no_srun = desk.shell(&format!("SLURM_PROCID=0 SLURM_NTASKS=2 {command}"));
    assert!(no_srun.err.contains("put `srun` before"), "{no_srun:?}");
    let pinned = desk.shell(&format!(
        "cpu=$(grep Cpus_allowed_list /proc/self/status | grep -o '[0-9]*$'); taskset -c $cpu {command} --rank 0/1"
    ));
    let has_more = sysinfo::System::physical_core_count().unwrap() > 1;
    assert_eq!(pinned.exits(exit::YES).err.contains("may use only 1 of"), has_more);
}
