//! Lists the forms and the tiles of them, and writes the tables of their handlers.

#[path = "../src/form.rs"]
#[allow(dead_code)]
mod form;
mod forms;
mod relatives;
mod tables;
#[path = "../src/templates/forms.rs"]
#[allow(dead_code)]
mod template_forms;
mod templates;
mod tiles;
#[path = "../src/tree.rs"]
#[allow(dead_code)]
mod tree;

use std::path::PathBuf;
use std::{env, fs, io};

use crate::tiles::Tiles;

/// How many of the superinstructions to compile, from the best down. The default is all of them.
const DIAL: &str = "VMLAB_SUPERINSTRUCTIONS";
const LIST: &str = "superinstructions.txt";
const ALIKE: &str = "superinstructions-alike.txt";

fn main() -> io::Result<()> {
    // Cargo runs this again whenever its own source changes.
    println!("cargo::rerun-if-changed={LIST}");
    println!("cargo::rerun-if-changed={ALIKE}");
    println!("cargo::rerun-if-env-changed={DIAL}");
    let is_optimised = vmlab_runtime::dispatch::configure();
    let most = env::var(DIAL).ok().map(|most| most.parse()).transpose();
    let most = most.map_err(|_| io::Error::other(format!("{DIAL} must be a whole number")))?;

    let forms = forms::all();
    let mut tiles = Tiles::of(&forms);
    let read = |file: &str, add: &mut dyn FnMut(&str) -> Result<(), String>| {
        add(&fs::read_to_string(file)?).map_err(|fault| io::Error::other(format!("{file}:{fault}")))
    };
    read(LIST, &mut |list| tiles.add_ranked(list, most))?;
    // Whoever turns the dial wants just that many.
    if most.is_none() {
        read(ALIKE, &mut |lists| tiles.add_own_lists(lists))?;
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo names a folder"));
    fs::write(out.join("catalogue.rs"), tables::catalogue(&forms, &tiles))?;
    fs::write(out.join("switched.rs"), tables::switched(&forms))?;
    fs::write(out.join("templates.rs"), templates::table())?;
    let each_form: Vec<_> = (0..forms.len()).map(|form| vec![form]).collect();
    let compiled = if is_optimised { &tiles.all } else { &each_form };
    fs::write(out.join("threaded.rs"), tables::threaded(&forms, compiled))
}
