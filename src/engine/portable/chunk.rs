//! Writing a chunk.

use super::bytes::{put, put_all, stride};

/// The first number of a definition.
#[derive(Clone, Copy)]
pub(crate) enum Definition {
    Message,
    Prime,
    /// This and the next three are only read: format 1 wrote markings with them.
    Rooms,
    Frames,
    RoomPlace,
    RoomFragment,
    /// It comes first in a chunk that gives the numbers of terms new meanings.
    Afresh,
    Plan,
    Place,
    Fragment,
    Half,
    Closure,
}

/// The lowest two bits of a record.
pub(super) const PAIR: u64 = 0;
pub(super) const RUN: u64 = 1;
pub(super) const TREE: u64 = 2;
pub(super) const PARTS: u64 = 3;
/// A run of this length is a state that is given by its four fragments.
pub(super) const FRAGMENTS: u64 = 0;

/// A step in a walk round a tree.
#[derive(Clone, Copy)]
pub(crate) enum TreeSymbol<M, P> {
    /// Enters an ambient of this name.
    Open(M),
    Close,
    /// A part. If it is an action, this many of its capabilities have fired.
    Leaf(P, u32),
}

/// The lowest two bits of a tree symbol.
pub(super) const CLOSE: u64 = 0;
pub(super) const LEAF: u64 = 1;
pub(super) const OPEN: u64 = 2;
pub(super) const LEAF_UNDER_WAY: u64 = 3;

/// The kinds of thing that are numbered, each by itself.
#[derive(Clone, Copy)]
pub(crate) enum Item {
    Message,
    Prime,
    Place,
    /// The left one, or the right.
    Half(u8),
    /// Of a side. The last side has the contexts.
    Fragment(u8),
}

impl Item {
    fn index(self) -> usize {
        match self {
            Self::Message => 0,
            Self::Prime => 1,
            Self::Place => 2,
            Self::Half(half) => 3 + usize::from(half),
            Self::Fragment(side) => 5 + usize::from(side),
        }
    }
}

/// What a stream has defined.
#[derive(Default)]
pub(crate) struct Sent {
    bits: [Vec<u64>; 10],
    pub has_plan: bool,
}

impl Sent {
    #[inline(always)]
    fn has(&self, item: Item, number: u32) -> bool {
        self.bits[item.index()]
            .get(number as usize / 64)
            .is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    /// Says whether it is new.
    pub fn insert(&mut self, item: Item, number: u32) -> bool {
        let (is_new, bits) = (!self.has(item, number), &mut self.bits[item.index()]);
        bits.resize(bits.len().max(number as usize / 64 + 1), 0);
        bits[number as usize / 64] |= 1 << (number % 64);
        is_new
    }
}

#[derive(Default)]
pub(crate) struct Chunk {
    definitions: Vec<u8>,
    records: Vec<u8>,
    /// What the records use and the stream has not defined.
    pub wanting: Vec<(Item, u32)>,
    pub states: usize,
    /// For an engine whose numbers last for one chunk, how many it has used.
    pub numbers_used: u32,
    last_pair: [u32; 2],
    last_fragments: [u32; 4],
    /// The pairs that are not written yet, each with the next right half.
    run: u64,
}

impl Chunk {
    /// About how many bytes it holds.
    pub fn weight(&self) -> usize {
        self.definitions.len()
            + self.records.len()
            + size_of_val(self.wanting.as_slice())
            + self.states
    }

    #[inline(always)]
    pub fn need(&mut self, sent: &Sent, item: Item, number: u32) {
        if !sent.has(item, number) {
            self.wanting.push((item, number));
        }
    }

    pub fn define(&mut self, kind: Definition, numbers: impl IntoIterator<Item = u32>) {
        put_all(&mut self.definitions, [kind as u32].into_iter().chain(numbers));
    }

    #[inline(always)]
    fn end_run(&mut self) {
        if self.run > 0 {
            put(&mut self.records, std::mem::take(&mut self.run) << 2 | RUN);
        }
    }

    #[inline(always)]
    fn begin(&mut self, kind: u64, detail: u64) {
        self.end_run();
        put(&mut self.records, detail << 2 | kind);
        self.states += 1;
    }

    /// The state with the tokens of two halves.
    #[inline(always)]
    pub fn pair(&mut self, halves @ [left, right]: [u32; 2]) {
        let [last_left, last_right] = std::mem::replace(&mut self.last_pair, halves);
        if left == last_left && right == last_right.wrapping_add(1) {
            self.run += 1;
            self.states += 1;
        } else {
            self.begin(PAIR, stride(last_left, left));
            put(&mut self.records, stride(last_right, right));
        }
    }

    /// The state with the tokens of four fragments.
    #[inline]
    pub fn fragments(&mut self, numbers: [u32; 4]) {
        self.begin(RUN, FRAGMENTS);
        let last = std::mem::replace(&mut self.last_fragments, numbers);
        (0..4).for_each(|side| put(&mut self.records, stride(last[side], numbers[side])));
    }

    /// Symbols follow, until one closes the top level.
    #[inline(always)]
    pub fn begin_tree(&mut self) {
        self.begin(TREE, 0);
    }

    #[inline(always)]
    pub fn symbol(&mut self, symbol: TreeSymbol<u32, u32>) {
        let (number, kind) = match symbol {
            TreeSymbol::Close => (0, CLOSE),
            TreeSymbol::Open(name) => (name, OPEN),
            TreeSymbol::Leaf(prime, 0) => (prime, LEAF),
            TreeSymbol::Leaf(prime, _) => (prime, LEAF_UNDER_WAY),
        };
        put(&mut self.records, u64::from(number) << 2 | kind);
        if let TreeSymbol::Leaf(_, fired @ 1..) = symbol {
            put(&mut self.records, fired.into());
        }
    }

    /// The state with so many copies of each of these primes.
    pub fn parts(&mut self, parts: impl ExactSizeIterator<Item = [u32; 2]>) {
        self.begin(PARTS, parts.len() as u64);
        put_all(&mut self.records, parts.flatten());
    }

    /// Its bytes. It is then empty again.
    pub fn seal(&mut self) -> Vec<u8> {
        self.end_run();
        let mut bytes = Vec::with_capacity(8 + self.definitions.len() + self.records.len());
        put(&mut bytes, self.definitions.len() as u64);
        bytes.append(&mut self.definitions);
        bytes.append(&mut self.records);
        (self.states, self.numbers_used, self.last_pair, self.last_fragments) = Default::default();
        bytes
    }
}
