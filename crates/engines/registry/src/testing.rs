//! How far the workspace's own tests go.
//!
//! Engines of one family share all but their dispatch or a pass, and each costs an unoptimised test as
//! much again. So plain `cargo test` gives its long sweeps one of each family, and CI gives them all.

/// One engine of each implementation, and both ways to dispatch.
pub const FAMILIES: [&str; 8] = [
    "reference",
    "match",
    "tail",
    "closure-tree",
    "register",
    "fast",
    "stencil",
    "jit",
];

/// Whether the build is optimised, or `VMLAB_THOROUGH` is set.
pub fn is_thorough() -> bool {
    !cfg!(debug_assertions) || std::env::var_os("VMLAB_THOROUGH").is_some()
}

/// Whether a long sweep takes in this engine.
pub fn is_swept(engine: &str) -> bool {
    is_thorough() || FAMILIES.contains(&engine)
}

/// The same for a sweep that CI repeats in its optimised build, where it costs far less.
pub fn is_swept_unoptimised(engine: &str) -> bool {
    !cfg!(debug_assertions) || FAMILIES.contains(&engine)
}
