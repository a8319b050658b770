//! Embeds `workloads/`, `scripts/` and `conformance/`, so that adding a file there is all it takes.

#[path = "src/header.rs"]
mod header;

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use header::{Case, Header};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Only text can carry a header, and BVM has no globals to take a size from.
const WORKLOAD_FORMATS: &[&str] = &["vl", "vasm"];
const ALL_FORMATS: &[&str] = &["vl", "vasm", "asm", "bin", "vbc", "wat", "lua", "hex"];

fn main() {
    if let Err(error) = embed() {
        println!("cargo::error={error}");
    }
}

fn embed() -> Result<()> {
    let root = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").ok_or("cargo names no package")?);
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("cargo names no output folder")?);
    for (folder, formats) in [("workloads", WORKLOAD_FORMATS), ("scripts", &["lua"])] {
        let table = workload_table(&root, folder, formats)?;
        fs::write(out.join(folder).with_extension("rs"), table)?;
    }
    fs::write(out.join("conformance.rs"), conformance_table(&root)?)?;
    Ok(())
}

fn workload_table(root: &Path, folder: &str, formats: &[&str]) -> Result<String> {
    let mut files = programs_in(root, folder, formats)?;
    files.sort_by(|a, b| stem(a).cmp(stem(b)));
    if let Some([a, b]) = files.array_windows().find(|[a, b]| stem(a) == stem(b)) {
        return Err(format!("{folder}/{a} and {folder}/{b} have the same name").into());
    }

    let mut table = String::from("&[\n");
    for file in &files {
        let path = format!("{folder}/{file}");
        let source = fs::read_to_string(root.join(&path)).map_err(|e| format!("{path}: {e}"))?;
        let header = Header::parse(&source).map_err(|e| format!("{path}: {e}"))?;
        writeln!(
            table,
            "Workload {{ name: {:?}, file_name: {file:?}, description: {:?}, source: {}, \
             test: {}, bench: {}, held_out: {} }},",
            stem(file),
            header.description,
            include("include_str", &path),
            size(&header.test),
            size(&header.bench),
            header.held_out,
        )?;
    }
    Ok(table + "]")
}

fn conformance_table(root: &Path) -> Result<String> {
    let mut table = String::from("&[\n");
    for path in programs_in(root, "conformance", ALL_FORMATS)? {
        let bytes = include("include_bytes", &format!("conformance/{path}"));
        writeln!(
            table,
            "ConformanceFile {{ path: {path:?}, bytes: {bytes} }},"
        )?;
    }
    Ok(table + "]")
}

fn size(Case { n, output }: &Case) -> String {
    format!("Size {{ n: {n}, output: {output:?} }}")
}

fn include(with: &str, path: &str) -> String {
    format!("{with}!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {path:?}))")
}

/// A file's name without its folders and extension.
fn stem(path: &str) -> &str {
    let file = path.rsplit_once('/').map_or(path, |(_, file)| file);
    file.rsplit_once('.').map_or(file, |(stem, _)| stem)
}

/// The sorted paths, relative to `folder` and with `/` on every system, of the programs under it.
fn programs_in(root: &Path, folder: &str, formats: &[&str]) -> Result<Vec<String>> {
    println!("cargo::rerun-if-changed={folder}");
    let mut paths = Vec::new();
    match walk(&root.join(folder), "", &mut paths) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            return Err(format!("{folder}: {error}").into());
        }
        _ => {}
    }
    paths.retain(|path| {
        let extension = path.rsplit_once('.').map_or("", |(_, extension)| extension);
        formats.iter().any(|f| f.eq_ignore_ascii_case(extension))
    });
    paths.sort();
    Ok(paths)
}

fn walk(folder: &Path, prefix: &str, paths: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        // Editors and file managers leave hidden files beside the real ones.
        if name.starts_with('.') {
            continue;
        }
        if entry.path().is_dir() {
            walk(&entry.path(), &format!("{prefix}{name}/"), paths)?;
        } else {
            paths.push(format!("{prefix}{name}"));
        }
    }
    Ok(())
}
