//! From what a user names to a verified module, and from a trap back to the user's text.

mod error;
mod folders;
mod format;
pub(crate) mod in_base64;
mod invocation;
mod loader;
mod needs;
mod script;
mod settings;
mod trap;

use std::borrow::Cow;
use std::fs::File;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use vmlab_asm::bvm;
use vmlab_bytecode::{PlaceUnit, VerifiedModule};
use vmlab_programs::{Guest, Workload};
use vmlab_source::{MAX_SOURCE_BYTES, Source, read_bounded};

pub use error::LoadError;
pub use format::Format;
pub use invocation::Invocation;
pub use loader::Loader;
pub(crate) use settings::Settings;

use crate::Engine;

/// A verified module, with what is needed to talk about it.
#[derive(Clone, Debug)]
pub struct Program {
    name: String,
    format: Format,
    /// An outline, if it was loaded for a lazy engine.
    module: VerifiedModule,
    settings: Settings,
    source: OnceLock<Option<Source>>,
    bvm: Option<bvm::Program>,
    workload: Option<&'static Workload>,
    guest: Option<&'static Guest>,
    invocation: Invocation,
    /// What it was read from, if that was a `.wasm`, a `.bin` or a `.lua`.
    binary: Option<Arc<Vec<u8>>>,
    /// From the bytes of its file to the verified module.
    pub(crate) load_time: Option<Duration>,
}

impl Program {
    /// What the user called it: a path, a workload's name, or `<stdin>`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The format that it was read from.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The module, with the loader's settings applied.
    pub fn module(&self) -> &VerifiedModule {
        self.module.whole()
    }

    /// The same as far as its declarations go, without lowering any function that was put off.
    pub(crate) fn outline(&self) -> &VerifiedModule {
        &self.module
    }

    /// What `engine` is to instantiate.
    pub(crate) fn module_for(&self, engine: &dyn Engine) -> &VerifiedModule {
        match engine.is_lazy() {
            true => self.outline(),
            false => self.module(),
        }
    }

    /// What the loader changed in it.
    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The text that the module's line table counts in.
    ///
    /// For a `.vbc` that is the file which it was built from, if that is still there unchanged.
    pub fn source(&self) -> Option<&Source> {
        self.source.get_or_init(|| self.find_source()).as_ref()
    }

    /// The BVM instructions, if it was an `.asm` or a `.bin`.
    pub fn bvm(&self) -> Option<&bvm::Program> {
        self.bvm.as_ref()
    }

    /// The built-in workload, if it is one.
    pub fn workload(&self) -> Option<&'static Workload> {
        self.workload
    }

    /// The real program that it is, if it was loaded by that name.
    pub fn guest(&self) -> Option<&'static Guest> {
        self.guest
    }

    /// How commands call it.
    #[doc(hidden)]
    pub fn invocation(&self) -> &Invocation {
        &self.invocation
    }

    pub(crate) fn with_invocation(&self, invocation: Invocation) -> Program {
        Program {
            invocation,
            ..self.clone()
        }
    }

    /// What a front end made the module from. A `.vbc` needs none.
    pub(crate) fn original(&self) -> Option<&[u8]> {
        let text = || self.source().map(|source| source.text().as_bytes());
        (self.format != Format::Vbc)
            .then(|| self.binary.as_ref().map(|it| &it[..]).or_else(text))?
    }

    /// Whether it is WebAssembly, or a container that was built from it.
    pub(crate) fn is_webassembly(&self) -> bool {
        let origin = self.module.origin();
        let was_lowered =
            origin.unit == PlaceUnit::Byte || Format::of_path(&origin.name) == Some(Format::Wat);
        matches!(self.format, Format::Wasm | Format::Wat) || (self.module.is_typed() && was_lowered)
    }

    /// Whether it has a command line and a world of its own: it is WebAssembly or a script.
    pub(crate) fn takes_arguments(&self) -> bool {
        self.is_webassembly() || self.module.is_dynamic()
    }

    fn find_source(&self) -> Option<Source> {
        let origin = self.module.origin();
        let is_text = origin.unit == PlaceUnit::Line;
        let source = is_text.then(|| read_source(Path::new(&origin.name), &origin.name))??;
        origin.matches(source.text().as_bytes()).then_some(source)
    }

    /// The text of a chunk that a run knew as `file`: this program's, or one that it loaded.
    pub(crate) fn source_of(&self, file: &str) -> Option<Cow<'_, Source>> {
        if file == self.module.origin().name {
            return self.source().map(Cow::Borrowed);
        }
        read_source(&self.invocation.host_path(Path::new(file))?, file).map(Cow::Owned)
    }
}

fn read_source(path: &Path, name: &str) -> Option<Source> {
    // The path is not the user's, and opening a pipe or a terminal could block.
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    Source::decode(name, &read_bounded(file, MAX_SOURCE_BYTES).ok()?).ok()
}

#[cfg(test)]
mod tests {
    use std::io::sink;

    use vmlab_bytecode::{Deferred, Module};

    use super::*;
    use crate::launch::Launch;

    struct Never;

    impl Deferred for Never {
        fn piece(&self, _: u32) -> Module {
            unreachable!("nothing is deferred")
        }

        fn whole(&self) -> Module {
            panic!("every function was lowered")
        }
    }

    /// Asking for the whole module by mistake would cost only time, which no other test sees.
    #[test]
    fn a_lazy_engine_runs_a_program_to_its_end_from_the_outline() {
        for (body, status) in [("(call $exit (i32.const 3))", 3), ("(return)", 0)] {
            let text = format!(
                r#"(import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
                   (func (export "_start") {body})"#
            );
            let mut program = Loader::new().load_bytes("a.wat", text.as_bytes()).unwrap();
            let mut outline = program.module.to_module();
            outline.defer(|_| 0, 0, Never);
            program.module = outline.verify().unwrap();
            let (launch, registry) = (Launch::new(program).unwrap(), crate::registry());
            let lazy = registry.iter().filter(|engine| engine.is_lazy());
            let statuses = Vec::from_iter(lazy.filter_map(|engine| {
                let mut runner = launch.prepare(&**engine).ok()?;
                runner.reset();
                Some(runner.run(&mut sink(), &mut sink(), &mut ()).status)
            }));
            assert!(!statuses.is_empty() && statuses.iter().all(|&it| it == status));
        }
    }
}
