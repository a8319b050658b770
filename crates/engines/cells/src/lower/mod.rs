//! Lays a function's register code out as a row of drafts, each with a form that has a handler.

mod arithmetic;
mod emitter;
mod exits;
mod vectors;

use vmlab_bytecode::ops::LoadOp;
use vmlab_bytecode::{Action, Service, Type, VerifiedModule, limits};
use vmlab_steps::form::{Kind, Location, Storage};

use self::emitter::Emitter;
pub use self::emitter::SCRATCH_SLOTS;
use super::draft::{Arg, Callee, Drafts, Immediates};
use vmlab_ir::Conventions;
use vmlab_ir::Passes;
use vmlab_ir::{Exit, Function, Op, Operand, Slot};

pub fn lower(
    function: &Function,
    module: &VerifiedModule,
    conventions: &Conventions,
    passes: Passes,
    drafts: &mut Drafts,
) {
    let mut out = Emitter::new(function, module, passes, drafts);
    let blocks = function.blocks.iter().enumerate();
    let mut blocks = blocks
        .filter(|(_, block)| block.exit != Exit::Unreachable)
        .peekable();
    while let Some((id, block)) = blocks.next() {
        out.start_block(id);
        for instr in &block.instrs {
            out.offset = instr.offset;
            instruction(&mut out, instr.op, conventions);
        }
        out.offset = block.exit_offset;
        let next = blocks.peek().map(|&(next, _)| next);
        exits::exit(&mut out, &block.exit, next, conventions);
    }
    out.finish();
}

#[inline]
fn instruction(out: &mut Emitter<'_>, op: Op, conventions: &Conventions) {
    let module = out.module;
    let global = |index: u16| module.globals()[usize::from(index)].first.ty();
    let array = |index: u16| module.arrays()[usize::from(index)].first.ty();
    match op {
        Op::Move { dst, src } => out.copy(Kind::Move, dst, src),
        Op::Unary { op, dst, src } => arithmetic::unary(out, op, dst, src),
        Op::Binary { op, dst, a, b } => arithmetic::binary(out, op, dst, a, b),
        Op::Select {
            op,
            dst,
            a,
            b,
            then,
            otherwise,
        } => {
            arithmetic::select(out, op, dst, [a, b], [then, otherwise]);
        }
        Op::Choose {
            dst,
            condition,
            then,
            otherwise,
        } => {
            arithmetic::choose(out, dst, condition, [then, otherwise]);
        }
        Op::LoadGlobal { dst, global: index } => {
            load(
                out,
                Kind::LoadItem(global(index)),
                (Arg::NONE, Immediates::Global(index)),
                dst,
            );
        }
        Op::StoreGlobal { global: index, src } => {
            let (ty, location) = (global(index), (Arg::NONE, Immediates::Global(index)));
            store(out, Kind::StoreItem(ty), ty, location, src);
        }
        Op::LoadItem {
            dst,
            array: which,
            index,
        } => {
            load(out, Kind::LoadItem(array(which)), item(which, index), dst);
        }
        Op::StoreItem {
            array: which,
            index,
            src,
        } => {
            store(
                out,
                Kind::StoreItem(array(which)),
                array(which),
                item(which, index),
                src,
            );
        }
        Op::Load {
            op,
            dst,
            base,
            offset,
        } => {
            load(out, Kind::Load(op), address(module, base, offset), dst);
        }
        Op::Store {
            op,
            base,
            offset,
            src,
        } => {
            store(
                out,
                Kind::Store(op),
                op.ty(),
                address(module, base, offset),
                src,
            );
        }
        Op::Call {
            dst,
            function,
            frame,
            ..
        } => call(out, conventions, dst, function, frame),
        Op::CallIndirect {
            dst,
            table,
            signature,
            index,
            frame,
            ..
        } => {
            let ty = dst.ty.filter(|_| out.function.is_typed);
            let immediates = Immediates::Call {
                callee: Callee::Table { table, signature },
                frame,
                result: Slot { ty, ..dst },
            };
            match is_known_other_than(Arg::of(index), Type::Int) {
                true => out.refuse(),
                false => out.consume(Kind::CallIndirect, Arg::of(index), immediates),
            }
        }
        Op::Service {
            instr, dst, frame, ..
        } => {
            let Action::Service(service) = instr.action() else {
                unreachable!("the validator admits only services here");
            };
            serve(out, service, frame, dst);
        }
        Op::Vector { instr, scalar, dst } => vectors::vector(out, instr, scalar, dst),
        Op::Clear { first, count } => out.bare(Kind::Clear, Immediates::Slots { first, count }),
        Op::Print { src } => out.consume(Kind::Print, Arg::of(src), Immediates::Context),
    }
}

/// An index or a base, unless the location is fixed, and the rest of what an access needs.
type Access = (Arg, Immediates);

fn item(array: u16, index: Operand) -> Access {
    match index {
        Operand::Const(position) => (Arg::NONE, Immediates::Item(array, position.bits() as u32)),
        Operand::Slot(slot) => (Arg::slot(slot), Immediates::Item(array, 0)),
    }
}

#[inline]
fn address(module: &VerifiedModule, base: Operand, offset: u32) -> Access {
    match fixed_address(module, base, offset, LoadOp::Load64.width()) {
        Some(start) => (Arg::NONE, Immediates::Memory(start)),
        None => (Arg::of(base), Immediates::Memory(offset.into())),
    }
}

/// The memory never shrinks, so a constant address within its first size needs no check.
#[inline]
fn fixed_address(module: &VerifiedModule, base: Operand, offset: u32, width: usize) -> Option<u64> {
    let start = u64::from(base.int()? as u32) + u64::from(offset);
    let first_size = u64::from(module.memory()?.pages) * limits::PAGE_BYTES;
    (start + width as u64 <= first_size).then_some(start)
}

#[inline]
fn is_known_other_than(arg: Arg, ty: Type) -> bool {
    !arg.location.has_tag() && arg.location.ty != ty
}

#[inline]
fn load(out: &mut Emitter<'_>, kind: Kind, (index, immediates): Access, dst: Slot) {
    if is_known_other_than(index, Type::Int) {
        return out.refuse();
    }
    let result = Arg::result(dst, !index.location.has_tag());
    out.emit(kind, [index, Arg::NONE, Arg::NONE], result, immediates);
}

#[inline]
fn store(out: &mut Emitter<'_>, kind: Kind, ty: Type, (index, immediates): Access, src: Operand) {
    if is_known_other_than(index, Type::Int) || is_known_other_than(Arg::of(src), ty) {
        return out.refuse();
    }
    out.emit(
        kind,
        [index, Arg::of(src), Arg::NONE],
        Arg::NONE,
        immediates,
    );
}

fn call(out: &mut Emitter<'_>, conventions: &Conventions, dst: Slot, function: u16, frame: u32) {
    let ty = conventions.result(out.module, function.into());
    let immediates = Immediates::Call {
        callee: Callee::Function(function),
        frame,
        result: Slot { ty, ..dst },
    };
    out.bare(Kind::Call, immediates);
}

/// Compilers copy and fill memory all the time, so in typed code those two have cells of their own.
fn serve(out: &mut Emitter<'_>, service: Service, first: u32, dst: Option<Slot>) {
    let own_kind = match service {
        Service::MemoryCopy => Some(Kind::CopyMemory),
        Service::MemoryFill => Some(Kind::FillMemory),
        _ => None,
    };
    if let Some(kind) = own_kind.filter(|_| out.function.is_typed) {
        let operands = [0, 1, 2].map(|position| {
            let home = Arg::slot(Slot::new(first + position)).at(Storage::Slot.of(Type::Int));
            out.take_move_to(home)
                .map_or(home, |it| it.at(Location::unpinned(it.location)))
        });
        return out.emit(kind, operands, Arg::NONE, Immediates::Memory(0));
    }
    let result = dst.map_or(first, |dst| dst.index);
    out.bare(
        Kind::Service,
        Immediates::Service {
            service,
            first,
            result,
        },
    );
}
