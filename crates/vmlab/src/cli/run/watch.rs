//! `--trace` and `--max-steps`: an observer of the `reference` engine.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Stderr, Write};
use std::ops::ControlFlow;

use vmlab_bytecode::{Instr, VerifiedModule};
use vmlab_engines::reference::{Observer, Step};

/// The most locals shown, and the most operands, so that the trace of a deep stack does not grow
/// quadratically.
const SHOWN: usize = 256;

pub(super) struct Watcher {
    /// That of the last step shown.
    module: VerifiedModule,
    steps_left: u64,
    trace: Option<BufWriter<Stderr>>,
    previous_line: Option<u32>,
    error: Option<io::Error>,
}

impl Watcher {
    pub fn new(module: &VerifiedModule, trace: bool, max_steps: Option<u64>) -> Self {
        Watcher {
            module: module.clone(),
            steps_left: max_steps.unwrap_or(u64::MAX),
            trace: trace.then(|| BufWriter::new(io::stderr())),
            previous_line: None,
            error: None,
        }
    }

    /// Whether all of the trace was written. If not, that is what ended the run.
    pub fn finish(self) -> io::Result<()> {
        self.error.map_or(Ok(()), Err)?;
        self.trace.map_or(Ok(()), |mut trace| trace.flush())
    }

    fn show(&mut self, step: &Step) -> io::Result<()> {
        let Some(trace) = &mut self.trace else {
            return Ok(());
        };
        if !std::ptr::eq(step.module().code(), self.module.code()) {
            (self.module, self.previous_line) = (step.module().clone(), None);
            writeln!(trace, "== {}", self.module.origin().name.escape_debug())?;
        }
        write!(trace, "{:11}", "")?;
        show_frame(trace, step)?;
        let (offset, instr) = (step.offset(), step.instr());
        let row = vmlab_asm::row(&self.module, offset, instr, self.previous_line);
        writeln!(trace, "\n{row}")?;
        self.previous_line = self.module.line_at(offset);
        // On a terminal, the program's output then stands in its place in the trace.
        if matches!(instr, Instr::Print | Instr::CallHost(_)) || instr.opcode().gives_open() {
            trace.flush()?;
        }
        Ok(())
    }
}

/// A local is `{value}`, or `{name=value}` where the module names it, and an operand is `[value]`.
fn show_frame(trace: &mut impl Write, step: &Step) -> io::Result<()> {
    let function = step.module().function_at(step.offset());
    let dynamic = function.and_then(|it| it.dynamic.as_deref());
    let variables = dynamic.iter().flat_map(|it| &it.variables);
    let in_scope = variables.filter(|it| it.code.contains(&step.offset()));
    let names: BTreeMap<usize, &str> = in_scope.map(|it| (it.slot.into(), &*it.name)).collect();

    let all = step.slots().len();
    // A script's variables lie among what the machine counts as operands.
    let named = names.last_key_value().map_or(0, |(slot, _)| slot + 1);
    let locals = (all - step.operands().len()).max(named).min(all);
    for (slot, value) in step.slots().take(locals.min(SHOWN)).enumerate() {
        match names.get(&slot) {
            Some(name) => write!(trace, "{{{}={value}}}", name.escape_debug())?,
            None => write!(trace, "{{{value}}}")?,
        }
    }
    for count in [locals, all - locals] {
        if count > SHOWN {
            write!(trace, "({} more) ", count - SHOWN)?;
        }
    }
    let top = Vec::from_iter(step.slots().rev().take((all - locals).min(SHOWN)));
    top.iter()
        .rev()
        .try_for_each(|operand| write!(trace, "[{operand}]"))
}

impl Observer for Watcher {
    fn before(&mut self, step: &Step<'_>) -> ControlFlow<()> {
        if self.steps_left == 0 {
            return ControlFlow::Break(());
        }
        self.steps_left -= 1;
        self.error = self.show(step).err();
        match self.error {
            Some(_) => ControlFlow::Break(()),
            None => ControlFlow::Continue(()),
        }
    }
}
