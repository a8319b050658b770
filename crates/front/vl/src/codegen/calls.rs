//! Calls, by name and through a value.

use vmlab_bytecode::{Instr, Value};
use vmlab_source::{Span, quote};

use super::Generator;
use super::declarations::operation;
use super::function_values::GATHER;
use super::names::Meaning;
use crate::ast::{Arguments, Call, Expr, ExprKind, Name};

impl<'s> Generator<'s, '_> {
    pub(super) fn call(&mut self, call: &Call<'s>) {
        let Call { name, arguments } = call;
        if name.text == "len" {
            let length = self.length(call);
            return self.code.push(Value::Int(length), name.span);
        }

        let function = self.declarations.functions.get(name.text);
        let function = function.map(|it| (Instr::Call(it.index as u16), it.size));
        let callee = operation(name.text).or(function);
        if callee.is_none() && self.meaning(name.text).is_some() {
            return self.call_variable(*name, arguments, name.span);
        }
        for argument in arguments {
            self.value(argument);
        }
        match callee {
            Some((instr, parameters)) => {
                self.check_arguments(call, parameters);
                self.code.emit(instr, name.span);
            }
            None => self.unknown_function(*name),
        }
    }

    pub(super) fn apply(&mut self, callee: &Expr<'s>, mut calls: &[Arguments<'s>]) {
        if let (ExprKind::Variable(text), [first, rest @ ..]) = (&callee.kind, calls) {
            let span = callee.span;
            self.call_variable(Name { text, span }, &first.values, first.open);
            calls = rest;
        } else {
            self.value(callee);
        }
        for Arguments { open, values } in calls {
            self.call_top(values, *open);
        }
    }

    fn call_variable(&mut self, name: Name, arguments: &[Expr<'s>], span: Span) {
        match self.meaning(name.text) {
            // No expression can assign to a local, so it may as well be read last.
            Some(Meaning::Local(local)) => self.call_local(local.slot, arguments, span),
            _ => {
                self.load(name);
                self.call_top(arguments, span);
            }
        }
    }

    /// Calls the value that has just been pushed.
    fn call_top(&mut self, arguments: &[Expr<'s>], span: Span) {
        let outer = self.scopes.enter();
        let slot = self.new_slot(span);
        self.code.emit(Instr::StoreLocal(slot), span);
        self.call_local(slot, arguments, span);
        self.scopes.leave(outer);
    }

    fn call_local(&mut self, slot: u16, arguments: &[Expr<'s>], span: Span) {
        for argument in arguments {
            self.value(argument);
        }
        let entries = self.declarations.is_value.len() as i64;
        let code = &mut self.code;
        code.emit(Instr::LoadLocal(slot), span);
        code.push(Value::Int(GATHER), span);
        code.emit(Instr::Mul, span);
        // `call_indirect` reads only 32 bits of an index, so a wrong one becomes that of no function.
        let is_within = code.label();
        code.emit(Instr::Dup, span);
        code.push(Value::Int(entries), span);
        code.emit(Instr::LtU, span);
        code.branch(true, is_within, span);
        code.emit(Instr::Pop, span);
        code.push(Value::Int(0), span);
        code.bind(is_within);
        code.call_indirect(arguments.len(), span);
    }

    pub(super) fn check_arguments(&mut self, call: &Call, parameters: u32) {
        let given = call.arguments.len();
        if given != parameters as usize {
            let (name, plural) = (
                quote(call.name.text),
                if parameters == 1 { "" } else { "s" },
            );
            let message = format!("{name} takes {parameters} argument{plural}, not {given}");
            self.errors.syntax(call.name.span, message);
        }
    }
}
