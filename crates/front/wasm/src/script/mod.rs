//! Runs `.wast` scripts, the format of the specification's tests, on several engines at once.

mod linking;
mod spectest;
mod values;

use std::collections::HashMap;
use std::fmt;

use vmlab_bytecode::{Exported, RefusalKind, Trap, TrapKind, VerifiedModule};
use vmlab_runtime::{CallError, Engine, Instance, PrepareError};
use vmlab_source::{Diagnostic, Place, Source};
use wasmparser::WasmFeatures;
use wast::token::Id;
use wast::{QuoteWat, Wast, WastDirective, WastExecute, WastRet};

use self::spectest::Spectest;
use self::values::{Expected, Held, is_trap_named, list};
use crate::Externs;
use crate::features::unsupported;
use crate::lines::Lines;
use crate::text::Text;

/// How a script's assertions went. Each counts once, however many engines ran it.
///
/// It displays as `N passed, N failed, N skipped`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The assertions that held on every engine that ran them.
    pub passed: usize,
    /// Those that did not, and the modules and plain calls that went wrong.
    pub failed: usize,
    /// Those that need two linked modules or several memories, or that no engine supports.
    pub skipped: usize,
    /// What failed, once for each engine that it failed on.
    pub failures: Vec<Failure>,
    /// The engines that did not support some module.
    pub unsupported: Vec<String>,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Summary {
            passed,
            failed,
            skipped,
            ..
        } = self;
        write!(f, "{passed} passed, {failed} failed, {skipped} skipped")
    }
}

/// Something in a script that went wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The line of the script.
    pub line: u32,
    /// The engine, unless the fault came before any ran.
    pub engine: Option<String>,
    /// What was expected, and what happened.
    pub message: String,
}

/// Runs a script on each engine, with the `spectest` imports.
///
/// # Errors
/// `syntax`, if the script cannot be parsed.
pub fn run(source: &Source, engines: &[&dyn Engine]) -> Result<Summary, Diagnostic> {
    let text = Text::new(source);
    let buffer = text.buffer()?;
    let script: Wast = text.parse(&buffer)?;
    let mut runner = Runner {
        text: &text,
        engines,
        externs: spectest::externs(),
        modules: Vec::new(),
        names: HashMap::new(),
        registered: HashMap::new(),
        line: 0,
        summary: Summary::default(),
    };
    let mut directives = script.directives.into_iter().peekable();
    while let Some(directive) = directives.next() {
        let is_for_linking = matches!(directives.peek(), Some(WastDirective::Register { .. }));
        runner.count(directive, is_for_linking);
    }
    Ok(runner.summary)
}

/// Why a directive was not put to the engines.
enum NotRun {
    Skipped,
    /// The module needs a feature that vmlab lacks.
    Unsupported(String),
    Failed(String),
}

impl From<Diagnostic> for NotRun {
    fn from(refusal: Diagnostic) -> Self {
        let message = format!(
            "the module is refused: {}: {}",
            refusal.kind, refusal.message
        );
        match refusal.kind {
            RefusalKind::Unsupported
                if refusal.message
                    == unsupported(WasmFeatures::MULTI_MEMORY, Place::File).message =>
            {
                NotRun::Skipped
            }
            RefusalKind::Unsupported => NotRun::Unsupported(message),
            _ => NotRun::Failed(message),
        }
    }
}

/// What an action gave on each engine that ran it, by the engine's index.
type Outcomes = Vec<(usize, Result<Vec<Held>, Trap>)>;

/// A module of the script.
#[derive(Default)]
struct Loaded {
    /// Each with the index of its engine.
    instances: Vec<(usize, Instance)>,
    /// Whether it imports from another, or another may have changed it.
    is_linked: bool,
    /// The modules that it imports from.
    exporters: Vec<usize>,
    /// Whether anything may still refer to it once it is not the latest.
    is_kept: bool,
}

struct Runner<'a> {
    text: &'a Text<'a>,
    engines: &'a [&'a dyn Engine],
    externs: Externs,
    modules: Vec<Loaded>,
    names: HashMap<&'a str, usize>,
    registered: HashMap<&'a str, usize>,
    line: u32,
    summary: Summary,
}

impl<'a> Runner<'a> {
    /// A module that is there for others to import need not be one that vmlab supports.
    fn count(&mut self, directive: WastDirective<'a>, is_for_linking: bool) {
        use WastDirective::{Invoke, Module, Register};
        let is_assertion = !matches!(directive, Module(_) | Register { .. } | Invoke(_));
        let failures = self.summary.failures.len();
        self.line = self.text.line(directive.span());
        let result = self.directive(directive);
        match &result {
            Err(NotRun::Unsupported(_)) if is_for_linking && !is_assertion => {}
            Err(NotRun::Failed(message) | NotRun::Unsupported(message)) => {
                self.fail(None, message.clone())
            }
            _ => {}
        }
        match result {
            _ if self.summary.failures.len() > failures => self.summary.failed += 1,
            Ok(()) => self.summary.passed += usize::from(is_assertion),
            Err(_) => self.summary.skipped += usize::from(is_assertion),
        }
    }

    fn directive(&mut self, directive: WastDirective<'a>) -> Result<(), NotRun> {
        match directive {
            WastDirective::Module(module) => self.define(module),
            WastDirective::Register { name, module, .. } => {
                let index = self.find(module)?;
                self.registered.insert(name, index);
                Ok(())
            }
            WastDirective::Invoke(call) => {
                let outcomes = self.execute(WastExecute::Invoke(call))?;
                self.judge(outcomes, "no trap", Result::is_ok)
            }
            WastDirective::AssertReturn { exec, results, .. } => self.assert_return(exec, &results),
            WastDirective::AssertTrap { exec, message, .. } => self.assert_trap(exec, message),
            WastDirective::AssertExhaustion { call, .. } => {
                self.assert_trap(WastExecute::Invoke(call), "call stack exhausted")
            }
            WastDirective::AssertException { exec, .. } => {
                self.assert_trap(exec, TrapKind::UncaughtException.name())
            }
            WastDirective::AssertMalformed {
                mut module,
                message,
                ..
            }
            | WastDirective::AssertInvalid {
                mut module,
                message,
                ..
            } => {
                // wasmparser draws the line between malformed and invalid elsewhere than the
                // specification, and what 2.0 forbids may be a feature of a later version.
                self.assert_refusal(&mut module, message, |kind| {
                    kind != RefusalKind::UnknownImport
                })
            }
            WastDirective::AssertUnlinkable {
                module, message, ..
            } => {
                let mut module = QuoteWat::Wat(module);
                if !self.imports_from_others(&mut module).is_empty() {
                    return Err(NotRun::Skipped);
                }
                self.assert_refusal(&mut module, message, |kind| {
                    kind == RefusalKind::UnknownImport
                })
            }
            _ => Err(NotRun::Failed(
                "the directive is not part of WebAssembly 2.0".into(),
            )),
        }
    }

    fn assert_return(
        &mut self,
        action: WastExecute<'a>,
        results: &[WastRet],
    ) -> Result<(), NotRun> {
        let outcomes = self.execute(action)?;
        let expected: Option<Vec<_>> = results.iter().map(Expected::of).collect();
        let expected = expected.ok_or_else(unsupported_value)?;
        self.judge(outcomes, &list(&expected), |outcome| {
            outcome.as_ref().is_ok_and(|found| {
                found.len() == expected.len()
                    && expected
                        .iter()
                        .zip(found)
                        .all(|(it, &found)| it.admits(found))
            })
        })
    }

    fn assert_trap(&mut self, action: WastExecute<'a>, message: &str) -> Result<(), NotRun> {
        let outcomes = self.execute(action)?;
        self.judge(outcomes, &format!("the trap {message:?}"), |outcome| {
            (outcome.as_ref()).is_err_and(|trap| is_trap_named(trap.kind, message))
        })
    }

    fn assert_refusal(
        &self,
        module: &mut QuoteWat,
        message: &str,
        is_right: fn(RefusalKind) -> bool,
    ) -> Result<(), NotRun> {
        let found = match self.load(module) {
            Err(refusal) if is_right(refusal.kind) => return Ok(()),
            Err(refusal) => format!("{}: {}", refusal.kind, refusal.message),
            Ok(_) => "a module that loads".into(),
        };
        Err(NotRun::Failed(format!(
            "expected the refusal {message:?}, but got {found}"
        )))
    }

    fn judge(
        &mut self,
        outcomes: Outcomes,
        expected: &str,
        is_right: impl Fn(&Result<Vec<Held>, Trap>) -> bool,
    ) -> Result<(), NotRun> {
        for (engine, outcome) in outcomes.iter().filter(|(_, it)| !is_right(it)) {
            let found = match outcome {
                Ok(results) => list(results),
                Err(trap) => format!("the trap {}", trap.kind),
            };
            self.fail(
                Some(*engine),
                format!("expected {expected}, but got {found}"),
            );
        }
        if outcomes.is_empty() {
            Err(NotRun::Skipped)
        } else {
            Ok(())
        }
    }

    fn fail(&mut self, engine: Option<usize>, message: String) {
        let engine = engine.map(|index| self.engines[index].name().into());
        self.summary.failures.push(Failure {
            line: self.line,
            engine,
            message,
        });
    }

    fn define(&mut self, mut module: QuoteWat<'a>) -> Result<(), NotRun> {
        if let Some(latest) = self.modules.last_mut().filter(|it| !it.is_kept) {
            latest.instances.clear();
        }
        self.names
            .extend(module.name().map(|id| (id.name(), self.modules.len())));
        let mut loaded = Loaded {
            is_kept: module.name().is_some(),
            ..Loaded::default()
        };
        let outcomes = self.start(&mut module, &mut loaded);
        self.modules.push(loaded);
        self.judge(outcomes?, "the module to start", Result::is_ok)
    }

    fn load(&self, module: &mut QuoteWat) -> Result<VerifiedModule, Diagnostic> {
        let module = match module {
            QuoteWat::Wat(wat) => self.text.lower(wat, &self.externs)?,
            quoted => {
                let bytes = quoted.encode().map_err(|it| self.text.mistake(it))?;
                (self.text).lower_encoded(&bytes, &Lines::all(self.line), &self.externs)?
            }
        };
        spectest::check_functions(&module)?;
        Ok(module.verify()?)
    }

    fn start(&mut self, module: &mut QuoteWat, loaded: &mut Loaded) -> Result<Outcomes, NotRun> {
        self.link(module, loaded)?;
        let module = self.load(module)?;
        let mut outcomes = Vec::new();
        for (index, engine) in self.engines.iter().enumerate() {
            match engine.instantiate(&module) {
                Ok(mut instance) => {
                    let outcome = instance.start(&mut Spectest::default());
                    outcomes.push((index, outcome.map(|_| Vec::new())));
                    loaded.instances.push((index, instance));
                }
                Err(PrepareError::Unsupported(_)) => {
                    if !self
                        .summary
                        .unsupported
                        .iter()
                        .any(|it| it == engine.name())
                    {
                        self.summary.unsupported.push(engine.name().into());
                    }
                }
                Err(error) => self.fail(Some(index), error.to_string()),
            }
        }
        Ok(outcomes)
    }

    fn find(&self, name: Option<Id>) -> Result<usize, NotRun> {
        let index = match name {
            Some(id) => self.names.get(id.name()).copied(),
            None => self.modules.len().checked_sub(1),
        };
        index.ok_or_else(|| NotRun::Failed("there is no such module".into()))
    }

    fn execute(&mut self, action: WastExecute<'a>) -> Result<Outcomes, NotRun> {
        match action {
            WastExecute::Wat(wat) => self.start(&mut QuoteWat::Wat(wat), &mut Loaded::default()),
            WastExecute::Get { module, global, .. } => (self.instances(module)?.iter())
                .map(|(engine, instance)| Ok((*engine, Ok(vec![read_global(instance, global)?]))))
                .collect(),
            WastExecute::Invoke(call) => {
                let instances = self.instances(call.module)?;
                let args: Option<Vec<_>> = call.args.iter().map(values::argument).collect();
                let args = args.ok_or_else(unsupported_value)?;
                (instances.iter_mut())
                    .map(|(engine, instance)| Ok((*engine, invoke(instance, call.name, &args)?)))
                    .collect()
            }
        }
    }
}

fn unsupported_value() -> NotRun {
    NotRun::Failed("vmlab does not support the type of a value here".into())
}

fn read_global(instance: &Instance, name: &str) -> Result<Held, NotRun> {
    match instance.module().export(name) {
        Some(Exported::Global(first, ty)) => {
            let parts = Held(ty, 0).parts().zip(first..=u16::MAX);
            Ok(Held::all(
                parts.map(|((ty, _), global)| (ty, instance.store().global(global).bits())),
            )[0])
        }
        _ => Err(NotRun::Failed(format!("no global is exported as {name:?}"))),
    }
}

fn invoke(
    instance: &mut Instance,
    name: &str,
    args: &[Held],
) -> Result<Result<Vec<Held>, Trap>, NotRun> {
    let module = instance.module().clone();
    let signature = match module.export(name) {
        Some(Exported::Function(function)) => module.function_signature(function as usize),
        _ => None,
    };
    let failed = |error: CallError| NotRun::Failed(error.to_string());
    let signature = signature.ok_or_else(|| failed(CallError::UnknownExport(name.into())))?;
    let (types, payloads): (Vec<_>, Vec<_>) = args.iter().flat_map(|it| it.parts()).unzip();
    if types != signature.params {
        return Err(failed(CallError::WrongArguments(signature.clone())));
    }
    match instance.call_raw(name, &payloads, &mut Spectest::default()) {
        Ok(results) => Ok(Ok(Held::all(
            signature.results.iter().copied().zip(results),
        ))),
        Err(CallError::Trapped(trap)) => Ok(Err(trap)),
        Err(error) => Err(failed(error)),
    }
}
