//! The pieces of the long paths in one process, each held once, and which of them deserve a name.

use crate::base::deep::descend;
use crate::calculus::term::words::{Alphabet, Letter, Replaced};
use crate::lang::syntax::ast::{Expr, Ident, Op, Text};
use ahash::AHashMap;
use num_bigint::BigUint;
use smallvec::SmallVec;

/// A smaller piece is as easy to read as a name for it.
const WORTH_A_NAME: u64 = 16;
/// A path is written out unless names make it this many times shorter.
const LEAST_GAIN: u64 = 4;

pub(super) type Piece = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Content {
    /// With the serial number of its binder, if it has one.
    Name(Text, Option<u64>),
    Eps,
    Cap(Op, SmallVec<[Piece; 2]>),
    /// In a message, where the grouping matters.
    Path([Piece; 2]),
    /// In an action, where it does not.
    Then([Piece; 2]),
}

impl Content {
    fn parts(&self) -> &[Piece] {
        match self {
            Self::Name(..) | Self::Eps => &[],
            Self::Cap(_, arguments) => arguments,
            Self::Path(halves) | Self::Then(halves) => halves,
        }
    }
}

struct Entry {
    content: Content,
    /// Its words when it is written out. This saturates.
    size: u64,
    /// How many of the names in scope it needs, counted from the outside.
    depth: usize,
    name: Option<Ident>,
}

#[derive(Default)]
pub(super) struct Pieces {
    entries: Vec<Entry>,
    known: AHashMap<Content, Piece>,
    /// The last number given to a name.
    pub issued: u32,
}

impl Pieces {
    pub fn add(&mut self, content: Content) -> Piece {
        self.add_at(content, 0)
    }

    pub fn add_at(&mut self, content: Content, depth: usize) -> Piece {
        *self.known.entry(content).or_insert_with_key(|content| {
            let own = u64::from(!matches!(content, Content::Path(_) | Content::Then(_)));
            let parts = || content.parts().iter().map(|&part| &self.entries[part]);
            let size = parts().fold(own, |size, part| size.saturating_add(part.size));
            let depth = parts().fold(depth, |depth, part| depth.max(part.depth));
            self.entries.push(Entry { content: content.clone(), size, depth, name: None });
            self.entries.len() - 1
        })
    }

    /// The piece for a letter of a compressed word, whose given letters were pieces.
    pub fn add_letter(
        &mut self,
        letter: Letter,
        alphabet: &Alphabet,
        known: &mut AHashMap<Letter, Piece>,
    ) -> Piece {
        let Some(meaning) = alphabet.meaning(letter) else { return letter as Piece };
        if let Some(&piece) = known.get(&letter) {
            return piece;
        }
        let mut part = |letter| descend(|| self.add_letter(letter, alphabet, known));
        let piece = match *meaning {
            Replaced::Pair(first, second) => {
                let halves = [first, second].map(part);
                self.add(Content::Then(halves))
            }
            Replaced::Run(repeated, ref count) => {
                let repeated = part(repeated);
                self.add_power(repeated, count)
            }
        };
        known.insert(letter, piece);
        piece
    }

    fn add_power(&mut self, mut doubled: Piece, count: &BigUint) -> Piece {
        let mut lower = count.bit(0).then_some(doubled);
        for bit in 1..count.bits() {
            doubled = self.add(Content::Then([doubled; 2]));
            if count.bit(bit) {
                lower =
                    Some(lower.map_or(doubled, |lower| self.add(Content::Then([doubled, lower]))));
            }
        }
        lower.expect("a run is not empty")
    }

    /// The pieces of `whole` that should get a name, each after its own pieces. Nothing if it is
    /// better written out.
    pub fn worth_naming(&self, whole: Piece) -> Option<Vec<Piece>> {
        let (mut uses, mut order) = (AHashMap::new(), Vec::new());
        self.count_uses(whole, &mut uses, &mut order);
        let is_named = |piece: &Piece| self.is_large(*piece) && uses[piece] > 1;
        let words = |(&piece, &uses): (&Piece, &u64)| match &self.entries[piece] {
            entry if !self.is_large(piece) => uses * entry.size,
            _ => uses,
        };
        let shortened: u64 = uses.iter().map(words).sum();
        order.retain(is_named);
        (shortened * LEAST_GAIN <= self.entries[whole].size).then_some(order)
    }

    fn is_large(&self, piece: Piece) -> bool {
        self.entries[piece].size >= WORTH_A_NAME
    }

    fn count_uses(&self, piece: Piece, uses: &mut AHashMap<Piece, u64>, order: &mut Vec<Piece>) {
        let (count, entry) = (uses.entry(piece).or_default(), &self.entries[piece]);
        *count += 1;
        if *count == 1 && self.is_large(piece) && entry.name.is_none() {
            descend(|| {
                entry.content.parts().iter().for_each(|&part| self.count_uses(part, uses, order))
            });
            order.push(piece);
        }
    }

    /// Writes `name` for the piece from now on. Gives what it stands for, and its depth.
    pub fn abbreviate(&mut self, piece: Piece, name: Ident) -> (Expr, usize) {
        let meaning = self.message(piece);
        self.entries[piece].name = Some(name);
        (meaning, self.entries[piece].depth)
    }

    pub fn message(&self, piece: Piece) -> Expr {
        let Entry { content, name, .. } = &self.entries[piece];
        descend(|| match content {
            _ if let Some(name) = name => name.into(),
            Content::Name(text, _) => Expr::Name(Ident::made(text.clone())),
            Content::Eps => Expr::Eps(0),
            Content::Cap(op, arguments) => Expr::Cap(
                *op,
                Vec::from_iter(arguments.iter().map(|&part| self.message(part))).into(),
                0,
            ),
            Content::Then(_) => Expr::Path(self.actions(piece).into()),
            Content::Path(_) => {
                let (mut steps, mut rest) = (Vec::new(), piece);
                while let Entry { content: Content::Path([first, second]), name: None, .. } =
                    self.entries[rest]
                {
                    steps.push(self.message(first));
                    rest = second;
                }
                steps.push(self.message(rest));
                Expr::Path(steps.into())
            }
        })
    }

    pub fn actions(&self, piece: Piece) -> Vec<Expr> {
        let (mut actions, mut pending) = (Vec::new(), vec![piece]);
        while let Some(next) = pending.pop() {
            match self.entries[next] {
                Entry { content: Content::Then([first, second]), name: None, .. } => {
                    pending.extend([second, first])
                }
                _ => actions.push(self.message(next)),
            }
        }
        actions
    }
}
