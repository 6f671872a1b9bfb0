//! Makes a plan from a few short random runs, in which every private name is open.

mod frames;
mod names;
mod runs;

pub(crate) use runs::Runs;

use super::pins::Pins;
use super::{Description, Plan};
use crate::calculus::term::{Bag, Name, Terms, scope, subst};
use crate::engine::closure::Closures;
use itertools::Itertools;

/// Which private names to pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pinning {
    /// Each state then has just one marking.
    None,
    /// Those that tie many parts together.
    Shared,
    /// All that the initial state has.
    All,
}

impl Runs {
    pub fn plan(&self, terms: &Closures, pinning: Pinning, may_loosen: bool) -> Plan {
        let pinned = match pinning {
            Pinning::None => Vec::new(),
            Pinning::Shared => names::worth_pinning(terms, self),
            Pinning::All => (0..terms.bag_summary(&self.start).locals).collect(),
        };
        self.plan_with_pins(terms, pinned, may_loosen)
    }

    /// The plan that pins the names of private rooms too, so that those can be frames. Nothing if `plan` has them all.
    pub fn plan_with_rooms(&self, terms: &Closures, plan: &Plan) -> Option<Plan> {
        let known = &plan.pins.names;
        let pinned = known.iter().copied().chain(names::rooms(terms, self)).unique().collect_vec();
        (pinned.len() > known.len()).then(|| self.plan_with_pins(terms, pinned, true))
    }

    fn plan_with_pins(&self, terms: &Closures, pinned: Vec<u32>, may_loosen: bool) -> Plan {
        let mut plan = Plan::default();
        plan.pins = Pins::new(terms, pinned, self.states());
        frames::with_frames(terms, self, &plan, may_loosen)
    }

    /// The plan in which every name that is public or pinned is that of a frame. Those that are wrong show
    /// when the net is learnt.
    pub fn plan_all_frames(&self, terms: &Closures, pinning: Pinning) -> Plan {
        let mut plan = self.plan(terms, pinning, false).kept(|_| false);
        let pinned =
            Vec::from_iter(plan.pins.names.iter().map(|&name| terms.name(Name::Local(name))));
        for &name in terms.public_names.iter().chain(&pinned) {
            plan.add(Description { name, tag: None, home: None }, &[]);
        }
        plan
    }

    /// The initial state, with the names that `plan` pins open.
    pub fn start(&self, terms: &Closures, plan: &Plan) -> Bag<Closures> {
        let (first_own, is_pinned) =
            (plan.first_own_name(), |name| plan.pins.names.binary_search(&name).is_ok());
        let names = 0..terms.bag_summary(&self.start).locals;
        let numbers =
            Vec::from_iter(names.map(|name| if is_pinned(name) { name } else { first_own + name }));
        scope::close(terms, subst::rename(terms, &self.start, &numbers), first_own)
    }
}
