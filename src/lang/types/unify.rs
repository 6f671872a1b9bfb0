//! NBA's types with unknowns, and their unification.

use crate::base::deep::descend;
use ahash::AHashSet;

pub(super) type Ty = usize;

/// Message types and exchange types share one table. The rules never mix the two.
#[derive(Clone)]
pub(super) enum Form {
    Unknown,
    /// An unknown exchange that is not `shh`.
    Loud,
    SameAs(Ty),
    Name(Ty),
    Capability(Ty),
    Shh,
    Tuple(Vec<Ty>),
}

pub(super) enum Clash {
    Different,
    /// A type would have to contain itself.
    Circular,
}

#[derive(Default)]
pub(super) struct Types(Vec<Form>);

impl Types {
    pub fn add(&mut self, form: Form) -> Ty {
        self.0.push(form);
        self.0.len() - 1
    }

    pub fn unknown(&mut self) -> Ty {
        self.add(Form::Unknown)
    }

    fn root(&mut self, start: Ty) -> Ty {
        let mut root = start;
        while let Form::SameAs(next) = self.0[root] {
            root = next;
        }
        let mut passed = start;
        while let Form::SameAs(next) = &mut self.0[passed] {
            passed = std::mem::replace(next, root);
        }
        root
    }

    pub fn form(&mut self, ty: Ty) -> Form {
        let root = self.root(ty);
        self.0[root].clone()
    }

    fn inner(&self, root: Ty) -> &[Ty] {
        match &self.0[root] {
            Form::Name(exchange) | Form::Capability(exchange) => std::slice::from_ref(exchange),
            Form::Tuple(items) => items,
            _ => &[],
        }
    }

    pub fn unify(&mut self, left: Ty, right: Ty) -> Result<(), Clash> {
        use Form::*;
        let (left, right) = (self.root(left), self.root(right));
        match (&self.0[left], &self.0[right]) {
            _ if left == right => return Ok(()),
            (Unknown, _) | (Loud, Loud | Tuple(_)) => return self.solve(left, right),
            (_, Unknown) | (Tuple(_), Loud) => return self.solve(right, left),
            (Name(_), Name(_)) | (Capability(_), Capability(_)) | (Shh, Shh) => {}
            (Tuple(first), Tuple(second)) if first.len() == second.len() => {}
            _ => return Err(Clash::Different),
        }
        for (first, second) in self.inner(left).to_vec().into_iter().zip(self.inner(right).to_vec())
        {
            descend(|| self.unify(first, second))?;
        }
        // Merged, so that shared types are not compared again.
        self.0[left] = SameAs(right);
        Ok(())
    }

    fn solve(&mut self, unknown: Ty, value: Ty) -> Result<(), Clash> {
        let (mut pending, mut seen) = (self.inner(value).to_vec(), AHashSet::new());
        while let Some(next) = pending.pop() {
            match self.root(next) {
                root if root == unknown => return Err(Clash::Circular),
                root if seen.insert(root) => pending.extend(self.inner(root)),
                _ => {}
            }
        }
        self.0[unknown] = Form::SameAs(value);
        Ok(())
    }

    /// A message type. Its unknowns show as `_`, or with `settled`, as their simplest solution.
    pub fn show(&mut self, ty: Ty, settled: bool) -> String {
        let mut text = String::new();
        self.write(ty, settled, &mut text);
        text
    }

    fn write(&mut self, ty: Ty, settled: bool, text: &mut String) {
        /// Sharing can make a type exponentially long.
        const LONGEST: usize = 4096;
        let (letter, exchange) = match self.form(ty) {
            _ if text.len() > LONGEST => return text.push('…'),
            Form::Name(exchange) => ("N[", exchange),
            Form::Capability(exchange) => ("C[", exchange),
            _ => return text.push_str(if settled { "N[shh]" } else { "_" }),
        };
        text.push_str(letter);
        match self.form(exchange) {
            Form::Tuple(items) => items.into_iter().enumerate().for_each(|(index, item)| {
                text.push_str(if index == 0 { "" } else { ", " });
                descend(|| self.write(item, settled, text));
            }),
            Form::Shh => text.push_str("shh"),
            Form::Loud => text.push_str(if settled { "" } else { "not shh" }),
            _ => text.push_str(if settled { "shh" } else { "_" }),
        }
        text.push(']');
    }

    /// An exchange type: `shh`, or a tuple in parentheses.
    pub fn show_exchange(&mut self, exchange: Ty) -> String {
        let name = self.add(Form::Name(exchange));
        match &self.show(name, false)[2..] {
            "shh]" => "shh".into(),
            items => format!("({})", &items[..items.len() - 1]),
        }
    }
}
