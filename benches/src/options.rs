//! What a compiled program is given, said once for the engines and the peers.

use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;

use vmlab::wasi::Readings;
use vmlab::{Invocation, Loader};

use crate::Result;

/// The flags that `vmlab compare` has for WebAssembly and Lua.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Options {
    /// Call this export in place of `_start`, with the ARGs as its parameters
    #[arg(long, value_name = "NAME")]
    pub invoke: Option<String>,
    /// A folder that the module may read
    #[arg(long, value_name = "HOST[::GUEST]")]
    pub dir: Vec<String>,
    /// A variable of its environment
    #[arg(long, value_name = "NAME=VALUE")]
    pub env: Vec<String>,
    /// Its standard input
    #[arg(long, value_name = "FILE")]
    pub stdin: Option<PathBuf>,
    /// Its arguments
    #[arg(last = true, value_name = "ARG")]
    pub args: Vec<String>,
}

impl Options {
    /// The same, for a peer's command line.
    pub(crate) fn to_flags(&self) -> Vec<OsString> {
        let mut flags: Vec<OsString> = Vec::new();
        flags.extend(self.invoke.iter().map(|it| format!("--invoke={it}").into()));
        flags.extend(self.dir.iter().map(|it| format!("--dir={it}").into()));
        flags.extend(self.env.iter().map(|it| format!("--env={it}").into()));
        flags.extend(
            self.stdin
                .iter()
                .flat_map(|it| ["--stdin".into(), it.into()]),
        );
        flags.push("--".into());
        flags.extend(self.args.iter().map(Into::into));
        flags
    }

    /// The same, for the engines.
    pub(crate) fn to_loader(&self, clock: Option<&Readings>) -> Result<Loader> {
        let mut invocation = Invocation {
            args: self.args.iter().map(Into::into).collect(),
            invoke: self.invoke.clone(),
            clock: clock.cloned(),
            ..Invocation::default()
        };
        for both in &self.dir {
            let (host, guest) = both.split_once("::").unwrap_or((both, both));
            fs::read_dir(host)
                .map_err(|error| format!("cannot open the folder {host}: {error}"))?;
            invocation.dirs.push((host.into(), guest.into()));
        }
        for both in &self.env {
            let (name, value) = both.split_once('=').ok_or("--env takes NAME=VALUE")?;
            invocation.env.push((name.into(), value.into()));
        }
        if let Some(path) = &self.stdin {
            let unreadable = |error| format!("cannot read {}: {error}", path.display());
            // Every process reads it afresh, which a pipe would not bear.
            if !fs::metadata(path).map_err(unreadable)?.is_file() {
                return Err(format!("--stdin needs a regular file, not {}", path.display()).into());
            }
            invocation.stdin = Some(fs::read(path).map_err(unreadable)?.into());
        }
        Ok(Loader::new().invocation(invocation))
    }
}
