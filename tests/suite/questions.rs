//! Numbers as answers, counting in formulas, and the tools that explain a failure.

use crate::support::random::{Maker, Power};
use crate::support::*;
use ambit::{Count, Representation, Space, Status, Verdict};

fn small(counts: Option<Vec<Count>>) -> Vec<u64> {
    counts.unwrap().iter().map(|count| count.to_u64().unwrap()).collect()
}

/// The graph is walked through the library's states, and each formula is checked of each state by itself.
#[test]
fn layers_and_counts_are_those_of_the_listed_graph() {
    let (mut compared, mut symbolic) = (0, 0);
    for_all(100, |dice| {
        let mut maker = Maker::of_any_calculus(dice, Power::Private);
        let (text, formulas) = (maker.model(), [maker.formula(1), maker.formula(2)]);
        if explore_small(&text, set! { max_states: Some(40) }).is_none() {
            return;
        }
        let (mut states, mut layers) = (vec![model(&text).initial_state().unwrap()], vec![]);
        while let done = layers.iter().sum::<u64>() as usize
            && done < states.len()
        {
            layers.push((states.len() - done) as u64);
            for next in states[done..].to_vec().iter().flat_map(|state| state.successors().unwrap())
            {
                states.extend(Some(next.1).filter(|next| !states.contains(next)));
            }
        }
        let each =
            Vec::from_iter(states.iter().map(|state| {
                verdicts(&maker.model_of(&state.to_string()), &formulas, &options! {})
            }));
        let counted = [0, 1]
            .map(|index| each.iter().filter(|own| own[index] == Verdict::Holds).count() as u64);
        for (space, representation) in [
            (Space::Full, Representation::Closure),
            (Space::Full, Representation::Naive),
            (Space::Symbolic, Representation::Closure),
        ] {
            let options = options! { layers: true, count: formulas.to_vec(), space: space, representation: representation, threads: Some(3) };
            let found = ambit::explore(&model(&text), &options).unwrap();
            if space == Space::Full || found.status == Status::Complete {
                assert_eq!(
                    (found.states, small(found.layers)),
                    (states.len() as u64, layers.clone()),
                    "{text}"
                );
                assert_eq!(small(found.counted), counted, "{formulas:?} of {text} in {space:?}");
                symbolic += u32::from(space == Space::Symbolic);
            }
        }
        compared += 1;
    });
    assert!(compared > 50 && symbolic > 30, "{compared} and {symbolic}");
}

#[test]
fn wide_layers_have_their_closed_form_at_every_thread_count() {
    let model = model("(for i in 1..15) a$i[in r] | r[]");
    let binomials =
        Vec::from_iter((0..=15).map(|k| (0..k).fold(1, |ways, j| ways * (15 - j) / (j + 1))));
    for (threads, space) in [(1, Space::Full), (4, Space::Full), (1, Space::Symbolic)] {
        let count = vec!["r[(atmost 2) T] | T".into(), "sometime barb a1".into()];
        let found = ambit::explore(
            &model,
            &options! { layers: true, count: count, threads: Some(threads), space: space },
        )
        .unwrap();
        assert_eq!((found.states, found.transitions), (1 << 15, 15 << 14));
        assert_eq!(
            (small(found.layers), small(found.counted)),
            (binomials.clone(), vec![1 + 15 + 105, 1 << 14])
        );
    }
}

#[test]
fn they_are_refused_where_they_cannot_be_had() {
    let desk = Desk::new();
    desk.write("m.amb", "a[in b] | b[]");
    desk.run("explore m.amb --layers --space bounded")
        .is_refused("--layers does not go with --space bounded");
    desk.run("explore m.amb --count stuck --checkpoint saved")
        .is_refused("--count does not go with --checkpoint");
    assert!(desk.run("explore m.amb --layers --count stuck").out.contains("depth         1\n"));
}

#[test]
fn a_count_is_a_split_into_single_parts() {
    for_all(80, |dice| {
        let mut maker = Maker::of_any_calculus(dice, Power::Private);
        let (text, each) = (maker.model(), maker.formula(1));
        let one = format!("({each} and not 0 and not (not 0 | not 0))");
        let claim = format!(
            "((atleast 2) {each} <=> {one} | {one} | T) and ((exactly 0) {each} <=> not ({one} | T))"
        );
        assert!(holds(&text, &claim), "{each} of {text}");
    });
    assert!(holds(
        "!a[] | b[]",
        "(atleast 900) a[] and (exactly 1) b[] and not (atmost 5) T and not (atmost -1) T"
    ));
}

#[test]
fn stuck_states_keep_their_private_names() {
    for space in [Space::Full, Space::Bounded, Space::Symbolic] {
        let found = ambit::explore(
            &model("(new door)(door[] | a[in door])"),
            &options! { terminals: true, space: space },
        );
        assert_eq!(found.unwrap().terminals.unwrap(), ["(new door) door[a[]]"]);
    }
}

#[test]
fn a_picture_of_a_run_marks_the_mover_and_keeps_the_boxes_in_order() {
    let text = "system (new k)(b[<k>] | z[in room.<k>]) | spy[] | room[]; check everytime barb z;";
    let svg = ambit::Runner::new(options! { trace: true }).draw(&model(text)).unwrap().svg;
    assert!(svg.contains("new k: known to b, z") && !svg.contains("dasharray"));
    let boxes =
        svg.split("font-weight=\"bold\">").skip(1).map(|rest| rest.split('<').next().unwrap());
    assert_eq!(Vec::from_iter(boxes), ["b", "z", "spy", "room", "b", "spy", "room", "z"]);
    assert!(
        matches!(Vec::from_iter(svg.split("stroke-width=\"3\""))[..], [_, mover] if mover.contains(">z<"))
    );
}

#[test]
fn simulation_finds_a_bug_in_a_model_too_large_to_explore() {
    let desk = Desk::new();
    desk.write("m.amb", "system (for i in 1..40) a$i[in r.out r] | r[]; check apart: everytime not (r[barb a1 and barb a2] | T);");
    let found = desk.run("simulate m.amb --runs 50 --steps 30 --json").exits(exit::NO).json();
    assert_eq!(found["broken"], "apart");
    let trace = strings(&found["trace"]);
    let is_broken = |state: &String| holds(state, "r[barb a1 and barb a2] | T");
    assert_eq!(trace.iter().position(is_broken), Some(trace.len() - 1));
    let again =
        desk.run(&format!("simulate m.amb --seed {} --steps 30 --json", found["seed"])).json();
    assert_eq!(again["trace"], found["trace"]);
    desk.run("simulate m.amb --runs 5 --steps 1").exits(exit::YES);
}

#[test]
fn a_sweep_records_compares_and_plots_them() {
    let desk = Desk::new();
    desk.write("m.amb", "param N = 1; system (for i in 1..N) a$i[in r] | r[];")
        .write("loop.amb", "!a[in b] | b[]");
    let plan = "[[runs]]\nfiles = 'm.amb'\nparams = { N = [2, 3] }\ncount = ['barb a1']\nlayers = true\nspace = ['full', 'symbolic']\n\
        [[runs]]\nfiles = 'loop.amb'\ndrop_dead = true\n";
    desk.write("plan.toml", plan)
        .shell("ambit sweep plan.toml --out out && ambit report out")
        .exits(exit::YES);
    let records = ambit::sweep::Records::read(desk.path("out")).unwrap();
    let column = |name| {
        Vec::from_iter(records.all().iter().map(|record| record.get(name).unwrap_or_default()))
            .join(",")
    };
    assert_eq!(
        [column("counted"), column("widest_layer"), column("drop_dead")],
        [",2,2,4,4", ",2,2,3,3", "1,0,0,0,0"]
    );
    assert_eq!(records.all()[0].get("status").unwrap(), "infinite");
    assert!(read(desk.path("out/report.html")).contains("States at each distance"));
    desk.shell(r#"sed -i 's/"counted":\[4\]/"counted":[5]/' $(grep -l '"counted":.4.*symbolic' out/records/*/*.json)"#);
    assert_eq!(ambit::sweep::Records::read(desk.path("out")).unwrap().disagreements().len(), 1);
}
