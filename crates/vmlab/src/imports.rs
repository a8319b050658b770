//! Supplying what a module imports.

use std::io::{self, Write};

use vmlab_bytecode::{Import, Refusal, RefusalKind, Scalar, Signature, TrapKind, VerifiedModule};
use vmlab_source::suggest;
use vmlab_wasi::{Config, Files, Function, Stop, Wasi, Width};
use vmlab_wasm::Externs;
use vmlab_wasm::imports::{Lacking, describe};

use crate::Host;

type Body<'a> = dyn FnMut(&[u64], &mut [u64], &mut [u8]) -> Result<(), TrapKind> + 'a;

/// Functions that a module may import: your own, and those of WASI.
///
/// ```
/// use vmlab::{Imports, Loader, Scalar::I32, Signature, Value};
///
/// let text = r#"(module
///     (import "host" "double" (func $double (param i32) (result i32)))
///     (func (export "quadruple") (param i32) (result i32)
///         (call $double (call $double (local.get 0)))))"#;
/// let program = Loader::new().load_bytes("lib.wat", text.as_bytes())?;
/// let mut host = Imports::new()
///     .define("host", "double", Signature::new([I32], [I32]), |args, results, _memory| {
///         results[0] = args[0] * 2;
///         Ok(())
///     })
///     .link(program.module())?;
///
/// let mut instance = vmlab::registry().get("reference").unwrap().instantiate(program.module())?;
/// instance.start(&mut host)?;
/// assert_eq!(instance.call("quadruple", &[Value::Int(5)], &mut host)?, [Value::Int(20)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Imports<'a> {
    definitions: Vec<Definition<'a>>,
    wasi: Option<Wasi>,
    stdout: Box<dyn Write + 'a>,
    stderr: Box<dyn Write + 'a>,
}

struct Definition<'a> {
    module: String,
    name: String,
    signature: Signature,
    body: Box<Body<'a>>,
}

impl Default for Imports<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Imports<'a> {
    /// No functions, and this process's standard output and error.
    pub fn new() -> Self {
        Imports {
            definitions: Vec::new(),
            wasi: None,
            stdout: Box::new(io::stdout()),
            stderr: Box::new(io::stderr()),
        }
    }

    /// Adds a function, in place of any other of that name.
    ///
    /// `body` gets the arguments, room for the results, and the memory, as [`Host::call`] does.
    pub fn define(
        mut self,
        module: &str,
        name: &str,
        signature: Signature,
        body: impl FnMut(&[u64], &mut [u64], &mut [u8]) -> Result<(), TrapKind> + 'a,
    ) -> Self {
        self.definitions.push(Definition {
            module: module.into(),
            name: name.into(),
            signature,
            body: Box::new(body),
        });
        self
    }

    /// Adds `wasi_snapshot_preview1`, `wasi_unstable`, `bench.start` and `bench.end`.
    pub fn wasi(mut self, config: &Config) -> Self {
        self.wasi = Some(Wasi::new(config));
        self
    }

    /// Sends the guest's standard output and error to these.
    pub fn streams(mut self, stdout: impl Write + 'a, stderr: impl Write + 'a) -> Self {
        (self.stdout, self.stderr) = (Box::new(stdout), Box::new(stderr));
        self
    }

    /// Makes the host for instances of `module`, and of no other. It is an `unknown_import` if
    /// the module imports a function that is not here, or has another type.
    ///
    /// A Lua script reaches the world through [WASI](Self::wasi). Without that it can only print.
    pub fn link(self, module: &VerifiedModule) -> Result<Linked<'a>, Refusal> {
        let mut targets = link(module, |import| {
            let is_it = |it: &Definition| it.module == import.module && it.name == import.name;
            if let Some(index) = self.definitions.iter().rposition(is_it) {
                return Some((
                    Target::Own(index),
                    self.definitions[index].signature.clone(),
                ));
            }
            let (function, signature) = find_in_wasi(import).filter(|_| self.wasi.is_some())?;
            Some((Target::Wasi(function), signature))
        })?;
        targets.extend(of_library(module).map(Target::Wasi));
        Ok(Linked {
            imports: self,
            targets,
            stop: None,
        })
    }
}

/// The [`Host`] that [`Imports::link`] makes.
pub struct Linked<'a> {
    imports: Imports<'a>,
    targets: Vec<Target>,
    stop: Option<Stop>,
}

enum Target {
    Own(usize),
    Wasi(Function),
}

impl Linked<'_> {
    /// The guest's files, if it has WASI. What it changes is in memory until it is saved or applied.
    pub fn files(&self) -> Option<&Files> {
        self.imports.wasi.as_ref().map(Wasi::files)
    }

    /// What the guest gave `proc_exit`, if that is why a call ended in [`TrapKind::HostStopped`].
    pub fn exit_status(&self) -> Option<u32> {
        match self.stop {
            Some(Stop::Exit(status)) => Some(status),
            _ => None,
        }
    }
}

impl Host for Linked<'_> {
    fn output(&mut self) -> &mut dyn Write {
        &mut self.imports.stdout
    }

    fn call(
        &mut self,
        import: usize,
        args: &[u64],
        results: &mut [u64],
        memory: &mut [u8],
    ) -> Result<(), TrapKind> {
        self.stop = None;
        let imports = &mut self.imports;
        match (self.targets.get(import), &mut imports.wasi) {
            (Some(&Target::Own(index)), _) => {
                (imports.definitions[index].body)(args, results, memory)
            }
            (Some(&Target::Wasi(function)), Some(wasi)) => {
                let reply = wasi.call(
                    function,
                    args,
                    memory,
                    &mut imports.stdout,
                    &mut imports.stderr,
                );
                pass_on(reply, results, &mut self.stop)
            }
            _ => Err(TrapKind::HostStopped),
        }
    }
}

/// Gives the guest WASI's reply, or ends its run and keeps the reason in `stop`.
pub(crate) fn pass_on(
    reply: Result<u32, Stop>,
    results: &mut [u64],
    stop: &mut Option<Stop>,
) -> Result<(), TrapKind> {
    let errno = reply.map_err(|reason| match stop.insert(reason) {
        Stop::Output(_) => TrapKind::OutputFailed,
        _ => TrapKind::HostStopped,
    })?;
    results.fill(errno.into());
    Ok(())
}

pub(crate) fn find_in_wasi(import: &Import) -> Option<(Function, Signature)> {
    let function = Function::find(&import.module, &import.name)?;
    let scalar = |&width: &Width| match width {
        Width::I64 => Scalar::I64,
        _ => Scalar::I32,
    };
    let [params, results] =
        [function.params(), function.results()].map(|it| Vec::from_iter(it.iter().map(scalar)));
    Some((function, Signature::new(params, results)))
}

/// A dynamic module declares no imports, and its library has these instead.
pub(crate) fn of_library(module: &VerifiedModule) -> impl Iterator<Item = Function> {
    let names = vmlab_lua_library::IMPORTS
        .iter()
        .filter(|_| module.is_dynamic());
    names.map(|(group, name)| Function::find(group, name).expect("the library uses only WASI"))
}

/// What `find` gives for each import, once its signature is checked.
pub(crate) fn link<T>(
    module: &VerifiedModule,
    find: impl Fn(&Import) -> Option<(T, Signature)>,
) -> Result<Vec<T>, Refusal> {
    let (mut targets, mut lacking) = (Vec::new(), Vec::new());
    for import in module.imports() {
        let wanted = &module.signatures()[usize::from(import.signature)];
        match find(import) {
            Some((target, has))
                if (&has.params, &has.results) == (&wanted.params, &wanted.results) =>
            {
                targets.push(target)
            }
            found => lacking.push(Lacking {
                module: &import.module,
                name: &import.name,
                mismatch: found.map(|(_, has)| format!("as {wanted}, and the host's is {has}")),
            }),
        }
    }
    let Some(first) = lacking.first() else {
        return Ok(targets);
    };
    let (mut message, advice) = describe(&lacking);
    let of_that_module = Function::all().filter(|it| it.module() == first.module);
    let near = suggest(first.name, of_that_module.map(|it| it.name()));
    let near =
        (near.filter(|&near| near != first.name)).map(|near| format!("did you mean `{near}`?"));
    for hint in advice.into_iter().chain(near.as_deref()) {
        message = format!("{message}; {hint}");
    }
    Err(Refusal::new(RefusalKind::UnknownImport, message))
}

/// What a loader offers a module, before it knows the host.
pub(crate) fn externs() -> Externs {
    let mut externs = Externs::new();
    externs.functions(|module, name| Function::find(module, name).is_some());
    externs
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engines::reference::Reference;
    use crate::{CallError, Engine, Loader, Program, Value};

    fn greeter() -> Program {
        let text = r#"(module
            (import "wasi_snapshot_preview1" "fd_write"
                (func $write (param i32 i32 i32 i32) (result i32)))
            (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
            (memory 1)
            (data (i32.const 0) "\08\00\00\00\02\00\00\00hi")
            (func (export "greet") (param i32) (result i32)
                (call $write (local.get 0) (i32.const 0) (i32.const 1) (i32.const 12)))
            (export "exit" (func $exit)))"#;
        Loader::new().load_bytes("a.wat", text.as_bytes()).unwrap()
    }

    #[test]
    fn wasi_writes_to_the_streams_and_an_exit_ends_one_call() {
        let (program, mut stdout, mut stderr) = (greeter(), Vec::new(), Vec::new());
        let imports = Imports::new().wasi(&Config::new());
        let mut host = (imports
            .streams(&mut stdout, &mut stderr)
            .link(program.module()))
        .unwrap();
        let mut instance = Reference.instantiate(program.module()).unwrap();
        let early = instance.call("greet", &[Value::Int(1)], &mut host);
        assert_eq!(early, Err(CallError::NotStarted));
        instance.start(&mut host).unwrap();

        let exit = instance.call("exit", &[Value::Int(3)], &mut host);
        assert!(matches!(exit, Err(CallError::Trapped(it)) if it.kind == TrapKind::HostStopped));
        assert_eq!(host.exit_status(), Some(3));
        for (fd, errno) in [(1, 0), (2, 0), (1, 0), (9, 8)] {
            let results = instance.call("greet", &[Value::Int(fd)], &mut host);
            assert_eq!(results.unwrap(), [Value::Int(errno)]);
        }
        drop(host);
        assert_eq!((&stdout[..], &stderr[..]), (&b"hihi"[..], &b"hi"[..]));
    }

    #[test]
    fn an_import_must_be_there_with_its_type() {
        let program = greeter();
        let refusal = |imports: Imports| imports.link(program.module()).err().unwrap();
        let missing = refusal(Imports::new());
        assert_eq!(missing.kind, RefusalKind::UnknownImport);
        assert!(
            missing.message.contains("wasi_snapshot_preview1.fd_write"),
            "{missing}"
        );

        let (module, signature) = ("wasi_snapshot_preview1", Signature::new([Scalar::I64], []));
        let imports = Imports::new().define(module, "proc_exit", signature, |_, _, _| Ok(()));
        let mistyped = refusal(imports.wasi(&Config::new()));
        assert!(
            mistyped
                .message
                .ends_with("as (i32) -> (), and the host's is (i64) -> ()")
        );
    }
}
