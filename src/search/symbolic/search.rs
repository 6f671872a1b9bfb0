//! Learning and saturation in turns, until the net has every step that a reachable state can take.

use super::Refusal;
use super::learn::{Learner, Setback};
use super::net_model::NetModel;
use crate::calculus::term::Part;
use crate::diagram::{Numbered, Reachable};
use crate::engine::TermStore;
use crate::engine::closure::layout::MOST_TERMS;
use crate::engine::closure::net::{Net, Pinning, Runs};
use crate::engine::closure::{Closures, Id};
use crate::search::largest::Sampler;

/// In each round, this many walks start from a whole marking. The others start from a few tokens.
const EXAMPLES: usize = 16;

/// What a job asks of a net.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Needs {
    pub pinning: Pinning,
    /// Each state must have just one marking.
    pub counts: bool,
    /// A formula is followed into the frames. So no place may tie two, and none may come to lie in itself.
    pub sees_frames: bool,
    /// The inside of a frame is stepped by itself, so no frame may move.
    pub steps_insides: bool,
}

impl Needs {
    pub const COUNTING: Self =
        Self { pinning: Pinning::Shared, counts: true, sees_frames: false, steps_insides: false };

    /// Whether a part is dead shows only in the whole molecule that has its names.
    pub(super) fn of(self, engine: &Closures) -> Self {
        match engine.program().drops_dead {
            true => Self { pinning: Pinning::None, sees_frames: true, ..self },
            false => self,
        }
    }
}

/// A net whose markings are the model's states.
pub(crate) struct Learnt<'a> {
    pub net_model: NetModel,
    /// If they had to be found.
    pub reachable: Option<Reachable<'a>>,
}

pub(crate) fn net_of<'a>(
    engine: &'a Closures,
    system: &[Part<Id>],
    needs: Needs,
    sampler: Sampler<'a>,
) -> Result<Learnt<'a>, Refusal> {
    let (runs, needs) = (Runs::of(engine, system, MOST_TERMS as u32), needs.of(engine));
    let mut plan = runs.plan(engine, needs.pinning, false);
    loop {
        let start = runs.start(engine, &plan);
        let net_model = NetModel::new(Net::new(engine.share(), plan), &start);
        plan = match complete(engine, Learner::new(engine, net_model, sampler, needs)) {
            Ok(learnt) => return Ok(learnt),
            Err(Setback::FramesUpset(fewer)) => *fewer,
            Err(Setback::Refused(reason)) => return Err(reason),
            Err(Setback::NamesAlike) => runs.plan(engine, Pinning::None, false),
        };
    }
}

fn complete<'a>(engine: &'a Closures, mut learner: Learner) -> Result<Learnt<'a>, Setback> {
    let mut starts = vec![learner.net_model.net.initial.clone()];
    loop {
        learner.walk_from_each(&starts)?;
        learner.review()?;
        let (unsettled, mut missed) = (learner.unsettled(), Numbered::default());
        if unsettled.interests.is_empty() {
            return Ok(Learnt { net_model: learner.net_model, reachable: None });
        }
        let mut reachable = learner.net_model.reachable(engine);
        reachable.meetings(&unsettled.interests, |channel, pair| {
            missed.extend(learner.untried(&unsettled, channel, pair));
        });
        // Two places that meet say nothing of a third.
        missed.retain(|tokens| {
            tokens.iter().map(|held| held.1).sum::<u64>() <= 2
                || reachable.example(tokens.clone()).is_some()
        });
        if missed.is_empty() {
            return Ok(Learnt { net_model: learner.net_model, reachable: Some(reachable) });
        }
        starts = missed.into_iter().collect();
        let examples = starts.iter().step_by(starts.len().div_ceil(EXAMPLES));
        starts
            .splice(..0, Vec::from_iter(examples.filter_map(|few| reachable.example(few.clone()))));
    }
}
