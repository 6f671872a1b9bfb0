//! Templates, `if` and `sum`. Each instance that is reached is read from the template's own tokens, as
//! a definition or prop of its own.

use super::ast::{Formula, Ident, Process, Script, Template, Text};
use super::cursor::Grammar;
use super::items::Parser;
use super::resolve::MAX_EXPANSION;
use crate::base::deep::descend;
use crate::base::error::Result;
use crate::base::source::Position;
use ahash::AHashSet;
use itertools::Itertools;

const MAX_INSTANCES: usize = 200_000;

/// An instance that has been called, and is still to be read.
pub(super) struct Instance {
    name: Ident,
    template: (Text, bool),
    values: Vec<i64>,
}

impl Parser<'_> {
    /// The name of a `def` or `prop`. It may be that of one instance, as a translation prints it.
    pub fn defined_name(&mut self, name: Ident) -> Result<Ident> {
        if self.tokens.peek() == "{" { Ok(self.with_braces(name)?.0) } else { Ok(name) }
    }

    /// Whether the name here is that of a template which is being defined.
    pub fn at_template(&self) -> bool {
        self.tokens.peek_at(1) == "{"
            && !self.tokens.peek_at(2).starts_with(|c: char| c == '-' || c.is_ascii_digit())
    }

    /// `name` with the values in any braces after it.
    fn with_braces(&mut self, name: Ident) -> Result<(Ident, Vec<i64>)> {
        let values = if self.tokens.eat("{") {
            self.list("}", |parser| parser.tokens.integer())?
        } else {
            Vec::new()
        };
        Ok((
            Ident { text: format!("{}{{{}}}", name.text, values.iter().join(", ")).into(), ..name },
            values,
        ))
    }

    /// The name of a template, and its braces.
    pub fn declare_template(&mut self, is_prop: bool) -> Result<()> {
        let name = self.tokens.ident()?;
        self.tokens.expect("{")?;
        let integers = self.list("}", Self::variable)?;
        if let Some(twin) = integers.iter().duplicates_by(|integer| &integer.text).next() {
            return Err(self.defined_twice(twin));
        }
        let integers = integers.into_iter().map(|integer| integer.text).collect();
        match self
            .templates
            .insert((name.text.clone(), is_prop), Template { integers, start: self.tokens.index })
        {
            Some(_) => Err(self.defined_twice(&name)),
            None => Ok(()),
        }
    }

    pub fn is_template(&self, name: &str, is_prop: bool) -> bool {
        !self.templates.is_empty() && self.templates.contains_key(&(name.into(), is_prop))
    }

    /// The name of the instance that a call means, or else `name` itself.
    pub fn instance(&mut self, name: Ident, is_prop: bool) -> Result<Ident> {
        let (template, known) =
            ((name.text.clone(), is_prop), if is_prop { &self.props } else { &self.defined });
        let is_plain = known.contains(&name.text) && self.tokens.peek() != "{";
        let Some(wanted) =
            self.templates.get(&template).filter(|_| !is_plain).map(|own| own.integers.clone())
        else {
            return if is_prop { Ok(name) } else { self.defined_name(name) };
        };
        let (name, values) = self.with_braces(name)?;
        if values.len() != wanted.len() {
            let (text, plural) = (&template.0, if wanted.len() == 1 { "" } else { "s" });
            let cause = format!(
                "`{text}` takes {} integer{plural} in braces, as in `{text}{{{}}}`",
                wanted.len(),
                wanted.join(", ")
            );
            return Err(self.error(name.at, cause));
        }
        let known = if is_prop { &mut self.props } else { &mut self.defined };
        if !self.tokens.integers.is_idle && known.insert(name.text.clone()) {
            self.unread.push_back(Instance { name: name.clone(), template, values });
        }
        Ok(name)
    }

    /// Reads a template where it stands, with no values, so that its mistakes show even if it is not used.
    pub fn pass_template(&mut self, is_prop: bool) -> Result<()> {
        let name = self.name()?;
        let template = self.templates[&(name.text, is_prop)].clone();
        self.idly(|parser| {
            parser.with_integers(&template, &vec![0; template.integers.len()], |parser| {
                match is_prop {
                    true => parser.equation(Self::whole_formula).map(drop),
                    false => parser.equation(Self::process).map(drop),
                }
            })
        })
    }

    fn with_integers(
        &mut self,
        template: &Template,
        values: &[i64],
        read: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.tokens.rewind(template.start);
        self.tokens.integers.indices =
            template.integers.iter().cloned().zip(values.iter().copied()).collect();
        read(self)?;
        self.tokens.integers.indices.clear();
        Ok(())
    }

    /// Reads the instances that have been called, and those that they call.
    pub fn read_instances(&mut self, script: &mut Script) -> Result<()> {
        let mut count = 0;
        while let Some(Instance { name, template: key, values }) = self.unread.pop_front() {
            let template = self.templates[&key].clone();
            let name = Ident { at: self.tokens.position_of(template.start), ..name };
            count += 1;
            if count > MAX_INSTANCES || self.repeated > MAX_EXPANSION {
                let cause = format!(
                    "`{}` is still expanding after {count} instances, at `{}`; end it with `(if …)`, or keep its integers in a range with `%`",
                    key.0, name.text
                );
                return Err(self.error(name.at, cause).over_limit());
            }
            self.tokens.integers.instance = Some(name.text.clone());
            self.with_integers(&template, &values, |parser| parser.define(script, name, key.1))?;
            self.tokens.integers.instance = None;
            self.repeated += (self.tokens.index - template.start) as u64;
        }
        if !self.sums.is_empty() {
            leave_out_empty_branches(script, &self.sums);
        }
        Ok(())
    }

    /// Reads some text only to find its end.
    pub fn idly<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let was_idle = std::mem::replace(&mut self.tokens.integers.is_idle, true);
        let result = read(self);
        self.tokens.integers.is_idle = was_idle;
        result
    }

    /// `(if C) X else Y`. Nothing if C is false and there is no `else`.
    pub fn conditional<T>(
        &mut self,
        body: fn(&mut Self) -> Result<T>,
        needs_else: bool,
    ) -> Result<Option<T>> {
        // What the ranges inside cost now depends on the indices.
        self.indices_in_bounds
            .extend(self.tokens.integers.indices.iter().map(|index| index.0.clone()));
        let is_true = self.tokens.condition()?;
        let branch = |parser: &mut Self, is_taken| match is_taken {
            true => parser.nested(body).map(Some),
            false => parser.idly(|parser| parser.nested(body)).map(|_| None),
        };
        self.open_conditions += 1;
        let first = branch(self, is_true)?;
        self.open_conditions -= 1;
        match self.tokens.eat("else") {
            true => Ok(first.or(branch(self, !is_true)?)),
            false if needs_else => {
                Err(self.tokens.expected("`else`, which a formula's `if` must have"))
            }
            false => Ok(first),
        }
    }

    pub fn conditional_process(
        &mut self,
        body: fn(&mut Self) -> Result<Process>,
    ) -> Result<Process> {
        Ok(self.conditional(body, false)?.unwrap_or_else(Process::nil))
    }

    pub fn conditional_formula(
        &mut self,
        body: fn(&mut Self) -> Result<Formula>,
    ) -> Result<Formula> {
        Ok(self.conditional(body, true)?.expect("one branch is taken"))
    }

    /// Whether the word `ahead` is the `else` of an `if`, and no name.
    pub fn is_else(&self, ahead: usize) -> bool {
        let is_followed = self.tokens.is_word(ahead + 1)
            || ["(", "(if", "<", "!"].contains(&self.tokens.peek_at(ahead + 1));
        self.open_conditions > 0 && self.tokens.peek_at(ahead) == "else" && is_followed
    }

    /// The choice at `at`, whose branches may turn out to be `0`.
    pub fn sum(&mut self, branches: Vec<Process>, at: Position) -> Process {
        self.sums.insert(at);
        choice_among(branches.into_iter().filter(|branch| !branch.is_nil()).collect(), at)
    }
}

fn choice_among(mut branches: Vec<Process>, at: Position) -> Process {
    match branches.len() {
        0 => Process::nil(),
        1 => branches.remove(0),
        _ => Process::Choice(branches.into(), at),
    }
}

/// A branch may be the call of a definition that is `0`, which shows only once all are read.
fn leave_out_empty_branches(script: &mut Script, sums: &AHashSet<Position>) {
    fn prune(process: &mut Process, sums: &AHashSet<Position>, empty: &AHashSet<Text>) -> bool {
        let are_empty = Vec::from_iter(
            process.children_mut().iter_mut().map(|child| descend(|| prune(child, sums, empty))),
        );
        if let Process::Choice(branches, at) = process
            && sums.contains(at)
        {
            let kept = branches.drain(..).zip(are_empty).filter(|branch| !branch.1);
            *process = choice_among(kept.map(|branch| branch.0).collect(), *at);
        }
        process.is_nil() || matches!(process, Process::Call(name, _) if empty.contains(&name.text))
    }
    let mut empty = AHashSet::new();
    loop {
        let known = empty.len();
        // An instance comes after the one that first called it.
        for definition in script.definitions.iter_mut().rev() {
            if prune(&mut definition.body, sums, &empty) {
                empty.insert(definition.name.text.clone());
            }
        }
        if empty.len() == known {
            prune(&mut script.system, sums, &empty);
            return;
        }
    }
}
