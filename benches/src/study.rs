//! A suite file as `peers` takes it.
//!
//! Here a peer is one of ours, named among the engines, and has warm and cold times as they do. A
//! suite's outside commands, sweeps and variants are for `vmlab compare`.

use vmlab::source::{Report, Span};
use vmlab::suite::{Entry, Suite};

use crate::{Lineup, Options, Result, Scale, Work};

/// Only some machines and builds have these. A suite that names one still runs on the others.
const OPTIONAL_ENGINES: [&str; 5] = ["subroutine", "inline", "stencil", "cranelift", "jit"];

fn mistake(suite: &Suite, span: Span, why: impl ToString) -> Box<dyn std::error::Error> {
    Box::new(Mistake(
        suite.at(span, Report::new("usage", why.to_string())),
    ))
}

/// It displays with its own heading.
#[derive(Debug)]
pub(crate) struct Mistake(Report);

impl std::fmt::Display for Mistake {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Mistake {}

/// The suite's engines and peers, as `--engines` would list them. Its baseline must exist too.
pub fn engines_of(suite: &Suite, lineup: &Lineup) -> Result<String> {
    if let Some(peer) = suite.peers.first() {
        let why = "`vmlab compare` times commands; here, name a peer among the `engines`";
        return Err(mistake(suite, peer.name.span, why));
    }
    let mut names = Vec::new();
    for name in suite.engines.iter().chain(&suite.baseline) {
        match lineup.select(&name.value) {
            Ok(_) => names.push(&*name.value),
            Err(_) if OPTIONAL_ENGINES.contains(&&*name.value) => {
                eprintln!("note: this build has no `{}`", name.value);
            }
            Err(why) => return Err(mistake(suite, name.span, why)),
        }
    }
    Ok(names.join(","))
}

/// The suite's programs. At the scale of a test, it cannot resize a guest.
pub fn work_of(suite: &Suite, scale: Scale) -> Result<Vec<Work>> {
    let mut work = Vec::new();
    for entry in &suite.programs {
        let own = work_of_entry(suite, entry, scale);
        work.extend(own.map_err(|why| mistake(suite, entry.file.span, why))?);
    }
    Ok(work)
}

fn work_of_entry(suite: &Suite, entry: &Entry, scale: Scale) -> Result<Vec<Work>> {
    if entry.variant.is_some() || entry.sweep.is_some() || !entry.set.is_empty() {
        return Err("`variants`, `sweep` and `set` are for `vmlab compare`".into());
    }
    let folders = entry.dir.iter().map(|it| &it.value);
    let mut options = Options {
        invoke: entry.invoke.clone().map(|it| it.value),
        dir: Vec::from_iter(folders.map(|(host, guest)| format!("{}::{guest}", host.display()))),
        env: Vec::from_iter(entry.env.iter().map(|(name, it)| format!("{name}={it}"))),
        stdin: entry.stdin.clone().map(|it| it.value),
        args: entry.args.clone().map(|it| it.value).unwrap_or_default(),
    };
    let path = suite.path_of(entry);
    if path.extension().is_some() {
        if options.dir.is_empty() && vmlab::Format::of_path(&path) == Some(vmlab::Format::Lua) {
            options
                .dir
                .push(format!("{}::.", suite.folder.join(".").display()));
        }
        let mut work = Work::file(&path.to_string_lossy(), &options)?;
        work.entry.name = entry.name.as_ref().unwrap_or(&entry.file).value.clone();
        return Ok(vec![work]);
    }
    let args = std::mem::take(&mut options.args);
    let mut work = Work::select(&entry.file.value, scale, &options)?;
    let size = match &args[..] {
        _ if entry.name.is_some() => return Err("a workload keeps its own name".into()),
        [] => return Ok(work),
        [size] if work.iter().all(Work::is_guest) => size.parse().ok(),
        _ => None,
    };
    let size = size.ok_or("of the workloads, only a guest takes an argument, which is its size")?;
    if scale == Scale::Bench {
        work.iter_mut().try_for_each(|it| it.resize_guest(size))?;
    }
    Ok(work)
}
