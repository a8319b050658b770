//! The command line.

use std::fs;
use std::io::{self, Read};
use std::path::PathBuf;

use lexopt::prelude::*;
use vmlab_wasi::{Config, Readings};

use crate::{Result, Runtime};

const USAGE: &str = "\
usage: peer RUNTIME FILE.wasm [OPTION...] [-- ARG...]

Runs the module once, and prints on standard error how long it took to load and to run.

  --invoke NAME, --dir HOST[::GUEST], --env NAME=VALUE, --stdin FILE   As for `vmlab compare`
  --reuse       Keep one instance for all runs, and zero its memory before each
  --serve       Read the module, its clock and then requests from standard input, as `peers` sends them";

pub struct Job {
    pub runtime: Runtime,
    pub wasm: &'static [u8],
    pub config: Config,
    /// An export to call in place of `_start`, and its arguments.
    pub invoke: Option<(String, Vec<String>)>,
    pub reuses: bool,
    pub serves: bool,
}

impl Job {
    pub fn from_args(runtimes: &[Runtime]) -> Result<Self> {
        let (mut config, mut words) = (Config::new(), Vec::new());
        let (mut export, mut reuses, mut serves) = (None, false, false);
        let mut parser = lexopt::Parser::from_env();
        while let Some(arg) = parser.next()? {
            match arg {
                Long("dir") => {
                    let both = parser.value()?.string()?;
                    let (host, guest) = both.split_once("::").unwrap_or((&both, &both));
                    let opened = config.dir(host, guest);
                    config = opened.map_err(|error| format!("cannot open {host}: {error}"))?;
                }
                Long("env") => {
                    let both = parser.value()?.string()?;
                    let (name, value) = both.split_once('=').ok_or("--env takes NAME=VALUE")?;
                    config = config.env(name, value);
                }
                Long("stdin") => config = config.stdin(read(parser.value()?.into())?),
                Long("invoke") => export = Some(parser.value()?.string()?),
                Long("reuse") => reuses = true,
                Long("serve") => serves = true,
                Value(word) => words.push(word),
                _ => return Err(format!("{}\n{USAGE}", arg.unexpected()).into()),
            }
        }

        let [runtime, file, args @ ..] = &words[..] else {
            return Err(USAGE.into());
        };
        let Some(&runtime) = runtimes.iter().find(|(name, _)| runtime == name) else {
            let names: Vec<_> = runtimes.iter().map(|(name, _)| *name).collect();
            let (runtime, names) = (runtime.display(), names.join(", "));
            return Err(format!("there is no runtime `{runtime}`; this build has {names}").into());
        };
        let file = PathBuf::from(file);
        let file_name = file.file_name().unwrap_or_default().to_string_lossy();
        config = config.arg(file_name.into_owned());
        let args = args.iter().map(|arg| arg.to_string_lossy().into_owned());
        if export.is_none() {
            config = args.clone().fold(config, Config::arg);
        }
        let wasm = if serves { receive()? } else { read(file)? };
        if serves {
            config = config.clock(Readings::from_bytes(receive()?));
        }
        Ok(Self {
            runtime,
            wasm: wasm.leak(),
            config,
            invoke: export.map(|export| (export, args.collect())),
            reuses,
            serves,
        })
    }
}

/// A line with a length, and then that many bytes.
fn receive() -> Result<Vec<u8>> {
    let mut length = String::new();
    io::stdin().read_line(&mut length)?;
    let mut bytes = vec![0; length.trim().parse()?];
    io::stdin().read_exact(&mut bytes)?;
    Ok(bytes)
}

fn read(path: PathBuf) -> Result<Vec<u8>> {
    fs::read(&path).map_err(|error| format!("cannot read {}: {error}", path.display()).into())
}
