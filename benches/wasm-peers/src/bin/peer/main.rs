//! The WebAssembly peers but Wasmtime, which has an executable of its own, in `benches/wasmtime`.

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
        ("silverfir", silverfir::interpret),
        #[cfg(feature = "all")]
        ("silverfir-jit", silverfir::compile),
        #[cfg(feature = "all")]
        ("stitch", stitch::load),
    ])
}
