//! The grammar of processes.

use super::Calculus;
use super::ast::{Address, Binder, Expr, Hop, Op, Prefix, Process};
use super::cursor::Grammar;
use super::items::Parser;
use crate::base::error::{Result, suggestion};
use std::borrow::Cow;
use std::slice::from_ref;

const NO_CHANNELS: &str = "talk has no channels: write `<x>` and `(x).P` side by side in one ambient, \
    or read the π-calculus with `ambit translate --pi`; packets belong to `calculus wagon;`";

/// What stands between two dots of a chain.
enum Link {
    Prefix(Prefix),
    Last(Process),
}

impl Parser<'_> {
    pub fn process(&mut self) -> Result<Process> {
        Ok(Process::par(self.separated("|", Self::choice)?))
    }

    fn choice(&mut self) -> Result<Process> {
        let mut may_be_empty = false;
        let mut branch = |parser: &mut Self| {
            may_be_empty |= parser.tokens.peek() == "(if" || parser.at_range("sum");
            parser.chain()
        };
        let first = branch(self)?;
        let at = self.tokens.position();
        if !self.tokens.eat("+") {
            return Ok(first);
        }
        self.refuse_in_wagon("choice")?;
        let mut branches = self.separated("+", branch)?;
        branches.insert(0, first);
        Ok(if may_be_empty { self.sum(branches, at) } else { Process::Choice(branches.into(), at) })
    }

    /// Prefixes and what they guard. This is a loop, so a chain may be as long as the file.
    fn chain(&mut self) -> Result<Process> {
        let mut prefixes = Vec::new();
        let last = loop {
            match self.link()? {
                Link::Last(last) => break last,
                Link::Prefix(prefix) => {
                    self.bind(prefix.binders());
                    prefixes.push(prefix);
                    if !self.tokens.eat(".") {
                        break Process::nil();
                    }
                }
            }
        };
        prefixes.iter().for_each(|prefix| self.unbind(prefix.binders()));
        Ok(if prefixes.is_empty() { last } else { Process::Prefixed(prefixes, last.into()) })
    }

    fn link(&mut self) -> Result<Link> {
        let (word, next) = (self.tokens.peek(), self.tokens.peek_at(1));
        let last = match word {
            "!" => {
                while self.tokens.eat("!") {}
                Process::Replicate(self.nested(Self::chain)?.into())
            }
            "(" if self.tokens.at_restriction() => self.restriction()?,
            "(" if next == "let" && self.tokens.is_word(2) => self.abbreviations()?,
            "(" if self.at_range("for") => self.composition(Self::chain)?,
            "(" if self.at_range("sum") => {
                self.refuse_in_wagon("choice")?;
                let (at, branches) =
                    (self.tokens.position(), self.over_bracketed_range(Self::chain)?);
                self.sum(branches, at)
            }
            "(if" => self.conditional_process(Self::chain)?,
            "(" => return self.parenthesis(),
            "new" | "nu" if self.tokens.is_word(1) => {
                let name = self.tokens.spelling(1);
                return Err(self.tokens.error(format!(
                    "a restriction has brackets: write `(new {name}) P`, or `(new {name})(P | Q)`"
                )));
            }
            "<" => return self.output().map(Link::Prefix),
            "0" if ![".", "[", "<"].contains(&next) => {
                self.tokens.advance();
                Process::nil()
            }
            "in_" | "out_" if self.calculus == Calculus::Nba => {
                return self.accept().map(Link::Prefix);
            }
            "^" if self.calculus == Calculus::Wagon => self.packet()?,
            _ if !self.tokens.is_word(0) => return Err(self.tokens.expected("a process")),
            _ if self.at_call() => self.call()?,
            _ if self.calculus == Calculus::Wagon && next != "[" => self.packet()?,
            _ => return self.action_or_ambient(),
        };
        Ok(Link::Last(last))
    }

    fn restriction(&mut self) -> Result<Process> {
        let mut names = Vec::new();
        while self.tokens.at_restriction() {
            names.extend(self.restricted_names()?);
        }
        self.bind(&names);
        let body = self.nested(Self::chain)?;
        self.unbind(&names);
        Ok(Process::restrict(names, body))
    }

    fn abbreviations(&mut self) -> Result<Process> {
        self.refuse_in_wagon("capabilities")?;
        self.tokens.index += ["(", "let"].len();
        let abbreviations = self.list(")", |parser| {
            let name = Binder::from(parser.name()?);
            parser.tokens.expect("=")?;
            let message = parser.message()?;
            parser.bind(from_ref(&name));
            Ok((name, message))
        })?;
        let body = self.nested(Self::chain)?;
        abbreviations.iter().for_each(|(name, _)| self.unbind(from_ref(name)));
        Ok(Process::Let(abbreviations, body.into()))
    }

    /// An input, a message or a group. What follows the closing parenthesis tells which.
    fn parenthesis(&mut self) -> Result<Link> {
        let after = self.tokens.peek_at(self.tokens.past_bracket());
        let (first, second) = (self.tokens.peek_at(1), self.tokens.peek_at(2));
        let starts_with_name = self.tokens.is_word(1) && !self.is_keyword(first);
        let only_an_input = first == ")" || (starts_with_name && [",", ":"].contains(&second));
        let continues = [".", "@", "^"].contains(&after);
        if only_an_input || (starts_with_name && second == ")" && continues) {
            self.refuse_in_wagon("input")?;
            let at = self.tokens.position();
            self.tokens.advance();
            let binders = self.binders()?;
            if !continues {
                return Err(self.tokens.expected("`.` and a continuation after an input"));
            }
            return Ok(Link::Prefix(Prefix::Input(binders, self.address()?, at)));
        }
        if after == "." || after == "[" {
            self.refuse_in_wagon("capabilities")?;
            return self.action_or_ambient();
        }
        self.tokens.advance();
        let group = self.nested(Self::process)?;
        self.close(")")?;
        Ok(Link::Last(group))
    }

    fn output(&mut self) -> Result<Prefix> {
        self.refuse_in_wagon("output")?;
        let at = self.tokens.position();
        self.tokens.advance();
        let values = self.list(">", Self::message)?;
        Ok(Prefix::Output(values, self.address()?, at))
    }

    fn address(&mut self) -> Result<Address> {
        if !["@", "^"].contains(&self.tokens.peek()) {
            return Ok(Address::Local);
        }
        let has_it = |calculus| matches!(calculus, Calculus::Boxed | Calculus::Nba);
        if !has_it(self.calculus) {
            return Err(self.lacks("talk across a boundary", has_it));
        }
        if self.tokens.eat("^") {
            return Ok(Address::Parent);
        }
        self.tokens.advance();
        Ok(Address::Child(self.message_atom()?))
    }

    fn accept(&mut self) -> Result<Prefix> {
        let op = if self.tokens.peek() == "in_" { Op::CoIn } else { Op::CoOut };
        self.tokens.advance();
        if !self.tokens.eat("(") {
            return Err(self
                .tokens
                .error(format!("in nba, write `{}(x, password)`", op.keyword())));
        }
        let visitor = self.binder()?;
        self.tokens.expect(",")?;
        let password = self.message()?;
        self.tokens.expect(")")?;
        Ok(Prefix::Accept(op, visitor, password))
    }

    fn at_call(&self) -> bool {
        let (word, next) = (self.tokens.peek(), self.tokens.peek_at(1));
        let is_defined = |name: Cow<str>| {
            (self.defined.contains(&*name) || self.is_template(&name, false))
                && !self.is_bound(&name)
        };
        let known = word != "name[" && self.tokens.spelled().is_ok_and(is_defined);
        !self.is_keyword(word)
            && (next == "(" || next == "{" || (known && ![".", "[", "<"].contains(&next)))
    }

    fn call(&mut self) -> Result<Process> {
        self.refuse_foreign_keyword()?;
        let name = self.tokens.ident()?;
        let name = self.instance(name, false)?;
        if !self.defined.contains(&name.text) && !self.tokens.integers.is_idle {
            if self.tokens.peek() == "(" && self.tokens.peek_at(self.tokens.past_bracket()) == "." {
                return Err(self.error(name.at, NO_CHANNELS));
            }
            let hint = suggestion(&name.text, self.defined.iter().map(|known| &**known));
            return Err(self.error(name.at, format!("there is no `def {}`{hint}", name.text)));
        }
        let arguments = self.arguments(Self::message)?;
        for argument in &arguments {
            if let Expr::Name(name) = argument {
                self.warn_if_integer(name);
            }
        }
        Ok(Process::Call(name, arguments))
    }

    fn action_or_ambient(&mut self) -> Result<Link> {
        let head = self.message_atom()?;
        if self.tokens.eat("[") {
            let name = if let Expr::Name(name) = &head { Some(name.text.clone()) } else { None };
            let outer = std::mem::replace(&mut self.host, name);
            let inside = self.enclosed("]")?;
            self.host = outer;
            return Ok(Link::Last(Process::Ambient(head, inside.into())));
        }
        if self.tokens.peek() == "<"
            && self.tokens.is_word(1)
            && [">", ","].contains(&self.tokens.peek_at(2))
        {
            return Err(self.tokens.error(NO_CHANNELS));
        }
        if self.tokens.peek() == "<" {
            return Err(self.lacks("packets", |c| c == Calculus::Wagon));
        }
        if let Expr::Name(name) = &head
            && !self.is_bound(&name.text)
        {
            let keyword = Calculus::ALL.into_iter().find(|c| c.keywords().contains(&&*name.text));
            let hint = match keyword {
                Some(owner) => format!("; it is a keyword in the calculus `{owner}`"),
                None if self.defined.contains(&name.text) => "; a call takes no `.`".to_owned(),
                None => {
                    suggestion(&name.text, self.defined.iter().take(1000).map(|known| &**known))
                }
            };
            self.warn(
                name.at,
                &format!("`{}` is a name used as an action, so it is stuck{hint}", name.text),
            );
        }
        Ok(Link::Prefix(Prefix::Act(head)))
    }

    fn packet(&mut self) -> Result<Process> {
        let mut header = Vec::new();
        loop {
            let word = if self.tokens.peek() == "^" { "up" } else { self.tokens.peek() };
            match Op::from_keyword(word).filter(|_| self.is_keyword(word)) {
                Some(op) => header.push(Hop::Do(op)),
                None if word == "dis" => {}
                None => header.push(Hop::Enter(self.message_atom()?)),
            }
            if self.is_keyword(word) {
                self.tokens.advance();
            }
            if self.tokens.peek() != "." {
                break;
            }
            if word == "put" || word == "dis" {
                return Err(self
                    .tokens
                    .error(format!("`{word}` ends a header; put the payload next")));
            }
            self.tokens.advance();
        }
        let payload = if self.tokens.eat("<") { self.enclosed(">")? } else { Process::nil() };
        Ok(if header.is_empty() { payload } else { Process::Packet(header, payload.into()) })
    }

    /// A process, or none for `0`, and then `closer`.
    pub fn enclosed(&mut self, closer: &str) -> Result<Process> {
        let empty = self.tokens.peek() == closer;
        let inside = if empty { Process::nil() } else { self.nested(Self::process)? };
        self.close(closer)?;
        Ok(inside)
    }

    fn close(&mut self, closer: &str) -> Result<()> {
        if self.tokens.eat(closer) {
            Ok(())
        } else {
            Err(self.tokens.expected(&format!("`|` or `{closer}`")))
        }
    }

    fn refuse_in_wagon(&self, construct: &str) -> Result<()> {
        if self.calculus == Calculus::Wagon {
            return Err(self.lacks(construct, |c| c != Calculus::Wagon));
        }
        Ok(())
    }
}
