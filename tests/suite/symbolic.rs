//! Symbolic mode agrees with full mode and with closed forms, or refuses.

use crate::support::random::{Maker, Power};
use crate::support::*;
use ambit::{Checked, Exploration, Family, Space, Status, Verdict};
use num_bigint::BigUint;

fn symbolically(text: &str) -> Exploration {
    ambit::explore(&model(text), &options! { space: Space::Symbolic }).unwrap()
}

fn checked(text: &str, formulas: &[impl AsRef<str>], space: Space) -> Vec<Checked> {
    let options = options! { space: space, trace: true, max_states: Some(3000) };
    ambit::check(&model(text).with_formulas(formulas).unwrap(), &options).unwrap().checks
}

fn member(family: Family, size: u32) -> String {
    family.generate(size, Default::default()).unwrap().text().into()
}

/// Says how many states there are, unless they are many.
fn assert_counts_agree(text: &str) -> Option<u64> {
    let full = explore_small(text, set! { sublocations: false, terminals: true })?;
    let symbolic =
        ambit::explore(&model(text), &options! { space: Space::Symbolic, terminals: true });
    assert_eq!(symbolic.unwrap(), full, "{text}");
    Some(full.states)
}

/// Says how many verdicts were compared.
fn assert_verdicts_agree(maker: &Maker, text: &str, formulas: &[String]) -> usize {
    let [full, symbolic] =
        [Space::Full, Space::Symbolic].map(|space| checked(text, formulas, space));
    let is_known =
        |both: &(Checked, Checked)| ![both.0.result, both.1.result].contains(&Verdict::Unknown);
    let compare = |(full, symbolic): (Checked, Checked)| {
        let case = format!("{} of {text}", full.name);
        assert_eq!(symbolic.result, full.result, "{case}");
        let Some((trace, other)) = symbolic.trace.zip(full.trace) else { return };
        assert!(
            full.loops_to.is_some() || symbolic.loops_to.is_none() && trace.len() <= other.len(),
            "{case}"
        );
        let passed = Vec::from_iter(trace.iter().chain(symbolic.loops_to.map(|to| &trace[to])));
        assert!(holds(text, &format!("{{{}}}", trace[0])), "{case}");
        for pair in passed.windows(2) {
            assert!(holds(&maker.model_of(pair[0]), &format!("next {{{}}}", pair[1])), "{case}");
        }
    };
    full.into_iter().zip(symbolic).filter(is_known).map(compare).count()
}

#[test]
fn random_models_get_the_answers_of_full_mode() {
    let (mut busy, mut compared) = (0, 0);
    for_all(450, |mut dice| {
        let power = dice.pick(&[Power::Finite, Power::Private, Power::Full]);
        let mut maker = Maker::of_any_calculus(dice, power);
        let (text, formulas) = (maker.model(), maker.formulas(4));
        let Some(states) = assert_counts_agree(&text) else { return };
        busy += u64::from(states > 3);
        compared += assert_verdicts_agree(&maker, &text, &formulas);
    });
    assert!(busy > 50 && compared > 700, "only {busy} busy models and {compared} verdicts");
}

/// Random models seldom keep an ambient in its place, or have names that could be opened.
#[test]
fn agents_in_rooms_get_the_answers_of_full_mode() {
    let (mut states, mut compared) = (0, 0);
    for_all(260, |mut dice| {
        let private = dice.pick(&["", "", "(new a)", "(new a, b)", "(new b, c)", "(new p, q, c)"]);
        let mut agents = |ways: &[&str]| {
            let agent = |dice: &mut Dice| {
                let end = dice.pick(&["0", "0", "0", "t[]", "!t[]", "(new n) n[]", "Loop(a)"]);
                format!("{}[{}.{end}]", dice.pick(&["p", "q"]), dice.pick(ways))
            };
            let extras = ["open p", "open q.(t[] | !<t>)", "!open t", "(x).x[]", "<t>", "t[]"];
            let part = |dice: &mut Dice| {
                if dice.one_in(3) { dice.pick(&extras).into() } else { agent(dice) }
            };
            Vec::from_iter((0..dice.within(1..3)).map(|_| part(&mut dice))).join(" | ")
        };
        let top = agents(&["in a", "in b", "in a.out a.in b", "in b.out b.in a", "in a.in c"]);
        let [a, c] = [agents(&["out a", "in c", "out a.in b"]), agents(&["out c", "out c.out a"])];
        let mut maker = Maker::new(dice, "mobile", Power::Full);
        let text = maker.model_of(&format!("{private}({top} | a[{a} | c[{c}]] | b[])"));
        let Some(found) = assert_counts_agree(&text) else { return };
        let patterns = [
            "p[T] | q[T] | T",
            "p[T] | p[T] | T",
            "t[] | t[] | t[] | T",
            "a[c[0] | T] | T",
            "a[c[T]] | b[T] | T",
            "a[T] | b[p[T]]",
            "a[stuck] | T",
            "a[next (c[q[T] | T] | T)] | T",
            "a[inevitably barb p] | T",
            "(p[] or b[not 0]) | (0 or t[]) | T",
            "{b[p[]]} | not barb q",
            "{a[c[]] | b[] | !t[]}",
            "anywhere (p[] | q[T] | T)",
            "everywhere (barb p => not barb q)",
            "exists x. x[T] | a[x[T] | T] | T",
        ];
        let mut formulas = maker.formulas(2);
        for modality in ["sometime", "sometime", "everytime sometime", "inevitably", "next next"] {
            formulas.push(format!("{modality} ({})", maker.dice.pick(&patterns)));
        }
        states += found;
        compared += assert_verdicts_agree(&maker, &text, &formulas);
    });
    assert!(states > 4000 && compared > 1000, "only {states} states and {compared} verdicts");
}

#[test]
fn private_names_that_can_change_places_are_counted_once() {
    for (text, states) in [
        ("(new r, s)(a[in r + in s] | r[] | s[])", 2),
        ("(new r, s)(a[in r] | a[in s] | r[] | s[])", 3),
        ("(new x)(open k.x[] + open k.(new y) y[] | k[])", 2),
        ("(new x, y)(<x> | <y> | (z).z[])", 2),
    ] {
        assert_eq!(assert_counts_agree(text), Some(states), "{text}");
    }
}

#[test]
fn large_families_have_their_closed_forms() {
    let power = |base: u32, size| BigUint::from(base).pow(size);
    let agents = |stages, size| {
        let transitions = power(stages, size - 1) * (stages - 1) * size;
        [power(stages, size), transitions, power(1, 0)].map(|count| count.to_string())
    };
    use Family::*;
    for (family, stages, size) in [
        (Couriers, 5, 1000),
        (DeepCouriers, 5, 200),
        (PrivateCouriers, 5, 200),
        (Carriers, 5, 200),
        (Handshakes, 5, 60),
        (Walkers, 7, 100),
        (Clients, 9, 21),
        (Sessions, 9, 21),
    ] {
        let text = member(family, size);
        let backwards =
            Vec::from_iter(text.split(" |\n")).into_iter().rev().collect::<Vec<_>>().join("|");
        for text in [text.clone()].into_iter().chain((family == Couriers).then_some(backwards)) {
            assert_eq!(
                symbolically(&text).counts().map(|count| count.to_string()),
                agents(stages, size),
                "{family:?}"
            );
        }
    }
    assert_eq!(symbolically(&member(Crowd, 60)).states, 61 * 62 * 63 * 64 / 24);
    assert_eq!(symbolically(&member(Nest, 4)).states, 281);
    // 1000 · log10(1 + √2)
    assert!(
        (symbolically(&member(Philosophers, 1000)).counts()[0].log10() - 382.775_685_337_863).abs()
            < 1e-9
    );
    let desk = Desk::new();
    let encoding = desk.feed("qbf - --emit", desk.generate("parity 100")).out;
    assert_eq!(
        symbolically(&encoding).counts()[0].to_string(),
        (power(2, 201) * 3u8 - 5u8).to_string()
    );
}

#[test]
fn philosophers_deadlock_soonest_in_a_step_each_and_neighbours_never_eat_together() {
    let formulas = [
        "sometime stuck",
        "everytime (all i in 1..120) not (barb eats$i and barb eats$(i % 120 + 1))",
        "everytime not (eats1[] | eats3[] | T)",
    ];
    let text = member(Family::Philosophers, 120);
    let model = model(&text).with_formulas(formulas).unwrap();
    let checks =
        ambit::check(&model, &options! { space: Space::Symbolic, trace: true }).unwrap().checks;
    let found = Vec::from_iter(
        checks.iter().map(|check| (check.result, check.steps.as_ref().map(Vec::len))),
    );
    assert_eq!(
        found,
        [(Verdict::Holds, Some(120)), (Verdict::Holds, None), (Verdict::Fails, Some(4))]
    );
    let (trace, definitions) =
        (checks[0].trace.as_ref().unwrap(), text.split("system").next().unwrap());
    let replays = |at: usize, formula: &str| {
        verdicts(&format!("{definitions} system {};", trace[at]), &[formula], &options! {})
            == [Verdict::Holds]
    };
    assert!(replays(120, "stuck") && replays(60, &format!("next {{{}}}", trace[61])));
}

#[test]
fn parity_is_decided_in_an_order_that_follows_its_clauses() {
    let desk = Desk::new();
    desk.feed("qbf - --space symbolic", desk.generate("parity 30")).exits(exit::FALSE);
    desk.feed("qbf - --space symbolic", desk.generate("parity-true 30")).exits(exit::TRUE);
}

#[test]
fn the_command_prints_every_digit() {
    let (desk, states) = (Desk::new(), BigUint::from(5u8).pow(500));
    let text = member(Family::Couriers, 500);
    assert!(
        desk.feed("explore - --space symbolic --json", &text)
            .exits(exit::YES)
            .out
            .contains(&format!("\"states\":{states},"))
    );
    assert!(desk.feed("explore - --space symbolic", &text).out.contains(&format!(" {states}\n")));
}

#[test]
fn what_it_cannot_do_is_refused_with_the_reason() {
    let desk = Desk::new();
    let twins = "(new r, s)((for i in 1..300) a$i[in r + in s] | r[] | s[])";
    for (command, text, reason) in [
        ("explore - --sublocations", "a[]", "sublocations"),
        ("explore - --repr naive", "a[]", "naive"),
        ("explore - --graph g.dot", "a[]", "--graph"),
        ("explore - --terminals", "(for i in 1..30) (a$i[in r + in s]) | r[] | s[]", "too many"),
        ("explore -", twins, "interchangeable"),
        ("check - --repr naive", "system a[]; check T;", "naive"),
        ("check -", "system a[] | b[]; check F; check sometime (not 0 | not 0);", "single parts"),
        ("check -", "system a[] | b[]; check a[] | sometime stuck;", "one side"),
        ("check -", "system a[]; check T @ n;", "`@`"),
    ] {
        let ran =
            desk.feed(&format!("{command} --space symbolic --json"), text).exits(exit::NO_ANSWER);
        assert!(ran.json()["status"] == "unsupported" && ran.out.contains(reason), "{ran:?}");
    }
}

#[test]
fn an_infinite_graph_ends_at_a_limit() {
    for text in
        ["!a[in b] | b[]", "def Grow(x) = (y).(<x.y> | Grow(x)); system Grow(in a) | <eps>;"]
    {
        let found = ambit::explore(
            &model(text),
            &options! { space: Space::Symbolic, max_states: Some(500) },
        );
        assert_eq!(
            found.map(|found| (found.status, found.states)).unwrap(),
            (Status::StateLimit, 500)
        );
        // With a state limit, however far, no pump is looked for.
        let limits = "--max-states 1000000000000 --max-memory 32MiB";
        let ran =
            Desk::new().feed(&format!("check - -f stuck --space symbolic {limits} --json"), text);
        assert_eq!(ran.exits(exit::NO_ANSWER).json()["status"], "memory-limit");
    }
    let ran = Desk::new().feed("check - -f stuck --space symbolic --json", "!a[in b] | b[]");
    assert_eq!(ran.json()["checks"][0]["result"], "fails");
    let limited = |most| {
        let options = options! { space: Space::Symbolic, max_states: Some(most) };
        ambit::explore(&model(&member(Family::Couriers, 4)), &options).unwrap().status
    };
    assert_eq!([limited(624), limited(625)], [Status::StateLimit, Status::Complete]);
}

#[test]
fn full_mode_points_here_when_it_runs_out_of_memory() {
    let ran = Desk::new().feed("explore - --max-memory 48MiB", member(Family::Couriers, 40));
    assert!(ran.exits(exit::NO_ANSWER).err.contains("suits --space symbolic"));
}

#[test]
fn sweeps_keep_every_digit_and_compare_with_full_mode() {
    let desk = Desk::new();
    desk.write("plan.toml", "[[runs]]\nfamily = 'couriers'\nsizes = [3]\nspace = ['full', 'symbolic']\nrepr = ['closure', 'naive']\n\
        [[runs]]\nfamily = 'couriers'\nsizes = [500]\nspace = 'symbolic'");
    desk.run("sweep plan.toml --out out").exits(exit::YES);
    let states = BigUint::from(5u8).pow(500).to_string();
    let csv = desk.run("report out --csv").exits(exit::YES).out;
    assert!(
        csv.contains(&format!(",{states},")) && csv.matches(",unsupported,").count() == 1,
        "{csv}"
    );
    desk.run("report out").exits(exit::YES);
    assert!(read(desk.path("out/report.html")).contains(&format!(">{states}<")));
    assert!(read(desk.path("out/states-explore-couriers.svg")).contains("log10 of states: 349"));
    assert!(desk.run("report out --latex").out.contains(r"$3.054\ldots\times 10^{349}$"));
    // The last digit of the measured count, which the record has before the expected one.
    desk.shell(&format!(
        "sed -i 's/{states}/{}6/' out/records/*/*.json",
        &states[..states.len() - 1]
    ))
    .exits(0);
    assert!(desk.run("report out --csv").exits(exit::NO).err.contains("but the known answer is"));
}
