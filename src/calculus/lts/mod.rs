//! Labelled transitions, in the systems of the papers in `docs/papers.md`.
//!
//! Each system derives its own τ steps from its labelled ones and never calls the reduction rules,
//! so the theorem that the two agree can be tested.

mod deriver;
mod hardening;
mod label;
pub(crate) mod listing;
mod nba;
mod offers;
mod structural;
mod talk;

pub(crate) use deriver::Deriver;
pub(crate) use label::{Endpoint, Label, Transition, Unknowns};

use crate::calculus::term::{Parts, Terms};
use crate::lang::syntax::Calculus;
use deriver::Outcome;

/// A paper's rules for labelled transitions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TransitionSystem {
    /// Gordon and Cardelli's hardenings and capability transitions, for mobile
    Hardening,
    /// Rathke and Sobociński's, with the context's part as parameters, for mobile
    Structural,
    /// The commitments of New Boxed Ambients
    Nba,
    /// The structural system with the Honda-Tokoro rules, whose bisimilarity is the congruence
    HondaTokoro,
    /// NBA's refined transitions, whose bisimilarity is the congruence
    NbaRefined,
}

impl TransitionSystem {
    /// The system that this one adds to, or else itself.
    fn basis(self) -> Self {
        match self {
            Self::HondaTokoro => Self::Structural,
            Self::NbaRefined => Self::Nba,
            Self::Hardening | Self::Structural | Self::Nba => self,
        }
    }

    /// The calculus that it is for.
    pub fn calculus(self) -> Calculus {
        if self.basis() == Self::Nba { Calculus::Nba } else { Calculus::Mobile }
    }
}

impl<T: Terms> Deriver<'_, T> {
    /// The transitions other than τ.
    pub fn visible(&self, system: TransitionSystem, parts: &Parts<T>) -> Vec<Transition<T>> {
        match system {
            TransitionSystem::Hardening => hardening::visible(self, parts),
            TransitionSystem::Structural => structural::visible(self, parts),
            TransitionSystem::HondaTokoro => structural::with_honda_tokoro(self, parts),
            TransitionSystem::Nba => nba::visible(self, parts),
            TransitionSystem::NbaRefined => nba::refined(self, parts),
        }
        self.take_found()
    }

    pub fn silent(&self, system: TransitionSystem, parts: &Parts<T>) -> Vec<Transition<T>> {
        let record: Outcome<T> = &mut |result| self.record(Label::Tau, result);
        match system {
            TransitionSystem::Hardening => hardening::silent(&self.site, parts, record),
            TransitionSystem::Structural | TransitionSystem::HondaTokoro => {
                structural::silent(&self.site, parts, record)
            }
            TransitionSystem::Nba | TransitionSystem::NbaRefined => {
                nba::silent(&self.site, parts, record)
            }
        }
        self.take_found()
    }
}
