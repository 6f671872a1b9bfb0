//! A reduction in words.

use crate::calculus::rules::plain::{self, Location};
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::readback::show_message;
use crate::calculus::term::{Bag, Parts, Program, Terms};
use ahash::AHashMap;
use std::cell::Cell;

/// A reduction's rule, where it fires, and the ambients that take part.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[non_exhaustive]
pub struct Step {
    /// `in`, `out`, `open`, `comm`, `comm-up`, `comm-down` or `get-put`.
    pub rule: &'static str,
    /// The ambients around it. Outermost first, and empty at the top level.
    pub place: Vec<String>,
    /// The ambient that moves, if one does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mover: Option<String>,
    /// The ambient that is entered, left or opened, or the child that talks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub host: Option<String>,
}

impl std::fmt::Display for Step {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} at /{}", self.rule, self.place.join("/"))
    }
}

impl Step {
    /// The ambients around the one that has moved, and then that one.
    pub(crate) fn path_of_mover(&self) -> Option<Vec<String>> {
        let mut path = self.place.clone();
        match self.rule {
            "in" => path.extend(self.host.clone()),
            _ => _ = path.pop_if(|last| Some(&*last) == self.host.as_ref()),
        }
        path.push(self.mover.clone()?);
        Some(path)
    }

    /// Such as "a enters r".
    pub(crate) fn event(&self) -> String {
        let (mover, host) =
            (self.mover.as_deref().unwrap_or("a packet"), self.host.as_deref().unwrap_or_default());
        match self.rule {
            "in" => format!("{mover} enters {host}"),
            "out" => format!("{mover} leaves {host}"),
            "open" => format!("{host} is opened"),
            "comm-up" => format!("{host} sends a message up"),
            "comm-down" => format!("{host} is sent a message"),
            "get-put" => "a packet picks up a load".into(),
            _ => "a message is read".into(),
        }
    }

    /// Such as "a enters r, in net/s1".
    pub fn sentence(&self) -> String {
        // The place of an exit may end in the ambient that is left.
        let (event, is_left) =
            (self.event(), |last| self.rule == "out" && Some(last) == self.host.as_ref());
        let place =
            &self.place[..self.place.len() - usize::from(self.place.last().is_some_and(is_left))];
        if place.is_empty() { event } else { format!("{event}, in {}", place.join("/")) }
    }
}

/// Each process that `parts` reduces to, with the least step that leads there.
pub(crate) fn steps_from<T: Terms>(
    terms: &T,
    program: &Program<T>,
    symbols: &Symbols,
    parts: &Parts<T>,
) -> AHashMap<Bag<T>, Step> {
    let (mut steps, cast) = (AHashMap::<Bag<T>, Step>::new(), Cell::default());
    plain::steps(terms, program, parts, Some(&cast), &mut |rule, mut around, next| {
        let [mover, host] = cast.take().map(|name| Some(show_message(terms, symbols, &name?)));
        let mut step = Step { rule: rule.name(), place: Vec::new(), mover, host };
        while let Location::Inside(name, inner) = around {
            step.place.push(show_message(terms, symbols, name));
            around = inner;
        }
        let kept = steps.entry(next).or_insert_with(|| step.clone());
        *kept = step.min(kept.clone());
    });
    steps
}
