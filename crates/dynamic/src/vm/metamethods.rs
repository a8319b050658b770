//! The whole meaning of each instruction that can fail or call a metamethod.
//!
//! It works on the top slots of a native, and never calls: it pushes the call and says so.

use vmlab_bytecode::{Comparison, Dynamic, DynamicBinary, DynamicUnary};

use super::Call;
use super::calls::MAX_CHAIN;
use crate::engine::{plain, quick};
use crate::heap::Event;
use crate::value::{Raw, Tag, Value};
use crate::{Error, Result, number};

pub enum Progress {
    /// The results have replaced the operands.
    Done,
    /// Likewise, and the instruction jumps.
    Jump,
    /// The function in this slot is to be called, and then [`Call::go_on`].
    Call(usize),
}

impl Call<'_> {
    /// The operands are the slots from `first` up. After [`Error::Memory`] it can be tried again.
    #[inline]
    pub(super) fn begin(&self, instr: Dynamic, first: usize) -> Result<Progress> {
        let (vm, a, b) = (self.vm, self.raw(first), self.raw(first + 1));
        // SAFETY: only an instruction has these operands, so its closure is the caller.
        let chunk = || unsafe { quick::prototype(self.operation_caller()) }.chunk();
        let name = |index: u32| chunk().strings[index as usize];
        match instr {
            Dynamic::GetField(key) | Dynamic::Method(key) => self.index(instr, first, a, name(key)),
            Dynamic::Binary(DynamicBinary::GetIndex) => self.index(instr, first, a, b),
            Dynamic::SetField(key) => self.assign(first, name(key), b, false),
            Dynamic::SetIndex => self.assign(first, b, self.raw(first + 2), true),
            Dynamic::Unary(DynamicUnary::NewBox) => self.done(first, self.new_box(a)?),
            Dynamic::Unary(DynamicUnary::Unbox) => Err(self.type_error(0, a, "unbox")),
            Dynamic::SetBox => Err(self.type_error(1, b, "set the content of")),
            Dynamic::Unary(op) => match plain::unary(vm, op, a) {
                Some(result) => self.done(first, result),
                None => self.operator(instr, first, a, a),
            },
            Dynamic::Binary(op) => match number::arithmetic::<false>(op, a, b) {
                Some(result) => self.done(first, result),
                None => self.operator(instr, first, a, b),
            },
            Dynamic::Compare(op) => match plain::compare(vm, op, a, b) {
                Some(holds) => self.done(first, Value::bool(holds)),
                None if matches!(op, Comparison::DynGt | Comparison::DynGe) => {
                    self.operator(instr, first, b, a)
                }
                None => self.operator(instr, first, a, b),
            },
            Dynamic::Concat(_) => self.concat(first),
            Dynamic::NewTable(sizes) => {
                let (items, fields) = vmlab_bytecode::Instr::halves(sizes);
                self.done(first, self.table_with(items.into(), fields.into())?.into())
            }
            Dynamic::Closure(function) => {
                let closure = self.closure(
                    &chunk().prototypes[function as usize],
                    &self.slots()[first..],
                );
                self.done(
                    first,
                    closure.ok_or_else(|| self.fail("a closure must be given boxes"))??,
                )
            }
            Dynamic::AppendOpen(start) => {
                let table = a.as_table().ok_or_else(|| self.type_error(0, a, "index"))?;
                plain::append(self, table, start, &self.slots()[first + 1..])?;
                self.truncate(first);
                Ok(Progress::Done)
            }
            Dynamic::Varargs => {
                vm.need_room(vm.stacks.top.get(), a.held_slots().len())?;
                self.truncate(first);
                a.held_slots().iter().for_each(|it| self.push(it.get()));
                Ok(Progress::Done)
            }
            Dynamic::ForPrepare(_) => self.prepare_loop(first),
            Dynamic::ToClose(local) => self.mark_to_close(local),
            Dynamic::Close(_) | Dynamic::CloseOpen(_) => {
                let pending = vm.thread.get().0.to_close.borrow_mut().pop();
                Ok(pending.map_or(Progress::Done, |(_, it)| {
                    Progress::Call(self.push_close(it, Value::NIL))
                }))
            }
            _ => unreachable!("{instr:?} cannot fail"),
        }
    }

    /// The call's results are the slots from `results` up.
    #[inline]
    pub(super) fn go_on(&self, instr: Dynamic, first: usize, results: usize) -> Result<Progress> {
        let result = self.raw(results);
        self.truncate(results);
        match instr {
            Dynamic::Close(_) | Dynamic::CloseOpen(_) => Ok(Progress::Done),
            Dynamic::SetField(_) | Dynamic::SetIndex => {
                self.truncate(first);
                Ok(Progress::Done)
            }
            Dynamic::Compare(op) => self.done(
                first,
                Value::bool(result.is_truthy() != (op == Comparison::DynNe)),
            ),
            Dynamic::Concat(_) => {
                self.done(results - 2, result)?;
                self.concat(first)
            }
            _ => self.found(instr, first, result),
        }
    }

    #[inline(always)]
    fn done(&self, first: usize, result: Value<'_>) -> Result<Progress> {
        self.truncate(first);
        self.push(result);
        Ok(Progress::Done)
    }

    /// As `done`, but `method` keeps its object.
    #[inline(always)]
    fn found(&self, instr: Dynamic, first: usize, result: Raw) -> Result<Progress> {
        if let Dynamic::Method(_) = instr {
            self.insert(first, result);
            return Ok(Progress::Done);
        }
        self.done(first, result)
    }

    #[inline(always)]
    fn call_with<const N: usize>(&self, function_and_args: [Raw; N]) -> Result<Progress> {
        function_and_args.into_iter().for_each(|it| self.push(it));
        Ok(Progress::Call(self.len() - N))
    }

    fn index(&self, instr: Dynamic, first: usize, mut object: Raw, key: Raw) -> Result<Progress> {
        for link in 0..MAX_CHAIN {
            let own = object.as_table().map(|it| it.get(self, key));
            if let Some(value) = own.filter(|it| !it.is_nil()) {
                return self.found(instr, first, value);
            }
            match self.metafield(object, Event::Index).erase() {
                handler if handler.as_function().is_some() => {
                    return self.call_with([handler, object, key]);
                }
                handler if !handler.is_nil() => object = handler,
                _ if own.is_some() => return self.found(instr, first, Value::NIL),
                _ => return Err(self.index_error(link, object)),
            }
        }
        Err(self.fail_in_operation("'__index' chain too long; possible loop"))
    }

    fn assign(&self, first: usize, key: Raw, value: Raw, is_computed: bool) -> Result<Progress> {
        let mut object = self.raw(first);
        for link in 0..MAX_CHAIN {
            let (table, handler) = (
                object.as_table(),
                self.metafield(object, Event::NewIndex).erase(),
            );
            if let Some(table) = table.filter(|it| handler.is_nil() || !it.get(self, key).is_nil())
            {
                match key.as_short_str() {
                    Some(key) => table.set_short(self, key, value, is_computed)?,
                    None => table.set(self, key, value)?,
                }
                self.truncate(first);
                return Ok(Progress::Done);
            } else if handler.as_function().is_some() {
                return self.call_with([handler, object, key, value]);
            } else if handler.is_nil() {
                return Err(self.index_error(link, object));
            }
            object = handler;
        }
        Err(self.fail_in_operation("'__newindex' chain too long; possible loop"))
    }

    /// The operator's metamethod, of the first operand or else of the second.
    fn operator(&self, instr: Dynamic, first: usize, a: Raw, b: Raw) -> Result<Progress> {
        let event = Event::of(instr.instr().opcode()).expect("an operator has an event");
        let mut handlers = [a, b]
            .into_iter()
            .map(|it| self.metafield(it, event).erase());
        let is_zero_divisor =
            matches!(event, Event::FloorDiv | Event::Mod) && a.is_number() && b.is_number();
        match handlers
            .find(|it| !it.is_nil())
            .filter(|_| !is_zero_divisor)
        {
            Some(handler) => self.call_with([handler, a, b]),
            None => Err(self.operator_error(event, first, a, b)),
        }
    }

    /// From the right, as much at once as is text.
    fn concat(&self, first: usize) -> Result<Progress> {
        while self.len() > first + 1 {
            let texts = self.slots()[first..]
                .iter()
                .rev()
                .take_while(|it| plain::is_text(it.raw()));
            let (start, left) = (self.len() - texts.count(), self.len() - 2);
            if start > left {
                return self.operator(
                    Dynamic::Concat(2),
                    first,
                    self.raw(left),
                    self.raw(left + 1),
                );
            }
            self.done(start, plain::join(self, &self.slots()[start..])?)?;
        }
        Ok(Progress::Done)
    }

    fn prepare_loop(&self, first: usize) -> Result<Progress> {
        let [start, limit, step] = [0, 1, 2].map(|it| self.raw(first + it));
        let number = |value: Raw, what: &str| {
            let ty = self.type_name_of(value);
            (value.to_number())
                .ok_or_else(|| self.fail(format!("bad 'for' {what} (number expected, got {ty})")))
        };
        let zero_step = || Err(self.fail("'for' step is zero"));
        let state = match (start.as_int(), step.as_int()) {
            (Some(_), Some(0)) => return zero_step(),
            (Some(_), Some(by)) => match number(limit, "limit")? {
                limit if limit.tag() == Tag::Int => [start, limit, step],
                limit => match limit.as_float().and_then(|it| number::int_limit(it, by)) {
                    Some(limit) => [start, Value::int(limit), step],
                    None => [1, 0, 1].map(Value::int),
                },
            },
            _ => {
                let (limit, step) = (number(limit, "limit")?, number(step, "step")?);
                let numbers = [number(start, "initial value")?, limit, step];
                numbers.map(|it| number::as_real(it).map_or(it, Value::float))
            }
        };
        self.truncate(first);
        state
            .into_iter()
            .chain([Value::NIL])
            .for_each(|it| self.push(it));
        // SAFETY: those are four slots.
        match unsafe { quick::for_prepare(self.vm.stacks.top.get().sub(4)) } {
            Some(true) => Ok(Progress::Jump),
            Some(false) => Ok(Progress::Done),
            None => zero_step(),
        }
    }

    fn mark_to_close(&self, local: u16) -> Result<Progress> {
        let slot = self.vm.stacks.index_of(self.operation_caller()) + usize::from(local);
        let value = self.vm.stacks.live()[slot].raw();
        if self.metafield(value, Event::Close).is_nil() {
            let name = self.vm.variable_name(local);
            return Err(self.fail(format!("variable '{name}' got a non-closable value")));
        }
        self.vm
            .thread
            .get()
            .0
            .to_close
            .borrow_mut()
            .push((slot, value));
        Ok(Progress::Done)
    }
}

/// The messages.
impl Call<'_> {
    #[cold]
    fn type_error(&self, operand: usize, value: Raw, action: &str) -> Error {
        let (ty, name) = (self.type_name_of(value), self.operand_description(operand));
        self.fail_in_operation(format!("attempt to {action} a {ty} value{name}"))
    }

    /// Only the first link of a chain is an operand.
    #[cold]
    fn index_error(&self, link: usize, value: Raw) -> Error {
        self.type_error(if link == 0 { 0 } else { usize::MAX }, value, "index")
    }

    #[cold]
    fn operator_error(&self, event: Event, first: usize, a: Raw, b: Raw) -> Error {
        use Event::*;
        let blame = |is_a_fine: bool| if is_a_fine { (1, b) } else { (0, a) };
        let are_numbers = a.is_number() && b.is_number();
        let ((operand, value), action) = match event {
            Lt | Le => {
                return self.fail_in_operation(
                    match (self.type_name_of(a), self.type_name_of(b)) {
                        (a, b) if a == b => format!("attempt to compare two {a} values"),
                        (a, b) => format!("attempt to compare {a} with {b}"),
                    },
                );
            }
            Length => ((0, a), "get length of"),
            FloorDiv if are_numbers => return self.fail_in_operation("attempt to divide by zero"),
            Mod if are_numbers => return self.fail_in_operation("attempt to perform 'n%0'"),
            _ if are_numbers => {
                let name = self.operand_description(blame(number::as_exact_int(a).is_some()).0);
                return self
                    .fail_in_operation(format!("number{name} has no integer representation"));
            }
            Concat => {
                let (operand, value) = blame(plain::is_text(a));
                ((self.len() - 2 - first + operand, value), "concatenate")
            }
            And | Or | Xor | Shl | Shr | Complement => {
                (blame(a.is_number()), "perform bitwise operation on")
            }
            _ => (blame(a.is_number()), "perform arithmetic on"),
        };
        self.type_error(operand, value, action)
    }

    fn operand_description(&self, operand: usize) -> String {
        if self.is_operation() {
            self.vm.operand_description(operand)
        } else {
            String::new()
        }
    }
}
