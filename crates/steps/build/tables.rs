//! Writes the catalogue and the tables of handlers as Rust.

use std::collections::HashMap;
use std::fmt::Write;

use crate::form::{Divisor, Form, Kind, Location, Storage};
use crate::forms::{Loop, stands_alone};
use crate::tiles::Tiles;
use crate::tree::Tree;

pub const PRELUDE: &str = "use crate::{locations::*, steps::*};";

pub fn catalogue(forms: &[Form], tiles: &Tiles) -> String {
    let own_list = |(passes, ids): &(String, Vec<usize>)| format!("({passes:?}, &{ids:?}),");
    let own_lists = String::from_iter(tiles.own_lists.iter().map(own_list));
    let (ranked, tiles) = (tiles.ranked, &tiles.all);
    let location = |Location { storage, ty }| {
        format!("Location {{ storage: Storage::{storage:?}, ty: Type::{ty:?} }}")
    };
    let mut text = String::new();
    for form in forms {
        let [a, b, c, result] = form.locations().map(location);
        let kind = match form.kind {
            Kind::Unary(op) => format!("Unary(UnaryOp::{op:?})"),
            Kind::Binary(op) => format!("Binary(BinaryOp::{op:?})"),
            Kind::Branch(op, when) => format!("Branch(BinaryOp::{op:?}, {when})"),
            Kind::Vector(op) => format!("Vector(vmlab_bytecode::vector::VectorOp::{op:?})"),
            other => format!("{other:?}"),
        };
        writeln!(
            text,
            "Form {{ kind: Kind::{kind}, operands: [{a}, {b}, {c}], result: {result} }},"
        )
        .unwrap();
    }
    let (cells, relatives) = (tiles.concat(), crate::relatives::all(forms));
    let ends = tiles.iter().scan(0, |end, tile| {
        *end += tile.len();
        Some(*end)
    });
    let starts: Vec<_> = [0].into_iter().chain(ends).collect();
    let ids = tiles
        .iter()
        .map(|tile| Vec::from_iter(tile.iter().map(|&id| id as u16)));
    let Tree {
        forms: last_forms,
        tiles: whole_tiles,
        children,
    } = Tree::new(ids, forms.len());
    format!(
        "use std::borrow::Cow::Borrowed;
        use vmlab_bytecode::Type::{{self, *}};
        use vmlab_bytecode::ops::{{BinaryOp, LoadOp::*, StoreOp::*, UnaryOp}};
        use crate::form::{{Divisor::*, Form, Kind, Location, Storage}};
        pub static FORMS: [Form; {}] = [{text}];
        pub const SINGLES: usize = {};
        pub const RANKED: usize = {ranked};
        pub static OWN_LISTS: &[(&str, &[u16])] = &[{own_lists}];
        pub static CELLS: [u16; {}] = {cells:?};
        pub static STARTS: [u32; {}] = {starts:?};
        pub static RELATIVES: [[u16; 6]; {}] = {relatives:?};
        pub static TREE: crate::tree::Tree = crate::tree::Tree {{
            forms: Borrowed(&{last_forms:?}),
            tiles: Borrowed(&{whole_tiles:?}),
            children: Borrowed(&{children:?}),
        }};",
        forms.len(),
        forms.iter().filter(|&&form| stands_alone(form)).count(),
        cells.len(),
        starts.len(),
        relatives.len(),
    )
}

/// The two `match`es of `register`: for code with tags, and for code without.
pub fn switched(forms: &[Form]) -> String {
    let start = |first| forms.partition_point(|&form| Loop::of(form) < first);
    let tagged = start(Loop::Tagged)..start(Loop::Bare);
    let bare = start(Loop::Both)..start(Loop::Neither);
    let [tagged_arms, bare_arms] = [&tagged, &bare].map(|ids| {
        let arm = |id| {
            format!(
                "{id} => super::own_ending(<{}>::run(machine)),\n",
                step_type(forms[id])
            )
        };
        String::from_iter(ids.clone().map(arm))
    });
    format!(
        "{PRELUDE}
        pub const ARMS: [std::ops::Range<u16>; 2] = [{tagged:?}, {bare:?}];
        #[cfg_attr(not(debug_assertions), inline(always))]
        pub unsafe fn execute<const TYPED: bool>(head: u64, machine: &mut crate::machine::Machine) -> Done {{
            // SAFETY: the head is that of the cell at `ip`, so it has an arm.
            unsafe {{
                if TYPED {{
                    match head + {} {{ {bare_arms} _ => std::hint::unreachable_unchecked() }}
                }} else {{
                    match head {{ {tagged_arms} _ => std::hint::unreachable_unchecked() }}
                }}
            }}
        }}",
        bare.start
    )
}

/// A handler for each of these tiles.
pub fn threaded(forms: &[Form], tiles: &[Vec<usize>]) -> String {
    let alias = |(id, &form)| format!("#[allow(dead_code)] type F{id} = {};\n", step_type(form));
    let handler = |(tile, group): (&Vec<usize>, usize)| {
        let names = tile.iter().rev().map(|id| format!("F{id}"));
        let step = names.reduce(|rest, first| format!("({first}, {rest})"));
        format!("handler{group}::<{}>,\n", step.expect("a tile has a form"))
    };
    format!(
        "{PRELUDE}
        use super::dispatch::*;
        {}
        pub static HANDLERS: [Handler; {}] = [{}];",
        forms.iter().enumerate().map(alias).collect::<String>(),
        tiles.len(),
        String::from_iter(tiles.iter().zip(link_groups(tiles)).map(handler))
    )
}

/// From 0, for the best superinstructions, in ever larger link groups. A form on its own goes with the
/// best superinstruction that holds it, or else in the last group.
fn link_groups(tiles: &[Vec<usize>]) -> Vec<usize> {
    const LAST: usize = 15;
    let singles = tiles.partition_point(|tile| tile.len() == 1);
    let of_rank = |rank: usize| (rank.isqrt() / 8).min(LAST - 1);
    let mut of_form = HashMap::new();
    for (rank, tile) in tiles[singles..].iter().enumerate() {
        for &form in tile {
            of_form.entry(form).or_insert(of_rank(rank));
        }
    }
    let alone =
        (tiles[..singles].iter()).map(|tile| of_form.get(&tile[0]).copied().unwrap_or(LAST));
    alone
        .chain((0..tiles.len() - singles).map(of_rank))
        .collect()
}

/// The type in `steps` that runs a form.
fn step_type(form: Form) -> String {
    let locations = form
        .locations()
        .map(|it| (it != Location::NOWHERE).then(|| location_type(it)));
    let step = step_with(form.kind, locations);
    match form.keeps_registers() {
        true => step,
        false => format!("Clobber<{step}>"),
    }
}

/// The same for a kind, with the type of each location that it has.
pub fn step_with(kind: Kind, mut locations: [Option<String>; 4]) -> String {
    use Kind::*;
    let number = |number: usize| vec![number.to_string()];
    let constants = match kind {
        Unary(op) => number(op as usize),
        Binary(op) => number(op as usize),
        Load(op) => number(op as usize),
        Store(op) => number(op as usize),
        Vector(op) => number(op as usize),
        LoadItem(ty) | StoreItem(ty) => number(ty as usize),
        Quotient(by) | Remainder(by) => vec![(by == Divisor::PowerOfTwo).to_string()],
        Branch(op, when) => vec![(op as usize).to_string(), when.to_string()],
        Test(when) => vec![when.to_string()],
        _ => Vec::new(),
    };
    let always_named = match kind {
        LoadItem(_) | StoreItem(_) | Load(_) | Store(_) | Halt => &[0][..],
        Vector(_) => &[0, 1, 2, 3],
        AnyVector => &[0, 3],
        _ => &[],
    };
    for &position in always_named {
        locations[position].get_or_insert(location_type(Location::NOWHERE));
    }
    let arguments = Vec::from_iter(constants.into_iter().chain(locations.into_iter().flatten()));
    let kind = format!("{kind:?}");
    let name = kind.split('(').next().unwrap_or_default();
    format!("{name}<{}>", arguments.join(", "))
}

/// The type in `locations.rs` for a location.
fn location_type(Location { storage, ty }: Location) -> String {
    let ty = ty as usize;
    match storage {
        Storage::Nowhere => "Nowhere".into(),
        Storage::Tagged => "TaggedSlot".into(),
        Storage::TaggedAcc => "TaggedAcc".into(),
        Storage::VectorImm => "VectorImm".into(),
        Storage::Vector => "VectorSlot".into(),
        Storage::VectorAcc => "VectorAcc".into(),
        Storage::Imm => format!("Imm<{ty}>"),
        Storage::Slot => format!("Slot<{ty}>"),
        Storage::Acc => format!("Register<{ty}, 0>"),
        Storage::Pin0 | Storage::Pin1 | Storage::Pin2 | Storage::Pin3 => {
            format!("Pin<{ty}, {}>", 1 + storage as u8 - Storage::Pin0 as u8)
        }
    }
}
