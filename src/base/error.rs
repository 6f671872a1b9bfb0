//! The error for bad input and bad usage.

use std::fmt;

/// Input or options that ambit cannot accept.
///
/// Its text gives the cause and, where there is one, `file:line:column` and the line with a caret.
///
/// ```
/// let error = ambit::Model::parse("a[] |\nb[in]").unwrap_err();
/// assert_eq!((error.line(), error.column()), (Some(2), Some(5)));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    line_and_column: Option<(usize, usize)>,
    /// Whether the machine is at fault and not the input, so that another try may succeed.
    pub(crate) may_pass: bool,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), line_and_column: None, may_pass: false }
    }

    pub(crate) fn at(line: usize, column: usize, message: String) -> Self {
        Self { message, line_and_column: Some((line, column)), may_pass: false }
    }

    /// The line of the text that is at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line_and_column.map(|(line, _)| line)
    }

    /// The character in that line, counted from 1.
    pub fn column(&self) -> Option<usize> {
        self.line_and_column.map(|(_, column)| column)
    }

    /// A failed file operation, as in "cannot read x.amb: No such file".
    pub(crate) fn io(verb: &str, path: &std::path::Path, cause: impl fmt::Display) -> Self {
        Self::passing(format!("cannot {verb} {}: {cause}", path.display()))
    }

    pub(crate) fn no_thread(cause: std::io::Error) -> Self {
        Self::passing(format!("cannot start a thread: {cause}"))
    }

    pub(crate) fn passing(message: String) -> Self {
        Self { may_pass: true, ..Self::new(message) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// "; did you mean `x`?" for the candidate nearest to `word`, or nothing if none is near.
pub(crate) fn suggestion<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    const LONGEST_WORD: usize = 64;
    let length = word.chars().count();
    let folded = word.to_lowercase();
    candidates
        .into_iter()
        .filter(|candidate| *candidate != word && length.max(candidate.len()) <= LONGEST_WORD)
        .map(|candidate| (strsim::osa_distance(&folded, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= (length + 1) / 3 && distance < length)
        .min()
        .map_or_else(String::new, |(_, nearest)| format!("; did you mean `{nearest}`?"))
}
