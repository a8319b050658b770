//! A suite: a TOML file that describes a whole study, with its programs, engines and peers.
//!
//! This module only reads one. Each value keeps its place in the text, so that whoever finds it
//! wrong later, on loading a program or looking for an engine, can still point at its line.

mod known;
mod read;
mod sweep;
mod template;
mod values;
pub(crate) mod words;

use std::fs::File;
use std::path::{Path, PathBuf};

use vmlab_measure::SuiteFile;
use vmlab_measure::sampler::Settings;
use vmlab_source::{MAX_SOURCE_BYTES, Report, Source, Span, read_bounded};

use crate::{Format, LoadError, Value};
pub(crate) use known::KnownPeer;
pub use sweep::Sweep;
pub(crate) use template::Slot;
pub use template::Word;

/// A suite whose form is right. Its paths have been joined to its folder.
#[derive(Debug)]
pub struct Suite {
    source: Source,
    /// Where the file lies.
    pub folder: PathBuf,
    /// Names of engines, and perhaps of peers.
    pub engines: Vec<Placed<String>>,
    /// The name of one of those.
    pub baseline: Option<Placed<String>>,
    /// The table `[sampling]`.
    pub sampling: Settings,
    /// At least one.
    pub programs: Vec<Entry>,
    /// Outside commands.
    pub peers: Vec<Peer>,
}

/// A value, and where the suite has it.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Placed<T> {
    pub value: T,
    pub span: Span,
}

/// One file of a `[[program]]`, with that table's keys.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Entry {
    /// The table's heading.
    pub table: Span,
    /// As it is written: a path, or the name of a workload or of a group.
    pub file: Placed<String>,
    pub name: Option<Placed<String>>,
    /// Which build of the program this file is, if it has several.
    pub variant: Option<String>,
    pub dir: Vec<Placed<(PathBuf, String)>>,
    pub args: Option<Placed<Vec<String>>>,
    pub env: Vec<(String, String)>,
    pub stdin: Option<Placed<PathBuf>>,
    pub invoke: Option<Placed<String>>,
    pub set: Vec<Placed<(String, Value)>>,
    pub sweep: Option<Placed<Sweep>>,
}

/// A `[[peer]]`.
#[derive(Clone, Debug)]
pub struct Peer {
    /// Its name in tables.
    pub name: Placed<String>,
    /// At least one word.
    pub command: Vec<Word>,
    /// The command that prints its version.
    pub version: Option<Placed<Vec<String>>>,
    /// What it can run, if it says so.
    pub formats: Option<Vec<Format>>,
}

impl Suite {
    /// Whether a PROGRAM argument names one.
    pub fn is_named_by(path: &Path) -> bool {
        (path.extension()).is_some_and(|it| it.eq_ignore_ascii_case("toml"))
    }

    /// Reads the file, and reports every mistake of form in it.
    pub fn read(path: &Path) -> Result<Suite, LoadError> {
        let name = path.display().to_string();
        let bytes = File::open(path).and_then(|file| read_bounded(file, MAX_SOURCE_BYTES));
        let bytes = bytes.map_err(|error| LoadError::unreadable(&name, &error))?;
        let source =
            Source::decode(&name, &bytes).map_err(|it| LoadError::in_file(&name, &[it]))?;
        read::suite(source, path.parent().unwrap_or(Path::new("")))
    }

    /// The file that `entry` names, or else its bare name, which may be a workload's.
    pub fn path_of(&self, entry: &Entry) -> PathBuf {
        let (written, path) = (&entry.file.value, self.folder.join(&entry.file.value));
        match !path.is_file() && !written.contains(['.', '/', '\\']) {
            true => written.into(),
            false => path,
        }
    }

    /// Makes `report` point at a place in this file.
    pub fn at(&self, span: Span, report: Report) -> Report {
        report.in_source(&self.source, span.into())
    }

    /// A place in it, as `FILE:LINE`.
    pub fn place(&self, span: Span) -> String {
        format!("{}:{}", self.source.name(), self.source.line_of(span.start))
    }

    /// What results keep of it.
    pub fn record(&self) -> SuiteFile {
        let all = Span::from(0..self.source.text().len());
        let text = String::from_iter(self.source.chars_as_saved(all).map(|(_, c)| c));
        SuiteFile::new(self.source.name(), text)
    }
}
