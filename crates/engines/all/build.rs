//! Chooses how threaded code dispatches, and whether each operation gets code of its own.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(optimised)");
    if vmlab_runtime::dispatch::configure() {
        println!("cargo::rustc-cfg=optimised");
    }
}
