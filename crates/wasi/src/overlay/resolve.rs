//! From a path to a node.

use super::{NodeId, Overlay};
use crate::abi::Errno;

const MAX_LINKS_FOLLOWED: u32 = 40;
const MAX_NAME_BYTES: usize = 255;

/// Where a path leads.
#[derive(Debug)]
pub struct Resolved {
    /// The folder and the name in it. A path that ends in `.` or `..` has none.
    pub(super) name: Option<(NodeId, String)>,
    /// What is there now.
    pub node: Option<NodeId>,
    /// The path ends in a slash, so only a folder may be there.
    pub(super) wants_directory: bool,
}

impl Resolved {
    pub fn existing(&self) -> Result<NodeId, Errno> {
        self.node.ok_or(Errno::NoEntry)
    }
}

impl Overlay {
    /// Walks `path` from the folder `base`, and never leaves it. `follow` is for a link at the end:
    /// one on the way is always followed.
    pub fn resolve(&mut self, base: NodeId, path: &str, follow: bool) -> Result<Resolved, Errno> {
        let mut ahead = Vec::new();
        push_names(&mut ahead, path)?;
        let mut wants_directory = path.ends_with('/');
        let mut links_followed = 0;
        // `..` goes back along this trail, so it cannot go above `base`.
        let mut trail = Vec::new();
        let mut here = base;

        while let Some(name) = ahead.pop() {
            match name.as_str() {
                "." => continue,
                ".." => {
                    here = trail.pop().ok_or(Errno::NotCapable)?;
                    continue;
                }
                _ if name.len() > MAX_NAME_BYTES => return Err(Errno::NameTooLong),
                _ => {}
            }
            let is_last = ahead.is_empty();
            let node = self.child(here, &name)?;
            if let Some(target) = node.and_then(|node| self.link_target(node))
                && (!is_last || follow || wants_directory)
            {
                links_followed += 1;
                if links_followed > MAX_LINKS_FOLLOWED {
                    return Err(Errno::Loop);
                }
                wants_directory |= is_last && target.ends_with('/');
                push_names(&mut ahead, target)?;
                continue;
            }
            if let Some(node) = node
                && (!is_last || wants_directory)
            {
                self.directory(node)?;
            }
            if is_last {
                return Ok(Resolved {
                    name: Some((here, name)),
                    node,
                    wants_directory,
                });
            }
            trail.push(here);
            here = node.ok_or(Errno::NoEntry)?;
        }
        Ok(Resolved {
            name: None,
            node: Some(here),
            wants_directory,
        })
    }
}

/// Pushes the names in `path`, the first on top.
fn push_names(stack: &mut Vec<String>, path: &str) -> Result<(), Errno> {
    if path.is_empty() {
        return Err(Errno::NoEntry);
    }
    if path.starts_with('/') {
        return Err(Errno::NotCapable);
    }
    let names = path.rsplit('/').filter(|name| !name.is_empty());
    stack.extend(names.map(str::to_owned));
    Ok(())
}
