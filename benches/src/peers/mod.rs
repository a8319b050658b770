//! Other implementations, which run a twin of each kernel, or a compiled program or a script as it is.

mod child;
mod lua;
mod native;
mod script;
mod wasm;

use std::path::{Path, PathBuf};

use vmlab_measure::Contender;
use vmlab_measure::sampler::{Fault, Subject};

use crate::{Result, Work};

/// Another implementation to measure our engines against.
pub trait Peer {
    /// Its name in tables and on the command line.
    fn name(&self) -> &'static str;

    /// What it is, how its twins were made, and how it holds numbers.
    fn description(&self) -> String;

    /// Its version, or why it is missing.
    fn version(&self) -> Result<String, Fault>;

    /// Compiles it, if it is ours to compile. This comes before anything is timed.
    fn build(&self) -> Result<()> {
        Ok(())
    }

    /// `work`, or its twin.
    fn load(&self, work: &Work) -> Result<Box<dyn Subject>, Fault>;

    /// Its entry in a results file.
    fn contender(&self) -> Contender {
        let mut contender = Contender::peer(self.name()).with_description(self.description());
        contender.version = self.version().ok();
        contender
    }
}

/// Every peer, whether or not this build and this machine have it.
pub fn all() -> Vec<Box<dyn Peer>> {
    vec![
        Box::new(wasm::WASMI),
        Box::new(wasm::WASMI_EAGER),
        Box::new(wasm::STITCH),
        Box::new(wasm::SILVERFIR),
        Box::new(wasm::SILVERFIR_JIT),
        Box::new(wasm::WASMTIME),
        Box::new(wasm::WASMTIME_INLINING),
        Box::new(wasm::WINCH),
        Box::new(wasm::PULLEY),
        Box::new(lua::LUA),
        Box::new(lua::LUAJIT_INTERPRETER),
        Box::new(lua::LUAJIT),
        Box::new(native::Native),
    ]
}

/// The file of a twin, from the first of `folders` that has one.
fn find_twin(folders: &[&str], workload: &str, extension: &str) -> Result<PathBuf, Fault> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let file = format!("{workload}.{extension}");
    let mut paths = folders.iter().map(|folder| root.join(folder).join(&file));
    let expected = folders.last().copied().unwrap_or_default();
    paths
        .find(|path| path.is_file())
        .ok_or_else(|| missing_twin(&format!("{expected}/{file}")))
}

/// A skip, since `Fault::missing` would take the peer out of every other workload too.
fn missing_twin(place: &str) -> Fault {
    Fault::skipped(format!("its twin is missing from benches/{place}"))
}
