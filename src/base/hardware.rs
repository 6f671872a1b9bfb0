//! Hints to the processor and the allocator. Neither changes a result.
#![allow(unsafe_code)]

/// Starts to fetch the cache line at `address`, which may be any number.
#[inline(always)]
pub(crate) fn prefetch(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, and x86-64 always has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(std::ptr::without_provenance(address), _MM_HINT_T0);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Gives what has just been freed back to the system, without the usual delay.
pub(crate) fn release_freed_memory() {
    // A retired table is freed two epochs after its last reader.
    (0..3).for_each(|_| crossbeam::epoch::pin().flush());
    // SAFETY: mimalloc allows this call at any time, and it frees nothing that is in use.
    unsafe { libmimalloc_sys::mi_collect(true) };
}
