//! Words that are too long to write out, given by a grammar, in time polynomial in the grammar.
//!
//! This is Jeż's recompression. Each round replaces every run of one letter, and then some pairs of
//! letters, by new letters, without expanding the words. A round shortens them by a constant factor
//! on average. What it replaces depends on the words alone, and not on the grammar that spells them.

use super::summary::combine;
use super::{Message, Terms};
use crate::base::budget::Budget;
use crate::base::deep::descend;
use ahash::AHashMap;
use num_bigint::BigUint;

/// Those that are given must be below [`FIRST_NEW`].
pub(crate) type Letter = u64;

const FIRST_NEW: Letter = 1 << 32;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Symbol {
    Run(Letter, BigUint),
    /// A rule that stands earlier in the grammar.
    Rule(usize),
}

impl Symbol {
    pub fn letter(letter: Letter) -> Self {
        Self::Run(letter, 1u8.into())
    }
}

/// Paths as the rules of a grammar.
pub(crate) struct Grammar<'a, T: Terms> {
    terms: &'a T,
    pub rules: Vec<Vec<Symbol>>,
    known: AHashMap<T::Msg, usize>,
}

impl<'a, T: Terms> Grammar<'a, T> {
    pub fn new(terms: &'a T) -> Self {
        Self { terms, rules: Vec::new(), known: AHashMap::new() }
    }

    /// Nothing if the path is empty. `letter` numbers its capabilities.
    pub fn symbol(
        &mut self,
        path: &T::Msg,
        letter: &mut impl FnMut(&T::Msg) -> Letter,
    ) -> Option<Symbol> {
        match self.terms.shape(path) {
            _ if !self.terms.message_summary(path).has_letters() => None,
            _ if let Some(&rule) = self.known.get(path) => Some(Symbol::Rule(rule)),
            Message::Path(left, right) => {
                let halves = descend(|| [left, right].map(|half| self.symbol(half, letter)));
                self.rules.push(halves.into_iter().flatten().collect());
                self.known.insert(path.clone(), self.rules.len() - 1);
                Some(Symbol::Rule(self.rules.len() - 1))
            }
            _ => Some(Symbol::letter(letter(path))),
        }
    }
}

pub(crate) fn spell_the_same(
    rules: Vec<Vec<Symbol>>,
    words: [Vec<Symbol>; 2],
    budget: &Budget,
) -> bool {
    let mut both = Recompression::new(rules, words);
    while both.words().iter().flatten().any(|symbol| matches!(symbol, Symbol::Rule(_))) {
        budget.poll();
        both.round();
    }
    both.words()[0] == both.words()[1]
}

/// One letter that stands for all of a word, which must not be empty.
pub(super) fn compress(
    rules: Vec<Vec<Symbol>>,
    word: Vec<Symbol>,
    budget: &Budget,
) -> (Letter, Alphabet) {
    let mut one = Recompression::new(rules, [word]);
    loop {
        budget.poll();
        one.round();
        if let [Symbol::Run(letter, _)] = *one.words()[0] {
            return (letter, one.alphabet);
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Replaced {
    Run(Letter, BigUint),
    Pair(Letter, Letter),
}

/// The new letters.
#[derive(Default)]
pub(super) struct Alphabet {
    meanings: Vec<Replaced>,
    known: AHashMap<Replaced, Letter>,
}

impl Alphabet {
    /// Nothing for a letter that was given.
    pub fn meaning(&self, letter: Letter) -> Option<&Replaced> {
        Some(&self.meanings[letter.checked_sub(FIRST_NEW)? as usize])
    }

    fn name(&mut self, replaced: Replaced) -> Symbol {
        Symbol::letter(*self.known.entry(replaced).or_insert_with_key(|replaced| {
            self.meanings.push(replaced.clone());
            FIRST_NEW + self.meanings.len() as u64 - 1
        }))
    }
}

struct Recompression {
    /// The words are the last of these.
    rules: Vec<Vec<Symbol>>,
    first_word: usize,
    alphabet: Alphabet,
    rounds: u64,
}

impl Recompression {
    fn new(mut rules: Vec<Vec<Symbol>>, words: impl IntoIterator<Item = Vec<Symbol>>) -> Self {
        let first_word = rules.len();
        rules.extend(words);
        Self { rules, first_word, alphabet: Alphabet::default(), rounds: 0 }
    }

    fn words(&self) -> &[Vec<Symbol>] {
        &self.rules[self.first_word..]
    }

    fn round(&mut self) {
        pull_out(&mut self.rules, self.first_word, |_| true, |_| true);
        for symbol in self.rules.iter_mut().flatten() {
            if let Symbol::Run(letter, count) = symbol
                && count.bits() > 1
            {
                *symbol = self.alphabet.name(Replaced::Run(*letter, std::mem::take(count)));
            }
        }
        self.rounds += 1;
        let (round, order) = (self.rounds, self.first_occurrences());
        let goes_first = |letter: Letter| {
            order.get(&letter).is_some_and(|&place| combine(round, place) & 1 == 0)
        };
        pull_out(&mut self.rules, self.first_word, |letter| !goes_first(letter), goes_first);
        self.rules.iter_mut().for_each(|rule| replace_pairs(rule, goes_first, &mut self.alphabet));
    }

    /// The letters of the words, numbered as they first occur.
    fn first_occurrences(&self) -> AHashMap<Letter, u64> {
        let (mut order, mut is_read) = (AHashMap::new(), vec![false; self.first_word]);
        let mut pending = Vec::from_iter(self.words().iter().rev().map(|word| word.iter()));
        while let Some(rest) = pending.last_mut() {
            match rest.next() {
                None => drop(pending.pop()),
                Some(&Symbol::Run(letter, _)) => {
                    let next = order.len() as u64;
                    order.entry(letter).or_insert(next);
                }
                Some(&Symbol::Rule(rule)) if !std::mem::replace(&mut is_read[rule], true) => {
                    pending.push(self.rules[rule].iter());
                }
                Some(Symbol::Rule(_)) => {}
            }
        }
        order
    }
}

/// Moves each rule's first and last run, where `first` and `last` want its letter, into the rules
/// that use it. No run or pair of those letters then straddles the edge of a rule.
fn pull_out(
    rules: &mut [Vec<Symbol>],
    first_word: usize,
    first: impl Fn(Letter) -> bool,
    last: impl Fn(Letter) -> bool,
) {
    let wanted = |symbol: &Symbol, end: &dyn Fn(Letter) -> bool| matches!(symbol, Symbol::Run(letter, _) if end(*letter));
    // Runs are merged only in the round that replaces them, which wants every letter at both ends.
    let merges = |letter| first(letter) && last(letter);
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
        if index < first_word {
            let start =
                body.first().is_some_and(|symbol| wanted(symbol, &first)).then(|| body.remove(0));
            let end = body.pop_if(|symbol| wanted(symbol, &last));
            let middle = (!body.is_empty()).then_some(Symbol::Rule(index));
            stand_ins.push([start, middle, end].into_iter().flatten().collect());
        }
        *rule = body;
    }
}

fn replace_pairs(
    rule: &mut Vec<Symbol>,
    goes_first: impl Fn(Letter) -> bool,
    alphabet: &mut Alphabet,
) {
    let mut symbols = std::mem::take(rule).into_iter().peekable();
    while let Some(symbol) = symbols.next() {
        match (&symbol, symbols.peek()) {
            (&Symbol::Run(a, _), Some(&Symbol::Run(b, _))) if goes_first(a) && !goes_first(b) => {
                symbols.next();
                rule.push(alphabet.name(Replaced::Pair(a, b)));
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
    fn a_word_is_compressed_alike_however_it_is_parsed() {
        fn spell(letter: Letter, alphabet: &Alphabet) -> String {
            match alphabet.meaning(letter) {
                None => letter.to_string(),
                Some(Replaced::Pair(a, b)) => {
                    format!("({}{})", spell(*a, alphabet), spell(*b, alphabet))
                }
                Some(Replaced::Run(a, count)) => {
                    spell(*a, alphabet).repeat(count.try_into().unwrap())
                }
            }
        }
        for seed in 0..300 {
            let random = &mut fastrand::Rng::with_seed(seed);
            let word = Vec::from_iter((0..random.usize(1..80)).map(|_| random.u64(..3)));
            let [first, second] = [(); 2].map(|()| {
                let mut rules = Vec::new();
                let parsed = vec![parse(&word, &mut rules, random)];
                let (letter, alphabet) = compress(rules, parsed, &Budget::default());
                spell(letter, &alphabet)
            });
            assert_eq!(first, second, "seed {seed}");
            assert_eq!(
                first.replace(['(', ')'], ""),
                String::from_iter(word.iter().map(u64::to_string))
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
