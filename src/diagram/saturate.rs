//! Successors and predecessors of sets.
//!
//! *Saturation* closes each node under the events that start at its level, before anything above it is
//! touched (Ciardo, Lüttgen and Siminiceanu, 2001). Backwards it is kept within a given set (Zhao and
//! Ciardo, 2009), so no event needs an inverse.

use super::forest::{EMPTY, Edge, Edges, Forest, Node, Operation, UNIT};
use super::levels::{Level, Value};
use super::relation::{IDENTITY, Move, NEVER, Relation, Relations};
use crate::base::deep::descend;
use ahash::AHashMap;
use std::collections::VecDeque;

/// The last word of a question. The algebra of sets has 0, and a closure adds its events.
const FORWARD: u32 = 1;
const ONE_STEP_BACK: u32 = 2;

/// Sets and events over the same levels.
pub(super) struct Diagrams<'a> {
    pub forest: Forest<'a>,
    pub relations: Relations,
    /// The most paths that a node has had, going forwards. Each ends some marking that is reachable.
    pub most_paths: u64,
}

/// The events that results are closed under.
struct Closure {
    tag: u32,
    by_top: Vec<Relation>,
}

/// One edge of a node that is being closed, with the sets that are still to join its child.
struct Slot {
    edge: Edge,
    arrivals: Edges,
}

impl Diagrams<'_> {
    /// All that `events` reach from the one marking with these values, and how many levels were closed
    /// before the fuel ran out.
    pub fn saturate(&mut self, path: &[Value], events: Relation) -> (Node, Level) {
        let closure = &Closure { tag: FORWARD + events, by_top: self.relations.by_top(events) };
        let (mut child, mut closed) = (UNIT, 0);
        for (level, &value) in (1..).zip(path) {
            child = self.close_forward(level, Edges::from_slice(&[Edge { value, child }]), closure);
            closed += Level::from(self.forest.fuel > 0);
        }
        self.note(self.forest.paths(child));
        (child, closed)
    }

    /// All that `events` reach from the members of `node`.
    pub fn saturate_set(&mut self, node: Node, events: Relation) -> Node {
        let closure = &Closure { tag: FORWARD + events, by_top: self.relations.by_top(events) };
        let all = self.closed(self.relations.levels.top, node, closure);
        self.note(self.forest.paths(all));
        all
    }

    /// What one of `events` makes of the members of `node`.
    pub fn successors(&mut self, node: Node, events: Relation) -> Node {
        let nothing_more = &Closure { tag: FORWARD + NEVER, by_top: self.relations.by_top(NEVER) };
        self.fire(self.relations.levels.top, node, events, nothing_more)
    }

    fn closed(&mut self, level: Level, node: Node, closure: &Closure) -> Node {
        if level == 0 || self.forest.fuel == 0 {
            return node;
        }
        let question = [node, EMPTY, IDENTITY, closure.tag];
        if let Some(known) = self.forest.known(question) {
            return known;
        }
        let mut edges = self.forest.open(node);
        edges
            .iter_mut()
            .for_each(|edge| edge.child = descend(|| self.closed(level - 1, edge.child, closure)));
        let closed = self.close_forward(level, edges, closure);
        self.forest.remember(question, closed)
    }

    fn note(&mut self, paths: u64) {
        self.most_paths = self.most_paths.max(paths);
        self.forest.budget.at_least(paths);
    }

    /// The closure of the image of `node`, which is closed itself.
    fn fire(&mut self, level: Level, node: Node, events: Relation, closure: &Closure) -> Node {
        if events == IDENTITY {
            return node;
        }
        if events == NEVER || self.forest.fuel == 0 {
            return EMPTY;
        }
        let question = [node, EMPTY, events, closure.tag];
        if let Some(known) = self.forest.known(question) {
            return known;
        }
        let (here, passing) = self.relations.split(events, level);
        let fired = descend(|| {
            let mut image = Edges::new();
            for Edge { value, child } in self.forest.open(node) {
                let moves = self.relations.moves(here, value);
                for Move { to, next } in
                    moves.into_iter().chain([Move { to: value, next: passing }])
                {
                    image.push(Edge {
                        value: to,
                        child: self.fire(level - 1, child, next, closure),
                    });
                }
            }
            self.close_forward(level, image, closure)
        });
        self.forest.remember(question, fired)
    }

    fn close_forward(&mut self, level: Level, edges: Edges, closure: &Closure) -> Node {
        let own = closure.by_top[level as usize];
        if own == NEVER {
            return self.forest.gather(edges);
        }
        self.close(edges, |this, Edge { value, child }, paths| {
            this.note(paths);
            let (effort, moves) =
                (this.relations.effort, this.relations.moves(own, value).into_iter());
            this.forest.spend(this.relations.effort - effort);
            let fire = |Move { to, next }| Edge {
                value: to,
                child: this.fire(level - 1, child, next, closure),
            };
            moves.map(fire).collect()
        })
    }

    /// The least node with these edges, and with all that `spread` makes of any edge that it has.
    /// `spread` also hears how many paths there are so far.
    fn close(
        &mut self,
        mut arriving: Edges,
        mut spread: impl FnMut(&mut Self, Edge, u64) -> Edges,
    ) -> Node {
        let (mut slots, mut positions) = (Vec::<Slot>::new(), AHashMap::new());
        let (mut waiting, mut paths) = (VecDeque::new(), 0u64);
        loop {
            self.forest.spend(arriving.len());
            for edge in arriving.drain(..).filter(|edge| edge.child != EMPTY) {
                let position = *positions.entry(edge.value).or_insert_with(|| {
                    slots
                        .push(Slot { edge: Edge { child: EMPTY, ..edge }, arrivals: Edges::new() });
                    slots.len() - 1
                });
                if slots[position].arrivals.is_empty() {
                    waiting.push_back(position);
                }
                slots[position].arrivals.push(edge);
            }
            let Some(position) = waiting.pop_front().filter(|_| self.forest.fuel > 0) else {
                break;
            };
            let Slot { edge, arrivals } = &mut slots[position];
            let (old, added) = (edge.child, self.forest.unite(&std::mem::take(arrivals)));
            edge.child = self.forest.combine(Operation::Union, old, added);
            if edge.child != old {
                paths =
                    paths.saturating_add(self.forest.paths(edge.child) - self.forest.paths(old));
                arriving = spread(self, *edge, paths);
            }
        }
        self.forest.gather(slots.into_iter().map(|slot| slot.edge).collect())
    }

    /// The members of `within` that one of `events` takes into `target`.
    pub fn predecessors(&mut self, within: Node, target: Node, events: Relation) -> Node {
        self.retreat(self.relations.levels.top, [within, target], events, None)
    }

    /// The members of `within` that reach its subset `target` without leaving it.
    pub fn ancestors(&mut self, within: Node, target: Node, events: Relation) -> Node {
        let closure =
            Closure { tag: ONE_STEP_BACK + 1 + events, by_top: self.relations.by_top(events) };
        self.retreat(self.relations.levels.top, [within, target], IDENTITY, Some(&closure))
    }

    fn retreat(
        &mut self,
        level: Level,
        [within, target]: [Node; 2],
        events: Relation,
        closure: Option<&Closure>,
    ) -> Node {
        if within == EMPTY || target == EMPTY || events == NEVER || self.forest.fuel == 0 {
            return EMPTY;
        }
        if events == IDENTITY && (within == target || closure.is_none()) {
            return self.forest.combine(Operation::Intersection, within, target);
        }
        let question =
            [within, target, events, closure.map_or(ONE_STEP_BACK, |closure| closure.tag)];
        if let Some(known) = self.forest.known(question) {
            return known;
        }
        let (here, passing) = self.relations.split(events, level);
        let found = descend(|| {
            let mut found = Edges::new();
            for Edge { value, child } in self.forest.open(within) {
                let moves = self.relations.moves(here, value);
                for Move { to, next } in
                    moves.into_iter().chain([Move { to: value, next: passing }])
                {
                    let sets = [child, self.forest.child(target, to)];
                    found.push(Edge { value, child: self.retreat(level - 1, sets, next, closure) });
                }
            }
            found.retain(|edge| edge.child != EMPTY);
            match closure.filter(|closure| closure.by_top[level as usize] != NEVER) {
                Some(closure) if !found.is_empty() => {
                    self.close_backward(level, within, found, closure)
                }
                _ => self.forest.gather(found),
            }
        });
        self.forest.remember(question, found)
    }

    fn close_backward(
        &mut self,
        level: Level,
        within: Node,
        edges: Edges,
        closure: &Closure,
    ) -> Node {
        let mut arrows = Vec::new();
        for from in self.forest.open(within) {
            let moves = self.relations.moves(closure.by_top[level as usize], from.value);
            arrows.extend(moves.into_iter().map(|Move { to, next }| (to, from, next)));
        }
        arrows.sort_unstable();
        self.close(edges, |this, reached, _| {
            let inward = arrows[arrows.partition_point(|arrow| arrow.0 < reached.value)..].iter();
            let back = |&(_, from, next): &(Value, Edge, Relation)| Edge {
                child: this.retreat(level - 1, [from.child, reached.child], next, Some(closure)),
                ..from
            };
            inward.take_while(|arrow| arrow.0 == reached.value).map(back).collect()
        })
    }
}
