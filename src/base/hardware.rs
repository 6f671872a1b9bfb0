//! Hints to the processor, the kernel and the allocator. None of them changes a result.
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

/// Makes a short run small and quick to start. Call it before any other thread starts.
pub(crate) fn start_small() {
    /// `mi_option_purge_delay`, which the bindings leave out. A long delay inflates the peak.
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    const MILLISECONDS: std::ffi::c_long = 10;
    // SAFETY: this stores a number in mimalloc's table of options, which no other thread is using.
    unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, MILLISECONDS) };
    allow_huge_pages(false);
}

/// Huge pages speed up large tables, but each costs 2 MiB and the time to clear it.
pub(crate) fn allow_huge_pages(are_allowed: bool) {
    // A kernel that refuses has none to allow.
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::disable_transparent_huge_pages(!are_allowed);
    #[cfg(not(target_os = "linux"))]
    let _ = are_allowed;
}

/// Gives what has just been freed back to the system, without the usual delay.
pub(crate) fn release_freed_memory() {
    // A retired table is freed two epochs after its last reader.
    (0..3).for_each(|_| crossbeam::epoch::pin().flush());
    // SAFETY: mimalloc allows this call at any time, and it frees nothing that is in use.
    unsafe { libmimalloc_sys::mi_collect(true) };
}
