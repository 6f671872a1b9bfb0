//! The grammar of a file: one bare process, or a list of items.

use super::ast::{
    Binder, Check, Definition, Fairness, Formula, Ident, Process, Prop, Script, Templates, Text,
};
use super::cursor::{Cursor, Grammar};
use super::templates::Instance;
use super::{Calculus, resolve};
use crate::base::error::{Error, Result, suggestion};
use crate::base::source::{Position, Source};
use ahash::{AHashMap, AHashSet};
use std::collections::VecDeque;

const ITEMS: [&str; 9] =
    ["calculus", "param", "def", "prop", "system", "check", "fair", "type", "name"];
const MAX_WARNINGS: usize = 20;

pub(super) struct Parser<'a> {
    pub tokens: Cursor<'a>,
    pub calculus: Calculus,
    /// Known before any process is read, since a call may come before its `def`.
    pub defined: AHashSet<Text>,
    /// Likewise. One may have the name of an operator that is not reserved.
    pub props: AHashSet<Text>,
    /// How many binders of each name are in scope.
    bound: AHashMap<Text, u32>,
    /// Names in formulas that no quantifier or parameter binds.
    formula_names: Vec<Ident>,
    /// The same in equations, which make sense of a model with no names.
    pub compared: Vec<Ident>,
    /// Names that a formula brings in itself, with `@` or `hide`.
    pub introduced: AHashSet<Text>,
    pub in_formula: bool,
    /// The free names of the processes.
    model_names: AHashSet<Text>,
    warnings: Vec<String>,
    /// The name of the ambient that is being read.
    pub host: Option<Text>,
    names_calculus: bool,
    pub has_types: bool,
    /// Whether this reading only finds out if the text would do in some calculus.
    is_trial: bool,
    /// How many tokens the ranges read again.
    pub repeated: u64,
    /// The indices that the bounds of an inner range may mention.
    pub indices_in_bounds: AHashSet<Text>,
    /// The names that have drawn a warning for being spelt like an integer.
    taken_for_integers: AHashSet<Position>,
    pub templates: Templates,
    pub unread: VecDeque<Instance>,
    /// How many `if`s could have an `else` here.
    pub open_conditions: u32,
    /// The choices in which a branch may be `0`.
    pub sums: AHashSet<Position>,
}

/// An item that a range may repeat.
enum Question {
    Check(Check),
    Fairness(Fairness),
}

impl<'a> Grammar<'a> for Parser<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.tokens
    }
}

/// Parses a model. `fallback` is the calculus of a file that names none, and `given` are values
/// for its parameters.
pub(crate) fn parse_model(
    source: Source,
    fallback: Option<Calculus>,
    given: &[(&str, i64)],
) -> Result<Script> {
    let mut parser = Parser::new(&source, fallback.unwrap_or_default())?;
    let mut script = parser.file(fallback, given)?;
    script.parameters = std::mem::take(&mut parser.tokens.integers.parameters);
    (script.calculus, script.has_types) = (parser.calculus, parser.has_types);
    script.names = std::mem::take(&mut parser.model_names);
    script.templates = std::mem::take(&mut parser.templates);
    script.warnings = parser.finish(&script.names);
    script.source = source;
    resolve::resolve(&mut script)?;
    Ok(script)
}

/// Parses one formula about `script`, and gives its warnings. The script gets the instances that it calls.
pub(crate) fn parse_check(script: &mut Script, source: &Source) -> Result<(Check, Vec<String>)> {
    let mut parser = Parser::about(script, source)?;
    let check = parser.check()?;
    parser.tokens.eat(";");
    if !parser.tokens.at_end() {
        return Err(parser.unexpected("an operator or the end of the formula"));
    }
    if !parser.unread.is_empty() {
        let own = script.source.clone();
        let (unread, defined, props) =
            (std::mem::take(&mut parser.unread), parser.defined.clone(), parser.props.clone());
        let mut reader = Parser { unread, defined, props, ..Parser::about(script, &own)? };
        reader.read_instances(script)?;
        resolve::resolve(script)?;
    }
    resolve::resolve_check(script, source, &check)?;
    Ok((check, parser.finish(&script.names)))
}

/// Parses a process that ambit printed, which may call the definitions of `script`.
pub(crate) fn parse_process(script: &Script, text: &str) -> Result<Process> {
    let source = Source::new("<process>", text)?;
    let mut parser = Parser::about(script, &source)?;
    let process = parser.process()?;
    parser.tokens.expect_end().map(|()| process)
}

impl<'a> Parser<'a> {
    fn new(source: &'a Source, calculus: Calculus) -> Result<Self> {
        Ok(Self {
            tokens: Cursor::new(source)?,
            calculus,
            defined: AHashSet::new(),
            props: AHashSet::new(),
            bound: AHashMap::new(),
            formula_names: Vec::new(),
            compared: Vec::new(),
            introduced: AHashSet::new(),
            in_formula: false,
            model_names: AHashSet::new(),
            warnings: Vec::new(),
            host: None,
            names_calculus: false,
            has_types: false,
            is_trial: false,
            repeated: 0,
            indices_in_bounds: AHashSet::new(),
            taken_for_integers: AHashSet::new(),
            templates: Templates::new(),
            unread: VecDeque::new(),
            open_conditions: 0,
            sums: AHashSet::new(),
        })
    }

    /// For more text that may use what `script` defines.
    fn about(script: &Script, source: &'a Source) -> Result<Self> {
        let mut parser = Self::new(source, script.calculus)?;
        parser.defined = script.definition_index.keys().cloned().collect();
        parser.props = script.props.keys().cloned().collect();
        parser.templates = script.templates.clone();
        parser.tokens.integers.parameters = script.parameters.clone();
        Ok(parser)
    }

    fn file(&mut self, fallback: Option<Calculus>, given: &[(&str, i64)]) -> Result<Script> {
        let mut script = Script {
            source: Source { name: String::new(), text: String::new() },
            calculus: self.calculus,
            system: Process::nil(),
            definitions: Vec::new(),
            definition_index: AHashMap::new(),
            recursive_groups: Vec::new(),
            props: AHashMap::new(),
            checks: Vec::new(),
            fairness: Vec::new(),
            templates: Templates::new(),
            aliases: Vec::new(),
            declarations: Vec::new(),
            has_types: false,
            drops_dead: false,
            warnings: Vec::new(),
            names: AHashSet::new(),
            parameters: Default::default(),
        };
        if self.tokens.at_end() {
            return Err(self
                .tokens
                .error("the file is empty; write a process, such as `a[in b] | b[]`"));
        }
        self.scan_ahead(fallback, given)?;
        self.refuse_unknown_parameters(given)?;
        let mut has_system = false;
        while !self.tokens.at_end() {
            let is_bare = !has_system && !self.at_item();
            match is_bare {
                true => (script.system, has_system) = (self.bare_process()?, true),
                false => self.item(&mut script, &mut has_system)?,
            }
            if !self.tokens.at_end() && !self.tokens.eat(";") {
                return Err(self.unexpected(if is_bare {
                    "`|` or the end of the file"
                } else {
                    "`;`"
                }));
            }
            while self.tokens.eat(";") {}
        }
        if !has_system {
            return Err(self
                .tokens
                .error("the file has no system; add `system P;` with its process"));
        }
        self.read_instances(&mut script)?;
        Ok(script)
    }

    /// The system, with its keyword left out.
    fn bare_process(&mut self) -> Result<Process> {
        let first = self.tokens.peek();
        let hint = suggestion(first, ITEMS);
        if self.tokens.is_word(1) && !self.is_keyword(first) && !hint.is_empty() {
            return Err(self.tokens.error(format!("`{first}` starts no item{hint}")));
        }
        self.process()
    }

    /// Says that this calculus lacks `construct`, and names one in which the whole text would do.
    pub fn lacks(&self, construct: &str, has: impl Fn(Calculus) -> bool) -> Error {
        let mut owners =
            Vec::from_iter(Calculus::ALL.into_iter().filter(|&calculus| has(calculus)));
        let names = Vec::from_iter(owners.iter().map(|calculus| calculus.name())).join(", ");
        // Only in `safe` does a co-capability name its own ambient.
        if self.tokens.is_word(1)
            && self.host.as_deref().is_some_and(|host| host != self.tokens.spelling(1))
        {
            owners.sort_by_key(|&calculus| calculus != Calculus::Robust);
        }
        let would_do = |&calculus: &Calculus| {
            let trial = Parser::new(self.tokens.source, calculus)
                .map(|parser| Parser { is_trial: true, ..parser });
            !self.is_trial && trial.and_then(|mut parser| parser.file(None, &[])).is_ok()
        };
        let advice = match (owners.into_iter().find(would_do), self.names_calculus) {
            (Some(owner), true) => format!(": change the file to `calculus {owner};`"),
            (Some(owner), false) => {
                format!(": start the file with `calculus {owner};` or pass --calculus")
            }
            (None, _) => ", and none of those has all the rest; see --calculus".into(),
        };
        self.tokens.error(format!(
            "the calculus `{}` has no {construct}; it belongs to {names}{advice}",
            self.calculus
        ))
    }

    fn at_item(&self) -> bool {
        match self.tokens.peek() {
            "param" => self.tokens.is_word(1),
            "(" | "(if" => self.at_repeated_item(),
            "fair"
                if self.defined.contains("fair")
                    || ["<", ";"].contains(&self.tokens.peek_at(1)) =>
            {
                false
            }
            word => ITEMS.contains(&word) && ![".", "|", "+", ""].contains(&self.tokens.peek_at(1)),
        }
    }

    /// Whether some ranges and conditions stand here, and then a `check` or a `fair`.
    fn at_repeated_item(&self) -> bool {
        let mut ahead = 0;
        loop {
            match [0, 1].map(|more| self.tokens.peek_at(ahead + more)) {
                ["(if", _] => ahead += 1,
                ["(", "for"] => {
                    ahead = self.tokens.token(ahead).partner as usize + 1 - self.tokens.index
                }
                [word @ ("check" | "fair"), next] => {
                    return !self.defined.contains(word)
                        && ![".", "|", "+", ";", ""].contains(&next);
                }
                _ => return false,
            }
        }
    }

    /// A `check` or a `fair`, for each turn of the ranges before it.
    fn questions(&mut self) -> Result<Vec<Question>> {
        let at = self.tokens.position();
        if self.at_range("for") {
            return Ok(self.over_bracketed_range(Self::questions)?.into_iter().flatten().collect());
        } else if self.tokens.peek() == "(if" {
            return Ok(self.conditional(Self::questions, false)?.unwrap_or_default());
        } else if self.tokens.eat("check") {
            return Ok(vec![Question::Check(self.check()?)]);
        } else if !self.tokens.eat("fair") {
            return Err(self.tokens.expected("`check` or `fair`"));
        }
        let often = self.whole_formula()?;
        let trigger =
            if self.tokens.eat("when") { self.whole_formula()? } else { Formula::Constant(true) };
        Ok(vec![Question::Fairness(Fairness { often, trigger, at })])
    }

    /// Finds the calculus, the parameters and the names of the definitions, wherever they stand.
    fn scan_ahead(&mut self, fallback: Option<Calculus>, given: &[(&str, i64)]) -> Result<()> {
        while !self.tokens.at_end() {
            let keyword = if self.at_item() { self.tokens.peek() } else { "" };
            self.tokens.index += usize::from(!keyword.is_empty());
            match keyword {
                "def" | "prop" if self.at_template() => self.declare_template(keyword == "prop")?,
                "def" | "prop" => {
                    let name = self.tokens.ident().and_then(|name| self.defined_name(name))?;
                    if keyword == "prop" { &mut self.props } else { &mut self.defined }
                        .insert(name.text);
                }
                "param" => self.parameter(given)?,
                "calculus" => self.named_calculus(fallback)?,
                _ => {}
            }
            while !self.tokens.at_end() && !self.tokens.eat(";") {
                self.tokens.advance();
            }
        }
        self.tokens.index = 0;
        Ok(())
    }

    fn named_calculus(&mut self, fallback: Option<Calculus>) -> Result<()> {
        let name = self.tokens.ident()?;
        let named =
            name.text.parse().map_err(|cause: Error| self.error(name.at, cause.to_string()))?;
        if std::mem::replace(&mut self.names_calculus, true) {
            return Err(self.error(name.at, "the calculus is named twice; remove one"));
        }
        if fallback.is_some_and(|other| other != named) {
            self.warn(name.at, "the file names its own calculus, so --calculus is ignored");
        }
        self.calculus = if self.is_trial { self.calculus } else { named };
        Ok(())
    }

    fn item(&mut self, script: &mut Script, has_system: &mut bool) -> Result<()> {
        let (keyword, at) = (self.tokens.peek(), self.tokens.position());
        if ["check", "fair"].contains(&keyword) || self.at_repeated_item() {
            for question in self.questions()? {
                match question {
                    Question::Check(check) => script.checks.push(check),
                    Question::Fairness(fairness) => script.fairness.push(fairness),
                }
            }
            return Ok(());
        }
        if !ITEMS.contains(&keyword) {
            let (found, hint) = (self.tokens.found(), suggestion(keyword, ITEMS));
            let items = ITEMS.join(", ");
            return Err(self.error(at, format!("expected an item ({items}), found {found}{hint}")));
        }
        self.tokens.advance();
        match keyword {
            "calculus" => self.tokens.advance(),
            "param" => {
                self.tokens.index += ["N", "="].len();
                self.idly(|parser| parser.tokens.integer())?;
            }
            "system" if std::mem::replace(has_system, true) => {
                return Err(self.error(at, "there is a system already; join the two with `|`"));
            }
            "system" => script.system = self.process()?,
            "def" | "prop" if self.at_template() => self.pass_template(keyword == "prop")?,
            "def" | "prop" => {
                let name = self.name().and_then(|name| self.defined_name(name))?;
                self.define(script, name, keyword == "prop")?;
            }
            "type" => script.aliases.push(self.alias()?),
            _ => script.declarations.extend(self.declaration()?),
        }
        Ok(())
    }

    /// What follows the name of a `def` or `prop`.
    pub fn define(&mut self, script: &mut Script, name: Ident, is_prop: bool) -> Result<()> {
        let is_known = if is_prop {
            let (parameters, body) = self.equation(Self::whole_formula)?;
            script
                .props
                .insert(name.text.clone(), Prop { name: name.clone(), parameters, body })
                .is_some()
        } else {
            let earlier = std::mem::take(&mut self.model_names);
            let (parameters, body) = self.equation(Self::process)?;
            let globals = Vec::from_iter(std::mem::replace(&mut self.model_names, earlier));
            self.model_names.extend(globals.iter().cloned());
            script
                .definitions
                .push(Definition { globals, ..Definition::new(name.clone(), parameters, body) });
            script
                .definition_index
                .insert(name.text.clone(), script.definitions.len() - 1)
                .is_some()
        };
        if is_known { Err(self.defined_twice(&name)) } else { Ok(()) }
    }

    /// `(parameters) = body`.
    pub fn equation<T>(&mut self, body: fn(&mut Self) -> Result<T>) -> Result<(Vec<Binder>, T)> {
        let parameters = if self.tokens.eat("(") { self.binders()? } else { Vec::new() };
        self.tokens.expect("=")?;
        self.bind(&parameters);
        let body = body(self)?;
        self.unbind(&parameters);
        Ok((parameters, body))
    }

    fn check(&mut self) -> Result<Check> {
        let labelled = self.tokens.is_word(0) && self.tokens.peek_at(1) == ":";
        let is_numbered = labelled && self.tokens.spelling(0).contains('$');
        let label = labelled.then(|| self.tokens.spelled()).transpose()?;
        self.tokens.index += if labelled { 2 } else { 0 };
        let (start, at) = (self.tokens.index, self.tokens.position());
        let formula = self.whole_formula()?;
        let (text, is_one_word) = (self.tokens.text_since(start), self.tokens.index == start + 1);
        let mut name = label.map_or_else(|| text.clone(), String::from);
        if let Some(turn) = self.tokens.integers.turn().filter(|_| !is_numbered) {
            name += &format!(" ({turn})");
        }
        Ok(Check { name, text: (labelled || is_one_word).then_some(text), formula, at })
    }

    /// Distinct names, perhaps with types, up to the closing parenthesis.
    pub fn binders(&mut self) -> Result<Vec<Binder>> {
        let binders = self.list(")", Self::binder)?;
        self.tokens.refuse_twins(&binders).map(|()| binders)
    }

    pub fn bind(&mut self, binders: &[Binder]) {
        for binder in binders {
            *self.bound.entry(binder.name.text.clone()).or_default() += 1;
        }
    }

    pub fn unbind(&mut self, binders: &[Binder]) {
        for binder in binders {
            self.bound.entry(binder.name.text.clone()).and_modify(|count| *count -= 1);
        }
    }

    pub fn is_bound(&self, name: &str) -> bool {
        self.bound.get(name).is_some_and(|&count| count > 0)
    }

    pub fn is_keyword(&self, word: &str) -> bool {
        self.calculus.keywords().contains(&word)
    }

    pub fn name(&mut self) -> Result<Ident> {
        if self.is_keyword(self.tokens.peek()) {
            return Err(self.tokens.expected("a name that is not a keyword"));
        }
        self.tokens.ident()
    }

    /// Records a use of `name`, to find the names that only formulas mention.
    pub fn mention(&mut self, name: Ident) -> Ident {
        match (self.is_bound(&name.text) || self.tokens.integers.is_idle, self.in_formula) {
            (true, _) => {}
            (false, true) => self.formula_names.push(name.clone()),
            (false, false) => drop(self.model_names.insert(name.text.clone())),
        }
        name
    }

    pub fn error(&self, at: Position, cause: impl AsRef<str>) -> Error {
        self.tokens.error_at(at, cause)
    }

    /// An error for a token that cannot follow, with the operator or `;` that was probably meant.
    pub fn unexpected(&self, wanted: &str) -> Error {
        let word = self.tokens.peek();
        let hint = match ITEMS.contains(&word) {
            true => "; end the item before it with `;`".to_owned(),
            false => suggestion(word, ["and", "or", "until", "unless", "hide"]),
        };
        self.tokens.error(format!("expected {wanted}, found {}{hint}", self.tokens.found()))
    }

    pub fn defined_twice(&self, name: &Ident) -> Error {
        self.error(name.at, format!("`{}` is defined twice; rename or remove one", name.text))
    }

    /// For an argument, which is a name even if an integer is called so.
    pub fn warn_if_integer(&mut self, Ident { text, at }: &Ident) {
        if !self.is_bound(text)
            && self.tokens.integers.value(text).is_some()
            && self.taken_for_integers.insert(*at)
        {
            let cause = format!(
                "`{text}` is a name here, and not the number; write `a${text}` for a name with its digits, or pass it in braces to a template"
            );
            self.warn(*at, &cause);
        }
    }

    pub fn warn(&mut self, at: Position, cause: &str) {
        if self.warnings.len() < MAX_WARNINGS && !self.tokens.integers.is_idle {
            self.warnings.push(self.error(at, cause).to_string());
        }
    }

    fn finish(mut self, model_names: &AHashSet<Text>) -> Vec<String> {
        let mut seen = std::mem::take(&mut self.introduced);
        let mut absent = std::mem::take(&mut self.formula_names);
        absent.extend(
            std::mem::take(&mut self.compared).into_iter().filter(|_| !model_names.is_empty()),
        );
        absent.retain(|name| !model_names.contains(&name.text) && seen.insert(name.text.clone()));
        for Ident { text, at } in absent.into_iter().take(MAX_WARNINGS) {
            let hint = suggestion(&text, model_names.iter().map(|name| &**name));
            self.warn(at, &format!("`{text}` is not a public name of the model{hint}"));
        }
        self.warnings
    }
}
