//! Quantified Boolean formulas: QDIMACS, and their encodings as model-checking problems.

mod encode;
pub(crate) mod families;
pub(crate) mod prenex;
mod qdimacs;

pub use encode::Encoding;

use crate::api::Model;
use crate::base::error::Result;
use crate::base::source::Source;
use qdimacs::Qdimacs;

/// A quantified Boolean formula. It is true exactly if the one check of its model holds.
///
/// ```
/// use ambit::{Encoding, Qbf, Source, Verdict};
///
/// let each_has_an_equal = "p cnf 2 2\na 1 0\ne 2 0\n1 -2 0\n-1 2 0\n";
/// let formula = Qbf::parse(&Source::new("equal", each_has_an_equal)?)?;
///
/// let report = ambit::check(&formula.model(Encoding::Io)?, &Default::default())?;
/// assert_eq!(report.checks[0].result, Verdict::Holds);
/// # Ok::<(), ambit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Qbf {
    name: String,
    read: Qdimacs,
}

impl Qbf {
    /// Reads QDIMACS.
    pub fn parse(source: &Source) -> Result<Self> {
        Ok(Self { name: source.name.clone(), read: qdimacs::parse(source)? })
    }

    /// Where the header and the body disagree.
    pub fn warnings(&self) -> &[String] {
        &self.read.warnings
    }

    /// The numbers of variables and of clauses, as the header gives them.
    pub fn header(&self) -> [i64; 2] {
        self.read.header
    }

    /// The text of its model.
    pub fn encode(&self, encoding: Encoding) -> Result<Source> {
        self.read.formula.encode(&self.name, encoding)
    }

    /// The same, parsed.
    pub fn model(&self, encoding: Encoding) -> Result<Model> {
        Model::from_source(self.encode(encoding)?, None)
    }

    pub(crate) fn variables(&self) -> usize {
        self.read.formula.prefix.len()
    }
}
