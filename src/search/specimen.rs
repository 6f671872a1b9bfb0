//! The largest state that a search has met, so that a stopped run can show what grows.

use crate::calculus::term::compile::Symbols;
use crate::calculus::term::readback::show;
use crate::calculus::term::{Parts, Terms};
use crate::engine::Engine;
use std::sync::{Mutex, PoisonError};

/// A state with more primes than this would take long to print, and to read.
const MOST_PRIMES: u64 = 400;

/// The number of primes and the text of the largest so far. It is printed at once, since nothing can be
/// printed after a stop.
#[derive(Debug, Default)]
pub(crate) struct Largest(Mutex<(u64, String)>);

impl Largest {
    pub fn text(&self) -> Option<String> {
        Some(self.0.lock().unwrap_or_else(PoisonError::into_inner).1.clone())
            .filter(|text| !text.is_empty())
    }

    pub fn clear(&self) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Default::default();
    }
}

/// Looks at a few of the states that one thread expands.
#[derive(Clone, Copy)]
pub(crate) struct Sampler<'a> {
    largest: &'a Largest,
    symbols: &'a Symbols,
    expanded: u64,
}

impl<'a> Sampler<'a> {
    pub fn new(largest: &'a Largest, symbols: &'a Symbols) -> Self {
        Self { largest, symbols, expanded: 0 }
    }

    pub fn symbols(&self) -> &'a Symbols {
        self.symbols
    }

    #[inline]
    pub fn note<E: Engine>(&mut self, engine: &E, state: &E::State) {
        self.note_with(engine, || engine.parts(state));
    }

    /// The same for a state whose parts are made only if it is looked at.
    #[inline]
    pub fn note_with<T: Terms, P: AsRef<Parts<T>>>(
        &mut self,
        terms: &T,
        parts: impl FnOnce() -> P,
    ) {
        self.expanded += 1;
        if self.expanded.is_power_of_two() || self.expanded.is_multiple_of(1 << 14) {
            self.look(terms, parts().as_ref());
        }
    }

    #[cold]
    fn look<T: Terms>(&self, engine: &T, parts: &Parts<T>) {
        let largest = || self.largest.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(size) = primes(engine, parts, MOST_PRIMES).filter(|&size| size > largest().0) {
            let found = (size, show(engine, self.symbols, parts));
            let mut largest = largest();
            *largest = found.max(std::mem::take(&mut largest));
        }
    }
}

/// Nothing if there are more than `most`.
fn primes<T: Terms>(terms: &T, parts: &Parts<T>, most: u64) -> Option<u64> {
    parts.iter().try_fold(0, |sum, part| {
        let each = 1 + primes(terms, terms.body(&part.prime), most.checked_sub(sum + 1)?)?;
        Some(sum + each * u64::from(part.count)).filter(|&sum| sum <= most)
    })
}
