//! Cranelift's settings for this processor.

use std::sync::LazyLock;

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use vmlab_runtime::PrepareError;

/// The code generators for the host.
pub struct Target {
    pub optimising: OwnedTargetIsa,
    /// With the optimiser off, which a function has either had already or is too large for.
    pub plain: OwnedTargetIsa,
}

impl Target {
    pub fn host() -> Result<&'static Target, PrepareError> {
        static HOST: LazyLock<Result<Target, String>> = LazyLock::new(|| {
            Ok(Target {
                optimising: generator("speed")?,
                plain: generator("none")?,
            })
        });
        HOST.as_ref()
            .map_err(|reason| PrepareError::Unsupported(reason.clone()))
    }
}

fn generator(opt_level: &str) -> Result<OwnedTargetIsa, String> {
    // A trap finds its callers by the frame layout that these two share.
    if !cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) {
        return Err("the JIT makes code for x86-64 and aarch64 only".into());
    }
    let mut host = cranelift_native::builder()?;
    if cfg!(target_arch = "aarch64") {
        // A signed return address could not be looked up.
        host.set("sign_return_address", "false")
            .map_err(|error| error.to_string())?;
    }
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", opt_level),
        ("enable_verifier", "false"),
        ("preserve_frame_pointers", "true"),
        ("machine_code_cfg_info", "true"),
        ("unwind_info", "false"),
        // Windows commits a stack only as each page is touched in turn.
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
    ] {
        flags.set(name, value).map_err(|error| error.to_string())?;
    }
    host.finish(settings::Flags::new(flags))
        .map_err(|error| error.to_string())
}
