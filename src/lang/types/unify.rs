//! Types with unknowns, and their unification.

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
    /// A name in Boxed Ambients, with its local and its upward exchanges.
    Ambient([Ty; 2]),
    Capability(Ty),
    Shh,
    Tuple(Vec<Ty>),
}

pub(super) enum Clash {
    Different,
    /// A type would have to contain itself.
    Circular,
}

pub(super) struct Types {
    forms: Vec<Form>,
    /// Whether they are those of Boxed Ambients, and not of NBA.
    pub is_boxed: bool,
}

impl Types {
    pub fn new(is_boxed: bool) -> Self {
        Self { forms: Vec::new(), is_boxed }
    }

    pub fn add(&mut self, form: Form) -> Ty {
        self.forms.push(form);
        self.forms.len() - 1
    }

    pub fn unknown(&mut self) -> Ty {
        self.add(Form::Unknown)
    }

    fn root(&mut self, start: Ty) -> Ty {
        let mut root = start;
        while let Form::SameAs(next) = self.forms[root] {
            root = next;
        }
        let mut passed = start;
        while let Form::SameAs(next) = &mut self.forms[passed] {
            passed = std::mem::replace(next, root);
        }
        root
    }

    pub fn form(&mut self, ty: Ty) -> Form {
        let root = self.root(ty);
        self.forms[root].clone()
    }

    fn inner(&self, root: Ty) -> &[Ty] {
        match &self.forms[root] {
            Form::Name(exchange) | Form::Capability(exchange) => std::slice::from_ref(exchange),
            Form::Ambient(exchanges) => exchanges,
            Form::Tuple(items) => items,
            _ => &[],
        }
    }

    pub fn unify(&mut self, left: Ty, right: Ty) -> Result<(), Clash> {
        use Form::*;
        let (left, right) = (self.root(left), self.root(right));
        match (&self.forms[left], &self.forms[right]) {
            _ if left == right => return Ok(()),
            (Unknown, _) | (Loud, Loud | Tuple(_)) => return self.solve(left, right),
            (_, Unknown) | (Tuple(_), Loud) => return self.solve(right, left),
            (Name(_), Name(_))
            | (Ambient(_), Ambient(_))
            | (Capability(_), Capability(_))
            | (Shh, Shh) => {}
            (Tuple(first), Tuple(second)) if first.len() == second.len() => {}
            _ => return Err(Clash::Different),
        }
        for (first, second) in self.inner(left).to_vec().into_iter().zip(self.inner(right).to_vec())
        {
            descend(|| self.unify(first, second))?;
        }
        // Merged, so that shared types are not compared again.
        self.forms[left] = SameAs(right);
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
        self.forms[unknown] = Form::SameAs(value);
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
        let (word, exchanges) = match (self.form(ty), self.is_boxed) {
            _ if text.len() > LONGEST => return text.push('…'),
            (Form::Name(upward), _) => ("N[", vec![upward]),
            (Form::Ambient(both), _) => ("amb[", both.into()),
            (Form::Capability(upward), true) => ("cap[", vec![upward]),
            (Form::Capability(upward), false) => ("C[", vec![upward]),
            _ if !settled => return text.push('_'),
            (_, is_boxed) => {
                return text.push_str(if is_boxed { "amb[shh, shh]" } else { "N[shh]" });
            }
        };
        text.push_str(word);
        for (index, exchange) in exchanges.into_iter().enumerate() {
            let is_grouped = self.is_boxed
                && matches!(self.form(exchange), Form::Tuple(items) if items.len() != 1);
            text.push_str(if index == 0 { "" } else { ", " });
            text.push_str(if is_grouped { "(" } else { "" });
            self.write_exchange(exchange, settled, text);
            text.push_str(if is_grouped { ")" } else { "" });
        }
        text.push(']');
    }

    fn write_exchange(&mut self, exchange: Ty, settled: bool, text: &mut String) {
        match self.form(exchange) {
            Form::Tuple(items) => items.into_iter().enumerate().for_each(|(index, item)| {
                text.push_str(if index == 0 { "" } else { ", " });
                descend(|| self.write(item, settled, text));
            }),
            Form::Shh => text.push_str("shh"),
            Form::Loud => text.push_str(if settled { "" } else { "not shh" }),
            _ => text.push_str(if settled { "shh" } else { "_" }),
        }
    }

    /// An exchange type: `shh`, or a tuple in parentheses.
    pub fn show_exchange(&mut self, exchange: Ty) -> String {
        let mut text = String::new();
        self.write_exchange(exchange, false, &mut text);
        if text == "shh" { text } else { format!("({text})") }
    }
}
