//! Which folders a script sees.
//!
//! A script knows itself by the path that the user typed, and `require` looks in that path's folder.
//! So the folder must be there for the guest under the same name, even if no `--dir` holds it.

use std::path::{Component, MAIN_SEPARATOR, Path, PathBuf};

use super::Invocation;

impl Invocation {
    /// Names the script, and adds the current folder and the script's own if they are needed.
    pub(super) fn place_script(&mut self, script: &Path) {
        if self.dirs.is_empty() {
            self.dirs.push((".".into(), ".".into()));
        }
        self.name = guest_name(script);
        let parent = script.parent().filter(|it| !it.as_os_str().is_empty());
        let mut folder = parent.unwrap_or(Path::new("."));
        let Ok(real) = folder.canonicalize() else {
            return;
        };
        match self.host_path(folder) {
            Some(seen) if seen == real => return,
            // A `--dir` has given that name to another folder, so the script goes by its full path.
            Some(seen) if seen.canonicalize().ok().as_ref() != Some(&real) => {
                self.name = guest_name(&real.join(script.file_name().unwrap_or_default()));
                folder = &real;
            }
            _ => {}
        }
        // The path may only be another way to a folder that the guest has already.
        let given = self.dirs.iter().filter_map(|it| it.0.canonicalize().ok());
        let given = Vec::from_iter(given);
        let alias = folder.ancestors().find_map(|outer| {
            let host = outer.canonicalize().ok().filter(|it| given.contains(it))?;
            let leads_there = host.join(folder.strip_prefix(outer).ok()?) == real;
            leads_there.then(|| (host, guest_name(outer)))
        });
        match alias {
            Some(alias) => self.dirs.push(alias),
            None => self.script_dir = Some((real.clone(), guest_name(folder))),
        }
    }

    /// Where a path of the guest's lies on the host, if it stays in one of the guest's folders.
    pub(super) fn host_path(&self, path: &Path) -> Option<PathBuf> {
        let path = Vec::from_iter(parts(path));
        let is_absolute = path.first() == Some(&Component::RootDir);
        let folders = self.dirs.iter().chain(&self.script_dir);
        let matches = folders.filter_map(|(host, name)| {
            let name = Vec::from_iter(parts(Path::new(name)));
            match name[..] {
                [] if is_absolute => None,
                // A relative path starts from the root if no other folder has it.
                [Component::RootDir] if !is_absolute => Some((None, host, &path[..])),
                _ => Some((Some(name.len()), host, path.strip_prefix(&name[..])?)),
            }
        });
        let (_, host, rest) = matches.max_by_key(|&(length, ..)| length)?;
        let mut below = PathBuf::new();
        for part in rest {
            match part {
                Component::ParentDir => below.pop().then_some(())?,
                name => below.push(name),
            }
        }
        Some(host.canonicalize().ok()?.join(below))
    }
}

fn parts(path: &Path) -> impl Iterator<Item = Component<'_>> {
    path.components().filter(|&it| it != Component::CurDir)
}

fn guest_name(path: &Path) -> String {
    path.to_string_lossy().replace(MAIN_SEPARATOR, "/")
}
