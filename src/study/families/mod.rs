//! The benchmark families, and what is known of each without running it.

pub(crate) mod known;
mod processes;

use crate::base::error::{Error, Result};
use crate::base::source::Source;
use crate::study::qbf::{families as formulas, prenex::Prenex};
use serde::{Deserialize, Serialize};

/// Models and quantified Boolean formulas that come in every size.
///
/// ```
/// use ambit::{Family, Model};
///
/// let model = Model::from_source(Family::Couriers.generate(3, Default::default())?, None)?;
/// let graph = ambit::explore(&model, &Default::default())?;
/// assert_eq!(Some(graph.states), Family::Couriers.known_states(3));
/// # Ok::<(), ambit::Error>(())
/// ```
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Family {
    /// N agents that each visit two rooms: 5^N states
    Couriers,
    /// The same inside one ambient
    WalledCouriers,
    /// The same inside six
    DeepCouriers,
    /// The same with both rooms private
    PrivateCouriers,
    /// The same with one name for all agents, and a load for each: 5^N states
    Carriers,
    /// The same with no loads: C(N+4, 4) states
    Crowd,
    /// N agents that cross a network of three levels: 7^N states
    Walkers,
    /// N clients that mail a request with a return path to one server: 9^N states
    Clients,
    /// The same with a private name for each client's session
    Sessions,
    /// N readers that each take one of N messages, and go where it says
    Readers,
    /// N passengers who ride either of two buses with one name
    Passengers,
    /// N ambients that enter each other
    Nest,
    /// A path doubled N times and then run: 2^(N+1) + N + 2 states
    Doubling,
    /// N pairs that shake hands over private names: 5^N states
    Handshakes,
    /// N dining philosophers, who can deadlock
    Philosophers,
    /// A seeded random formula on N variables
    RandomQbf,
    /// A false formula on 3N variables
    Equality,
    /// A false formula on 2N variables
    Parity,
    /// A true formula on 2N variables
    ParityTrue,
    /// A false formula on 4N variables
    Kbkf,
    /// A false formula on N² + 2N + 1 variables
    Completion,
    /// A clerk who takes N messages in any order, and writes them into each line of a long form
    Forms,
}

/// The settings of [`Family::RandomQbf`].
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Randomness {
    /// By default, twice the variables.
    pub clauses: Option<u64>,
    /// The number of quantifier blocks, by default 3.
    pub blocks: Option<u32>,
    /// By default 0.
    pub seed: Option<u64>,
}

impl Randomness {
    /// The most clauses that may be asked for.
    pub const MAX_CLAUSES: u64 = 2_000_000;
}

pub(crate) enum Member {
    Model(String),
    Formula(Prenex),
}

impl Member {
    pub fn into_text(self) -> String {
        match self {
            Self::Model(text) => text,
            Self::Formula(formula) => formula.to_string(),
        }
    }
}

impl Family {
    pub(crate) fn name(self) -> String {
        crate::base::units::flag_value(&self)
    }

    /// The text of the member of size `n`: a model, or QDIMACS for [`Qbf::parse`](crate::Qbf::parse).
    pub fn generate(self, n: u32, random: Randomness) -> Result<Source> {
        let text = self.member(n, random)?.into_text();
        Ok(Source { name: format!("{}-{n}", self.name()), text })
    }

    /// The same model with its size as `param N`. Every family of processes has such a form.
    pub fn parametric(self, n: u32) -> Result<Source> {
        let lacking = || {
            Error::unsupported(format!(
                "{} is a family of formulas, and QDIMACS has no parameters",
                self.name()
            ))
        };
        let text = format!(
            "param N = {n};\n{}",
            processes::in_the_language(self)
                .or(processes::with_templates(self))
                .ok_or_else(lacking)?
        );
        Ok(Source { text, ..self.generate(n, Randomness::default())? })
    }

    pub(crate) fn member(self, n: u32, random: Randomness) -> Result<Member> {
        let sizes = match self {
            Self::Doubling => 0..=10_000,
            Self::Philosophers => 2..=100_000,
            Self::Completion => 1..=1000,
            Self::Forms => 1..=100,
            _ => 1..=500_000,
        };
        if !sizes.contains(&n) {
            return Err(Error::new(format!(
                "{} takes a size from {} to {}, not {n}",
                self.name(),
                sizes.start(),
                sizes.end()
            )));
        }
        if self != Self::RandomQbf
            && (random.clauses.is_some() || random.blocks.is_some() || random.seed.is_some())
        {
            return Err(Error::new(format!(
                "{} is not random, so it takes no seed, clauses or blocks",
                self.name()
            )));
        }
        if random.clauses > Some(Randomness::MAX_CLAUSES) || random.blocks == Some(0) {
            return Err(Error::new(format!(
                "random-qbf takes at least one block, and at most {} clauses",
                Randomness::MAX_CLAUSES
            )));
        }
        let (model, size) = (Member::Model, i64::from(n));
        let formula = |formula: Prenex| Member::Formula(formula.standardised());
        Ok(match self {
            _ if let Some(text) = processes::in_the_language(self) => {
                model(processes::written_out(&text, n))
            }
            Self::Walkers => model(processes::network(n, "") + "\n"),
            Self::Doubling => model(processes::doubling(n)),
            Self::Forms => model(format!(
                "param N = {n};\n{}",
                processes::with_templates(self).unwrap_or_default()
            )),
            Self::RandomQbf => {
                let (clauses, blocks) =
                    (random.clauses.unwrap_or(2 * u64::from(n)), random.blocks.unwrap_or(3));
                formula(formulas::random(size, clauses, blocks.into(), random.seed.unwrap_or(0)))
            }
            Self::Equality => formula(formulas::equality(size)),
            Self::Parity | Self::ParityTrue => {
                formula(formulas::parity(size, self == Self::ParityTrue))
            }
            Self::Kbkf => formula(formulas::kbkf(size)),
            Self::Completion => formula(formulas::completion(size)),
            _ => unreachable!("the other families are in the language"),
        })
    }
}
