//! Barbed bisimilarity, and the form of `equiv`'s answers.

use crate::support::*;
use serde_json::Value;

/// The context of an answer, with `process` in its hole.
pub fn fill(found: &Value, process: &str) -> String {
    let [context, hole] = ["context", "hole"].map(|field| found[field].as_str().unwrap_or("_"));
    let is_in_name = |letter: char| letter.is_alphanumeric() || "_'".contains(letter);
    let holes = Vec::from_iter(context.match_indices(hole).map(|(at, _)| at).filter(|&at| {
        !context[..at].ends_with(is_in_name) && !context[at + hole.len()..].starts_with(is_in_name)
    }));
    let [at] = holes[..] else { panic!("{found} has not one hole") };
    format!("{}({process}){}", &context[..at], &context[at + hole.len()..])
}

/// The formula of a difference in the mobile calculus holds of the side that it names, and only that.
pub fn replay(found: &Value, preamble: &str, systems: [&str; 2]) {
    let props = found.get("props").map(strings).unwrap_or_default().concat();
    let formula = found["formula"].as_str().unwrap();
    let truth = systems.map(|system| {
        holds(&format!("{preamble} {props} system {};", fill(found, system)), formula)
    });
    assert_eq!(
        truth,
        ["first", "second"].map(|side| found["holds_for"] == side),
        "{found} for {systems:?}"
    );
}

/// The greatest bisimulation, by removing pairs until none fails.
fn bisimilar(barbs: &[Vec<bool>], edges: &[[usize; 2]], is_weak: bool, roots: [usize; 2]) -> bool {
    let after = |state: usize| {
        Vec::from_iter(edges.iter().filter(|edge| edge[0] == state).map(|edge| edge[1]))
    };
    let reach = |state: usize| {
        let mut found = vec![state];
        while let Some(edge) =
            edges.iter().find(|edge| found.contains(&edge[0]) && !found.contains(&edge[1]))
        {
            found.push(edge[1]);
        }
        found
    };
    let answers = Vec::from_iter(
        (0..barbs.len()).map(|state| if is_weak { reach(state) } else { after(state) }),
    );
    let shows = |state: usize, barb: usize| {
        barbs[state][barb] || (is_weak && answers[state].iter().any(|&later| barbs[later][barb]))
    };
    let mut related = vec![vec![true; barbs.len()]; barbs.len()];
    let follows = |related: &[Vec<bool>], p: usize, q: usize| {
        (0..3).all(|barb| !barbs[p][barb] || shows(q, barb))
            && after(p).iter().all(|&next| answers[q].iter().any(|&answer| related[next][answer]))
    };
    while let Some((p, q)) = itertools::iproduct!(0..barbs.len(), 0..barbs.len())
        .find(|&(p, q)| related[p][q] && !follows(&related, p, q))
    {
        (related[p][q], related[q][p]) = (false, false);
    }
    related[roots[0]][roots[1]]
}

#[test]
fn barbed_bisimilarity_matches_its_definition() {
    let (desk, mut tally) = (Desk::new(), [[0; 2]; 2]);
    for_all(120, |mut dice| {
        // Random graphs, cycles included, as processes: a state shows its barbs, and must clear them to go on.
        let has_cycles = dice.one_in(2);
        let definition = |state: usize| {
            let branches = Vec::from_iter((0..dice.below(3)).map(|_| {
                format!(
                    "().S{}",
                    dice.within(if has_cycles { 0..6 } else { (state + 1).min(5)..6 })
                )
            }));
            let barb = ["", "", "", "", "a[] | open a.", "b[] | open b."][dice.below(6)];
            let body = if branches.is_empty() || state == 5 {
                "0".into()
            } else {
                format!("<> | {}", branches.join(" + "))
            };
            format!("def S{state} = {barb}({body});")
        };
        let preamble = String::from_iter((0..6).map(definition));
        // The wait takes the difference past the short game that is played first.
        let systems = ["S0", "S1"]
            .map(|start| format!("{}({start})", "<> | ().(".repeat(7)) + &")".repeat(7));
        let models = systems.each_ref().map(|system| format!("{preamble} system {system};"));
        let [(mut states, mut edges), (others, other_edges)] =
            models.each_ref().map(|text| desk.graph(text).unwrap());
        let roots = [0, states.len()];
        edges.extend(other_edges.iter().map(|edge| edge.map(|end| end + roots[1])));
        states.extend(others);
        let barbs = Vec::from_iter(
            states
                .iter()
                .map(|state| Vec::from(["a[]", "b[]", "c[]"].map(|barb| state.starts_with(barb)))),
        );
        for (is_weak, relation) in [(false, "barbed"), (true, "weak-barbed")] {
            let (found, expected) = (
                desk.equiv([&models[0], &models[1]], relation),
                bisimilar(&barbs, &edges, is_weak, roots),
            );
            assert_eq!(found["result"] == "equivalent", expected, "{relation}: {preamble}");
            tally[usize::from(is_weak)][usize::from(expected)] += 1;
            if !expected {
                replay(&found, &preamble, [&systems[0], &systems[1]]);
            }
        }
    });
    assert!(tally.iter().flatten().all(|&count| count > 5), "{tally:?}");
}

#[test]
fn each_calculus_observes_its_own_barbs() {
    let cases = [
        ("mobile", "n[]", "(new n) n[]"),
        ("safe", "n[in_ n]", "n[in_ m | out_ n]"),
        ("robust", "n[in_ m]", "n[out_ m]"),
        ("boxed", "n[<v>^]", "n[<v>]"),
        ("nba", "n[in_(x, k)]", "(new k) n[in_(x, k)]"),
        ("wagon", "n[m[get<>]]", "n[m[put<>]]"),
    ];
    for (calculus, seen, unseen) in cases {
        for (system, expected) in [(seen, "different"), (unseen, "equivalent")] {
            let models =
                [system, "0"].map(|system| format!("calculus {calculus}; system {system}"));
            assert_eq!(
                Desk::new().equiv([&models[0], &models[1]], "barbed")["result"],
                expected,
                "{system}"
            );
        }
    }
}

#[test]
fn recursive_definitions_are_shared_only_where_they_agree() {
    let looping = |body: &str| format!("def P = open a.Q; def Q = {body}.P; system P");
    for (body, expected) in [("(y).y", "equivalent"), ("(y).in y", "different")] {
        assert_eq!(
            Desk::new().equiv([&looping("(x).x"), &looping(body)], "structural")["result"],
            expected
        );
    }
}

#[test]
fn the_hole_is_never_a_name_of_the_context() {
    for (pair, hole) in
        [(["open _", "0"], "_'"), (["open _.open _'", "open _"], "_''"), (["_[]", "0"], "_")]
    {
        let found = Desk::new().equiv(pair, "contextual");
        assert_eq!(found["hole"], hole);
        replay(&found, "", pair);
    }
}

/// A guard that becomes `eps` makes the first part behind it the guard of its branch.
#[test]
fn no_law_is_used_behind_a_guard_that_may_vanish() {
    let [first, second] = ["in c | (new n) open n", "in c"];
    let under = |guard: &str| [first, second].map(|side| format!("(x).({guard}.({side}) + in b)"));
    let reaches_w = |process: &String| {
        holds(&format!("k[<eps> | {process}] | c[open k.w[out c]]"), "sometime barb w")
    };
    assert_eq!(under("x").each_ref().map(reaches_w), [false, true]);
    for relation in ["contextual", "congruence"] {
        let result = |[first, second]: [String; 2]| {
            Desk::new().equiv([&first, &second], relation)["result"].clone()
        };
        assert_eq!(result([first.into(), second.into()]), "equivalent");
        assert_eq!(result(under("in x")), "equivalent");
        assert_eq!(result(under("x")), "different");
    }
}

#[test]
fn an_early_difference_is_found_in_infinite_graphs() {
    let pair = ["!(new n)(n[] | open n.a[])", "!a[]"];
    for relation in ["barbed", "congruence"] {
        replay(&Desk::new().equiv(pair, relation), "", pair);
    }
}

#[test]
fn finding_no_difference_is_not_equivalence() {
    let found = Desk::new().equiv(["(new n) <in n>", "(new n) <out n>"], "congruence");
    assert!(
        found["result"] == "unknown" && found["method"].as_str().unwrap().contains("harnesses"),
        "{found}"
    );
    let desk = Desk::new();
    desk.write("grows.amb", "!(x).(<x> | in a) | <v>").write("loops.amb", "!(x).<x> | <v>");
    assert_eq!(
        desk.run("equiv grows.amb loops.amb --relation barbed --max-states 100 --json")
            .exits(exit::NO_ANSWER)
            .json()["status"],
        "state-limit"
    );
}
