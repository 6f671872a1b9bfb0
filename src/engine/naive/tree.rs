//! Terms as plain trees: nothing is shared, substitution is eager, and paths are written out.

use super::Naive;
use crate::base::budget::Budget;
use crate::base::deep::{Deep, descend};
use crate::calculus::term::summary::Word;
use crate::calculus::term::{
    Bag, Kind, Message, Part, Parts, ProgressMeasure, Summary, Terms, build,
};
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

/// A value with its summary. Unequal digests settle most comparisons at once.
#[derive(Clone)]
pub(crate) struct Summed<T> {
    summary: Summary,
    value: T,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct MessageTree(Message<Deep<Summed<MessageTree>>>);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Tree {
    kind: Kind,
    head: Summed<MessageTree>,
    body: Vec<Part<Summed<Tree>>>,
}

impl Clone for Tree {
    fn clone(&self) -> Self {
        let body = if self.body.is_empty() { Vec::new() } else { descend(|| self.body.clone()) };
        Self { kind: self.kind, head: self.head.clone(), body }
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        if !self.body.is_empty() {
            descend(|| self.body.clear());
        }
    }
}

impl<T: Eq> PartialEq for Summed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.summary.digest == other.summary.digest && descend(|| self.value == other.value)
    }
}

impl<T: Eq> Eq for Summed<T> {}

impl<T: Ord> Ord for Summed<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_digest = self.summary.digest.cmp(&other.summary.digest);
        by_digest.then_with(|| descend(|| self.value.cmp(&other.value)))
    }
}

impl<T: Ord> PartialOrd for Summed<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> Hash for Summed<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.summary.digest);
    }
}

impl Terms for Naive {
    type Msg = Summed<MessageTree>;
    type Prime = Summed<Tree>;
    const SHARES_MESSAGES: bool = false;

    fn budget(&self) -> &Budget {
        &self.budget
    }

    fn message(&self, shape: Message<Self::Msg>) -> Self::Msg {
        let summary = Summary::of_message(shape.map(|inner| inner.summary));
        let value = MessageTree(match shape {
            Message::Name(name) => Message::Name(name),
            Message::Eps => Message::Eps,
            Message::Nil => Message::Nil,
            Message::Cap(op, target) => Message::Cap(op, target.into()),
            Message::Path(left, right) => Message::Path(left.into(), right.into()),
            Message::Pair(left, right) => Message::Pair(left.into(), right.into()),
        });
        Summed { summary, value }
    }

    fn shape<'a>(&self, message: &'a Self::Msg) -> Message<&'a Self::Msg> {
        message.value.0.map(|inner| &**inner)
    }

    fn message_summary(&self, message: &Self::Msg) -> Summary {
        message.summary
    }

    fn prime(&self, kind: Kind, head: Self::Msg, mut body: Bag<Self>) -> Self::Prime {
        debug_assert!(build::is_normal(&body));
        body.shrink_to_fit();
        Summed {
            summary: Summary::of_prime(self, kind, &head, &body),
            value: Tree { kind, head, body },
        }
    }

    fn action(&self, path: Self::Msg, mut then: Bag<Self>) -> Self::Prime {
        let mut pending = vec![&path];
        while let Some(last) = pending.pop() {
            self.budget.poll();
            match self.shape(last) {
                Message::Path(left, right) => pending.extend([left, right]),
                Message::Eps => {}
                _ => {
                    let digest = Word::letter(last.summary.digest).action_digest(self, &then);
                    let mut action = self.prime(Kind::Action, last.clone(), then);
                    action.summary.digest = digest;
                    then = vec![Part::one(action)];
                }
            }
        }
        then.remove(0).prime
    }

    fn kind(&self, prime: &Self::Prime) -> Kind {
        prime.value.kind
    }

    fn head<'a>(&self, prime: &'a Self::Prime) -> &'a Self::Msg {
        &prime.value.head
    }

    fn body<'a>(&self, prime: &'a Self::Prime) -> &'a Parts<Self> {
        &prime.value.body
    }

    fn summary(&self, prime: &Self::Prime) -> Summary {
        prime.summary
    }

    fn whole_head(&self, prime: &Self::Prime) -> Self::Msg {
        prime.value.head.clone()
    }

    fn fire(&self, action: &Self::Prime) -> Bag<Self> {
        action.value.body.clone()
    }

    fn progress_measure(&self, prime: &Self::Prime) -> ProgressMeasure {
        ProgressMeasure::of_prime(self, prime, 1)
    }
}
