//! Settings of the allocator and the kernel that suit a process with one job. None changes a result.
#![allow(unsafe_code)]

/// Makes a short run small and quick to start. Call it before any other thread starts.
pub(super) fn start_small() {
    /// `mi_option_purge_delay`, which the bindings leave out. A long delay inflates the peak.
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    const MILLISECONDS: std::ffi::c_long = 10;
    // SAFETY: this stores a number in mimalloc's table of options, which no other thread is using.
    unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, MILLISECONDS) };
}

pub(super) fn return_freed_memory() {
    // SAFETY: mimalloc allows this call at any time, and it frees nothing that is in use.
    unsafe { libmimalloc_sys::mi_collect(true) };
}

/// The runtime allocates before `main`, and would take 4 MiB of huge pages for a few bytes.
#[cfg(target_os = "linux")]
#[used]
// SAFETY: the loader may call any C function from here. This one only makes a system call.
#[unsafe(link_section = ".init_array")]
static BEFORE_MAIN: extern "C" fn() = {
    extern "C" fn start_without_huge_pages() {
        allow_huge_pages(false);
    }
    start_without_huge_pages
};

/// Huge pages speed up large tables, but each costs 2 MiB and the time to clear it.
pub(super) fn allow_huge_pages(are_allowed: bool) {
    // A kernel that refuses has none to allow.
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::disable_transparent_huge_pages(!are_allowed);
    #[cfg(not(target_os = "linux"))]
    let _ = are_allowed;
}
