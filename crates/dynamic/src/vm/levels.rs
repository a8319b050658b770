//! The pending calls as a guest sees them: for positions in messages, tracebacks and traps.

use vmlab_bytecode::{PendingCall, Trap, TrapKind, Uncaught, VerifiedModule};

use super::names::Name;
use super::{Call, Vm};
use crate::heap::{Function, Prototype, Stacks, Thread};
use crate::value::{Raw, Tag};

/// One pending call. Level 0 is the innermost.
pub struct Level<'h> {
    pub function: Function<'h>,
    /// Where it has got to, if it is a closure.
    pub line: Option<u32>,
    pub is_tail_call: bool,
}

#[derive(Clone, Copy)]
struct Activation {
    function: Raw,
    /// For a closure that has started: its prototype, the offset of the instruction that waits, and the
    /// slot of that one's first operand.
    at: Option<(&'static Prototype, u32, usize)>,
}

impl Activation {
    fn is_shown(&self) -> bool {
        self.at.is_some() || self.function.native().is_some_and(|it| !it.is_hidden)
    }

    fn line(self) -> Option<u32> {
        self.at
            .and_then(|(prototype, offset, _)| prototype.chunk().module.line_at(offset))
    }
}

/// All of them, hidden or not, innermost first.
fn activations(stacks: &Stacks) -> impl Iterator<Item = Activation> {
    let function = move |fp: *mut Raw| stacks.live()[stacks.index_of(fp) - 1].raw();
    let innermost = Activation {
        function: function(stacks.fp.get()),
        at: None,
    };
    let waiting = stacks
        .pending()
        .iter()
        .rev()
        .scan(stacks.fp.get(), move |callee, frame| {
            let callee: *mut Raw = std::mem::replace(callee, frame.fp);
            let home = stacks.index_of(callee) - 1 - stacks.index_of(frame.fp);
            let function = function(frame.fp);
            let prototype = function.prototype().filter(|_| !frame.resume.is_null());
            let at = prototype
                .and_then(|it| Some((it, it.code.get()?.place(frame.resume).offset, home)));
            Some(Activation { function, at })
        });
    std::iter::once(innermost).chain(waiting)
}

fn describe(name: Option<Name>) -> String {
    name.map_or(String::new(), |(kind, name)| format!(" ({kind} '{name}')"))
}

impl Vm {
    fn stacks_of<'a>(&'a self, thread: Thread<'a>) -> &'a Stacks {
        if std::ptr::eq(thread.0, self.thread.get().0) {
            &self.stacks
        } else {
            &thread.0.stacks
        }
    }

    fn caller(&self) -> Option<Activation> {
        activations(&self.stacks).skip(1).find(Activation::is_shown)
    }

    /// "file:line: ", or nothing unless the innermost call's caller is a closure.
    pub(super) fn caller_position(&self) -> Vec<u8> {
        position_of(self.caller())
    }

    /// The name that the first of `callers` has for its callee.
    fn name_from(&self, mut callers: impl Iterator<Item = Activation>) -> Option<Name> {
        let is_finaliser = |it: &Activation| it.function.is(self.builtins.finalise);
        match callers.find(|it| {
            !it.function.is(self.builtins.operation) && !it.function.is(self.builtins.direct)
        })? {
            caller if is_finaliser(&caller) => Some(("metamethod", "__gc".into())),
            caller => caller
                .at
                .and_then(|(prototype, offset, home)| prototype.callee_name(home, offset)),
        }
    }

    pub(super) fn callee_description(&self) -> String {
        describe(self.name_from(activations(&self.stacks).skip(1)))
    }

    /// These two are for the instruction that is running as an operation.
    pub(super) fn operand_description(&self, operand: usize) -> String {
        let at = self.caller().and_then(|it| it.at);
        describe(at.and_then(|(prototype, offset, home)| {
            prototype.slot_name(home.checked_add(operand)?, offset)
        }))
    }

    pub(super) fn variable_name(&self, slot: u16) -> &str {
        let at = self.caller().and_then(|it| it.at);
        at.and_then(|(prototype, offset, _)| prototype.local_name(slot, offset))
            .unwrap_or("?")
    }

    /// The module and the offset of each closure that waits in the running thread, innermost first.
    pub(crate) fn waiting_closures(&self) -> impl Iterator<Item = (&VerifiedModule, u32)> {
        let frames = self
            .stacks
            .pending()
            .iter()
            .rev()
            .filter(|it| !it.resume.is_null());
        frames.filter_map(|frame| {
            // SAFETY: a frame with a position is a closure's.
            let prototype = unsafe { crate::engine::quick::prototype(frame.fp) };
            Some((
                &prototype.chunk().module,
                prototype.code.get()?.place(frame.resume).offset,
            ))
        })
    }

    pub(crate) fn thread_address(&self) -> usize {
        std::ptr::from_ref(self.thread.get().0).addr()
    }

    /// Its offsets are those of the calls in the module that the run began with.
    pub(super) fn trap_here(&self, kind: TrapKind, message: String) -> Trap {
        let (mut offsets, mut calls) = (Vec::new(), Vec::new());
        for activation in activations(&self.stacks).filter(Activation::is_shown) {
            let Some((prototype, offset, _)) = activation.at else {
                let function = activation
                    .function
                    .native()
                    .map_or("?", |it| it.name)
                    .into();
                calls.push(PendingCall {
                    function,
                    file: None,
                    line: None,
                });
                continue;
            };
            let chunk = prototype.chunk();
            offsets.extend(std::ptr::eq(chunk.module.code(), self.module.code()).then_some(offset));
            let file = chunk
                .name
                .bytes()
                .strip_prefix(b"@")
                .map_or_else(|| short_source(chunk.name.bytes()), <[u8]>::to_vec);
            calls.push(PendingCall {
                function: if prototype.index == 0 {
                    "main chunk".into()
                } else {
                    prototype.function().name.clone()
                },
                file: Some(String::from_utf8_lossy(&file).into_owned()),
                line: activation.line(),
            });
        }
        let trap = Trap::new(kind, offsets.first().copied().unwrap_or(0));
        trap.with_callers(offsets.into_iter().skip(1))
            .with_error(Uncaught { message, calls })
    }
}

impl Call<'_> {
    pub fn level<'h>(&'h self, thread: Thread<'h>, level: usize) -> Option<Level<'h>> {
        let activation = activations(self.vm.stacks_of(thread))
            .filter(Activation::is_shown)
            .nth(level)?;
        Some(Level {
            function: activation.function.as_function()?,
            line: activation.line(),
            is_tail_call: activation.function.tag() == Tag::TailCalled,
        })
    }

    /// How a level's caller named it: a kind, such as "method", and the name. This reads the caller's code.
    pub fn level_name(&self, thread: Thread<'_>, level: usize) -> Option<Name> {
        let mut all = activations(self.vm.stacks_of(thread));
        let activation = all.by_ref().filter(Activation::is_shown).nth(level)?;
        (activation.function.tag() != Tag::TailCalled).then(|| self.vm.name_from(all))?
    }

    /// "file:line: " for a level of the running thread, or nothing unless that is a closure's.
    pub fn position(&self, level: usize) -> Vec<u8> {
        position_of(
            activations(&self.vm.stacks)
                .filter(Activation::is_shown)
                .nth(level),
        )
    }

    /// How many levels it has.
    pub fn depth(&self, thread: Thread<'_>) -> usize {
        activations(self.vm.stacks_of(thread))
            .filter(Activation::is_shown)
            .count()
    }
}

fn position_of(activation: Option<Activation>) -> Vec<u8> {
    let Some(
        activation @ Activation {
            at: Some((prototype, ..)),
            ..
        },
    ) = activation
    else {
        return Vec::new();
    };
    let line = activation.line().map_or("?".into(), |it| it.to_string());
    [
        short_source(prototype.chunk().name.bytes()),
        format!(":{line}: ").into_bytes(),
    ]
    .concat()
}

/// What messages call a chunk: the name after `=`, the end of the path after `@`, or else the start of
/// its text.
pub fn short_source(chunk_name: &[u8]) -> Vec<u8> {
    const MOST: usize = 59;
    const MOST_QUOTED: usize = MOST - r#"[string "..."]"#.len();
    match chunk_name {
        [b'=', name @ ..] => name[..name.len().min(MOST)].to_vec(),
        [b'@', path @ ..] if path.len() <= MOST => path.to_vec(),
        [b'@', path @ ..] => [b"...", &path[path.len() + 3 - MOST..]].concat(),
        text => {
            let line = text
                .iter()
                .take(MOST_QUOTED)
                .take_while(|&&it| it != b'\n')
                .count();
            let more = if line < text.len() || line == MOST_QUOTED {
                "..."
            } else {
                ""
            };
            [b"[string \"", &text[..line], more.as_bytes(), b"\"]"].concat()
        }
    }
}
