//! The description of a study, which its results keep so that a reader can repeat it.

use serde::{Deserialize, Serialize};

/// A suite file as it was when it was measured.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SuiteFile {
    /// Its path, as it was typed.
    pub name: String,
    /// All of it.
    pub text: String,
    /// The arguments of the command that was given it, whose flags override it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub arguments: Vec<String>,
}

impl SuiteFile {
    /// A file with no arguments recorded.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            arguments: Vec::new(),
        }
    }
}
