//! What commands do to files, and the commands that follow one check or one run.

use crate::support::*;
use std::os::unix::fs::PermissionsExt;

#[test]
fn no_command_overwrites_its_input() {
    let desk = Desk::new();
    desk.write("m.json", "a[]").shell("ln -s m.json link.svg");
    for command in [
        "show m.json -o m.json",
        "show m.json -o link.svg",
        "show - -o m.json < m.json",
        "explore m.json --graph ./m.json",
    ] {
        desk.shell(&format!("ambit {command}")).is_refused("is the model itself");
    }
    assert_eq!(read(desk.path("m.json")), "a[]");
}

#[test]
fn a_bad_path_is_refused_before_the_work() {
    let (desk, endless) = (Desk::new(), "system !a[in b] | b[]; check sometime F;");
    desk.feed("explore - --graph none/g.dot", endless).is_refused("cannot write none/g.dot");
    desk.feed("show - --trace -o none/p.svg", endless).is_refused("cannot write none/p.svg");
    desk.feed("show - --trace -o .", endless).is_refused("cannot write .");
    desk.feed("show - --trace -o p.pdf", endless).is_refused("name it p.svg");
}

#[test]
fn a_dash_is_standard_output_and_a_rewritten_file_keeps_its_mode() {
    let desk = Desk::new();
    assert!(desk.feed("show - -o -", "a[]").out.contains("</svg>"));
    let ran = desk.feed("explore - --graph -", "a[]").exits(exit::YES);
    assert!(
        ran.out.starts_with("digraph") && ran.out.ends_with("}\n") && ran.err.contains("states")
    );
    assert!(!desk.path("-").exists());
    desk.write("p.svg", "")
        .shell("chmod 600 p.svg; echo 0 | ambit show - -o p.svg")
        .exits(exit::YES);
    assert_eq!(desk.path("p.svg").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn only_picks_checks_by_label() {
    let text = "system a[]; check there: barb a; check gone: barb b;";
    assert_eq!(
        Desk::new().feed("check - --only there", text).exits(exit::YES).out,
        "holds   there\n"
    );
    Desk::new().feed("check - --only their", text).is_refused("has no check `their`");
}

#[test]
fn a_simulation_is_a_run_that_its_seed_decides() {
    let (desk, text) = (Desk::new(), "!a[in b] | !c[in b] | b[]");
    let run = |seed: u32| {
        strings(
            &desk.feed(&format!("simulate - --seed {seed} --steps 9 --json"), text).json()["trace"],
        )
    };
    assert!(run(1) == run(1) && run(1) != run(2) && run(1).len() == 10);
    assert!(run(1).windows(2).all(|pair| holds(&pair[0], &format!("next {{{}}}", pair[1]))));
    assert!(desk.feed("simulate -", "a[] | open a").out.ends_with("   1  0\nstuck\n"));
}

#[test]
fn the_user_may_choose_and_undo_steps() {
    let desk = Desk::new();
    desk.write("m.amb", "t[] | open t.a[] | open t.b[]");
    let end = |choices| {
        strings(&desk.feed("simulate m.amb --interactive --json", choices).json()["trace"]).pop()
    };
    assert!(
        end("1\n") != end("2\n")
            && end("9\nx\n1\nu\n2\nq\n") == end("2\n")
            && end("u\n") == end("")
    );
}

#[test]
fn a_step_says_who_moved_and_a_long_state_shows_what_changed() {
    let rest = "idle1[] | idle2[] | idle3[] | idle4[] | idle5[] | idle6[] | idle7[]";
    let text = format!(
        "system net[s1[a[in r.out r.open b | b[]] | r[x[]] | y[]] | s2[]] | {rest}; check sometime stuck;"
    );
    let out = Desk::new().feed("check - --trace", text).exits(exit::YES).out;
    assert!(
        out.contains("↓ a enters r, in net/s1\n   1  net[s1[r[a[")
            && out.contains("| …] | …] | …] | …\n"),
        "{out}"
    );
    assert!(
        out.contains("↓ a leaves r, in net/s1\n") && out.contains("↓ b is opened, in net/s1/a\n"),
        "{out}"
    );
    assert_eq!(out.matches("idle7").count(), 2);
}

#[test]
fn private_names_keep_their_spelling_and_stay_apart() {
    let text = "def Key = (new key) key[in safe]; system Key | open go.Key | go[] | key[] | (new safe) 0 | safe[]; check sometime stuck;";
    let report = Desk::new().feed("check - --trace --json", text).json();
    let trace = strings(&report["checks"][0]["trace"]);
    assert!(
        trace[0].starts_with("(new key_2)(") && trace[0].contains("go.(new key_3) key_3[in safe]"),
        "{trace:?}"
    );
    assert!(
        trace[3].contains("safe[key_2[] | key_3[]]")
            && report.to_string().contains(r#""mover":"key_3""#),
        "{report}"
    );
}

#[test]
fn no_random_run_loses_the_spelling_of_a_private_name() {
    let mut named = 0;
    for_all(300, |dice| {
        let text = random::Maker::of_any_calculus(dice, random::Power::Full).with_noise(1).model();
        let (model, mut run) = (model(&text), Vec::new());
        run.push(model.initial_state().unwrap());
        while let Some((_, next)) = run
            .last()
            .unwrap()
            .successors()
            .ok()
            .and_then(|mut all| all.pop())
            .filter(|_| run.len() < 6)
        {
            run.push(next);
        }
        let (texts, _) = model.tell(&run).unwrap();
        assert!(texts.iter().all(|text| !text.contains("(new n")), "{texts:?} of {text}");
        named += u32::from(texts.len() > 2 && texts[2].contains("(new "));
    });
    assert!(named > 30, "only {named} runs had private names");
}

#[test]
fn a_stopped_run_shows_what_grows() {
    for command in ["explore - --max-states 100", "check - --max-states 100"] {
        let ran = Desk::new()
            .feed(command, "system !a[in b] | b[]; check everytime barb b;")
            .exits(exit::NO_ANSWER);
        assert!(
            ran.err.contains("the largest state sampled: ") && ran.err.matches("a[]").count() > 30,
            "{ran:?}"
        );
    }
}

#[test]
fn graph_files_stay_within_what_other_tools_read() {
    let desk = Desk::new();
    desk.write("m.amb", format!("{}[{}]", "w".repeat(20_000), desk.generate("couriers 3")));
    desk.shell("ambit explore m.amb --graph g.dot && ambit explore m.amb --graph g.aut")
        .exits(exit::YES);
    let [dot, aut] = ["g.dot", "g.aut"].map(|name| read(desk.path(name)));
    assert!(dot.contains("  124 [label=\"124\", tooltip=\"www"));
    assert!(dot.lines().chain(aut.lines()).all(|line| line.len() < 2048));
}

#[test]
fn generated_qdimacs_obeys_version_1_1() {
    for instance in [
        "parity 1",
        "parity-true 1",
        "random-qbf 9 --clauses 1",
        "random-qbf 2 --clauses 0",
        "kbkf 1",
    ] {
        let text = Desk::new().generate(instance);
        let (prefix, clauses): (Vec<_>, Vec<_>) = text
            .lines()
            .filter(|line| !line.starts_with(['p', 'c']))
            .partition(|line| line.starts_with(['a', 'e']));
        let variables = |lines: &[&str]| {
            std::collections::BTreeSet::from_iter(
                lines.join(" ").split([' ', '-']).flat_map(str::parse::<u32>),
            )
        };
        assert!(
            prefix.last().unwrap().starts_with('e') && variables(&prefix) == variables(&clauses),
            "{text}"
        );
    }
    Desk::new().feed("qbf -", "p cnf -1 0").is_refused("cannot be negative");
}
