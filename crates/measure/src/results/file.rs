//! Reading and writing results. Whatever is read has been checked, so no later step can misread it.

use std::{
    collections::HashSet,
    io,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use super::Results;

/// The newest version of the results format, which is the one written.
pub const FORMAT_VERSION: u64 = 1;

const FORMAT_NAME: &str = "vmlab-results";
const MAX_WORKLOADS: usize = 1024;
const MAX_CONTENDERS: usize = 256;
const MAX_NAME_BYTES: usize = 4096;
/// From a picosecond to thirty years, within which no ratio overflows.
const SAMPLE_NS: std::ops::RangeInclusive<f64> = 1e-3..=1e18;

/// Why bytes are not usable results.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// They are not JSON of the right shape. The message has the line and column.
    #[error("not a vmlab results file: {0}")]
    Syntax(String),
    /// A later vmlab wrote them.
    #[error(
        "results format version {0} is newer than this vmlab, which reads version {FORMAT_VERSION}"
    )]
    Newer(u64),
    /// They contradict themselves or pass a limit.
    #[error("invalid results: {0}")]
    Invalid(String),
}

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize)]
struct File<'a> {
    #[serde(flatten)]
    header: Header,
    #[serde(flatten)]
    results: &'a Results,
}

impl Results {
    /// Reads and checks the contents of a results file.
    pub fn from_json(json: &[u8]) -> Result<Self, ReadError> {
        let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
        let syntax = |error: serde_json::Error| ReadError::Syntax(error.to_string());
        // The header is read alone, since the rest of a newer file may have any shape.
        let Header { format, version } = serde_json::from_slice(json).map_err(syntax)?;
        if format != FORMAT_NAME || version == 0 {
            return Err(ReadError::Syntax(format!(
                "its format is {format:?}, version {version}"
            )));
        }
        if version > FORMAT_VERSION {
            return Err(ReadError::Newer(version));
        }
        let results: Self = serde_json::from_slice(json).map_err(syntax)?;
        results.check().map_err(ReadError::Invalid)?;
        Ok(results)
    }

    /// The contents of a results file.
    pub fn to_json(&self) -> String {
        let header = Header {
            format: FORMAT_NAME.into(),
            version: FORMAT_VERSION,
        };
        let json = serde_json::to_string(&File {
            header,
            results: self,
        });
        let json = json.expect("results hold only strings, numbers and lists");
        // One entry a line suits both a reader and a diff. A quote inside a string is escaped, so
        // these patterns match only the file's own structure.
        let starts = ["{\"workload\":", "{\"name\":", "{\"toolchain\":"];
        starts.iter().fold(json, |json, start| {
            json.replace(start, &format!("\n{start}"))
        }) + "\n"
    }

    /// Writes a results file, and any folders above it. On failure an existing file is left whole.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        self.check()
            .map_err(|fault| io::Error::other(ReadError::Invalid(fault)))?;
        crate::replace_file(path, self.to_json().as_bytes())
    }

    /// Saves what a sampler gave, at no cost to an earlier measurement, and says where.
    ///
    /// Results with no samples are not saved. [Partial](Self::partial) ones replace no file: they
    /// go beside `run.json` as `run.partial.json`, or `run.partial-2.json` and so on.
    pub fn save_measurement(&self, path: impl AsRef<Path>) -> io::Result<Option<PathBuf>> {
        if self.is_empty() {
            return Ok(None);
        }
        let mut path = path.as_ref().to_owned();
        if self.partial && path.is_file() {
            let marks = (2..).map(|number| format!("partial-{number}.json"));
            let marks = ["partial.json".to_owned()].into_iter().chain(marks);
            let mut places = marks.map(|mark| path.with_extension(mark));
            let free = places.find(|place| place.symlink_metadata().is_err());
            path = free.expect("the numbers do not run out");
        }
        self.save(&path)?;
        Ok(Some(path))
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        let workloads = names(
            "workload",
            self.workloads.iter().map(|w| &w.name),
            MAX_WORKLOADS,
        )?;
        let contenders = names(
            "contender",
            self.contenders.iter().map(|c| &c.name),
            MAX_CONTENDERS,
        )?;
        let mut labels = self.contenders.iter().flat_map(|it| &it.label);
        if labels.any(|label| label.len() > MAX_NAME_BYTES) {
            return Err(format!("a label is longer than {MAX_NAME_BYTES} bytes"));
        }
        let check_pair = |workload: Option<&String>, contender: Option<&String>| {
            let unknown = workload.filter(|name| !workloads.contains(name));
            match unknown.or(contender.filter(|name| !contenders.contains(name))) {
                Some(name) => Err(format!("{name:?} is used but not declared")),
                None => Ok(()),
            }
        };

        if !contenders.contains(&self.baseline) {
            return Err(format!(
                "the baseline {:?} is not a contender",
                self.baseline
            ));
        }
        if !(0.0..=1.0).contains(&self.floor) {
            return Err(format!("the floor {} is not between 0 and 1", self.floor));
        }
        for gap in &self.gaps {
            check_pair(gap.workload.as_ref(), gap.contender.as_ref())?;
        }
        for counts in &self.counts {
            check_pair(Some(&counts.workload), Some(&counts.contender))?;
        }
        for process in self.builds.iter().flat_map(|build| &build.processes) {
            let mut seen = HashSet::new();
            for series in &process.series {
                let (workload, contender) = (&series.workload, &series.contender);
                check_pair(Some(workload), Some(contender))?;
                if !seen.insert((workload, contender)) {
                    return Err(format!(
                        "one process has {contender:?} on {workload:?} twice"
                    ));
                }
                let samples = series.run_ns.iter().chain(&series.prepare_ns);
                let samples = samples.chain(&series.process_ns);
                let mut samples = samples.chain(&series.load_ns).chain(&series.first_run_ns);
                if let Some(time) = samples.find(|time| !SAMPLE_NS.contains(time)) {
                    return Err(format!(
                        "{contender:?} on {workload:?} has a time of {time:?} ns"
                    ));
                }
            }
        }
        Ok(())
    }
}

fn names<'a>(
    what: &str,
    names: impl ExactSizeIterator<Item = &'a String>,
    limit: usize,
) -> Result<HashSet<&'a String>, String> {
    if names.len() > limit {
        return Err(format!(
            "{} {what}s are more than the limit of {limit}",
            names.len()
        ));
    }
    let mut seen = HashSet::new();
    for name in names {
        if name.len() > MAX_NAME_BYTES {
            return Err(format!(
                "a {what}'s name is longer than {MAX_NAME_BYTES} bytes"
            ));
        }
        if !seen.insert(name) {
            return Err(format!("the {what} {name:?} is declared twice"));
        }
    }
    Ok(seen)
}
