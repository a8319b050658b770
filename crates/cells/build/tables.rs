//! Writes the catalogue and the tables of handlers as Rust.

use std::collections::HashMap;
use std::fmt::Write;

use crate::form::{Divisor, Form, Kind, Place, Site};
use crate::forms::{needs_no_pass, stands_alone};
use crate::tree::Tree;

const PRELUDE: &str = "use crate::{places::*, steps::*};";

pub fn catalogue(forms: &[Form], runs: &[Vec<usize>]) -> String {
    let place = |Place { site, ty }| format!("Place {{ site: Site::{site:?}, ty: Type::{ty:?} }}");
    let mut text = String::new();
    for form in forms {
        let [a, b, c, result] = form.places().map(place);
        let kind = match form.kind {
            Kind::Unary(op) => format!("Unary(UnaryOp::{op:?})"),
            Kind::Binary(op) => format!("Binary(BinaryOp::{op:?})"),
            Kind::Branch(op, when) => format!("Branch(BinaryOp::{op:?}, {when})"),
            other => format!("{other:?}"),
        };
        writeln!(
            text,
            "Form {{ kind: Kind::{kind}, operands: [{a}, {b}, {c}], result: {result} }},"
        )
        .unwrap();
    }
    let (cells, relatives) = (runs.concat(), crate::relatives::all(forms));
    let ends = runs.iter().scan(0, |end, run| {
        *end += run.len();
        Some(*end)
    });
    let starts: Vec<_> = [0].into_iter().chain(ends).collect();
    let ids = runs
        .iter()
        .map(|run| Vec::from_iter(run.iter().map(|&id| id as u16)));
    let Tree {
        forms: last_forms,
        runs: whole_runs,
        children,
    } = Tree::new(ids, forms.len());
    format!(
        "use std::borrow::Cow::Borrowed;
        use vmlab_bytecode::Type::{{self, *}};
        use vmlab_bytecode::ops::{{BinaryOp, LoadOp::*, StoreOp::*, UnaryOp}};
        use crate::form::{{Divisor::*, Form, Kind, Place, Site}};
        pub static FORMS: [Form; {}] = [{text}];
        pub const SINGLES: usize = {};
        pub static CELLS: [u16; {}] = {cells:?};
        pub static STARTS: [u32; {}] = {starts:?};
        pub static RELATIVES: [[u16; 6]; {}] = {relatives:?};
        pub static TREE: crate::tree::Tree = crate::tree::Tree {{
            forms: Borrowed(&{last_forms:?}),
            runs: Borrowed(&{whole_runs:?}),
            children: Borrowed(&{children:?}),
        }};",
        forms.len(),
        forms.iter().filter(|&&form| stands_alone(form)).count(),
        cells.len(),
        starts.len(),
        relatives.len(),
    )
}

/// The `match` of `register`.
pub fn switched(forms: &[Form]) -> String {
    let forms = forms.iter().take_while(|&&form| needs_no_pass(form));
    let arm = |(id, &form)| format!("{id} => <{}>::run(machine),\n", step_type(form));
    let arms: Vec<_> = forms.enumerate().map(arm).collect();
    format!(
        "{PRELUDE}
        pub const ARMS: usize = {};
        #[cfg_attr(not(debug_assertions), inline(always))]
        pub unsafe fn execute(head: u64, machine: &mut crate::machine::Machine) -> Done {{
            // SAFETY: the head is that of the cell at `ip`, so it has an arm.
            unsafe {{ match head {{ {} _ => std::hint::unreachable_unchecked() }} }}
        }}",
        arms.len(),
        arms.concat()
    )
}

/// A handler for each of these runs.
pub fn threaded(forms: &[Form], runs: &[Vec<usize>]) -> String {
    let alias = |(id, &form)| format!("#[allow(dead_code)] type F{id} = {};\n", step_type(form));
    let handler = |(run, tier): (&Vec<usize>, usize)| {
        let names = run.iter().rev().map(|id| format!("F{id}"));
        let step = names.reduce(|rest, first| format!("({first}, {rest})"));
        format!("handler{tier}::<{}>,\n", step.expect("a run has a form"))
    };
    format!(
        "{PRELUDE}
        use super::dispatch::*;
        {}
        pub static HANDLERS: [Handler; {}] = [{}];",
        forms.iter().enumerate().map(alias).collect::<String>(),
        runs.len(),
        String::from_iter(runs.iter().zip(tiers(runs)).map(handler))
    )
}

/// From 0, for the best superinstructions, in ever larger tiers. A form on its own goes with the
/// best superinstruction that holds it, or else in the last tier.
fn tiers(runs: &[Vec<usize>]) -> Vec<usize> {
    const LAST: usize = 15;
    let singles = runs.partition_point(|run| run.len() == 1);
    let of_rank = |rank: usize| (rank.isqrt() / 8).min(LAST - 1);
    let mut of_form = HashMap::new();
    for (rank, run) in runs[singles..].iter().enumerate() {
        for &form in run {
            of_form.entry(form).or_insert(of_rank(rank));
        }
    }
    let alone = (runs[..singles].iter()).map(|run| of_form.get(&run[0]).copied().unwrap_or(LAST));
    alone
        .chain((0..runs.len() - singles).map(of_rank))
        .collect()
}

/// The type in `steps` that runs a form.
fn step_type(form: Form) -> String {
    use Kind::*;
    let number = |number: usize| vec![number.to_string()];
    let constants = match form.kind {
        Unary(op) => number(op as usize),
        Binary(op) => number(op as usize),
        Load(op) => number(op as usize),
        Store(op) => number(op as usize),
        LoadItem(ty) | StoreItem(ty) => number(ty as usize),
        Quotient(by) | Remainder(by) => vec![(by == Divisor::PowerOfTwo).to_string()],
        Branch(op, when) => vec![(op as usize).to_string(), when.to_string()],
        Test(when) => vec![when.to_string()],
        _ => Vec::new(),
    };
    let may_lack_a = matches!(
        form.kind,
        LoadItem(_) | StoreItem(_) | Load(_) | Store(_) | Halt
    );
    let places = form.places().into_iter().enumerate();
    let places = places.filter(|&(index, it)| it != Place::NOWHERE || (index == 0 && may_lack_a));
    let arguments: Vec<_> = constants
        .into_iter()
        .chain(places.map(|(_, it)| place_type(it)))
        .collect();
    let kind = format!("{:?}", form.kind);
    let name = kind.split('(').next().unwrap_or_default();
    let step = format!("{name}<{}>", arguments.join(", "));
    match form.keeps_registers() {
        true => step,
        false => format!("Clobber<{step}>"),
    }
}

/// The type in `places.rs` for a place.
fn place_type(Place { site, ty }: Place) -> String {
    let ty = ty as usize;
    match site {
        Site::Nowhere => "Nowhere".into(),
        Site::Tagged => "TaggedSlot".into(),
        Site::TaggedAcc => "TaggedAcc".into(),
        Site::Imm => format!("Imm<{ty}>"),
        Site::Slot => format!("Slot<{ty}>"),
        Site::Acc => format!("Register<{ty}, 0>"),
        Site::Pin0 | Site::Pin1 | Site::Pin2 | Site::Pin3 => {
            format!("Pin<{ty}, {}>", 1 + site as u8 - Site::Pin0 as u8)
        }
    }
}
