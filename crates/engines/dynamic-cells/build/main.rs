//! Reads the list of superinstructions, and writes the tables of tiles, of their handlers and of the
//! sources of stencils.

#[path = "../src/form.rs"]
#[allow(dead_code)]
mod form;
#[path = "../src/variant.rs"]
#[allow(dead_code)]
mod variant;

use std::collections::HashMap;
use std::path::PathBuf;
use std::{env, fs, io};

use crate::form::{CELL_SEPARATOR, Form, Kind, Location, MAX_CELLS};
use crate::variant::{Part, Passing, Variant};

/// How many of the superinstructions to compile, from the best down. The default is all of them.
const DIAL: &str = "VMLAB_SUPERINSTRUCTIONS";
const LIST: &str = "superinstructions.txt";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed={LIST}");
    println!("cargo::rerun-if-env-changed={DIAL}");
    vmlab_runtime::dispatch::configure();
    let most = env::var(DIAL).map_or(Ok(usize::MAX), |most| most.parse());
    let most = most.map_err(|_| io::Error::other(format!("{DIAL} must be a whole number")))?;

    let singles = Form::singles();
    let by_name = HashMap::<_, _>::from_iter(
        singles
            .iter()
            .flat_map(|&it| linked(it))
            .map(|it| (it.to_string(), it)),
    );
    let mut tiles = Vec::from_iter(singles.iter().map(|&it| vec![it]));
    let list = fs::read_to_string(LIST)?;
    for (line, number) in list
        .lines()
        .zip(1..)
        .filter(|(it, _)| !it.starts_with('#'))
        .take(most)
    {
        let forms: Option<Vec<_>> = line
            .split(CELL_SEPARATOR)
            .map(|it| by_name.get(it).copied())
            .collect();
        let fault = || io::Error::other(format!("{LIST}:{number}: this is no superinstruction"));
        tiles.push(forms.filter(|it| is_tile(it)).ok_or_else(fault)?);
    }

    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo names a folder"));
    fs::write(out.join("catalogue.rs"), catalogue(singles.len(), &tiles))?;
    fs::write(out.join("sources.rs"), sources())?;
    fs::write(out.join("handlers.rs"), handlers(&singles, &tiles))
}

/// The form with `It` in place of any of its slots.
fn linked(form: Form) -> impl Iterator<Item = Form> {
    (0..16).map(move |chosen| {
        let link = |it, bit: usize| {
            if it == Location::Slot && chosen >> bit & 1 != 0 {
                Location::It
            } else {
                it
            }
        };
        let operands = [0, 1, 2].map(|it| link(form.operands[it], it));
        Form {
            operands,
            result: link(form.result, 3),
            ..form
        }
    })
}

fn is_tile(forms: &[Form]) -> bool {
    let reads_it = |form: &Form| form.operands.contains(&Location::It);
    let fits = |pair: &[Form]| match pair[0].result {
        _ if !pair[0].kind.falls_through() => false,
        Location::Nowhere => !reads_it(&pair[1]),
        result => result == Location::Slot || reads_it(&pair[1]),
    };
    (2..=MAX_CELLS).contains(&forms.len())
        && forms.windows(2).all(fits)
        && !reads_it(&forms[0])
        && forms[forms.len() - 1].result != Location::It
}

fn catalogue(singles: usize, tiles: &[Vec<Form>]) -> String {
    let tiles = String::from_iter(tiles.iter().map(|it| format!("&{it:?},\n")));
    format!(
        "use vmlab_bytecode::{{Comparison::*, DynamicBinary::*, DynamicUnary::*}};
        use crate::form::{{Form, Kind::*, Location::*, Types::*}};
        pub const SINGLES: usize = {singles};
        pub static TILES: &[&[Form]] = &[{tiles}];"
    )
}

fn handlers(singles: &[Form], tiles: &[Vec<Form>]) -> String {
    let handler = |tile: &Vec<Form>| {
        let nest = |rest, &form: &Form| {
            format!("({}, {}, {rest})", step_type(form), step_type(form.alone()))
        };
        format!(
            "handler::<{}>,\n",
            tile.iter().rev().fold("()".into(), nest)
        )
    };
    let arm = |(id, &form)| format!("{id} => step::<{}>(machine),\n", step_type(form));
    format!(
        "use crate::{{cell::*, steps::*}};
        use super::{{Handler, handler, step}};
        pub static HANDLERS: [Handler; {}] = [{}];
        #[cfg(tail_calls)]
        pub static SECONDS: &[Handler] = &[{}];
        #[cfg_attr(optimised, inline(always))]
        pub unsafe fn execute(single: usize, machine: &mut Machine) -> Flow {{
            // SAFETY: the caller's promise that this is the form of the cell.
            unsafe {{ match single {{ {} _ => std::hint::unreachable_unchecked() }} }}
        }}",
        tiles.len(),
        String::from_iter(tiles.iter().map(handler)),
        String::from_iter(
            singles
                .iter()
                .map(|&it| format!("super::second::<{}>,\n", step_type(it)))
        ),
        String::from_iter(singles.iter().enumerate().map(arm)),
    )
}

fn sources() -> String {
    let source = |variant: Variant| {
        let Variant {
            form,
            operands,
            result,
            part,
        } = variant;
        let ints = Variant::int_registers(operands);
        let location = |plain: Location, passing, position: usize| match passing {
            Passing::Memory => format!("{plain:?}"),
            Passing::Pair => format!("Pair<{}>", ints[position]),
            Passing::Float => format!("Bare<{position}, {{ Tag::Float as u8 }}>"),
            tag => format!("Bare<{}, {{ Tag::{tag:?} as u8 }}>", ints[position]),
        };
        let [a, b, c] = [0, 1, 2].map(|it| location(form.operands[it], operands[it], it));
        let result = location(form.result, result, 0);
        let step = match part {
            Part::Whole => step_with(form, [a, b, c, result.clone()]),
            Part::Count => "Count".into(),
            Part::Strings => format!("Strings<{result}>"),
            Part::Inherit => format!("Inherit<{a}, {result}>"),
            Part::Pass(has_key) => format!("Pass<{has_key}, {a}, {result}>"),
            Part::Fail(has_key) => format!("Fail<{has_key}, {a}, {result}>"),
            Part::Store(adds) => format!("Store<{adds}, {a}, {b}>"),
        };
        format!("source::<{step}, {result}>,\n")
    };
    format!(
        "use crate::{{cell::*, steps::*}};
        use super::*;
        pub static SOURCES: &[Source] = &[{}];",
        String::from_iter(Variant::all().into_iter().map(source))
    )
}

/// The type in `steps` that runs a form.
fn step_type(form: Form) -> String {
    let [a, b, c] = form.operands;
    step_with(form, [a, b, c, form.result].map(|it| format!("{it:?}")))
}

/// The same with these types for its operands and its result.
fn step_with(form: Form, locations: [String; 4]) -> String {
    use Kind::*;
    let constants = match form.kind {
        Unary(op) => format!("{},", op as usize),
        Binary(op) => format!("{}, {},", op as usize, form.types as u8),
        SetIndex => format!("{},", form.types as u8),
        Compare(op) => format!("{},", op as usize),
        Branch(op, when) => format!("{}, {when}, {},", op as usize, form.types as u8),
        Test(flag) | Invoke(flag) | TailInvoke(flag) | ReturnRow(flag) | Close(flag) => {
            format!("{flag},")
        }
        Return if form.operands[0] == Location::Nowhere => "Nowhere".into(),
        _ => String::new(),
    };
    let locations = locations.into_iter().filter(|it| it != "Nowhere");
    let kind = format!("{:?}", form.kind);
    let name = kind.split('(').next().unwrap_or_default();
    format!(
        "{name}<{constants}{}>",
        String::from_iter(locations.map(|it| it + ","))
    )
}
