//! Tells of all the imports that a host lacks, and of the toolchain that asked for them.

use vmlab_bytecode::RefusalKind;
use vmlab_source::{Diagnostic, Place, quote};
use wasmparser::{Parser, Payload, TypeRef};

use crate::Externs;
use crate::refusal::listed;

/// An import that the host lacks.
#[derive(Clone, Debug)]
pub struct Lacking<'a> {
    /// The module that it is imported from.
    pub module: &'a str,
    /// Its name there.
    pub name: &'a str,
    /// If the host has it with another type, the words that say so after its name.
    pub mismatch: Option<String>,
}

/// Imports that give a toolchain away, as their module and the start of their name, and what to do.
#[rustfmt::skip]
const TOOLCHAINS: &[(&[(&str, &str)], &str)] = &[
    (&[("gojs", ""), ("go", "runtime."), ("go", "syscall/js"), ("env", "syscall/js")],
        "this is Go's JavaScript target: build with `GOOS=wasip1 GOARCH=wasm`, or with TinyGo's `-target=wasip1`"),
    (&[("env", "emscripten_"), ("env", "_emscripten_"), ("env", "__syscall_"), ("env", "invoke_"), ("env", "_abort_js"),
        ("env", "_tzset_js"), ("env", "_embind_"), ("a", "a")],
        "this is Emscripten's output for JavaScript: link with `-sSTANDALONE_WASM -sPURE_WASI`, or compile with wasi-sdk"),
    (&[("env", "abort"), ("env", "seed"), ("env", "trace"), ("env", "console."), ("env", "Date.now")],
        "if this is AssemblyScript, install `@assemblyscript/wasi-shim` and compile with \
        `--config node_modules/@assemblyscript/wasi-shim/asconfig.json`"),
    (&[("wbg", ""), ("__wbindgen_placeholder__", ""), ("", "__wbindgen_"), ("", "__wbg_")],
        "this is wasm-bindgen's output for JavaScript: build with `--target wasm32-wasip1`"),
    (&[("env", "__memory_base"), ("env", "__table_base"), ("GOT.mem", ""), ("GOT.func", "")],
        "this is a shared library: link a program, without `-shared`, `-pie` or `-sSIDE_MODULE`"),
    (&[("env", "__cxa_throw"), ("env", "__cxa_allocate_exception"), ("env", "__cpp_exception")],
        "C++'s exceptions need a libc++abi that was built with them, as Emscripten's is with `-fwasm-exceptions \
        -sWASM_LEGACY_EXCEPTIONS=0`; without one, compile with `-fno-exceptions`"),
    (&[("env", "__wasm_setjmp"), ("env", "__wasm_longjmp"), ("env", "__c_longjmp"), ("env", "setjmp"), ("env", "longjmp")],
        "for `setjmp`, build with wasi-sdk and `-mllvm -wasm-enable-sjlj -mllvm -wasm-use-legacy-eh=false -lsetjmp`"),
];

/// A sentence that names them all, and a way round for each toolchain that they point to.
pub fn describe(lacking: &[Lacking]) -> (String, Vec<&'static str>) {
    let name = |it: &Lacking| quote(&format!("{}.{}", it.module, it.name));
    let absent = Vec::from_iter(lacking.iter().filter(|it| it.mismatch.is_none()));
    let names = listed(&Vec::from_iter(absent.iter().copied().map(name)));
    let mismatches =
        (lacking.iter()).filter_map(|it| Some(format!("{} {}", name(it), it.mismatch.as_ref()?)));
    let clauses = (!absent.is_empty()).then(|| format!("{names}, which the host lacks"));
    let clauses = Vec::from_iter(clauses.into_iter().chain(mismatches));

    let is_seen = |&(module, start): &(&str, &str)| {
        (absent.iter())
            .any(|it| (module.is_empty() || it.module == module) && it.name.starts_with(start))
    };
    let toolchains = TOOLCHAINS.iter().filter(|row| row.0.iter().any(is_seen));
    (
        format!("the module imports {}", clauses.join("; and ")),
        toolchains.map(|row| row.1).collect(),
    )
}

/// The refusal that [`complete`] fills in.
pub(crate) fn lacking_at(place: Place) -> Diagnostic {
    Diagnostic::new(RefusalKind::UnknownImport, "", place)
}

/// Has a refusal for what the host lacks name every such import too, so that one new build can mend all.
#[cold]
pub(crate) fn complete(mut refusal: Diagnostic, bytes: &[u8], externs: &Externs) -> Diagnostic {
    let mut payloads = Parser::new(0).parse_all(bytes).map_while(Result::ok);
    let section = payloads.find_map(|payload| match payload {
        Payload::ImportSection(section) => Some(section.into_imports().map_while(Result::ok)),
        _ => None,
    });
    let lacking = section.into_iter().flatten().filter_map(|import| {
        let mismatch = match import.ty {
            TypeRef::Func(_) | TypeRef::FuncExact(_) => {
                externs.lacks_function(&import).then_some(None)
            }
            _ => externs.resolve(&import).err(),
        };
        Some(Lacking {
            module: import.module,
            name: import.name,
            mismatch: mismatch?,
        })
    });
    let lacking = Vec::from_iter(lacking);
    let (sentence, advice) = describe(&lacking);
    refusal.message = match refusal.kind {
        RefusalKind::UnknownImport => sentence,
        RefusalKind::Unsupported if !lacking.is_empty() && !Parser::is_component(bytes) => {
            format!("{}; also, {sentence}", refusal.message)
        }
        _ => return refusal,
    };
    let helps = Vec::from_iter(refusal.help.as_deref().into_iter().chain(advice));
    refusal.help = (!helps.is_empty()).then(|| helps.join("\n"));
    refusal
}
