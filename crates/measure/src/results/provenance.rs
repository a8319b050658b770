//! What a reader needs to repeat a measurement: the machine and the toolchain.

use std::{collections::BTreeMap, fmt, fs, path::Path, process::Command, time::SystemTime};

use serde::{Deserialize, Serialize};
use sysinfo::{CpuRefreshKind, RefreshKind, System};

/// The computer that took the samples.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Machine {
    /// The processor's model name.
    pub cpu: String,
    /// The logical cores that the process could use.
    pub cores: usize,
    /// The operating system and its kernel.
    pub os: String,
}

impl Machine {
    /// This computer.
    pub fn current() -> Self {
        let wanted = RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing());
        let system = System::new_with_specifics(wanted).ok();
        let brand = system
            .as_ref()
            .and_then(|system| Some(system.cpus().first()?.brand().trim()));
        let os = System::long_os_version().unwrap_or_else(|_| std::env::consts::OS.into());
        Self {
            cpu: brand
                .filter(|brand| !brand.is_empty())
                .unwrap_or(std::env::consts::ARCH)
                .into(),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            os: match System::kernel_version() {
                Ok(kernel) => format!("{os}, kernel {kernel}"),
                Err(_) => os,
            },
        }
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.cores == 1 { "" } else { "s" };
        write!(f, "{}, {} core{plural}, {}", self.cpu, self.cores, self.os)
    }
}

/// How a binary was made. Builds with equal toolchains differ only in link order.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Toolchain {
    /// The version of vmlab.
    pub vmlab: String,
    /// The commit of vmlab's sources, if it can be found.
    #[serde(default)]
    pub commit: Option<String>,
    /// The binary may not match the commit: files were edited, or it was built before the commit.
    #[serde(default)]
    pub dirty: bool,
    /// The version of rustc.
    pub rustc: String,
    /// The version of its LLVM.
    pub llvm: String,
    /// The target triple.
    pub target: String,
    /// The optimisation level, `0` in a debug build.
    pub opt_level: String,
    /// Further compiler flags.
    #[serde(default)]
    pub flags: String,
    /// Whatever else was chosen at build time and changes the code, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub settings: BTreeMap<String, String>,
    /// How threaded engines pass control in this build: by tail calls, or through a loop.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dispatch: Option<String>,
    /// The user's name for this configuration, which keeps it apart from others in a merge.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
}

impl Toolchain {
    /// The toolchain of the running binary.
    pub fn current() -> Self {
        let sources = Path::new(env!("CARGO_MANIFEST_DIR"));
        let (commit, dirty) = packaged_commit(sources)
            .or_else(|| checkout_commit(sources))
            .unzip();
        Self {
            vmlab: env!("CARGO_PKG_VERSION").into(),
            commit,
            dirty: dirty.unwrap_or(false),
            rustc: env!("VMLAB_BUILD_RUSTC").into(),
            llvm: env!("VMLAB_BUILD_LLVM").into(),
            target: env!("VMLAB_BUILD_TARGET").into(),
            opt_level: env!("VMLAB_BUILD_OPT_LEVEL").into(),
            flags: env!("VMLAB_BUILD_FLAGS").into(),
            settings: profile_settings(vmlab_codegen_options::codegen_options!()),
            dispatch: None,
            label: None,
        }
    }

    /// Sets [`dispatch`](Self::dispatch).
    #[must_use]
    pub fn with_dispatch(self, dispatch: impl Into<String>) -> Self {
        Self {
            dispatch: Some(dispatch.into()),
            ..self
        }
    }

    /// Adds to [`settings`](Self::settings).
    #[must_use]
    pub fn with_setting(mut self, name: impl Into<String>, value: impl ToString) -> Self {
        self.settings.insert(name.into(), value.to_string());
        self
    }

    /// Whether times from this build say nothing of an optimised one.
    pub fn is_debug(&self) -> bool {
        self.opt_level == "0"
    }

    /// The compiler, its flags and the other settings, without the sources that it compiled.
    pub fn compiler(&self) -> String {
        let Self {
            rustc,
            llvm,
            target,
            opt_level,
            flags,
            ..
        } = self;
        let mut text = format!("rustc {rustc}, LLVM {llvm}, {target}, opt-level {opt_level}");
        if !flags.is_empty() {
            text += &format!(", flags {flags}");
        }
        for (name, value) in self.settings.iter().filter(|it| it.1 != "default") {
            text += &format!(", {name}={value}");
        }
        text
    }

    /// Each way, besides their sources, in which the two are known to have been built differently,
    /// as `opt-level 3, then 2`.
    pub fn differences(&self, later: &Self) -> Vec<String> {
        fn facts(toolchain: &Toolchain) -> BTreeMap<&str, &str> {
            let mut facts = BTreeMap::from([
                ("rustc", &*toolchain.rustc),
                ("LLVM", &toolchain.llvm),
                ("target", &toolchain.target),
                ("opt-level", &toolchain.opt_level),
                ("flags", &toolchain.flags),
            ]);
            facts.extend(toolchain.dispatch.as_deref().map(|it| ("dispatch", it)));
            facts.extend(toolchain.settings.iter().map(|(name, it)| (&**name, &**it)));
            facts
        }
        let (before, after) = (facts(self), facts(later));
        let shown = |value| if str::is_empty(value) { "none" } else { value };
        let difference = |(name, was): (&str, _)| {
            let is = *after.get(name).filter(|&&is| is != was)?;
            Some(format!("{name} {}, then {}", shown(was), shown(is)))
        };
        before.into_iter().filter_map(difference).collect()
    }

    /// The version and commit.
    pub fn sources(&self) -> String {
        let mut text = format!("vmlab {}", self.vmlab);
        if let Some(commit) = &self.commit {
            let short: String = commit.chars().take(10).collect();
            text += &format!(
                ", commit {short} ({})",
                if self.dirty { "dirty" } else { "clean" }
            );
        }
        text
    }
}

impl fmt::Display for Toolchain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(label) = &self.label {
            write!(f, "{label}: ")?;
        }
        write!(f, "{}, {}", self.sources(), self.compiler())?;
        match &self.dispatch {
            Some(dispatch) => write!(f, ", threaded dispatch: {dispatch}"),
            None => Ok(()),
        }
    }
}

/// What a Cargo profile changed, wherever it was written, from the options that it gave rustc.
fn profile_settings(options: &str) -> BTreeMap<String, String> {
    let value = |name: &str| {
        let mut options = options.lines().rev();
        options.find_map(|it| it.strip_prefix(name)?.strip_prefix('='))
    };
    // Only the final link is told of LTO. A library is told whether to keep its bitcode for one.
    let lto = match (value("lto"), value("embed-bitcode")) {
        (Some(lto), _) => lto,
        (None, Some("no")) => "default",
        (None, _) => "on",
    };
    let others = [
        "codegen-units",
        "debug-assertions",
        "overflow-checks",
        "panic",
    ];
    let others = others.map(|name| (name, value(name).unwrap_or("default")));
    let settings = others.into_iter().chain([("lto", lto)]);
    settings
        .map(|(name, value)| (name.into(), value.into()))
        .collect()
}

/// The commit that `cargo package` noted beside the sources.
fn packaged_commit(sources: &Path) -> Option<(String, bool)> {
    let note = fs::read(sources.join(".cargo_vcs_info.json")).ok()?;
    let git = &serde_json::from_slice::<serde_json::Value>(&note).ok()?["git"];
    Some((git["sha1"].as_str()?.into(), git["dirty"] == true))
}

/// Asks git now rather than in the build script, which would rebuild the workspace at every commit.
fn checkout_commit(sources: &Path) -> Option<(String, bool)> {
    let git = |args: &[&str]| {
        let mut git = Command::new("git");
        let output = git
            .arg("--no-optional-locks")
            .args(args)
            .current_dir(sources)
            .output()
            .ok()?;
        output
            .status
            .success()
            .then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
    };
    // Untracked sources merely lie inside someone else's repository.
    git(&["ls-files", "--error-unmatch", "Cargo.toml"])?;
    let code = [
        "--",
        ":/",
        ":(top,exclude)results",
        ":(top,exclude)docs",
        ":(top,exclude)*.md",
    ];
    let changes = git(&[
        &["status", "--porcelain", "--untracked-files=no"],
        &code[..],
    ]
    .concat())?;
    let committed = git(&[&["log", "-1", "--format=%ct"], &code[..]].concat())?;
    let stale = built_at()
        .zip(committed.parse().ok())
        .is_some_and(|(built, last)| built < last);
    Some((git(&["rev-parse", "HEAD"])?, stale || !changes.is_empty()))
}

/// When the running binary was written, in seconds since 1970.
fn built_at() -> Option<u64> {
    let written = crate::own_executable()
        .ok()?
        .metadata()
        .ok()?
        .modified()
        .ok()?;
    Some(
        written
            .duration_since(SystemTime::UNIX_EPOCH)
            .ok()?
            .as_secs(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_profile_is_read_from_the_options_of_a_library() {
        let plain = profile_settings("opt-level=3\nembed-bitcode=no");
        assert!(plain.values().all(|value| value == "default"), "{plain:?}");
        let tuned = profile_settings("panic=abort\nlinker-plugin-lto\ncodegen-units=1");
        let values = ["lto", "panic", "codegen-units"].map(|name| &*tuned[name]);
        assert_eq!(values, ["on", "abort", "1"]);
        assert!(vmlab_codegen_options::codegen_options!().contains("metadata="));
    }
}
