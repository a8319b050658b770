//! The peers that people ask for by name, and how to get each.

use std::path::Path;

use vmlab_source::Report;

use crate::Format;

pub(crate) struct KnownPeer {
    name: &'static str,
    /// How to install it, if it has a command of its own.
    pub install: Option<&'static str>,
    command: &'static [&'static str],
    pub formats: &'static [Format],
    pub version_flag: &'static str,
    /// The feature that adds it to the benchmarks of a checkout, if they need one.
    feature: Option<&'static str>,
}

const WASMI: KnownPeer = KnownPeer {
    name: "wasmi",
    install: Some("cargo install wasmi_cli"),
    command: &["wasmi", "{file}", "{args}"],
    formats: &[Format::Wasm, Format::Wat],
    version_flag: "--version",
    feature: None,
};

const WASMTIME: KnownPeer = KnownPeer {
    name: "wasmtime",
    install: Some("cargo install wasmtime-cli"),
    command: &["wasmtime", "--dir={dir}", "{file}", "{args}"],
    feature: Some("wasmtime"),
    ..WASMI
};

const LUA: KnownPeer = KnownPeer {
    name: "lua",
    install: Some("apt install lua5.4"),
    command: &["lua5.4", "{file}", "{args}"],
    formats: &[Format::Lua],
    version_flag: "-v",
    feature: None,
};

const LUAJIT: KnownPeer = KnownPeer {
    name: "luajit",
    install: Some("apt install luajit"),
    command: &["luajit", "{file}", "{args}"],
    ..LUA
};

const fn only_in_a_checkout(name: &'static str, feature: Option<&'static str>) -> KnownPeer {
    KnownPeer {
        name,
        install: None,
        command: &[],
        feature,
        ..WASMI
    }
}

const ALL: &[KnownPeer] = &[
    WASMI,
    WASMTIME,
    KnownPeer {
        name: "winch",
        command: &[
            "wasmtime",
            "-Ccompiler=winch",
            "--dir={dir}",
            "{file}",
            "{args}",
        ],
        ..WASMTIME
    },
    LUA,
    LUAJIT,
    KnownPeer {
        name: "luajit-joff",
        command: &["luajit", "-joff", "{file}", "{args}"],
        ..LUAJIT
    },
    only_in_a_checkout("wasmi+eager", None),
    only_in_a_checkout("silverfir", Some("all-peers")),
    only_in_a_checkout("silverfir-jit", Some("all-peers")),
    only_in_a_checkout("stitch", Some("all-peers")),
    only_in_a_checkout("wasmtime+inline", Some("wasmtime")),
    only_in_a_checkout("pulley", Some("wasmtime")),
    only_in_a_checkout("native", None),
];

impl KnownPeer {
    pub fn named(name: &str) -> Option<&'static KnownPeer> {
        let by_name = ALL.iter().find(|it| it.name.eq_ignore_ascii_case(name));
        by_name.or_else(|| Self::started_by(name))
    }

    /// The peer that this executable is, whatever release its name ends in.
    pub fn started_by(executable: &str) -> Option<&'static KnownPeer> {
        let file = Path::new(executable).file_name()?.to_str()?;
        let file = file.trim_end_matches(std::env::consts::EXE_SUFFIX);
        let bare = file.trim_end_matches(|c: char| c.is_ascii_digit() || ".-".contains(c));
        ALL.iter()
            .find(|it| it.install.is_some() && it.name == bare)
    }

    /// What to tell someone who took it for an engine.
    pub fn how_to_get(&self) -> Report {
        let name = self.name;
        let mut report = Report::new(
            "usage",
            format!("`{name}` is a peer, not an engine of vmlab"),
        );
        if let Some(install) = self.install {
            report = report.help(format!(
                "install it, as with `{install}`, and give `compare` a suite, a .toml file, that has\n  \
                 [[peer]]\n  name = {name:?}\n  command = {:?}",
                self.command
            ));
        }
        let features = self.feature.map(|it| format!(" --features {it}"));
        report.help(format!(
            "a checkout of vmlab has it: `cargo run --release -p vmlab-benches{} -- --engines fast,{name}`",
            features.unwrap_or_default()
        ))
    }
}
