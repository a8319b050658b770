//! The compiler's own tests. What its code does when run is for the conformance suite.

mod debug_info;
mod generated_code;
mod limits;
mod mistakes;
mod text;

use vmlab_bytecode::{Origin, VerifiedModule};

fn compile(source: impl AsRef<[u8]>) -> VerifiedModule {
    let module = vmlab_lua::compile(source.as_ref(), Origin::default()).unwrap();
    module.verify().unwrap()
}

/// The line and the message, as Lua puts them after a chunk's name.
fn mistake(source: impl AsRef<[u8]>) -> String {
    match vmlab_lua::compile(source.as_ref(), Origin::default()) {
        Ok(_) => panic!("{} compiles", source.as_ref().escape_ascii()),
        Err(mistake) => format!("{}: {}", mistake.line, mistake.message),
    }
}
