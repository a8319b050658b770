//! Workloads over pure-Lua libraries. The drivers are ours, in `benches/libraries`, and the libraries
//! stay where the system's packages put them.

use std::env;
use std::path::{Path, PathBuf};

use crate::Result;

/// Names a folder to use in place of [`DEFAULT_FOLDER`].
const FOLDER: &str = "VMLAB_LUA_LIBRARIES";
/// Debian installs every one of them for Lua 5.1, and these files run on 5.4 as well.
const DEFAULT_FOLDER: &str = "/usr/share/lua/5.1";

#[derive(Debug)]
struct Library {
    /// Debian's name for it.
    package: &'static str,
    /// One of its files, which shows that it is there.
    file: &'static str,
}

const fn library(package: &'static str, file: &'static str) -> Library {
    Library { package, file }
}

const ARGPARSE: Library = library("lua-argparse", "argparse.lua");
const BINARYHEAP: Library = library("lua-binaryheap", "binaryheap.lua");
const DKJSON: Library = library("lua-dkjson", "dkjson.lua");
const INSPECT: Library = library("lua-inspect", "inspect.lua");
const LUACHECK: Library = library("lua-check", "luacheck/init.lua");
const PENLIGHT: Library = library("lua-penlight", "pl/init.lua");
const URI: Library = library("lua-uri", "uri.lua");

/// A script whose one argument is its size.
#[derive(Debug)]
pub struct Driver {
    pub name: &'static str,
    /// Its file, from `benches`.
    pub path: &'static str,
    pub source: &'static str,
    /// What Lua 5.4.8 and LuaJIT print at each of the [`SIZES`].
    pub answers: (&'static str, &'static str),
    library: Library,
}

/// For a test and for a benchmark.
pub const SIZES: (i64, i64) = (1, 100);

macro_rules! driver {
    ($set:literal, $name:literal, $library:expr, $test:literal, $bench:literal) => {
        Driver {
            name: $name,
            path: concat!("libraries/", $set, "/", $name, ".lua"),
            source: include_str!(concat!("../libraries/", $set, "/", $name, ".lua")),
            answers: (concat!($test, "\n"), concat!($bench, "\n")),
            library: $library,
        }
    };
}

#[rustfmt::skip]
pub const DRIVERS: &[Driver] = &[
    driver!("tuning", "dkjson", DKJSON, "4116 8050", "534744 138439000"),
    driver!("tuning", "luacheck", LUACHECK, "3 379 167", "201 2535770 10428"),
    driver!("tuning", "pl-streams", PENLIGHT, "333674", "33931684"),
    driver!("tuning", "pl-strings", PENLIGHT, "549 44 57", "56777 4400 5500"),
    driver!("tuning", "pl-template", PENLIGHT, "51168", "5117292"),
    driver!("tuning", "pl-xml", PENLIGHT, "156840 0", "15676080 85650"),
    driver!("held-out", "argparse", ARGPARSE, "42 910", "4200 91876"),
    driver!("held-out", "binaryheap", BINARYHEAP, "12704 0", "25790 14547635"),
    driver!("held-out", "inspect", INSPECT, "4084", "415201"),
    driver!("held-out", "uri", URI, "4995 11", "516219 1166"),
];

impl Driver {
    pub fn is_held_out(&self) -> bool {
        self.path.starts_with("libraries/held-out/")
    }

    /// The folder that holds its library.
    pub fn folder(&self) -> Result<PathBuf> {
        let chosen = env::var_os(FOLDER).filter(|it| !it.is_empty());
        let folder = PathBuf::from(chosen.unwrap_or(DEFAULT_FOLDER.into()));
        match self.library.is_in(&folder) {
            true => Ok(folder),
            false => Err(self.complaint(&folder).into()),
        }
    }

    /// Names every missing package, so that one installation is enough.
    fn complaint(&self, folder: &Path) -> String {
        let libraries = DRIVERS.iter().map(|it| &it.library);
        let mut missing = Vec::from_iter(
            libraries
                .filter(|it| !it.is_in(folder))
                .map(|it| it.package),
        );
        missing.dedup();
        format!(
            "{} needs {}; run `apt install {}`, or set {FOLDER} to a folder that holds those libraries",
            self.name,
            folder.join(self.library.file).display(),
            missing.join(" ")
        )
    }
}

impl Library {
    fn is_in(&self, folder: &Path) -> bool {
        folder.join(self.file).is_file()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_library_is_both_tuned_on_and_held_out() {
        let (held_out, tuning): (Vec<_>, Vec<_>) = DRIVERS.iter().partition(|it| it.is_held_out());
        for driver in held_out {
            let package = driver.library.package;
            assert!(tuning.iter().all(|it| it.library.package != package));
        }
    }

    #[test]
    fn a_missing_library_is_named_with_every_missing_package() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("uri.lua"), "").unwrap();
        let said = DRIVERS[0].complaint(folder.path());
        let packages = "lua-dkjson lua-check lua-penlight lua-argparse lua-binaryheap lua-inspect";
        assert!(
            said.contains(&format!("`apt install {packages}`")),
            "{said}"
        );
        assert!(said.contains("dkjson.lua;"), "{said}");
    }
}
