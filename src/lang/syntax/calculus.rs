//! The calculi, by name.

use crate::base::error::{Error, suggestion};
use std::{fmt, str::FromStr};

/// The set of reduction rules that a model runs under.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Calculus {
    /// Cardelli and Gordon's mobile ambients.
    #[default]
    Mobile,
    /// Safe Ambients: a move needs the consent of the ambient that it affects.
    Safe,
    /// Robust Ambients: the consent names the visitor.
    Robust,
    /// Boxed Ambients: no `open`, but talk across one boundary.
    Boxed,
    /// New Boxed Ambients: passwords, and separate channels for parent and child.
    Nba,
    /// The wagon calculus: packets that travel between fixed locations.
    Wagon,
}

impl Calculus {
    pub(crate) const ALL: [Self; 6] =
        [Self::Mobile, Self::Safe, Self::Robust, Self::Boxed, Self::Nba, Self::Wagon];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Mobile => "mobile",
            Self::Safe => "safe",
            Self::Robust => "robust",
            Self::Boxed => "boxed",
            Self::Nba => "nba",
            Self::Wagon => "wagon",
        }
    }

    /// The words that cannot be names inside a process.
    pub(crate) fn keywords(self) -> &'static [&'static str] {
        match self {
            Self::Mobile => &["new", "eps", "in", "out", "open"],
            Self::Safe | Self::Robust => {
                &["new", "eps", "in", "out", "open", "in_", "out_", "open_"]
            }
            Self::Boxed => &["new", "eps", "in", "out"],
            Self::Nba => &["new", "eps", "in", "out", "in_", "out_"],
            Self::Wagon => &["new", "up", "get", "put", "dis"],
        }
    }
}

impl fmt::Display for Calculus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Calculus {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.into_iter().find(|calculus| calculus.name() == name).ok_or_else(|| {
            let names = Self::ALL.map(Self::name);
            let hint = suggestion(name, names);
            Error::new(format!("`{name}` is not a calculus ({}){hint}", names.join(", ")))
        })
    }
}
