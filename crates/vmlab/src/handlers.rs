//! Where the machine code of an engine's handlers lies.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use vmlab_engines::Symbol;
use vmlab_profile::machine_code::Executable;

/// What profiles call the part of a switch loop that its arms return to.
pub const DISPATCH: &str = "(dispatch)";
const NAMES_IN_A_LABEL: usize = 3;

/// The code that belongs to just these handlers. A compiler gives equal code to several.
pub struct Piece {
    pub handlers: Vec<String>,
    pub is_dispatch: bool,
    /// Each is a start and a length, or with no length a whole function.
    spans: Vec<(usize, Option<usize>)>,
}

impl Piece {
    pub fn label(&self) -> String {
        let (named, rest) = (self.handlers).split_at(self.handlers.len().min(NAMES_IN_A_LABEL));
        match rest.len() {
            _ if self.is_dispatch => DISPATCH.into(),
            0 => named.join(" | "),
            more => format!("{} | {more} more", named.join(" | ")),
        }
    }

    /// Nothing if the executable has no symbols.
    pub fn extents(&self) -> Option<Vec<Range<usize>>> {
        let extent = |&(start, len): &(usize, Option<usize>)| match len {
            Some(len) => Some(start..start + len),
            None => Executable::current().ok()?.function_at(start),
        };
        self.spans.iter().map(extent).collect()
    }
}

#[derive(Default)]
pub struct HandlerMap {
    pub pieces: Vec<Piece>,
    /// Where a dispatch to each handler lands.
    pub entries: HashMap<String, usize>,
}

impl HandlerMap {
    /// Leaves out the arms of a loop that cannot be divided.
    pub fn new(symbols: impl IntoIterator<Item = Symbol>) -> HandlerMap {
        let mut by_address = BTreeMap::<usize, Vec<Symbol>>::new();
        for symbol in symbols {
            by_address.entry(symbol.address).or_default().push(symbol);
        }
        let mut map = HandlerMap::default();
        for (address, symbols) in by_address {
            let names = Vec::from_iter(symbols.iter().map(|it| it.name.clone()));
            let cases: Option<Vec<u32>> = symbols.iter().map(|it| it.case).collect();
            if let Some(cases) = cases {
                map.add_arms(address, &cases, &names);
                continue;
            }
            (map.entries).extend(names.iter().map(|name| (name.clone(), address)));
            map.pieces.push(Piece {
                handlers: names,
                is_dispatch: false,
                spans: vec![(address, symbols[0].len)],
            });
        }
        map
    }

    fn add_arms(&mut self, address: usize, cases: &[u32], names: &[String]) {
        // Only an optimised loop keeps its case in a register, and has its arms' work inlined.
        let executable = (!cfg!(debug_assertions)).then(|| Executable::current().ok());
        let Some(arms) = executable.flatten().and_then(|it| it.arms(address, cases)) else {
            return;
        };
        self.entries.extend(names.iter().cloned().zip(arms.entries));
        let mut by_owners = BTreeMap::<Vec<usize>, Vec<_>>::new();
        for (extent, owners) in arms.stretches {
            let span = (extent.start, Some(extent.len()));
            by_owners.entry(owners).or_default().push(span);
        }
        (self.pieces).extend(by_owners.into_iter().map(|(owners, spans)| Piece {
            is_dispatch: owners.len() > 1 && owners.len() * 2 > cases.len(),
            handlers: owners.iter().map(|&it| names[it].clone()).collect(),
            spans,
        }));
    }

    /// As the profiler takes them.
    pub fn symbols(&self) -> Vec<(usize, Option<usize>, String)> {
        let mut symbols = Vec::new();
        for piece in &self.pieces {
            symbols.extend((piece.spans.iter()).map(|&(start, len)| (start, len, piece.label())));
        }
        symbols
    }

    /// The size of all the pieces, if it is known.
    pub fn bytes(&self) -> Option<u64> {
        let bytes = |piece: &Piece| Some(piece.extents()?.iter().map(Range::len).sum::<usize>());
        let bytes: usize = self.pieces.iter().map(bytes).sum::<Option<_>>()?;
        (bytes > 0).then_some(bytes as u64)
    }
}

/// What superinstructions mostly hold, and says least of them.
const MOVES: [&str; 6] = [
    "move",
    "LoadLocal",
    "StoreLocal",
    "TeeLocal",
    "PushInt",
    "PushConst",
];

/// A label as a flamegraph has room for: its operations without their operands, and without its moves if
/// it has more, in which case `/N` gives its length. Code that is named after a guest's function has none.
pub fn short_name(label: &str) -> Option<String> {
    if label.starts_with("fn ") || label.starts_with("top level") {
        return None;
    }
    let first = label.split(" | ").next().unwrap_or(label);
    let parts = first.split("; ").flat_map(|it| it.split(" + "));
    let all = Vec::from_iter(parts.map(|part| {
        let call = part.rsplit(" = ").next().unwrap_or(part);
        call.split('(')
            .next()
            .filter(|it| !it.is_empty())
            .unwrap_or(call)
    }));
    let is_move = |name: &&str| MOVES.iter().any(|it| name.starts_with(it));
    let mut kept = all.clone();
    kept.retain(|it| !is_move(it) || all.iter().all(is_move));
    let runs = kept.chunk_by(|a, b| a == b).map(|run| match run.len() {
        1 => run[0].to_owned(),
        times => format!("{}×{times}", run[0]),
    });
    let name = Vec::from_iter(runs).join("+");
    Some(match kept.len() < all.len() {
        true => format!("{name}/{}", all.len()),
        false => name,
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_short_name_leads_with_the_work() {
        for (label, short) in [
            (
                "iacc = add32(int, #int); jump_if_lt(iacc, int)",
                Some("add32+jump_if_lt"),
            ),
            ("int = move(int); int = move(#int); call()", Some("call/3")),
            ("int = move(int); int = move(#int)", Some("move×2")),
            (
                "LoadLocal + PushInt + Lt + JumpIfZero",
                Some("Lt+JumpIfZero/4"),
            ),
            ("Add | Sub | 2 more", Some("Add")),
            (super::DISPATCH, Some("(dispatch)")),
            ("fn a, inlined in fn b", None),
        ] {
            assert_eq!(super::short_name(label).as_deref(), short);
        }
    }
}
