//! The grammar of `param`, `for`, `sum`, `all` and `any`. A range reads its body again for each index, so the
//! tree has no trace of it, and an error points at the text as it was written.

use super::ast::{Binder, Connective, Formula, Ident, Process};
use super::cursor::Grammar;
use super::integers::is_variable;
use super::items::Parser;
use super::lexer::AFTER_A_PROP;
use super::resolve::MAX_EXPANSION;
use crate::base::error::{Error, Result, suggestion};
use std::ops::RangeInclusive;

struct Range {
    index: Ident,
    values: RangeInclusive<i64>,
}

impl Parser<'_> {
    /// `N = E`. The last of `given` that has its name wins over `E`.
    pub fn parameter(&mut self, given: &[(&str, i64)]) -> Result<()> {
        let name = self.variable()?;
        if self.tokens.integers.parameters.contains_key(&name.text) {
            return Err(self.defined_twice(&name));
        }
        self.tokens.expect("=")?;
        let value = match given.iter().rfind(|(given, _)| *given == &*name.text) {
            Some(&(_, value)) => self.idly(|parser| parser.tokens.integer()).map(|_| value)?,
            None => self.tokens.integer()?,
        };
        self.tokens.integers.parameters.insert(name.text, value);
        match self.tokens.at_end() || self.tokens.peek() == ";" {
            true => Ok(()),
            false => Err(self.unexpected("`;`")),
        }
    }

    pub fn refuse_unknown_parameters(&self, given: &[(&str, i64)]) -> Result<()> {
        let known = || self.tokens.integers.parameters.iter().map(|(name, _)| &**name);
        let Some((name, _)) = given.iter().find(|(name, _)| known().all(|known| known != *name))
        else {
            return Ok(());
        };
        let hint = match suggestion(name, known()) {
            _ if known().next().is_none() => format!("; declare it with `param {name} = …;`"),
            hint if hint.is_empty() => format!("; it has {}", Vec::from_iter(known()).join(", ")),
            hint => hint,
        };
        let file = &self.tokens.source.name;
        Err(Error::new(format!("{file} has no parameter `{name}`{hint}")))
    }

    /// Whether `(keyword i` starts here. None of the keywords is reserved.
    pub fn at_range(&self, keyword: &str) -> bool {
        let is_operator = self.in_formula && AFTER_A_PROP.contains(&self.tokens.peek_at(2));
        self.tokens.peek() == "("
            && self.tokens.peek_at(1) == keyword
            && self.tokens.is_word(2)
            && !is_operator
    }

    /// `(for i in E..E) P`.
    pub fn composition(&mut self, body: fn(&mut Self) -> Result<Process>) -> Result<Process> {
        Ok(Process::par(self.over_bracketed_range(body)?))
    }

    /// `(all i in E..E) A` or `(any i in E..E) A`.
    pub fn junction(&mut self, body: fn(&mut Self) -> Result<Formula>) -> Result<Formula> {
        let is_all = self.at_range("all");
        let mut operands = self.over_bracketed_range(|parser| parser.quoted(is_all, body))?;
        Ok(match operands.len() {
            0 => Formula::Constant(is_all),
            1 => operands.remove(0),
            _ => Formula::Joined(
                if is_all { Connective::And } else { Connective::Or },
                operands.into(),
            ),
        })
    }

    /// `(new a, k$i, m$i for i in E..E, b)`.
    pub fn restricted_names(&mut self) -> Result<Vec<Binder>> {
        let last_for = (1..self.tokens.past_bracket()).rfind(|&ahead| self.is_for(ahead));
        let last_for = self.tokens.index + last_for.unwrap_or(0);
        self.tokens.enter_restriction();
        if self.tokens.peek() == ")" {
            return Err(self.tokens.expected("a name"));
        }
        let names = self.list(")", |parser| {
            let (start, is_indexed) =
                (parser.tokens.index, parser.tokens.spelling(0).contains('$'));
            let is_further = |&ahead: &usize| start + ahead <= last_for;
            let mut stretch =
                (1..).take_while(is_further).take(if is_indexed { usize::MAX } else { 1 });
            match stretch.find(|&ahead| parser.is_for(ahead)) {
                Some(ahead) => {
                    parser.tokens.index += ahead;
                    parser.names_over_ranges(start)
                }
                None => {
                    let mut names = vec![parser.binder()?];
                    // As in `(new a b)`.
                    while parser.tokens.is_word(0) && parser.tokens.peek() != "for" {
                        names.push(parser.binder()?);
                    }
                    Ok(names)
                }
            }
        })?;
        let names = Vec::from_iter(names.into_iter().flatten());
        self.tokens.refuse_twins(&names).map(|()| names)
    }

    fn is_for(&self, ahead: usize) -> bool {
        self.tokens.peek_at(ahead) == "for" && self.tokens.peek_at(ahead + 2) == "in"
    }

    /// The binders at the token `start`, for each turn of the ranges that stand here.
    fn names_over_ranges(&mut self, start: usize) -> Result<Vec<Binder>> {
        if self.tokens.eat("for") {
            let range = self.range()?;
            let turns = self.repeat(range, |parser| parser.names_over_ranges(start))?;
            return Ok(turns.into_iter().flatten().collect());
        }
        let end = self.tokens.index;
        self.tokens.rewind(start);
        let names = self.separated(",", Self::binder)?;
        self.tokens.expect("for")?;
        self.repeated += (self.tokens.index - start) as u64;
        self.tokens.index = end;
        Ok(names)
    }

    pub fn over_bracketed_range<T>(
        &mut self,
        body: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.tokens.index += ["(", "for"].len();
        let range = self.range()?;
        self.tokens.expect(")")?;
        self.repeat(range, body)
    }

    fn range(&mut self) -> Result<Range> {
        let index = self.variable()?;
        self.tokens.expect("in")?;
        let (start, first) = (self.tokens.index, self.tokens.integer()?);
        if !(self.tokens.eat(".") && self.tokens.eat(".")) {
            return Err(self.tokens.expected("`..`, as in `1..N`"));
        }
        // A plan spells a range with both ends `1..=N`.
        self.tokens.eat("=");
        let (last, bounds) = (self.tokens.integer()?, self.tokens.text_since(start));
        let outer = self.tokens.integers.indices.iter().map(|(name, _)| name);
        self.indices_in_bounds.extend(outer.filter(|name| bounds.contains(&***name)).cloned());
        Ok(Range { index, values: first..=last })
    }

    pub fn variable(&mut self) -> Result<Ident> {
        match self.tokens.is_word(0) && is_variable(self.tokens.spelling(0)) {
            true => self.tokens.ident(),
            false => Err(self.tokens.expected("a name of letters, digits and `_`, such as `i`")),
        }
    }

    fn repeat<T>(&mut self, range: Range, body: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let (start, Range { index, mut values }) = (self.tokens.index, range);
        let turn = |parser: &mut Self, value| {
            parser.tokens.rewind(start);
            parser.tokens.integers.indices.push((index.text.clone(), value));
            let read = parser.nested(&body);
            parser.tokens.integers.indices.pop();
            read
        };
        let Some(first) = values.next().filter(|_| !self.tokens.integers.is_idle) else {
            return self.idly(|parser| turn(parser, 0)).map(|_| Vec::new());
        };
        let before = self.repeated;
        let mut items = vec![turn(self, first)?];
        // Unless the index moves their bounds, the ranges inside cost as much in every turn.
        let inside =
            if self.indices_in_bounds.contains(&index.text) { 0 } else { self.repeated - before };
        // The other turns are paid for in advance, so that a huge range is refused at once.
        let (turns, length) = (values.end().abs_diff(first), (self.tokens.index - start).max(1));
        self.repeated = self.repeated.saturating_add(turns.saturating_mul(length as u64));
        if self.repeated.saturating_add(turns.saturating_mul(inside)) > MAX_EXPANSION {
            let cause =
                format!("the ranges expand to more than the limit of {MAX_EXPANSION} words");
            return Err(self.error(index.at, cause).over_limit());
        }
        values.try_for_each(|value| turn(self, value).map(|item| items.push(item)))?;
        Ok(items)
    }
}
