//! What each instruction of a dynamic module does to the stack.
//!
//! # Safety
//!
//! As for the [machine](crate::machine)'s other instructions. The `Vm` has checked that each frame fits.

#![allow(unsafe_op_in_unsafe_fn, reason = "the condition is stated once, above")]

use vmlab_bytecode::{Action, Dynamic as Row, Instr, Opcode};
use vmlab_dynamic::engine::{Raw, Site, Transfer, Vm, quick};
use vmlab_runtime::raw::{Cursor, keep_branch, ruled_out_by_the_verifier};

use super::Dynamic;
use super::data::Field;
use super::slow::OUT_OF_LINE;
use crate::code::Reader;
use crate::context::{Done, Position, Stop};
use crate::machine::{Machine, own_ending};
use crate::mode::Mode;
use crate::op::Op;

/// What an operand that is a distance stands for.
#[inline(always)]
fn distant(code: &impl Reader, distance: u32) -> Position {
    code.position().wrapping_offset(distance as i32 as isize)
}

#[inline(always)]
unsafe fn site<'s>(code: &impl Reader, distance: u32) -> &'s Site {
    &(*distant(code, distance).cast::<Field>()).site
}

#[inline(always)]
fn jump_if(condition: bool, code: &mut impl Reader, distance: u32) {
    if condition {
        keep_branch();
        code.go_to(distant(code, distance));
    }
}

impl<const CACHED: bool> Machine<Dynamic<CACHED>> {
    #[cfg_attr(optimised, inline(always))]
    pub unsafe fn execute(&mut self, op: Op, code: &mut impl Reader) -> Done {
        let opcode = Opcode::ALL[usize::from(op)];
        let operand = match opcode.size() - 1 {
            0 => 0,
            2 => code.u16().into(),
            _ => code.u32(),
        };
        let row = match Instr::new(opcode, 0).unwrap_unchecked().action() {
            Action::PushInt(_) => return self.push(|_| Raw::int((operand as i16).into())),
            Action::PushConst(_) | Action::Dynamic(Row::PushString(_)) => {
                return self.push(|_| Raw::read(distant(code, operand).cast()));
            }
            Action::Pop => return self.pop(),
            Action::Dup => return self.dup(),
            Action::LoadLocal(_) => return self.load_local(operand as u16),
            Action::StoreLocal(_) => return self.store_local(operand as u16),
            Action::Jump(_) => {
                jump_if(true, code, operand);
                return Ok(());
            }
            Action::Dynamic(row) => row,
            _ => ruled_out_by_the_verifier(),
        };
        match self.quickly(row, operand, code) {
            Some(()) => own_ending(),
            None => self.slowly(op, operand, code),
        }
    }

    /// Does all of an instruction, or none of it. The operand in `row` is blank.
    #[inline(always)]
    unsafe fn quickly(&mut self, row: Row, operand: u32, code: &mut impl Reader) -> Option<()> {
        let (fp, count) = (self.frame(), operand as usize);
        match row {
            Row::Drop(_) => {
                self.flush();
                self.shrink(count);
            }
            Row::LoadUpvalue(_) => self.push(|_| Raw::read(quick::upvalue(fp, count))).ok()?,
            Row::Capture(_) => self.push(|_| quick::capture(fp, count)).ok()?,
            Row::StoreUpvalue(_) => {
                Raw::write(quick::upvalue(fp, count), self.peek());
                self.shrink(1);
            }
            Row::NewTable(_) => {
                let table = quick::new_table(self.vm(), operand)?;
                self.push(|_| table).ok()?;
            }
            Row::Unary(op) => self.replace_top(quick::unary(op, self.vm(), self.peek())?),
            Row::Binary(op) => self.replace_two(quick::binary(op, self.under(1), self.peek())?),
            Row::Compare(op) => {
                self.replace_two(Raw::bool(quick::compare(op, self.under(1), self.peek())?))
            }
            Row::GetField(_) => {
                self.replace_top(quick::get_field(site(code, operand), self.peek())?)
            }
            Row::Method(_) => {
                let object = self.peek();
                self.replace_top(quick::method(self.vm(), site(code, operand), object)?);
                self.push(|_| object).ok()?;
            }
            Row::SetBox => quick::set_box(self.peek(), self.under(1)).then(|| self.shrink(2))?,
            Row::SetField(_) => {
                quick::set_field(site(code, operand), self.under(1), self.peek())
                    .then(|| self.shrink(2))?;
            }
            Row::SetIndex => {
                quick::set_index(self.under(2), self.under(1), self.peek())
                    .then(|| self.shrink(3))?;
            }
            Row::JumpIfFalse(_) | Row::JumpIfTrue(_) => {
                let is_truthy = self.peek().is_truthy();
                self.shrink(1);
                jump_if(
                    is_truthy == matches!(row, Row::JumpIfTrue(_)),
                    code,
                    operand,
                );
            }
            Row::ForPrepare(_) => jump_if(
                self.in_slots(3, 4, |it| quick::for_prepare(it))?,
                code,
                operand,
            ),
            Row::ForLoop(_) => jump_if(
                self.in_slots(4, 4, |it| Some(quick::for_loop(it)))?,
                code,
                operand,
            ),
            Row::Iterate(_) => {
                jump_if(self.in_slots(7, 7, |it| quick::iterate(it))?, code, operand)
            }
            Row::Spread(_) => {
                let first = self.flush().sub(1);
                quick::spread(self.vm(), first, count);
                self.enter(fp, first.add(count));
            }
            Row::Invoke(_) | Row::InvokeOpen(_) => {
                let (first, args) = self.values(count, matches!(row, Row::InvokeOpen(_)));
                self.call(
                    quick::invoke(self.vm(), fp, first.sub(1), args, code.position())?,
                    code,
                );
            }
            Row::TailInvoke(_) | Row::TailInvokeOpen(_) => {
                let (first, args) = self.values(count, matches!(row, Row::TailInvokeOpen(_)));
                self.call(quick::tail_invoke(self.vm(), fp, first.sub(1), args)?, code);
            }
            Row::ReturnValues(_) if count == 1 => {
                self.resume(quick::leave_with(self.vm(), fp, self.peek())?, fp, code)
            }
            Row::ReturnValues(_) | Row::ReturnOpen(_) => {
                let (first, results) = self.values(count, matches!(row, Row::ReturnOpen(_)));
                self.resume(quick::leave(self.vm(), fp, first, results)?, fp, code);
            }
            Row::ToClose(_) | Row::Close(_) | Row::CloseOpen(_) => {
                self.flush();
                (!quick::needs_closing(Raw::read(fp.add(count)))).then_some(())?;
            }
            Row::Closure(_) | Row::Concat(_) | Row::AppendOpen(_) | Row::Varargs => return None,
            Row::PushString(_) => ruled_out_by_the_verifier(),
        }
        Some(())
    }

    #[inline(always)]
    unsafe fn slowly(&mut self, op: Op, operand: u32, code: &mut impl Reader) -> Done {
        std::hint::cold_path();
        let (finish, context) = (
            OUT_OF_LINE[usize::from(op)].unwrap_unchecked(),
            self.context.pointer(),
        );
        let (context, position) = finish(
            code.position(),
            self.flush(),
            self.frame(),
            context.cast_mut(),
            operand,
        );
        self.context = self.context.at(context);
        code.go_to(position);
        if position.is_null() {
            return Err(Stop::Return);
        }
        let (fp, top) = (self.parked().fp.pointer(), self.parked().sp.pointer());
        self.enter(fp.cast_mut().cast(), top.cast_mut().cast());
        Ok(())
    }

    #[inline(always)]
    unsafe fn vm<'v>(&self) -> &'v Vm {
        &*self.context().vm
    }

    #[inline(always)]
    fn frame(&self) -> *mut Raw {
        self.fp.pointer().cast_mut().cast()
    }

    /// The operand that has this many above it.
    #[inline(always)]
    unsafe fn under(&self, above: usize) -> Raw {
        Dynamic::<CACHED>::read(self.below(above))
    }

    #[inline(always)]
    unsafe fn replace_two(&mut self, result: Raw) {
        self.sp = self.sp.back(size_of::<Raw>());
        self.replace_top(result);
    }

    /// Puts a cached top in its slot, and gives the slot after that.
    #[inline(always)]
    unsafe fn flush(&self) -> *mut Raw {
        if CACHED {
            Dynamic::<CACHED>::write(self.sp, self.top);
        }
        let sp: *mut Raw = self.sp.pointer().cast_mut().cast();
        sp.add(CACHED.into())
    }

    /// Goes on in a frame whose values lie in their slots, up to `top`.
    #[inline(always)]
    pub(super) unsafe fn enter(&mut self, fp: *mut Raw, top: *mut Raw) {
        (self.fp, self.sp) = (Cursor::unbounded(fp.cast()), Cursor::unbounded(top.cast()));
        self.shrink(CACHED.into());
    }

    /// Runs a loop's instruction on the first of its slots.
    #[inline(always)]
    unsafe fn in_slots(
        &mut self,
        pops: usize,
        pushes: usize,
        step: impl FnOnce(*mut Raw) -> Option<bool>,
    ) -> Option<bool> {
        let first = self.flush().sub(pops);
        let jumps = step(first)?;
        self.enter(self.frame(), first.add(pushes));
        Some(jumps)
    }

    /// The first of the arguments or results at the top, and their number.
    #[inline(always)]
    unsafe fn values(&self, fixed: usize, is_open: bool) -> (*mut Raw, usize) {
        let open = if is_open {
            quick::open_count(self.vm())
        } else {
            0
        };
        (self.flush().sub(fixed + usize::from(is_open)), fixed + open)
    }

    #[inline(always)]
    unsafe fn call(&mut self, callee: Transfer, code: &mut impl Reader) {
        self.resume(callee, callee.fp.add(quick::params(callee.fp)), code);
    }

    #[inline(always)]
    unsafe fn resume(&mut self, transfer: Transfer, top: *mut Raw, code: &mut impl Reader) {
        self.enter(transfer.fp, top);
        code.go_to(transfer.position);
    }
}
