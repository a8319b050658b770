//! From OLD and NEW to binaries: as they were given, or built from git in several link orders.

use std::fs;
use std::path::{Path, PathBuf};

use clap::value_parser;
use vmlab_measure::Binary;
use vmlab_source::Report;

use super::cache::{Cache, Workshop};
use super::cargo::Recipe;
use super::git::{Repository, Snapshot};
use crate::cli::failure::{Failure, say};

/// Shuffling needs lld, which is Rust's default linker here alone.
const CAN_SHUFFLE: bool = cfg!(all(
    target_arch = "x86_64",
    target_os = "linux",
    target_env = "gnu"
));

#[derive(clap::Args)]
#[command(next_help_heading = "Building revisions")]
pub struct BuildOptions {
    /// Link orders of each build; more than 1 needs lld [default: 6, or 4 with --quick]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100))]
    orders: Option<u32>,

    /// The binary to build [default: vmlab, or the only one]
    #[arg(long, value_name = "NAME")]
    bin: Option<String>,

    /// An argument for Cargo, such as --no-default-features; may be repeated
    #[arg(long, value_name = "ARG", allow_hyphen_values = true)]
    cargo: Vec<String>,

    /// The same, for the old build alone
    #[arg(long, value_name = "ARG", allow_hyphen_values = true)]
    old_cargo: Vec<String>,

    /// The same, for the new build alone
    #[arg(long, value_name = "ARG", allow_hyphen_values = true)]
    new_cargo: Vec<String>,

    /// Flags for rustc, added to the usual ones, for the old build
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true)]
    old_flags: Option<String>,

    /// Flags for rustc, added to the usual ones, for the new build
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true)]
    new_flags: Option<String>,

    /// The rustup toolchain for the old build
    #[arg(long, value_name = "NAME")]
    old_toolchain: Option<String>,

    /// The rustup toolchain for the new build
    #[arg(long, value_name = "NAME")]
    new_toolchain: Option<String>,

    /// Where builds are kept [default: vmlab in the user's cache folder]
    #[arg(long, env = "VMLAB_CACHE", value_name = "FOLDER")]
    cache: Option<PathBuf>,
}

impl BuildOptions {
    /// Whether the two sides are meant to be compiled in the same way.
    pub fn are_alike(&self) -> bool {
        let [old, new] = self.recipes();
        old == new
    }

    fn recipes(&self) -> [Recipe<'_>; 2] {
        let old = (&self.old_toolchain, &self.old_flags, &self.old_cargo);
        let new = (&self.new_toolchain, &self.new_flags, &self.new_cargo);
        [old, new].map(|(toolchain, flags, cargo)| Recipe {
            bin: self.bin.as_deref(),
            toolchain: toolchain.as_deref(),
            flags: flags.as_deref(),
            cargo_args: self.cargo.iter().chain(cargo).map(|it| &**it).collect(),
        })
    }
}

pub struct Builds {
    pub old: Built,
    pub new: Built,
    _cache: Option<Cache>,
}

pub struct Built {
    /// What the user called it, with any arguments for Cargo.
    pub name: String,
    /// One for each link order. Both sides have the same number.
    pub binaries: Vec<Binary>,
    pub snapshot: Option<Snapshot>,
}

pub fn obtain(names: [&Path; 2], options: &BuildOptions, quick: bool) -> Result<Builds, Failure> {
    let [old_recipe, new_recipe] = options.recipes();
    let old = given(names[0], &old_recipe, &options.old_cargo)?;
    let new = given(names[1], &new_recipe, &options.new_cargo)?;
    // A binary's one layout stays in the result, however many the other side has.
    let has_binary = old.is_some() || new.is_some();
    let orders = match options.orders {
        Some(2..) if has_binary => {
            let message = "a binary has one link order, so `--orders` needs two revisions";
            return Err(Failure::usage(message));
        }
        Some(orders) => orders,
        None if has_binary || !CAN_SHUFFLE => 1,
        None if quick => 4,
        None => 6,
    };
    let (old, new) = match (old, new) {
        (Some(old), Some(new)) => {
            let _cache = None;
            return Ok(Builds { old, new, _cache });
        }
        other => other,
    };

    let unbuilt = names[usize::from(old.is_some())];
    let repository = Repository::find().map_err(|why| unknown(unbuilt, &why))?;
    // Both are found before either is built, so that a slip in NEW costs no wait.
    let find = |name: &Path, given: Option<Built>| match given {
        Some(built) => Ok(built),
        None => Ok::<_, Failure>(Built {
            name: name.display().to_string(),
            binaries: Vec::new(),
            snapshot: Some(snapshot(&repository, name)?),
        }),
    };
    let (mut old, mut new) = (find(names[0], old)?, find(names[1], new)?);
    let cache = Cache::open(options.cache.as_deref(), &repository.top)
        .map_err(|error| Failure::io("use the cache of builds", error))?;
    let make = |age, built: &mut Built, recipe: &Recipe, twin: Option<&[Binary]>| {
        let Some(snapshot) = &built.snapshot else {
            return Ok(());
        };
        let name = &built.name;
        let workshop = cache
            .workshop(age)
            .map_err(|error| Failure::io("use the cache of builds", error))?;
        built.binaries = match twin {
            Some(binaries) => binaries.into(),
            None => build(name, snapshot, recipe, orders, &repository, &workshop)
                .map_err(|why| Report::new("build", format!("cannot build {name}: {why}")))
                .map_err(Failure::refused)?,
        };
        built.name = [&[&**name], &recipe.cargo_args[..]].concat().join(" ");
        Ok::<_, Failure>(())
    };
    let tree = |built: &Built| built.snapshot.as_ref().map(|it| it.tree.clone());
    let is_same = tree(&old) == tree(&new) && old_recipe == new_recipe;
    make("old", &mut old, &old_recipe, None)?;
    make(
        "new",
        &mut new,
        &new_recipe,
        is_same.then_some(&old.binaries),
    )?;
    let _cache = Some(cache);
    Ok(Builds { old, new, _cache })
}

/// The binary that `name` is, if it is a file.
fn given(name: &Path, recipe: &Recipe, own_cargo: &[String]) -> Result<Option<Built>, Failure> {
    if !name.is_file() {
        return Ok(None);
    }
    let shown = name.display();
    if recipe.flags.is_some() || recipe.toolchain.is_some() || !own_cargo.is_empty() {
        return Err(Failure::usage(format!(
            "{shown} is already built, so it can take no flags or toolchain"
        )));
    }
    let binary = fs::canonicalize(name).and_then(|path| Binary::open(&path));
    let binary = binary.map_err(|it| Failure::io(format!("read {shown}"), it))?;
    Ok(Some(Built {
        name: shown.to_string(),
        binaries: vec![binary],
        snapshot: None,
    }))
}

fn snapshot(repository: &Repository, name: &Path) -> Result<Snapshot, Failure> {
    if name == Path::new(".") {
        let snapshot = repository.working_tree();
        return snapshot.map_err(|why| Failure::io("read the working tree", why));
    }
    repository.revision(name).map_err(|why| unknown(name, &why))
}

fn unknown(name: &Path, why: &str) -> Failure {
    let message = format!("{} is neither a file nor a git revision", name.display());
    Failure::refused(Report::new("usage", message).note(why))
}

fn build(
    name: &str,
    snapshot: &Snapshot,
    recipe: &Recipe,
    orders: u32,
    repository: &Repository,
    workshop: &Workshop,
) -> Result<Vec<Binary>, String> {
    repository.check_out(snapshot, &workshop.source, &workshop.index)?;
    let here = workshop.source.join(&repository.prefix);
    let here = here.ancestors().find(|it| it.is_dir()).unwrap_or(&here);
    let selected = recipe.select(here)?;
    let flags = recipe.encoded_flags(here, &workshop.folder)?;

    let mut binaries = Vec::new();
    for order in 1..=orders {
        say(format_args!(
            "Building {name}, link order {order} of {orders}"
        ));
        let seed = (orders > 1).then_some(order);
        let made = recipe.compile(here, &workshop.target, &selected, flags.as_deref(), seed)?;
        let kept = workshop.folder.join(format!("order-{order}"));
        let kept = kept.with_extension(std::env::consts::EXE_EXTENSION);
        // A new file each time: a worker that outlived its parent may still be running the old one.
        let _ = fs::remove_file(&kept);
        let binary = fs::copy(made, &kept).and_then(|_| Binary::open(&kept));
        binaries.push(binary.map_err(|error| format!("cannot write {}: {error}", kept.display()))?);
    }
    match &binaries[..] {
        [first, second, ..] if have_same_bytes(first, second) => {
            Err("the linker did not shuffle it; use lld, or `--orders 1`".into())
        }
        _ => Ok(binaries),
    }
}

pub fn have_same_bytes(a: &Binary, b: &Binary) -> bool {
    matches!((a.path().and_then(fs::read), b.path().and_then(fs::read)), (Ok(a), Ok(b)) if a == b)
}
