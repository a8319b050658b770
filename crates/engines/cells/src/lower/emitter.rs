//! Appends drafts, and makes do with plainer forms where a cell has no handler as it stands.

use vmlab_bytecode::{TrapKind, VerifiedModule};
use vmlab_steps::catalogue::Found;
use vmlab_steps::form::{Form, Kind, Location, Storage};

use crate::catalogue::{Forms, KNOWN};
use crate::draft::{Arg, Draft, Drafts, Immediates};
use vmlab_ir::{BlockId, Function, Operand, Slot};
use vmlab_ir::{Pass, Passes};

/// The slots past a frame's own: one for each operand that must be moved first, and one for a
/// value that lowering itself computes.
pub const SCRATCH_SLOTS: u32 = 4;

pub struct Emitter<'e> {
    pub function: &'e Function,
    pub module: &'e VerifiedModule,
    pub passes: Passes,
    pub drafts: &'e mut Drafts,
    /// The offset of the bytecode that the next cells come from.
    pub offset: u32,
    block_start: usize,
    forms: &'static Forms,
}

impl<'e> Emitter<'e> {
    pub fn new(
        function: &'e Function,
        module: &'e VerifiedModule,
        passes: Passes,
        drafts: &'e mut Drafts,
    ) -> Self {
        drafts.cells.clear();
        drafts.targets.clear();
        drafts.vectors.clear();
        drafts.starts.clear();
        drafts.starts.resize(function.blocks.len(), 0);
        Emitter {
            function,
            module,
            passes,
            drafts,
            offset: 0,
            block_start: 0,
            forms: &KNOWN,
        }
    }

    pub fn start_block(&mut self, block: BlockId) {
        self.block_start = self.drafts.cells.len();
        self.drafts.starts[block] = self.block_start as u32;
    }

    pub fn finish(self) {
        let Drafts {
            cells,
            starts,
            targets,
            ..
        } = self.drafts;
        for index in 0..cells.len() {
            if let Immediates::Target(block) = cells[index].immediates {
                cells[starts[block] as usize].is_target = true;
            }
        }
        for &block in &*targets {
            cells[starts[block] as usize].is_target = true;
        }
    }

    /// The scratch slot that no operand is moved to.
    pub fn spare_slot(&self) -> Slot {
        Slot::new(self.function.slots + SCRATCH_SLOTS - 1)
    }

    #[inline(always)]
    pub fn emit(&mut self, kind: Kind, operands: [Arg; 3], result: Arg, immediates: Immediates) {
        let draft = self.drafts.cells.push_mut(Draft {
            kind,
            operands,
            result,
            immediates,
            found: Found::default(),
            is_target: false,
            offset: self.offset,
        });
        match self.forms.get(&draft.form()) {
            Some(&found) => draft.found = found,
            None => self.make_plainer(),
        }
    }

    pub fn has_handler(&self, form: &Form) -> bool {
        self.forms.contains_key(form)
    }

    pub fn bare(&mut self, kind: Kind, immediates: Immediates) {
        self.emit(kind, [Arg::NONE; 3], Arg::NONE, immediates);
    }

    pub fn consume(&mut self, kind: Kind, operand: Arg, immediates: Immediates) {
        self.emit(kind, [operand, Arg::NONE, Arg::NONE], Arg::NONE, immediates);
    }

    pub fn compute(&mut self, kind: Kind, a: Arg, b: Arg, result: Arg) {
        self.emit(kind, [a, b, Arg::NONE], result, Immediates::None);
    }

    /// Stands for an operation whose operands are proven to have the wrong types.
    pub fn refuse(&mut self) {
        self.bare(Kind::Trap, Immediates::Trap(TrapKind::TypeMismatch));
    }

    /// A `Move` or a `Return`, which is bare only if both its ends are.
    pub fn copy(&mut self, kind: Kind, dst: Slot, src: Operand) {
        let is_typed = dst.ty.is_some() && dst.ty == src.ty();
        let src = if is_typed {
            Arg::of(src).word()
        } else {
            Arg::of(src)
        };
        self.compute(kind, src, Arg::NONE, Arg::result(dst, is_typed));
    }

    fn last_in_block(&mut self) -> Option<&mut Draft> {
        self.drafts.cells[self.block_start..].last_mut()
    }

    /// Takes the latest cell back if it is a move to `slot`, and gives what it moves.
    pub fn take_move_to(&mut self, slot: Arg) -> Option<Arg> {
        let last = *self.last_in_block()?;
        let is_wanted = last.kind == Kind::Move && last.result.names(slot.value);
        // A higher slot may be the result of a move that is taken back next.
        let is_settled =
            !last.operands[0].location.is_variable() || last.operands[0].value < slot.value;
        (is_wanted && is_settled && last.result.location == slot.location).then(|| {
            self.drafts.cells.pop();
            last.operands[0]
        })
    }

    /// A bare move, or none if the latest cell can write `result` in the place of `src`.
    pub fn pass_on(&mut self, src: Arg, result: Arg) {
        let forms = self.forms;
        if let Some(last) = self.last_in_block()
            && src.is_last
            && src.location.storage == Storage::Slot
            && (last.result.location, last.result.value) == (src.location, src.value)
            && last.kind != Kind::Increment
            && let Some(&found) = forms.get(&Draft { result, ..*last }.form())
        {
            return (last.result, last.found) = (result, found);
        }
        self.compute(Kind::Move, src, Arg::NONE, result);
    }

    fn try_append(&mut self, draft: Draft) -> bool {
        let found = self.forms.get(&draft.form());
        found
            .map(|&found| self.drafts.cells.push(Draft { found, ..draft }))
            .is_some()
    }

    /// Replaces the latest cell. It gives up pins first, and then moves operands to slots, the last
    /// one first.
    #[cold]
    fn make_plainer(&mut self) {
        let mut draft = self.drafts.cells.pop().expect("a cell was just appended");
        for position in (0..draft.operands.len()).rev() {
            draft.operands[position].location = draft.operands[position].location.unpinned();
            if self.try_append(draft) {
                return;
            }
        }
        let pin = draft.result;
        if pin.location.storage.pin().is_some() {
            let slot = pin.at(pin.location.unpinned());
            self.emit(draft.kind, draft.operands, slot, draft.immediates);
            return self.compute(Kind::Move, slot, Arg::NONE, pin);
        }
        let has_tags = !(self.function.is_typed || self.passes.contains(Pass::Types))
            || draft.operands.iter().any(|it| it.location.has_tag())
            || (draft.kind == Kind::Choose && draft.result.location.has_tag());
        for position in (0..draft.operands.len()).rev() {
            let operand = draft.operands[position];
            let plain = if has_tags {
                Location::TAGGED
            } else {
                Storage::Slot.of(operand.location.ty)
            };
            if ![plain, Location::NOWHERE].contains(&operand.location)
                && !operand.location.is_vector()
            {
                let moved = Arg {
                    location: plain,
                    value: u64::from(self.function.slots) + position as u64,
                    is_last: false,
                };
                self.compute(Kind::Move, operand, Arg::NONE, moved);
                draft.operands[position] = Arg {
                    is_last: true,
                    ..moved
                };
                if self.try_append(draft) {
                    return;
                }
            }
        }
        unreachable!(
            "`{}` is a plain form, and must have a handler",
            draft.form()
        );
    }
}
