//! The families of formulas that `ambit gen` prints.

use super::prenex::Prenex;
use super::prenex::Quantifier::{self, Exists, Forall};
use std::ops::RangeInclusive;
use xxhash_rust::xxh3::xxh3_64_with_seed;

fn prefix<const N: usize>(
    blocks: [(Quantifier, RangeInclusive<i64>); N],
) -> Vec<(Quantifier, i64)> {
    blocks
        .into_iter()
        .flat_map(|(quantifier, variables)| variables.map(move |v| (quantifier, v)))
        .collect()
}

pub(crate) fn equality(n: i64) -> Prenex {
    let pairs =
        (1..=n).flat_map(|x| [vec![x, n + x, -(2 * n + x)], vec![-x, -(n + x), -(2 * n + x)]]);
    Prenex {
        prefix: prefix([(Exists, 1..=n), (Forall, n + 1..=2 * n), (Exists, 2 * n + 1..=3 * n)]),
        clauses: pairs.chain([(2 * n + 1..=3 * n).collect()]).collect(),
    }
}

/// `z` must differ from the parity of the `x`s. That is false with `z` universal, and true with
/// the `x`s universal.
pub(crate) fn parity(n: i64, is_true: bool) -> Prenex {
    let (z, t) = (n + 1, |i: i64| if i == 1 { 1 } else { n + i });
    let xor = |i| {
        let (a, b, c) = (t(i - 1), i, t(i));
        [vec![-a, -b, -c], vec![a, b, -c], vec![a, -b, c], vec![-a, b, c]]
    };
    let (outer, inner) = if is_true { (Forall, Exists) } else { (Exists, Forall) };
    Prenex {
        prefix: prefix([(outer, 1..=n), (inner, z..=z), (Exists, n + 2..=2 * n)]),
        clauses: (2..=n).flat_map(xor).chain([vec![z, t(n)], vec![-z, -t(n)]]).collect(),
    }
}

pub(crate) fn kbkf(n: i64) -> Prenex {
    let (d, e, x, f) = (|i: i64| 3 * i - 2, |i: i64| 3 * i - 1, |i: i64| 3 * i, |i: i64| 3 * n + i);
    let mut formula = Prenex { prefix: Vec::new(), clauses: vec![vec![-d(1), -e(1)]] };
    for i in 1..=n {
        let rest: Vec<i64> =
            if i < n { vec![-d(i + 1), -e(i + 1)] } else { (1..=n).map(|j| -f(j)).collect() };
        formula.prefix.extend([(Exists, d(i)), (Exists, e(i)), (Forall, x(i))]);
        formula
            .clauses
            .extend([[&[d(i), x(i)], &rest[..]].concat(), [&[e(i), -x(i)], &rest[..]].concat()]);
        formula.clauses.extend([vec![x(i), f(i)], vec![-x(i), f(i)]]);
    }
    formula.prefix.extend((1..=n).map(|i| (Exists, f(i))));
    formula
}

pub(crate) fn completion(n: i64) -> Prenex {
    let z = n * n + 1;
    let (a, b) = (|i: i64| z + i, |j: i64| z + n + j);
    let cell = |x: i64| [vec![x, z, a((x - 1) / n + 1)], vec![-x, -z, b((x - 1) % n + 1)]];
    let ends = [(1..=n).map(|i| -a(i)).collect(), (1..=n).map(|j| -b(j)).collect()];
    Prenex {
        prefix: prefix([(Exists, 1..=n * n), (Forall, z..=z), (Exists, z + 1..=z + 2 * n)]),
        clauses: (1..=n * n).flat_map(cell).chain(ends).collect(),
    }
}

/// Clauses of three distinct variables, under blocks of equal size whose last is existential.
pub(crate) fn random(n: i64, clauses: u64, blocks: i64, seed: u64) -> Prenex {
    let mut counter = 0u64;
    let mut below = |bound: i64| {
        counter += 1;
        (xxh3_64_with_seed(&counter.to_le_bytes(), seed) % bound as u64) as i64
    };
    let mut clause = |_| {
        let mut literals: Vec<i64> = Vec::new();
        while (literals.len() as i64) < n.min(3) {
            let variable = below(n) + 1;
            if literals.iter().all(|literal| literal.abs() != variable) {
                literals.push(if below(2) == 0 { variable } else { -variable });
            }
        }
        literals
    };
    let blocks = blocks.min(n);
    let quantifier =
        |v: i64| if (blocks - (v - 1) * blocks / n) % 2 == 1 { Exists } else { Forall };
    Prenex {
        prefix: (1..=n).map(|v| (quantifier(v), v)).collect(),
        clauses: (0..clauses).map(&mut clause).collect(),
    }
}
