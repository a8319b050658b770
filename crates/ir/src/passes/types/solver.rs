//! Finds the smallest sets of types that satisfy what the code says of them.

use ena::unify::{InPlaceUnificationTable, NoError, UnifyKey, UnifyValue};
use vmlab_bytecode::Type;

/// An unknown: the types that some values may have.
pub type Node = u32;

/// A set of types, one bit each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Types(u8);

impl Types {
    const NONE: Types = Types(0);
    pub const ALL: Types = Types((1 << Type::ALL.len()) - 1);

    pub const fn only(ty: Type) -> Types {
        Types(1 << ty as u8)
    }

    pub fn of(types: impl Iterator<Item = Type>) -> Types {
        Types(types.fold(0, |set, ty| set | Types::only(ty).0))
    }

    /// The set's one type, if it has just one.
    pub fn single(self) -> Option<Type> {
        self.0
            .is_power_of_two()
            .then(|| Type::ALL[self.0.trailing_zeros() as usize])
    }
}

impl UnifyValue for Types {
    type Error = NoError;

    fn unify_values(a: &Types, b: &Types) -> Result<Types, NoError> {
        Ok(Types(a.0 | b.0))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Key(Node);

impl UnifyKey for Key {
    type Value = Types;

    fn index(&self) -> u32 {
        self.0
    }

    fn from_index(node: u32) -> Key {
        Key(node)
    }

    fn tag() -> &'static str {
        "node"
    }
}

/// `to` holds at least the types that are in both of `from`, and `within`.
#[derive(Clone, Copy)]
struct Rule {
    to: Node,
    from: [Node; 2],
    within: Types,
}

#[derive(Default)]
pub struct Solver {
    /// Classes of nodes that must have the same types.
    classes: InPlaceUnificationTable<Key>,
    rules: Vec<Rule>,
}

impl Solver {
    /// Makes `count` nodes with no types yet, and returns the first.
    pub fn nodes(&mut self, count: usize) -> Node {
        let first = self.classes.len() as Node;
        (0..count).for_each(|_| _ = self.node(Types::NONE));
        first
    }

    pub fn node(&mut self, types: Types) -> Node {
        self.classes.new_key(types).0
    }

    /// Makes two nodes one.
    pub fn unite(&mut self, a: Node, b: Node) {
        self.classes.union(Key(a), Key(b));
    }

    /// Gives `to` the types of `from`.
    pub fn include(&mut self, to: Node, from: Node) {
        self.rules.push(Rule {
            to,
            from: [from; 2],
            within: Types::ALL,
        });
    }

    /// Makes a node with the types that are in both of `from`, and `within`.
    pub fn common(&mut self, from: [Node; 2], within: Types) -> Node {
        let to = self.node(Types::NONE);
        self.rules.push(Rule { to, from, within });
        to
    }

    /// Each node's type, where it can have only one. A set grows at most four times, so each rule
    /// is followed a bounded number of times.
    pub fn solve(mut self) -> Vec<Option<Type>> {
        let nodes = (0..self.classes.len() as Node).map(Key);
        let (roots, mut types): (Vec<_>, Vec<_>) = nodes
            .map(|node| (self.classes.find(node).0, self.classes.probe_value(node)))
            .unzip();
        let root = |node: Node| roots[node as usize] as usize;

        // For each root, a linked list of the rules that read it.
        const END: u32 = u32::MAX;
        let mut first_reader = vec![END; roots.len()];
        let sources = self.rules.iter().flat_map(|rule| rule.from).zip(0..);
        let next_reader: Vec<u32> = sources
            .map(|(from, reader)| std::mem::replace(&mut first_reader[root(from)], reader))
            .collect();

        let mut pending: Vec<u32> = (0..self.rules.len() as u32).rev().collect();
        while let Some(rule) = pending.pop() {
            let Rule { to, from, within } = self.rules[rule as usize];
            let arriving = types[root(from[0])].0 & types[root(from[1])].0 & within.0;
            if arriving & !types[root(to)].0 != 0 {
                types[root(to)].0 |= arriving;
                let mut reader = first_reader[root(to)];
                while reader != END {
                    pending.push(reader / 2);
                    reader = next_reader[reader as usize];
                }
            }
        }
        roots
            .iter()
            .map(|&root| types[root as usize].single())
            .collect()
    }
}
