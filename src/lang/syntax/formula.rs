//! The grammar of formulas.

use super::ast::{Binder, Connective, Formula, Ident, Naming, Quotation, Unary};
use super::cursor::Grammar;
use super::items::Parser;
use super::lexer::{AFTER_A_PROP, MAX_DEPTH, too_deep};
use crate::base::error::{Result, suggestion};

/// From loosest to tightest.
const CONNECTIVES: [(&str, Connective); 7] = [
    ("<=>", Connective::Iff),
    ("=>", Connective::Implies),
    ("or", Connective::Or),
    ("and", Connective::And),
    ("until", Connective::Until),
    ("||", Connective::EverySplit),
    ("|", Connective::SomeSplit),
];

const UNARY: [(&str, Unary); 8] = [
    ("not", Unary::Not),
    ("sometime", Unary::Sometime),
    ("everytime", Unary::Everytime),
    ("next", Unary::Next),
    ("somewhere", Unary::Somewhere),
    ("everywhere", Unary::Everywhere),
    ("inevitably", Unary::Inevitably),
    ("anywhere", Unary::Anywhere),
];

/// Words that are not reserved, and so give way to a prop: ours, and other tools' that can mean only one thing.
const UNRESERVED: [(&str, &str); 13] = [
    ("inevitably", "inevitably"),
    ("anywhere", "anywhere"),
    ("always", "everytime"),
    ("eventually", "<>"),
    ("AG", "everytime"),
    ("AF", "inevitably"),
    ("EF", "sometime"),
    ("EX", "next"),
    ("true", "T"),
    ("True", "T"),
    ("false", "F"),
    ("False", "F"),
    ("deadlock", "stuck"),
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

impl<'a> Parser<'a> {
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
        let start = self.tokens.index;
        let mut formula = self.unary()?;
        let sign = |parser: &Self| {
            if parser.tokens.peek() == "unless" { "until" } else { parser.tokens.peek() }
        };
        while let Some(level) = CONNECTIVES.iter().position(|row| row.0 == sign(self))
            && level >= loosest
        {
            let (sign, connective) = CONNECTIVES[level];
            if connective == Connective::Until {
                let connective =
                    if self.tokens.peek() == sign { connective } else { Connective::Unless };
                self.tokens.advance();
                formula = Formula::Joined(
                    connective,
                    vec![formula, self.nested(|parser| parser.joined(level))?].into(),
                );
                continue;
            }
            if matches!(connective, Connective::And | Connective::Implies) {
                formula = self.quotation_since(start, formula);
            }
            self.tokens.advance();
            let is_conjunct = connective == Connective::And;
            let mut operands = self.separated(sign, |parser| {
                parser.quoted(is_conjunct, |parser| parser.joined(level + 1))
            })?;
            operands.insert(0, formula);
            if connective == Connective::SomeSplit {
                self.warn_if_cut_short(start, &operands);
            }
            formula = Formula::Joined(connective, operands.into());
        }
        Ok(formula)
    }

    /// What `read` gives, with its text if that is wanted.
    pub fn quoted(
        &mut self,
        is_wanted: bool,
        read: impl FnOnce(&mut Self) -> Result<Formula>,
    ) -> Result<Formula> {
        let (start, formula) = (self.tokens.index, read(self)?);
        Ok(if is_wanted { self.quotation_since(start, formula) } else { formula })
    }

    fn quotation_since(&self, start: usize, formula: Formula) -> Formula {
        let (text, turn) =
            (self.tokens.excerpt_since(start).into(), self.tokens.integers.turn().map(Into::into));
        Formula::Quoted(Quotation { text, turn }, formula.into())
    }

    /// `(atleast E) A`, `(atmost E) A` or `(exactly E) A`. Nothing if none of them starts here.
    fn counted(&mut self) -> Result<Option<Formula>> {
        let (word, next) = (self.tokens.peek_at(1), self.tokens.peek_at(2));
        let has_number = match next {
            "(" | "-" => !self.props.contains(word),
            _ => self.tokens.is_word(2) && !AFTER_A_PROP.contains(&next),
        };
        if self.tokens.peek() != "("
            || !["atleast", "atmost", "exactly"].contains(&word)
            || !has_number
        {
            return Ok(None);
        }
        self.tokens.index += ["(", word].len();
        let number = self.tokens.integer()?;
        self.tokens.expect(")")?;
        let [least, too_many] = [number, number.saturating_add(1)].map(|count| count.max(0) as u64);
        let (least, too_many) =
            (if word == "atmost" { 0 } else { least }, (word != "atleast").then_some(too_many));
        Ok(Some(Formula::Counted(least, too_many, self.nested(Self::unary)?.into())))
    }

    /// What stands at the start of a formula, in our spelling, and how many tokens it takes.
    fn operator(&self) -> (&'a str, usize) {
        match (self.tokens.peek(), self.tokens.peek_at(1)) {
            _ if self.at_equation() => ("", 1),
            ("[", "]") => ("everytime", 2),
            ("<", ">") => ("<>", 2),
            ("!", _) => ("not", 1),
            (word, next) => match look_up(&UNRESERVED, word) {
                Some(_) if self.props.contains(word) => ("", 1),
                Some(ours) if next != "[" => (ours, 1),
                _ => (word, 1),
            },
        }
    }

    /// `not a[] | T` is true of anything, since the first part may be empty.
    fn warn_if_cut_short(&mut self, start: usize, operands: &[Formula]) {
        let mut innermost = &operands[0];
        while let Formula::Unary(_, inner) = innermost {
            innermost = inner;
        }
        let end = std::mem::replace(&mut self.tokens.index, start);
        let (is_bare, at) = (look_up(&UNARY, self.operator().0).is_some(), self.tokens.position());
        let word = self.tokens.spelling(0);
        self.tokens.index = end;
        let is_shape = matches!(
            innermost,
            Formula::Named(Naming::Ambient, ..) | Formula::Is(_) | Formula::Prop(..)
        );
        if is_bare && is_shape && matches!(operands.last(), Some(Formula::Constant(true))) {
            self.warn(at, &format!("this reads as `({word} …) | T`, which is about a part of the first state; did you mean `{word} … (… | T)`?"));
        }
    }

    fn unary(&mut self) -> Result<Formula> {
        let (word, length) = self.operator();
        if word == "<>" {
            let cause = "this means different things in different logics; write `sometime` for some run, or `inevitably` for every run";
            return Err(self.tokens.error(cause));
        }
        if let Some(operator) = look_up(&UNARY, word) {
            self.tokens.index += length;
            return Ok(Formula::Unary(operator, self.nested(Self::unary)?.into()));
        }
        if let Some(quantifier) = look_up(&QUANTIFIERS, word) {
            self.tokens.advance();
            return self.quantified(quantifier);
        }
        if let Some(counted) = self.counted()? {
            return Ok(counted);
        }
        if word == "(if" {
            return self.conditional_formula(Self::unary);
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
        Err(self.tokens.error(too_deep()).over_limit())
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

    fn compared_name(&mut self) -> Result<Ident> {
        let name = self.tokens.ident()?;
        if !self.is_bound(&name.text) && !self.tokens.integers.is_idle {
            self.compared.push(name.clone());
        }
        Ok(name)
    }

    fn at_equation(&self) -> bool {
        self.tokens.is_word(0) && ["=", "!="].contains(&self.tokens.peek_at(1))
    }

    fn atom(&mut self) -> Result<Formula> {
        if self.at_equation() {
            let left = self.compared_name()?;
            let equal = self.tokens.peek() == "=";
            self.tokens.advance();
            let test = Formula::Equal(left, self.compared_name()?);
            return Ok(if equal { test } else { Formula::Unary(Unary::Not, test.into()) });
        }
        if self.tokens.is_word(0) && self.tokens.peek_at(1) == "[" {
            let name = self.mentioned_name()?;
            self.tokens.advance();
            let inside = if self.tokens.peek() == "]" { Formula::Void } else { self.formula()? };
            return self.closed_by("]", Formula::Named(Naming::Ambient, name, inside.into()));
        }
        let word = self.operator().0;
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
        let name = self.instance(name, true)?;
        let hint = match &*name.text {
            "AX" => "; write `not next not`".into(),
            "EG" => "; write `not inevitably not`".into(),
            "G" => "; write `everytime`".into(),
            word => suggestion(word, keywords()),
        };
        let operand_follows = match self.tokens.peek() {
            next if AFTER_A_PROP.contains(&next) => false,
            "(" => self.tokens.past_bracket() > 2 && ![",", ")"].contains(&self.tokens.peek_at(2)),
            next => self.tokens.is_word(0) || next == "{",
        };
        if operand_follows && !hint.is_empty() && !self.props.contains(&name.text) {
            return Err(self.error(name.at, format!("`{}` is not an operator{hint}", name.text)));
        }
        let arguments = self.arguments(Self::mentioned_name)?;
        arguments.iter().for_each(|argument| self.warn_if_integer(argument));
        Ok(Formula::Prop(name, arguments))
    }
}
