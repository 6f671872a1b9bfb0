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

/// Keeps resident memory near what is in use. Call it before any other thread starts.
pub(crate) fn plan_memory(limit: Option<u64>) {
    /// Under this limit, the 2 MiB steps of huge pages would waste much of it.
    const TIGHT: u64 = 512 << 20;
    /// `mi_option_purge_delay`, which the bindings leave out.
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    const MILLISECONDS: std::ffi::c_long = 10;
    // SAFETY: this stores a number in mimalloc's table of options, which no other thread is using.
    unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, MILLISECONDS) };
    #[cfg(target_os = "linux")]
    if limit.is_some_and(|limit| limit < TIGHT) {
        // A kernel that refuses has no huge pages to turn off.
        let _ = rustix::thread::disable_transparent_huge_pages(true);
    }
}
