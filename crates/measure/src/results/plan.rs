//! The two axes of a comparison: what is run, and what runs it.

use serde::{Deserialize, Serialize};

/// A program at one size.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Workload {
    /// Unique within its results.
    pub name: String,
    /// The value of its size parameter, `n`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub size: Option<i64>,
    /// For a compiled program, the flags and arguments that it was called with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub call: Option<String>,
    /// What every run must answer. The sampler fills it in if the contenders agree on one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub answer: Option<String>,
    /// It played no part in tuning the contenders, so its mean is also given apart.
    #[serde(default)]
    pub held_out: bool,
    /// The name that it shares with the other sizes of the same program.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sweep: Option<String>,
    /// What sets it apart within its sweep, as `GLOBAL=LITERAL`. Without this, that is `n`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub setting: Option<String>,
}

impl Workload {
    /// A workload of which only the name is known.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            ..Self::default()
        }
    }

    /// Sets [`size`](Self::size).
    #[must_use]
    pub fn with_size(self, size: i64) -> Self {
        Self {
            size: Some(size),
            ..self
        }
    }

    /// Sets [`answer`](Self::answer). White space at its end is ignored.
    #[must_use]
    pub fn with_answer(self, answer: impl Into<String>) -> Self {
        Self {
            answer: Some(answer.into()),
            ..self
        }
    }

    /// Sets [`held_out`](Self::held_out).
    #[must_use]
    pub fn with_held_out(self, held_out: bool) -> Self {
        Self { held_out, ..self }
    }

    pub(crate) fn is_same_work(&self, other: &Self) -> bool {
        let agree = |ours: &Option<String>, theirs: &Option<String>| {
            ours.is_none() || theirs.is_none() || ours == theirs
        };
        self.size == other.size
            && agree(&self.call, &other.call)
            && agree(&self.answer, &other.answer)
    }
}

/// Something that prepares and runs workloads.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Contender {
    /// Unique within its results.
    pub name: String,
    /// What tables and charts call it, if that is shorter than its name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// Its technique; for a peer, also how its twins were made and how it holds numbers.
    #[serde(default)]
    pub description: String,
    /// It is another implementation, which runs a twin of each workload.
    #[serde(default)]
    pub peer: bool,
    /// A peer's version.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
    /// Its neighbour on the ladder, from which it differs in one technique.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub differs_from: Option<String>,
    /// The words of a peer that is an outside command. It has only whole-process times.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub command: Vec<String>,
    /// Which build of each workload it runs, where programs are compared with each other.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variant: Option<String>,
}

impl Contender {
    /// A contender that runs the workloads themselves.
    pub fn engine(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            ..Self::default()
        }
    }

    /// A contender that runs twins of the workloads.
    pub fn peer(name: impl Into<String>) -> Self {
        Self {
            peer: true,
            ..Self::engine(name)
        }
    }

    /// Whether it is an outside [command](Self::command).
    pub fn is_command(&self) -> bool {
        !self.command.is_empty()
    }

    /// Sets [`label`](Self::label), unless it is the name.
    #[must_use]
    pub fn with_label(self, label: impl Into<String>) -> Self {
        Self {
            label: Some(label.into()).filter(|label| *label != self.name),
            ..self
        }
    }

    /// Adds to the name and the label, to tell this contender from its like.
    pub fn add_suffix(&mut self, suffix: &str) {
        for name in [&mut self.name].into_iter().chain(&mut self.label) {
            name.push_str(suffix);
        }
    }

    /// Sets [`description`](Self::description).
    #[must_use]
    pub fn with_description(self, description: impl Into<String>) -> Self {
        Self {
            description: description.into(),
            ..self
        }
    }

    /// Sets [`version`](Self::version).
    #[must_use]
    pub fn with_version(self, version: impl Into<String>) -> Self {
        Self {
            version: Some(version.into()),
            ..self
        }
    }

    /// Sets [`differs_from`](Self::differs_from).
    #[must_use]
    pub fn with_neighbour(self, neighbour: Option<&str>) -> Self {
        Self {
            differs_from: neighbour.map(Into::into),
            ..self
        }
    }
}
