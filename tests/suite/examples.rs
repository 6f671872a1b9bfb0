//! Each example has the counts that its comment derives, and its checks hold.

use crate::support::*;
use ambit::Verdict;

#[test]
fn examples_do_what_they_say() {
    for path in examples("amb") {
        let text = read(&path);
        let expected = text.lines().find_map(|line| line.strip_prefix("# expect: ")).unwrap();
        for representation in REPRESENTATIONS {
            let options = options! { representation: representation, threads: Some(2) };
            let found = serde_json::json!(ambit::explore(&model(&text), &options).unwrap());
            for (count, value) in expected.split(", ").map(|pair| pair.split_once(' ').unwrap()) {
                assert_eq!(found[count].to_string(), value, "{count} of {path:?}");
            }
            let checks = ambit::check(&model(&text), &options).unwrap().checks;
            assert!(checks.iter().all(|check| check.result == Verdict::Holds), "{checks:?}");
        }
        assert_eq!(model(&text).warnings(), [""; 0]);
    }
}

#[test]
fn each_calculus_has_its_own_rules() {
    let cases = [
        ("safe", "n[in m] | m[]", "stuck"),
        ("safe", "n[in m] | m[in_ m]", "next {m[n[]]}"),
        ("safe", "m[n[out] | out_ m]", "next {m[] | n[]}"),
        ("safe", "open n | n[open_ n.p[]]", "next {p[]}"),
        ("robust", "n[in m] | m[in_ m]", "stuck"),
        ("robust", "n[in m.out m] | m[in_ n.out_]", "next next {m[] | n[]}"),
        ("boxed", "(x).x[] | n[<v>^]", "next {v[] | n[]}"),
        ("boxed", "(x)@n.x[] | n[<v>^]", "stuck"),
        ("nba", "(x)@n.x[] | n[<v>^]", "next {v[] | n[]}"),
        ("nba", "n[in(m, k)] | m[in_(x, j)]", "stuck"),
        ("nba", "m[n[out(m, k)]] | out_(x, k).<x>", "next {m[] | n[] | <n>}"),
        ("wagon", "get.a<b[]> | put<c[]> | a[]", "next next {a[b[] | c[]]}"),
        ("wagon", "a.up<b[]>", "stuck and not somewhere barb b"),
    ];
    for (calculus, system, formula) in cases {
        assert!(
            holds(&format!("calculus {calculus}; system {system}"), formula),
            "{formula} of {system}"
        );
    }
}
