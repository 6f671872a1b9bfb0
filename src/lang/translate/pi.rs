//! The π-calculus of `.pi` files: `0`, `a<b, c>.P`, `a(x, y).P`, `P | Q`, `(new a) P` and `!P`.

use super::names::Names;
use crate::base::deep::Deep;
use crate::base::error::Result;
use crate::base::source::{Position, Source};
use crate::lang::syntax::ast::{Binder, Ident, Text};
use crate::lang::syntax::cursor::{Cursor, Grammar};
use std::collections::BTreeSet;

pub(super) enum Pi {
    Par(Deep<Vec<Pi>>),
    Output { channel: Ident, values: Vec<Ident>, then: Deep<Pi>, at: Position },
    Input { channel: Ident, binders: Vec<Binder>, then: Deep<Pi>, at: Position },
    New(Vec<Binder>, Deep<Pi>),
    Replicate(Deep<Pi>, Position),
}

/// The process, with its binders named apart, and its free names.
pub(super) fn parse(source: &Source, names: &mut Names) -> Result<(Pi, BTreeSet<Text>)> {
    let mut parser = Parser { tokens: Cursor::new(source)?, names, free: BTreeSet::new() };
    let process = parser.process()?;
    parser.tokens.eat(";");
    if !parser.tokens.at_end() {
        return Err(parser.tokens.expected("`|` or the end of the file"));
    }
    Ok((process, parser.free))
}

struct Parser<'a> {
    tokens: Cursor<'a>,
    names: &'a mut Names,
    free: BTreeSet<Text>,
}

impl<'a> Grammar<'a> for Parser<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.tokens
    }
}

impl Parser<'_> {
    fn process(&mut self) -> Result<Pi> {
        let mut parts = self.separated("|", Self::tight)?;
        Ok(if parts.len() == 1 { parts.remove(0) } else { Pi::Par(parts.into()) })
    }

    fn tight(&mut self) -> Result<Pi> {
        let at = self.tokens.position();
        if self.tokens.at_restriction() {
            self.tokens.enter_restriction();
            let (binders, body) = self.scoped(|parser| parser.nested(Self::tight))?;
            Ok(Pi::New(binders, body.into()))
        } else if self.tokens.eat("(") {
            let group = self.nested(Self::process)?;
            self.tokens.expect(")").map(|()| group)
        } else if self.tokens.eat("!") {
            Ok(Pi::Replicate(self.nested(Self::tight)?.into(), at))
        } else if self.tokens.eat("0") {
            Ok(Pi::Par(Vec::new().into()))
        } else if !self.tokens.is_word(0) {
            Err(self.tokens.expected("a process"))
        } else {
            let channel = self.name()?;
            if self.tokens.eat("<") {
                let values = self.list(">", Self::name)?;
                return Ok(Pi::Output { channel, values, then: self.continuation()?.into(), at });
            }
            if !self.tokens.eat("(") {
                return Err(self.tokens.expected("`<` for an output or `(` for an input"));
            }
            let (binders, then) = self.scoped(Self::continuation)?;
            Ok(Pi::Input { channel, binders, then: then.into(), at })
        }
    }

    fn continuation(&mut self) -> Result<Pi> {
        if self.tokens.eat(".") { self.nested(Self::tight) } else { Ok(Pi::Par(Vec::new().into())) }
    }

    /// Binders up to the closing parenthesis, and then their scope.
    fn scoped(&mut self, body: impl FnOnce(&mut Self) -> Result<Pi>) -> Result<(Vec<Binder>, Pi)> {
        let written = self.list(")", |parser| parser.tokens.ident().map(Binder::from))?;
        self.tokens.refuse_twins(&written)?;
        let binders = self.names.bind(&written);
        let body = body(self)?;
        self.names.unbind(&written);
        Ok((binders, body))
    }

    fn name(&mut self) -> Result<Ident> {
        let written = self.tokens.ident()?;
        let name = self.names.of(&written);
        if !self.names.is_bound(&written) {
            self.free.insert(name.text.clone());
        }
        Ok(name)
    }
}
