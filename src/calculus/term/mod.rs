//! Processes in normal form, written once for both representations.
//!
//! A process is a [`Bag`] of primes, and a prime is a [`Kind`], a head message and a body. Terms
//! made through [`build`], [`subst`] and [`scope`] are equal exactly when they are congruent.

pub(crate) mod active;
pub(crate) mod build;
pub(crate) mod compile;
mod label;
pub(crate) mod names;
pub(crate) mod privacy;
mod progress;
pub(crate) mod readback;
mod refine;
pub(crate) mod roles;
pub(crate) mod scope;
pub(crate) mod subst;
pub(crate) mod summary;
pub(crate) mod unfold;
pub(crate) mod words;

use crate::base::budget::Budget;
use crate::lang::syntax::Calculus;
use crate::lang::syntax::ast::Op;
pub(crate) use progress::ProgressMeasure;
pub(crate) use refine::count_classes;
pub(crate) use scope::Rescoping;
use std::hash::Hash;
pub(crate) use summary::Summary;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Name {
    /// An index into the model's [`compile::Symbols`].
    Public(u32),
    /// A de Bruijn index.
    Bound(u32),
    /// A private name whose restriction is open for the moment. No state contains one.
    Local(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Message<M> {
    Name(Name),
    Eps,
    /// No message: the end of a tuple or header, or the argument of a bare capability.
    Nil,
    Cap(Op, M),
    Path(M, M),
    /// A link of a tuple, a target with its password, or a location with the rest of a header.
    Pair(M, M),
}

impl<M> Message<M> {
    pub fn map<'a, N>(&'a self, mut f: impl FnMut(&'a M) -> N) -> Message<N> {
        match self {
            Self::Name(name) => Message::Name(*name),
            Self::Eps => Message::Eps,
            Self::Nil => Message::Nil,
            Self::Cap(op, target) => Message::Cap(*op, f(target)),
            Self::Path(left, right) => Message::Path(f(left), f(right)),
            Self::Pair(left, right) => Message::Pair(f(left), f(right)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Channel {
    Local,
    Parent,
    Child,
}

impl Channel {
    /// Checkpoints store positions in this list, so it may only grow at its end.
    pub const ALL: [Self; 3] = [Self::Local, Self::Parent, Self::Child];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Kind {
    /// The head is the name. Inside a choice, `eps[P]` is a branch whose guard became `eps`.
    Ambient,
    /// The head is the first capability.
    Action,
    /// The head is the child addressed, or `Nil`.
    Input(Channel, u32),
    /// The head pairs the child addressed, or `Nil`, with the tuple sent.
    Output(Channel),
    /// NBA's co-capabilities. The head is the password.
    Accept(Op),
    /// The head is the header, and the body the payload.
    Packet,
    Choice,
    /// The body is one prime.
    Replicate,
    /// Parts that the names hold together. `rigid` says that the order of the names does not
    /// depend on which private names are in scope outside.
    New {
        names: u32,
        rigid: bool,
    },
    /// A guarded call of a recursive definition. The head is the tuple of arguments.
    Call(u32),
    /// Stands for parts that are left out, while an engine tries the rules. No state contains one.
    Hole(u32),
}

impl Kind {
    /// How many names the prime binds in its body.
    pub fn binders(self) -> u32 {
        match self {
            Self::Input(_, names) | Self::New { names, .. } => names,
            Self::Accept(_) => 1,
            _ => 0,
        }
    }

    /// Whether the body waits for the prime to fire.
    pub fn is_guard(self) -> bool {
        use Kind::*;
        matches!(self, Action | Input(..) | Output(_) | Accept(_) | Packet)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Part<P> {
    pub prime: P,
    pub count: u32,
}

impl<P> Part<P> {
    pub fn one(prime: P) -> Self {
        Self { prime, count: 1 }
    }
}

/// A composition. In normal form its primes are sorted and distinct.
pub(crate) type Bag<T> = Vec<Part<<T as Terms>::Prime>>;
pub(crate) type Parts<T> = [Part<<T as Terms>::Prime>];

/// The rules and the recursive definitions that a model runs under.
pub(crate) struct Program<T: Terms> {
    pub calculus: Calculus,
    /// Whether states lose the parts that can never act again.
    pub drops_dead: bool,
    /// Bodies, with the parameters as their dangling indices.
    pub definitions: Vec<Bag<T>>,
    /// The processes in the `{Q}` of formulas. The variable at depth `d` is the dangling index `d`.
    pub patterns: Vec<Bag<T>>,
}

impl<T: Terms> Clone for Program<T> {
    fn clone(&self) -> Self {
        Self { definitions: self.definitions.clone(), patterns: self.patterns.clone(), ..*self }
    }
}

impl<T: Terms> Default for Program<T> {
    fn default() -> Self {
        Self {
            calculus: Calculus::default(),
            drops_dead: false,
            definitions: Vec::new(),
            patterns: Vec::new(),
        }
    }
}

/// How a representation stores terms. The constructors here do not normalise.
pub(crate) trait Terms: Sized + 'static {
    type Msg: Clone + Eq + Hash + Send + Sync + 'static;
    type Prime: Clone + Ord + Hash + Send + Sync + 'static;

    /// Whether messages share their halves, so that a walk must not visit one twice.
    const SHARES_MESSAGES: bool;

    fn budget(&self) -> &Budget;

    /// Hears of a pass over so many nodes, which took time but made no term.
    fn note_work(&self, _nodes: usize) {}

    fn message(&self, shape: Message<Self::Msg>) -> Self::Msg;
    fn shape<'a>(&'a self, message: &'a Self::Msg) -> Message<&'a Self::Msg>;
    fn message_summary(&self, message: &Self::Msg) -> Summary;

    /// Any prime but an action.
    fn prime(&self, kind: Kind, head: Self::Msg, body: Bag<Self>) -> Self::Prime;
    /// `path.then`, for a path with at least one capability.
    fn action(&self, path: Self::Msg, then: Bag<Self>) -> Self::Prime;

    fn kind(&self, prime: &Self::Prime) -> Kind;
    fn head<'a>(&'a self, prime: &'a Self::Prime) -> &'a Self::Msg;
    /// For an action, this is what follows [`Terms::whole_head`].
    fn body<'a>(&'a self, prime: &'a Self::Prime) -> &'a Parts<Self>;
    fn summary(&self, prime: &Self::Prime) -> Summary;

    /// The head, but for an action all that it does before its body. Where one action's path ends
    /// and the next begins is an accident of how the term was first made.
    fn whole_head(&self, prime: &Self::Prime) -> Self::Msg;
    /// What follows an action's first capability.
    fn fire(&self, action: &Self::Prime) -> Bag<Self>;

    /// The body of a guard, with closed `values` for the names that it binds.
    fn receive(&self, guard: &Self::Prime, values: &[Self::Msg]) -> Bag<Self> {
        subst::instantiate(self, self.body(guard), values)
    }

    /// The code and the values of a prime that is kept as a closure.
    fn as_closure(&self, _prime: &Self::Prime) -> Option<(Self::Prime, Vec<Self::Msg>)> {
        None
    }

    /// `code` with closed `values` for all its dangling indices. A representation may keep that as a closure.
    fn with_values(&self, code: Self::Prime, values: &[Self::Msg]) -> Bag<Self> {
        subst::instantiate(self, &[Part::one(code)], values)
    }

    /// What is left of an action once some capabilities have fired, if that is one prime.
    fn fire_many(&self, prime: &Self::Prime, capabilities: u32) -> Option<Self::Prime> {
        let fire = |action, _| build::lone_prime(&self.fire(&action)).cloned();
        (0..capabilities).try_fold(prime.clone(), fire)
    }

    fn progress_measure(&self, prime: &Self::Prime) -> ProgressMeasure;

    /// False only if no term so far has a `!`.
    fn may_replicate(&self) -> bool {
        true
    }

    /// A bit for each local name of `prime`, if the representation remembers that.
    fn known_local_names(&self, _prime: &Self::Prime) -> Option<u64> {
        None
    }

    /// What `work` gives, which must depend only on `parts` and `rescoping`. A representation may remember that.
    fn rescoped(
        &self,
        _parts: &Parts<Self>,
        _rescoping: Rescoping,
        work: impl FnOnce() -> Bag<Self>,
    ) -> Bag<Self> {
        work()
    }

    /// What `prime` is with `value` for the index `depth`, if the representation remembers that.
    fn known_instance(
        &self,
        _prime: &Self::Prime,
        _depth: u32,
        _value: &Self::Msg,
    ) -> Option<Self::Prime> {
        None
    }

    fn remember_instance(
        &self,
        _prime: &Self::Prime,
        _depth: u32,
        _value: &Self::Msg,
        _instance: &Self::Prime,
    ) {
    }

    fn name(&self, name: Name) -> Self::Msg {
        self.message(Message::Name(name))
    }

    fn nil(&self) -> Self::Msg {
        self.message(Message::Nil)
    }

    fn is_name(&self, message: &Self::Msg) -> bool {
        matches!(self.shape(message), Message::Name(_))
    }

    fn tuple(&self, items: Vec<Self::Msg>) -> Self::Msg {
        items.into_iter().rfold(self.nil(), |rest, item| self.message(Message::Pair(item, rest)))
    }

    fn items<'a>(&'a self, mut tuple: &'a Self::Msg) -> impl Iterator<Item = &'a Self::Msg> {
        std::iter::from_fn(move || {
            let Message::Pair(item, rest) = self.shape(tuple) else { return None };
            tuple = rest;
            Some(item)
        })
    }

    fn bag_summary(&self, parts: &Parts<Self>) -> Summary {
        parts
            .iter()
            .fold(Summary::VOID, |sum, part| sum.with(self.summary(&part.prime), part.count))
    }
}
