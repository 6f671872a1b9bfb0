//! A trace as text. A long state shows only what the step has changed.

use ambit::Step;
use itertools::Itertools;
use std::collections::HashMap;

/// A state this short is shown whole, as are the first and the last.
const SHORT: usize = 60;
const DEEPEST: usize = 100;

pub(super) fn trace(states: &[String], steps: &[Step]) -> String {
    let line = |(index, state): (usize, &String)| match index.checked_sub(1) {
        None => format!("   0  {state}\n"),
        Some(before) => {
            let shown = if index + 1 == states.len() {
                state.clone()
            } else {
                after(&states[before], state)
            };
            format!("      ↓ {}\n{index:>4}  {shown}\n", steps[before].sentence())
        }
    };
    states.iter().enumerate().map(line).collect()
}

pub(super) fn after(old: &str, new: &str) -> String {
    if new.chars().count() <= SHORT { new.into() } else { changes(old, new, DEEPEST) }
}

/// `new`, with `…` for the parts that `old` has too.
fn changes(old: &str, new: &str, depth: usize) -> String {
    let (mut gone, mut has_kept) = (parts(old).into_iter().counts(), false);
    let mut fresh = parts(new);
    fresh.retain(|part| {
        let is_kept =
            gone.get_mut(part).filter(|count| **count > 0).map(|count| *count -= 1).is_some();
        has_kept |= is_kept;
        !is_kept
    });
    let gone =
        gone.into_iter().filter(|&(_, count)| count > 0).filter_map(|(part, _)| as_ambient(part));
    let earlier: HashMap<&str, Vec<&str>> = gone.into_group_map();
    let shown = fresh.into_iter().map(|part| match as_ambient(part) {
        Some((name, inside))
            if depth > 0
                && let Some([before]) = earlier.get(name).map(Vec::as_slice) =>
        {
            format!("{name}[{}]", changes(before, inside, depth - 1))
        }
        _ => part.into(),
    });
    shown.chain(has_kept.then(|| "…".into())).join(" | ")
}

/// Those of a composition, without any restriction that stands around them all.
fn parts(text: &str) -> Vec<&str> {
    let outermost = outside_brackets(text).filter(|&(_, sign)| sign == '|').map(|(at, _)| at);
    let ends = [0].into_iter().chain(outermost).chain([text.len()]);
    let all = ends
        .tuple_windows()
        .map(|(start, end)| text[start..end].trim_matches([' ', '|']))
        .collect_vec();
    match text.strip_prefix("(new ").and_then(|rest| rest.split_once(')')) {
        _ if text.is_empty() => Vec::new(),
        Some((_, body)) if all.len() == 1 => {
            let is_bracketed = body.starts_with('(')
                && outside_brackets(body).nth(1).is_some_and(|(at, _)| at + 1 == body.len());
            parts(if is_bracketed { &body[1..body.len() - 1] } else { body.trim_start() })
        }
        _ => all,
    }
}

fn as_ambient(part: &str) -> Option<(&str, &str)> {
    part.strip_suffix(']')?
        .split_once('[')
        .filter(|(name, _)| !name.contains([' ', '.', '(', '<', '!']))
}

/// The characters that no bracket encloses, with the outermost brackets themselves.
fn outside_brackets(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut depth = 0;
    text.char_indices().filter(move |&(_, sign)| {
        depth -= usize::from(")]>".contains(sign));
        let is_outside = depth == 0;
        depth += usize::from("([<".contains(sign));
        is_outside
    })
}
