//! Works out a formula's [cone of influence](crate::engine::cone) from those of its operands. Its
//! names may still be variables here.

use super::Verdict;
use super::node::Operand;
use crate::engine::cone::{Cone, Detail, MOST_PATHS};

#[derive(Clone)]
pub(super) struct Influence {
    top: Detail,
    watches: Vec<Watch>,
    /// Its verdict on a state in which it sees nothing, if that is always the same.
    of_nothing: Verdict,
    /// Whether its verdict stays the same when private names are made public.
    ignores_ties: bool,
}

/// Some ambients that a formula looks at.
#[derive(Clone, PartialEq)]
struct Watch {
    name: Operand,
    /// The ambients around them, from the inside out.
    around: Vec<Operand>,
    /// Whether they may lie at any depth. Then only the innermost of those is known.
    is_anywhere: bool,
    detail: Detail,
    /// Whether they matter only where a child of theirs is watched.
    is_only_a_host: bool,
}

impl Influence {
    pub fn nothing(of_nothing: Verdict) -> Self {
        Self { top: Detail::Presence, watches: Vec::new(), of_nothing, ignores_ties: true }
    }

    pub fn everything() -> Self {
        Self { top: Detail::Whole, ignores_ties: false, ..Self::nothing(Verdict::Unknown) }
    }

    pub fn is_something(&self) -> bool {
        self.top > Detail::Presence || !self.watches.is_empty()
    }

    /// Whether it fails wherever none of the ambients that it watches is there.
    pub fn needs_an_ambient(&self) -> bool {
        self.top == Detail::Presence && self.of_nothing == Verdict::Fails
    }

    pub fn negated(self) -> Self {
        Self { of_nothing: self.of_nothing.negated(), ..self }
    }

    pub fn undecided(self) -> Self {
        Self { of_nothing: Verdict::Unknown, ..self }
    }

    /// `variables` has their values, by depth.
    pub fn cone(&self, number: u32, variables: &[u32]) -> Cone {
        let mut cone = Cone::new(number, self.top);
        cone.ignores_ties = self.ignores_ties;
        for watch @ Watch { name, around, detail, .. } in &self.watches {
            let mut way = around.iter().rev().chain([name]).map(|name| name.value(variables));
            match watch.is_anywhere {
                false => cone.watch(way, *detail),
                true => {
                    let name = way.next_back().expect("it ends with the name");
                    let detail = if watch.is_only_a_host { Detail::None } else { *detail };
                    cone.watch_anywhere(way.next_back(), name, detail);
                }
            }
        }
        cone
    }

    pub fn counting_parts(self) -> Self {
        Self { top: Detail::Parts, of_nothing: Verdict::Unknown, ..self.seeing_ties() }
    }

    /// What it sees from outside the ambient `name`.
    pub fn inside(mut self, name: Operand) -> Self {
        let is_only_a_host =
            self.needs_an_ambient() && !self.watches.iter().any(|watch| watch.is_anywhere);
        let placed = self.watches.iter_mut().filter(|watch| !watch.is_anywhere);
        placed.for_each(|watch| watch.around.push(name));
        let (around, detail) = (Vec::new(), self.top);
        self.watches.push(Watch { name, around, is_anywhere: false, detail, is_only_a_host });
        Self { watches: self.watches, ..Self::nothing(Verdict::Fails).seeing_ties() }
    }

    pub fn seeing_ties(self) -> Self {
        Self { ignores_ties: false, ..self }
    }

    /// That of the same formula once private names are public. Nothing if it looks at guards.
    pub fn ignoring_ties(self) -> Option<Self> {
        let mut details = self.watches.iter().map(|watch| watch.detail).chain([self.top]);
        details.all(|detail| detail < Detail::Whole).then_some(Self { ignores_ties: true, ..self })
    }

    pub fn anywhere(mut self) -> Self {
        for watch in &mut self.watches {
            watch.around.truncate(1);
            watch.is_anywhere = true;
        }
        self.seeing_ties()
    }

    pub fn and(mut self, other: Self) -> Option<Self> {
        for watch in other.watches {
            if !self.watches.contains(&watch) {
                self.watches.push(watch);
            }
        }
        self.ignores_ties &= other.ignores_ties;
        self.top = self.top.max(other.top);
        self.of_nothing = self.of_nothing.min(other.of_nothing);
        let names = self.watches.iter().map(|watch| 1 + watch.around.len());
        // A formula with more names than that sees too much to gain from a cone.
        (names.sum::<usize>() <= MOST_PATHS).then_some(self)
    }
}
