//! A program as an embedder uses it: started with a host, and then called
//! export by export on the state that each call leaves, whether that call trapped or not.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::ops::ControlFlow;

use vmlab_bytecode::{Action, Exported, Instr, Scalar, Tagged, TrapKind, Value, VerifiedModule};
use vmlab_engines::reference::{self, Step};
use vmlab_engines::{CallError, Engine, Host, Instance, PrepareError};

use super::bytecode::may_make_f32_nan;
use crate::agreement::without_panic;
use crate::{Difference, Run, Verdict, compare};

/// A correct engine prints fewer lines in a call than it may take steps.
const MOST_LINES: usize = super::MAX_STEPS as usize;

/// Each call that `reference` made, by its title. Its output ends with the state that it left.
#[derive(Clone, Debug)]
pub struct Session(Vec<(String, Run)>);

impl Session {
    /// Nothing if it takes too long, or if correct engines might differ on it.
    pub fn on_reference(module: &VerifiedModule, max_steps: u64) -> Option<Session> {
        let (mut steps, mut has_f32) = (0, false);
        let watch = move |step: &Step<'_>| {
            steps += 1;
            let top = step.operands().next_back();
            let shows_nan = match top {
                Some(Value::Int(bits)) => has_f32 && f32::from_bits(bits as u32).is_nan(),
                Some(Value::Float(float)) => float.is_nan() && shows_bits(step.instr()),
                _ => false,
            };
            has_f32 = may_make_f32_nan(step.instr().opcode());
            match steps > max_steps || shows_nan {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        };
        let mut calls = calls(&mut reference::observed(module, watch).ok()?);
        if calls
            .iter()
            .any(|(_, run)| run.trap_kind() == Some(TrapKind::StepLimit))
        {
            return None;
        }
        // An engine may notice the stack limit late, and then go where this run did not.
        let overflow = calls.iter().position(|(_, run)| run.passed_stack_limit());
        calls.truncate(overflow.unwrap_or(calls.len()));
        Some(Session(calls))
    }

    pub fn judge(&self, engine: &dyn Engine, module: &VerifiedModule) -> Verdict {
        if module.imports().is_empty() && module.exports().is_empty() {
            return Verdict::Agrees;
        }
        without_panic(|| {
            let mut instance = match engine.instantiate(module) {
                Ok(instance) => instance,
                Err(PrepareError::Unsupported(_)) => return Ok(Verdict::Agrees),
                Err(error) => return Err(Difference(format!("refuses the program: {error}"))),
            };
            for (index, (title, expected)) in self.0.iter().enumerate() {
                compare(module, expected, &call(&mut instance, index))
                    .map_err(|it| Difference(format!("in {title} with a host, {it}")))?;
            }
            Ok(Verdict::Agrees)
        })
    }
}

/// Whether it shows the sign or the payload of its top operand, which for a NaN is left open.
fn shows_bits(instr: Instr) -> bool {
    matches!(instr, Instr::ToBits | Instr::Copysign) || matches!(instr.action(), Action::Store(..))
}

fn calls(instance: &mut Instance) -> Vec<(String, Run)> {
    let exports = instance.module().exports().iter();
    let titles = exports.map(|export| format!("a call of the export {:?}", export.name));
    let titles: Vec<_> = ["the top-level code".into()]
        .into_iter()
        .chain(titles)
        .collect();
    (titles
        .into_iter()
        .enumerate()
        .map(|(index, title)| (title, call(instance, index))))
    .collect()
}

/// Call 0 is the top-level code, and each export follows.
fn call(instance: &mut Instance, index: usize) -> Run {
    let module = instance.module().clone();
    Run::capture(MOST_LINES, |output| {
        let mut host = Mixer {
            module: &module,
            output,
        };
        let outcome = match index.checked_sub(1).map(|index| &module.exports()[index]) {
            None => instance.start(&mut host),
            Some(export) => {
                let signature = match export.item {
                    Exported::Function(function) => module.function_signature(function as usize),
                    _ => None,
                };
                let params = signature.iter().flat_map(|it| &it.params);
                let argument = |&it| {
                    if it == Scalar::F64 {
                        Value::Float(1.5)
                    } else {
                        Value::Int(2)
                    }
                };
                match instance.call(
                    &export.name,
                    &Vec::from_iter(params.map(argument)),
                    &mut host,
                ) {
                    Err(CallError::Trapped(trap)) => Err(trap),
                    results => Ok(results.ok().and_then(|all| all.first().copied())),
                }
            }
        };
        // A failure shows as a line that is missing.
        let _ = writeln!(output, "{}", state(instance));
        outcome
    })
}

fn state(instance: &Instance) -> String {
    let (module, store) = (instance.module(), instance.store());
    let mut memory = DefaultHasher::new();
    // Programs write only near the ends of pages.
    for page in instance.memory().chunks(1 << 16).take(4) {
        [&page[..512], &page[page.len() - 512..]].hash(&mut memory);
    }
    let mut text = format!(
        "memory {} {:x}, globals",
        instance.memory().len(),
        memory.finish()
    );
    text.extend((0..module.globals().len()).map(|it| format!(" {}", store.global(it as u16))));
    text += ", items";
    for (index, array) in module.arrays().iter().enumerate() {
        let items = (0..array.len)
            .map_while(|at| store.load_item(index as u16, Tagged::int(at.into())).ok());
        text.extend(items.map(|item| format!(" {item}")));
    }
    text
}

/// A host whose results, and what it leaves in the memory, depend on its arguments.
struct Mixer<'a> {
    module: &'a VerifiedModule,
    output: &'a mut dyn Write,
}

impl Host for Mixer<'_> {
    fn output(&mut self) -> &mut dyn Write {
        self.output
    }

    fn call(
        &mut self,
        import: usize,
        args: &[u64],
        results: &mut [u64],
        memory: &mut [u8],
    ) -> Result<(), TrapKind> {
        let signature =
            &self.module.signatures()[usize::from(self.module.imports()[import].signature)];
        let mut mix = memory.first().map_or(0, |&byte| u64::from(byte));
        for (&scalar, &bits) in signature.params.iter().zip(args) {
            let is_nan = scalar == Scalar::F64 && f64::from_bits(bits).is_nan();
            mix = mix.rotate_left(7).wrapping_mul(31) ^ if is_nan { 1 } else { bits };
        }
        if let Some(byte) = memory.get_mut(mix as usize % 64) {
            *byte = byte.wrapping_add(1);
        }
        for (position, (&scalar, result)) in (1..).zip(signature.results.iter().zip(results)) {
            let int = mix.wrapping_mul(position);
            *result = if scalar == Scalar::F64 {
                f64::from(int as u8).to_bits()
            } else {
                int
            };
        }
        Ok(())
    }
}
