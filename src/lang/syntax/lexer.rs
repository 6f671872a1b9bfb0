//! Text to tokens, with every bracket matched.

use crate::base::error::Result;
use crate::base::source::{Position, Source};
use unicode_normalization::char::is_combining_mark;

/// The deepest nesting of brackets and operators in a file.
pub(crate) const MAX_DEPTH: usize = 50_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TokenKind {
    Word,
    Sign,
    /// All of `(if …)`, since its `<` and `>` are no brackets.
    Condition,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub kind: TokenKind,
    pub start: Position,
    pub end: Position,
    /// For an opening bracket, the index of the token that closes it.
    pub partner: u32,
}

/// The plain spelling of the papers' symbols, and of other tools' signs that can mean only one thing.
pub(crate) fn plain_sign(sign: &str) -> &str {
    match sign {
        "⟨" | "〈" => "<",
        "⟩" | "〉" => ">",
        "↑" => "^",
        "¬" | "~" => "not",
        "∧" | "&&" | "&" | "/\\" => "and",
        "∨" | "\\/" => "or",
        "⇒" | "->" | "→" => "=>",
        "⇔" | "<->" | "↔" => "<=>",
        "≠" => "!=",
        "∃" => "exists",
        "∀" => "forall",
        "⊤" => "T",
        "⊥" => "F",
        "◇" | "◊" => "sometime",
        "□" => "everytime",
        "✧" => "somewhere",
        _ => sign,
    }
}

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || "_'$".contains(c) || (!c.is_ascii() && is_combining_mark(c))
}

/// A word takes in each `$(…)`. Nothing if one of those is never closed.
fn word_length(text: &str) -> Option<usize> {
    let (mut length, mut open) = (0, 0);
    for (index, c) in text.char_indices() {
        match c {
            '(' if open > 0 || text[..index].ends_with('$') => open += 1,
            ')' if open > 0 => open -= 1,
            '-' => continue,
            _ if open == 0 && !is_name_char(c) => break,
            _ => {}
        }
        length = index + c.len_utf8();
    }
    (open == 0).then_some(length)
}

/// Of the spaces and comments at the start of `text`.
pub(super) fn blank_length(text: &str) -> usize {
    let mut rest = text.trim_start();
    loop {
        let length = match rest.as_bytes() {
            [b'#', ..] | [b'/', b'/', ..] => rest.find('\n').or(Some(rest.len())),
            [b'/', b'*', ..] => rest[2..].find("*/").map(|end| end + 4),
            _ => None,
        };
        let Some(length) = length else { break };
        rest = rest[length..].trim_start();
    }
    text.len() - rest.len()
}

/// Of the text from the `(` at its start to the matching `)`.
pub(super) fn bracket_length(text: &str) -> Option<usize> {
    let (mut at, mut open) = (0, 0);
    loop {
        let next = text[at..].chars().next().filter(|&next| next != ';')?;
        at += next.len_utf8();
        open += i32::from(next == '(') - i32::from(next == ')');
        if open == 0 {
            return Some(at);
        }
        at += blank_length(&text[at..]);
    }
}

/// The words that may follow a prop in a formula.
pub(super) const AFTER_A_PROP: [&str; 7] = ["and", "or", "until", "unless", "hide", "else", "when"];

/// Of the condition at the start of `text`. Nothing if `if` is a name there.
fn condition_length(text: &str) -> Option<usize> {
    let inner = text.strip_prefix('(')?;
    let after = inner[blank_length(inner)..]
        .strip_prefix("if")
        .filter(|after| !after.starts_with(is_name_char))?;
    let after = &after[blank_length(after)..];
    let word = after.split(|c| !is_name_char(c)).next()?;
    let length = bracket_length(text)?;
    let is_arithmetic = |c: char| is_name_char(c) || c.is_whitespace() || "+-*/%()<>=!".contains(c);
    let is_comparison = |all: &str| {
        all.chars().all(is_arithmetic)
            && !all.contains("=>")
            && ["<", ">", "==", "!="].iter().any(|sign| all.contains(sign))
    };
    let is_condition = match word {
        "" => after.starts_with(['(', '-']) && is_comparison(&text[..length]),
        _ => !AFTER_A_PROP.contains(&word),
    };
    is_condition.then_some(length)
}

fn sign_length(text: &str, first: char) -> Option<usize> {
    const LONG: [&str; 9] = ["<=>", "=>", "!=", "||", "<->", "->", "&&", "/\\", "\\/"];
    if let Some(long) = LONG.into_iter().find(|long| text.starts_with(long)) {
        return Some(long.len());
    }
    let sign = &text[..first.len_utf8()];
    ("()[]{}<>|+-*/%!.,;:=@^".contains(first) || plain_sign(sign) != sign).then_some(sign.len())
}

pub(crate) fn tokenize(source: &Source) -> Result<Vec<Token>> {
    let text = source.text.as_str();
    let mut brackets = Brackets { source, open: Vec::new() };
    let mut tokens = Vec::new();
    let mut start = blank_length(text);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let (kind, length) = if is_name_char(first) {
            let unclosed = || source.error(start as Position, "this name's `$(` is never closed");
            (TokenKind::Word, word_length(rest).ok_or_else(unclosed)?)
        } else if let Some(length) = condition_length(rest) {
            (TokenKind::Condition, length)
        } else if rest.starts_with("/*") {
            return Err(
                source.error(start as Position, "this comment is never closed; add its `*/`")
            );
        } else if let Some(length) = sign_length(rest, first) {
            (TokenKind::Sign, length)
        } else {
            let cause = match first {
                char::REPLACEMENT_CHARACTER => {
                    "this character is not valid UTF-8; save the file as UTF-8".into()
                }
                _ => format!("the character {first:?} has no meaning here"),
            };
            return Err(source.error(start as Position, cause));
        };
        let end = start + length;
        tokens.push(Token { kind, start: start as Position, end: end as Position, partner: 0 });
        if kind == TokenKind::Sign {
            brackets.meet(plain_sign(&rest[..length]), &mut tokens)?;
        }
        start = end + blank_length(&text[end..]);
    }
    let end = tokens.last().map_or(0, |last| last.end);
    tokens.push(Token { kind: TokenKind::End, start: end, end, partner: 0 });
    brackets.meet(";", &mut tokens)?;
    Ok(tokens)
}

const PAIRS: [(&str, &str); 4] = [("(", ")"), ("[", "]"), ("{", "}"), ("<", ">")];

struct Brackets<'a> {
    source: &'a Source,
    /// The index of each unclosed bracket, and the sign that will close it.
    open: Vec<(usize, &'static str)>,
}

impl Brackets<'_> {
    /// Whether the rest of the line has more of `closer` than of its partner.
    fn is_closed_later(&self, at: Position, closer: &str) -> bool {
        let line = self.source.text[at as usize..].split(['\n', '#']).next().unwrap_or_default();
        let count = |sign: &str| line.replace("=>", "").matches(sign).count();
        PAIRS.iter().any(|&(opener, own)| own == closer && count(closer) > count(opener))
    }

    /// Takes note of `sign`, which is the last of `tokens`.
    fn meet(&mut self, sign: &str, tokens: &mut [Token]) -> Result<()> {
        let index = tokens.len() - 1;
        let at = tokens[index].start;
        if let Some(&(_, closer)) = PAIRS.iter().find(|pair| pair.0 == sign) {
            self.open.push((index, closer));
            if self.open.len() > MAX_DEPTH {
                return Err(self.source.error(at, too_deep()).over_limit());
            }
        } else if sign == ";" || PAIRS.iter().any(|pair| pair.1 == sign) {
            let awaited = self.open.iter().rev().any(|&(_, closer)| closer == sign);
            match self.open.pop() {
                Some((opener, closer)) if closer == sign => tokens[opener].partner = index as u32,
                Some((_, closer)) if sign == ";" && self.is_closed_later(at, closer) => {
                    let cause = "`;` only ends an item; write `.` for one action after another, and `|` for both at once";
                    return Err(self.source.error(at, cause));
                }
                Some((opener, closer)) if awaited || sign == ";" => {
                    let cause = format!("this bracket is never closed; add its `{closer}`");
                    return Err(self.source.error(tokens[opener].start, cause));
                }
                Some((_, closer)) => {
                    return Err(self
                        .source
                        .error(at, format!("expected `{closer}`, found `{sign}`")));
                }
                None if sign == ";" => {}
                None => {
                    let cause =
                        format!("this `{sign}` closes nothing; remove it, or open it earlier");
                    return Err(self.source.error(at, cause));
                }
            }
        }
        Ok(())
    }
}

pub(crate) fn too_deep() -> String {
    format!("the nesting is deeper than the limit of {MAX_DEPTH}")
}
