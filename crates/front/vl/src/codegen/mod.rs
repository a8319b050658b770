//! From the syntax tree to bytecode.
//!
//! Every statement leaves the operand stack as it found it, so the depth at an instruction is the
//! same on every visit, and engines can give each operand a fixed slot.

mod calls;
mod code;
mod constants;
mod declarations;
mod expr;
mod function_values;
mod matching;
mod names;
mod scope;
mod statement;
mod storage;

use std::cell::Cell;

use vmlab_bytecode::{Instr, Module, ModuleBuilder, Origin, PlaceUnit, Value, limits};
use vmlab_source::{Source, Span, quote};

use self::code::{Code, Label};
use self::declarations::Declarations;
use self::scope::Scopes;
use crate::ast::{Body, Name, Program};
use crate::errors::Errors;

/// Generates the module of `program`. It is whole only if nothing was added to `errors`.
pub fn generate(program: Program, source: &Source, errors: &mut Errors) -> ModuleBuilder {
    let mut builder = ModuleBuilder::new();
    builder.origin(Origin::new(
        source.name(),
        PlaceUnit::Line,
        source.text().as_bytes(),
    ));
    if let Some(extra) = program.functions.get(limits::FUNCTIONS) {
        let message = format!("the program has over {} functions", limits::FUNCTIONS);
        errors.too_large(extra.name.span, message);
        return builder;
    }
    let mut all = Declarations::collect(&program, source, errors);
    constants::resolve(&program, &mut all, errors);
    Generator::new(&all, errors).storage(&program, source, &mut builder);

    let mut bodies = vec![Generator::new(&all, errors).top_level(&program.top_level)];
    let mut heads = Vec::new();
    for function in program.functions {
        let generator = Generator::new(&all, errors);
        bodies.push(generator.function(&function.parameters, &function.body));
        heads.push((function.name, function.parameters.len()));
    }

    // Only the code shows which functions need a signature. A module with no use for one has none.
    let has_table = bodies.iter().any(Code::has_indirect_call);
    if has_table {
        function_values::declare_table(&mut builder, all.is_value.iter().map(Cell::get));
    }
    for ((name, parameters), is_value) in heads.into_iter().zip(&all.is_value[1..]) {
        builder.line(source.line_of(name.span.start));
        if has_table && is_value.get() {
            let signature = function_values::signature(&mut builder, parameters);
            builder.function_with(name.text, signature);
        } else {
            builder.function(name.text, u16::try_from(parameters).unwrap_or(u16::MAX));
        }
    }
    for (index, code) in (Module::TOP_LEVEL..=u16::MAX).zip(bodies) {
        code.write(builder.select(index), source);
    }
    builder
}

/// Generates the code of one function, or of the top level.
struct Generator<'s, 'g> {
    declarations: &'g Declarations<'s>,
    errors: &'g mut Errors,
    scopes: Scopes<'s>,
    code: Code,
    innermost_loop: Option<Loop>,
    in_function: bool,
}

/// Where `continue` and `break` go.
#[derive(Clone, Copy)]
struct Loop {
    next_turn: Label,
    exit: Label,
}

impl<'s, 'g> Generator<'s, 'g> {
    fn new(declarations: &'g Declarations<'s>, errors: &'g mut Errors) -> Self {
        let (scopes, code) = Default::default();
        Generator {
            declarations,
            errors,
            scopes,
            code,
            innermost_loop: None,
            in_function: false,
        }
    }

    fn top_level(mut self, body: &Body<'s>) -> Code {
        self.statements(&body.statements);
        if let Some(result) = &body.result {
            self.value(result);
        }
        self.code.emit(Instr::Halt, body.end);
        self.finish(body.end)
    }

    fn function(mut self, parameters: &[Name<'s>], body: &Body<'s>) -> Code {
        self.in_function = true;
        for parameter in parameters {
            if self.scopes.find(parameter.text).is_some() {
                let message = format!("the parameter {} is defined twice", quote(parameter.text));
                self.errors.syntax(parameter.span, message);
            }
            let slot = self.new_slot(parameter.span);
            self.scopes.bind(parameter.text, slot, true);
        }
        self.statements(&body.statements);
        match &body.result {
            Some(result) => self.value(result),
            None => self.code.push(Value::Nil, body.end),
        }
        self.code.emit(Instr::Return, body.end);
        self.finish(body.end)
    }

    fn finish(mut self, end: Span) -> Code {
        if self.code.is_full() {
            let message = format!("the program has over {} instructions", limits::INSTRUCTIONS);
            self.errors.too_large(end, message);
        }
        if self.errors.is_closed() {
            return Code::default();
        }
        self.code.tidy();
        self.code
    }

    /// A slot that is free until the current block ends.
    fn new_slot(&mut self, span: Span) -> u16 {
        self.scopes.new_slot().unwrap_or_else(|| {
            let message = format!("over {} variables are in scope here", limits::LOCALS);
            self.errors.too_large(span, message);
            0
        })
    }
}
