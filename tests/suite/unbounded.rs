//! Infinite graphs, and proofs for any number of agents. Each proof is attacked with a few copies for each `!`.

use crate::support::*;
use ambit::{Checked, Space, Status, Verdict};
use fastrand::Rng;

fn with_copies(text: &str, copies: u32) -> String {
    text.replace('!', &format!("(for copy in 1..{copies}) "))
}

fn attack(text: &str, checks: &[Checked]) {
    for copies in 1..=4 {
        let finite = ambit::check(
            &model(&with_copies(text, copies)),
            &options! { max_states: Some(20_000) },
        )
        .unwrap()
        .checks;
        for (check, finite) in checks.iter().zip(finite).filter(|(check, _)| check.proof.is_some())
        {
            assert!(
                finite.result == check.result || copies > 2 && finite.result == Verdict::Unknown,
                "{copies} copies: {} of {text}",
                check.name
            );
        }
    }
}

fn protocol(name: &str) -> String {
    read(format!("{}/scripts/unbounded/{name}.amb", env!("CARGO_MANIFEST_DIR")))
}

#[test]
fn the_protocols_are_infinite_and_safe() {
    let names = "mutex semaphore readers-and-writer room-for-two sessions shared-key safe-turnstile robust-turnstile boxed-ticket nba-password wagon-depot";
    for text in names.split(' ').map(protocol) {
        for space in [Space::Full, Space::Symbolic] {
            assert_eq!(
                ambit::explore(&model(&text), &options! { space: space }).unwrap().status,
                Status::Infinite,
                "{text}"
            );
        }
        let checks = ambit::check(&model(&text), &options! {}).unwrap().checks;
        assert!(
            checks.iter().all(|check| check.result == Verdict::Holds && check.proof.is_some()),
            "{checks:?}"
        );
        attack(&text, &checks);
    }
}

#[test]
fn a_proof_gives_its_invariant_in_every_representation() {
    let settings = [
        options! {},
        options! { representation: REPRESENTATIONS[1] },
        options! { space: Space::Symbolic },
    ];
    for options in settings {
        let checked = ambit::check(&model(&protocol("mutex")), &options).unwrap().checks.remove(0);
        assert!(checked.proof.unwrap().ends_with("#(cs[]) + #(lock[]) = 1"));
    }
}

#[test]
fn a_failure_has_a_shortest_trace() {
    let checked = ambit::check(&model(&protocol("leaky-mutex")), &options! { trace: true })
        .unwrap()
        .checks
        .remove(0);
    // Three jobs start and take a lock, and the first ends.
    assert_eq!((checked.result, checked.steps.unwrap().len()), (Verdict::Fails, 7));
}

#[test]
fn what_has_no_proof_stays_unknown_and_says_why() {
    for (name, why) in [
        ("liveness", "stays true as parts are added"),
        ("nesting", "new kinds of part keep appearing"),
    ] {
        let reason_after = |states| {
            let watch = |runner: &ambit::Runner| {
                if runner.progress().states > states {
                    runner.cancel()
                }
            };
            let check = move |runner: &ambit::Runner| runner.check(&model(&protocol(name)));
            let checked =
                ambit::Runner::default().supervise(check, watch).unwrap().checks.remove(0);
            assert_eq!(checked.result, Verdict::Unknown);
            checked.reason.unwrap()
        };
        // The search has a head start on the proof, and a fast machine gets further in it.
        assert!((0..6).any(|round| reason_after(3000 << (2 * round)).contains(why)), "{name}");
    }
}

#[test]
fn the_run_of_an_infinite_graph_is_real_and_points_at_what_grows() {
    let found = ambit::explore(&model("open go.!a[in b] | go[] | b[]"), &options! {}).unwrap();
    let growth = found.growth.unwrap();
    assert_eq!((growth.pump, growth.steps.len(), &*growth.adds), (1, 2, "`a[]` in `b`"));
    assert!(growth.trace.windows(2).all(|pair| holds(&pair[0], &format!("next {{{}}}", pair[1]))));
    let limited =
        ambit::explore(&model("!a[in b] | b[]"), &options! { max_states: Some(3000) }).unwrap();
    assert_eq!(limited.status, Status::StateLimit);
}

/// Servers that trade tokens, some of them in a room, and some with a name of their own.
fn trading(random: &mut Rng) -> String {
    let mut token = || format!("t{}", random.u32(..4));
    let [a, b, c, d, e, f, g] = [(); 7].map(|()| token());
    let servers = [
        format!("!open job.open {a}.({b}[] | open {b}.{a}[])"),
        format!("!open {c}.open {d}.({e}[] | {f}[])"),
        format!("!open job.open {a}.(new k)(k[] | {g}[] | open k.open {g}.{c}[])"),
        format!("!open {e}.v[in room.out room.{f}[out v]]"),
    ];
    let chosen = servers
        .into_iter()
        .filter(|_| random.u32(..3) > 0)
        .fold(String::new(), |all, one| format!("{all} | {one}"));
    format!(
        "system room[] | t0[] | t1[] | !job[] | !open job.waste[] {chosen};
        check everytime not ({b}[] | {b}[] | T);
        check everytime not (barb {c} and barb {g} or (atleast 3) {a}[T]);
        check sometime (room[v[T] | v[T] | T] | T);"
    )
}

#[test]
fn random_proofs_survive_their_finite_instances() {
    let (mut proved, mut refuted) = (0, 0);
    for seed in 0..16 {
        let text = trading(&mut Rng::with_seed(seed));
        let checks = ambit::check(&model(&text), &options! {}).unwrap().checks;
        assert!(checks.iter().all(|check| check.result != Verdict::Unknown), "{text}");
        proved += checks.iter().filter(|check| check.proof.is_some()).count();
        refuted += checks.iter().filter(|check| check.proof.is_none()).count();
        attack(&text, &checks);
    }
    assert!(proved > 10 && refuted > 5, "{proved} and {refuted}");
}
