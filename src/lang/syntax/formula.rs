//! The grammar of formulas.

use super::ast::{Binder, Connective, Formula, Ident, Naming, Unary};
use super::cursor::Grammar;
use super::items::Parser;
use super::lexer::{MAX_DEPTH, too_deep};
use crate::base::error::{Result, suggestion};

/// From loosest to tightest.
const CONNECTIVES: [(&str, Connective); 6] = [
    ("<=>", Connective::Iff),
    ("=>", Connective::Implies),
    ("or", Connective::Or),
    ("and", Connective::And),
    ("||", Connective::EverySplit),
    ("|", Connective::SomeSplit),
];

const UNARY: [(&str, Unary); 6] = [
    ("not", Unary::Not),
    ("sometime", Unary::Sometime),
    ("everytime", Unary::Everytime),
    ("next", Unary::Next),
    ("somewhere", Unary::Somewhere),
    ("everywhere", Unary::Everywhere),
];

const QUANTIFIERS: [(&str, Naming); 5] = [
    ("exists", Naming::Exists),
    ("forall", Naming::Forall),
    ("fresh", Naming::Fresh),
    ("hidden", Naming::Hidden),
    ("reveal", Naming::Reveal),
];

pub(super) fn keywords<'a>() -> impl Iterator<Item = &'a str> {
    let operators = UNARY.map(|row| row.0).into_iter().chain(QUANTIFIERS.map(|row| row.0));
    operators.chain(["barb", "stuck", "T", "F"])
}

fn look_up<T: Copy>(table: &[(&str, T)], word: &str) -> Option<T> {
    table.iter().find(|row| row.0 == word).map(|row| row.1)
}

impl Parser<'_> {
    pub fn whole_formula(&mut self) -> Result<Formula> {
        self.in_formula = true;
        let formula = self.formula();
        self.in_formula = false;
        formula
    }

    fn formula(&mut self) -> Result<Formula> {
        self.nested(|parser| parser.joined(0))
    }

    /// A formula whose connectives bind at least as tightly as the one at `loosest`.
    fn joined(&mut self, loosest: usize) -> Result<Formula> {
        let mut formula = self.unary()?;
        while let Some(level) = CONNECTIVES.iter().position(|row| row.0 == self.tokens.peek())
            && level >= loosest
        {
            let (sign, connective) = CONNECTIVES[level];
            self.tokens.advance();
            let mut operands = self.separated(sign, |parser| parser.joined(level + 1))?;
            operands.insert(0, formula);
            formula = Formula::Joined(connective, operands.into());
        }
        Ok(formula)
    }

    fn unary(&mut self) -> Result<Formula> {
        let word = if self.at_equation() { "" } else { self.tokens.peek() };
        if let Some(operator) = look_up(&UNARY, word) {
            self.tokens.advance();
            return Ok(Formula::Unary(operator, self.nested(Self::unary)?.into()));
        }
        if let Some(quantifier) = look_up(&QUANTIFIERS, word) {
            self.tokens.advance();
            return self.quantified(quantifier);
        }
        if self.at_range("all") || self.at_range("any") {
            return self.junction(Self::unary);
        }
        let mut formula = self.atom()?;
        for _ in 0..MAX_DEPTH {
            let Some(operator) =
                look_up(&[("@", Naming::At), ("hide", Naming::Hide)], self.tokens.peek())
            else {
                return Ok(formula);
            };
            self.tokens.advance();
            formula = Formula::Named(operator, self.introduced_name()?, formula.into());
        }
        Err(self.tokens.error(too_deep()))
    }

    /// `x. A` or `x, y. A`.
    fn quantified(&mut self, quantifier: Naming) -> Result<Formula> {
        // A revealed name is not bound, but it is not expected in the model either.
        let scope = [Binder::from(self.tokens.ident()?)];
        self.bind(&scope);
        let body = if self.tokens.eat(",") {
            self.nested(|parser| parser.quantified(quantifier))?
        } else {
            self.tokens.expect(".")?;
            self.formula()?
        };
        self.unbind(&scope);
        let [Binder { name, .. }] = scope;
        Ok(Formula::Named(quantifier, name, body.into()))
    }

    /// The name after `@` or `hide`, which the model need not have.
    fn introduced_name(&mut self) -> Result<Ident> {
        let name = self.tokens.ident()?;
        self.introduced.insert(name.text.clone());
        Ok(name)
    }

    fn mentioned_name(&mut self) -> Result<Ident> {
        let name = self.tokens.ident()?;
        Ok(self.mention(name))
    }

    fn at_equation(&self) -> bool {
        self.tokens.is_word(0) && ["=", "!="].contains(&self.tokens.peek_at(1))
    }

    fn atom(&mut self) -> Result<Formula> {
        if self.at_equation() {
            let left = self.mentioned_name()?;
            let equal = self.tokens.peek() == "=";
            self.tokens.advance();
            let test = Formula::Equal(left, self.mentioned_name()?);
            return Ok(if equal { test } else { Formula::Unary(Unary::Not, test.into()) });
        }
        if self.tokens.is_word(0) && self.tokens.peek_at(1) == "[" {
            let name = self.mentioned_name()?;
            self.tokens.advance();
            let inside = if self.tokens.peek() == "]" { Formula::Void } else { self.formula()? };
            return self.closed_by("]", Formula::Named(Naming::Ambient, name, inside.into()));
        }
        let word = self.tokens.peek();
        if !["T", "F", "0", "stuck", "barb", "(", "{"].contains(&word) {
            return self.prop_call();
        }
        self.tokens.advance();
        Ok(match word {
            "T" | "F" => Formula::Constant(word == "T"),
            "0" => Formula::Void,
            "stuck" => Formula::Stuck,
            "barb" => Formula::Barb(self.mentioned_name()?),
            "{" => Formula::Is(self.enclosed("}")?),
            _ => {
                let inner = self.formula()?;
                self.closed_by(")", inner)?
            }
        })
    }

    fn closed_by(&mut self, closer: &str, formula: Formula) -> Result<Formula> {
        match self.tokens.eat(closer) {
            true => Ok(formula),
            false => Err(self.unexpected(&format!("an operator or `{closer}`"))),
        }
    }

    fn prop_call(&mut self) -> Result<Formula> {
        let name = self.tokens.ident_as("a formula")?;
        let hint = suggestion(&name.text, keywords());
        let operand_follows = match self.tokens.peek() {
            "and" | "or" | "hide" => false,
            "(" => self.tokens.past_bracket() > 2 && ![",", ")"].contains(&self.tokens.peek_at(2)),
            next => self.tokens.is_word(0) || next == "{",
        };
        if operand_follows && !hint.is_empty() {
            return Err(self.error(name.at, format!("`{}` is not an operator{hint}", name.text)));
        }
        Ok(Formula::Prop(name, self.arguments(Self::mentioned_name)?))
    }
}
