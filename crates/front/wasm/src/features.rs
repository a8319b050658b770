//! Which proposals a module needs, among those that vmlab lacks.
//!
//! wasmparser's first error seldom says: without GC, a subtype is just a byte that it does not
//! know. So a refused module is validated again with every proposal on, and if it then passes, each
//! is turned off in turn to see which it cannot do without.

use vmlab_bytecode::RefusalKind;
use vmlab_source::{Diagnostic, Place};
use wasmparser::{Error, Validator, WasmFeatures};

use crate::refusal::listed;

/// WebAssembly 2.0, plus extended constant expressions, tail calls and exceptions.
pub const FEATURES: WasmFeatures = WasmFeatures::WASM2
    .union(WasmFeatures::EXTENDED_CONST)
    .union(WasmFeatures::TAIL_CALL)
    .union(WasmFeatures::EXCEPTIONS);

/// [`FEATURES`], and typed function references where they can pass for plain ones. The proposal for
/// exceptions builds on that one, and has them in payloads. It takes one of their own instructions, an
/// indirect call or a table's first entry to tell the difference.
pub fn with_erased_references(bytes: &[u8]) -> Option<WasmFeatures> {
    use wasmparser::{Operator::*, Parser, Payload, TableInit};
    let mut has_tags = false;
    for payload in Parser::new(0).parse_all(bytes) {
        match payload.ok()? {
            Payload::TagSection(_) => has_tags = true,
            Payload::TableSection(tables) => {
                (tables
                    .into_iter()
                    .all(|it| it.is_ok_and(|it| matches!(it.init, TableInit::RefNull))))
                .then_some(())?;
            }
            Payload::CodeSectionEntry(body) => {
                for operator in body.get_operators_reader().ok().filter(|_| has_tags)? {
                    if let CallRef { .. }
                    | ReturnCallRef { .. }
                    | CallIndirect { .. }
                    | ReturnCallIndirect { .. }
                    | RefAsNonNull
                    | BrOnNull { .. }
                    | BrOnNonNull { .. } = operator.ok()?
                    {
                        return None;
                    }
                }
            }
            _ => {}
        }
    }
    let features = FEATURES | WasmFeatures::FUNCTION_REFERENCES;
    (has_tags && validate(bytes, features).is_ok()).then_some(features)
}

/// Each feature that a compiler may be asked for, with its name and how to do without it.
#[rustfmt::skip]
const LACKED: &[(WasmFeatures, &str, &str)] = &[
    (WasmFeatures::RELAXED_SIMD, "relaxed SIMD",
        "compile without `-mrelaxed-simd` (clang) or `+relaxed-simd` (rustc)"),
    (WasmFeatures::THREADS.union(WasmFeatures::SHARED_EVERYTHING_THREADS), "threads",
        "compile without `-pthread` and `-matomics` (clang), or for `wasm32-wasip1` without `+atomics` (rustc)"),
    (WasmFeatures::LEGACY_EXCEPTIONS, "the legacy form of exceptions",
        "compile with `-mllvm -wasm-use-legacy-eh=false` (clang 20 or later) or `-sWASM_LEGACY_EXCEPTIONS=0` (Emscripten), or convert the module with `wasm-opt --translate-to-exnref`"),
    (WasmFeatures::GC.union(WasmFeatures::FUNCTION_REFERENCES), "GC or typed function references",
        "compile for a target that keeps its objects in linear memory, such as `wasm32-wasip1`"),
    (WasmFeatures::MEMORY64, "64-bit memories (memory64)", "compile for `wasm32`, not `wasm64`"),
    (WasmFeatures::MULTI_MEMORY, "multiple memories",
        "compile with `-mno-multimemory` (clang), or merge them with `wasm-opt --enable-multimemory --enable-bulk-memory --multi-memory-lowering`"),
    (WasmFeatures::WIDE_ARITHMETIC, "wide arithmetic",
        "compile without `-mwide-arithmetic` (clang) or `+wide-arithmetic` (rustc)"),
    (WasmFeatures::COMPONENT_MODEL, "the component model",
        "compile a core module: for `wasm32-wasip1`, not `wasm32-wasip2`"),
];

/// The proposal that an error asks for, where it names one.
pub fn named_by(error: &Error) -> Option<WasmFeatures> {
    let says = |words| error.message().contains(words);
    error.missing_wasm_feature().or(match error.message() {
        "multiple memories" => Some(WasmFeatures::MULTI_MEMORY),
        _ if says("gc proposal") || says("GC proposal") => Some(WasmFeatures::GC),
        _ => None,
    })
}

/// What the module needs beyond [`FEATURES`]. The error is what no proposal would mend.
pub fn needed_by(bytes: &[u8]) -> Result<WasmFeatures, Error> {
    let mut enabled = WasmFeatures::all();
    validate(bytes, enabled)?;
    let named = LACKED.iter().map(|row| row.0);
    let others = (!FEATURES).difference(named.clone().collect());
    // The later proposals go first, since they build on the others.
    for candidate in others.iter().chain(named) {
        if validate(bytes, enabled - candidate).is_ok() {
            enabled -= candidate;
        }
    }
    Ok(enabled - FEATURES)
}

fn validate(bytes: &[u8], features: WasmFeatures) -> Result<(), Error> {
    Validator::new_with_features(features)
        .validate_all(bytes)
        .map(drop)
}

/// Names each of `features`, with a way round it.
pub fn unsupported(features: WasmFeatures, place: Place) -> Diagnostic {
    let (mut names, mut helps, mut others) = (Vec::new(), Vec::new(), features);
    for &(group, name, help) in LACKED.iter().filter(|row| row.0.intersects(features)) {
        names.push(name.to_owned());
        helps.push(help);
        others -= group;
    }
    for (flag, _) in others.iter_names() {
        names.push(format!(
            "the proposal `{}`",
            flag.to_lowercase().replace('_', "-")
        ));
    }
    helps.extend((!others.is_empty()).then_some("compile for WebAssembly 2.0"));
    let names = listed(&names);
    let message = format!("the module uses {names}, which vmlab does not support");
    Diagnostic::new(RefusalKind::Unsupported, message, place).with_help(helps.join("\n"))
}
