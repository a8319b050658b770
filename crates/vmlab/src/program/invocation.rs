//! What the command line gives a compiled program.

use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use vmlab_source::Report;
use vmlab_wasi::{Config, Readings};

use super::in_base64;

/// How a program is called, beyond its module. It crosses to worker processes as it is.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Invocation {
    /// What the guest is told that it is called. The loader fills it in if it is empty.
    pub name: String,
    /// The guest's arguments, or with `invoke` the function's.
    pub args: Vec<OsString>,
    /// Each variable's name and value.
    pub env: Vec<(String, String)>,
    /// Each folder of the host, and the guest's name for it.
    pub dirs: Vec<(PathBuf, String)>,
    /// The same for a script's own folder, if no other shows it. Only its `.lua` files can be read.
    pub script_dir: Option<(PathBuf, String)>,
    /// The most that a heap may hold. A container does not store this.
    pub max_heap: Option<u64>,
    /// The collector runs at every allocation. Nor does a container store this.
    pub gc_stress: bool,
    /// The bytes of standard input. They are read once, since they may come from a pipe.
    #[serde(with = "in_base64")]
    pub stdin: Option<Arc<[u8]>>,
    /// There is no `stdin`, but something is piped to vmlab. So a read must not find an empty
    /// input, and ends the run instead.
    pub withholds_stdin: bool,
    /// What the guest's clocks will read. Without it they advance by a fixed step.
    #[serde(with = "in_base64")]
    pub clock: Option<Readings>,
    /// Its answer is only its output, read as text, since an older build must give the same.
    pub answers_as_plain_text: bool,
    /// The export to call, in place of `_start`.
    pub invoke: Option<String>,
    /// Only the top-level code runs, and an import traps, as under `Prepared::run`.
    pub has_no_host: bool,
}

impl Invocation {
    pub(crate) fn config(&self) -> Result<Config, Report> {
        let mut config = Config::new().arg(&*self.name);
        for arg in self.args.iter().filter(|_| self.invoke.is_none()) {
            config = config.arg(arg.as_encoded_bytes());
        }
        for (name, value) in &self.env {
            config = config.env(name, value);
        }
        let unopened = |host: &Path, error| {
            let message = format!("cannot open the folder {}: {error}", host.display());
            Report::new("io", message)
        };
        for (host, guest) in &self.dirs {
            config = config.dir(host, guest).map_err(|it| unopened(host, it))?;
        }
        if let Some((host, guest)) = &self.script_dir {
            config = (config.source_dir(host, guest, ".lua")).map_err(|it| unopened(host, it))?;
        }
        if let Some(readings) = &self.clock {
            config = config.clock(readings.clone());
        }
        Ok(match &self.stdin {
            Some(bytes) => config.stdin(Arc::clone(bytes)),
            None if self.withholds_stdin => config.withhold_stdin(),
            None => config,
        })
    }
}

/// The flags that give it, for the record. Input is named by its length and checksum.
impl fmt::Display for Invocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut words = Vec::new();
        let mut flag = |name: &str, value: String| words.extend([name.to_owned(), value]);
        for (host, guest) in &self.dirs {
            match host == Path::new(guest) {
                true => flag("--dir", guest.clone()),
                false => flag("--dir", format!("{}::{guest}", host.display())),
            }
        }
        for (name, value) in &self.env {
            flag("--env", format!("{name}={value}"));
        }
        if let Some(bytes) = &self.stdin {
            flag(
                "--stdin",
                format!(
                    "{} bytes, CRC-32 {:08x}",
                    bytes.len(),
                    crc32fast::hash(bytes)
                ),
            );
        }
        if let Some(name) = &self.invoke {
            flag("--invoke", name.clone());
        }
        words.extend(self.args.first().map(|_| "--".to_owned()));
        words.extend(
            self.args
                .iter()
                .map(|arg| arg.to_string_lossy().into_owned()),
        );

        let is_plain = |c: char| c.is_alphanumeric() || "-_./:=,+".contains(c);
        for word in words
            .iter_mut()
            .filter(|it| it.is_empty() || !it.chars().all(is_plain))
        {
            *word = format!("{word:?}");
        }
        f.write_str(&words.join(" "))
    }
}
