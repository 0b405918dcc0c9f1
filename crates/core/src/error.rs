//! The crate's one error type.

use std::path::Path;

/// Why an operation was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is out of range, or arguments contradict each other.
    #[error("{0}")]
    Invalid(String),
    /// A file's content cannot be read as what it should be.
    #[error("{file}{}: {cause}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    Parse {
        /// The file's name as the user gave it.
        file: String,
        /// The offending line, counted from 1, where a single line is to blame.
        line: Option<usize>,
        /// What is wrong.
        cause: String,
    },
    /// The operating system refused to read or write a file.
    #[error("{file}: {source}")]
    #[non_exhaustive]
    Io {
        /// The file's name.
        file: String,
        /// The system's reason.
        source: std::io::Error,
    },
}

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// For `map_err`, after an operation on this file.
    pub fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Io {
            file: path.display().to_string(),
            source,
        }
    }

    /// A fault on a line of a file, which counts from 1.
    pub fn on_line(file: impl ToString, line: usize, cause: impl Into<String>) -> Self {
        Self::Parse {
            file: file.to_string(),
            line: Some(line),
            cause: cause.into(),
        }
    }

    /// A fault in a file as a whole.
    pub fn in_file(file: impl ToString, cause: impl Into<String>) -> Self {
        Self::Parse {
            file: file.to_string(),
            line: None,
            cause: cause.into(),
        }
    }
}

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
#[doc(hidden)]
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    }};
}
pub use ensure;
