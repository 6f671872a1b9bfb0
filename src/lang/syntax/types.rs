//! The grammar of type declarations and annotations.

use super::Calculus;
use super::ast::{Binder, Exchange, Ident, Type};
use super::cursor::Grammar;
use super::items::Parser;
use crate::base::error::Result;

impl Parser<'_> {
    /// `Alias = W`.
    pub fn alias(&mut self) -> Result<(Ident, Type)> {
        let name = self.tokens.ident()?;
        self.tokens.expect("=")?;
        Ok((name, self.message_type()?))
    }

    /// `a, b : W`.
    pub fn declaration(&mut self) -> Result<Vec<(Ident, Type)>> {
        let names = self.separated(",", Self::name)?;
        self.tokens.expect(":")?;
        let declared = self.message_type()?;
        Ok(names.into_iter().map(|name| (name, declared.clone())).collect())
    }

    /// `x` or `x : W`.
    pub fn binder(&mut self) -> Result<Binder> {
        let name = self.name()?;
        let annotation = self.tokens.eat(":").then(|| self.message_type()).transpose()?;
        Ok(Binder { name, annotation: annotation.map(Into::into) })
    }

    fn message_type(&mut self) -> Result<Type> {
        let has_types = |calculus| matches!(calculus, Calculus::Boxed | Calculus::Nba);
        if !has_types(self.calculus) {
            return Err(self.lacks("types", has_types));
        }
        self.has_types = true;
        let name = self.tokens.ident_as("a type")?;
        if !self.tokens.eat("[") {
            return Ok(Type::Alias(name));
        }
        self.nested(|parser| match (parser.calculus, &*name.text) {
            (Calculus::Nba, "N") => parser.nba_exchange().map(Type::Name),
            (Calculus::Nba, "C") => parser.nba_exchange().map(Type::Capability),
            (Calculus::Boxed, "amb") => {
                Ok(Type::Ambient(parser.boxed_exchange(",")?, parser.boxed_exchange("]")?))
            }
            (Calculus::Boxed, "cap") => parser.boxed_exchange("]").map(Type::Capability),
            (calculus, _) => {
                let [names, capabilities] = if calculus == Calculus::Nba {
                    ["N[…]", "C[…]"]
                } else {
                    ["amb[…, …]", "cap[…]"]
                };
                let cause =
                    format!("a type is `{names}` for a name or `{capabilities}` for a capability");
                Err(parser.error(name.at, cause))
            }
        })
    }

    /// `shh]` or `W, …]`.
    fn nba_exchange(&mut self) -> Result<Exchange> {
        if self.tokens.eat("shh") {
            return self.tokens.expect("]").map(|_| None);
        }
        Ok(Some(self.list("]", Self::message_type)?.into()))
    }

    /// `shh`, `W` or `(W, …)`, and then `end`.
    fn boxed_exchange(&mut self, end: &str) -> Result<Exchange> {
        let exchange = if self.tokens.eat("shh") {
            None
        } else if self.tokens.eat("(") {
            Some(self.list(")", Self::message_type)?.into())
        } else {
            Some(vec![self.message_type()?].into())
        };
        self.tokens.expect(end).map(|_| exchange)
    }
}
