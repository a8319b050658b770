//! Records the compiler and flags of this build, which only a build script can see.

use std::{env, process::Command};

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let var = |name| env::var(name).unwrap_or_default();
    let verbose = Command::new(var("RUSTC")).arg("-vV").output();
    let verbose = verbose.map(|output| output.stdout).unwrap_or_default();
    let verbose = String::from_utf8_lossy(&verbose);
    let field = |prefix| {
        let mut lines = verbose.lines();
        lines
            .find_map(|line| line.strip_prefix(prefix))
            .unwrap_or("unknown")
    };

    // A profile overridden through the environment changes the code as a flag does.
    // Only here do thin and fat LTO differ. Cargo would not run this script again for that.
    println!("cargo::rerun-if-env-changed=CARGO_PROFILE_RELEASE_LTO");
    let mut flags: Vec<String> = env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
        .filter(|(name, _)| name.starts_with("CARGO_PROFILE_"))
        .map(|(name, value)| format!("{name}={value}"))
        .collect();
    flags.sort();
    if let Ok(linker) = env::var("RUSTC_LINKER") {
        flags.push(format!("-Clinker={linker}"));
    }
    flags.push(var("CARGO_ENCODED_RUSTFLAGS").replace('\x1f', " "));

    for (name, value) in [
        ("RUSTC", field("rustc ")),
        ("LLVM", field("LLVM version: ")),
        ("TARGET", &var("TARGET")),
        ("OPT_LEVEL", &var("OPT_LEVEL")),
        ("FLAGS", flags.join(" ").trim()),
    ] {
        println!("cargo::rustc-env=VMLAB_BUILD_{name}={value}");
    }
}
