//! The fragments that a stream has defined, for an engine with the writer's plan. A process of a cluster
//! keeps those of every peer, so they must be small.

use super::terms::Table;

/// A part of a marking, as the engine that made it knows it: a word for each side.
pub(crate) type Fragment = [u32; 4];

/// The sides are 0 to 3, and this one has the contexts.
const CONTEXT: usize = 4;

/// Each has the index of its context among those that are kept whole.
#[derive(Clone, Copy)]
enum Entry {
    /// It differs from its context by the word of its own side alone, as most do.
    Word {
        context: u32,
        word: u32,
    },
    Whole {
        context: u32,
        index: u32,
    },
}

#[derive(Default)]
pub(super) struct Fragments {
    by_side: [Table<Entry>; CONTEXT + 1],
    whole: Vec<Fragment>,
}

impl Fragments {
    /// `make` hears the context, if there is one.
    pub fn add(
        &mut self,
        (side, number): (usize, u32),
        context: Option<u32>,
        make: impl FnOnce(Option<Fragment>) -> Fragment,
    ) -> Option<()> {
        let index_of = |context| match *self.by_side[CONTEXT].get(context)? {
            Entry::Whole { index, .. } => Some(index),
            Entry::Word { .. } => None,
        };
        let context = context.map_or(Some(None), |context| index_of(context).map(Some))?;
        let base = context.map(|context| self.whole[context as usize]);
        let (fragment, index) = (make(base), self.whole.len().try_into().ok()?);
        let is_own = |base: Fragment| {
            side < CONTEXT && (0..4).all(|one| one == side || base[one] == fragment[one])
        };
        let entry = match context {
            Some(context) if base.is_some_and(is_own) => {
                Entry::Word { context, word: fragment[side] }
            }
            _ => {
                self.whole.push(fragment);
                Entry::Whole { context: context.unwrap_or(index), index }
            }
        };
        self.by_side.get_mut(side).map(|table| table.set(number, entry))
    }

    /// The word of its own side, if it differs from its context by that alone.
    #[inline(always)]
    pub fn word(&self, side: usize, number: u32) -> Option<u32> {
        match *self.by_side[side].get(number)? {
            Entry::Word { word, .. } => Some(word),
            Entry::Whole { .. } => None,
        }
    }

    /// A fragment of one of the four sides, and its context.
    #[inline(always)]
    pub fn get(&self, side: usize, number: u32) -> Option<[Fragment; 2]> {
        let whole = |index: u32| self.whole[index as usize];
        Some(match *self.by_side[side].get(number)? {
            Entry::Whole { context, index } => [whole(index), whole(context)],
            Entry::Word { context, word } => {
                let mut fragment = whole(context);
                fragment[side] = word;
                [fragment, whole(context)]
            }
        })
    }
}
