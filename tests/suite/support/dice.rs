//! Property tests whose failures shrink.
//!
//! A test builds its case from throws of [`Dice`]. When it fails, proptest looks for fewer and lower
//! throws that fail too, so a generator should give its simplest choice for the lowest throw.

use proptest::collection::vec;
use proptest::prelude::any;
use proptest::test_runner::{Config, RngAlgorithm, TestError, TestRng, TestRunner};
use std::cell::RefCell;
use std::ops::Range;

/// After this many, every throw is the lowest.
const THROWS: usize = 1024;
const MILLISECONDS_TO_SHRINK: u32 = 30_000;

/// `AMBIT_EFFORT` multiplies the cases, for a longer run.
pub fn effort() -> u32 {
    std::env::var("AMBIT_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

/// Tries `property` on this many cases, which are the same in every run.
#[track_caller]
pub fn for_all(cases: u32, property: impl FnMut(Dice)) {
    let config = Config {
        cases: cases * effort(),
        failure_persistence: None,
        max_shrink_iters: 16 * THROWS as u32,
        max_shrink_time: MILLISECONDS_TO_SHRINK,
        ..Config::default()
    };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let property = RefCell::new(property);
    // A case nearly always starts with all its throws, and shrinks first by losing the last ones.
    let outcome = runner.run(&(any::<u16>(), vec(any::<u16>(), THROWS)), |(kept, mut throws)| {
        throws.truncate(kept.into());
        property.borrow_mut()(Dice(throws.into_iter()));
        Ok(())
    });
    if let Err(TestError::Fail(reason, _) | TestError::Abort(reason)) = outcome {
        panic!("the smallest failure found: {reason}");
    }
}

/// A clone throws the same.
#[derive(Clone)]
pub struct Dice(std::vec::IntoIter<u16>);

impl Dice {
    pub fn below(&mut self, bound: usize) -> usize {
        (usize::from(self.0.next().unwrap_or(0)) * bound) >> u16::BITS
    }

    pub fn within(&mut self, range: Range<usize>) -> usize {
        range.start + self.below(range.len())
    }

    pub fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == times - 1
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (0..items.len()).for_each(|index| items.swap(index, self.within(index..items.len())));
    }
}

#[test]
fn a_failure_shrinks_to_the_least_throw_that_fails() {
    let failure = std::panic::catch_unwind(|| {
        for_all(20, |mut dice| {
            let [first, second] = [dice.below(100), dice.below(100)];
            assert!(second < 40, "{first} and {second}");
        })
    });
    assert!(failure.unwrap_err().downcast_ref::<String>().unwrap().contains(": 0 and 40"));
}
