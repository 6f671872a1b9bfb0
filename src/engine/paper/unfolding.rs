//! Between the paper's closures and the processes that they stand for: the unfolding 𝒰(P, σ), the
//! summary of that without building it, and a closure for a given process.

use super::closure::{Closure, Expr, Prime, Process, Substitution, Variable, union};
use crate::base::deep::descend;
use crate::calculus::term::summary::{Digest, Word, message_digest};
use crate::calculus::term::{
    Bag, Channel, Kind, Message, Name, Part, ProgressMeasure, Summary, Terms, build,
};
use crate::engine::closure::{Closures, Id};
use ahash::AHashMap;

const INPUT: Kind = Kind::Input(Channel::Local, 1);
const OUTPUT: Kind = Kind::Output(Channel::Local);

/// Works out something for expressions under σ, and once only for each binding.
struct Evaluator<'a, V, F> {
    sigma: &'a Substitution,
    /// The variables of the inputs around, the innermost last.
    scope: Vec<Variable>,
    known: Vec<Option<V>>,
    make: F,
}

impl<'a, V: Copy, F: Fn(Message<V>) -> V> Evaluator<'a, V, F> {
    fn new(sigma: &'a Substitution, make: F) -> Self {
        Self { sigma, scope: Vec::new(), known: vec![None; sigma.0.len()], make }
    }

    fn value(&mut self, expr: &Expr) -> V {
        let shape = match expr {
            &Expr::Name(name) => Message::Name(Name::Public(name)),
            &Expr::Variable(variable) if let Ok(index) = self.sigma.position(variable) => {
                let known = self.known[index];
                let value =
                    known.unwrap_or_else(|| descend(|| self.value(&self.sigma.0[index].value)));
                return *self.known[index].insert(value);
            }
            Expr::Variable(variable) => {
                let index = self.scope.iter().rev().position(|bound| bound == variable);
                Message::Name(Name::Bound(index.expect("a closure has no free variable") as u32))
            }
            Expr::Eps => Message::Eps,
            Expr::Cap(op, target) => Message::Cap(*op, descend(|| self.value(target))),
            Expr::Path(halves) => {
                descend(|| Message::Path(self.value(&halves[0]), self.value(&halves[1])))
            }
        };
        (self.make)(shape)
    }

    /// The head that an output of `expr` has as a term.
    fn sent(&mut self, expr: &Expr) -> V {
        let (value, nil) = (self.value(expr), (self.make)(Message::Nil));
        (self.make)(Message::Pair(nil, (self.make)(Message::Pair(value, nil))))
    }

    fn under<R>(&mut self, variable: Variable, work: impl FnOnce(&mut Self) -> R) -> R {
        self.scope.push(variable);
        let result = work(self);
        self.scope.pop();
        result
    }
}

impl<F: Fn(Message<Id>) -> Id> Evaluator<'_, Id, F> {
    fn unfold(&mut self, terms: &Closures, parts: &[Prime]) -> Bag<Closures> {
        let unfold = |prime: &Prime| match prime {
            Prime::Ambient(name, inside) => {
                terms.prime(Kind::Ambient, self.value(name), self.unfold(terms, inside))
            }
            Prime::Action(path, offset, then) => {
                terms.action(terms.cut(self.value(path), *offset), self.unfold(terms, then))
            }
            Prime::Input(variable, then) => terms.prime(
                INPUT,
                terms.nil(),
                self.under(*variable, |own| own.unfold(terms, then)),
            ),
            Prime::Output(value) => terms.prime(OUTPUT, self.sent(value), Vec::new()),
        };
        build::compose(terms, descend(|| parts.iter().map(unfold).map(Part::one).collect()))
    }
}

impl<F: Fn(Message<Digest>) -> Digest> Evaluator<'_, Digest, F> {
    /// That of the composition, and that of its last prime.
    fn summaries(&mut self, parts: &[Prime]) -> [Summary; 2] {
        parts.iter().fold([Summary::VOID; 2], |[sum, _], prime| {
            let last = descend(|| self.summary(prime));
            [sum.with(last, 1), last]
        })
    }

    fn summary(&mut self, prime: &Prime) -> Summary {
        match prime {
            Prime::Ambient(name, inside) => {
                let (head, [body, _]) = (self.value(name).0, self.summaries(inside));
                Summary::of_summaries(Kind::Ambient, head, || self.sigma.nam(name), body)
            }
            Prime::Action(path, offset, then) => {
                let ((head, whole), [body, last]) = (self.value(path), self.summaries(then));
                let word = if *offset == 0 { whole } else { self.word_from(path, *offset) };
                Summary::of_summaries(Kind::Action, head, || None, body).with_digest(match then[..]
                {
                    [Prime::Action(..)] => word.before_action(last.digest),
                    _ => word.before_process(body.digest),
                })
            }
            Prime::Input(variable, then) => {
                let [body, _] = self.under(*variable, |own| own.summaries(then));
                Summary::of_summaries(INPUT, Summary::of_message(Message::Nil), || None, body)
            }
            Prime::Output(value) => {
                Summary::of_summaries(OUTPUT, self.sent(value).0, || None, Summary::VOID)
            }
        }
    }

    fn word_from(&mut self, path: &Expr, offset: u64) -> Word {
        let Expr::Path(halves) = self.sigma.resolve(path) else { return self.value(path).1 };
        descend(|| match offset.checked_sub(self.sigma.len(&halves[0])) {
            Some(rest) => self.word_from(&halves[1], rest),
            None => self.word_from(&halves[0], offset).then(self.value(&halves[1]).1),
        })
    }
}

impl Substitution {
    /// 𝒰(P, σ)
    pub(super) fn unfold(&self, terms: &Closures, parts: &[Prime]) -> Bag<Closures> {
        Evaluator::new(self, |shape| terms.message(shape)).unfold(terms, parts)
    }

    /// The summary of 𝒰(P, σ).
    pub(super) fn summary(&self, parts: &[Prime]) -> Summary {
        Evaluator::new(self, message_digest).summaries(parts)[0]
    }

    pub(super) fn progress(&self, parts: &[Prime]) -> ProgressMeasure {
        parts.iter().fold(ProgressMeasure::default(), |sum, prime| {
            let (inputs, actions, inner) = match prime {
                Prime::Ambient(_, inside) => (0, 0, &inside[..]),
                Prime::Action(path, offset, then) => match self.len(path) {
                    u64::MAX => (0, u64::MAX, &then[..]),
                    length => (0, length - offset, &then[..]),
                },
                Prime::Input(_, then) => (1, 0, &then[..]),
                Prime::Output(_) => (0, 0, &[][..]),
            };
            sum.with(ProgressMeasure { inputs, actions }, 1)
                .with(descend(|| self.progress(inner)), 1)
        })
    }
}

/// A message may share its halves, and be exponentially long when written out. Past this many nodes
/// of one message, each further path gets a variable.
const WRITTEN_OUT: usize = 256;

/// Makes the closure of a process.
struct Folder<'a> {
    terms: &'a Closures,
    sigma: Substitution,
    scope: Vec<Variable>,
    variables: Variable,
    named: AHashMap<Id, Variable>,
}

impl Closure {
    /// `process` must lie in the paper's calculus.
    pub(super) fn of(terms: &Closures, process: &[Part<Id>]) -> Self {
        let (sigma, scope, named) = Default::default();
        let mut folder = Folder { terms, sigma, scope, variables: 0, named };
        Self { process: folder.process(process), sigma: folder.sigma }
    }
}

impl Folder<'_> {
    fn fresh(&mut self) -> Variable {
        self.variables += 1;
        self.variables
    }

    fn process(&mut self, parts: &[Part<Id>]) -> Process {
        let copies =
            parts.iter().flat_map(|part| std::iter::repeat_n(&part.prime, part.count as usize));
        descend(|| union(Vec::new(), copies.map(|prime| self.prime(prime))))
    }

    fn prime(&mut self, prime: &Id) -> Prime {
        let (terms, head, body) =
            (self.terms, self.terms.whole_head(prime), self.terms.body(prime));
        terms.budget().poll();
        match terms.kind(prime) {
            Kind::Ambient => Prime::Ambient(self.expr(head, &mut 0), self.process(body).into()),
            Kind::Action => Prime::Action(self.expr(head, &mut 0), 0, self.process(body).into()),
            INPUT => {
                let variable = self.fresh();
                self.scope.push(variable);
                let then = self.process(body);
                self.scope.pop();
                Prime::Input(variable, then.into())
            }
            OUTPUT if let Some(&value) = terms.items(&head).nth(1) => {
                Prime::Output(self.expr(value, &mut 0))
            }
            kind => unreachable!("a model with {kind:?} is refused"),
        }
    }

    fn expr(&mut self, message: Id, nodes: &mut usize) -> Expr {
        let terms = self.terms;
        terms.budget().poll();
        *nodes += 1;
        match terms.shape(&message) {
            Message::Name(Name::Public(name)) => Expr::Name(name),
            Message::Name(Name::Bound(index)) => {
                Expr::Variable(self.scope[self.scope.len() - 1 - index as usize])
            }
            Message::Eps => Expr::Eps,
            Message::Cap(op, &target) => Expr::Cap(op, descend(|| self.expr(target, nodes)).into()),
            Message::Path(..) if let Some(&variable) = self.named.get(&message) => {
                Expr::Variable(variable)
            }
            Message::Path(&left, &right) => {
                let is_named = *nodes > WRITTEN_OUT && terms.message_summary(&message).is_ground();
                let path =
                    Expr::Path(descend(|| [left, right].map(|half| self.expr(half, nodes))).into());
                if !is_named {
                    return path;
                }
                let variable = self.fresh();
                self.sigma.bind(variable, path);
                self.named.insert(message, variable);
                Expr::Variable(variable)
            }
            shape => unreachable!("a model with {shape:?} is refused"),
        }
    }
}
