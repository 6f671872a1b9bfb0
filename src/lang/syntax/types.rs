//! The grammar of NBA's type declarations and annotations.

use super::Calculus;
use super::ast::{Binder, Ident, Type};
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
        if self.calculus != Calculus::Nba {
            return Err(self.lacks("types", |c| c == Calculus::Nba));
        }
        let name = self.tokens.ident_as("a type")?;
        if !self.tokens.eat("[") {
            return Ok(Type::Alias(name));
        }
        let exchange = if self.tokens.eat("shh") {
            self.tokens.expect("]")?;
            None
        } else {
            Some(self.nested(|parser| parser.list("]", Self::message_type))?.into())
        };
        match &*name.text {
            "N" => Ok(Type::Name(exchange)),
            "C" => Ok(Type::Capability(exchange)),
            _ => Err(self.error(name.at, "a type is `N[…]` for a name or `C[…]` for a capability")),
        }
    }
}
