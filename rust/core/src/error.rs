//! What can go wrong, sorted by whose fault it is.

use std::fmt;

/// A failure. Its text is shown to the user, so it names the cause and the way out.
#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    /// The data cannot support what was asked.
    Data(String),
    /// The model cannot describe these data.
    Model(String),
    /// The caller stopped the work, and holds the reason.
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Data(text) | Error::Model(text) => f.write_str(text),
            Error::Interrupted => f.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Error {}
