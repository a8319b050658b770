//! A suite's peer on this machine: where its executable is, and which version.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs};

use vmlab_measure::sampler::run_command;
use vmlab_measure::{Contender, Gap, GapKind, printable};
use vmlab_source::{Report, quote};

use crate::cli::failure::{Failure, say};
use crate::cli::study::Study;
use crate::suite::{KnownPeer, Word};
use crate::{Format, Registry};

/// A command that knows no such flag may start its work instead.
const VERSION_PATIENCE: Duration = Duration::from_secs(3);
const LONGEST_VERSION: usize = 120;

pub struct Peer {
    pub name: String,
    pub command: Vec<Word>,
    /// The folder of its suite, as an absolute path.
    pub home: PathBuf,
    /// Nothing if it is not there, or differs from program to program.
    pub executable: Option<PathBuf>,
    formats: Option<Vec<Format>>,
    version: Option<Vec<String>>,
}

impl Peer {
    /// Those of every suite. Several suites may have the same one.
    pub fn all(study: &Study, registry: &Registry) -> Result<Vec<Peer>, Failure> {
        let mut peers: Vec<Peer> = Vec::new();
        for (suite, peer) in study.peers() {
            let name = &peer.name.value;
            let namesake = peers.iter().find(|it| it.name == *name);
            let rival = match namesake {
                _ if registry.get(name).is_some() => "an engine",
                Some(other) if other.command != peer.command => "another suite's peer",
                Some(_) => continue,
                None => {
                    let home = std::path::absolute(suite.folder.join("."));
                    let home = home.map_err(|it| Failure::io("find the suite's folder", it))?;
                    peers.push(Peer {
                        name: name.clone(),
                        command: peer.command.clone(),
                        executable: peer.command[0].literal().and_then(|it| find(it, &home)),
                        formats: peer.formats.clone(),
                        version: peer.version.clone().map(|it| it.value),
                        home,
                    });
                    continue;
                }
            };
            let report = Report::new("usage", format!("{rival} is called {}", quote(name)));
            return Err(Failure::refused(suite.at(peer.name.span, report)));
        }
        Ok(peers)
    }

    fn known(&self) -> Option<&'static KnownPeer> {
        KnownPeer::started_by(self.command[0].literal()?)
    }

    pub fn runs(&self, format: Format) -> bool {
        let formats = self
            .formats
            .as_deref()
            .or(self.known().map(|it| it.formats));
        formats.is_none_or(|it| it.contains(&format))
    }

    /// The file in the suite's folder that a word of its command names, such as a script.
    pub fn file_named(&self, word: &Word) -> Option<PathBuf> {
        let path = word.literal().filter(|it| it.contains(['.', '/']))?;
        Some(self.home.join(path)).filter(|it| it.is_file())
    }

    /// Its entry in results. This asks it for its version.
    pub fn contender(&self, timeout: Duration) -> Result<Contender, Failure> {
        let mut contender = Contender::peer(&self.name);
        contender.command = self.command.iter().map(Word::to_string).collect();
        contender.description = format!("The command {:?}, as a whole process", contender.command);
        match self.absence(&self.name) {
            Some(gap) => say(format_args!(
                "note: {} is left out: {}",
                quote(&self.name),
                gap.reason
            )),
            None => contender.version = self.version(timeout.min(VERSION_PATIENCE))?,
        }
        Ok(contender)
    }

    /// The gap that it leaves under this name, if it is not installed.
    pub fn absence(&self, contender: &str) -> Option<Gap> {
        let word = self.command[0]
            .literal()
            .filter(|_| self.executable.is_none())?;
        let place = match word.contains(std::path::is_separator) {
            true => "",
            false => " on PATH",
        };
        let mut reason = format!("there is no executable {}{place}", quote(word));
        if let Some(install) = self.known().and_then(|it| it.install) {
            reason += &format!("; install it, as with `{install}`");
        }
        Some(Gap::new(None, Some(contender), GapKind::Missing, reason))
    }

    /// What it says, and a checksum of its files, since two builds of one's own often say the same.
    fn version(&self, timeout: Duration) -> Result<Option<String>, Failure> {
        let script = self.command.get(1).and_then(|it| self.file_named(it));
        let flag = self.known().map_or("--version", |it| it.version_flag);
        let mut questions = Vec::new();
        if let Some([first, rest @ ..]) = self.version.as_deref() {
            let mut command = Command::new(find(first, &self.home).unwrap_or(first.into()));
            command.args(rest).current_dir(&self.home);
            questions.push(command);
        }
        // Whatever it makes of a flag that it does not know, it does that away from the user's files.
        let elsewhere =
            tempfile::tempdir().map_err(|it| Failure::io("make a temporary folder", it))?;
        if let Some(executable) = self.executable.as_ref().filter(|_| self.version.is_none()) {
            for script in script.iter().map(Some).chain([None]) {
                let mut command = Command::new(executable);
                command.args(script).arg(flag).current_dir(&elsewhere);
                questions.push(command);
            }
        }
        let said = questions.into_iter().find_map(|it| first_line(it, timeout));
        if said.is_none() && self.version.is_some() {
            say(format_args!(
                "note: the `version` of {} failed",
                quote(&self.name)
            ));
        }
        let Some(executable) = &self.executable else {
            return Ok(said);
        };
        let mut checksum = crc32fast::Hasher::new();
        for file in [executable].into_iter().chain(&script) {
            checksum.update(&fs::read(file).unwrap_or_default());
        }
        let said = said.unwrap_or("of unknown version".into());
        Ok(Some(format!("{said} (CRC-32 {:08x})", checksum.finalize())))
    }
}

/// On PATH, or from `home` if the word has a folder in it.
fn find(word: &str, home: &Path) -> Option<PathBuf> {
    let found = which::which_in(word, env::var_os("PATH"), home).ok()?;
    std::path::absolute(found).ok()
}

fn first_line(mut command: Command, timeout: Duration) -> Option<String> {
    command.stdin(Stdio::null());
    let ran = run_command(command, timeout, None).ok()?.ok()?;
    let mut lines = ran.output.lines().chain(ran.errors.lines()).map(str::trim);
    let line = printable(lines.find(|it| !it.is_empty())?);
    // Lua follows its version with a notice.
    let line = line
        .split(" Copyright")
        .next()?
        .trim_end_matches([' ', '-']);
    Some(line.chars().take(LONGEST_VERSION).collect())
}
