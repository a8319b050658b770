//! Tiles, as a tree of the forms that they start with.
//!
//! The build script includes this file, so that the catalogue's tree costs nothing at start-up.

use std::borrow::Cow;
use std::collections::BTreeMap;

/// The number for no tile.
const NONE: u16 = u16::MAX;

/// Some forms in a row, with which at least one tile starts. Those of one form are numbered as it is.
#[derive(Clone, Copy)]
pub struct Prefix(usize);

/// The prefixes lie a level at a time, so that those which extend one lie together.
pub struct Tree {
    /// For each prefix, its last form.
    pub forms: Cow<'static, [u16]>,
    /// For each, the tile that is just those forms.
    pub tiles: Cow<'static, [u16]>,
    /// For each, the first that extends it, and then the end.
    pub children: Cow<'static, [u32]>,
}

#[derive(Default)]
struct Node {
    tile: Option<u16>,
    children: BTreeMap<u16, Node>,
}

impl Tree {
    /// The tree of these tiles, numbered in their order, over so many forms.
    pub fn new(tiles: impl IntoIterator<Item = impl AsRef<[u16]>>, forms: usize) -> Tree {
        let mut root = Node::default();
        root.children
            .extend((0..forms as u16).map(|form| (form, Node::default())));
        for (tile, number) in tiles.into_iter().zip(0..NONE) {
            let forms = tile.as_ref().iter();
            forms
                .fold(&mut root, |node, &form| {
                    node.children.entry(form).or_default()
                })
                .tile = Some(number);
        }
        let (mut nodes, mut children) = (Vec::from_iter(&root.children), Vec::new());
        while let Some(&(_, node)) = nodes.get(children.len()) {
            children.push(nodes.len() as u32);
            nodes.extend(&node.children);
        }
        children.push(nodes.len() as u32);
        Tree {
            forms: nodes.iter().map(|&(&form, _)| form).collect(),
            tiles: nodes
                .iter()
                .map(|(_, node)| node.tile.unwrap_or(NONE))
                .collect(),
            children: children.into(),
        }
    }

    /// `before` with one more form, or with no `before` that form alone.
    #[inline]
    pub fn then(&self, before: Option<Prefix>, form: u16) -> Option<Prefix> {
        let Some(Prefix(before)) = before else {
            return Some(Prefix(form.into()));
        };
        let (first, end) = (
            self.children[before] as usize,
            self.children[before + 1] as usize,
        );
        let position = self.forms[first..end].binary_search(&form).ok()?;
        Some(Prefix(first + position))
    }

    /// The tile that is just these forms, if there is one.
    #[inline]
    pub fn tile(&self, prefix: Prefix) -> Option<u16> {
        Some(self.tiles[prefix.0]).filter(|&tile| tile != NONE)
    }
}
