//! From the text of a case to its module.

use vmlab_asm::bvm;
use vmlab_bytecode::{Module, VerifiedModule, vbc};
use vmlab_source::{Diagnostic, Source};
use vmlab_wasm::Externs;

use super::Problem;

/// The module, or else the first reason to refuse it.
pub fn load(source: &Source) -> Result<Result<VerifiedModule, Diagnostic>, Problem> {
    let lower = |program: bvm::Program| program.lower(bvm::DEFAULT_MEMORY);
    let name = source.name().to_ascii_lowercase();
    let loaded = match *name.rsplit('.').collect::<Vec<_>>() {
        ["vl", ..] => vmlab_vl::compile(source),
        ["vasm", ..] => vmlab_asm::assemble(source),
        ["asm", ..] => bvm::Program::from_asm(source).and_then(lower),
        ["wat", ..] => vmlab_wasm::lower_text(source, &Externs::new())
            .and_then(|module| Ok(module.verify()?))
            .map_err(|fault| vec![fault]),
        ["hex", "bin", ..] => bvm::Program::from_bin(&name, &unhex(source)?)
            .map_err(|fault| vec![fault])
            .and_then(lower),
        ["hex", "vbc", ..] => vbc::decode(&unhex(source)?)
            .and_then(Module::verify)
            .map_err(|fault| vec![fault.into()]),
        _ => {
            return Err(Problem(
                "a case is a .vl, .vasm, .asm, .wat, .bin.hex or .vbc.hex".into(),
            ));
        }
    };
    Ok(loaded.map_err(|mut faults| faults.swap_remove(0)))
}

fn unhex(source: &Source) -> Result<Vec<u8>, Problem> {
    let code = source
        .text()
        .lines()
        .filter_map(|line| line.split(';').next());
    let byte =
        |word| u8::from_str_radix(word, 16).map_err(|_| Problem(format!("`{word}` is not a byte")));
    code.flat_map(str::split_whitespace).map(byte).collect()
}
