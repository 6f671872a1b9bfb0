//! Long paths are printed once, and read back as the same state.

use crate::support::*;

/// Doubles `word` so many times, and hands the result to `receiver` as `p`.
fn doubled(word: &str, times: usize, receiver: &str) -> String {
    let stages =
        (0..times).fold(format!("(p).{receiver}"), |rest, _| format!("(p).(<p.p> | {rest})"));
    format!("<{word}> | {stages}")
}

/// The naive representation would write the paths out.
fn closure_holds(text: &str, formula: &str) -> bool {
    verdicts(text, &[formula], &options! {}) == [ambit::Verdict::Holds]
}

fn terminal(text: &str, flags: &str) -> String {
    let found = Desk::new().feed(format!("explore - --terminals --json {flags}").trim_end(), text);
    let [state] = strings(&found.exits(exit::YES).json()["terminals"]).try_into().unwrap();
    state
}

#[test]
fn a_message_doubled_thirty_times_is_short_and_reads_back() {
    for (word, receiver) in [
        ("in a", "<p>"),
        ("in a.out b.open c", "n[p.m[]]"),
        ("in a", "(new k)(k[] | <in k.p.out k.p>)"),
        ("in a", "n[(y).<in y.p.p.y>]"),
    ] {
        let text = format!("(new a)({}) | b[]", doubled(word, 30, receiver));
        for flags in ["", "--space bounded", "--space bounded --batch 1"] {
            let state = terminal(&text, flags);
            assert!(state.len() < 2000, "{state}");
            assert!(closure_holds(&text, &format!("sometime {{{state}}}")), "{state}");
            assert!(closure_holds(&state, &format!("{{{}}}", terminal(&state, ""))), "{state}");
        }
        let one_less = format!("(new a)({}) | b[]", doubled(word, 29, receiver));
        assert!(!closure_holds(&one_less, &format!("sometime {{{}}}", terminal(&text, ""))));
    }
}

#[test]
fn a_trace_a_graph_and_a_picture_of_it_are_short() {
    let desk = Desk::new();
    desk.write("long.amb", format!("system {}; check sometime stuck;", doubled("in a", 30, "<p>")));
    let report = desk.run("check long.amb --trace --json").exits(exit::YES).json();
    let trace = strings(&report["checks"][0]["trace"]);
    assert_eq!(trace.len(), 32);
    assert!(trace.windows(2).all(|pair| closure_holds(&pair[0], &format!("next {{{}}}", pair[1]))));
    for (command, file) in [
        ("explore long.amb --graph long.dot", "long.dot"),
        ("explore long.amb --graph long.json", "long.json"),
    ] {
        desk.run(command).exits(exit::YES);
        assert!(read(desk.path(file)).len() < 200_000);
    }
    desk.write("last.amb", &trace[31]);
    assert!(desk.run("show last.amb").exits(exit::YES).out.len() < 200_000);
}

/// The text must depend on the words of a path alone, and not on how it was put together.
#[test]
fn both_representations_print_the_same_text() {
    let mut shortened = 0;
    for_all(60, |mut dice| {
        let mut bindings = vec!["p0 = in a".to_owned(), "p1 = out b".into(), "p2 = k".into()];
        let last = dice.within(8..14);
        for index in 3..=last {
            let pieces = (0..dice.within(2..4)).map(|_| format!("p{}", index - 1 - dice.below(3)));
            bindings.push(format!("p{index} = {}", Vec::from_iter(pieces).join(".")));
        }
        let text =
            format!("(new k)(let {}) (<p{last}> | (x).n[<x.p{}>])", bindings.join(", "), last - 1);
        let state = terminal(&text, "");
        assert_eq!(terminal(&text, "--repr naive"), state, "{text}");
        assert!(holds(&text, &format!("next {{{state}}}")), "{text}");
        shortened += u32::from(state.contains("let"));
    });
    assert!(shortened > 10, "only {shortened} paths were long enough");
}

#[test]
fn let_names_a_message_for_what_follows() {
    assert!(holds("(let p = in a, q = p.out a) n[q.p]", "{n[in a.out a.in a]}"));
    assert!(holds("(let x = a) (x[] | (x).x[]) | <b>", "next {a[] | b[]}"));
    assert!(holds("(x).(let p = in x) n[p] | <a>", "next {n[in a]}"));
    Desk::new().feed("explore -", "(let p) 0").is_refused("`=`");
    Desk::new().feed("explore -", "calculus wagon; system (let p = a) 0;").is_refused("wagon");
}
