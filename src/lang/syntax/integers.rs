//! Parameters and the indices of ranges: arithmetic on them, and names with their digits written in.
//!
//! An expression is read from the text and not from tokens, since `N-1` is one word to the lexer.

use super::ast::{Parameters, Text};
use super::lexer::{blank_length, bracket_length};
use crate::base::error::{Error, Result, suggestion};
use crate::base::source::{Position, Source};
use itertools::Itertools;
use std::cmp::Ordering;

const MAX_BRACKETS: usize = 200;

/// The integers that are in scope.
#[derive(Default)]
pub(crate) struct Integers {
    pub parameters: Parameters,
    /// The innermost is last.
    pub indices: Vec<(Text, i64)>,
    /// An empty range and a branch not taken are read once, only to find their end. Its values mean nothing.
    pub is_idle: bool,
    /// The instance of a template that is being read.
    pub instance: Option<Text>,
}

impl Integers {
    /// An error that says which instance, and which turn of each range, it is about.
    pub fn error(&self, source: &Source, at: Position, cause: &str) -> Error {
        match (&self.instance, self.turn().filter(|_| !self.is_idle)) {
            (Some(instance), Some(turn)) => {
                source.error(at, format!("{cause} (in `{instance}`, with {turn})"))
            }
            (None, Some(turn)) => source.error(at, format!("{cause} (with {turn})")),
            (_, None) => source.error(at, cause),
        }
    }

    /// Such as `i = 2, j = 0`.
    pub fn turn(&self) -> Option<String> {
        let each = self.indices.iter().map(|(name, value)| format!("{name} = {value}"));
        (!self.indices.is_empty()).then(|| { each }.join(", "))
    }

    fn reader<'a>(&'a self, source: &'a Source, start: Position) -> Reader<'a> {
        Reader { integers: self, source, at: start as usize, brackets: 0, is_idle: self.is_idle }
    }

    /// Whether the `(if …)` that starts at `start` is true.
    pub fn test(&self, source: &Source, start: Position) -> Result<bool> {
        let mut reader = self.reader(source, start + 1);
        reader.keyword("if");
        reader.bracketed_condition()
    }

    /// The value of the expression that starts at `start`, and where it ends.
    pub fn evaluate(&self, source: &Source, start: Position) -> Result<(i64, Position)> {
        let mut reader = self.reader(source, start);
        Ok((reader.sum()?, reader.at as Position))
    }

    /// The name that a word such as `c$(i + 1)_$j` stands for.
    pub fn spell(&self, source: &Source, start: Position, word: &str) -> Result<String> {
        let (mut name, end) = (String::new(), start as usize + word.len());
        let mut reader = self.reader(source, start);
        while let Some((plain, after)) = source.text[reader.at..end].split_once('$') {
            let dollar = reader.at + plain.len();
            if !after.starts_with(|c: char| c == '(' || is_in_variable(c)) {
                return Err(reader.fault(dollar, "after `$`, write a parameter, or `(` and a sum"));
            }
            reader.at = dollar + 1;
            let value = reader.factor()?;
            if value < 0 && !self.is_idle {
                return Err(
                    reader.fault(dollar, &format!("this is {value}, and a name has no sign"))
                );
            }
            name += plain;
            name += &value.to_string();
        }
        Ok(if self.is_idle { word.into() } else { name + &source.text[reader.at..end] })
    }

    pub fn value(&self, name: &str) -> Option<i64> {
        let index = self.indices.iter().rfind(|(index, _)| **index == *name);
        index.map(|(_, value)| value).or_else(|| self.parameters.get(name)).copied()
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        let indices = self.indices.iter().rev().map(|(name, _)| name);
        indices.chain(self.parameters.keys()).map(|name| &**name)
    }
}

fn is_in_variable(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Whether an expression could mention this word.
pub(super) fn is_variable(word: &str) -> bool {
    word.chars().all(is_in_variable) && !word.starts_with(|c: char| c.is_ascii_digit())
}

struct Reader<'a> {
    integers: &'a Integers,
    source: &'a Source,
    at: usize,
    brackets: usize,
    /// Whether the value is not needed, so that no arithmetic fails.
    is_idle: bool,
}

impl Reader<'_> {
    fn fault(&self, at: usize, cause: &str) -> Error {
        self.integers.error(self.source, at as Position, cause)
    }

    /// Takes the next sign if it is one of these, and says where it was.
    fn sign(&mut self, signs: &str) -> Option<(char, usize)> {
        let at = self.at + blank_length(&self.source.text[self.at..]);
        let sign = self.source.text[at..].chars().next().filter(|&c| signs.contains(c))?;
        self.at = at + 1;
        Some((sign, at))
    }

    fn skip_blanks(&mut self) -> &str {
        self.at += blank_length(&self.source.text[self.at..]);
        &self.source.text[self.at..]
    }

    fn keyword(&mut self, word: &str) -> bool {
        let is_here = self
            .skip_blanks()
            .strip_prefix(word)
            .is_some_and(|rest| !rest.starts_with(is_in_variable));
        self.at += if is_here { word.len() } else { 0 };
        is_here
    }

    /// What follows an opening bracket.
    fn bracketed_condition(&mut self) -> Result<bool> {
        self.go_deeper(self.at)?;
        let is_true =
            self.junction("or", true, |reader| reader.junction("and", false, Self::comparison))?;
        self.brackets -= 1;
        self.sign(")")
            .map(|_| is_true)
            .ok_or_else(|| self.fault(self.at, "expected `and`, `or` or `)`"))
    }

    /// The operands after one that is `decisive` are not evaluated.
    fn junction(
        &mut self,
        word: &str,
        decisive: bool,
        operand: fn(&mut Self) -> Result<bool>,
    ) -> Result<bool> {
        let (was_idle, mut value) = (self.is_idle, operand(self)?);
        while self.keyword(word) {
            self.is_idle |= value == decisive;
            let next = operand(self)?;
            value = if value == decisive { value } else { next };
        }
        self.is_idle = was_idle;
        Ok(value)
    }

    fn comparison(&mut self) -> Result<bool> {
        let is_negated = std::iter::from_fn(|| self.keyword("not").then_some(())).count() % 2 == 1;
        let rest = self.skip_blanks();
        if rest.starts_with('(')
            && bracket_length(rest).is_some_and(|length| rest[..length].contains(['<', '>', '=']))
        {
            self.at += 1;
            return Ok(self.bracketed_condition()? != is_negated);
        }
        let (left, rest) = (self.sum()?, self.skip_blanks());
        let Some(sign) =
            ["==", "!=", "<=", ">=", "<", ">"].into_iter().find(|sign| rest.starts_with(sign))
        else {
            return Err(self.fault(self.at, "expected `==`, `!=`, `<`, `<=`, `>` or `>=`"));
        };
        self.at += sign.len();
        let is_true = match left.cmp(&self.sum()?) {
            Ordering::Less => ["<", "<=", "!="].contains(&sign),
            Ordering::Equal => ["==", "<=", ">="].contains(&sign),
            Ordering::Greater => [">", ">=", "!="].contains(&sign),
        };
        Ok(is_true != is_negated)
    }

    fn go_deeper(&mut self, at: usize) -> Result<()> {
        self.brackets += 1;
        if self.brackets > MAX_BRACKETS {
            let cause = format!("this sum is nested deeper than the limit of {MAX_BRACKETS}");
            return Err(self.fault(at, &cause).over_limit());
        }
        Ok(())
    }

    fn sum(&mut self) -> Result<i64> {
        self.chain("+-", |reader| reader.chain("*/%", Self::factor))
    }

    fn chain(&mut self, signs: &str, operand: fn(&mut Self) -> Result<i64>) -> Result<i64> {
        let mut value = operand(self)?;
        while let Some(sign) = self.sign(signs) {
            let right = operand(self)?;
            value = self.apply(sign, value, right)?;
        }
        Ok(value)
    }

    fn apply(&self, (sign, at): (char, usize), left: i64, right: i64) -> Result<i64> {
        let (left, right) = (i128::from(left), i128::from(right));
        let rounded_down = || (left * right.signum()).div_euclid(right.abs());
        let value = match sign {
            _ if self.is_idle => 0,
            '+' => left + right,
            '-' => left - right,
            '*' => left * right,
            _ if right == 0 => return Err(self.fault(at, "this divides by zero")),
            '/' => rounded_down(),
            _ => left - right * rounded_down(),
        };
        value.try_into().map_err(|_| self.fault(at, "the result is too large for 64 bits"))
    }

    fn factor(&mut self) -> Result<i64> {
        let Some(sign @ (opener, at)) = self.sign("(-") else { return self.word() };
        self.go_deeper(at)?;
        let value = if opener == '(' { self.sum()? } else { self.factor()? };
        self.brackets -= 1;
        match opener {
            '-' => self.apply(sign, 0, value),
            _ if self.sign(")").is_some() => Ok(value),
            _ => Err(self.fault(self.at, "expected `+`, `-`, `*`, `/`, `%` or `)`")),
        }
    }

    fn word(&mut self) -> Result<i64> {
        let start = self.at + blank_length(&self.source.text[self.at..]);
        let word =
            self.source.text[start..].split(|c| !is_in_variable(c)).next().unwrap_or_default();
        self.at = start + word.len();
        if let Some(value) = self.integers.value(word) {
            return Ok(value);
        }
        word.parse().map_err(|_| {
            let known = || self.integers.names();
            let cause = match known().find(|name| word.starts_with(name)) {
                _ if word.is_empty() => "expected a number, a parameter or `(`".to_owned(),
                _ if !is_variable(word) => format!("`{word}` is not a number of 64 bits"),
                Some(name) if self.source.text[..start].ends_with('$') => {
                    format!("there is no parameter `{word}`; write `$({name})` before more letters")
                }
                _ => format!(
                    "`{word}` is not a parameter, or the index of a range around it{}",
                    suggestion(word, known())
                ),
            };
            self.fault(start, &cause)
        })
    }
}
