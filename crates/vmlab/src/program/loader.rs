//! The one way from a file, standard input or a workload's name to a [`Program`].

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use vmlab_asm::bvm;
use vmlab_bytecode::{Module, Refusal, RefusalKind, Value, VerifiedModule, limits, vbc};
use vmlab_programs::{Guest, NotBuilt, Workload};
use vmlab_source::{
    Diagnostic, MAX_SOURCE_BYTES, Place, Report, Source, quote, read_bounded, suggest,
};

use super::{Format, Invocation, LoadError, Program, Settings, script};
use crate::Engine;
use crate::imports::externs;

const STDIN: &str = "<stdin>";

/// Loads programs of every format, with the settings that the command line has as flags.
///
/// ```
/// let fib = vmlab::Loader::new().set("n", 10).load("fib")?;
/// assert_eq!(fib.module().globals()[0].first, vmlab::Value::Int(10));
/// # Ok::<(), vmlab::LoadError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Loader {
    format: Option<Format>,
    settings: Settings,
    memory: Option<u32>,
    is_lazy: bool,
    gc_stress: bool,
    invocation: Invocation,
}

impl Loader {
    /// A loader that changes nothing in what it loads.
    pub fn new() -> Loader {
        Loader::default()
    }

    /// Reads files as `format`, whatever their extension.
    pub fn format(mut self, format: Format) -> Loader {
        self.format = Some(format);
        self
    }

    /// Replaces a global's first value with another of the same type. The last call wins.
    ///
    /// In a `.lua`, it sets the global before the script's first statement.
    pub fn set(mut self, global: impl Into<String>, value: impl Into<Value>) -> Loader {
        self.settings.globals.push((global.into(), value.into()));
        self
    }

    /// Replaces the module's stack limit.
    pub fn stack_limit(mut self, values: u32) -> Loader {
        self.settings.stack_limit = Some(values);
        self
    }

    /// Replaces the module's call limit.
    pub fn call_limit(mut self, calls: u32) -> Loader {
        self.settings.call_limit = Some(calls);
        self
    }

    /// Gives BVM programs this many memory cells. Other formats have no such memory.
    pub fn memory(mut self, cells: u32) -> Loader {
        self.memory = Some(cells);
        self
    }

    /// Keeps a linear memory or a heap from growing past this many bytes. A memory that starts
    /// larger is refused.
    pub fn max_memory(mut self, bytes: u64) -> Loader {
        self.settings.max_memory = Some(bytes);
        self
    }

    /// Makes a program that has a heap collect at every allocation, to find missing roots.
    pub fn gc_stress(mut self) -> Loader {
        self.gc_stress = true;
        self
    }

    /// Says how commands are to call the programs.
    #[doc(hidden)]
    pub fn invocation(mut self, invocation: Invocation) -> Loader {
        self.invocation = invocation;
        self
    }

    /// Leaves to `engine` what it would rather do at a function's first call. The program still runs
    /// on any other.
    #[doc(hidden)]
    pub fn for_engine(mut self, engine: &dyn Engine) -> Loader {
        self.is_lazy = engine.is_lazy();
        self
    }

    /// A loader that makes the same changes as the one that had these settings.
    pub(crate) fn with(settings: Settings) -> Loader {
        Loader {
            settings,
            ..Loader::default()
        }
    }

    /// Loads a file, standard input if `program` is `-`, or the workload of that name.
    ///
    /// A workload's name has no extension, so a kernel's names a file only if a format is set.
    pub fn load(&self, program: impl AsRef<Path>) -> Result<Program, LoadError> {
        let path = program.as_ref();
        if path == Path::new("-") {
            return Ok(self.placed(self.load_stdin()?, Path::new(STDIN)));
        }
        // Programs are often called `lua` or `json`, so a file of that name comes first.
        if let Some(guest) = path.to_str().and_then(vmlab_programs::guest)
            && !path.is_file()
        {
            return self.load_guest(guest);
        }
        match path.to_str().and_then(vmlab_programs::workload) {
            Some(workload) if self.format.is_none() || !path.is_file() => {
                self.load_workload(workload)
            }
            _ => Ok(self.placed(self.load_file(path)?, path)),
        }
    }

    /// Gives a script its folders, unless another process has done so.
    fn placed(&self, mut program: Program, path: &Path) -> Program {
        if program.module.is_dynamic() && self.invocation.name.is_empty() {
            program.invocation.place_script(path);
        }
        program
    }

    /// Loads a built-in workload.
    pub fn load_workload(&self, workload: &'static Workload) -> Result<Program, LoadError> {
        let (file, text) = (workload.file_name(), workload.source());
        Ok(Program {
            name: workload.name().to_owned(),
            workload: Some(workload),
            ..self.translate(file, Format::of_path(file), text.into())?
        })
    }

    fn load_guest(&self, guest: &'static Guest) -> Result<Program, LoadError> {
        let unbuilt = |error: NotBuilt| LoadError::other(Report::new("usage", error.to_string()));
        Ok(Program {
            name: guest.name().to_owned(),
            guest: Some(guest),
            ..self.load_file(&guest.module().map_err(unbuilt)?)?
        })
    }

    /// Loads `bytes` as if they were a file called `name`.
    pub fn load_bytes(&self, name: &str, bytes: &[u8]) -> Result<Program, LoadError> {
        self.load_owned(name, bytes.to_vec())
    }

    /// The same, without a copy.
    pub(crate) fn load_owned(&self, name: &str, bytes: Vec<u8>) -> Result<Program, LoadError> {
        self.translate(name, self.format.or(Format::of_path(name)), bytes)
    }

    fn load_file(&self, path: &Path) -> Result<Program, LoadError> {
        let name = &path.display().to_string();
        let unreadable = |error: io::Error| match error.kind() {
            ErrorKind::NotFound => not_found(name),
            _ => LoadError::unreadable(name, &error),
        };
        if path.is_dir() {
            return Err(unreadable(io::Error::other("it is a folder, not a file")));
        }
        let format = self.format.or(Format::of_path(path));
        if format == Some(Format::Vbc) {
            return match vbc::load(path) {
                Err(vbc::LoadError::Io(error)) => Err(unreadable(error)),
                Err(vbc::LoadError::Refused(refusal)) => Err(refused_container(name, refusal)),
                Err(other) => Err(unreadable(io::Error::other(other))),
                Ok(module) => self.open_container(name, module),
            };
        }
        let bytes = File::open(path).and_then(read_program);
        self.translate(name, format, bytes.map_err(unreadable)?)
    }

    /// With no extension to go by, it is assembly unless its first bytes say otherwise.
    fn load_stdin(&self) -> Result<Program, LoadError> {
        let bytes = read_program(io::stdin().lock());
        let bytes = bytes.map_err(|error| LoadError::unreadable(STDIN, &error))?;
        if self.format.is_some() || Format::of_bytes(&bytes).is_some() {
            return self.translate(STDIN, self.format, bytes);
        }
        let note = "standard input was read as `.vasm`; `--input-format` names another format";
        self.translate(STDIN, Some(Format::Vasm), bytes)
            .map_err(|error| error.with_note(note))
    }

    fn translate(
        &self,
        name: &str,
        format: Option<Format>,
        bytes: Vec<u8>,
    ) -> Result<Program, LoadError> {
        let (began, bytes) = (Instant::now(), &Arc::new(bytes));
        let format = match (format, Format::of_bytes(bytes)) {
            // No text starts as a `.wasm` does, and no `.bin`: 0 is no opcode of BVM's.
            (_, Some(Format::Wasm)) if self.format.is_none() => Format::Wasm,
            (named, found) => named.or(found).ok_or_else(|| unknown_format(name))?,
        };
        let memory = self.memory.unwrap_or(bvm::DEFAULT_MEMORY);
        let lower = |bvm: bvm::Program| Ok((bvm.lower(memory)?, Some(bvm)));
        let verify = |module: Module| Ok(module.verify()?);
        let in_file = |fault: Diagnostic| LoadError::in_file(name, &[fault]);

        let mut source = None;
        let mut text = |front_end: &dyn Fn(&Source) -> Result<_, Vec<Diagnostic>>| {
            let source = source.insert(Source::decode(name, bytes).map_err(in_file)?);
            front_end(source).map_err(|faults| LoadError::in_source(source, &faults))
        };
        let (module, bvm) = match format {
            Format::Vasm => text(&|source| Ok((vmlab_asm::assemble(source)?, None)))?,
            Format::Vl => text(&|source| Ok((vmlab_vl::compile(source)?, None)))?,
            Format::Asm => text(&|source| lower(bvm::Program::from_asm(source)?))?,
            Format::Bin => lower(bvm::Program::from_bin(name, bytes).map_err(in_file)?)
                .map_err(|faults: Vec<_>| LoadError::in_file(name, &faults))?,
            Format::Wat => text(&|source| {
                // As in every other format, an empty file is a program that does nothing.
                if source.text().trim().is_empty() {
                    return Ok((vmlab_asm::assemble(source)?, None));
                }
                let lowered = vmlab_wasm::lower_text(source, &externs());
                Ok((lowered.and_then(verify).map_err(|fault| vec![fault])?, None))
            })?,
            Format::Wasm => {
                let lowered = match self.is_lazy {
                    true => vmlab_wasm::outline(name, bytes, &externs()),
                    false => vmlab_wasm::lower(name, bytes, &externs()),
                };
                let verified = lowered.and_then(verify).map_err(|mut fault| {
                    // The line table of a binary counts bytes.
                    if let Place::Line(offset) = fault.place {
                        fault.place = Place::Byte(offset as usize);
                    }
                    in_file(fault)
                });
                (verified?, None)
            }
            Format::Lua => {
                let source = source.insert(Source::decode(name, bytes).map_err(in_file)?);
                let mut module = script::compile(source, bytes, &self.settings.globals)?;
                let verified = self.configure(&mut module).and_then(|()| verify(module));
                (
                    verified.map_err(|it| LoadError::in_source(source, &[it]))?,
                    None,
                )
            }
            Format::Vbc => {
                let module = vbc::decode(bytes).map_err(|it| refused_container(name, it))?;
                let program = self.open_container(name, module)?;
                return Ok(Program {
                    load_time: Some(began.elapsed()),
                    ..program
                });
            }
        };
        // The lines of assembly that names a `.source` are not its own.
        let is_own = |it: &Source| format != Format::Vasm || it.name() == module.origin().name;
        Ok(Program {
            load_time: Some(began.elapsed()),
            binary: (source.is_none() || format == Format::Lua).then(|| Arc::clone(bytes)),
            source: OnceLock::from(source.filter(is_own)),
            bvm,
            ..self.program(name, format, module)?
        })
    }

    fn open_container(&self, name: &str, module: Module) -> Result<Program, LoadError> {
        let module = module.verify().map_err(|it| refused_container(name, it))?;
        self.program(name, Format::Vbc, module)
    }

    fn program(
        &self,
        name: &str,
        format: Format,
        module: VerifiedModule,
    ) -> Result<Program, LoadError> {
        let mut invocation = self.invocation.clone();
        if invocation.name.is_empty() {
            // Without its folder, so that a run does the same work wherever the file lies.
            let file = Path::new(name).file_name().unwrap_or_default();
            invocation.name = file.to_string_lossy().into_owned();
        }
        if module.is_dynamic() {
            invocation.max_heap = self.settings.max_memory.or(invocation.max_heap);
            invocation.gc_stress |= self.gc_stress;
        }
        Ok(Program {
            name: name.to_owned(),
            format,
            module: match format {
                // A script's start-up counts, so it is verified only once.
                Format::Lua => module,
                _ => self.adjust(name, module)?,
            },
            settings: self.settings.clone(),
            source: OnceLock::new(),
            bvm: None,
            workload: None,
            guest: None,
            invocation,
            binary: None,
            load_time: None,
        })
    }

    fn adjust(&self, name: &str, module: VerifiedModule) -> Result<VerifiedModule, LoadError> {
        let has_limit = self
            .settings
            .stack_limit
            .or(self.settings.call_limit)
            .is_some()
            || self.settings.max_memory.is_some();
        if self.settings.globals.is_empty() && !has_limit && !module.is_dynamic() {
            return Ok(module);
        }
        let mut module = module.to_module();
        for (global, value) in &self.settings.globals {
            set_global(&mut module, global, *value)
                .map_err(|report| LoadError::other(report.in_file(name, Place::File)))?;
        }
        let verified = (self.configure(&mut module)).and_then(|()| Ok(module.verify()?));
        verified.map_err(|fault| LoadError::in_file(name, &[fault]))
    }

    /// Sets the limits, and links a dynamic module with the library.
    fn configure(&self, module: &mut Module) -> Result<(), Diagnostic> {
        module.set_stack_limit(self.settings.stack_limit.unwrap_or(module.stack_limit()));
        module.set_call_limit(self.settings.call_limit.unwrap_or(module.call_limit()));
        if module.is_dynamic() {
            module.link(&vmlab_lua_library::LIBRARY);
            module.set_gc_stress(self.gc_stress || self.invocation.gc_stress);
        }
        let bound = self.settings.max_memory.or(self.invocation.max_heap);
        bound.map_or(Ok(()), |bytes| bound_memory(module, bytes))
    }
}

/// Reads one byte more than the format allows, at most. A binary may be larger than source.
fn read_program(mut reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = read_bounded(&mut reader, MAX_SOURCE_BYTES)?;
    let most = match Format::of_bytes(&bytes) {
        Some(Format::Wasm) => vmlab_wasm::MAX_MODULE_BYTES,
        Some(_) => limits::CONTAINER_BYTES,
        None => return Ok(bytes),
    };
    if bytes.len() > MAX_SOURCE_BYTES {
        reader
            .take((most + 1 - bytes.len()) as u64)
            .read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

fn bound_memory(module: &mut Module, bytes: u64) -> Result<(), Diagnostic> {
    let first = (module.memory()).map_or(0, |it| u64::from(it.pages) * limits::PAGE_BYTES);
    if first > bytes {
        let message = format!("the memory starts at {first} bytes, and `--max-memory` is {bytes}");
        return Err(Diagnostic::new(RefusalKind::TooLarge, message, Place::File));
    }
    module.set_max_memory(bytes);
    Ok(())
}

fn set_global(module: &mut Module, name: &str, value: Value) -> Result<(), Report> {
    let cannot = |why: &str| Report::new("usage", format!("cannot set {}: {why}", quote(name)));
    if let Some(global) = module.global_mut(name) {
        let (has, given) = (global.first.ty(), value.ty());
        if has != given {
            let why = format!("its type is {has}, and {value} is {given}");
            return Err(cannot(&why).note(format!("its first value is {}", global.first)));
        }
        global.first = value;
        return Ok(());
    }
    let names = || module.globals().iter().map(|global| global.name.as_str());
    let some: Vec<String> = names().take(10).map(quote).collect();
    let help = match suggest(name, names()) {
        Some(near) => format!("did you mean {}?", quote(near)),
        None if some.is_empty() => "the program has no globals".to_owned(),
        None => format!("its globals include {}", some.join(", ")),
    };
    Err(cannot("there is no such global").help(help))
}

/// The line table of a container that was refused is not to be trusted, so this gives the offset.
fn refused_container(name: &str, mut refusal: Refusal) -> LoadError {
    refusal.line = None;
    let is_in_code = refusal.offset.is_some() && refusal.kind != RefusalKind::Malformed;
    let error = LoadError::in_file(name, &[refusal.into()]);
    if is_in_code {
        error.with_note("the offset counts from the start of the code")
    } else {
        error
    }
}

fn not_found(name: &str) -> LoadError {
    if name.contains(['.', '/', '\\']) {
        return LoadError::unreadable(name, &io::Error::other("there is no such file"));
    }
    let message = format!("there is no file or workload called {}", quote(name));
    if vmlab_programs::group(name).is_some() {
        let report = Report::new("usage", format!("`{name}` is a group, not one program"));
        return LoadError::other(report.help("`compare` and `versus` take groups"));
    }
    let names = vmlab_programs::workloads().iter();
    let names = names.chain(vmlab_programs::scripts()).map(Workload::name);
    let names = names.chain(vmlab_programs::all_guests().map(Guest::name));
    let help = match suggest(name, names) {
        Some(near) => format!("did you mean `{near}`?"),
        None => "`vmlab workloads` lists the workloads".to_owned(),
    };
    LoadError::other(Report::new("usage", message).help(help))
}

fn unknown_format(name: &str) -> LoadError {
    if name.to_ascii_lowercase().ends_with(".wast") {
        let report = Report::new("usage", format!("{name} is a script, not one program"));
        return LoadError::other(report.help("`vmlab check` runs its assertions"));
    }
    if crate::suite::Suite::is_named_by(Path::new(name)) {
        let report = Report::new("usage", format!("{name} is a suite, not one program"));
        let help = "`compare`, `versus`, `check`, `stats` and `experiment` take suites";
        return LoadError::other(report.help(help));
    }
    let known: Vec<String> = Format::ALL.iter().map(|it| format!(".{it}")).collect();
    let report = Report::new("usage", format!("cannot tell the format of {name}"));
    LoadError::other(report.help(format!(
        "use one of the extensions {}, or `--input-format`",
        known.join(" ")
    )))
}
