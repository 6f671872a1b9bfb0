//! Reachability by Savitch's halving, with midpoints drawn from the graph.
//!
//! While a layer fits in one batch, the search goes straight on. When one does not, the states `d`
//! steps away are those `d - d/2` steps from each batch of the states `d/2` steps away. The graph
//! must have no cycles.

use super::stack::{BatchStack, Filter, Slot};
use crate::base::deep::descend;
use crate::engine::Engine;
use std::ops::ControlFlow::{self, Continue};

/// On a tree, going on from each batch in turn repeats nothing, so up to this many levels of
/// recursion do not double their span.
const TREE_LEVELS: u32 = 48;

/// The owner of the engine and the stack, which a visit may use for a search of its own.
pub(crate) trait Host<'a> {
    type Engine: Engine;
    fn equipment(&mut self) -> (&mut Self::Engine, &mut BatchStack<'a, Self::Engine>);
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
    Search { host, useful, visit }.starting_at(start, |search, first| {
        search.visit(first)?;
        search.sweep(first, Stride { span: 1, tree_levels: 0 })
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
    Search { host, useful, visit }.starting_at(start, |search, from| match distance {
        0 => search.visit(from),
        _ => search.each_batch(Layer { from, distance }, Pass::Retracing, &mut Search::visit),
    })
}

/// Delivers each layer in turn, in disjoint batches. A layer is reached from the last one that
/// fitted in a batch.
pub(super) fn each_layer<'a, H: Host<'a>>(
    host: &mut H,
    start: &State<'a, H>,
    deliver: &mut dyn FnMut(&mut H, Slot),
) {
    let search = Search { host, useful: &|_, _| true, visit: &mut |_, _| Continue(()) };
    let _ = search.starting_at(start, |search, base| {
        deliver(search.host, base);
        let (mut distance, mut after) = (1, None);
        while !search.stack()[base].is_empty() {
            let stack = search.stack();
            let batch = if distance == 1 { stack.open_last(after) } else { stack.open(after) };
            search.fill(batch, Layer { from: base, distance }, Pass::Retracing)?;
            let is_first = after.is_none();
            after = search.stack()[batch].resume_after();
            deliver(search.host, batch);
            if is_first && after.is_none() {
                search.stack().lower(base);
                distance = 1;
            } else {
                search.stack().close(batch);
                distance += u64::from(after.is_none());
            }
        }
        Continue(())
    });
}

/// The states exactly `distance` steps from a batch.
#[derive(Clone, Copy)]
struct Layer {
    from: Slot,
    distance: u64,
}

/// What happens to the states on the way to a layer.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    Visiting,
    /// They are only stepped, which counts as a repeat.
    Retracing,
}

/// How a sweep goes on from a layer that does not fit.
#[derive(Clone, Copy)]
struct Stride {
    /// How far away the batches are from which it resumes.
    span: u64,
    /// How many of the levels above went on as on a tree.
    tree_levels: u32,
}

/// A layer that did not fit in a batch.
struct Overflow {
    paths_merge: bool,
}

struct Search<'s, 'v, 'a, H: Host<'a>> {
    host: &'s mut H,
    useful: Filter<'s, H::Engine>,
    visit: Visit<'v, 'a, H>,
}

impl<'a, H: Host<'a>> Search<'_, '_, 'a, H> {
    fn stack(&mut self) -> &mut BatchStack<'a, H::Engine> {
        self.host.equipment().1
    }

    fn starting_at(
        mut self,
        start: &State<'a, H>,
        run: impl FnOnce(&mut Self, Slot) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (engine, stack) = self.host.equipment();
        let first = stack.open(None);
        stack.offer(engine, first, start.clone());
        stack.finish(first);
        let outcome = run(&mut self, first);
        self.stack().close(first);
        outcome
    }

    fn visit(&mut self, batch: Slot) -> ControlFlow<()> {
        for index in 0..self.stack()[batch].len() {
            let state = self.stack()[batch].state(index).clone();
            (self.visit)(self.host, &state)?;
            let (engine, stack) = self.host.equipment();
            stack.tidy(engine);
        }
        Continue(())
    }

    fn pass_through(&mut self, batch: Slot, pass: Pass) -> ControlFlow<()> {
        if pass == Pass::Visiting { self.visit(batch) } else { Continue(()) }
    }

    fn expand(&mut self, from: Slot, into: Slot, pass: Pass) {
        let (engine, stack) = self.host.equipment();
        stack.expand(engine, from, into, self.useful);
        if pass == Pass::Retracing {
            stack.evidence.steps_recomputed += stack[from].len() as u64;
        }
    }

    /// Puts the whole layer after `from` at `into`, and drops what was there and above. If it does
    /// not fit, the stack stays as it was.
    fn advance(&mut self, from: Slot, into: Slot, pass: Pass) -> Result<(), Overflow> {
        let next = self.stack().open(None);
        self.expand(from, next, pass);
        let stack = self.stack();
        stack.finish(next);
        if stack[next].resume_after().is_some() {
            let paths_merge = stack[next].has_duplicates;
            stack.close(next);
            return Err(Overflow { paths_merge });
        }
        stack.lower(into);
        Ok(())
    }

    /// Visits all that lies beyond the top batch, which it uses up.
    fn sweep(&mut self, top: Slot, Stride { span, tree_levels }: Stride) -> ControlFlow<()> {
        let Overflow { paths_merge } = loop {
            if self.stack()[top].is_empty() {
                return Continue(());
            }
            match self.advance(top, top, Pass::Visiting) {
                Ok(()) => self.visit(top)?,
                Err(overflow) => break overflow,
            }
        };
        let stride = if !paths_merge && tree_levels < TREE_LEVELS && !self.stack().is_textbook() {
            Stride { span: 1, tree_levels: tree_levels + 1 }
        } else {
            Stride { span: span.saturating_mul(2), tree_levels }
        };
        let layer = Layer { from: top, distance: stride.span };
        self.each_batch(layer, Pass::Visiting, &mut |search, batch| {
            search.visit(batch)?;
            descend(|| search.sweep(batch, stride))
        })
    }

    /// Delivers a layer a batch at a time. Only the way to the first batch is gone with `pass`.
    fn each_batch(
        &mut self,
        layer: Layer,
        mut pass: Pass,
        deliver: &mut dyn FnMut(&mut Self, Slot) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut after = None;
        loop {
            let batch = self.stack().open(after);
            self.fill(batch, layer, pass)?;
            (after, pass) = (self.stack()[batch].resume_after(), Pass::Retracing);
            deliver(self, batch)?;
            self.stack().close(batch);
            if after.is_none() {
                return Continue(());
            }
        }
    }

    /// Gives a new batch its part of a layer.
    fn fill(&mut self, batch: Slot, layer: Layer, pass: Pass) -> ControlFlow<()> {
        self.stack().reserve(batch);
        self.reach(layer, batch, pass)?;
        self.stack().finish(batch);
        Continue(())
    }

    /// Offers all of a layer to the batch `into`.
    fn reach(&mut self, layer: Layer, into: Slot, pass: Pass) -> ControlFlow<()> {
        let (Layer { mut from, mut distance }, own) = (layer, self.stack().next_slot());
        while distance > 1
            && !self.stack()[from].is_empty()
            && self.advance(from, own, pass).is_ok()
        {
            (from, distance) = (own, distance - 1);
            self.pass_through(own, pass)?;
        }
        if distance == 1 {
            self.expand(from, into, pass);
        } else if !self.stack()[from].is_empty() {
            let halfway = Layer { from, distance: distance / 2 };
            self.each_batch(halfway, pass, &mut |search, midpoints| {
                search.pass_through(midpoints, pass)?;
                let rest = Layer { from: midpoints, distance: distance - halfway.distance };
                search.reach(rest, into, pass)
            })?;
        }
        self.stack().close(own);
        Continue(())
    }
}
