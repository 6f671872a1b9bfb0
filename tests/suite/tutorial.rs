//! The tutorial's commands work, and print what it says.

use crate::support::*;

#[test]
fn the_tutorial_runs_as_written() {
    let page = read(example("../docs/tutorial.md"));
    let blocks =
        |kind| Vec::from_iter(page.split("```").filter_map(|block| block.strip_prefix(kind)));
    let ran = Desk::new().shell(&format!("set -e\n{}", blocks("sh\n").concat())).exits(exit::YES);
    assert!(!ran.err.contains("warning") && ran.out.contains("a check fails"), "{ran:?}");
    for line in blocks("text\n").concat().lines() {
        assert!(ran.out.contains(line), "no `{line}` in {}", ran.out);
    }
}
