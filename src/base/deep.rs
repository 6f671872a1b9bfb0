//! Recursion that cannot overflow the stack, however deep a term is.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::ops::{Deref, DerefMut};

const RED_ZONE: usize = 96 << 10;
const SEGMENT: usize = 1 << 20;

/// Runs `work`, on a new stack segment if this one is nearly full.
#[inline]
pub(crate) fn descend<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(RED_ZONE, SEGMENT, work)
}

/// A box whose clone, comparison, serialisation and drop all [`descend`].
#[derive(Debug)]
pub(crate) struct Deep<T>(Option<Box<T>>);

impl<T> From<T> for Deep<T> {
    fn from(value: T) -> Self {
        Self(Some(Box::new(value)))
    }
}

impl<T> Deref for Deep<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("a box is empty only while it is dropped")
    }
}

impl<T> DerefMut for Deep<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().expect("a box is empty only while it is dropped")
    }
}

impl<T: Clone> Clone for Deep<T> {
    fn clone(&self) -> Self {
        descend(|| Self(self.0.clone()))
    }
}

impl<T: PartialEq> PartialEq for Deep<T> {
    fn eq(&self, other: &Self) -> bool {
        descend(|| self.0 == other.0)
    }
}

impl<T: Eq> Eq for Deep<T> {}

impl<T: Ord> PartialOrd for Deep<T> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: Ord> Ord for Deep<T> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        descend(|| self.0.cmp(&other.0))
    }
}

impl<T: Serialize> Serialize for Deep<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        descend(|| (**self).serialize(serializer))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Deep<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        descend(|| T::deserialize(deserializer).map(Self::from))
    }
}

impl<T> Drop for Deep<T> {
    fn drop(&mut self) {
        descend(|| self.0 = None);
    }
}
