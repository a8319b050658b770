//! Gives wasmparser's errors their kinds.

use vmlab_bytecode::RefusalKind;
use vmlab_source::{Diagnostic, Place};
use wasmparser::{Error, FromReader, Payload, SectionLimited, WasmFeatures};

/// WebAssembly 2.0 without SIMD, plus extended constant expressions.
pub const FEATURES: WasmFeatures = WasmFeatures::WASM2
    .difference(WasmFeatures::SIMD)
    .union(WasmFeatures::EXTENDED_CONST);

/// Each feature that a compiler may be asked for, with its name and how to do without it.
#[rustfmt::skip]
const LACKED: &[(WasmFeatures, &str, &str)] = &[
    (WasmFeatures::SIMD.union(WasmFeatures::RELAXED_SIMD), "SIMD",
        "compile without `-msimd128` (clang), or with `-C target-feature=-simd128` (rustc)"),
    (WasmFeatures::THREADS.union(WasmFeatures::SHARED_EVERYTHING_THREADS), "threads",
        "compile without `-pthread` and `-matomics` (clang), or for `wasm32-wasip1` without `+atomics` (rustc)"),
    (WasmFeatures::EXCEPTIONS.union(WasmFeatures::LEGACY_EXCEPTIONS), "exceptions",
        "compile with `-fno-exceptions` and without `-fwasm-exceptions` (clang), or with `-C panic=abort` (rustc)"),
    (WasmFeatures::TAIL_CALL, "tail calls",
        "compile with `-mno-tail-call` (clang), or with `-C target-feature=-tail-call` (rustc)"),
    (WasmFeatures::GC.union(WasmFeatures::FUNCTION_REFERENCES), "GC or typed function references",
        "compile for a target that keeps its objects in linear memory, such as `wasm32-wasip1`"),
    (WasmFeatures::MEMORY64, "64-bit memories (memory64)", "compile for `wasm32`, not `wasm64`"),
    (WasmFeatures::MULTI_MEMORY, "multiple memories",
        "compile with `-mno-multimemory` (clang), or merge them with `wasm-opt --multi-memory-lowering`"),
    (WasmFeatures::WIDE_ARITHMETIC, "wide arithmetic",
        "compile without `-mwide-arithmetic` (clang) or `+wide-arithmetic` (rustc)"),
    (WasmFeatures::COMPONENT_MODEL, "the component model",
        "compile a core module: for `wasm32-wasip1`, not `wasm32-wasip2`"),
];

/// What wasmparser says when it meets one of its limits.
const LIMITS: &[&str] = &[
    "exceeds limit",
    "exceeds the limit",
    "locals exceed maximum",
    "implementation limit",
    "size is out of bounds",
    "string size out of bounds",
    "number of elements is out of bounds",
];

/// An error from decoding.
#[cold]
pub fn malformed(error: Error) -> Diagnostic {
    classify(&error, RefusalKind::Malformed)
}

/// An error from validating.
#[cold]
pub fn invalid(error: Error) -> Diagnostic {
    classify(&error, RefusalKind::InvalidModule)
}

/// An error from the validator of a section, which also decodes it.
#[cold]
pub fn in_section(error: Error, payload: &Payload) -> Diagnostic {
    fn fault<'a, T: FromReader<'a>>(section: &SectionLimited<'a, T>) -> Option<Error> {
        section.clone().into_iter().find_map(Result::err)
    }
    let undecodable = match payload {
        Payload::TypeSection(section) => fault(section),
        Payload::ImportSection(section) => fault(section),
        Payload::FunctionSection(section) => fault(section),
        Payload::TableSection(section) => fault(section),
        Payload::MemorySection(section) => fault(section),
        Payload::GlobalSection(section) => fault(section),
        Payload::ExportSection(section) => fault(section),
        Payload::ElementSection(section) => fault(section),
        Payload::DataSection(section) => fault(section),
        Payload::StartSection { .. } | Payload::CodeSectionEntry(_) => None,
        _ => return malformed(error),
    };
    undecodable.map_or_else(|| invalid(error), malformed)
}

fn classify(error: &Error, kind: RefusalKind) -> Diagnostic {
    let (message, place) = (error.message(), Place::Byte(error.offset() as usize));
    let feature = error.missing_wasm_feature().or(match message {
        "multiple memories" => Some(WasmFeatures::MULTI_MEMORY),
        // The decoder of SIMD is not compiled in.
        _ if message.starts_with("unexpected SIMD opcode") => Some(WasmFeatures::SIMD),
        _ => None,
    });
    match feature {
        Some(feature) => unsupported(feature, place),
        None if LIMITS.iter().any(|limit| message.contains(limit)) => {
            Diagnostic::new(RefusalKind::TooLarge, message, place)
        }
        None => Diagnostic::new(kind, message, place),
    }
}

pub fn unsupported(feature: WasmFeatures, place: Place) -> Diagnostic {
    let (name, help) = match LACKED.iter().find(|row| row.0.intersects(feature)) {
        Some(&(_, name, help)) => (name.into(), help),
        None => {
            let flag = feature.iter_names().next().map_or("", |(name, _)| name);
            let name = format!("the proposal `{}`", flag.to_lowercase().replace('_', "-"));
            (name, "compile for WebAssembly 2.0")
        }
    };
    let message = format!("the module uses {name}, which vmlab does not support");
    Diagnostic::new(RefusalKind::Unsupported, message, place).with_help(help)
}
