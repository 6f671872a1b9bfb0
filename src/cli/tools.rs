//! The commands that print models and pictures.

use super::Outcome;
use crate::base::error::Result;
use crate::families::{Family, Randomness};

/// Print an instance of a benchmark family
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ambit gen couriers 8 > couriers.amb
  ambit gen random-qbf 12 --clauses 30 --blocks 3 --seed 7 | ambit qbf -")]
pub(super) struct Gen {
    family: Family,
    /// The size
    n: u32,
    #[command(flatten)]
    random: Randomness,
}

impl Gen {
    pub fn run(self) -> Result<Outcome> {
        Ok(Outcome::done(self.family.generate(self.n, self.random)?.text()))
    }
}
