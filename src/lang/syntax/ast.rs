//! Syntax trees. Chains and compositions are lists, so that only real nesting makes a tree deep.

use super::Calculus;
use crate::base::deep::Deep;
use crate::base::source::{Position, Source};
use ahash::{AHashMap, AHashSet};
use std::sync::Arc;

pub(crate) type Text = Arc<str>;

#[derive(Clone, Debug)]
pub(crate) struct Ident {
    pub text: Text,
    pub at: Position,
}

impl Ident {
    /// A name that stands in no file.
    pub fn made(text: impl Into<Text>) -> Self {
        Self { text: text.into(), at: 0 }
    }
}

/// The kind of a capability, or of a hop in a wagon header.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub(crate) enum Op {
    In,
    Out,
    Open,
    CoIn,
    CoOut,
    CoOpen,
    Up,
    Get,
    Put,
}

impl Op {
    /// Checkpoints store positions in this list, so it may only grow at its end.
    pub const ALL: [Self; 9] = {
        use Op::*;
        [In, Out, Open, CoIn, CoOut, CoOpen, Up, Get, Put]
    };

    pub fn keyword(self) -> &'static str {
        ["in", "out", "open", "in_", "out_", "open_", "up", "get", "put"][self as usize]
    }

    pub fn from_keyword(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|op| op.keyword() == word)
    }
}

/// A message.
#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Name(Ident),
    Eps(Position),
    /// No argument (`in_`), one (`in a`) or two (`in(a, k)`).
    Cap(Op, Deep<Vec<Expr>>, Position),
    /// Two or more, grouped to the right.
    Path(Deep<Vec<Expr>>),
}

impl From<&Ident> for Expr {
    fn from(name: &Ident) -> Self {
        Self::Name(name.clone())
    }
}

impl Expr {
    pub fn at(&self) -> Position {
        let mut first = self;
        loop {
            match first {
                Self::Name(Ident { at, .. }) | Self::Eps(at) | Self::Cap(_, _, at) => return *at,
                Self::Path(steps) => first = &steps[0],
            }
        }
    }
}

/// Whom an input or output addresses.
#[derive(Clone, Debug)]
pub(crate) enum Address {
    Local,
    Parent,
    Child(Expr),
}

#[derive(Clone, Debug)]
pub(crate) struct Binder {
    pub name: Ident,
    pub annotation: Option<Deep<Type>>,
}

impl From<Ident> for Binder {
    fn from(name: Ident) -> Self {
        Self { name, annotation: None }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Prefix {
    Act(Expr),
    Input(Vec<Binder>, Address, Position),
    Output(Vec<Expr>, Address, Position),
    /// NBA's `in_(x, k)` and `out_(x, k)`.
    Accept(Op, Binder, Expr),
}

impl Prefix {
    pub fn capability(op: Op, arguments: impl Into<Vec<Expr>>) -> Self {
        Self::Act(Expr::Cap(op, arguments.into().into(), 0))
    }

    pub fn binders(&self) -> &[Binder] {
        match self {
            Self::Input(binders, ..) => binders,
            Self::Accept(_, binder, _) => std::slice::from_ref(binder),
            Self::Act(_) | Self::Output(..) => &[],
        }
    }

    /// The messages in the prefix, which lie outside the scope of its binders.
    pub fn messages(&self) -> impl Iterator<Item = &Expr> {
        let (values, address) = match self {
            Self::Act(message) | Self::Accept(_, _, message) => {
                (std::slice::from_ref(message), &Address::Local)
            }
            Self::Input(_, address, _) => (&[][..], address),
            Self::Output(values, address, _) => (&values[..], address),
        };
        values.iter().chain(match address {
            Address::Child(child) => Some(child),
            Address::Local | Address::Parent => None,
        })
    }
}

/// One step of a wagon header; the final `dis` is implied.
#[derive(Clone, Debug)]
pub(crate) enum Hop {
    Enter(Expr),
    Do(Op),
}

#[derive(Clone, Debug)]
pub(crate) enum Process {
    /// `0` if empty.
    Par(Deep<Vec<Process>>),
    Choice(Deep<Vec<Process>>, Position),
    Ambient(Expr, Deep<Process>),
    Prefixed(Vec<Prefix>, Deep<Process>),
    New(Vec<Binder>, Deep<Process>),
    /// Names for messages. Each is in scope in those after it, and in the process.
    Let(Vec<(Binder, Expr)>, Deep<Process>),
    Replicate(Deep<Process>),
    Call(Ident, Vec<Expr>),
    Packet(Vec<Hop>, Deep<Process>),
}

impl Process {
    pub fn nil() -> Self {
        Self::Par(Vec::new().into())
    }

    pub fn par(mut parts: Vec<Process>) -> Self {
        parts.retain(|part| !part.is_nil());
        if parts.len() == 1 { parts.remove(0) } else { Self::Par(parts.into()) }
    }

    pub fn restrict(names: Vec<Binder>, body: Self) -> Self {
        if names.is_empty() { body } else { Self::New(names, body.into()) }
    }

    pub fn letting(abbreviations: Vec<(Binder, Expr)>, body: Self) -> Self {
        if abbreviations.is_empty() { body } else { Self::Let(abbreviations, body.into()) }
    }

    /// `name[self]`
    pub fn within(self, name: &Ident) -> Self {
        Self::Ambient(name.into(), self.into())
    }

    /// `prefixes.self`
    pub fn after(self, prefixes: impl Into<Vec<Prefix>>) -> Self {
        Self::Prefixed(prefixes.into(), self.into())
    }

    pub fn is_nil(&self) -> bool {
        matches!(self, Self::Par(parts) if parts.is_empty())
    }

    pub fn children_mut(&mut self) -> &mut [Process] {
        match self {
            Self::Par(parts) | Self::Choice(parts, _) => parts,
            Self::Ambient(_, body)
            | Self::Prefixed(_, body)
            | Self::New(_, body)
            | Self::Let(_, body)
            | Self::Replicate(body)
            | Self::Packet(_, body) => std::slice::from_mut(body),
            Self::Call(..) => &mut [],
        }
    }

    pub fn children(&self) -> &[Process] {
        match self {
            Self::Par(parts) | Self::Choice(parts, _) => parts,
            Self::Ambient(_, body)
            | Self::Prefixed(_, body)
            | Self::New(_, body)
            | Self::Let(_, body)
            | Self::Replicate(body)
            | Self::Packet(_, body) => std::slice::from_ref(body),
            Self::Call(..) => &[],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unary {
    Not,
    Sometime,
    Everytime,
    Inevitably,
    Next,
    Somewhere,
    Everywhere,
    Anywhere,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Connective {
    Iff,
    Implies,
    Or,
    And,
    Until,
    Unless,
    EverySplit,
    SomeSplit,
}

/// The operators that take a name and a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Naming {
    Ambient,
    At,
    Hide,
    Reveal,
    Exists,
    Forall,
    Fresh,
    Hidden,
}

impl Naming {
    pub fn binds(self) -> bool {
        matches!(self, Self::Exists | Self::Forall | Self::Fresh | Self::Hidden)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Constant(bool),
    Void,
    Stuck,
    Barb(Ident),
    Equal(Ident, Ident),
    Is(Process),
    Prop(Ident, Vec<Ident>),
    Unary(Unary, Deep<Formula>),
    /// Two or more, grouped to the right.
    Joined(Connective, Deep<Vec<Formula>>),
    Named(Naming, Ident, Deep<Formula>),
    /// At least the first number of parts satisfy it, and fewer than the second.
    Counted(u64, Option<u64>, Deep<Formula>),
    /// A conjunct or a premise, with its text for messages.
    Quoted(Quotation, Deep<Formula>),
}

#[derive(Clone, Debug)]
pub(crate) struct Quotation {
    pub text: Text,
    /// The values of the indices around it, such as `i = 2`.
    pub turn: Option<Text>,
}

impl std::fmt::Display for Quotation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)?;
        self.turn.iter().try_for_each(|turn| write!(f, ", with {turn}"))
    }
}

/// `fair often when trigger`
#[derive(Clone, Debug)]
pub(crate) struct Fairness {
    pub often: Formula,
    pub trigger: Formula,
    pub at: Position,
}

impl Formula {
    pub fn unquoted(&self) -> &Self {
        if let Self::Quoted(_, inner) = self { inner } else { self }
    }

    pub fn children(&self) -> &[Formula] {
        match self {
            Self::Unary(_, inner)
            | Self::Named(_, _, inner)
            | Self::Counted(_, _, inner)
            | Self::Quoted(_, inner) => std::slice::from_ref(inner),
            Self::Joined(_, parts) => parts,
            _ => &[],
        }
    }
}

/// A tuple, or nothing for `shh`.
pub(crate) type Exchange = Option<Deep<Vec<Type>>>;

/// The type of a message.
#[derive(Clone, Debug)]
pub(crate) enum Type {
    /// In NBA.
    Name(Exchange),
    /// In Boxed Ambients: the local exchanges, and the upward ones.
    Ambient(Exchange, Exchange),
    Capability(Exchange),
    Alias(Ident),
}

#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub name: Ident,
    pub parameters: Vec<Binder>,
    pub body: Process,
    /// Whether it can reach itself. If not, it is a macro.
    pub recursive: bool,
    /// The definitions that the body calls, by index.
    pub callees: Vec<usize>,
    /// The free names of the body, without the parameters.
    pub globals: Vec<Text>,
}

impl Definition {
    /// A definition whose calls are not resolved yet.
    pub fn new(name: Ident, parameters: Vec<Binder>, body: Process) -> Self {
        Self { name, parameters, body, recursive: false, callees: Vec::new(), globals: Vec::new() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Prop {
    pub name: Ident,
    pub parameters: Vec<Binder>,
    pub body: Formula,
}

/// A `def` or `prop` that takes integers.
#[derive(Clone, Debug)]
pub(crate) struct Template {
    pub integers: Vec<Text>,
    /// The token after its braces.
    pub start: usize,
}

/// By name, and by whether it is a prop.
pub(crate) type Templates = AHashMap<(Text, bool), Template>;

/// Each `param` with its value, in the order of the file.
pub(crate) type Parameters = indexmap::IndexMap<Text, i64, ahash::RandomState>;

#[derive(Clone, Debug)]
pub(crate) struct Check {
    /// Its label, or else its text.
    pub name: String,
    /// The formula as it is written, unless `name` is that and could not be a label.
    pub text: Option<String>,
    pub formula: Formula,
    pub at: Position,
}

/// A parsed file whose calls and props all resolve.
#[derive(Clone, Debug)]
pub(crate) struct Script {
    pub source: Source,
    pub calculus: Calculus,
    pub system: Process,
    pub definitions: Vec<Definition>,
    pub definition_index: AHashMap<Text, usize>,
    /// The definitions that call each other, by index. A group comes after those that it calls.
    pub recursive_groups: Vec<Vec<usize>>,
    pub props: AHashMap<Text, Prop>,
    pub checks: Vec<Check>,
    pub fairness: Vec<Fairness>,
    /// Their instances are among the definitions and props, under names such as `Tape{3}`.
    pub templates: Templates,
    pub aliases: Vec<(Ident, Type)>,
    pub declarations: Vec<(Ident, Type)>,
    /// Whether a type is written anywhere.
    pub has_types: bool,
    /// Whether its states lose their dead parts. A run sets this, and not the text.
    pub drops_dead: bool,
    pub warnings: Vec<String>,
    /// The public names in the system and the definitions.
    pub names: AHashSet<Text>,
    /// With the values that they have in this expansion.
    pub parameters: Parameters,
}

impl Script {
    pub fn definition(&self, name: &Ident) -> &Definition {
        &self.definitions[self.definition_index[&name.text]]
    }

    pub fn has_restriction(&self) -> bool {
        let mut pending = Vec::from_iter(
            self.definitions.iter().map(|definition| &definition.body).chain([&self.system]),
        );
        while let Some(process) = pending.pop() {
            if matches!(process, Process::New(..)) {
                return true;
            }
            pending.extend(process.children());
        }
        false
    }

    /// What may keep the system running for ever, if anything may.
    pub fn source_of_loops(&self) -> Option<String> {
        self.find_in(&self.system, |process| self.loop_in(process))
    }

    fn loop_in(&self, process: &Process) -> Option<String> {
        match process {
            Process::Replicate(_) => Some("replication (`!`)".into()),
            Process::Call(name, _) if self.definition(name).recursive => {
                Some(format!("recursion (`def {}`)", name.text))
            }
            _ => None,
        }
    }

    /// What lies outside finite mobile ambients with public names and asynchronous, monadic talk, if
    /// anything does. `in_checks` says whether the states that formulas make count too.
    pub fn beyond_finite_public_ambients(&self, in_checks: bool) -> Option<String> {
        if self.calculus != Calculus::Mobile {
            return Some(format!("the calculus `{}`", self.calculus));
        }
        let beyond = |process: &Process| match process {
            Process::New(..) => Some("private names (`new`)".into()),
            Process::Choice(..) => Some("choice (`+`)".into()),
            Process::Prefixed(prefixes, then) => {
                prefixes.iter().enumerate().find_map(|(index, prefix)| {
                    let goes_on = index + 1 < prefixes.len() || !then.is_nil();
                    match prefix {
                        Prefix::Input(names, ..) if names.len() != 1 => Some("tuples".into()),
                        Prefix::Output(values, ..) if values.len() != 1 => Some("tuples".into()),
                        Prefix::Output(..) if goes_on => Some("a process after an output".into()),
                        _ => None,
                    }
                })
            }
            _ => self.loop_in(process),
        };
        let formulas = self
            .checks
            .iter()
            .map(|check| &check.formula)
            .chain(self.props.values().map(|prop| &prop.body));
        let mut pending = Vec::from_iter(formulas.filter(|_| in_checks));
        let mut found = Vec::new();
        while let Some(formula) = pending.pop() {
            match formula {
                Formula::Named(Naming::Hide, ..) => found.push("`hide`".into()),
                Formula::Is(pattern) => found.extend(self.find_in(pattern, beyond)),
                _ => pending.extend(formula.children()),
            }
        }
        self.find_in(&self.system, beyond).or(found.into_iter().min())
    }

    /// The first thing that `test` finds in `root`, or in a definition that it calls.
    fn find_in<R>(&self, root: &Process, test: impl Fn(&Process) -> Option<R>) -> Option<R> {
        let (mut expanded, mut pending) = (AHashSet::new(), vec![root]);
        while let Some(process) = pending.pop() {
            match process {
                _ if let Some(found) = test(process) => return Some(found),
                Process::Call(name, _) if expanded.insert(&name.text) => {
                    pending.push(&self.definition(name).body)
                }
                _ => pending.extend(process.children()),
            }
        }
        None
    }
}
