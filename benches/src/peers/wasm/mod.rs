//! WebAssembly runtimes. They take a compiled program as it is, and share the twins in `benches/wasm`.
//!
//! A twin exports `run`, which takes `n` as an `i32` and gives an `i64` or an `f64`. It may also
//! export a `memory`, which is all zeros at the start of every run.

mod executable;
mod session;

use std::process::{Command, Stdio};

use vmlab_measure::sampler::{Fault, Subject};
use wasmparser::{Validator, WasmFeatures};

use super::Peer;
use crate::work::Form;
use crate::{Result, Work};
use executable::Executable;
use session::Session;

/// A feature of WebAssembly, and its name.
type Proposal = (WasmFeatures, &'static str);

const EXCEPTIONS: Proposal = (WasmFeatures::EXCEPTIONS, "exceptions");
const SIMD: Proposal = (WasmFeatures::SIMD, "SIMD");
const TAIL_CALLS: Proposal = (WasmFeatures::TAIL_CALL, "tail calls");

pub const WASMI: Wasm = Wasm {
    name: "wasmi",
    package: "wasmi",
    technique: "A register interpreter, with fat LTO and no memory64. As is its default, it \
                validates at once and translates a function at its first call",
    executable: executable::INTERPRETERS,
    lacks: None,
    refuses: &[EXCEPTIONS],
    is_fragile: false,
};

pub const WASMI_EAGER: Wasm = Wasm {
    name: "wasmi+eager",
    technique: "A register interpreter, with fat LTO and no memory64, set to translate every \
                function before the run",
    ..WASMI
};

pub const SILVERFIR: Wasm = Wasm {
    name: "silverfir",
    package: "sf-nano-core",
    technique: "Silverfir-nano's interpreter. It translates every function before the run",
    lacks: unless(cfg!(feature = "all-peers"), "all-peers"),
    refuses: &[SIMD],
    ..WASMI
};

pub const SILVERFIR_JIT: Wasm = Wasm {
    name: "silverfir-jit",
    technique: "Silverfir-nano's optimising compiler, with guard pages and on one thread. It \
                compiles every function before the run",
    refuses: &[],
    ..SILVERFIR
};

pub const STITCH: Wasm = Wasm {
    name: "stitch",
    package: "makepad-stitch",
    technique: "A tail-calling interpreter, which translates a function when an instance first \
                calls it",
    refuses: &[SIMD, TAIL_CALLS, EXCEPTIONS],
    is_fragile: true,
    ..SILVERFIR
};

pub const WASMTIME: Wasm = Wasm {
    name: "wasmtime",
    package: "wasmtime",
    technique: "Wasmtime's optimising compiler, Cranelift, on one thread and without inlining, as \
                is its default",
    executable: executable::WASMTIME,
    lacks: unless(cfg!(feature = "wasmtime"), "wasmtime"),
    refuses: &[],
    is_fragile: false,
};

pub const WASMTIME_INLINING: Wasm = Wasm {
    name: "wasmtime+inline",
    technique: "Wasmtime's optimising compiler, Cranelift, on one thread and with inlining",
    ..WASMTIME
};

pub const WINCH: Wasm = Wasm {
    name: "winch",
    technique: "Wasmtime's baseline compiler, on one thread",
    refuses: &[TAIL_CALLS, EXCEPTIONS],
    ..WASMTIME
};

pub const PULLEY: Wasm = Wasm {
    name: "pulley",
    technique: "Wasmtime's interpreter, on bytecode that Cranelift has optimised",
    ..WASMTIME
};

const fn unless(is_on: bool, feature: &'static str) -> Option<&'static str> {
    if is_on { None } else { Some(feature) }
}

pub struct Wasm {
    name: &'static str,
    package: &'static str,
    technique: &'static str,
    executable: Executable,
    /// The feature that would add it, if this build leaves it out.
    lacks: Option<&'static str>,
    /// A module that needs one of these leaves a gap, and is no failure.
    refuses: &'static [Proposal],
    /// It is known to crash on most compiled programs, which is then no failure of the measurement.
    is_fragile: bool,
}

impl Peer for Wasm {
    fn name(&self) -> &'static str {
        self.name
    }

    fn description(&self) -> String {
        format!(
            "{}. It runs the same .wasm on the same WASI; for a kernel, text in the form that an \
             optimising compiler emits, with the kernel's calls kept",
            self.technique
        )
    }

    fn version(&self) -> Result<String, Fault> {
        if let Some(feature) = self.lacks {
            let advice = format!("build with `--features {feature}` to add it");
            return Err(Fault::missing(advice));
        }
        let version = self.executable.version_of(self.package);
        Ok(version.unwrap_or("unknown").into())
    }

    fn build(&self) -> Result<()> {
        self.lacks
            .map_or_else(|| self.executable.build(), |_| Ok(()))
    }

    fn load(&self, work: &Work) -> Result<Box<dyn Subject>, Fault> {
        self.version()?;
        if work.is_script() {
            return Err(Fault::skipped("it runs no Lua"));
        }
        let mut command = Command::new(self.executable.path());
        command.args(["--serve", self.name]).arg(work.file_name());
        let (text, is_twin) = match work.form {
            Form::Kernel(workload, n) => {
                command.args(["--reuse", "--invoke", "run", "--", &n.to_string()]);
                let twin = super::find_twin(&["wasm"], workload.name(), "wat")?;
                (std::fs::read(twin).map_err(Fault::failed)?, true)
            }
            _ => {
                command.args(work.options().to_flags());
                (work.bytes().map_err(Fault::failed)?, false)
            }
        };
        let wasm = wat::parse_bytes(&text).map_err(Fault::failed)?;
        if let Some((_, name)) = self.refuses.iter().find(|it| needs(&wasm, it.0)) {
            return Err(Fault::skipped(format!("it has no {name}")));
        }
        // Nearly all of a twin's preparing is the allocation of its memory.
        let times_prepare = !is_twin;
        let on_crash = if self.is_fragile && !is_twin {
            // Its backtrace would bury the table.
            command.stderr(Stdio::null());
            Fault::skipped
        } else {
            Fault::failed
        };
        let clock = work.clock().cloned().unwrap_or_default();
        let session = Session::start(&mut command, &wasm, &clock, times_prepare, on_crash);
        Ok(Box::new(session.map_err(Fault::failed)?))
    }
}

fn needs(wasm: &[u8], feature: WasmFeatures) -> bool {
    let is_valid = |features| {
        Validator::new_with_features(features)
            .validate_all(wasm)
            .is_ok()
    };
    !is_valid(WasmFeatures::default() - feature) && is_valid(WasmFeatures::default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_module_needs_the_features_that_it_uses() {
        let needed = |text| {
            let wasm = wat::parse_str(text).unwrap();
            [EXCEPTIONS, TAIL_CALLS].map(|it| needs(&wasm, it.0))
        };
        assert_eq!(needed("(module (tag) (func throw 0))"), [true, false]);
        assert_eq!(needed("(module (func return_call 0))"), [false, true]);
        assert_eq!(needed("(module (func call 0))"), [false, false]);
        assert_eq!(needed("(module (func call 1))"), [false, false]);
    }

    #[test]
    fn every_version_is_in_a_lock_file() {
        for peer in [WASMI, STITCH, SILVERFIR, WASMTIME] {
            let version = peer.executable.version_of(peer.package).unwrap();
            assert_eq!(version.split('.').count(), 3, "{version}");
        }
    }
}
