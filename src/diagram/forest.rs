//! The nodes of all sets, each stored once, and the algebra of sets.

use crate::base::budget::{Budget, Stop};
use crate::base::cache::{Cache, Key};
use crate::base::deep::descend;
use hashbrown::HashTable;
use smallvec::SmallVec;
use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

/// A node comes after its children. It is valid until the next [`Forest::tidy`].
pub(super) type Node = u32;

pub(super) const EMPTY: Node = 0;
/// Below the lowest level: the set of the one empty path.
pub(super) const UNIT: Node = 1;

/// A node that stays valid.
#[derive(Clone)]
pub(super) struct Set(Rc<Cell<Node>>);

impl Set {
    pub fn node(&self) -> Node {
        self.0.get()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    pub value: u32,
    pub child: Node,
}

pub(super) type Edges = SmallVec<[Edge; 8]>;

#[derive(Clone, Copy)]
struct Header {
    start: u32,
    end: u32,
    /// The number of its paths, or as many as fit.
    paths: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operation {
    Union,
    Intersection,
    Difference,
}

/// A node that is not empty, and three numbers that say what is done to it.
pub(super) type Question = [u32; 4];

pub(super) struct Forest<'a> {
    headers: Vec<Header>,
    edges: Vec<Edge>,
    unique: HashTable<Node>,
    answers: Cache<Question, Node>,
    roots: Vec<Set>,
    edges_at_next_tidy: usize,
    /// The work that is left. Once it is spent, results lack members and must be thrown away.
    pub fuel: u64,
    pub budget: &'a Budget,
}

fn hash(words: impl Iterator<Item = [u32; 2]>) -> u64 {
    words.fold(0, |hash, [high, low]| {
        let word = hash ^ u64::from(high) << 32 ^ u64::from(low);
        let wide = u128::from(word ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
        (wide >> 64) as u64 ^ wide as u64
    })
}

impl Key for Question {
    #[inline(always)]
    fn hash(self) -> u64 {
        hash(self.as_chunks().0.iter().copied())
    }
}

fn hash_of_edges(edges: &[Edge]) -> u64 {
    hash(edges.iter().map(|edge| [edge.value, edge.child]))
}

impl Header {
    fn span(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl<'a> Forest<'a> {
    const FEW_EDGES: usize = if cfg!(test) { 64 } else { 1 << 22 };

    pub fn new(budget: &'a Budget, fuel: u64) -> Self {
        let cache_bytes = budget.max_memory().map_or(u64::MAX, |limit| limit / 8).min(1 << 30);
        Self {
            headers: [0, 1].map(|paths| Header { start: 0, end: 0, paths }).into(),
            edges: Vec::new(),
            unique: HashTable::new(),
            answers: Cache::new(cache_bytes as usize),
            roots: Vec::new(),
            edges_at_next_tidy: Self::FEW_EDGES,
            fuel,
            budget,
        }
    }

    /// Sorted by value. None leads to [`EMPTY`].
    #[inline]
    pub fn edges(&self, node: Node) -> &[Edge] {
        &self.edges[self.headers[node as usize].span()]
    }

    /// A copy of the edges, to go through while nodes are made.
    #[inline]
    pub fn open(&mut self, node: Node) -> Edges {
        self.spend(self.edges(node).len());
        Edges::from_slice(self.edges(node))
    }

    #[inline]
    pub fn child(&self, node: Node, value: u32) -> Node {
        let edges = self.edges(node);
        edges.binary_search_by_key(&value, |edge| edge.value).map_or(EMPTY, |at| edges[at].child)
    }

    pub fn paths(&self, node: Node) -> u64 {
        self.headers[node as usize].paths
    }

    #[inline]
    pub fn spend(&mut self, work: usize) {
        self.budget.poll();
        self.fuel = self.fuel.saturating_sub(work as u64 + 1);
    }

    /// The edges are sorted by their distinct values, and none leads to [`EMPTY`].
    pub fn node(&mut self, edges: &[Edge]) -> Node {
        if edges.is_empty() {
            return EMPTY;
        }
        let hash = hash_of_edges(edges);
        if let Some(&known) = self.unique.find(hash, |&node| self.edges(node) == edges) {
            return known;
        }
        let (node, start) = (self.headers.len() as Node, self.edges.len() as u32);
        let end = u32::try_from(self.edges.len() + edges.len() + 2)
            .map_or_else(|_| self.budget.halt(Stop::IdLimit), |end| end - 2);
        let paths = edges.iter().fold(0, |sum, edge| self.paths(edge.child).saturating_add(sum));
        self.headers.push(Header { start, end, paths });
        self.edges.extend_from_slice(edges);
        let Self { unique, headers, edges, .. } = self;
        unique
            .insert_unique(hash, node, |&old| hash_of_edges(&edges[headers[old as usize].span()]));
        node
    }

    /// The same for edges in any order. The children of one value are united.
    pub fn gather(&mut self, mut edges: Edges) -> Node {
        edges.retain(|edge| edge.child != EMPTY);
        if !edges.is_sorted_by(|a, b| a.value < b.value) {
            edges.sort_unstable();
            let unite = |same: &[Edge]| Edge { child: self.unite(same), ..same[0] };
            edges = edges.chunk_by(|a, b| a.value == b.value).map(unite).collect();
        }
        self.node(&edges)
    }

    /// The union of the children. It goes by halves, so that no wide node is copied for each.
    pub fn unite(&mut self, edges: &[Edge]) -> Node {
        if edges.len() < 2 {
            return edges.first().map_or(EMPTY, |only| only.child);
        }
        let (first, second) = edges.split_at(edges.len() / 2);
        let (first, second) = (self.unite(first), self.unite(second));
        self.combine(Operation::Union, first, second)
    }

    #[inline]
    pub fn known(&self, question: Question) -> Option<Node> {
        self.answers.get(question).copied()
    }

    pub fn remember(&mut self, question: Question, answer: Node) -> Node {
        self.answers.put(question, answer);
        answer
    }

    #[inline]
    pub fn combine(&mut self, operation: Operation, first: Node, second: Node) -> Node {
        use Operation::*;
        match (operation, first == second, first.min(second) == EMPTY) {
            (Union, true, _) | (Union, _, true) => first.max(second),
            (Intersection, true, _) | (Intersection, _, true) => first.min(second),
            (Difference, true, _) => EMPTY,
            (Difference, _, true) => first,
            (Difference, ..) => self.merge(operation, first, second),
            (Union | Intersection, ..) => {
                self.merge(operation, first.min(second), first.max(second))
            }
        }
    }

    fn merge(&mut self, operation: Operation, first: Node, second: Node) -> Node {
        let question = [first, second, operation as u32, 0];
        if let Some(known) = self.known(question) {
            return known;
        }
        let [mut left, mut right] = [first, second].map(|node| self.headers[node as usize].span());
        self.spend(left.len() + right.len());
        let mut merged = Edges::new();
        descend(|| {
            while let Some(value) = self.least_value([&left, &right]) {
                let take = |span: &mut Range<usize>| match self.edges[span.clone()].first() {
                    Some(edge) if edge.value == value => span.next().map_or(EMPTY, |_| edge.child),
                    _ => EMPTY,
                };
                let (one, other) = (take(&mut left), take(&mut right));
                let child = self.combine(operation, one, other);
                merged.extend((child != EMPTY).then_some(Edge { value, child }));
            }
        });
        let node = self.node(&merged);
        self.remember(question, node)
    }

    #[inline]
    fn least_value(&self, spans: [&Range<usize>; 2]) -> Option<u32> {
        spans.into_iter().filter_map(|span| Some(self.edges[span.clone()].first()?.value)).min()
    }

    /// Keeps `node`, and may free any other that no [`Set`] needs.
    pub fn keep(&mut self, node: Node) -> Set {
        let set = Set(Rc::new(node.into()));
        self.roots.push(set.clone());
        if self.edges.len() > self.edges_at_next_tidy {
            self.tidy();
        }
        set
    }

    /// The nodes below these, with children before their parents and no terminal.
    pub fn below(&self, roots: impl Iterator<Item = Node>) -> Vec<Node> {
        let (mut is_below, mut found) = (vec![false; self.headers.len()], Vec::new());
        roots.for_each(|root| is_below[root as usize] = true);
        for node in (UNIT + 1..self.headers.len() as Node).rev() {
            if is_below[node as usize] {
                found.push(node);
                self.edges(node).iter().for_each(|edge| is_below[edge.child as usize] = true);
            }
        }
        found.reverse();
        found
    }

    /// Moves the nodes that are still needed to the front.
    fn tidy(&mut self) {
        self.roots.retain(|root| Rc::strong_count(&root.0) > 1);
        let needed = self.below(self.roots.iter().map(Set::node));
        let (mut renumbered, mut end) = (vec![EMPTY; self.headers.len()], 0);
        renumbered[UNIT as usize] = UNIT;
        for (new, &old) in (UNIT + 1..).zip(&needed) {
            let (header, start) = (self.headers[old as usize], end);
            for index in header.span() {
                let Edge { value, child } = self.edges[index];
                self.edges[end as usize] = Edge { value, child: renumbered[child as usize] };
                end += 1;
            }
            self.headers[new as usize] = Header { start, end, ..header };
            renumbered[old as usize] = new;
        }
        self.headers.truncate(needed.len() + 2);
        self.edges.truncate(end as usize);
        self.roots.iter().for_each(|root| root.0.set(renumbered[root.node() as usize]));
        self.answers.clear();
        self.unique.clear();
        let Self { unique, headers, edges, .. } = self;
        let hash = |&node: &Node| hash_of_edges(&edges[headers[node as usize].span()]);
        (UNIT + 1..headers.len() as Node)
            .for_each(|node| _ = unique.insert_unique(hash(&node), node, hash));
        self.edges_at_next_tidy = Self::FEW_EDGES.max(3 * self.edges.len());
    }
}
