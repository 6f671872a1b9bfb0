//! Lists the stuck states of a model, and gives up after ten seconds.
//!
//!     cargo run --release --example deadlocks -- examples/philosophers.amb

use ambit::{Model, Options, Runner, Status};
use std::collections::BTreeSet;
use std::error::Error;
use std::sync::Mutex;
use std::time::Duration;

fn main() -> Result<(), Box<dyn Error>> {
    let file = std::env::args_os().nth(1).ok_or("give the file of a model")?;
    let model = Model::read(file, None)?;

    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(10));
    let runner = Runner::new(options);

    let stuck = Mutex::new(BTreeSet::new());
    let graph = runner.visit(&model, |state| {
        if state.successors().is_ok_and(|successors| successors.is_empty()) {
            stuck.lock().expect("no visit panics").insert(state.to_string());
        }
    })?;

    let at_least = if graph.status == Status::Complete { "" } else { "at least " };
    println!("{at_least}{} states, in {:.2?}", graph.states, runner.progress().elapsed);
    for state in stuck.into_inner()? {
        println!("stuck: {state}");
    }
    Ok(())
}
