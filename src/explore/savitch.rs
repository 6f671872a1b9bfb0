//! Reachability with no visited set: Savitch's halving, with midpoints drawn from the graph.
//!
//! While a layer fits in one batch, the search goes straight on. When one does not, the states `d`
//! steps away are those `d - d/2` steps from each batch of the states `d/2` steps away. The graph
//! must have no cycles. See `docs/bounded.md`.

use super::shelf::{Filter, Shelf};
use crate::base::deep::descend;
use crate::engine::Engine;
use std::ops::ControlFlow::{self, Continue};

/// On a tree, going on from each batch in turn repeats nothing, so up to this many levels of
/// recursion do not double their span.
const TREE_LEVELS: u32 = 48;

/// The owner of the engine and the shelf, which a visit may use for a search of its own.
pub(crate) trait Host<'a> {
    type Engine: Engine;
    fn equipment(&mut self) -> (&mut Self::Engine, &mut Shelf<'a, Self::Engine>);
}

type State<'a, H> = <<H as Host<'a>>::Engine as Engine>::State;
type Visit<'v, 'a, H> = &'v mut dyn FnMut(&mut H, &State<'a, H>) -> ControlFlow<()>;

/// Visits every useful state that `start` reaches, perhaps more than once, until a visit breaks.
pub(crate) fn search<'a, H: Host<'a>>(
    host: &mut H,
    start: &State<'a, H>,
    useful: Filter<H::Engine>,
    visit: Visit<'_, 'a, H>,
) -> ControlFlow<()> {
    Search { host, useful, visit }.starting_at(start, |search, slot| {
        search.visit(slot)?;
        search.sweep(slot, 1, 0)
    })
}

/// Visits the useful states exactly `distance` steps from `start`, until a visit breaks.
pub(crate) fn search_layer<'a, H: Host<'a>>(
    host: &mut H,
    start: &State<'a, H>,
    distance: u64,
    useful: Filter<H::Engine>,
    visit: Visit<'_, 'a, H>,
) -> ControlFlow<()> {
    Search { host, useful, visit }.starting_at(start, |search, slot| match distance {
        0 => search.visit(slot),
        _ => search.each_batch(slot, distance, false, &mut |search, batch| search.visit(batch)),
    })
}

/// Delivers each layer in turn, in disjoint batches. A layer is reached from the last one that
/// fitted in a batch.
pub(crate) fn each_layer<'a, H: Host<'a>>(
    host: &mut H,
    start: &State<'a, H>,
    deliver: &mut dyn FnMut(&mut H, usize),
) {
    let search = Search { host, useful: &|_, _| true, visit: &mut |_, _| Continue(()) };
    let _ = search.starting_at(start, |search, base| {
        deliver(search.host, base);
        let (mut distance, mut after) = (1, None);
        while search.shelf().batch(base).len() > 0 {
            let slot = if distance == 1 {
                search.shelf().open_last(after)
            } else {
                search.shelf().open(after)
            };
            search.fill(slot, base, distance, false)?;
            let is_whole = after.is_none() && search.shelf().batch(slot).resume_after().is_none();
            after = search.shelf().batch(slot).resume_after();
            deliver(search.host, slot);
            if is_whole {
                search.shelf().lower(base);
                distance = 1;
            } else {
                search.shelf().close(slot);
                distance += u64::from(after.is_none());
            }
        }
        Continue(())
    });
}

struct Search<'s, 'v, 'a, H: Host<'a>> {
    host: &'s mut H,
    useful: Filter<'s, H::Engine>,
    visit: Visit<'v, 'a, H>,
}

impl<'a, H: Host<'a>> Search<'_, '_, 'a, H> {
    fn shelf(&mut self) -> &mut Shelf<'a, H::Engine> {
        self.host.equipment().1
    }

    fn starting_at(
        mut self,
        start: &State<'a, H>,
        run: impl FnOnce(&mut Self, usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (engine, shelf) = self.host.equipment();
        let slot = shelf.open(None);
        shelf.offer(engine, slot, start.clone());
        shelf.finish(slot);
        let outcome = run(&mut self, slot);
        self.shelf().close(slot);
        outcome
    }

    fn visit(&mut self, slot: usize) -> ControlFlow<()> {
        for index in 0..self.shelf().batch(slot).len() {
            let state = self.shelf().batch(slot).state(index).clone();
            (self.visit)(self.host, &state)?;
            let (engine, shelf) = self.host.equipment();
            shelf.tidy(engine);
        }
        Continue(())
    }

    fn expand(&mut self, from: usize, into: usize, first_time: bool) {
        let (engine, shelf) = self.host.equipment();
        shelf.expand(engine, from, into, self.useful);
        if !first_time {
            shelf.evidence.steps_recomputed += shelf.batch(from).len() as u64;
        }
    }

    /// Puts the layer after `from` on top of the shelf, and says whether all of it fitted.
    fn next_layer(&mut self, from: usize, first_time: bool) -> (usize, bool) {
        let next = self.shelf().open(None);
        self.expand(from, next, first_time);
        self.shelf().finish(next);
        (next, self.shelf().batch(next).resume_after().is_none())
    }

    /// Visits all that lies beyond the top batch `slot`, which it uses up.
    fn sweep(&mut self, slot: usize, span: u64, tree_levels: u32) -> ControlFlow<()> {
        let merges = loop {
            if self.shelf().batch(slot).len() == 0 {
                return Continue(());
            }
            let (next, fits) = self.next_layer(slot, true);
            if !fits {
                let merges = self.shelf().batch(next).has_duplicates;
                self.shelf().close(next);
                break merges;
            }
            self.shelf().lower(slot);
            self.visit(slot)?;
        };
        let as_tree = !merges && tree_levels < TREE_LEVELS && self.shelf().fixed_batch != Some(1);
        let (span, tree_levels) =
            if as_tree { (1, tree_levels + 1) } else { (span.saturating_mul(2), tree_levels) };
        self.each_batch(slot, span, true, &mut |search, batch| {
            search.visit(batch)?;
            descend(|| search.sweep(batch, span, tree_levels))
        })
    }

    /// Delivers the states exactly `distance` steps from `from`, a batch at a time. With
    /// `visiting`, the states on the way there are visited, in the first pass only.
    fn each_batch(
        &mut self,
        from: usize,
        distance: u64,
        visiting: bool,
        deliver: &mut dyn FnMut(&mut Self, usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut after = None;
        loop {
            let slot = self.shelf().open(after);
            self.fill(slot, from, distance, visiting && after.is_none())?;
            after = self.shelf().batch(slot).resume_after();
            deliver(self, slot)?;
            self.shelf().close(slot);
            if after.is_none() {
                return Continue(());
            }
        }
    }

    /// Gives the new batch `slot` its part of the layer `distance` steps from `from`.
    fn fill(&mut self, slot: usize, from: usize, distance: u64, visiting: bool) -> ControlFlow<()> {
        self.shelf().reserve(slot);
        self.reach(from, distance, slot, visiting)?;
        self.shelf().finish(slot);
        Continue(())
    }

    /// Offers the states exactly `distance` steps from `from` to the batch `into`.
    fn reach(
        &mut self,
        mut from: usize,
        mut distance: u64,
        into: usize,
        visiting: bool,
    ) -> ControlFlow<()> {
        let own = self.shelf().depth();
        while distance > 1 && self.shelf().batch(from).len() > 0 {
            let (next, fits) = self.next_layer(from, visiting);
            if !fits {
                self.shelf().close(next);
                break;
            }
            self.shelf().lower(own);
            (from, distance) = (own, distance - 1);
            if visiting {
                self.visit(from)?;
            }
        }
        if distance == 1 {
            self.expand(from, into, visiting);
        } else if self.shelf().batch(from).len() > 0 {
            self.each_batch(from, distance / 2, visiting, &mut |search, midpoints| {
                if visiting {
                    search.visit(midpoints)?;
                }
                search.reach(midpoints, distance - distance / 2, into, visiting)
            })?;
        }
        self.shelf().close(own);
        Continue(())
    }
}
