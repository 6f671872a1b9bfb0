//! Where terms live: each thread allocates in an arena of its own, and a lock-free directory maps
//! 32-bit ids to what was allocated.
//!
//! The directory needs `unsafe`, which buys lookups with no lock and no reference count. What it
//! stores comes from a closure that must work for an arena of any lifetime, so that can point nowhere
//! but into the arena. And it keeps that arena's [`Heap`] alive.
#![allow(unsafe_code)]

use bumpalo::Bump;
use std::marker::PhantomData;
use std::ptr::from_ref;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Owns the arenas of threads that have finished.
#[derive(Default)]
pub(crate) struct Heap {
    retired: Mutex<Vec<Bump>>,
    bytes: AtomicUsize,
}

pub(crate) struct Arena {
    bump: Bump,
    unreported: std::cell::Cell<usize>,
    heap: Arc<Heap>,
}

impl Arena {
    pub fn new(heap: Arc<Heap>) -> Self {
        Self { bump: Bump::new(), unreported: 0.into(), heap }
    }

    /// What all arenas of its heap have handed out, to within a few kilobytes for each of the others.
    pub fn heap_bytes(&self) -> usize {
        self.heap.bytes.load(Ordering::Relaxed) + self.unreported.get()
    }

    /// Moves `value` here. It is never dropped, so it should own no memory.
    #[inline]
    pub fn alloc<T>(&self, value: T) -> &T {
        self.count(size_of::<T>());
        self.bump.alloc(value)
    }

    #[inline]
    pub fn alloc_slice<T: Copy>(&self, items: &[T]) -> &[T] {
        if items.is_empty() {
            return &[];
        }
        self.count(size_of_val(items));
        self.bump.alloc_slice_copy(items)
    }

    #[inline]
    pub fn alloc_filled<T: Default>(&self, length: usize, fill: impl FnOnce(&mut [T])) -> &[T] {
        if length == 0 {
            return &[];
        }
        let items = self.bump.alloc_slice_fill_default(length);
        fill(items);
        self.count(size_of_val(items));
        items
    }

    #[inline]
    fn count(&self, bytes: usize) {
        const REPORT_AT: usize = 32 << 10;
        self.unreported.set(self.unreported.get() + bytes);
        if self.unreported.get() >= REPORT_AT {
            self.heap.bytes.fetch_add(self.unreported.take(), Ordering::Relaxed);
        }
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        self.heap.bytes.fetch_add(self.unreported.take(), Ordering::Relaxed);
        let mut retired = self.heap.retired.lock().unwrap_or_else(PoisonError::into_inner);
        retired.push(std::mem::take(&mut self.bump));
    }
}

/// A type that can live in a heap, and borrow from it. Declare one with [`resident!`].
pub(in crate::engine) trait Resident {
    /// The same type, borrowing for `'h`.
    type In<'h>: Sync + 'h;

    /// It compiles only if a reader has no way to put a borrow of its own inside.
    fn shorten<'s, 'h: 's>(value: &'s Self::In<'h>) -> &'s Self::In<'s>;
}

macro_rules! resident {
    ($name:ident $(<$h:lifetime>)?) => {
        impl$(<$h>)? $crate::engine::storage::Resident for $name$(<$h>)? {
            type In<'a> = resident!(@borrowing 'a, $name $($h)?);

            #[inline(always)]
            fn shorten<'s, 'a: 's>(value: &'s Self::In<'a>) -> &'s Self::In<'s> {
                value
            }
        }
    };
    (@borrowing $a:lifetime, $name:ident) => { $name };
    (@borrowing $a:lifetime, $name:ident $h:lifetime) => { $name<$a> };
}
pub(in crate::engine) use resident;

/// Part of a directory's entry, which [`Directory::fill`] points at more of the same heap. If threads
/// race to do so, they must bring equal values.
pub(in crate::engine) struct Link<T>(AtomicPtr<()>, PhantomData<fn() -> T>);

impl<T: Resident> Link<T> {
    pub fn empty() -> Self {
        Self(AtomicPtr::default(), PhantomData)
    }

    #[inline]
    pub fn get(&self) -> Option<&T::In<'_>> {
        let target = self.0.load(Ordering::Acquire).cast::<T::In<'static>>();
        // SAFETY: the pointer is null or came from `set`, whose release store this load acquires. Such
        // a link is in a directory or its heap, so the target lasts as long as this borrow, to which
        // `shorten` narrows all that the target borrows.
        unsafe { target.as_ref() }.map(T::shorten)
    }

    /// This link must lie in a directory that keeps the heap of `target`, or in that heap.
    #[inline]
    unsafe fn set(&self, target: &T::In<'_>) {
        self.0.store(from_ref(target).cast_mut().cast(), Ordering::Release);
    }
}

const FIRST_SEGMENT_BITS: u32 = 10;

/// A link for each id, in segments that double, so that growing moves nothing.
pub(in crate::engine) struct Directory<T> {
    segments: [OnceLock<Box<[Link<T>]>>; 33 - FIRST_SEGMENT_BITS as usize],
    /// That of the first entry.
    heap: OnceLock<Arc<Heap>>,
}

impl<T: Resident> Directory<T> {
    pub fn new() -> Self {
        Self { segments: Default::default(), heap: OnceLock::new() }
    }

    #[inline]
    fn locate(id: u32) -> (usize, usize) {
        let shifted = id as usize + (1 << FIRST_SEGMENT_BITS);
        let bits = shifted.ilog2();
        ((bits - FIRST_SEGMENT_BITS) as usize, shifted - (1 << bits))
    }

    #[inline]
    fn admit(&self, arena: &Arena) {
        let heap = self.heap.get_or_init(|| arena.heap.clone());
        assert!(Arc::ptr_eq(heap, &arena.heap), "a directory has one heap");
    }

    #[inline]
    pub fn get(&self, id: u32) -> &T::In<'_> {
        self.find(id).expect("an id is used only after it is entered")
    }

    #[inline]
    pub fn find(&self, id: u32) -> Option<&T::In<'_>> {
        let (segment, index) = Self::locate(id);
        self.segments[segment].get().and_then(|links| links[index].get())
    }

    /// An entry, in the form in which a new one may share parts of it.
    pub fn get_in<'h>(&self, arena: &'h Arena, id: u32) -> &'h T::In<'h> {
        self.admit(arena);
        let entry = from_ref(self.get(id)).cast::<()>().cast::<T::In<'static>>();
        // SAFETY: the entry lies in the heap of `arena`, which keeps that alive.
        T::shorten(unsafe { &*entry })
    }

    #[inline]
    pub fn set(
        &self,
        id: u32,
        arena: &Arena,
        make: impl for<'h> FnOnce(&'h Arena) -> &'h T::In<'h>,
    ) {
        self.admit(arena);
        let (segment, index) = Self::locate(id);
        let links = self.segments[segment].get_or_init(|| {
            // SAFETY: a link is a pointer, and all zeros is null. Zeroed pages cost no memory
            // until they are written.
            unsafe {
                Box::new_zeroed_slice(1 << (segment as u32 + FIRST_SEGMENT_BITS)).assume_init()
            }
        });
        // SAFETY: the link is this directory's, which has admitted the arena.
        unsafe { links[index].set(make(arena)) };
    }

    /// Points a link of the entry `id` at what `make` gives.
    #[inline]
    pub fn fill<'l, U: Resident>(
        &self,
        id: u32,
        link: &'l Link<U>,
        arena: &Arena,
        make: impl for<'h> FnOnce(&'h Arena) -> &'h U::In<'h>,
    ) -> &'l U::In<'l> {
        self.admit(arena);
        let offset = from_ref(link).addr().wrapping_sub(from_ref(self.get(id)).addr());
        assert!(offset < size_of::<T::In<'_>>(), "the link is part of the entry");
        // SAFETY: the link is part of an entry, so it lies in the heap of the arena.
        unsafe { link.set(make(arena)) };
        link.get().expect("it has just been set")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Word<'h> {
        letters: &'h [u8],
        next: Link<Word<'h>>,
    }
    resident!(Word<'h>);

    fn word<'h>(arena: &'h Arena, letters: &[u8]) -> &'h Word<'h> {
        arena.alloc(Word { letters: arena.alloc_slice(letters), next: Link::empty() })
    }

    #[test]
    fn entries_outlive_the_arena_that_made_them() {
        let (directory, arena) = (Directory::<Word>::new(), Arena::new(Arc::default()));
        directory.set(7, &arena, |arena| word(arena, b"first"));
        directory.fill(7, &directory.get(7).next, &arena, |arena| word(arena, b"second"));
        drop(arena);
        assert_eq!(directory.get(7).letters, b"first");
        assert_eq!(directory.get(7).next.get().unwrap().letters, b"second");
    }

    #[test]
    #[should_panic = "a directory has one heap"]
    fn an_arena_of_another_heap_is_refused() {
        let directory = Directory::<Word>::new();
        for id in [1, 2] {
            directory.set(id, &Arena::new(Arc::default()), |arena| word(arena, b"word"));
        }
    }

    #[test]
    #[should_panic = "the link is part of the entry"]
    fn a_link_outside_the_heap_is_refused() {
        let (directory, arena) = (Directory::<Word>::new(), Arena::new(Arc::default()));
        directory.set(1, &arena, |arena| word(arena, b"word"));
        directory.fill(1, &Link::<Word>::empty(), &arena, |arena| word(arena, b"stray"));
    }
}
