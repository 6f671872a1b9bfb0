//! Trees to text that parses back to a congruent process.

use super::ast::{Address, Binder, Definition, Expr, Hop, Prefix, Process};
use crate::base::deep::descend;
use std::fmt::{Display, Formatter, Result};
use unicode_width::UnicodeWidthStr;

/// A printed process in lines of about `width` columns.
pub(crate) fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines = vec![String::new()];
    for piece in text.split_inclusive(['|', '.']) {
        match lines.last_mut() {
            Some(line) if line.is_empty() || line.width() + piece.width() <= width => {
                line.push_str(piece)
            }
            _ => lines.push(piece.trim_start().to_owned()),
        }
    }
    lines
}

/// Writes `items` with `separator` between them.
fn join<T>(
    f: &mut Formatter<'_>,
    items: &[T],
    separator: &str,
    write: impl Fn(&T, &mut Formatter<'_>) -> Result,
) -> Result {
    items.iter().enumerate().try_for_each(|(index, item)| {
        f.write_str(if index == 0 { "" } else { separator })?;
        descend(|| write(item, f))
    })
}

fn list<T: Display>(f: &mut Formatter<'_>, opener: &str, items: &[T], closer: &str) -> Result {
    f.write_str(opener)?;
    join(f, items, ", ", T::fmt)?;
    f.write_str(closer)
}

fn grouped(f: &mut Formatter<'_>, item: &impl Display, needs_parentheses: bool) -> Result {
    descend(|| if needs_parentheses { write!(f, "({item})") } else { item.fmt(f) })
}

/// A message where only a name stands bare.
fn operand(message: &Expr, f: &mut Formatter<'_>) -> Result {
    grouped(f, message, !matches!(message, Expr::Name(_)))
}

/// A message between dots.
fn step(message: &Expr, f: &mut Formatter<'_>) -> Result {
    grouped(f, message, matches!(message, Expr::Path(_)))
}

/// A process after a prefix, `!` or a restriction.
fn tight(process: &Process, f: &mut Formatter<'_>) -> Result {
    grouped(
        f,
        process,
        matches!(process, Process::Par(_) | Process::Choice(..)) && !process.is_nil(),
    )
}

/// A process after `(new …)` or `(let …)`.
fn scope(body: &Process, f: &mut Formatter<'_>) -> Result {
    let is_spaced = !matches!(body, Process::Par(_) | Process::Choice(..)) || body.is_nil();
    f.write_str(if is_spaced { " " } else { "" }).and_then(|()| tight(body, f))
}

fn enclosed(f: &mut Formatter<'_>, opener: &str, body: &Process, closer: &str) -> Result {
    f.write_str(opener)?;
    if !body.is_nil() {
        descend(|| body.fmt(f))?;
    }
    f.write_str(closer)
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Name(name) => f.write_str(&name.text),
            Self::Eps(_) => f.write_str("eps"),
            Self::Path(steps) => join(f, steps, ".", step),
            Self::Cap(op, arguments, _) => {
                f.write_str(op.keyword())?;
                match arguments.as_slice() {
                    [] => Ok(()),
                    [target] => f.write_str(" ").and_then(|()| operand(target, f)),
                    both => list(f, "(", both, ")"),
                }
            }
        }
    }
}

impl Display for Binder {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(&self.name.text)
    }
}

impl Display for Address {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Local => Ok(()),
            Self::Parent => f.write_str("^"),
            Self::Child(child) => f.write_str("@").and_then(|()| operand(child, f)),
        }
    }
}

impl Display for Prefix {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Act(path) => path.fmt(f),
            Self::Input(binders, address, _) => {
                list(f, "(", binders, ")").and_then(|()| address.fmt(f))
            }
            Self::Output(values, address, _) => {
                list(f, "<", values, ">").and_then(|()| address.fmt(f))
            }
            Self::Accept(op, visitor, password) => {
                write!(f, "{}({visitor}, {password})", op.keyword())
            }
        }
    }
}

impl Display for Hop {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Enter(location) => operand(location, f),
            Self::Do(op) => f.write_str(op.keyword()),
        }
    }
}

impl Display for Process {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Par(parts) if parts.is_empty() => f.write_str("0"),
            Self::Par(parts) => join(f, parts, " | ", Self::fmt),
            Self::Choice(branches, _) => join(f, branches, " + ", Self::fmt),
            Self::Ambient(name, body) => {
                operand(name, f).and_then(|()| enclosed(f, "[", body, "]"))
            }
            Self::Replicate(body) => f.write_str("!").and_then(|()| tight(body, f)),
            Self::New(names, body) => list(f, "(new ", names, ")").and_then(|()| scope(body, f)),
            Self::Let(abbreviations, body) => {
                f.write_str("(let ")?;
                join(f, abbreviations, ", ", |(name, message), f| write!(f, "{name} = {message}"))?;
                f.write_str(")").and_then(|()| scope(body, f))
            }
            Self::Call(name, arguments) if arguments.is_empty() => f.write_str(&name.text),
            Self::Call(name, arguments) => {
                f.write_str(&name.text).and_then(|()| list(f, "(", arguments, ")"))
            }
            Self::Packet(header, payload) => {
                join(f, header, ".", Hop::fmt).and_then(|()| enclosed(f, "<", payload, ">"))
            }
            Self::Prefixed(prefixes, then) => {
                join(f, prefixes, ".", Prefix::fmt)?;
                // An input needs its dot, and a last bare name could be read as a call or as `0`.
                let needs_zero = matches!(
                    prefixes.last(),
                    Some(Prefix::Input(..) | Prefix::Act(Expr::Name(_) | Expr::Path(_)))
                );
                if then.is_nil() && !needs_zero {
                    return Ok(());
                }
                f.write_str(".").and_then(|()| tight(then, f))
            }
        }
    }
}

impl Display for Definition {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "def {}", self.name.text)?;
        if !self.parameters.is_empty() {
            list(f, "(", &self.parameters, ")")?;
        }
        write!(f, " = {};", self.body)
    }
}
