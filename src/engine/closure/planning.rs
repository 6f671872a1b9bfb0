//! Tries plans for the net: first by the pilot's runs, and then by a [comparison](super::comparison) if the best is slow.

use super::comparison::{Candidate, Comparison};
use super::marking::{Markings, Pilot};
use super::net::{Net, Pinning, Plan, Runs, Twins};
use super::{Closures, Id};
use crate::calculus::term::{Part, Terms};
use crate::engine::Purpose;
use std::sync::Arc;

/// A short search may do so much work for each term that the runs may make.
const WORK_A_TERM: u64 = 16;
/// The work of a transition below which no other plan is tried.
const LOW_COST: u64 = 26;
/// A whole term is cheap to rebuild if it has no more than these.
const FEW_FRAMES: usize = 8;
const FEW_PARTS: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Planning<'a> {
    pub terms: &'a Closures,
    pub runs: &'a Runs,
    pub system: &'a [Part<Id>],
    pub purpose: Purpose,
    pub most_terms: u32,
}

struct Piloted {
    pilot: Pilot,
    net: Net,
}

/// A slow plan, to which one change is made at a time. A change stays if it does no harm, since it may pay together
/// with a later one.
struct Revision<'a> {
    planning: Planning<'a>,
    comparison: Comparison<'a>,
    plan: Arc<Plan>,
    /// Those that the plan was told to make loose frames of.
    twins: Vec<Twins>,
    /// The names of the frames that its pilot saw upset.
    upset: Vec<Id>,
    /// The pins and the twins of each plan so far.
    tried: Vec<(Vec<u32>, Vec<Twins>)>,
}

impl Piloted {
    fn upset_names(&self) -> Vec<Id> {
        self.pilot.upset_frames.iter().map(|&frame| self.net.plan.description(frame).name).collect()
    }
}

impl Revision<'_> {
    fn best(mut self) -> Box<dyn Candidate> {
        // It is mostly twins that upset a frame.
        let first = if self.upset.is_empty() { 1 } else { 0 };
        for try_changes in
            &[Self::try_twins, Self::try_pins, Self::try_twins, Self::try_pins][first..]
        {
            if !self.comparison.is_settled() {
                try_changes(&mut self);
            }
        }
        self.comparison.retry_runner_up();
        self.comparison.fall_back_on(Box::new(self.planning.terms.share()));
        self.comparison.best()
    }

    fn try_pins(&mut self) {
        for pinned in self.planning.runs.other_pins(self.planning.terms, &self.plan) {
            self.try_change(pinned, &[]);
        }
    }

    fn try_twins(&mut self) {
        let Planning { terms, runs, .. } = self.planning;
        let (pinned, mut rest) =
            (self.plan.pins.names.clone(), runs.twins(terms, &self.plan, &self.upset));
        rest.retain(|&new| !self.twins.contains(&new) && !self.try_change(pinned.clone(), &[new]));
        // Twins that move into other twins are upset until both are frames, so the rest have a second try.
        if !rest.is_empty() {
            self.try_change(pinned, &rest[..rest.len().min(2)]);
        }
    }

    /// Says whether the plan now has these pins, and these twins beside those that it had.
    fn try_change(&mut self, pinned: Vec<u32>, twins: &[Twins]) -> bool {
        let Planning { terms, runs, purpose, .. } = self.planning;
        let change = (pinned, [&self.twins, twins].concat());
        if self.comparison.is_settled() || self.tried.contains(&change) {
            return false;
        }
        self.tried.push(change.clone());
        let rival = self.planning.suitable(runs.plan_with(terms, change.0, &change.1));
        let changed = (rival.net.plan.clone(), change.1, rival.upset_names());
        let stays = self.comparison.try_out(Box::new(Markings::new(rival.net, purpose)));
        if stays {
            (self.plan, self.twins, self.upset) = changed;
        }
        stays
    }
}

impl Planning<'_> {
    pub fn best(&self) -> Box<dyn Candidate> {
        let first = self.first_net();
        let (plan, upset) = (first.net.plan.clone(), first.upset_names());
        // Names that can swap pins multiply as a search goes deeper, so a short one underrates them.
        let low_cost = if plan.pins.has_late_look_alikes() { LOW_COST / 2 } else { LOW_COST };
        let first: Box<dyn Candidate> = match self.prefers_terms(&first) {
            true => Box::new(self.terms.share()),
            false => Box::new(Markings::new(first.net, self.purpose)),
        };
        // All rivals have pins or loose frames.
        if self.purpose == Purpose::BoundedSearch {
            return first;
        }
        let comparison =
            Comparison::new(first, self.system, WORK_A_TERM * u64::from(self.most_terms), low_cost);
        let tried = vec![(plan.pins.names.clone(), Vec::new())];
        Revision { planning: *self, comparison, plan, twins: Vec::new(), upset, tried }.best()
    }

    /// A net whose places are always new saves only the rebuilding of frames. That is cheap, unless private names tie
    /// their insides together.
    fn prefers_terms(&self, Piloted { pilot, net }: &Piloted) -> bool {
        let has_names = || self.runs.states().any(|state| self.terms.bag_summary(state).locals > 0);
        pilot.places_are_new()
            && !net.plan.is_ambiguous()
            && net.plan.frames().len() < FEW_FRAMES
            && (net.plan.frames().is_empty() || !has_names())
            && self.system.len() < FEW_PARTS
    }

    /// The net that the pilot prefers.
    fn first_net(&self) -> Piloted {
        let Self { terms, runs, .. } = *self;
        if self.purpose == Purpose::BoundedSearch {
            return self.suitable(runs.plan(terms, Pinning::None, false));
        }
        let few = self.suitable(runs.plan(terms, Pinning::Shared, true));
        // More pins must be seen to pay, since without anchors they make every marking slow to recognise.
        let pays = |more: &Piloted| {
            more.pilot.is_far_better_than(&few.pilot)
                && more.net.has_regular_markings() >= few.net.has_regular_markings()
        };
        let more = runs.plan_with_rooms(terms, &few.net.plan).map(|plan| self.suitable(plan));
        more.filter(pays).unwrap_or(few)
    }

    /// If frames are often upset, it tries without them, and keeps to that unless most places are new then.
    fn suitable(&self, plan: Plan) -> Piloted {
        const TRIES: usize = 2;
        let without_upsets = |Piloted { pilot, net }: &Piloted| {
            let kept = || net.plan.kept(|frame| !pilot.upset_frames.contains(&frame));
            pilot.is_often_upset().then(|| self.piloted(kept()))
        };
        let first = self.piloted(plan);
        let mut others = std::iter::successors(without_upsets(&first), without_upsets).take(TRIES);
        others
            .find(|one| !one.pilot.is_often_upset() && !one.pilot.places_are_new())
            .unwrap_or(first)
    }

    fn piloted(&self, plan: Plan) -> Piloted {
        let net = Net::new(self.terms.share(), plan);
        let pilot = Pilot::run(&net, self.system, self.most_terms);
        Piloted { pilot, net }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::Source;
    use crate::calculus::term::summary::combine;
    use crate::engine::Resources;
    use crate::engine::closure::layout::{MOST_TERMS, choose};
    use crate::engine::closure::net::Place;
    use crate::engine::state::Form;
    use crate::lang::syntax::parse_model;
    use ahash::AHashMap;
    use indexmap::IndexSet;
    use itertools::Itertools;

    /// Each needs another kind of change: fewer pins, more pins, and twins as loose frames.
    const MISJUDGED: [&str; 3] = [
        "srv[!open hello | !(c).(new s)(s[] | ok[out srv.in c.<s>])]
            | (new a)(for i in 1..4) a[hello[out a.in srv.<a>] | open ok.(s).in srv.in s.out s.out srv | t$i[]]",
        "def Relay(me, next) = me[!open m | !(x).m[out me.in next.<x>]];
        def Site(first, second, third, last) = Relay(first, second) | Relay(second, third) | Relay(third, last)
            | last[!open m | !(x).x[out last.in x]];
        def Agent(me, first) = me[m[out me.in first.<me>] | open me.done[]];
        system (new g, h, j, k)(site[Site(g, h, j, k) | Agent(a, g) | Agent(b, g)] | site[Site(g, h, j, k) | Agent(a, g)]);",
        "port[] | port[] | ship[in port.out port | r[] | (for i in 1..12) a$i[in r.out r]]",
    ];

    fn loaded(text: &str, resources: Resources) -> (Closures, Vec<Part<Id>>) {
        let script = parse_model(Source::new("model", text).unwrap(), None, &[]).unwrap();
        let (terms, system, _) = Closures::load(&script, resources);
        (terms, system)
    }

    fn with_planning<R>(text: &str, work: impl FnOnce(Planning) -> R) -> R {
        let (terms, system) = loaded(text, Resources::modest(&Arc::default()));
        let runs = Runs::of(&terms, &system, MOST_TERMS as u32);
        let (purpose, most_terms) = (Purpose::SharedSearch, MOST_TERMS as u32);
        work(Planning { terms: &terms, runs: &runs, system: &system, purpose, most_terms })
    }

    fn net_of(text: &str) -> Net {
        with_planning(text, |planning| planning.first_net().net)
    }

    /// That of exploring the first states.
    fn work_of(layout: &dyn Candidate, system: &[Part<Id>]) -> u64 {
        let (before, mut states) =
            (layout.terms().work().done(), IndexSet::from([layout.state(system.to_vec())]));
        for index in 0..5000 {
            states.extend(layout.successors_of(states[index]));
        }
        layout.terms().work().done() - before
    }

    #[test]
    fn a_slow_plan_gives_way_to_a_faster_one() {
        for text in MISJUDGED {
            let first = with_planning(text, |planning| {
                work_of(&Markings::new(planning.first_net().net, planning.purpose), planning.system)
            });
            let best = with_planning(text, |planning| work_of(&*planning.best(), planning.system));
            assert!(2 * best < first, "{best} against {first}: {text}");
        }
    }

    /// Takes a random walk, on which each step is tried with too little work first. Says how many tries were given up.
    fn walk_with_overruns(layout: &dyn Candidate, system: &[Part<Id>]) -> usize {
        let start = layout.state(system.to_vec());
        let (mut state, mut given_up, mut by_digest) = (start, 0, AHashMap::new());
        for step in 0..1000 {
            let within = |more: u64| {
                layout
                    .terms()
                    .work()
                    .within(step % 97 + 150 * more * more, || layout.successors_of(state))
            };
            let next = (0..)
                .map(within)
                .inspect(|next| given_up += usize::from(next.is_none()))
                .flatten()
                .next()
                .unwrap();
            assert!(layout.steps_afresh_to(state, &next));
            assert!(
                next.iter().all(|&one| *by_digest.entry(layout.digest(one)).or_insert(one) == one)
            );
            let choice = (combine(step, 1) as usize).checked_rem(next.len());
            state = choice.map_or(start, |choice| next[choice]);
        }
        given_up
    }

    #[test]
    fn a_layout_stays_exact_after_work_on_it_was_given_up() {
        let overruns = |planning: Planning| {
            let first = Markings::new(planning.first_net().net, planning.purpose);
            walk_with_overruns(&first, planning.system)
                + walk_with_overruns(&*planning.best(), planning.system)
        };
        let given_up = MISJUDGED.map(|text| with_planning(text, overruns));
        assert!(given_up.iter().all(|&tries| tries > 100), "only {given_up:?} tries were given up");
    }

    #[test]
    fn processes_that_share_a_search_choose_alike_whatever_their_resources() {
        for text in MISJUDGED {
            let choice = |(threads, cache_bytes)| {
                let (terms, system) =
                    loaded(text, Resources { budget: Arc::default(), threads, cache_bytes });
                let layout = choose(terms, &system, Purpose::SharedSearch);
                let start = layout.state(system);
                (layout.terms().store.nodes.high_water(), layout.partition(start, 0, 2).mark)
            };
            assert!(
                [(1, 1 << 16), (2, 1 << 20), (64, 1 << 26)].map(choice).iter().all_equal(),
                "{text}"
            );
        }
    }

    #[test]
    fn private_rooms_are_frames_as_public_ones_are() {
        let ride = "(bus[in north.out north.in south] | north[] | south[] | (for i in 1..30) (new a) a[in bus.out bus])";
        let frames = |text: &str| net_of(text).plan.frames().len();
        assert_eq!([frames(ride), frames(&format!("(new bus, north, south){ride}"))], [3, 3]);
    }

    #[test]
    fn all_the_names_of_a_ring_are_pinned() {
        let cells = (0..8).map(|i| format!("Cell(c{i}, c{})", (i + 1) % 8)).join(" | ");
        let text = format!(
            "def Cell(i, o) = open i.(x).(o[<x>] | Cell(i, o));
            system (new c0, c1, c2, c3, c4, c5, c6, c7)({cells} | c0[<u>] | c0[<v>]);"
        );
        assert_eq!(net_of(&text).plan.pins.names.len(), 8);
    }

    #[test]
    fn a_private_child_is_a_tag_though_other_private_names_are_opened() {
        let text = "def Ask(srv) = (new n)(req[out a.in srv.<n>] | open n.Ask(srv));
            system home[] | home[(new srv)(srv[!open req | !(n).n[out srv.in a]] | (for i in 1..7) a[Ask(srv)])];";
        let plan = net_of(text).plan;
        assert!(plan.has_tags() && !plan.has_loose_frames());
    }

    #[test]
    fn agents_that_build_ever_new_trees_are_whole_terms() {
        let is_whole = |text| {
            with_planning(text, |planning| {
                matches!(planning.best().state(planning.system.to_vec()).form(), Form::Term(_))
            })
        };
        assert!(is_whole("(for i in 1..9) a[in a.out a]"));
        assert!(!is_whole("r[] | (for i in 1..9) a$i[in r.out r]"));
    }

    #[test]
    fn a_child_that_may_leave_is_no_tag_where_a_home_would_do() {
        let traders = "(for i in 1..137) (new a, own)((x).a[in x] | <own> | own[])";
        let net =
            net_of(&format!("box[box[pier[] | pier[] | boat[in pier.out pier | {traders}]]]"));
        let frames = Vec::from_iter(net.plan.frames().map(|frame| net.plan.description(frame)));
        let [_, inner_box, boat] = frames[..] else { panic!("{frames:?}") };
        assert_ne!(inner_box.tag, Some(boat.name));
    }

    #[test]
    fn frames_that_are_often_upset_are_left_out_while_most_places_recur() {
        let text = "(new srv, desk)(srv[!open req | !(c, n).n[out srv.in c]]
            | desk[!open hello | !(c).(new s)(s[] | key[out desk.in c.<s>])]
            | (for i in 1..3) a[(new n)(req[out a.in srv.<a, n>] | open n) | t$i[]]
            | (for i in 1..2) a[hello[out a.in desk.<a>] | open key.(s).in desk.in s.out s.out desk | u$i[]])";
        assert!(!with_planning(text, |planning| planning.first_net().pilot.is_often_upset()));
    }

    #[test]
    fn an_opening_upsets_no_frame() {
        let rooms = "r[] | s[] | (for i in 1..9) a[in r.out r.in s.out s]";
        let net = net_of(&format!("site[open shell | shell[{rooms}]] | site[east[] | {rooms}]"));
        let openings = net.place_ids().into_iter().filter_map(|id| match net.place(id) {
            Place::Position { frame, parent } if net.plan.description(frame).home.is_none() => {
                Some([frame, parent])
            }
            _ => None,
        });
        let inner = Vec::from_iter(openings.filter(|frames| frames[1] > 0));
        assert_eq!(inner.len(), 1, "the shell is a frame");
        assert!(
            net.place_ids().into_iter().all(|id| net.upset_by_transfer(id, inner[0]).is_empty())
        );
    }
}
