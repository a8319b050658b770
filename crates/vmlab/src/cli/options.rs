//! Flags that several commands share.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use vmlab_asm::bvm;
use vmlab_bytecode::{RefusalKind, Value, limits};
use vmlab_source::{Report, parse_int, quote, suggest};

use super::failure::{Failure, say};
use crate::launch::Launch;
use crate::program::Invocation;
use crate::suite::KnownPeer;
use crate::suite::words::parse_setting;
use crate::{Engine, Format, Loader, PrepareError, Program, Registry};

/// The fastest interpreter.
const DEFAULT_ENGINE: &str = "fast";

/// A year: any longer, and deadlines could overflow.
const LONGEST_TIMEOUT: f64 = 365.0 * 24.0 * 3600.0;

#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Loading")]
pub(super) struct LoadOptions {
    /// Read programs in this format, whatever their extension
    #[arg(long, value_name = "FORMAT", ignore_case = true, value_parser = format_parser())]
    pub input_format: Option<Format>,

    /// Give a global another first value of the same type, or set one in a Lua script
    #[arg(long, value_name = "NAME=LITERAL", value_parser = parse_setting)]
    pub set: Vec<(String, Value)>,

    /// The most live values, up to 67108864
    #[arg(long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true)]
    pub stack_limit: Option<u64>,

    /// The most pending calls and gosubs, up to 10000000
    #[arg(long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true)]
    pub call_limit: Option<u64>,

    /// The memory cells of a BVM program, up to 2147483648 [default: 256]
    #[arg(long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true)]
    pub memory: Option<u64>,

    /// The most that a linear memory or a heap may grow to, such as 65536 or 64MiB [default: 4GiB]
    #[arg(long, value_name = "BYTES", value_parser = parse_bytes, allow_negative_numbers = true)]
    pub max_memory: Option<u64>,

    /// Collect a script's garbage at every allocation, which is slow and finds missing roots
    #[arg(long)]
    pub gc_stress: bool,
}

impl LoadOptions {
    pub fn loader(&self) -> Result<Loader, Failure> {
        let mut loader = Loader::new();
        if let Some(format) = self.input_format {
            loader = loader.format(format);
        }
        for (global, value) in &self.set {
            loader = loader.set(global, *value);
        }
        if let Some(values) = self.stack_limit {
            loader = loader.stack_limit(within("--stack-limit", values, limits::MAX_STACK_LIMIT)?);
        }
        if let Some(calls) = self.call_limit {
            loader = loader.call_limit(within("--call-limit", calls, limits::MAX_CALL_LIMIT)?);
        }
        if let Some(cells) = self.memory {
            loader = loader.memory(within("--memory", cells, bvm::MAX_MEMORY)?);
        }
        if let Some(bytes) = self.max_memory {
            loader = loader.max_memory(bytes);
        }
        if self.gc_stress {
            loader = loader.gc_stress();
        }
        Ok(loader)
    }

    /// The flags that this was parsed from.
    pub fn flags(&self) -> Vec<String> {
        // Taken apart, so that a new flag cannot be forgotten here.
        let LoadOptions {
            input_format,
            set,
            stack_limit,
            call_limit,
            memory,
            max_memory,
            // It travels in the invocation, since an older build has no such flag.
            gc_stress: _,
        } = self;
        let mut flags = Vec::from_iter(input_format.map(|it| format!("--input-format={it}")));
        flags.extend(
            set.iter()
                .map(|(name, value)| format!("--set={name}={value}")),
        );
        flags.extend(stack_limit.map(|it| format!("--stack-limit={it}")));
        flags.extend(call_limit.map(|it| format!("--call-limit={it}")));
        flags.extend(memory.map(|it| format!("--memory={it}")));
        flags.extend(max_memory.map(|it| format!("--max-memory={it}")));
        flags
    }

    /// Loads a PROGRAM argument that is not to be run.
    pub fn load(&self, program: &Path) -> Result<Program, Failure> {
        load_with(self.loader()?, program)
    }

    /// Loads a PROGRAM argument, and checks that it can be called in this way.
    pub fn launch(&self, program: &Path, invocation: &Invocation) -> Result<Launch, Failure> {
        let loader = self.loader()?.invocation(invocation.clone());
        Ok(Launch::new(load_with(loader, program)?)?)
    }
}

/// Also passes on any doubt about the program.
pub(super) fn load_with(loader: Loader, program: &Path) -> Result<Program, Failure> {
    let program = loader.load(program)?;
    if let Some(warning) = program.bvm().and_then(bvm::Program::warning) {
        say(format_args!("warning: {}: {warning}", program.name()));
    }
    Ok(program)
}

#[derive(clap::Args, Clone, Copy, Debug)]
pub(super) struct TimeoutOption {
    /// Give up on a run after this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = parse_seconds,
          allow_negative_numbers = true)]
    pub timeout: Duration,
}

#[derive(clap::Args, Clone, Debug)]
pub(super) struct EnginesOption {
    /// Only these engines [default: all]
    #[arg(
        long,
        visible_alias = "engine",
        value_name = "A,B",
        value_delimiter = ','
    )]
    pub engines: Vec<String>,
}

impl EnginesOption {
    pub fn names(&self, registry: &Registry) -> Result<Vec<String>, Failure> {
        engine_names(&self.engines, registry)
    }
}

/// The engines named, each once and under its own name, or with none named all of them.
pub(super) fn engine_names(named: &[String], registry: &Registry) -> Result<Vec<String>, Failure> {
    if named.is_empty() {
        return Ok(registry.iter().map(|it| it.name().to_owned()).collect());
    }
    let mut names = Vec::new();
    for named in named {
        let name = engine(registry, Some(named.trim()))?.name().to_owned();
        if !names.contains(&name) {
            names.push(name);
        }
    }
    Ok(names)
}

/// The engine that `name` selects, or with no name the fastest interpreter.
pub(super) fn engine<'a>(
    registry: &'a Registry,
    name: Option<&str>,
) -> Result<&'a Arc<dyn Engine>, Failure> {
    let Some(name) = name else {
        let default = registry.get(DEFAULT_ENGINE).or(registry.iter().last());
        return default.ok_or_else(|| Failure::usage("there are no engines"));
    };
    registry.get(name).ok_or_else(|| {
        if let Some(peer) = KnownPeer::named(name) {
            return Failure::refused(peer.how_to_get());
        }
        let names = || registry.iter().map(|engine| engine.name());
        let all = || registry.with_variants().map(|engine| engine.name());
        let help = match with_more_passes(name, all()).or_else(|| suggest(name, all())) {
            _ if matches!(name, "jit" | "cranelift" | "cranelift+inline") => {
                "this build lacks the `jit` feature".to_owned()
            }
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("the engines are {}", names().collect::<Vec<_>>().join(", ")),
        };
        let message = format!("there is no engine called {}", quote(name));
        Failure::refused(Report::new("usage", message).help(help))
    })
}

/// The shortest name that has every `+` part of `name`, since one pass may need another.
fn with_more_passes<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let has_all = |other: &&str| {
        name.split('+')
            .all(|part| other.split('+').any(|it| it == part))
    };
    known.filter(has_all).min_by_key(|other| other.len())
}

/// The failure of a command that cannot go on without `engine`.
pub(super) fn not_prepared(engine: &str, program: &Program, error: PrepareError) -> Failure {
    let cannot = format!("`{engine}` cannot run {}", program.name());
    Failure::refused(match error {
        PrepareError::Refused(refusal) => program.explain_refusal(&refusal).note(cannot),
        PrepareError::Unsupported(why) => Report::new("unsupported", format!("{cannot}: {why}")),
        other => Report::new("unsupported", format!("{cannot}: {other}")),
    })
}

fn within(flag: &str, count: u64, most: u32) -> Result<u32, Failure> {
    let fitting = u32::try_from(count).ok().filter(|&count| count <= most);
    fitting.ok_or_else(|| {
        let message = format!("`{flag}` can be at most {most}");
        Failure::refused(Report::new(RefusalKind::TooLarge, message))
    })
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.extension()))
        .try_map(|name| Format::from_extension(&name).ok_or("unknown format"))
}

pub(super) fn parse_count(text: &str) -> Result<u64, &'static str> {
    let as_literal = || u64::try_from(parse_int(text).ok()?).ok();
    let count = text.parse().ok().or_else(as_literal);
    count.ok_or("a whole number from 0 is needed")
}

fn parse_bytes(text: &str) -> Result<u64, &'static str> {
    let units = [("KiB", 10), ("MiB", 20), ("GiB", 30), ("", 0)].into_iter();
    let mut readings = units.filter_map(|(unit, shift)| {
        let count = parse_count(text.strip_suffix(unit)?.trim_end()).ok()?;
        Some(count.saturating_mul(1 << shift))
    });
    (readings.next()).ok_or("a whole number of bytes, KiB, MiB or GiB is needed")
}

pub(super) fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds > 0.0 => Ok(Duration::from_secs_f64(seconds.min(LONGEST_TIMEOUT))),
        _ => Err("a number of seconds above 0 is needed"),
    }
}
