//! The naive representation: every state is a tree of its own, substitution is eager, and paths
//! are written out. Nothing is shared and nothing is remembered.

use super::portable::{Definer, Definition, Numbering, Parcel, Portable, Sent};
use super::{Engine, Purpose, StateSet, dedup_from, named_ambient};
use crate::base::budget::Budget;
use crate::base::deep::{Deep, descend};
use crate::calculus::rules::plain;
use crate::calculus::term::summary::Word;
use crate::calculus::term::{Bag, Kind, Message, Part, Parts, Potential, Program, Summary, Terms};
use dashmap::DashSet;
use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Naive {
    budget: Arc<Budget>,
    program: Arc<Program<Self>>,
}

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

    fn potential(&self, prime: &Self::Prime) -> Potential {
        Potential::of_prime(self, prime, 1)
    }
}

impl Engine for Naive {
    type State = Bag<Self>;
    type Set = DashSet<Self::State, ahash::RandomState>;

    fn new(budget: Arc<Budget>, _threads: usize, _cache_bytes: usize) -> Self {
        Self { budget, program: Arc::default() }
    }

    fn install(
        &mut self,
        program: Program<Self>,
        _system: &Bag<Self>,
        _names: usize,
        _purpose: Purpose,
    ) {
        self.program = Arc::new(program);
    }

    fn fork(&self) -> Self {
        self.clone()
    }

    fn program(&self) -> &Program<Self> {
        &self.program
    }

    fn state(&self, parts: Bag<Self>) -> Self::State {
        parts
    }

    fn parts<'a>(&self, state: &'a Self::State) -> Cow<'a, Parts<Self>> {
        Cow::Borrowed(state)
    }

    fn successors(&self, state: &Self::State, out: &mut Vec<Self::State>) {
        let start = out.len();
        plain::steps(self, &self.program, state, None, &mut |_, _, next| out.push(next));
        dedup_from(out, start);
    }

    fn interiors<'a>(
        &self,
        state: &'a Self::State,
        name: Option<&Self::Msg>,
    ) -> Vec<Cow<'a, Self::State>> {
        let named =
            state.iter().map(|part| &part.prime).filter(|p| named_ambient(self, p, name).is_some());
        let inside = |prime: &'a Self::Prime| match prime.value.kind {
            Kind::Replicate => &prime.value.body[0].prime.value.body,
            _ => &prime.value.body,
        };
        named.map(|prime| Cow::Borrowed(inside(prime))).collect()
    }

    fn state_bytes(&self, state: &Self::State) -> usize {
        let inner = |part: &Part<Self::Prime>| {
            boxed_bytes(&part.prime.value.head) + self.state_bytes(&part.prime.value.body)
        };
        size_of_val(state.as_slice()) + descend(|| state.iter().map(inner).sum::<usize>())
    }
}

fn boxed_bytes(message: &Summed<MessageTree>) -> usize {
    let mut bytes = 0;
    message.value.0.map(|inner| bytes += size_of_val(message) + descend(|| boxed_bytes(inner)));
    bytes
}

impl<S: Clone + Eq + Hash + Send + Sync + 'static> StateSet<S> for DashSet<S, ahash::RandomState> {
    fn new(_threads: usize) -> Self {
        Self::default()
    }

    fn insert(&self, state: &S) -> bool {
        !DashSet::contains(self, state) && DashSet::insert(self, state.clone())
    }

    fn contains(&self, state: &S) -> bool {
        DashSet::contains(self, state)
    }

    fn for_each(&self, mut visit: impl FnMut(&S)) {
        self.iter().for_each(|state| visit(state.key()));
    }
}

/// A number for each node of each tree.
struct Afresh(u32);

impl Numbering<Naive> for Afresh {
    fn message(&mut self, _: &Summed<MessageTree>) -> (u32, bool) {
        self.0 += 1;
        (self.0, true)
    }

    fn prime(&mut self, _: &Summed<Tree>) -> (u32, bool) {
        self.0 += 1;
        (self.0, true)
    }
}

impl Portable for Naive {
    fn write(&self, state: &Self::State, _: &Sent, parcel: &mut Parcel) {
        if parcel.states == 0 {
            parcel.define(Definition::Afresh, []);
        }
        let numbering = &mut Afresh(parcel.numbers_used);
        let mut definer = Definer { terms: self, numbering, parcel };
        let parts =
            Vec::from_iter(state.iter().map(|part| [definer.prime(&part.prime), part.count]));
        parcel.numbers_used = numbering.0;
        parcel.parts(parts.into_iter());
    }
}
