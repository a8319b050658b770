//! One program as a process meets it: as files and a current folder.
//!
//! A process has no `HOST::GUEST`, so it starts in the folder that the guest knows as `.`, or else
//! in the suite's.

use std::ffi::OsString;
use std::path::{Component, Path, PathBuf, absolute};
use std::{fs, io};

use vmlab_measure::sampler::Fault;

use super::copy;
use crate::Program;
use crate::cli::study::Entry;
use crate::suite::Slot;

pub struct Setup<'a> {
    pub entry: &'a Entry,
    pub stdin: Option<PathBuf>,
    /// The program changes files, so each run gets a copy of its folders.
    pub writes: bool,
    scratch: PathBuf,
    original: View,
}

/// Paths are relative to the current folder, where they lie in it.
#[derive(Clone)]
pub struct View {
    pub folder: PathBuf,
    pub file: PathBuf,
    dirs: Vec<(PathBuf, String)>,
}

impl<'a> Setup<'a> {
    /// `program` is the entry's, once settled. `scratch` is a folder to make for its files.
    pub fn new(
        entry: &'a Entry,
        program: &Program,
        scratch: PathBuf,
        writes: bool,
    ) -> io::Result<Self> {
        fs::create_dir(&scratch)?;
        let scratch = absolute(scratch)?;
        let write = |name: &str, bytes: &[u8]| {
            let path = scratch.join(name);
            fs::write(&path, bytes).map(|()| path)
        };
        let file = match (program.workload(), program.guest()) {
            (Some(built_in), _) => write(built_in.file_name(), built_in.source().as_bytes())?,
            (_, Some(guest)) => guest.module().map_err(io::Error::other)?,
            _ if entry.path.is_file() => entry.path.clone(),
            // It came from a pipe.
            _ => {
                let container = || vmlab_bytecode::vbc::encode(program.module());
                let bytes = program.original().map_or_else(container, Into::into);
                write(&format!("program.{}", program.format()), &bytes)?
            }
        };
        let stdin = program.invocation().stdin.as_ref();
        let stdin = stdin.map(|bytes| write("input", bytes)).transpose()?;

        let mut dirs = entry.invocation.dirs.clone();
        if dirs.is_empty() && program.module().is_dynamic() {
            dirs.push((".".into(), ".".into()));
        }
        let current = dirs.iter().find(|(_, guest)| is_current(guest));
        let home = entry.origin.as_ref().map(|(suite, _)| &suite.folder);
        let folder = current.map(|(host, _)| host).or(home);
        let folder = absolute(folder.map_or(".".into(), |it| it.join(".")))?;
        let within = |path: &Path| -> io::Result<PathBuf> {
            let path = absolute(path)?;
            Ok(match path.strip_prefix(&folder) {
                Ok(rest) if rest.as_os_str().is_empty() => ".".into(),
                // It must not pass for a flag.
                Ok(rest) if rest.as_os_str().as_encoded_bytes().starts_with(b"-") => {
                    Path::new(".").join(rest)
                }
                Ok(rest) if is_plain(rest) => rest.into(),
                _ => path,
            })
        };
        let dirs = dirs
            .into_iter()
            .map(|(host, guest)| Ok((within(&host)?, guest)));
        let (file, dirs) = (within(&file)?, dirs.collect::<io::Result<_>>()?);
        Ok(Setup {
            entry,
            stdin,
            writes,
            scratch,
            original: View { folder, file, dirs },
        })
    }

    /// Where the next run takes place.
    pub fn view(&self) -> Result<View, Fault> {
        if !self.writes {
            return Ok(self.original.clone());
        }
        let why = "it changes files, and its folders cannot be copied for each run";
        self.fresh_copy()
            .map_err(|error| Fault::skipped(format!("{why}: {error}")))
    }

    fn fresh_copy(&self) -> io::Result<View> {
        let (original, copies) = (&self.original, self.scratch.join("copies"));
        if copies.exists() {
            fs::remove_dir_all(&copies)?;
        }
        let folder = copies.join("current");
        fs::create_dir_all(&folder)?;
        let mut dirs = Vec::new();
        for (index, (host, guest)) in original.dirs.iter().enumerate() {
            let place = match is_plain(Path::new(guest)) {
                true => PathBuf::from(guest),
                false => copies.join(index.to_string()),
            };
            copy::tree(&original.folder.join(host), &folder.join(&place))?;
            dirs.push((place, guest.clone()));
        }
        let file = match original.dirs.iter().any(|(_, guest)| is_current(guest)) {
            true => original.file.clone(),
            false => original.folder.join(&original.file),
        };
        Ok(View { folder, file, dirs })
    }

    /// What a placeholder stands for.
    pub fn items(&self, view: &View, slot: Slot) -> Vec<OsString> {
        let Entry {
            invocation,
            load,
            name,
            step,
            ..
        } = self.entry;
        let assignment =
            |name: &String, value: &dyn std::fmt::Display| format!("{name}={value}").into();
        match slot {
            Slot::File => vec![view.file.clone().into()],
            Slot::Stem => vec![view.file.with_extension("").into()],
            Slot::Name => vec![step.as_ref().map_or(name, |(program, _)| program).into()],
            Slot::Args => invocation.args.clone(),
            Slot::Invoke => invocation.invoke.iter().map(Into::into).collect(),
            Slot::Env => invocation
                .env
                .iter()
                .map(|(name, it)| assignment(name, it))
                .collect(),
            Slot::Set => load
                .set
                .iter()
                .map(|(name, it)| assignment(name, it))
                .collect(),
            Slot::Dir => Vec::from_iter(view.dirs.iter().map(|(host, guest)| {
                match host == Path::new(guest) {
                    true => guest.into(),
                    false => OsString::from_iter([host.as_os_str(), "::".as_ref(), guest.as_ref()]),
                }
            })),
        }
    }
}

fn is_current(guest: &str) -> bool {
    Path::new(guest) == Path::new(".")
}

/// Whether it stays in the current folder.
fn is_plain(path: &Path) -> bool {
    path.components()
        .all(|it| matches!(it, Component::CurDir | Component::Normal(_)))
}
