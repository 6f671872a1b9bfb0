//! Reads and writes QDIMACS. It accepts what has one meaning, and refuses what has more.

use super::prenex::{Prenex, Quantifier};
use crate::base::error::Result;
use crate::base::source::{Position, Source};
use ahash::AHashSet;
use std::collections::BTreeSet;
use std::fmt;

#[derive(Clone, Debug)]
pub(super) struct Qdimacs {
    pub formula: Prenex,
    /// The numbers of variables and clauses that the header gives.
    pub header: [i64; 2],
    pub warnings: Vec<String>,
}

/// The words of the file outside comments, with their positions, up to a `%` trailer.
fn words(text: &str) -> impl Iterator<Item = (&str, Position)> {
    let is_comment = |word: &str| word.starts_with(['c', 'C']) && word != "cnf";
    let lines = text
        .lines()
        .flat_map(move |line| line.split_whitespace().take_while(move |word| !is_comment(word)));
    let located =
        lines.map(|word| (word, (word.as_ptr().addr() - text.as_ptr().addr()) as Position));
    located.take_while(|(word, _)| !word.starts_with('%'))
}

pub(super) fn parse(source: &Source) -> Result<Qdimacs> {
    let number = |(word, at): (&str, Position)| match word.parse::<i32>() {
        Ok(value) if value > i32::MIN => Ok(i64::from(value)),
        _ if word.trim_start_matches('-').bytes().all(|b| b.is_ascii_digit()) && word != "-" => {
            Err(source.error(at, format!("this number is too large; the limit is {}", i32::MAX)))
        }
        _ => Err(source.error(at, "expected a number; a comment line starts with `c`")),
    };
    let mut words = words(&source.text);
    let first: Vec<_> = words.by_ref().take(4).collect();
    let (header, header_at) = match first[..] {
        [("p", at), ("cnf", _), variables, clauses]
            if !source.text[at as usize..clauses.1 as usize].contains('\n') =>
        {
            ([number(variables)?, number(clauses)?], at)
        }
        [(word, at), ..] if word.starts_with("#QCIR") => {
            return Err(
                source.error(at, "this is QCIR; convert it to QDIMACS, which starts with `p cnf`")
            );
        }
        _ => {
            let at = first.first().map_or(0, |word| word.1);
            return Err(source.error(at, "expected the header `p cnf VARIABLES CLAUSES`"));
        }
    };
    if header.iter().any(|&count| count < 0) {
        return Err(source.error(header_at, "the header's counts cannot be negative"));
    }
    let (mut formula, mut quantified) = (Prenex::default(), AHashSet::new());
    // The block or clause being read, and where it starts.
    let mut open: Option<(Option<Quantifier>, Position)> = None;
    let mut clause = Vec::new();
    let unfinished = |at| source.error(at, "this line's list is cut off; end it with 0");
    for (word, at) in words {
        if word == "a" || word == "e" {
            if let Some((_, start)) = open {
                return Err(unfinished(start));
            }
            if !formula.clauses.is_empty() {
                return Err(source
                    .error(at, "a quantifier stands after a clause; move it above the clauses"));
            }
            open =
                Some((Some(if word == "a" { Quantifier::Forall } else { Quantifier::Exists }), at));
            continue;
        }
        match (open.get_or_insert((None, at)).0, number((word, at))?) {
            (block, 0) => {
                formula.clauses.extend(block.is_none().then(|| std::mem::take(&mut clause)));
                open = None;
            }
            (None, literal) => clause.push(literal),
            (Some(_), ..0) => {
                return Err(source.error(
                    at,
                    "a quantified variable cannot be negative; is a 0 missing before it?",
                ));
            }
            (Some(quantifier), variable) if quantified.insert(variable) => {
                formula.prefix.push((quantifier, variable))
            }
            (Some(_), variable) => {
                return Err(source.error(
                    at,
                    format!("the variable {variable} is quantified twice; remove one"),
                ));
            }
        }
    }
    if let Some((_, start)) = open {
        return Err(unfinished(start));
    }
    let used = formula.clauses.iter().flatten().map(|literal| literal.abs());
    let free: BTreeSet<i64> = used.filter(|variable| !quantified.contains(variable)).collect();
    formula.prefix.splice(..0, free.into_iter().map(|variable| (Quantifier::Exists, variable)));
    let mut warnings = Vec::new();
    let (greatest, clauses) = (formula.greatest_variable(), formula.clauses.len() as i64);
    if greatest > header[0] {
        warnings.push(source.point(
            header_at,
            &format!("the header says {} variables, but the variable {greatest} occurs", header[0]),
        ));
    }
    if clauses != header[1] {
        warnings.push(source.point(
            header_at,
            &format!("the header says {} clauses, but there are {clauses}", header[1]),
        ));
    }
    Ok(Qdimacs { formula, header, warnings })
}

impl fmt::Display for Prenex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "p cnf {} {}", self.greatest_variable(), self.clauses.len())?;
        for block in self.blocks() {
            f.write_str(if block[0].0 == Quantifier::Exists { "e" } else { "a" })?;
            block.iter().try_for_each(|(_, variable)| write!(f, " {variable}"))?;
            writeln!(f, " 0")?;
        }
        for clause in &self.clauses {
            clause.iter().try_for_each(|literal| write!(f, "{literal} "))?;
            writeln!(f, "0")?;
        }
        Ok(())
    }
}
