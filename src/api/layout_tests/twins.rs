//! Rooms of one name, and replications whose copies look like them or like pinned names.

use super::dice::{Dice, for_all};
use super::{ALL_NAMES, LAYOUTS, explored, naive, parse, shifts_exactly};
use crate::Options;
use crate::engine::closure::forced::{Forced, Form};

/// Their names have one, two or three loose frames in turn.
fn loose_layouts() -> [Forced; 3] {
    [0, 1, 2].map(|more| Forced { layout: Form::LooseFrames, names: ALL_NAMES + more })
}

fn rooms_and_agents(dice: &mut Dice) -> String {
    let rooms = [
        "r[]",
        "r[] | r[]",
        "s[] | s[]",
        "r[r[]]",
        "s[in r.out r]",
        "r[in r]",
        "open r",
        "!r[]",
        "!s[r[]]",
        "!(new z) z[]",
        "!(new z)(z[] | r[z[]])",
        "!(new z) z[s[]]",
        "r[!(new z) z[]]",
    ];
    let paths = ["in r.out r", "in s.out s", "in r.in r", "in r.in s.out s", "in s", "open s"];
    let agent = |dice: &mut Dice| {
        format!("{}[{}]", dice.pick(&["a", "b", "s", "(new a) a"]), dice.pick(&paths))
    };
    let mut parts = Vec::from_iter((0..dice.within(2..4)).map(|_| dice.pick(&rooms).to_string()));
    parts.extend((0..dice.within(1..3)).map(|_| agent(dice)));
    parts.push(format!("r[{}[out r.{}]]", dice.pick(&["a", "c"]), dice.pick(&paths)));
    let around = [
        "X",
        "(new r)(X)",
        "(new r, s)(X)",
        "open r | r[X]",
        "<> | ().(new s)(X)",
        "r[X] | r[]",
        "!(new z) z[] | open t | t[(new r, s)(X)]",
    ];
    dice.pick(&around).replace('X', &parts.join(" | "))
}

#[test]
fn twins_and_replications_have_one_graph_in_every_net() {
    let (mut states, options) = (
        0,
        Options { threads: Some(1), max_states: Some(200), terminals: true, ..Options::default() },
    );
    for_all(300, |mut dice| {
        let text = rooms_and_agents(&mut dice);
        let model = parse(&text);
        let Some(expected) = explored(&model, &naive(&options)) else { return };
        states += expected.states;
        let others = LAYOUTS[..4].iter().map(|&layout| Forced { layout, names: ALL_NAMES });
        for forced in others.chain(loose_layouts()) {
            assert_eq!(
                forced.during(|| explored(&model, &options)).as_ref(),
                Some(&expected),
                "{forced:?}: {text}"
            );
        }
    });
    assert!(states > 5000, "only {states} states were compared");
}

#[test]
fn a_room_that_empties_is_absorbed_by_its_replicated_twin() {
    let text = "home[(for i in 1..5) a$i[out home.in home.out home]] | !home[]";
    assert!(shifts_exactly(text, &loose_layouts()) > 3000);
}

#[test]
fn a_pinned_name_that_is_left_alone_is_absorbed_by_a_replicated_restriction() {
    let layouts = LAYOUTS.map(|layout| Forced { layout, names: ALL_NAMES });
    for text in [
        "!(new z) z[] | (new k)(k[] | (for i in 1..5) a$i[in k.out k]) | (new k)(k[] | b[in k.out k])",
        "(new j)(!(new z) z[j[]] | c[in j] | (new k)(k[j[]] | (for i in 1..5) a$i[in k.out k]) | <> | ().j[])",
        "!(new z) z[] | open r | r[(new k, j)(k[] | j[] | (for i in 1..5) a$i[in k.out k.in j])]",
        "open r | r[!(new z) z[]] | (new k, j)(k[] | j[] | (for i in 1..5) a$i[in k.out k.in j])",
        "r[!(new z) z[]] | (new k)(k[in r.out r] | (for i in 1..5) a$i[in k.out k]) | (new k) k[in r]",
    ] {
        assert!(shifts_exactly(text, &layouts) > 500, "{text}");
    }
}

#[test]
fn plans_that_a_comparison_chooses_are_exact() {
    for text in [
        "port[] | port[] | ship[in port.out port | r[] | (for i in 1..7) a$i[in r.out r]]",
        "open w | w[open w | w[w[w[r[] | (for i in 1..7) a$i[in r.out r]]]]]",
        "home[home[r[] | (for i in 1..8) a$i[in r.out r]] | home[]] | home[]",
        "open shell | shell[r[in s.out s] | s[] | s[] | (for i in 1..7) a$i[in r.out r]]",
    ] {
        assert!(shifts_exactly(text, &[]) > 5000, "{text}");
    }
}
