//! The real programs, which `guests/build.sh` compiles from other people's packages.

use std::path::{Path, PathBuf};
use std::{env, error, fmt, fs};

/// Every guest that the published means are over, in order of name, whether or not it is built.
pub fn guests() -> &'static [Guest] {
    const GUESTS: &[Guest] = &[
        held_out("bzip2", "bzip2 compresses and decompresses text (C)"),
        tuning("curves", "kurbo strokes and measures Bézier paths (Rust)"),
        tuning("deflate", "miniz_oxide deflates and inflates text (Rust)"),
        held_out("hashes", "SHA-256, SHA-512 and SHA3-256 hash text (Rust)"),
        tuning("jpeg", "Thumbnails are encoded and decoded (Rust)"),
        tuning("json", "serde_json parses, edits and prints a feed (Rust)"),
        tuning("lua", "Lua 5.4 compiles and runs a script (C)"),
        tuning("markdown", "pulldown-cmark turns a manual into HTML (Rust)"),
        held_out("packets", "smoltcp runs TCP over a lossy link (Rust)"),
        tuning("quickjs", "QuickJS compiles and runs a script (C)"),
        held_out("regex", "regex-lite searches and rewrites a log (Rust)"),
        tuning("sqlite", "SQLite fills, indexes and queries a database (C)"),
        held_out("terrain", "spade triangulates and interpolates (Rust)"),
        tuning("yaml", "yaml-rust2 loads and emits configurations (Rust)"),
        tuning("zstd", "Zstandard compresses and decompresses text (C)"),
    ];
    GUESTS
}

/// The guests that each stress one of WebAssembly's later features, which not every peer has.
pub fn feature_guests() -> &'static [Guest] {
    const GUESTS: &[Guest] = &[
        tuning("musttail", "A Forth dispatches by tail calls (C)"),
        tuning(
            "setjmp",
            "Lua 5.4 raises errors and yields, by exceptions (C)",
        ),
        tuning(
            "simd",
            "Five libraries scale, hash, encode and search with SIMD (Rust)",
        ),
    ];
    GUESTS
}

/// Both kinds of guest.
pub fn all_guests() -> impl Iterator<Item = &'static Guest> + Clone {
    guests().iter().chain(feature_guests())
}

/// The guest called `name`, if there is one.
pub fn guest(name: &str) -> Option<&'static Guest> {
    all_guests().find(|guest| guest.name == name)
}

const fn tuning(name: &'static str, description: &'static str) -> Guest {
    Guest {
        name,
        description,
        held_out: false,
    }
}

const fn held_out(name: &'static str, description: &'static str) -> Guest {
    Guest {
        held_out: true,
        ..tuning(name, description)
    }
}

/// A real program as a WASI command. Its one argument, which is optional, is its size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guest {
    name: &'static str,
    description: &'static str,
    held_out: bool,
}

impl Guest {
    /// The size of every guest that is given none, and of benchmarks.
    pub const BENCH_SIZE: i64 = 100;

    /// A size that is quick even on an unoptimised build.
    pub const TEST_SIZE: i64 = 1;

    /// The name that the command line knows it by.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// One line on what it does, and in which language.
    pub fn description(&self) -> &'static str {
        self.description
    }

    /// Whether it is kept from whoever tunes the engines, and reported apart.
    pub fn is_held_out(&self) -> bool {
        self.held_out
    }

    /// Its `.wasm` file, in `$VMLAB_GUESTS` or else in the `guests/build` that this was built beside.
    pub fn module(&self) -> Result<PathBuf, NotBuilt> {
        self.file("wasm")
    }

    /// The same source as an executable for this machine.
    pub fn native(&self) -> Result<PathBuf, NotBuilt> {
        self.file("native")
    }

    /// What the native build printed at `size`, if that is one of the two sizes and it is built.
    pub fn answer(&self, size: i64) -> Option<String> {
        let extension = match size {
            Self::BENCH_SIZE => "expected",
            Self::TEST_SIZE => "tiny.expected",
            _ => return None,
        };
        fs::read_to_string(self.file(extension).ok()?).ok()
    }

    fn file(&self, extension: &str) -> Result<PathBuf, NotBuilt> {
        let in_checkout = || Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("guests/build");
        let chosen = env::var_os("VMLAB_GUESTS").filter(|folder| !folder.is_empty());
        let folder = chosen.map_or_else(in_checkout, PathBuf::from);
        let (name, path) = (self.name, folder.join(format!("{}.{extension}", self.name)));
        // The build writes the answers last, so one that was cut short counts for nothing.
        match path.is_file() && folder.join(format!("{name}.tiny.expected")).is_file() {
            true => Ok(path),
            false => Err(NotBuilt { name, folder }),
        }
    }
}

/// A guest's files are not where they were looked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NotBuilt {
    name: &'static str,
    folder: PathBuf,
}

impl fmt::Display for NotBuilt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, folder) = (self.name, self.folder.display());
        write!(
            f,
            "the guest `{name}` is not built in {folder}; run `guests/build.sh {name}` in vmlab's \
             checkout, or set VMLAB_GUESTS to the folder that it built"
        )
    }
}

impl error::Error for NotBuilt {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_list_is_that_of_the_drivers() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("guests");
        let files = ["c", "rust/src/bin"].map(|folder| fs::read_dir(root.join(folder)).unwrap());
        let files = files
            .into_iter()
            .flatten()
            .map(|it| it.unwrap().file_name());
        let mut drivers: Vec<_> = files
            .filter_map(|file| {
                let (name, extension) = file.to_str()?.split_once('.')?;
                (matches!(extension, "c" | "rs") && name != "guest").then(|| name.to_owned())
            })
            .collect();
        drivers.sort();
        let mut listed = Vec::from_iter(all_guests().map(Guest::name));
        listed.sort();
        assert_eq!(drivers, listed);
    }

    #[test]
    fn no_guest_has_the_name_of_a_kernel() {
        assert!(all_guests().all(|it| crate::workload(it.name).is_none()));
    }
}
