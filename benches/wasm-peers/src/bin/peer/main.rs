//! The WebAssembly interpreters. Wasmtime has an executable of its own, in `benches/wasmtime`.

#[cfg(feature = "all")]
mod silverfir;
#[cfg(feature = "all")]
mod stitch;
mod wasmi;

fn main() -> std::process::ExitCode {
    vmlab_wasm_peers::main(&[
        ("wasmi", wasmi::load),
        ("wasmi+eager", wasmi::load_eagerly),
        #[cfg(feature = "all")]
        ("silverfir", silverfir::load),
        #[cfg(feature = "all")]
        ("stitch", stitch::load),
    ])
}
