//! What is particular to the stack engines and to `closure-tree`.

mod closure_tree;
mod dynamic;
mod fixed_depths;
mod modes;
mod tracing;

use vmlab::{Loader, VerifiedModule};

const ON_A_STACK: [&str; 8] = [
    "match",
    "token",
    "predecoded",
    "closure",
    "call",
    "tail",
    "tail+cache",
    "tail+fuse",
];

fn load(file_name: &str, text: &str) -> VerifiedModule {
    let program = Loader::new().load_bytes(file_name, text.as_bytes());
    program.unwrap().module().clone()
}
