//! The last tier: any instruction in any case. It answers with where to go on.

use vmlab_bytecode::Dynamic;

use super::{Position, Raw, Request, Site, Tag, Transfer, Vm, plain, quick};
use crate::vm::express;

/// `callee` is the slot of the function, which `args` others follow.
#[inline(never)]
pub unsafe fn invoke(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Transfer {
    if short_cut(vm, callee, args) {
        vm.stacks.top.set(callee.add(1));
        return Transfer { position: next, fp };
    }
    call(vm, fp, callee, args, next)
}

/// The same, once [`short_cut`] has been tried.
#[inline(always)]
pub unsafe fn call(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Transfer {
    match Raw::read(callee).native() {
        Some(native) => (native.entry)(vm, fp, callee, args, next),
        None if Raw::read(callee).tag() == Tag::Table => {
            express::call_table(vm, fp, callee, args, next)
        }
        None => express::call_variadic(vm, fp, callee, args, next),
    }
}

#[inline(never)]
pub(crate) unsafe fn call_in_full(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Transfer {
    let is_native = Raw::read(callee).native().is_some();
    (vm.heap.native_frames).update(|it| it + u64::from(is_native));
    start_call(vm, fp, callee, args, next);
    vm.drive(vm.enter_callee())
}

/// `next` is where a native returns to.
#[inline(never)]
pub unsafe fn tail_invoke(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Transfer {
    if Raw::read(callee).native().is_some() {
        return invoke(vm, fp, callee, args, next);
    }
    start_call(vm, fp, callee, args, next);
    vm.drive(vm.enter_tail_callee())
}

#[inline(always)]
unsafe fn start_call(vm: &Vm, fp: *mut Raw, callee: *mut Raw, args: usize, next: Position) {
    vm.tidy();
    vm.push_call(next, fp, callee);
    vm.stacks.top.set(callee.add(1 + args));
}

/// Whether the callee is a native that has answered without a frame.
#[inline(always)]
pub unsafe fn short_cut(vm: &Vm, callee: *mut Raw, args: usize) -> bool {
    if !vm.techniques.short_cuts {
        return false;
    }
    let native = Raw::read(callee)
        .native()
        .filter(|it| !it.short_cut_allocates || !vm.heap.space.is_due.get());
    let args = std::slice::from_raw_parts(callee.add(1).cast(), args);
    let Some((native, result)) = native.and_then(|it| Some((it, it.short_cut?(&vm.heap, args)?)))
    else {
        return false;
    };
    Raw::write(callee, result.erase());
    vm.open.set(native.short_cut_results.into());
    true
}

#[inline(never)]
pub unsafe fn leave(vm: &Vm, fp: *mut Raw, first: *const Raw, count: usize) -> Transfer {
    let caller = vm.stacks.next_frame.get().sub(1).read();
    match Raw::read(caller.fp.sub(1)).native() {
        Some(native) if vm.stacks.depth() != vm.stacks.boundary.get() => {
            (native.landing)(vm, fp, first, count)
        }
        _ => leave_in_full(vm, fp, first, count),
    }
}

#[inline(never)]
pub(crate) unsafe fn leave_in_full(
    vm: &Vm,
    fp: *mut Raw,
    first: *const Raw,
    count: usize,
) -> Transfer {
    vm.stacks.fp.set(fp);
    vm.drive(vm.return_from(first, count))
}

/// Any dynamic instruction but the jumps on truth.
#[inline(never)]
pub unsafe fn perform(vm: &Vm, request: &Request) -> Transfer {
    let &Request {
        instr,
        fp,
        top,
        next,
        ..
    } = request;
    let (pops, pushes) = quick::prototype(fp)
        .chunk()
        .module
        .stack_effect(instr.instr());
    let opcode = instr.instr().opcode();
    let home = top.sub(pops as usize);
    let operands = if opcode.takes_open() {
        pops as usize - 1 + vm.open.get()
    } else {
        pops as usize
    };
    match instr {
        Dynamic::Invoke(_) | Dynamic::InvokeOpen(_) => {
            return invoke(vm, fp, home, operands - 1, next);
        }
        Dynamic::TailInvoke(_) | Dynamic::TailInvokeOpen(_) => {
            return tail_invoke(vm, fp, home, operands - 1, next);
        }
        Dynamic::ReturnValues(_) | Dynamic::ReturnOpen(_) => return leave(vm, fp, home, operands),
        _ => {}
    }
    let Some(jumps) = attempt(vm, request, home) else {
        return escalate(vm, request, home, operands);
    };
    let is_branch = matches!(instr, Dynamic::Compare(_)) && !request.taken.is_null();
    vm.stacks
        .top
        .set(home.add(if is_branch { 0 } else { pushes as usize }));
    Transfer {
        position: if jumps { request.taken } else { next },
        fp,
    }
}

/// The same for one that neither calls nor returns, once the plain tier has given up. Its operands are
/// so many slots from `home` up, with every open result.
#[inline(always)]
pub unsafe fn escalate(vm: &Vm, request: &Request, home: *mut Raw, operands: usize) -> Transfer {
    // A copy, so that the request need not be in memory before that.
    vm.call_metamethod(request, home)
        .unwrap_or_else(|| vm.operate(&{ *request }, home, operands))
}

/// An engine that has caches has counted its miss by now, and one that has none cannot miss.
#[inline(always)]
fn uncounted<T>(vm: &Vm, access: impl FnOnce() -> T) -> T {
    let misses = vm.heap.cache_misses.get();
    let result = access();
    vm.heap.cache_misses.set(misses);
    result
}

/// The plain tier, on operands from `home` up. It says whether the instruction jumps.
#[inline(always)]
unsafe fn attempt(vm: &Vm, request: &Request, home: *mut Raw) -> Option<bool> {
    let (fp, chunk) = (request.fp, quick::prototype(request.fp).chunk());
    let operand = |position| Raw::read(home.add(position));
    let site = |key: u32| Site::new(chunk.strings[key as usize]);
    let done = |is_done: bool| is_done.then_some(false);
    let result = match request.instr {
        Dynamic::PushString(index) => chunk.strings[index as usize],
        Dynamic::LoadUpvalue(index) => Raw::read(quick::upvalue(fp, index.into())),
        Dynamic::Capture(index) => quick::capture(fp, index.into()),
        Dynamic::Closure(function) => {
            plain::closure(vm, &chunk.prototypes[function as usize], home)?
        }
        Dynamic::NewTable(sizes) => plain::new_table(vm, sizes)?,
        Dynamic::GetField(key) => uncounted(vm, || plain::get_field(vm, &site(key), operand(0)))?,
        Dynamic::Concat(count) => plain::concat(vm, home, count.into())?,
        Dynamic::Unary(op) => plain::unary(vm, op, operand(0))?,
        Dynamic::Binary(op) => plain::binary(vm, op, operand(0), operand(1))?,
        Dynamic::Compare(op) => match plain::compare(vm, op, operand(0), operand(1))? {
            holds if request.taken.is_null() => Raw::bool(holds),
            holds => return Some(holds == request.when),
        },
        Dynamic::Method(key) => {
            let method = uncounted(vm, || plain::method(vm, &site(key), operand(0)))?;
            Raw::write(home.add(1), operand(0));
            Raw::write(home, method);
            return Some(false);
        }
        Dynamic::StoreUpvalue(index) => {
            Raw::write(quick::upvalue(fp, index.into()), operand(0));
            return Some(false);
        }
        Dynamic::Spread(count) => {
            quick::spread(vm, home, count.into());
            return Some(false);
        }
        Dynamic::Drop(_) => return Some(false),
        Dynamic::SetBox => return done(quick::set_box(operand(1), operand(0))),
        Dynamic::SetField(key) => {
            return done(uncounted(vm, || {
                plain::set_field(vm, &site(key), operand(0), operand(1))
            }));
        }
        Dynamic::SetIndex => return done(plain::set_index(vm, operand(0), operand(1), operand(2))),
        Dynamic::AppendOpen(start) => return done(plain::append_open(vm, home, start)),
        Dynamic::Varargs => return done(quick::varargs(vm, home)),
        Dynamic::ToClose(local) | Dynamic::Close(local) | Dynamic::CloseOpen(local) => {
            return done(!quick::needs_closing(Raw::read(fp.add(local.into()))));
        }
        Dynamic::ForPrepare(_) => return quick::for_prepare(home),
        Dynamic::ForLoop(_) => return Some(quick::for_loop(home)),
        Dynamic::Iterate(_) => return quick::iterate(home),
        other => unreachable!("{other:?} is for the engine, or for `perform` itself"),
    };
    Raw::write(request.dst, result);
    Some(false)
}
