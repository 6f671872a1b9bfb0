//! Exact equality of two words given by a grammar, in time polynomial in the grammar.
//!
//! This is Jeż's recompression. Each round replaces every run of one letter, and then some pairs of
//! letters, by new letters, in both words alike and without expanding them. A round shortens the
//! words by a constant factor on average; which pairs it picks affects the time and nothing else.

use crate::base::budget::Budget;
use crate::calculus::term::summary::combine;
use ahash::AHashMap;
use num_bigint::BigUint;

type Letter = u64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Symbol {
    Run(Letter, BigUint),
    /// A rule that stands earlier in the grammar.
    Rule(usize),
}

impl Symbol {
    pub fn letter(letter: Letter) -> Self {
        Self::Run(letter, 1u8.into())
    }
}

/// The given letters must fit in 32 bits.
pub(super) fn spell_the_same(
    mut rules: Vec<Vec<Symbol>>,
    words: [Vec<Symbol>; 2],
    budget: &Budget,
) -> bool {
    rules.extend(words);
    let mut names = Names { next: 1 << 32, known: AHashMap::new() };
    for round in 0.. {
        budget.poll();
        let [.., first, second] = rules.as_slice() else { unreachable!("the two words are rules") };
        if first.iter().chain(second).all(|symbol| matches!(symbol, Symbol::Run(..))) {
            break;
        }
        pull_out(&mut rules, |_| true, |_| true);
        for symbol in rules.iter_mut().flatten() {
            if let Symbol::Run(letter, count) = symbol
                && count.bits() > 1
            {
                *symbol = names.name(Replaced::Run(*letter, std::mem::take(count)));
            }
        }
        let goes_first = |letter: Letter| combine(round, letter) & 1 == 0;
        pull_out(&mut rules, |letter| !goes_first(letter), goes_first);
        rules.iter_mut().for_each(|rule| replace_pairs(rule, goes_first, &mut names));
    }
    rules[rules.len() - 2] == rules[rules.len() - 1]
}

#[derive(PartialEq, Eq, Hash)]
enum Replaced {
    Run(Letter, BigUint),
    Pair(Letter, Letter),
}

struct Names {
    next: Letter,
    known: AHashMap<Replaced, Letter>,
}

impl Names {
    fn name(&mut self, replaced: Replaced) -> Symbol {
        self.next += 1;
        Symbol::letter(*self.known.entry(replaced).or_insert(self.next))
    }
}

/// Moves each rule's first and last run, where `first` and `last` want its letter, into the rules
/// that use it. No run or pair of those letters then straddles the edge of a rule.
fn pull_out(
    rules: &mut [Vec<Symbol>],
    first: impl Fn(Letter) -> bool,
    last: impl Fn(Letter) -> bool,
) {
    let wanted = |symbol: &Symbol, end: &dyn Fn(Letter) -> bool| matches!(symbol, Symbol::Run(letter, _) if end(*letter));
    // Runs are merged only in the round that replaces them, which wants every letter at both ends.
    let merges = |letter| first(letter) && last(letter);
    let inner_rules = rules.len() - 2;
    let mut stand_ins: Vec<Vec<Symbol>> = Vec::with_capacity(rules.len());
    for (index, rule) in rules.iter_mut().enumerate() {
        let mut body: Vec<Symbol> = Vec::new();
        for symbol in std::mem::take(rule) {
            let pieces = if let Symbol::Rule(used) = symbol {
                stand_ins[used].clone()
            } else {
                vec![symbol]
            };
            for piece in pieces {
                match (body.last_mut(), piece) {
                    (Some(Symbol::Run(a, total)), Symbol::Run(b, more)) if *a == b && merges(b) => {
                        *total += more
                    }
                    (_, piece) => body.push(piece),
                }
            }
        }
        if index < inner_rules {
            let start =
                body.first().is_some_and(|symbol| wanted(symbol, &first)).then(|| body.remove(0));
            let end = body.pop_if(|symbol| wanted(symbol, &last));
            let middle = (!body.is_empty()).then_some(Symbol::Rule(index));
            stand_ins.push([start, middle, end].into_iter().flatten().collect());
        }
        *rule = body;
    }
}

fn replace_pairs(rule: &mut Vec<Symbol>, goes_first: impl Fn(Letter) -> bool, names: &mut Names) {
    let mut symbols = std::mem::take(rule).into_iter().peekable();
    while let Some(symbol) = symbols.next() {
        match (&symbol, symbols.peek()) {
            (&Symbol::Run(a, _), Some(&Symbol::Run(b, _))) if goes_first(a) && !goes_first(b) => {
                symbols.next();
                rule.push(names.name(Replaced::Pair(a, b)));
            }
            _ => rule.push(symbol),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expand(rules: &[Vec<Symbol>], word: &[Symbol]) -> Vec<Letter> {
        let piece = |symbol: &Symbol| match symbol {
            Symbol::Run(letter, _) => vec![*letter],
            Symbol::Rule(rule) => expand(rules, &rules[*rule]),
        };
        word.iter().flat_map(piece).collect()
    }

    /// A random parse of `word`.
    fn parse(word: &[Letter], rules: &mut Vec<Vec<Symbol>>, random: &mut fastrand::Rng) -> Symbol {
        if let [only] = word {
            return Symbol::letter(*only);
        }
        let (left, right) = word.split_at(random.usize(1..word.len()));
        let body = vec![parse(left, rules, random), parse(right, rules, random)];
        rules.push(body);
        Symbol::Rule(rules.len() - 1)
    }

    #[test]
    fn agrees_with_expansion() {
        for seed in 0..500 {
            let random = &mut fastrand::Rng::with_seed(seed);
            let mut rules = vec![vec![Symbol::letter(0)], vec![Symbol::letter(1)]];
            for count in 2..random.usize(3..12) {
                rules.push(vec![Symbol::Rule(random.usize(..count)), Symbol::Rule(count - 1)]);
            }
            let first = vec![Symbol::Rule(rules.len() - 1)];
            let mut word = expand(&rules, &first);
            let (a, b) = (random.usize(..word.len()), random.usize(..word.len()));
            let same = word[a] == word[b];
            word.swap(a, b);
            let second = vec![parse(&word, &mut rules, random)];
            assert_eq!(
                spell_the_same(rules, [first, second], &Budget::default()),
                same,
                "seed {seed}"
            );
        }
    }

    #[test]
    fn compares_words_longer_than_any_integer() {
        let (a, b) = (Symbol::letter(0), Symbol::letter(1));
        let mut rules = vec![vec![a.clone(), b.clone()], vec![b.clone(), a.clone()]];
        rules.extend((0..400).map(|half| vec![Symbol::Rule(half); 2]));
        let (abs, bas) = (Symbol::Rule(400), Symbol::Rule(401));
        let same =
            |first, second| spell_the_same(rules.clone(), [first, second], &Budget::default());
        assert!(same(vec![abs.clone(), a.clone()], vec![a.clone(), bas.clone()]));
        assert!(!same(vec![abs, a], vec![b, bas]));
    }
}
