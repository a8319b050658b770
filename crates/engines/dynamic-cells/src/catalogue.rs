//! The tiles that have handlers. The build script writes the list.
//!
//! A tile has a number. Those below [`SINGLES`] are one form each, and the superinstructions follow in
//! the order of `superinstructions.txt`.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

#[allow(unused_imports, reason = "a short list has no linked form")]
mod lists {
    include!(concat!(env!("OUT_DIR"), "/catalogue.rs"));
}

pub use self::lists::{SINGLES, TILES};
use crate::form::{CELL_SEPARATOR, Form};

pub type TileId = u16;

/// How many superinstructions there are.
pub const RANKED: usize = TILES.len() - SINGLES;

pub fn name(forms: &[Form]) -> String {
    Vec::from_iter(forms.iter().map(Form::to_string)).join(CELL_SEPARATOR)
}

/// A trie of tiles. The root is node 0.
#[derive(Default)]
pub struct Trie {
    /// For a node and a form, the next node and the tile that ends there.
    edges: FxHashMap<(u32, Form), (u32, Option<TileId>)>,
}

pub static TRIE: LazyLock<Trie> = LazyLock::new(|| {
    let mut trie = Trie::default();
    trie.edges.reserve(2 * TILES.len());
    TILES
        .iter()
        .zip(0..)
        .for_each(|(forms, id)| trie.set(forms, Some(id)));
    trie
});

impl Trie {
    pub fn set(&mut self, forms: &[Form], tile: Option<TileId>) {
        let mut node = 0;
        for (position, &form) in forms.iter().enumerate() {
            let fresh = self.edges.len() as u32 + 1;
            let edge = self.edges.entry((node, form)).or_insert((fresh, None));
            if position + 1 == forms.len() {
                edge.1 = tile;
            }
            node = edge.0;
        }
    }

    #[inline]
    pub fn then(&self, node: u32, form: Form) -> Option<(u32, Option<TileId>)> {
        self.edges.get(&(node, form)).copied()
    }

    /// The tile that is just this form.
    #[inline]
    pub fn single(&self, form: Form) -> Option<TileId> {
        self.then(0, form)?.1
    }
}
