//! The Lua programs of Are-We-Fast-Yet, which stay in a checkout of the user's.

use std::env;
use std::path::PathBuf;

use crate::Result;

/// Names the checkout of github.com/smarr/are-we-fast-yet.
const CHECKOUT: &str = "VMLAB_AWFY";

/// What runs one of the programs, in place of the suite's harness, whose output varies with time.
pub const DRIVER: &str = include_str!("awfy.lua");

#[derive(Debug)]
pub struct Program {
    pub name: &'static str,
    /// Its inner iterations for a test and for a benchmark. Some verify only at certain sizes.
    pub sizes: (i64, i64),
    pub is_held_out: bool,
}

pub const PROGRAMS: &[Program] = &[
    tuning("Bounce", 1, 120),
    tuning("DeltaBlue", 10, 1500),
    tuning("Json", 1, 10),
    tuning("List", 1, 150),
    tuning("Mandelbrot", 1, 500),
    tuning("NBody", 1, 250_000),
    tuning("Queens", 1, 150),
    tuning("Richards", 1, 3),
    tuning("Sieve", 1, 400),
    held_out("CD", 2, 10),
    held_out("Havlak", 1, 1),
    held_out("Permute", 1, 100),
    held_out("Storage", 1, 30),
    held_out("Towers", 1, 60),
];

const fn tuning(name: &'static str, test: i64, bench: i64) -> Program {
    Program {
        name,
        sizes: (test, bench),
        is_held_out: false,
    }
}

const fn held_out(name: &'static str, test: i64, bench: i64) -> Program {
    Program {
        is_held_out: true,
        ..tuning(name, test, bench)
    }
}

impl Program {
    /// The name that `require` knows it by.
    pub fn module(&self) -> String {
        self.name.to_lowercase()
    }

    /// The folder that holds it.
    pub fn folder(&self) -> Result<PathBuf> {
        let name = self.name;
        let checkout = env::var_os(CHECKOUT).filter(|it| !it.is_empty());
        let checkout = checkout.ok_or(format!(
            "{name} needs {CHECKOUT} to name a checkout of github.com/smarr/are-we-fast-yet"
        ))?;
        let folder = PathBuf::from(checkout).join("benchmarks/Lua");
        let file = folder.join(self.module()).with_extension("lua");
        match file.is_file() {
            true => Ok(folder),
            false => Err(format!("{CHECKOUT}: there is no {}", file.display()).into()),
        }
    }
}
