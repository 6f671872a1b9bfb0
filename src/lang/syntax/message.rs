//! The grammar of messages and capabilities.

use super::Calculus;
use super::ast::{Expr, Op};
use super::cursor::Grammar;
use super::items::Parser;
use crate::base::error::{Result, suggestion};

impl Parser<'_> {
    pub fn message(&mut self) -> Result<Expr> {
        let mut steps = self.separated(".", Self::message_atom)?;
        Ok(if steps.len() == 1 { steps.remove(0) } else { Expr::Path(steps.into()) })
    }

    pub fn message_atom(&mut self) -> Result<Expr> {
        let (word, at) = (self.tokens.peek(), self.tokens.position());
        if self.tokens.eat("(") {
            let inner = self.nested(Self::message)?;
            self.tokens.expect(")")?;
            return Ok(inner);
        }
        if !self.is_keyword(word) {
            self.refuse_foreign_keyword()?;
            let name = self.tokens.ident_as("a name or capability")?;
            return Ok(Expr::Name(self.mention(name)));
        }
        if self.tokens.eat("eps") {
            return Ok(Expr::Eps(at));
        }
        let Some(op) = Op::from_keyword(word).filter(|_| self.calculus != Calculus::Wagon) else {
            return Err(self.tokens.expected("a name or capability"));
        };
        self.tokens.advance();
        let arguments = self.nested(|parser| parser.capability_arguments(op))?;
        Ok(Expr::Cap(op, arguments.into(), at))
    }

    fn capability_arguments(&mut self, op: Op) -> Result<Vec<Expr>> {
        let keyword = op.keyword();
        if self.calculus == Calculus::Nba {
            if matches!(op, Op::CoIn | Op::CoOut) {
                return Err(self
                    .tokens
                    .error(format!("`{keyword}` binds a name, so it cannot be sent")));
            }
            let at = self.tokens.position();
            let arguments = self.arguments(Self::message)?;
            return match arguments.len() {
                2 => Ok(arguments),
                _ => Err(self.error(at, format!("in nba, write `{keyword}(ambient, password)`"))),
            };
        }
        let may_be_bare = matches!(op, Op::CoIn | Op::CoOut | Op::CoOpen)
            || (op == Op::Out && self.calculus == Calculus::Safe);
        if !self.tokens.is_word(0) && self.tokens.peek() != "(" || may_be_bare && self.is_else(0) {
            return match may_be_bare {
                true => Ok(Vec::new()),
                false => Err(self.tokens.expected(&format!("a name after `{keyword}`"))),
            };
        }
        if self.tokens.peek() == "(" && self.tokens.peek_at(2) == "," {
            return Err(self.lacks("passwords", |c| c == Calculus::Nba));
        }
        if self.tokens.peek() == "name[" {
            let name = self.tokens.spelling(0);
            return Err(self.tokens.error(format!(
                "`{keyword}` needs its name before this ambient: write `{keyword} NAME.{name}[…]`"
            )));
        }
        Ok(vec![self.message_atom()?])
    }

    /// A name with another word right after it is a misspelt keyword, or another calculus's.
    pub fn refuse_foreign_keyword(&self) -> Result<()> {
        let (word, next) = (self.tokens.peek(), self.tokens.peek_at(1));
        let has_it = |calculus: Calculus| calculus.keywords().contains(&word);
        let applied = self.tokens.is_word(1) && !self.is_else(1) || next == "(" || next == "<";
        if !applied || !self.tokens.is_word(0) || self.defined.contains(word) {
            return Ok(());
        }
        let is_packet = self.calculus == Calculus::Wagon && next == "<";
        if Calculus::ALL.into_iter().any(has_it) && !is_packet {
            return Err(self.lacks(&format!("`{word}`"), has_it));
        }
        let hint = suggestion(word, self.calculus.keywords().iter().copied());
        if self.tokens.is_word(1) && !hint.is_empty() {
            return Err(self.tokens.error(format!("`{word}` is not a keyword{hint}")));
        }
        Ok(())
    }
}
