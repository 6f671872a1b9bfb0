//! Section 3.1 of Charatonik, Dal Zilio, Gordon, Mukhopadhyay and Talbot, "The Complexity of Model
//! Checking Mobile Ambients": normal closures, their auxiliary functions and their transitions.
//!
//! The names are the paper's. There are two liberties. A binding keeps its `len`, as the paper's
//! footnote suggests. And multisets and σ are kept sorted, which changes nothing as all bound names
//! differ.

use crate::base::budget::Budget;
use crate::base::deep::{Deep, descend};
use crate::lang::syntax::ast::Op;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

/// A name that an input binds. No two inputs of a closure have the same.
pub(super) type Variable = u32;

/// M
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Expr {
    Name(u32),
    Variable(Variable),
    Eps,
    Cap(Op, Deep<Expr>),
    Path(Deep<[Expr; 2]>),
}

/// π
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Prime {
    /// M\[P\]
    Ambient(Expr, Deep<Process>),
    /// M(o).P, where the offset o counts the capabilities that have fired.
    Action(Expr, u64, Deep<Process>),
    /// (n).P
    Input(Variable, Deep<Process>),
    /// ⟨M⟩
    Output(Expr),
}

/// An annotated process: a multiset of primes.
pub(super) type Process = Vec<Prime>;

/// {n ← M}
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Binding {
    pub variable: Variable,
    pub value: Expr,
    /// It saturates at a value that no offset comes near.
    length: u64,
}

/// σ
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Substitution(pub Vec<Binding>);

/// ⟨P; σ⟩
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Closure {
    pub process: Process,
    pub sigma: Substitution,
}

/// P ++ Q
pub(super) fn union(mut parts: Process, more: impl IntoIterator<Item = Prime>) -> Process {
    parts.extend(more);
    parts.sort();
    parts
}

fn without(parts: &[Prime], taken: &[usize]) -> Process {
    let kept = parts.iter().enumerate().filter(|(index, _)| !taken.contains(index));
    kept.map(|(_, prime)| prime.clone()).collect()
}

fn ambient(name: &Expr, inside: Process) -> Prime {
    Prime::Ambient(name.clone(), inside.into())
}

/// Equal primes take equal steps, so the first of them is enough.
fn distinct(parts: &[Prime]) -> impl Iterator<Item = (usize, &Prime)> {
    parts.iter().enumerate().filter(|&(index, prime)| index == 0 || parts[index - 1] != *prime)
}

/// Takes P′, and σ′ if that is not σ.
type Transition<'a> = &'a mut dyn FnMut(Process, Option<&Substitution>);

impl Substitution {
    pub fn position(&self, variable: Variable) -> Result<usize, usize> {
        self.0.binary_search_by_key(&variable, |binding| binding.variable)
    }

    fn binding(&self, expr: &Expr) -> Option<&Binding> {
        let &Expr::Variable(variable) = expr else { return None };
        self.position(variable).ok().map(|index| &self.0[index])
    }

    /// Follows a variable to the first value that is not a bound one.
    pub fn resolve<'a>(&'a self, mut expr: &'a Expr) -> &'a Expr {
        while let Some(binding) = self.binding(expr) {
            expr = &binding.value;
        }
        expr
    }

    /// Makes this {n ← M}σ.
    pub fn bind(&mut self, variable: Variable, value: Expr) {
        let index = self.position(variable).expect_err("a variable is bound once");
        self.0.insert(index, Binding { variable, length: self.len(&value), value });
    }

    pub fn nam(&self, expr: &Expr) -> Option<u32> {
        if let &Expr::Name(name) = self.resolve(expr) { Some(name) } else { None }
    }

    pub fn len(&self, expr: &Expr) -> u64 {
        match expr {
            Expr::Eps => 0,
            Expr::Path(halves) => {
                descend(|| self.len(&halves[0]).saturating_add(self.len(&halves[1])))
            }
            _ => self.binding(expr).map_or(1, |binding| binding.length),
        }
    }

    fn fst<'a>(&'a self, mut expr: &'a Expr, mut offset: u64) -> Option<(Op, u32)> {
        loop {
            match self.resolve(expr) {
                Expr::Path(halves) => match offset.checked_sub(self.len(&halves[0])) {
                    Some(rest) => (expr, offset) = (&halves[1], rest),
                    None => expr = &halves[0],
                },
                Expr::Cap(op, target) => return Some((*op, self.nam(target)?)),
                _ => return None,
            }
        }
    }

    /// The first capability of an action, and a way to get what is left of it then.
    fn split<'a>(&'a self, prime: &'a Prime) -> Option<((Op, u32), impl Fn() -> Process + 'a)> {
        let Prime::Action(path, offset, then) = prime else { return None };
        let rest = move || match self.len(path) > offset + 1 {
            true => vec![Prime::Action(path.clone(), offset + 1, then.clone())],
            false => then.to_vec(),
        };
        Some((self.fst(path, *offset)?, rest))
    }

    fn norm(&self, parts: &[Prime]) -> Process {
        let norm = |parts| descend(|| self.norm(parts));
        let normal = parts.iter().flat_map(|prime| match prime {
            Prime::Ambient(name, inside) => vec![ambient(name, norm(inside))],
            Prime::Action(path, _, then) if self.len(path) == 0 => norm(then),
            Prime::Action(path, offset, then) => {
                vec![Prime::Action(path.clone(), *offset, norm(then).into())]
            }
            Prime::Input(variable, then) => vec![Prime::Input(*variable, norm(then).into())],
            Prime::Output(_) => vec![prime.clone()],
        });
        union(Vec::new(), normal)
    }

    /// The premise of (Loc) and (Trans Amb): the distinct ambients among `parts` that have a name, but for the
    /// one at `taken`. Each is its index, `nam(M, σ)`, M and its inside.
    pub fn ambients<'a>(
        &'a self,
        parts: &'a [Prime],
        taken: Option<usize>,
    ) -> impl Iterator<Item = (usize, u32, &'a Expr, &'a [Prime])> {
        let others = parts.iter().enumerate().filter(move |&(index, _)| Some(index) != taken);
        others.dedup_by(|first, second| first.1 == second.1).filter_map(
            |(index, prime)| match prime {
                Prime::Ambient(head, inside) => Some((index, self.nam(head)?, head, &inside[..])),
                _ => None,
            },
        )
    }

    /// The actions among `parts` that start with `op`: the name after it, and what `parts` becomes.
    fn actions<'a>(
        &'a self,
        parts: &'a [Prime],
        op: Op,
    ) -> impl Iterator<Item = (u32, impl Fn() -> Process + 'a)> {
        distinct(parts).filter_map(move |(index, prime)| {
            let ((first, target), rest) = self.split(prime)?;
            (first == op).then_some((target, move || union(without(parts, &[index]), rest())))
        })
    }

    /// Each ⟨P; σ⟩ → ⟨P′; σ′⟩, perhaps more than once.
    pub fn transitions(&self, parts: &[Prime], budget: &Budget, step: Transition) {
        // (Trans Par)
        let mut replace = |taken: &[usize], new: Process, sigma: Option<&Self>| {
            budget.poll();
            step(union(without(parts, taken), new), sigma);
        };
        let called =
            |name, other| self.ambients(parts, Some(other)).filter(move |one| one.1 == name);
        for (i, actor) in distinct(parts) {
            match actor {
                Prime::Ambient(head, inside) if let Some(own) = self.nam(head) => {
                    // (Trans In)
                    for (target, after) in self.actions(inside, Op::In) {
                        for (j, _, host, rest) in called(target, i) {
                            let entered = union(rest.to_vec(), [ambient(head, after())]);
                            replace(&[i, j], vec![ambient(host, entered)], None);
                        }
                    }
                    // (Trans Out)
                    for (j, _, guest, actives) in self.ambients(inside, None) {
                        for (_, after) in
                            self.actions(actives, Op::Out).filter(|exit| exit.0 == own)
                        {
                            replace(
                                &[i],
                                vec![ambient(guest, after()), ambient(head, without(inside, &[j]))],
                                None,
                            );
                        }
                    }
                    // (Trans Amb)
                    descend(|| {
                        self.transitions(inside, budget, &mut |inside, sigma| {
                            descend(|| replace(&[i], vec![ambient(head, inside)], sigma));
                        });
                    });
                }
                // (Trans Open)
                Prime::Action(..) if let Some(((Op::Open, target), after)) = self.split(actor) => {
                    for (j, _, _, inside) in called(target, i) {
                        replace(&[i, j], union(after(), inside.to_vec()), None);
                    }
                }
                // (Trans I/O)
                Prime::Input(variable, then) => {
                    for (j, partner) in distinct(parts) {
                        let Prime::Output(value) = partner else { continue };
                        let mut sigma = self.clone();
                        sigma.bind(*variable, value.clone());
                        replace(&[i, j], sigma.norm(then), Some(&sigma));
                    }
                }
                _ => {}
            }
        }
    }
}
