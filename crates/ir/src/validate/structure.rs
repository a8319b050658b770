//! Checks each instruction and each exit on its own.

use vmlab_bytecode::{self as bytecode, Action, Module, Service, Signature, Type, ops};

use super::{Checked, Conventions, Subject, each_instr, require};
use crate::code::{BlockId, Condition, Exit, Op, Operand, Slot, TailCall, Target};
use crate::passes::types::result_type;

/// Keeps the distance of any slot within 32 bits.
const MAX_SLOTS: u32 = 1 << 27;
const UNFOLDED: &str = "an operation has constants alone for operands";
const NOT_A_COMPARISON: &str = "the operation that decides is not a comparison";
const NO_CALLER: &str = "top-level code has no caller";
const WRONG_COUNT: &str = "the number of arguments is wrong";
const WRONG_RESULT: &str = "a result has another type than its slot";

pub fn check(subject: Subject<'_>) -> Result<(), (BlockId, String)> {
    subject.check_frame().map_err(|cause| (0, cause))?;
    for (id, block) in subject.function.blocks.iter().enumerate() {
        let checked = each_instr(block, |instr| {
            subject.check_offset(instr.offset)?;
            subject.check_slots(instr.op)?;
            subject.check_op(instr.op)?;
            subject.check_result(instr.op)
        });
        (checked.and_then(|()| subject.check_offset(block.exit_offset)))
            .and_then(|()| subject.check_exit(id, block.exit.clone()))
            .map_err(|cause| (id, cause))?;
    }
    Ok(())
}

fn exists(what: &str, index: impl Into<u32>, count: usize) -> Checked {
    match index.into() {
        index if (index as usize) < count => Ok(()),
        index => Err(format!("there is no {what} {index}")),
    }
}

impl<'s> Subject<'s> {
    fn check_frame(self) -> Checked {
        let (function, module, index) = (self.function, self.module, self.index);
        let params = 0..usize::from(module.functions()[index].params);
        let params = params.map(|param| self.conventions.param(module, index, param));
        require(
            function.params.iter().copied().eq(params)
                && function.result == self.conventions.result(module, index)
                && function.is_typed == matches!(self.conventions, Conventions::Declared),
            "the function is not as its callers expect",
        )?;
        require(
            function.params.len() <= function.slots as usize && function.slots <= MAX_SLOTS,
            "the frame has too few slots, or too many",
        )?;
        let vectors = function.vectors.iter().map(|it| u32::from(it.0));
        require(
            (vectors.clone().chain([function.locals.min(function.slots)]))
                .is_sorted_by(|a, b| a + 2 <= *b)
                && vectors
                    .min()
                    .is_none_or(|first| first as usize >= function.params.len()),
            "the vectors must be locals, in order and apart",
        )?;
        require(!function.blocks.is_empty(), "there is no entry")
    }

    fn check_offset(self, offset: u32) -> Checked {
        exists("bytecode at offset", offset, self.module.end_of_offsets())
    }

    fn check_slot(self, slot: Slot) -> Checked {
        exists("slot", slot.index, self.function.slots as usize)?;
        let vectors = &self.function.vectors;
        let vector = vectors.get(vectors.partition_point(|it| u32::from(it.0) + 1 < slot.index));
        require(
            vector.is_none_or(|it| u32::from(it.0) > slot.index),
            "a slot is half of a vector",
        )?;
        match self.conventions {
            Conventions::Tagged => require(slot.ty.is_none(), "a slot has a type without `+types`"),
            Conventions::Declared => require(slot.ty.is_some(), "a slot has no type"),
            Conventions::Inferred(_) => Ok(()),
        }
    }

    fn check_slots(self, mut op: Op) -> Checked {
        let mut checked = op.dst().map_or(Ok(()), |dst| self.check_slot(dst));
        op.visit_reads(|slot| {
            if checked.is_ok() {
                checked = self.check_slot(*slot);
            }
        });
        checked
    }

    fn check_span(self, first: u32, count: impl Into<u32>) -> Checked {
        let end = first.checked_add(count.into());
        let fits = end.is_some_and(|end| end <= self.function.slots);
        require(fits, "a row of slots leaves the frame")
    }

    fn check_op(self, op: Op) -> Checked {
        let module = self.module;
        match op {
            Op::Move { .. } | Op::Print { .. } => Ok(()),
            Op::Unary { src, .. } => require(src.slot().is_some(), UNFOLDED),
            Op::Binary { a, b, .. } => require(a.slot().or(b.slot()).is_some(), UNFOLDED),
            Op::Choose {
                dst,
                then,
                otherwise,
                ..
            } => require(
                may_agree(dst.ty, then.ty()) && may_agree(dst.ty, otherwise.ty()),
                WRONG_RESULT,
            ),
            Op::Select {
                op,
                a,
                b,
                then,
                otherwise,
                dst,
            } => {
                require(op.is_comparison(), NOT_A_COMPARISON)?;
                let types = [a.ty(), b.ty(), then.ty, otherwise.ty, dst.ty];
                require(types == [Some(Type::Int); 5], "a select takes only ints")
            }
            Op::LoadGlobal { global, .. } | Op::StoreGlobal { global, .. } => {
                exists("global", global, module.globals().len())
            }
            Op::LoadItem { array, index, .. } | Op::StoreItem { array, index, .. } => {
                exists("array", array, module.arrays().len())?;
                let len = module.arrays()[usize::from(array)].len;
                let is_outside =
                    matches!(index, Operand::Const(it) if ops::item_index(it, len).is_err());
                require(!is_outside, "a constant index is outside its array")
            }
            Op::Load { .. } | Op::Store { .. } => has_memory(module),
            Op::Call {
                function,
                frame,
                args,
                dst,
            } => self.check_call(function, frame, args, dst),
            Op::CallIndirect {
                table,
                signature,
                frame,
                args,
                ..
            } => {
                let params = self.signature_in(table, signature)?.params.len();
                self.check_arguments(frame, args, params)
            }
            Op::Service {
                instr,
                dst,
                frame,
                args,
            } => {
                check_service(module, instr)?;
                let (pops, pushes) = module.stack_effect(instr);
                require(
                    pushes == u32::from(dst.is_some()),
                    "a service must have a slot just if it has a result",
                )?;
                self.check_arguments(frame, args, pops as usize)
            }
            Op::Clear { first, count } => self.check_span(first, count),
            Op::Vector { instr, scalar, dst } => {
                require(self.function.is_typed, "only a typed function has vectors")?;
                instr.fault().map_or(Ok(()), Err)?;
                instr
                    .op
                    .shape()
                    .access
                    .map_or(Ok(()), |_| has_memory(module))?;
                let is_listed = |it| self.function.vectors.binary_search(&it).is_ok();
                require(
                    instr.registers().all(is_listed),
                    "the function does not list a vector",
                )?;
                let types = (scalar.and_then(Operand::ty), dst.and_then(|it| it.ty));
                require(
                    types == instr.stack_types(),
                    "a scalar does not suit its vector instruction",
                )
            }
        }
    }

    fn signature_in(self, table: u16, signature: u16) -> Result<&'s Signature, String> {
        exists("table", table, self.module.tables().len())?;
        exists("signature", signature, self.module.signatures().len())?;
        Ok(&self.module.signatures()[usize::from(signature)])
    }

    fn params_of(self, callee: u16) -> Result<usize, String> {
        require(callee != 0, "top-level code cannot be called")?;
        exists("function", callee, self.module.functions().len())?;
        Ok(self.module.functions()[usize::from(callee)].params.into())
    }

    fn check_tail_call(self, call: &TailCall) -> Checked {
        let (module, function) = (self.module, self.function);
        require(self.index != 0, NO_CALLER)?;
        let (params, result, index) = match call.target {
            Target::Function(callee) => (
                self.params_of(callee)?,
                self.conventions.result(module, callee.into()),
                None,
            ),
            Target::Table {
                table,
                signature,
                index,
            } => {
                let signature = self.signature_in(table, signature)?;
                let result = signature.result_type().filter(|_| function.is_typed);
                (signature.params.len(), result, Some(index))
            }
        };
        require(call.args.len() == params, WRONG_COUNT)?;
        require(
            result == function.result,
            "a tail call gives its result in another form",
        )?;
        self.check_span(call.spare, TailCall::SPARE_SLOTS)?;
        let spare = call.spare..call.spare + TailCall::SPARE_SLOTS;
        let mut slots = call.args.iter().chain(&index).filter_map(|it| it.slot());
        let is_free = params <= spare.start as usize && slots.all(|it| !spare.contains(&it.index));
        require(is_free, "a tail call's spare slots are in use")?;
        let suits = |(param, arg): (usize, &Operand)| {
            let ty = self.conventions.argument(module, call.target, param);
            ty == arg.ty() || (ty.is_none() && arg.slot().is_none())
        };
        require(
            call.args.iter().enumerate().all(suits),
            "an argument is not as its callee expects",
        )
    }

    fn check_call(self, callee: u16, frame: u32, args: u16, dst: Slot) -> Checked {
        self.check_arguments(frame, args, self.params_of(callee)?)?;
        let result = self.conventions.result(self.module, callee.into());
        require(result.is_none() || result == dst.ty, WRONG_RESULT)
    }

    fn check_arguments(self, frame: u32, args: u16, params: usize) -> Checked {
        require(usize::from(args) == params, WRONG_COUNT)?;
        self.check_span(frame, args)
    }

    fn check_result(self, op: Op) -> Checked {
        let Some(dst) = op.dst() else { return Ok(()) };
        let given = result_type(&op, self.module);
        match self.function.is_typed {
            true => require(given == dst.ty, WRONG_RESULT),
            false => require(may_agree(given, dst.ty), WRONG_RESULT),
        }
    }

    fn check_exit(self, id: BlockId, mut exit: Exit) -> Checked {
        let (function, blocks) = (self.function, &self.function.blocks);
        let mut checked = Ok(());
        exit.visit_reads(|slot| {
            if checked.is_ok() {
                checked = self.check_slot(*slot);
            }
        });
        exit.visit_successors(|next| {
            if checked.is_ok() {
                checked = self.check_edge(next);
            }
        });
        checked?;

        match exit {
            Exit::Branch {
                condition: Condition::Compare(op, ..),
                ..
            } => require(op.is_comparison(), NOT_A_COMPARISON),
            Exit::Jump(_) | Exit::Branch { .. } | Exit::Switch { .. } => Ok(()),
            Exit::Halt(_) | Exit::Trap(_) => Ok(()),
            Exit::TailCall(call) => self.check_tail_call(&call),
            Exit::Return(value) => {
                require(self.index != 0, NO_CALLER)?;
                let is_agreed = may_agree(value.ty(), function.result);
                require(is_agreed, "the function returns another type than it says")
            }
            Exit::Unreachable => require(
                blocks[id].instrs.is_empty(),
                "an `Unreachable` block must be empty",
            ),
        }
    }

    fn check_edge(self, next: BlockId) -> Checked {
        let is_block = (1..self.function.blocks.len()).contains(&next);
        require(is_block, "a jump goes to the entry, or to no block")
    }
}

/// Whether two types are the same, as far as they are known.
fn may_agree(a: Option<Type>, b: Option<Type>) -> bool {
    a.is_none() || b.is_none() || a == b
}

fn has_memory(module: &Module) -> Checked {
    require(module.memory().is_some(), "there is no memory")
}

fn check_service(module: &Module, instr: bytecode::Instr) -> Checked {
    use Service::*;
    let Action::Service(service) = instr.action() else {
        return Err("the instruction is not a service".into());
    };
    let table = |index: u16| exists("table", index, module.tables().len());
    let data = |index: u32| exists("data segment", index, module.data().len());
    let elements = |index: u16| exists("segment of elements", index, module.elements().len());
    match service {
        CallHost(import) => exists("import", import, module.imports().len()),
        MemorySize | MemoryGrow | MemoryCopy | MemoryFill => has_memory(module),
        MemoryInit(index) => has_memory(module).and(data(index)),
        DataDrop(index) => data(index),
        TableGet(it) | TableSet(it) | TableSize(it) | TableGrow(it) | TableFill(it) => table(it),
        TableCopy(pair) => {
            let (to, from) = bytecode::Instr::halves(pair);
            table(to).and(table(from))
        }
        TableInit(pair) => {
            let (to, from) = bytecode::Instr::halves(pair);
            table(to).and(elements(from))
        }
        ElementsDrop(index) => elements(index),
    }
}
