//! From a script's path to one of the folders that the host has opened, and a path below that.

use vmlab_dynamic::Call;

use super::{Errno, Import, Outcome, ask, word};
use crate::state::State;

const FIRST_FOLDER: u32 = 3;
const MAX_PATH_BYTES: usize = 4096;

pub struct Folder {
    descriptor: u32,
    pub name: Vec<u8>,
}

pub fn folders<'h>(call: &'h Call) -> Outcome<&'h [Folder]> {
    let known = &State::of(call).system.folders;
    if let Some(folders) = known.get() {
        return Ok(folders);
    }
    let mut folders = Vec::new();
    for descriptor in FIRST_FOLDER.. {
        let mut memory = [0; 8];
        if let Err(failure) = ask(
            call,
            Import::FolderNameSize,
            &[descriptor.into(), 0],
            &mut memory,
        ) {
            failure.errno()?;
            break;
        }
        let mut name = vec![0; MAX_PATH_BYTES.min(word(&memory, 4) as usize)];
        ask(
            call,
            Import::FolderName,
            &[descriptor.into(), 0, name.len() as u64],
            &mut name,
        )?;
        folders.push(Folder { descriptor, name });
    }
    Ok(known.get_or_init(|| folders))
}

/// The folder whose name covers most of `path`, and the rest of the path.
///
/// A script has no working folder but `.`. If no relative name covers a relative path, that path
/// starts from `/`.
pub fn resolve<'p>(call: &Call, path: &'p [u8]) -> Outcome<(u64, &'p [u8])> {
    match path.len() {
        0 => return Err(Errno::NO_ENTRY.into()),
        MAX_PATH_BYTES.. => return Err(Errno::NAME_TOO_LONG.into()),
        _ => {}
    }
    let is_absolute = |path: &[u8]| path.starts_with(b"/");
    let best = (folders(call)?.iter())
        .filter(|folder| is_absolute(&folder.name) || !is_absolute(path))
        .filter_map(|folder| Some((folder, below(&folder.name, path)?)))
        .min_by_key(|(folder, rest)| (is_absolute(&folder.name), rest.len()));
    let (folder, rest) = best.ok_or(Errno::NO_ENTRY)?;
    Ok((
        folder.descriptor.into(),
        if rest.is_empty() { b"." } else { rest },
    ))
}

/// What follows the names of `folder` in `path`, if it starts with them all.
fn below<'p>(folder: &[u8], path: &'p [u8]) -> Option<&'p [u8]> {
    let mut names = folder
        .split(|&byte| byte == b'/')
        .filter(|name| !matches!(*name, b"" | b"."));
    names.try_fold(skip_filler(path), |path, name| {
        let rest = path.strip_prefix(name)?;
        matches!(rest, [] | [b'/', ..]).then(|| skip_filler(rest))
    })
}

fn skip_filler(mut path: &[u8]) -> &[u8] {
    while let [b'/', rest @ ..] | [b'.', b'/', rest @ ..] = path {
        path = rest;
    }
    path
}
