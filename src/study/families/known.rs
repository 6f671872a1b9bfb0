//! What is known of the families without running them.

use super::Family;
use num_bigint::BigUint;

/// Beyond this size, a closed form that grows exponentially is not worked out.
const LARGEST: u32 = 10_000;

impl Family {
    /// If the model is N independent agents that each go through some stages in turn, how many.
    fn stages(self) -> Option<u64> {
        use Family::*;
        match self {
            Couriers | WalledCouriers | DeepCouriers | PrivateCouriers | Carriers | Handshakes => {
                Some(5)
            }
            Walkers => Some(7),
            Clients | Sessions => Some(9),
            _ => None,
        }
    }

    /// The number of states, where a closed form or an independent count gives it, and 64 bits hold it.
    pub fn known_states(self, n: u32) -> Option<u64> {
        self.exact_states(n)?.try_into().ok()
    }

    pub(crate) fn exact_states(self, n: u32) -> Option<BigUint> {
        let (size, number) = (u64::from(n), BigUint::from);
        let listed = |counts: &[u64]| counts.get((n as usize).checked_sub(1)?).copied().map(number);
        match self {
            Self::Crowd => Some((1..=4).fold(number(1), |ways, k| ways * (size + k) / k)),
            _ if n > LARGEST => None,
            _ if let Some(stages) = self.stages() => Some(number(stages).pow(n)),
            // Choose k readers, k messages, who takes which, and who has arrived.
            Self::Readers => {
                let more = |(sum, ways): (BigUint, BigUint), k| {
                    let ways = ways * (2 * u64::pow(size - k, 2)) / (k + 1);
                    (sum + &ways, ways)
                };
                Some((0..size).fold((number(1), number(1)), more).0)
            }
            // The sequences of distinct messages.
            Self::Forms => Some((1..=size).fold(number(1), |shorter, k| shorter * k + 1u8)),
            // Maude's counts.
            Self::Passengers => listed(&[143, 826, 4808, 28_156, 165_668, 978_436]),
            Self::Nest => listed(&[1, 3, 22, 281, 5156, 123_217, 3_624_706]),
            Self::Doubling => Some(number(2).pow(n + 1) + size + 2u8),
            // A fork is free, or held by either neighbour, and a right fork only with the left one:
            // the trace of the Nth power of a matrix whose eigenvalues are 1 ± √2.
            Self::Philosophers => {
                Some((0..n).fold((number(2), number(2)), |(a, b), _| (b.clone(), b * 2u8 + a)).0)
            }
            _ => None,
        }
    }

    pub(crate) fn exact_transitions(self, n: u32) -> Option<BigUint> {
        match self {
            _ if let Some(stages) = self.stages() => {
                Some(self.exact_states(n)? / stages * (stages - 1) * n)
            }
            Self::Doubling | Self::Forms => Some(self.exact_states(n)? - 1u8),
            _ => None,
        }
    }

    /// Whether the formula is true, or the model's own check holds.
    pub fn known_verdict(self) -> Option<bool> {
        match self {
            Self::Equality | Self::Parity | Self::Kbkf | Self::Completion => Some(false),
            Self::ParityTrue | Self::Philosophers => Some(true),
            _ => None,
        }
    }
}

/// The states of the `mobile` encoding of any formula with this many variables.
pub(crate) fn mobile_encoding_states(variables: usize) -> BigUint {
    (BigUint::from(6u8) << variables) - 5u8
}
