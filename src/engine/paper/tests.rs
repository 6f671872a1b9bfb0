//! The paper's claims about its closures, on random runs of random processes.

use super::closure::{Closure, Expr, Prime};
use crate::base::budget::Budget;
use crate::base::source::Source;
use crate::calculus::term::{ProgressMeasure, Terms};
use crate::engine::closure::Closures;
use crate::engine::step::steps_from;
use crate::engine::{Resources, TermStore};
use crate::lang::syntax::parse_model;
use fastrand::Rng;
use std::collections::BTreeSet;

fn message(random: &mut Rng, variables: u32, depth: u32) -> String {
    let mut name = || match random.u32(..2 + 2 * variables) {
        letter @ ..2 => ["a", "b"][letter as usize].to_string(),
        variable => format!("x{}", variable % variables),
    };
    let name = name();
    match random.u32(..if depth == 0 { 8 } else { 11 }) {
        0..3 => name,
        3 => "eps".into(),
        choice @ 4..8 => format!("{} {name}", ["in", "in", "out", "open"][choice as usize - 4]),
        _ => format!(
            "({}.{})",
            message(random, variables, depth - 1),
            message(random, variables, depth - 1)
        ),
    }
}

fn process(random: &mut Rng, variables: u32, depth: u32) -> String {
    let mut parts = vec!["0".to_string()];
    for _ in 0..if depth == 0 { 0 } else { random.u32(1..=depth + 1) } {
        let (message, choice) = (message(random, variables, 2), random.u32(..8));
        let body = process(random, variables + u32::from(choice < 2), depth - 1);
        parts.push(match choice {
            0 | 1 => format!("(x{variables}).({body})"),
            2 | 3 => format!("<{message}>"),
            4 => format!("{message}.({body})"),
            5 if variables > 0 => format!("x0[{body}]"),
            _ => format!("{}[{body}]", ["a", "b"][choice as usize % 2]),
        });
    }
    parts.join(" | ")
}

fn expr_size(expr: &Expr) -> usize {
    1 + match expr {
        Expr::Cap(_, target) => expr_size(target),
        Expr::Path(halves) => halves.iter().map(expr_size).sum(),
        _ => 0,
    }
}

/// Each prime has a node that joins it to the multiset, and an offset is one node.
fn process_size(parts: &[Prime]) -> usize {
    let size = |prime: &Prime| match prime {
        Prime::Ambient(name, inside) => expr_size(name) + process_size(inside),
        Prime::Action(path, _, then) => expr_size(path) + 1 + process_size(then),
        Prime::Input(_, then) => 1 + process_size(then),
        Prime::Output(value) => expr_size(value),
    };
    parts.iter().map(|prime| 2 + size(prime)).sum()
}

/// ‖⟨P; σ⟩‖. A binding has nodes for `{}`, `←` and its variable.
fn size(Closure { process, sigma }: &Closure) -> usize {
    process_size(process) + sigma.0.iter().map(|one| 3 + expr_size(&one.value)).sum::<usize>()
}

/// Lemma 3.5, and Proposition 3.4 against the rules on terms.
#[test]
fn closures_simulate_their_processes_and_never_grow() {
    let (budget, mut steps, mut inputs) = (std::sync::Arc::<Budget>::default(), 0, 0);
    for seed in 0..1200 {
        let random = &mut Rng::with_seed(seed);
        let text = format!("system {};", process(random, 0, 4));
        let script = parse_model(Source::new("random", &text).unwrap(), None, &[]).unwrap();
        let (terms, system, symbols) = Closures::load(&script, Resources::modest(&budget));
        let mut closure = Closure::of(&terms, &system);
        for _ in 0..30 {
            let Closure { process, sigma } = &closure;
            let (unfolded, mut all) = (sigma.unfold(&terms, process), Vec::new());
            assert_eq!(
                sigma.summary(process).digest,
                terms.bag_summary(&unfolded).digest,
                "{text}"
            );
            assert_eq!(
                sigma.progress(process),
                ProgressMeasure::of_bag(&terms, &unfolded),
                "{text}"
            );
            sigma.transitions(process, &budget, &mut |process, extended| {
                inputs += u32::from(extended.is_some());
                all.push(Closure { process, sigma: extended.unwrap_or(sigma).clone() });
            });
            assert!(all.iter().all(|next| size(next) <= size(&closure)), "{text}");
            assert_eq!(
                BTreeSet::from_iter(
                    all.iter().map(|next| next.sigma.unfold(&terms, &next.process))
                ),
                BTreeSet::from_iter(
                    steps_from(&terms, terms.program(), &symbols, &unfolded).into_keys()
                ),
                "{text}"
            );
            steps += all.len();
            let Some(next) = random.choice(all) else { break };
            closure = next;
        }
    }
    assert!(steps > 3000 && inputs > 1000, "only {steps} steps and {inputs} inputs");
}
