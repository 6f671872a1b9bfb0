//! A pump is never found in a finite graph. The walks are counted here, since a run gives them time.

use super::dice::for_all;
use super::random::{Maker, Power};
use crate::search::pump::PumpSearch;
use crate::{Model, Options, Status};

fn has_pump(text: &str, drop_dead: bool) -> bool {
    let mut script = Model::parse(text).unwrap().script;
    script.drops_dead = drop_dead;
    let budget = std::sync::Arc::default();
    let mut search = PumpSearch::new(&script, &budget);
    (0..14).any(|_| budget.attempt(|| search.walk()).flatten().is_some())
}

fn is_small(text: &str, drop_dead: bool) -> bool {
    let options =
        Options { max_states: Some(40), threads: Some(1), drop_dead, ..Options::default() };
    crate::explore(&Model::parse(text).unwrap(), &options)
        .is_ok_and(|found| found.status == Status::Complete)
}

#[test]
fn what_a_replication_absorbs_is_no_growth() {
    for text in [
        "!t[] | !open t.t[] | !open t.(t[] | t[])",
        "!t[] | !open t.!u[]",
        "!t[] | !(new n)(n[] | <n>) | !open t.(new n)(n[] | <n>)",
        "(new k)(!k[] | !t[] | !open t.k[])",
        // What is added inside `box` is absorbed once the next round opens that.
        "def P = open box.(box[x[]] | P); system box[] | P | !x[];",
        "def P = open box.(box[x[] | !x[]] | P); system box[] | P;",
    ] {
        assert!(is_small(text, false) && !has_pump(text, false), "{text}");
    }
}

#[test]
fn each_kind_of_growth_is_found() {
    for text in [
        "!c[<a>] | !open c",
        "def P = open box.(box[x[]] | P); system box[] | P;",
        "def P = open t.a[t[] | P]; system t[] | P;",
        "!t[] | !open t.(new r) !open r",
        "def P(k) = open k.(new next)(next[] | old[<k>] | P(next)); system (new k)(k[] | P(k));",
        "def Go = in r.out r.Go; system (for i in 1..6) a$i[Go] | r[] | !t[] | !open t.u[];",
        "def Go = in r.out r.Go; system (for i in 1..12) a$i[Go] | r[] | t0[] | (for i in 0..29) open t$i.t$(i+1)[] | open t30.!c[in r];",
    ] {
        assert!(has_pump(text, false), "{text}");
    }
    assert!(
        !has_pump("!t[] | !open t.(new r) r[]", true)
            && has_pump("!t[] | !open t.(new r) r[in a]", true)
    );
}

#[test]
fn no_random_model_with_a_pump_has_an_end() {
    let (mut finite, mut infinite) = (0, 0);
    for_all(150, |dice| {
        let mut maker = Maker::of_any_calculus(dice, Power::Full);
        let (system, server) = (maker.system(), maker.process(2));
        let text = maker.model_of(&format!("{system} | !({server})"));
        let drop_dead = maker.dice.one_in(3);
        let (is_small, has_pump) = (is_small(&text, drop_dead), has_pump(&text, drop_dead));
        assert!(!(is_small && has_pump), "{text}");
        finite += u32::from(is_small && text.contains('!'));
        infinite += u32::from(has_pump);
    });
    assert!(finite > 20 && infinite > 20, "{finite} finite and {infinite} infinite");
}
