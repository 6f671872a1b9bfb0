//! A position in a token list, with the steps that every grammar here shares.

use super::ast::{Binder, Ident, Text};
use super::integers::Integers;
use super::lexer::{MAX_DEPTH, Token, TokenKind, plain_sign, tokenize, too_deep};
use crate::base::deep::descend;
use crate::base::error::{Error, Result};
use crate::base::source::{Position, Source};
use ahash::AHashSet;
use itertools::Itertools;
use std::borrow::Cow;

pub(crate) struct Cursor<'a> {
    pub source: &'a Source,
    tokens: Vec<Token>,
    pub index: usize,
    depth: usize,
    /// One allocation for each distinct name.
    texts: AHashSet<Text>,
    pub integers: Integers,
    /// The token of a name that has the `ν` of its restriction joined to it.
    after_nu: Option<usize>,
}

impl<'a> Cursor<'a> {
    pub fn new(source: &'a Source) -> Result<Self> {
        let (tokens, texts, integers) = (tokenize(source)?, AHashSet::new(), Integers::default());
        Ok(Self { source, tokens, index: 0, depth: 0, texts, integers, after_nu: None })
    }

    pub fn token(&self, ahead: usize) -> Token {
        let index = (self.index + ahead).min(self.tokens.len() - 1);
        let nu = if self.after_nu == Some(index) { 'ν'.len_utf8() as Position } else { 0 };
        Token { start: self.tokens[index].start + nu, ..self.tokens[index] }
    }

    /// The token's text as written.
    pub fn spelling(&self, ahead: usize) -> &'a str {
        let token = self.token(ahead);
        &self.source.text[token.start as usize..token.end as usize]
    }

    /// The token as a sign or keyword. A word with `[` right after it is always a name, so it
    /// reads as `name[`, which matches no keyword.
    pub fn peek_at(&self, ahead: usize) -> &'a str {
        let (token, text) = (self.token(ahead), self.spelling(ahead));
        match token.kind {
            TokenKind::Word if self.source.text[token.end as usize..].starts_with('[') => "name[",
            TokenKind::Word if text == "ε" => "eps",
            TokenKind::Word | TokenKind::End => text,
            TokenKind::Sign => plain_sign(text),
            TokenKind::Condition => "(if",
        }
    }

    pub fn peek(&self) -> &'a str {
        self.peek_at(0)
    }

    pub fn is_word(&self, ahead: usize) -> bool {
        self.token(ahead).kind == TokenKind::Word
    }

    pub fn at_end(&self) -> bool {
        self.token(0).kind == TokenKind::End
    }

    pub fn position(&self) -> Position {
        self.token(0).start
    }

    pub fn position_of(&self, index: usize) -> Position {
        self.tokens[index].start
    }

    /// How far ahead the token after the current bracket's partner is.
    pub fn past_bracket(&self) -> usize {
        self.token(0).partner as usize + 1 - self.index
    }

    /// The text from `start` to the end of the last token taken, on one line.
    pub fn text_since(&self, start: usize) -> String {
        let mut text = String::new();
        let mut end = self.tokens[start].start;
        for token in &self.tokens[start..self.index] {
            if token.start > end {
                text.push(' ');
            }
            text.push_str(&self.source.text[token.start as usize..token.end as usize]);
            end = token.end;
        }
        text
    }

    pub fn advance(&mut self) {
        self.index = (self.index + 1).min(self.tokens.len() - 1);
    }

    /// Goes back, to read some tokens again.
    pub fn rewind(&mut self, index: usize) {
        (self.index, self.after_nu) = (index, self.after_nu.filter(|&name| name <= index));
    }

    pub fn eat(&mut self, sign: &str) -> bool {
        let found = self.peek() == sign;
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, sign: &str) -> Result<()> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    pub fn expect_end(&self) -> Result<()> {
        if self.at_end() { Ok(()) } else { Err(self.expected("the end of the text")) }
    }

    pub fn ident(&mut self) -> Result<Ident> {
        self.ident_as("a name")
    }

    /// `role` is what to ask for if no word stands here.
    pub fn ident_as(&mut self, role: &str) -> Result<Ident> {
        if !self.is_word(0) {
            return Err(self.expected(role));
        }
        let (name, at) = (self.spelled()?, self.position());
        self.advance();
        let text = self.texts.get(&*name).cloned().unwrap_or_else(|| {
            let text = Text::from(name);
            self.texts.insert(text.clone());
            text
        });
        Ok(Ident { text, at })
    }

    /// The word here, with the digits of each `$` written in.
    pub fn spelled(&self) -> Result<Cow<'a, str>> {
        match self.spelling(0) {
            word if word.contains('$') => {
                self.integers.spell(self.source, self.position(), word).map(Cow::from)
            }
            word => Ok(word.into()),
        }
    }

    /// The value of an expression over parameters.
    pub fn integer(&mut self) -> Result<i64> {
        let (value, end) = self.integers.evaluate(self.source, self.position())?;
        while !self.at_end() && self.token(0).end <= end {
            self.advance();
        }
        Ok(value)
    }

    /// Whether the `(if …)` here is true.
    pub fn condition(&mut self) -> Result<bool> {
        let is_true = self.integers.test(self.source, self.position())?;
        self.advance();
        Ok(is_true)
    }

    /// The start of the text from the token `start` to the last one taken.
    pub fn excerpt_since(&self, start: usize) -> String {
        const LONGEST: usize = 100;
        let text = &self.source.text
            [self.tokens[start].start as usize..self.tokens[self.index - 1].end as usize];
        let kept = &text[..text.floor_char_boundary(LONGEST)];
        kept.split_whitespace().join(" ") + if kept.len() < text.len() { "…" } else { "" }
    }

    pub fn refuse_twins(&self, binders: &[Binder]) -> Result<()> {
        let mut seen = AHashSet::new();
        match binders.iter().find(|binder| !seen.insert(&binder.name.text)) {
            Some(Binder { name, .. }) => {
                Err(self
                    .error_at(name.at, format!("`{}` is bound twice here; rename one", name.text)))
            }
            None => Ok(()),
        }
    }

    /// Whether a restriction starts here: `(new a`, `(ν a` or `(νa) P`, but not a Greek name.
    pub fn at_restriction(&self) -> bool {
        if self.peek() != "(" || self.peek_at(1) == "name[" {
            return false;
        }
        let after = self.past_bracket();
        let process_follows = self.is_word(after) || ["(", "<", "!"].contains(&self.peek_at(after));
        let is_spelt_nu = self.peek_at(1) == "nu" && self.is_word(2);
        self.peek_at(1) == "new"
            || is_spelt_nu
            || (self.spelling(1).starts_with('ν') && process_follows)
    }

    /// Steps over `(new` or `(ν`, up to the first name.
    pub fn enter_restriction(&mut self) {
        self.advance();
        if !(self.eat("new") || self.eat("nu") || self.eat("ν")) {
            self.after_nu = Some(self.index);
        }
    }

    pub fn error(&self, cause: impl AsRef<str>) -> Error {
        self.error_at(self.position(), cause)
    }

    pub fn error_at(&self, at: Position, cause: impl AsRef<str>) -> Error {
        self.integers.error(self.source, at, cause.as_ref())
    }

    pub fn expected(&self, what: &str) -> Error {
        self.error(format!("expected {what}, found {}", self.found()))
    }

    pub fn found(&self) -> String {
        if self.at_end() {
            return "the end of the text".into();
        }
        format!("`{}`", self.spelling(0).chars().take(40).collect::<String>())
    }
}

/// A parser that reads through a [`Cursor`].
pub(crate) trait Grammar<'a>: Sized {
    fn cursor(&mut self) -> &mut Cursor<'a>;

    /// Parses one level further down, within the limit on depth.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.cursor().depth += 1;
        if self.cursor().depth > MAX_DEPTH {
            return Err(self.cursor().error(too_deep()).over_limit());
        }
        let parsed = descend(|| parse(self));
        self.cursor().depth -= 1;
        parsed
    }

    /// One or more items with `separator` between them.
    fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.cursor().eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items with commas between them, and then `closer`.
    fn list<T>(
        &mut self,
        closer: &str,
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let empty = self.cursor().peek() == closer;
        let items = if empty { Vec::new() } else { self.separated(",", item)? };
        if !self.cursor().eat(closer) {
            return Err(self.cursor().expected(&format!("`,` or `{closer}`")));
        }
        Ok(items)
    }

    /// A list in parentheses, if there is one.
    fn arguments<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        if self.cursor().eat("(") { self.list(")", item) } else { Ok(Vec::new()) }
    }
}
