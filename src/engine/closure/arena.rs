//! Where terms live: each thread allocates in an arena of its own, and a lock-free directory maps
//! 32-bit ids to what was allocated.
//!
//! Both need `unsafe`, which buys lookups with no lock and no reference count. The `'static`
//! references handed out here last only as long as the [`Heap`] does. They are stored in that heap
//! alone, and [`super::Closures`], which keeps it alive, lends them out for its own lifetime.
#![allow(unsafe_code)]

use bumpalo::Bump;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Owns the arenas of threads that have finished.
#[derive(Default)]
pub(super) struct Heap {
    retired: Mutex<Vec<Bump>>,
    bytes: AtomicUsize,
}

impl Heap {
    /// What all arenas have handed out, to within a few kilobytes a thread.
    pub fn bytes(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }
}

pub(super) struct Arena {
    bump: Bump,
    unreported: std::cell::Cell<usize>,
    heap: Arc<Heap>,
}

impl Arena {
    pub fn new(heap: Arc<Heap>) -> Self {
        Self { bump: Bump::new(), unreported: 0.into(), heap }
    }

    /// Moves `value` here. It is never dropped, so it must own no memory.
    #[inline]
    pub fn alloc<T: Sync>(&self, value: T) -> &'static T {
        self.count(size_of::<T>());
        // SAFETY: a bump never moves or frees what it holds before it is dropped, and it is dropped
        // with the heap. See the module's rule on how long the reference is kept.
        unsafe { &*std::ptr::from_ref(self.bump.alloc(value)) }
    }

    #[inline]
    pub fn alloc_slice<T: Copy + Sync>(&self, items: &[T]) -> &'static [T] {
        if items.is_empty() {
            return &[];
        }
        self.count(size_of_val(items));
        // SAFETY: as in `alloc`.
        unsafe { &*std::ptr::from_ref(self.bump.alloc_slice_copy(items)) }
    }

    #[inline]
    pub fn alloc_filled<T: Default + Sync>(
        &self,
        length: usize,
        fill: impl FnOnce(&mut [T]),
    ) -> &'static [T] {
        if length == 0 {
            return &[];
        }
        let items = self.bump.alloc_slice_fill_default(length);
        fill(items);
        self.count(size_of_val(items));
        // SAFETY: as in `alloc`.
        unsafe { &*std::ptr::from_ref(items) }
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

/// A reference into the heap that is set at most a few times, always to an equal value.
pub(super) struct Link<T>(AtomicPtr<T>);

impl<T: Sync + 'static> Link<T> {
    pub fn empty() -> Self {
        Self(AtomicPtr::default())
    }

    #[inline]
    pub fn get(&self) -> Option<&'static T> {
        // SAFETY: the pointer is null or came from `set`, whose release store this load acquires.
        unsafe { self.0.load(Ordering::Acquire).as_ref() }
    }

    #[inline]
    pub fn set(&self, target: &'static T) {
        self.0.store(std::ptr::from_ref(target).cast_mut(), Ordering::Release);
    }
}

const FIRST_SEGMENT_BITS: u32 = 10;

/// A link for each id, in segments that double, so that growing moves nothing.
pub(super) struct Directory<T> {
    segments: [OnceLock<Box<[Link<T>]>>; 33 - FIRST_SEGMENT_BITS as usize],
}

impl<T: Sync + 'static> Directory<T> {
    pub fn new() -> Self {
        Self { segments: Default::default() }
    }

    #[inline]
    fn locate(id: u32) -> (usize, usize) {
        let shifted = id as usize + (1 << FIRST_SEGMENT_BITS);
        let bits = shifted.ilog2();
        ((bits - FIRST_SEGMENT_BITS) as usize, shifted - (1 << bits))
    }

    #[inline]
    pub fn get(&self, id: u32) -> &'static T {
        let (segment, index) = Self::locate(id);
        let link = self.segments[segment].get().and_then(|links| links[index].get());
        link.expect("an id is used only after it is entered")
    }

    pub fn set(&self, id: u32, target: &'static T) {
        let (segment, index) = Self::locate(id);
        let links = self.segments[segment].get_or_init(|| {
            // SAFETY: a link is a pointer, and all zeros is null. Zeroed pages cost no memory
            // until they are written.
            unsafe {
                Box::new_zeroed_slice(1 << (segment as u32 + FIRST_SEGMENT_BITS)).assume_init()
            }
        });
        links[index].set(target);
    }
}
