//! Choosing what to measure, and checking its answers.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::{env, fs, io};

use vmlab::timing::{self, Needs};
use vmlab::wasi::Readings;
use vmlab::{Engine, Format, Loader, Program};
use vmlab_measure::sampler::{Fault, Runnable};
use vmlab_programs::{GROUPS, Guest, SIZE_GLOBAL, Workload, all_guests, group, guest, workload};

use crate::{Options, Result, awfy, libraries, suite, unknown_name};

/// Set this to choose the workloads of `cargo bench`. Criterion would refuse a flag of ours.
const SWITCH: &str = "VMLAB_WORKLOADS";
const CARGO_BENCH_DEFAULT: &str = "fib,factorial,fib-loop,factorial-loop,perft,lua-fib,lua-objects";

/// Which of a workload's two sizes to use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    /// Quick even on an unoptimised build.
    Test,
    /// Long enough to time.
    Bench,
}

impl Scale {
    fn pick<T>(self, test: T, bench: T) -> T {
        if self == Self::Test { test } else { bench }
    }
}

/// A program at one size.
#[derive(Clone, Debug)]
pub struct Work {
    /// Its entry in a results file.
    pub entry: vmlab_measure::Workload,
    pub(crate) form: Form,
    needs: OnceLock<Needs>,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Kernel(&'static Workload, i64),
    /// A built-in workload in Lua.
    Script(&'static Workload, i64),
    /// With its inner iterations.
    Awfy(&'static awfy::Program, i64),
    /// A workload over a Lua library.
    Library(&'static libraries::Driver, i64),
    /// `benches/compiled/perft.wasm`, to this depth.
    Perft(i64),
    Guest(&'static Guest, i64),
    File(PathBuf, Options),
}

impl Work {
    /// The list in `VMLAB_WORKLOADS`, if it names any.
    pub fn chosen() -> Option<String> {
        env::var(SWITCH).ok().filter(|list| !list.is_empty())
    }

    /// The workloads of `cargo bench`, unless `VMLAB_WORKLOADS` names others.
    pub fn of_cargo_bench(scale: Scale) -> Result<Vec<Self>> {
        let chosen = Self::chosen();
        let list = chosen.as_deref().unwrap_or(CARGO_BENCH_DEFAULT);
        Self::select(list, scale, &Options::default())
            .map_err(|error| format!("{SWITCH}: {error}").into())
    }

    /// The work in a comma-separated list of workloads, groups and files. `options` are for the files.
    pub fn select(list: &str, scale: Scale, options: &Options) -> Result<Vec<Self>> {
        let mut selected = Vec::new();
        for name in list.split(',').map(str::trim) {
            if Path::new(name).extension().is_some() {
                selected.push(Self::file(name, options)?);
                continue;
            }
            let names = if name == "all" {
                Some(all())
            } else {
                group(name).or_else(|| suite::group(name))
            };
            for name in names.unwrap_or(vec![name]) {
                selected.push(Self::named(name, scale)?);
            }
        }
        let has_file = selected.iter().any(|it| matches!(it.form, Form::File(..)));
        if !has_file && *options != Options::default() {
            return Err(
                "the options for a module need a .wasm or .lua file among --workloads".into(),
            );
        }
        let mut seen = HashSet::new();
        selected.retain(|work| seen.insert(work.name().to_owned()));
        Ok(selected)
    }

    /// A kernel, a script, a guest, a program of the Lua suite, or `perft`.
    pub fn named(name: &str, scale: Scale) -> Result<Self> {
        let entry = vmlab_measure::Workload::new(name);
        let (mut entry, size, form) = if let Some(kernel) = workload(name) {
            let size = scale.pick(kernel.test(), kernel.bench());
            let entry = entry.with_held_out(kernel.is_held_out());
            let form = match Format::of_path(kernel.file_name()) {
                Some(Format::Lua) => Form::Script(kernel, size.n()),
                _ => Form::Kernel(kernel, size.n()),
            };
            (entry.with_answer(size.output()), size.n(), form)
        } else if let Some(program) = awfy::PROGRAMS.iter().find(|it| it.name == name) {
            program.folder()?;
            let size = scale.pick(program.sizes.0, program.sizes.1);
            let entry = entry.with_held_out(program.is_held_out);
            (entry.with_answer("true\n"), size, Form::Awfy(program, size))
        } else if let Some(driver) = libraries::DRIVERS.iter().find(|it| it.name == name) {
            driver.folder()?;
            let size = scale.pick(libraries::SIZES.0, libraries::SIZES.1);
            let entry = entry.with_answer(scale.pick(driver.answers.0, driver.answers.1));
            (
                entry.with_held_out(driver.is_held_out()),
                size,
                Form::Library(driver, size),
            )
        } else if let Some(guest) = guest(name) {
            guest.module()?;
            let size = scale.pick(Guest::TEST_SIZE, Guest::BENCH_SIZE);
            let mut entry = entry.with_held_out(guest.is_held_out());
            entry.answer = guest.answer(size);
            (entry, size, Form::Guest(guest, size))
        } else if name == "perft" {
            // The counts that chess programmers know for this position.
            let (depth, games) = scale.pick((1, "48"), (3, "97862"));
            (entry.with_answer(games), depth, Form::Perft(depth))
        } else {
            let known = all().into_iter().chain(all_guests().map(Guest::name));
            // The capital is all that tells `Sieve` from the kernel.
            let of_awfy = awfy::PROGRAMS
                .iter()
                .filter(|_| name.starts_with(char::is_uppercase));
            let known = known.chain(of_awfy.map(|it| it.name));
            let known: BTreeSet<_> = known
                .chain(GROUPS)
                .chain(libraries::DRIVERS.iter().map(|it| it.name))
                .chain(suite::GROUPS)
                .chain(["all"])
                .collect();
            return Err(unknown_name("workload", name, known));
        };
        entry.size = Some(size);
        // None of these paces its work by the clock.
        let needs = OnceLock::from(Needs::default());
        Ok(Self { entry, form, needs })
    }

    pub(crate) fn file(path: &str, options: &Options) -> Result<Self> {
        if !matches!(
            Format::of_path(path),
            Some(Format::Wasm | Format::Wat | Format::Lua)
        ) {
            return Err(format!("the peers run WebAssembly and Lua, and {path} is neither").into());
        }
        fs::metadata(path).map_err(|error| format!("cannot read {path}: {error}"))?;
        // A mistake in them is refused once, rather than by each contender.
        let _ = options.to_loader(None)?;
        Ok(Self {
            entry: vmlab_measure::Workload::new(path),
            form: Form::File(path.into(), options.clone()),
            needs: OnceLock::new(),
        })
    }

    /// Gives a guest another size, and asks its native build for the answer. Other work stays as it is.
    pub fn resize_guest(&mut self, size: u32) -> Result<()> {
        if let Form::Guest(guest, _) = self.form {
            let output = Command::new(guest.native()?)
                .arg(size.to_string())
                .output()?;
            if !output.status.success() {
                let said = String::from_utf8_lossy(&output.stderr);
                return Err(format!("{} fails natively: {}", guest.name(), said.trim()).into());
            }
            self.form = Form::Guest(guest, size.into());
            self.entry.size = Some(size.into());
            self.entry.answer = Some(String::from_utf8(output.stdout)?);
        }
        Ok(())
    }

    /// Its name in tables.
    pub fn name(&self) -> &str {
        &self.entry.name
    }

    /// Whether the peers run twins of it, rather than the same bytes.
    pub fn is_kernel(&self) -> bool {
        matches!(self.form, Form::Kernel(..))
    }

    pub(crate) fn is_guest(&self) -> bool {
        matches!(self.form, Form::Guest(..))
    }

    /// Whether it is Lua, which only the engines and the Lua peers run.
    pub fn is_script(&self) -> bool {
        Format::of_path(self.file_name()) == Some(Format::Lua)
    }

    /// Fails unless the last run gave the known answer, where there is one.
    pub fn check_answer(&self, runnable: &mut dyn Runnable) -> Result<(), Fault> {
        let answer = runnable.answer();
        match (
            answer.trim_end(),
            self.entry.answer.as_deref().map(str::trim_end),
        ) {
            (answer, Some(known)) if answer != known => Err(Fault::failed(format!(
                "it answered {answer:?}, not {known:?}"
            ))),
            _ => Ok(()),
        }
    }

    /// Refuses a file that reads its standard input and is given none, rather than time it on nothing.
    pub fn require_input(&self) -> Result<()> {
        if self.needs().lacks_input {
            let name = self.name();
            return Err(
                format!("{name} reads its standard input; give it with --stdin FILE").into(),
            );
        }
        Ok(())
    }

    /// What the program's clock reads, on every engine and peer.
    pub(crate) fn clock(&self) -> Option<&Readings> {
        self.needs().clock.as_ref()
    }

    fn needs(&self) -> &Needs {
        self.needs.get_or_init(|| match self.load(None, None) {
            Ok(program) => timing::rehearse(&program, self.options().stdin.is_some()),
            // Each contender reports why.
            Err(_) => Needs::default(),
        })
    }

    /// Records the clock for workers. A rehearsal of their own would count in their peak memory.
    pub fn save_clock(&self, path: &Path) -> io::Result<()> {
        self.clock().map_or(Ok(()), |it| fs::write(path, it))
    }

    /// Takes the clock that was [saved](Self::save_clock), which is none if there is no file.
    pub fn load_clock(&mut self, path: &Path) -> io::Result<()> {
        let saved = path.try_exists()?.then(|| fs::read(path)).transpose()?;
        let mut needs = Needs::default();
        needs.clock = saved.map(Readings::from_bytes);
        self.needs = OnceLock::from(needs);
        Ok(())
    }

    pub(crate) fn file_name(&self) -> String {
        match &self.form {
            Form::Kernel(it, _) | Form::Script(it, _) => it.file_name().into(),
            Form::Awfy(..) => "awfy.lua".into(),
            Form::Library(driver, _) => format!("{}.lua", driver.name),
            Form::Perft(_) | Form::Guest(..) => format!("{}.wasm", self.name()),
            Form::File(path, _) => path.display().to_string(),
        }
    }

    pub(crate) fn bytes(&self) -> Result<Vec<u8>> {
        Ok(match &self.form {
            Form::Kernel(it, _) | Form::Script(it, _) => it.source().into(),
            Form::Awfy(..) => awfy::DRIVER.into(),
            Form::Library(driver, _) => driver.source.into(),
            Form::Perft(_) => include_bytes!("../compiled/perft.wasm").into(),
            Form::Guest(guest, _) => fs::read(guest.module()?)?,
            Form::File(path, _) => fs::read(path)?,
        })
    }

    pub(crate) fn options(&self) -> Options {
        let sized = |size: &i64, invoke: Option<&str>| Options {
            invoke: invoke.map(Into::into),
            args: vec![size.to_string()],
            ..Options::default()
        };
        // `require` looks in the current folder.
        let as_current = |folder: Result<PathBuf>| {
            Vec::from_iter(folder.map(|it| format!("{}::.", it.display())))
        };
        match &self.form {
            Form::Kernel(..) | Form::Script(..) => Options::default(),
            Form::Awfy(program, size) => Options {
                args: vec![program.module(), size.to_string()],
                dir: as_current(program.folder()),
                ..Options::default()
            },
            Form::Library(driver, size) => Options {
                dir: as_current(driver.folder()),
                ..sized(size, None)
            },
            Form::Perft(depth) => sized(depth, Some("perft")),
            Form::Guest(_, size) => sized(size, None),
            Form::File(_, options) => options.clone(),
        }
    }

    /// The work as `engine` takes it.
    pub(crate) fn program_for(&self, engine: &dyn Engine) -> Result<Program> {
        self.load(self.clock(), Some(engine))
    }

    fn load(&self, clock: Option<&Readings>, engine: Option<&dyn Engine>) -> Result<Program> {
        Ok(match self.form {
            Form::Kernel(it, n) | Form::Script(it, n) => {
                Loader::new().set(SIZE_GLOBAL, n).load_workload(it)?
            }
            // By its path, from which it gets its folders.
            Form::File(ref path, ref options) if self.is_script() => {
                options.to_loader(clock)?.load(path)?
            }
            _ => {
                let loader = self.options().to_loader(clock)?;
                let loader = engine.into_iter().fold(loader, Loader::for_engine);
                loader.load_bytes(&self.file_name(), &self.bytes()?)?
            }
        })
    }
}

/// Every workload that can be run here and now.
fn all() -> Vec<&'static str> {
    let built_in = vmlab_programs::workloads()
        .iter()
        .chain(vmlab_programs::scripts());
    let built = all_guests().filter(|guest| guest.module().is_ok());
    (built_in.map(Workload::name))
        .chain(["perft"])
        .chain(built.map(Guest::name))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(list: &str) -> Result<Vec<String>> {
        let selected = Work::select(list, Scale::Test, &Options::default())?;
        Ok(selected.iter().map(|work| work.name().into()).collect())
    }

    #[test]
    fn names_keep_their_order_and_appear_once() {
        assert_eq!(names("sieve, fib,sieve").unwrap(), ["sieve", "fib"]);
    }

    #[test]
    fn a_third_of_the_guests_are_held_out_and_no_kernel_is() {
        let count = |name| group(name).unwrap().len();
        assert_eq!((count("tuning"), count("held-out")), (10, 5));
        let kernels = Work::select("kernels", Scale::Test, &Options::default()).unwrap();
        assert!(kernels.iter().all(|work| !work.entry.held_out));
    }

    #[test]
    fn a_mistake_in_the_list_is_named() {
        for (list, message) in [
            ("fib,seive", "no workload `seive`; did you mean `sieve`?"),
            ("sqlit", "did you mean `sqlite`?"),
            ("absent.wasm", "cannot read absent.wasm"),
            ("fib.vl", "fib.vl is neither"),
        ] {
            let error = names(list).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }

    #[test]
    fn a_wrong_answer_is_refused() {
        struct Says(&'static str);
        impl Runnable for Says {
            fn run(&mut self) -> Result<(), Fault> {
                Ok(())
            }
            fn answer(&mut self) -> String {
                self.0.into()
            }
        }
        let fib = Work::named("fib", Scale::Test).unwrap();
        assert_eq!(fib.check_answer(&mut Says("6765")), Ok(()));
        assert!(fib.check_answer(&mut Says("6764")).is_err());
    }
}
