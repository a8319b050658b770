//! Compiling one binary of a checkout, in a chosen link order.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use super::tool;

/// How one side is compiled.
#[derive(PartialEq)]
pub struct Recipe<'a> {
    pub bin: Option<&'a str>,
    pub toolchain: Option<&'a str>,
    pub flags: Option<&'a str>,
    pub cargo_args: Vec<&'a str>,
}

impl Recipe<'_> {
    /// The flags that Cargo would give rustc in `folder`, and then this side's own, if it has any.
    ///
    /// Cargo takes its flags from one of four places and ignores the rest, so setting any of them
    /// would drop the user's. It tells the winner only to a build script, so an empty crate asks.
    pub fn encoded_flags(&self, folder: &Path, scratch: &Path) -> Result<Option<String>, String> {
        const MANIFEST: &str = "[package]\nname = \"flags\"\nedition = \"2021\"\nversion = \"0.0.0\"\n\
            [lib]\npath = \"lib.rs\"\n[workspace]\n";
        const SCRIPT: &str = r#"fn main() {
            let flags = std::env::var("CARGO_ENCODED_RUSTFLAGS").unwrap();
            println!("cargo:rustc-env=FLAGS={flags}");
        }"#;
        let Some(own) = self.flags else {
            return Ok(None);
        };
        let unwritable = |error| format!("cannot write in {}: {error}", scratch.display());
        let probe = tempfile::tempdir_in(scratch).map_err(unwritable)?;
        for (name, text) in [
            ("Cargo.toml", MANIFEST),
            ("build.rs", SCRIPT),
            ("lib.rs", ""),
        ] {
            fs::write(probe.path().join(name), text).map_err(unwritable)?;
        }
        let mut cargo = self.cargo(folder);
        cargo
            .args(["check", "--quiet", "--release", "--message-format=json"])
            .args([
                Path::new("--manifest-path"),
                &probe.path().join("Cargo.toml"),
            ])
            .args([Path::new("--target-dir"), &probe.path().join("target")])
            .args(self.configuring_args());
        let usual = last_message(&mut cargo, |it| it["env"][0][1].as_str())?;
        let usual = usual.ok_or("Cargo did not tell its flags")?;
        let flags = usual.split('\x1f').filter(|it| !it.is_empty());
        Ok(Some(
            Vec::from_iter(flags.chain(own.split_whitespace())).join("\x1f"),
        ))
    }

    /// Those of the arguments for Cargo that can change its flags.
    fn configuring_args(&self) -> Vec<&str> {
        const NAMES: [&str; 2] = ["--config", "--target"];
        let (mut args, mut kept) = (self.cargo_args.iter().copied(), Vec::new());
        while let Some(arg) = args.next() {
            if NAMES.contains(&arg) {
                kept.extend([arg].into_iter().chain(args.next()));
            } else if arg.split_once('=').is_some_and(|it| NAMES.contains(&it.0)) {
                kept.push(arg);
            }
        }
        kept
    }

    /// The package, and the binary in it: the one named, or `vmlab`, or the only one.
    pub fn select(&self, folder: &Path) -> Result<[String; 2], String> {
        let mut cargo = self.cargo(folder);
        let json = tool::output(cargo.args(["metadata", "--no-deps", "--format-version=1"]))?;
        let metadata: Value = serde_json::from_slice(&json).map_err(|it| it.to_string())?;
        let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
        let name = |value: &Value| value["name"].as_str().unwrap_or_default().to_owned();
        let mut binaries = Vec::new();
        for package in list(&metadata["packages"]) {
            let targets = list(&package["targets"]).into_iter();
            let bins = targets.filter(|target| target["kind"][0] == "bin");
            binaries.extend(bins.map(|target| [name(&package), name(&target)]));
        }
        if self.bin.is_some() || binaries.len() != 1 {
            binaries.retain(|[_, bin]| bin == self.bin.unwrap_or("vmlab"));
        }
        binaries.pop().ok_or_else(|| {
            let wanted = self.bin.unwrap_or("vmlab");
            format!("it has no binary called `{wanted}`; `--bin NAME` chooses one")
        })
    }

    /// Gives the path of the binary, which the next call overwrites.
    pub fn compile(
        &self,
        folder: &Path,
        target: &Path,
        [package, bin]: &[String; 2],
        encoded_flags: Option<&str>,
        link_order: Option<u32>,
    ) -> Result<PathBuf, String> {
        let mut cargo = self.cargo(folder);
        cargo
            .args(["rustc", "--release", "--package", package, "--bin", bin])
            .arg("--message-format=json-render-diagnostics")
            .args([Path::new("--target-dir"), target])
            .args(&self.cargo_args)
            .stderr(Stdio::inherit());
        cargo.envs(encoded_flags.map(|flags| ("CARGO_ENCODED_RUSTFLAGS", flags)));
        // What follows `--` reaches only the last crate, so every order has the same machine code.
        if let Some(seed) = link_order {
            let shuffle = format!("-Clink-arg=-Wl,--shuffle-sections=.text*={seed}");
            cargo.args(["--", &shuffle]);
        }
        let executable = last_message(&mut cargo, |it| it["executable"].as_str())?;
        Ok(executable.ok_or("Cargo made no binary")?.into())
    }

    fn cargo(&self, folder: &Path) -> Command {
        let mut command = Command::new(self.toolchain.map_or("cargo", |_| "rustup"));
        if let Some(toolchain) = self.toolchain {
            command.args(["run", "--", toolchain, "cargo"]);
        }
        command.current_dir(folder);
        command
    }
}

/// The field that `pick` finds in the last of Cargo's JSON messages that has it.
fn last_message(
    cargo: &mut Command,
    pick: fn(&Value) -> Option<&str>,
) -> Result<Option<String>, String> {
    let field = |line| Some(pick(&serde_json::from_str(line).ok()?)?.to_owned());
    Ok(tool::text(cargo)?.lines().rev().find_map(field))
}
