//! Changes to every place of a marking, such as opening a frame or respelling names. They are remembered
//! for each place and each quarter.

use super::Markings;
use super::packing::{Code, Quarters};
use super::quarters::{CONTEXT, EMPTY};
use crate::base::cache::remembered;
use crate::calculus::term::Part;
use crate::engine::closure::net::Tokens;
use crate::engine::storage::{Id, pair_key};
use std::sync::Arc;

/// What one token on a place becomes, or nothing if the mapping cannot be done place by place.
type Image<'a> = &'a dyn Fn(Id) -> Option<Tokens>;

impl Markings {
    /// `mapping` is a number that only `image` has.
    #[inline(never)]
    pub(super) fn mapped(
        &self,
        quarters: Quarters,
        mapping: u64,
        image: Image,
    ) -> Option<Quarters> {
        let base =
            self.mapped_side((CONTEXT, self.context_of(quarters)), mapping, image, [EMPTY; 4])?;
        let piece = |side: usize| self.mapped_side((side, quarters[side]), mapping, image, base);
        Some(self.joined(base, [&piece(0)?, &piece(1)?, &piece(2)?, &piece(3)?]))
    }

    /// `base` with what the members of a quarter become.
    fn mapped_side(
        &self,
        (side, code): (usize, Code),
        mapping: u64,
        image: Image,
        base: Quarters,
    ) -> Option<Quarters> {
        remembered(&self.own.images, (pair_key(code, side as u32), mapping), || {
            let mut tokens = Vec::new();
            let is_possible = self.quarter(side, code).members.iter().all(|member| {
                let copies = |&one: &Part<_>| Part { count: one.count * member.count, ..one };
                let key = (member.prime.into(), mapping);
                remembered(&self.own.place_images, key, || image(member.prime).map(Arc::from))
                    .map(|image| tokens.extend(image.iter().map(copies)))
                    .is_some()
            });
            is_possible.then(|| self.with_tokens(base, &tokens, |_| Some(side)))
        })
    }
}
