//! From the text of a case to its module.

use vmlab_asm::bvm;
use vmlab_bytecode::{Module, Origin, PlaceUnit, VerifiedModule, vbc};
use vmlab_source::{Diagnostic, Place, Source};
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
        ["lua", ..] => compile_lua(source).map_err(|fault| vec![fault]),
        ["hex", "bin", ..] => bvm::Program::from_bin(&name, &unhex(source)?)
            .map_err(|fault| vec![fault])
            .and_then(lower),
        ["hex", "vbc", ..] => vbc::decode(&unhex(source)?)
            .and_then(Module::verify)
            .map_err(|fault| vec![fault.into()]),
        _ => {
            return Err(Problem(
                "a case is a .vl, .vasm, .asm, .wat, .lua, .bin.hex or .vbc.hex".into(),
            ));
        }
    };
    let loaded = loaded.map_err(|mut faults| faults.swap_remove(0));
    Ok(loaded.map(|module| match module.is_dynamic() {
        true => with_setting(&module, |it| it.link(&vmlab_lua_library::LIBRARY)),
        false => module,
    }))
}

/// A copy of a module, changed in a way that the verifier does not look at.
pub fn with_setting(module: &VerifiedModule, set: impl FnOnce(&mut Module)) -> VerifiedModule {
    let mut module = module.to_module();
    set(&mut module);
    module.verify().expect("the code is as it was")
}

/// Messages name the file without its folder, as Lua's own would when it is run from there.
fn compile_lua(source: &Source) -> Result<VerifiedModule, Diagnostic> {
    let name = source.name().rsplit(['/', '\\']).next().unwrap_or_default();
    let text = source.text().as_bytes();
    let origin = Origin::new(name, PlaceUnit::Line, text);
    let compiled = vmlab_lua::script_text(text).and_then(|text| vmlab_lua::compile(&text, origin));
    Ok((compiled.map_err(|it| Diagnostic::syntax(it.message, Place::Line(it.line)))?).verify()?)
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
