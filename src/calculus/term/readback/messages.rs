//! Messages and actions. Each is written out, unless it is long and repeats itself.
//!
//! A message is a tree, so its shared pieces are its equal subtrees. An action is a sequence whose
//! grouping is an accident, so its pieces come from recompression.

use super::pieces::{Content, Piece};
use super::{Paths, Reader};
use crate::base::deep::descend;
use crate::calculus::term::words::{Grammar, compress};
use crate::calculus::term::{Message, Name, Terms};
use crate::lang::syntax::ast::{Expr, Ident, Prefix};
use ahash::AHashMap;
use smallvec::{SmallVec, smallvec};

/// A path of at most this many words is always written out.
const SHORT: u64 = 512;

impl<'a, T: Terms> Reader<'a, T> {
    pub(super) fn message(&mut self, message: &T::Msg) -> Expr {
        if self.paths == Paths::Abbreviated && !self.is_within(message, &mut { SHORT }) {
            let whole = self.piece(message, &mut AHashMap::new());
            if self.name_pieces(whole) {
                return self.pieces.message(whole);
            }
        }
        self.written_out(message, &mut { u64::MAX })
    }

    /// Adds the prefixes for the actions that run along `paths`, one after the other.
    pub(super) fn actions(&mut self, paths: &[T::Msg], prefixes: &mut Vec<Prefix>) {
        let (terms, mut words) = (self.terms, SHORT);
        if self.paths == Paths::Abbreviated
            && !capabilities(terms, paths).all(|next| self.is_within(next, &mut words))
        {
            let (mut grammar, known) = (Grammar::new(terms), &mut AHashMap::new());
            let letter = &mut |capability: &T::Msg| self.piece(capability, known) as u64;
            let word = paths.iter().filter_map(|path| grammar.symbol(path, letter)).collect();
            let (letter, alphabet) = compress(grammar.rules, word, terms.budget());
            let whole = self.pieces.add_letter(letter, &alphabet, &mut AHashMap::new());
            if self.name_pieces(whole) {
                return prefixes.extend(self.pieces.actions(whole).into_iter().map(Prefix::Act));
            }
        }
        prefixes.extend(
            capabilities(terms, paths)
                .map(|next| Prefix::Act(self.written_out(next, &mut { u64::MAX }))),
        );
    }

    /// Takes the message's words from `words`, and says whether there were enough.
    fn is_within(&self, message: &T::Msg, words: &mut u64) -> bool {
        descend(|| match self.terms.shape(message) {
            Message::Nil => true,
            Message::Path(left, right) | Message::Pair(left, right) => {
                self.is_within(left, words) && self.is_within(right, words)
            }
            _ if *words == 0 => false,
            Message::Name(_) | Message::Eps => {
                *words -= 1;
                true
            }
            Message::Cap(_, argument) => {
                *words -= 1;
                self.is_within(argument, words)
            }
        })
    }

    /// Takes its words from `words`, and has `…` for those that are too many.
    pub(super) fn written_out<'m>(&'m self, mut message: &'m T::Msg, words: &mut u64) -> Expr {
        let terms = self.terms;
        terms.budget().poll();
        let Some(left) = words.checked_sub(1) else { return Expr::Name(Ident::made("…")) };
        *words = left;
        descend(|| match terms.shape(message) {
            Message::Name(name) => Expr::Name(self.name(name)),
            Message::Cap(op, argument) => {
                let written = arguments(terms, argument)
                    .into_iter()
                    .map(|next| self.written_out(next, words));
                Expr::Cap(op, Vec::from_iter(written).into(), 0)
            }
            Message::Path(..) => {
                let mut steps = Vec::new();
                while let Message::Path(first, rest) = terms.shape(message)
                    && (*words > 0 || steps.is_empty())
                {
                    steps.push(self.written_out(first, words));
                    message = rest;
                }
                steps.push(self.written_out(message, words));
                Expr::Path(steps.into())
            }
            Message::Eps | Message::Nil | Message::Pair(..) => Expr::Eps(0),
        })
    }

    fn piece(&mut self, message: &T::Msg, known: &mut AHashMap<T::Msg, Piece>) -> Piece {
        if let Some(&piece) = known.get(message) {
            return piece;
        }
        let terms = self.terms;
        terms.budget().poll();
        let mut part = |message| descend(|| self.piece(message, known));
        let content = match terms.shape(message) {
            Message::Name(name) => return self.piece_of_name(name),
            Message::Cap(op, argument) => {
                Content::Cap(op, arguments(terms, argument).into_iter().map(part).collect())
            }
            Message::Path(left, right) => Content::Path([part(left), part(right)]),
            Message::Eps | Message::Nil | Message::Pair(..) => Content::Eps,
        };
        let piece = self.pieces.add(content);
        if T::SHARES_MESSAGES {
            known.insert(message.clone(), piece);
        }
        piece
    }

    fn piece_of_name(&mut self, name: Name) -> Piece {
        let depth =
            if let Name::Bound(index) = name { self.scope.len() - index as usize } else { 0 };
        let binder = self.scope[..depth].last().map(|bound| bound.serial);
        self.pieces.add_at(Content::Name(self.name(name).text, binder), depth)
    }

    /// Names the pieces that `whole` repeats, if that pays.
    fn name_pieces(&mut self, whole: Piece) -> bool {
        let Some(repeated) = self.pieces.worth_naming(whole) else { return false };
        for piece in repeated {
            let name = Ident::made(self.symbols.unused(&format!("p{}", self.pieces.issued + 1)));
            self.pieces.issued += 1;
            let (meaning, depth) = self.pieces.abbreviate(piece, name.clone());
            let home = self.scope[..depth]
                .last_mut()
                .map_or(&mut self.outermost, |bound| &mut bound.abbreviations);
            home.push((name.into(), meaning));
        }
        true
    }
}

/// None, one, or a target and its password.
fn arguments<'m, T: Terms>(terms: &'m T, argument: &'m T::Msg) -> SmallVec<[&'m T::Msg; 2]> {
    match terms.shape(argument) {
        Message::Nil => smallvec![],
        Message::Pair(target, password) => smallvec![target, password],
        _ => smallvec![argument],
    }
}

fn capabilities<'m, T: Terms>(
    terms: &'m T,
    paths: &'m [T::Msg],
) -> impl Iterator<Item = &'m T::Msg> {
    let (mut paths, mut pending) = (paths.iter(), Vec::new());
    std::iter::from_fn(move || {
        loop {
            let next = pending.pop().or_else(|| paths.next())?;
            match terms.shape(next) {
                _ if !terms.message_summary(next).has_letters() => {}
                Message::Path(left, right) => pending.extend([right, left]),
                _ => return Some(next),
            }
        }
    })
}
