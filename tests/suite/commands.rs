//! Output formats, exit statuses and help.

use crate::support::*;

#[test]
fn check_exits_by_its_worst_verdict() {
    let desk = Desk::new();
    let growing = "!(x).(<x> | a[]) | <v>";
    desk.feed("check - -f T", "0").exits(exit::YES);
    let found = desk.feed("check - -f T -f F --json", "0").exits(exit::NO).json();
    assert_eq!([&found["checks"][0]["result"], &found["checks"][1]["result"]], ["holds", "fails"]);
    let found = desk
        .feed("check - --max-states 50 --json", format!("system {growing}; check sometime stuck"))
        .exits(exit::NO_ANSWER)
        .json();
    assert_eq!([&found["status"], &found["checks"][0]["result"]], ["state-limit", "unknown"]);
    desk.feed("check -", "0").is_refused("has no checks");
}

#[test]
fn explore_reports_every_specified_field() {
    let desk = Desk::new();
    let found = desk
        .feed(
            "explore - --json --sublocations --terminals --threads 2",
            desk.generate("couriers 4"),
        )
        .exits(exit::YES)
        .json();
    let expected = serde_json::json!({
        "status": "complete", "states": 625, "transitions": 2000, "terminal": 1, "sublocations": 660, "threads": 2,
        "repr": "closure", "space": "full", "terminals": ["a1[] | r[] | s[] | a2[] | a3[] | a4[]"],
    });
    expected
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(field, value)| assert_eq!(&found[field], value, "{field}"));
    assert!(found["seconds"].is_f64() && found["peak_memory_bytes"].is_u64());
}

#[test]
fn a_doubled_path_is_small_as_a_closure_and_exponential_written_out() {
    let desk = Desk::new();
    let [closure, naive] = ["closure", "naive"].map(|repr| {
        let ran = desk.feed(
            &format!("explore - --state-size --max-states 30 --json --repr {repr}"),
            desk.generate("doubling 12"),
        );
        ran.json()["largest_state_bytes"].as_u64().unwrap()
    });
    assert!(closure < 1 << 13 && naive > 1 << 16, "{closure} and {naive}");
}

#[test]
fn graphs_are_written_in_three_formats() {
    let desk = Desk::new();
    desk.write("m.amb", "é'[open a | a[]] | open b | b[]");
    ["dot", "aut", "json"].iter().for_each(|format| {
        drop(desk.run(&format!("explore m.amb --graph g.{format}")).exits(exit::YES))
    });
    let aut = read(desk.path("g.aut"));
    assert!(aut.starts_with("des (0,4,4)\n") && aut.is_ascii() && !aut.contains(['|', '\'']));
    assert!(
        aut.lines().skip(1).all(|line| line.matches('"').count() == 2) && aut.lines().count() == 5
    );
    assert_eq!(read(desk.path("g.dot")).matches(" -> ").count(), 4);
    assert_eq!(
        desk.graph(&read(desk.path("m.amb"))).map(|(states, edges)| (states.len(), edges.len())),
        Some((4, 4))
    );
    desk.run("explore m.amb --graph g.png").is_refused(".dot, .aut or .json");
    desk.run("explore m.amb --graph cut.dot --max-states 2").exits(exit::NO_ANSWER);
    assert!(!desk.path("cut.dot").exists());
}

#[test]
fn show_draws_a_box_for_each_ambient_and_keeps_text_as_text() {
    let desk = Desk::new();
    let svg = desk.feed("show -", "a[b[] | <script>] | c[]").exits(exit::YES).out;
    assert!(
        svg.starts_with("<svg")
            && svg.contains("&lt;script&gt;")
            && svg.matches("rx=").count() == 3
    );
    let steps = desk.feed("show - --trace", read(example("packet.amb"))).exits(exit::YES).out;
    assert!(steps.contains("0. delivered") && steps.contains("4. comm at /b"));
    desk.feed("show - -f F", "0").is_refused("no check has a trace");
}

#[test]
fn every_command_has_completions_and_examples_that_run_anywhere() {
    let desk = Desk::new();
    let completions = desk.run("completions bash").exits(exit::YES).out;
    for command in
        "explore check qbf gen sweep report show translate typecheck shape lts equiv completions"
            .split(' ')
    {
        let help = desk.run(&format!("{command} --help")).exits(exit::YES).out;
        assert!(
            help.split_once("Examples:").unwrap().1.contains(&format!("ambit {command}")),
            "{command}"
        );
        assert!(completions.contains(command));
        // These few need a plan, or would write outside the scratch folder.
        let needs_more = ["sweep", "report", "completions"].contains(&command);
        let examples = help.split_once("Examples:").unwrap().1.lines().filter(|_| !needs_more);
        for ran in examples.map(|line| desk.shell(&format!("set -o pipefail; {line}"))) {
            assert!(ran.exit != exit::BAD_INPUT && ran.err.is_empty(), "{ran:?}");
        }
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let ran = Desk::new()
        .shell("set -o pipefail; ambit gen couriers 100000 | head -c 2")
        .exits(exit::YES);
    assert_eq!((&*ran.out, &*ran.err), ("a1", ""));
}

#[test]
fn a_failed_write_is_an_error_and_leaves_the_old_file() {
    let desk = Desk::new();
    desk.write("m.amb", desk.generate("couriers 4")).write("out/g.dot", "old");
    desk.shell("ambit gen couriers 3 > /dev/full").is_refused("cannot write");
    desk.shell("ulimit -f 8; ambit explore m.amb --graph out/g.dot")
        .is_refused("cannot write out/g.dot");
    assert_eq!(
        (read(desk.path("out/g.dot")), std::fs::read_dir(desk.path("out")).unwrap().count()),
        ("old".into(), 1)
    );
}
