//! The keys of a suite, table by table.

use std::collections::HashSet;
use std::path::Path;

use clap::{Args, Command, FromArgMatches};
use toml::de::{DeTable, DeValue};
use vmlab_measure::sampler::Settings;
use vmlab_source::{Diagnostic, Place, Source, Span, quote};

use super::values::{Item, Reader, in_order};
use super::words::{parse_folder, parse_setting, parse_variable};
use super::{Entry, Peer, Placed, Suite, Sweep, Word};
use crate::{Format, LoadError};

const SUITE_KEYS: &[&str] = &["engines", "baseline", "sampling", "program", "peer"];
const PROGRAM_KEYS: &[&str] = &[
    "name", "file", "variants", "dir", "args", "env", "stdin", "invoke", "set", "sweep",
];
const PEER_KEYS: &[&str] = &["name", "command", "version", "formats"];

pub(super) fn suite(source: Source, folder: &Path) -> Result<Suite, LoadError> {
    let top = DeTable::parse(source.text()).map_err(|error| {
        let place = error.span().map_or(Place::File, Place::from);
        LoadError::in_source(&source, &[Diagnostic::syntax(error.message(), place)])
    })?;
    let mut reader = Reader {
        source: &source,
        mistakes: Vec::new(),
    };
    let mut suite = Suite {
        source: source.clone(),
        folder: folder.into(),
        engines: Vec::new(),
        baseline: None,
        sampling: Settings::default(),
        programs: Vec::new(),
        peers: Vec::new(),
    };
    for (key, item) in in_order(top.get_ref()) {
        match key.value {
            "engines" => suite.engines = reader.names(item),
            "baseline" => suite.baseline = reader.name(item),
            "sampling" => suite.sampling = reader.sampling(item).unwrap_or_default(),
            "program" => {
                for (table, heading) in reader.tables("program", item) {
                    suite
                        .programs
                        .extend(reader.program(table, heading, folder));
                }
            }
            "peer" => {
                for (table, heading) in reader.tables("peer", item) {
                    suite.peers.extend(reader.peer(table, heading));
                }
            }
            _ => reader.unknown_key(&key, "a suite", SUITE_KEYS),
        }
    }
    let names = suite.programs.iter().filter_map(|it| it.name.as_ref());
    reader.require_distinct("program", names);
    reader.require_distinct("peer", suite.peers.iter().map(|it| &it.name));
    if suite.programs.is_empty() && reader.mistakes.is_empty() {
        let mistake = Diagnostic::syntax("the suite has no program", Place::Line(1));
        reader.note(mistake.with_help("add a table headed `[[program]]`, with the key `file`"));
    }
    match reader.mistakes.is_empty() {
        true => Ok(suite),
        false => Err(LoadError::in_source(&source, &reader.mistakes)),
    }
}

fn values<T>(placed: Vec<Placed<T>>) -> Vec<T> {
    placed.into_iter().map(|it| it.value).collect()
}

impl Reader<'_> {
    fn program(&mut self, table: &DeTable, heading: Span, folder: &Path) -> Vec<Entry> {
        let mistakes = self.mistakes.len();
        let mut files = Vec::new();
        let mut entry = Entry {
            table: heading,
            file: Placed {
                value: String::new(),
                span: heading,
            },
            name: None,
            variant: None,
            dir: Vec::new(),
            args: None,
            env: Vec::new(),
            stdin: None,
            invoke: None,
            set: Vec::new(),
            sweep: None,
        };
        for (key, item) in in_order(table) {
            match key.value {
                "file" | "variants" if !files.is_empty() => {
                    self.refuse::<()>(key.span, "a program has `file` or `variants`, not both");
                }
                "file" => files.extend(self.names(item).into_iter().map(|it| (None, it))),
                "variants" => files = self.variants(item).unwrap_or_default(),
                "name" => entry.name = self.name(item),
                "invoke" => entry.invoke = self.name(item),
                "args" => entry.args = self.plain_words(item),
                "sweep" => entry.sweep = self.sweep(item),
                "stdin" => {
                    entry.stdin = self.name(item).map(|Placed { value, span }| {
                        // As the flag has it, `-` is vmlab's own input.
                        let value = if value == "-" {
                            value.into()
                        } else {
                            folder.join(value)
                        };
                        Placed { value, span }
                    });
                }
                "dir" => {
                    let words = self.names(item);
                    entry.dir = self.parsed(words, |word| {
                        parse_folder(word).map(|(host, guest)| (folder.join(host), guest))
                    });
                }
                "env" => {
                    let words = self.assignments(item);
                    entry.env = values(self.parsed(words, parse_variable));
                }
                "set" => {
                    let words = self.assignments(item);
                    entry.set = self.parsed(words, parse_setting);
                }
                _ => self.unknown_key(&key, "a program", PROGRAM_KEYS),
            }
        }
        match (&files[..], &entry.name) {
            ([], _) if self.mistakes.len() == mistakes => {
                self.refuse::<()>(heading, "this program has no `file`");
            }
            ([(None, _), _, ..], Some(name)) => {
                self.refuse::<()>(name.span, "several files cannot share one name");
            }
            _ => {}
        }
        let of_file = |(variant, file)| Entry {
            file,
            variant,
            ..entry.clone()
        };
        files.into_iter().map(of_file).collect()
    }

    fn variants(&mut self, item: &Item) -> Option<Vec<(Option<String>, Placed<String>)>> {
        let variants = in_order(self.table(item)?);
        if variants.len() < 2 {
            let message =
                r#"this needs two files or more, as in { old = "a.wasm", new = "b.wasm" }"#;
            return self.refuse(item.span(), message);
        }
        let variant =
            |(key, item): (Placed<&str>, _)| Some((Some(key.value.into()), self.name(item)?));
        variants.into_iter().map(variant).collect()
    }

    fn plain_words(&mut self, item: &Item) -> Option<Placed<Vec<String>>> {
        let Placed { value, span } = self.words(item)?;
        let value = values(value);
        Some(Placed { value, span })
    }

    /// As the flag's text, as a list of its items, or as `{ NAME = [A, B] }`.
    fn sweep(&mut self, item: &Item) -> Option<Placed<Sweep>> {
        let span = item.span().into();
        let sweep = match item.get_ref() {
            DeValue::String(text) => {
                Sweep::of_items(&Vec::from_iter(text.split(',').map(Into::into)))
            }
            DeValue::Table(table) => match &in_order(table)[..] {
                [(key, list)] => {
                    let words = self.plain_words(list)?.value;
                    let items = words.iter().map(|it| format!("{}={it}", key.value));
                    Sweep::of_items(&Vec::from_iter(items))
                }
                _ => Err("a sweep is over one global or argument".into()),
            },
            _ => Sweep::of_items(&self.plain_words(item)?.value),
        };
        match sweep {
            Ok(value) => Some(Placed { value, span }),
            Err(why) => self.refuse(span, why),
        }
    }

    fn peer(&mut self, table: &DeTable, heading: Span) -> Option<Peer> {
        let mistakes = self.mistakes.len();
        let (mut name, mut command, mut version, mut formats) = (None, Vec::new(), None, None);
        for (key, item) in in_order(table) {
            match key.value {
                "name" => name = self.name(item),
                "command" | "version"
                    if item.get_ref().as_array().is_some_and(|it| it.is_empty()) =>
                {
                    self.refuse::<()>(item.span(), "a command needs at least one word");
                }
                "command" => {
                    let words = self.words(item).map(|it| it.value).unwrap_or_default();
                    command = values(self.parsed(words, Word::parse));
                }
                "version" => version = self.plain_words(item),
                "formats" => {
                    let words = self.names(item);
                    formats = Some(values(self.parsed(words, parse_format)));
                }
                _ => self.unknown_key(&key, "a peer", PEER_KEYS),
            }
        }
        match name {
            _ if self.mistakes.len() > mistakes => None,
            None => self.refuse(heading, "this peer has no `name`"),
            Some(_) if command.is_empty() => self.refuse(heading, "this peer has no `command`"),
            Some(name) => Some(Peer {
                name,
                command,
                version,
                formats,
            }),
        }
    }

    /// Its keys are the sampling flags, and their parser reads them.
    fn sampling(&mut self, item: &Item) -> Option<Settings> {
        let parser = Settings::augment_args(Command::new("sampling").no_binary_name(true));
        let known = Vec::from_iter(parser.get_arguments().filter_map(|it| it.get_long()));
        let mut flags = Vec::new();
        for (key, item) in in_order(self.table(item)?) {
            let name = key.value.replace('_', "-");
            let argument = parser
                .get_arguments()
                .find(|it| it.get_long() == Some(&name));
            let Some(argument) = argument else {
                self.unknown_key(&key, "`[sampling]`", &known);
                continue;
            };
            let flag = match (argument.get_action().takes_values(), item.get_ref()) {
                (true, _) => format!("--{name}={}", self.word(item)?.value),
                (false, DeValue::Boolean(true)) => format!("--{name}"),
                (false, DeValue::Boolean(false)) => continue,
                (false, _) => return self.refuse(item.span(), "expected `true` or `false`"),
            };
            flags.push(flag);
            if let Err(error) = parser.clone().try_get_matches_from(&flags) {
                let cause = std::error::Error::source(&error).map(ToString::to_string);
                return self.refuse(item.span(), cause.unwrap_or(error.kind().to_string()));
            }
        }
        Settings::from_arg_matches(&parser.try_get_matches_from(flags).ok()?).ok()
    }

    fn require_distinct<'n>(
        &mut self,
        what: &str,
        names: impl Iterator<Item = &'n Placed<String>>,
    ) {
        let (mut places, mut seen) = (HashSet::new(), HashSet::new());
        // The variants of one program share its name.
        for name in names.filter(|it| places.insert(it.span)) {
            if !seen.insert(&name.value) {
                let message = format!("another {what} is called {}", quote(&name.value));
                self.refuse::<()>(name.span, message);
            }
        }
    }
}

fn parse_format(word: &str) -> Result<Format, String> {
    Format::from_extension(word.trim_start_matches('.')).ok_or_else(|| {
        let known = Vec::from_iter(Format::ALL.iter().map(|it| it.extension()));
        format!("the formats are {}", known.join(", "))
    })
}
