//! The first pass: directives and labels.

use vmlab_bytecode::{Label, ModuleBuilder, Value, limits};
use vmlab_source::{Diagnostic, Source};

use super::{dynamic, natural};
use crate::literals::is_numeric;
use crate::mistakes::Mistakes;
use crate::names::Names;
use crate::statement::{Statement, Word, statements};

type Read = for<'a> fn(&mut Reader<'a, '_>, Word<'a>, &mut Statement<'a>) -> Result<(), Diagnostic>;

/// The modules that may have a directive.
#[derive(Clone, Copy)]
enum For {
    Any,
    Static,
    Dynamic,
}

/// The directives but for `.end`. They are read in this order, so each can name those above it.
#[rustfmt::skip]
const DIRECTIVES: [(&str, For, Read); 21] = [
    (".dynamic", For::Any, |it, head, rest| it.dynamic(head, rest)),
    (".typed", For::Static, |it, _, _| it.typed()),
    (".stack_limit", For::Any, |it, head, rest| it.stack_limit(head, rest)),
    (".call_limit", For::Any, |it, head, rest| it.call_limit(head, rest)),
    (".memory", For::Static, |it, head, rest| it.memory(head, rest)),
    (".data", For::Static, |it, head, rest| it.data(head, rest)),
    (".global", For::Static, |it, head, rest| it.global(head, rest)),
    (".array", For::Static, |it, head, rest| it.array(head, rest)),
    (".signature", For::Static, |it, head, rest| it.signature(head, rest)),
    (".import", For::Static, |it, head, rest| it.import(head, rest)),
    (".func", For::Any, |it, head, rest| it.function(head, rest)),
    (".locals", For::Static, |it, head, rest| it.locals(head, rest)),
    (".table", For::Static, |it, head, rest| it.table(head, rest)),
    (".elements", For::Static, |it, head, rest| it.elements(head, rest)),
    (".export", For::Static, |it, head, rest| it.export(head, rest)),
    (".string", For::Dynamic, |it, head, rest| it.string(head, rest)),
    (".upvalues", For::Dynamic, |it, head, rest| it.upvalues(head, rest)),
    (".variable", For::Dynamic, |it, head, rest| it.variable(head, rest)),
    (".defined", For::Dynamic, |it, head, rest| it.defined(head, rest)),
    (".source", For::Dynamic, |it, head, rest| it.origin(head, rest)),
    (".line", For::Dynamic, |_, head, rest| dynamic::line(head, rest).map(drop)),
];

/// Every name in a file.
pub(super) struct Declared<'a> {
    pub functions: Names<'a, u32>,
    pub globals: Names<'a, u16>,
    pub arrays: Names<'a, u16>,
    pub signatures: Names<'a, u16>,
    pub imports: Names<'a, u16>,
    pub tables: Names<'a, u16>,
    pub data: Names<'a, u32>,
    pub elements: Names<'a, u16>,
    pub strings: Names<'a, u32>,
    pub is_typed: bool,
    pub is_dynamic: bool,
    /// The top-level code, then one for each `.func` line in order, as the module numbers them.
    pub scopes: Vec<Scope<'a>>,
}

impl Declared<'_> {
    /// The mistake of a directive or a mnemonic that only the other kind of module has.
    pub fn wrong_module(&self, word: Word) -> Diagnostic {
        word.mistake(match self.is_dynamic {
            true => format!("a `.dynamic` module cannot use {}", word.quoted()),
            false => format!("only a `.dynamic` module can use {}", word.quoted()),
        })
    }
}

/// A function, or the top-level code.
pub(super) struct Scope<'a> {
    pub labels: Names<'a, Label>,
    /// The locals that it declares, parameters included.
    pub locals: u32,
    pub upvalues: Vec<String>,
}

impl Scope<'_> {
    fn new() -> Self {
        Scope {
            labels: Names::new("label"),
            locals: 0,
            upvalues: Vec::new(),
        }
    }
}

pub(super) fn read<'a>(
    source: &'a Source,
    builder: &mut ModuleBuilder,
    mistakes: &mut Mistakes,
) -> Declared<'a> {
    let mut reader = Reader {
        source,
        builder,
        declared: Declared {
            functions: Names::new("function"),
            globals: Names::new("global"),
            arrays: Names::new("array"),
            signatures: Names::new("signature"),
            imports: Names::new("import"),
            tables: Names::new("table"),
            data: Names::new("data segment"),
            elements: Names::new("segment of elements"),
            strings: Names::new("string"),
            is_typed: false,
            is_dynamic: false,
            scopes: vec![Scope::new()],
        },
        settings: Names::new("setting"),
        parameter_counts: Vec::new(),
        scope: 0,
        open_function: None,
    };
    let mut lines = [const { Vec::new() }; DIRECTIVES.len()];
    for mut statement in statements(source) {
        if mistakes.is_full() {
            return reader.declared;
        }
        while let Some(label) = statement.label() {
            mistakes.note(reader.label(label, statement.line));
        }
        if let Some(head) = statement.word().filter(|head| head.text.starts_with('.')) {
            mistakes.note(reader.sort(head, statement, &mut lines));
        }
    }
    mistakes.note(reader.close_unended_function());
    for (&(_, modules, read), lines) in DIRECTIVES.iter().zip(lines) {
        for (scope, head, mut statement) in lines {
            if mistakes.is_full() || reader.builder.has_failed() {
                return reader.declared;
            }
            reader.scope = scope;
            reader.builder.line(statement.line);
            let done = (reader.allows(modules, head))
                .and_then(|()| read(&mut reader, head, &mut statement));
            mistakes.note(done.and_then(|()| statement.finish(head)));
        }
    }
    reader.declared
}

/// For each directive, its lines, with the scope of each.
type Lines<'a> = [Vec<(usize, Word<'a>, Statement<'a>)>; DIRECTIVES.len()];

pub(super) struct Reader<'a, 'b> {
    pub source: &'a Source,
    pub builder: &'b mut ModuleBuilder,
    pub declared: Declared<'a>,
    settings: Names<'a, ()>,
    /// For each signature, how many parameters it has.
    pub parameter_counts: Vec<u32>,
    /// The scope of the line that is being read.
    pub scope: usize,
    /// The `.func` that awaits its `.end`.
    open_function: Option<Word<'a>>,
}

impl<'a> Reader<'a, '_> {
    fn label(&mut self, name: Word<'a>, line: u32) -> Result<(), Diagnostic> {
        let labels = &mut self.declared.scopes[self.scope].labels;
        labels.define(name, line, self.builder.label())
    }

    fn allows(&self, modules: For, head: Word) -> Result<(), Diagnostic> {
        match (modules, self.declared.is_dynamic) {
            (For::Static, true) | (For::Dynamic, false) => Err(self.declared.wrong_module(head)),
            _ => Ok(()),
        }
    }

    /// Follows the scopes, and puts a directive with those of its kind.
    fn sort(
        &mut self,
        head: Word<'a>,
        mut rest: Statement<'a>,
        lines: &mut Lines<'a>,
    ) -> Result<(), Diagnostic> {
        let is = |name: &str| head.text.eq_ignore_ascii_case(name);
        if is(".end") {
            self.scope = 0;
            let open = self.open_function.take();
            open.ok_or_else(|| head.mistake("this `.end` has no `.func`"))?;
            return rest.finish(head);
        }
        let names = DIRECTIVES.iter().map(|&(name, ..)| name).chain([".end"]);
        let kind = names.clone().position(is).ok_or_else(|| {
            head.mistake(format!("unknown directive {}", head.quoted()))
                .with_help(format!(
                    "the directives are {}",
                    Vec::from_iter(names.clone()).join(" ")
                ))
                .with_suggestion(head.text, names)
        })?;
        let mut previous = Ok(());
        if is(".func") {
            previous = self.close_unended_function();
            (self.open_function, self.scope) = (Some(head), self.declared.scopes.len());
            self.declared.scopes.push(Scope::new());
        }
        lines[kind].push((self.scope, head, rest));
        previous
    }

    // Each of these declares its name even if the rest of its line is wrong, so that one mistake
    // is not reported again at every use.

    fn function(&mut self, head: Word<'a>, rest: &mut Statement<'a>) -> Result<(), Diagnostic> {
        if self.declared.is_dynamic {
            return self.dynamic_function(head, rest);
        }
        let name = rest.operand(head, "a name and a number of parameters");
        let title = name.as_ref().map_or("", |name| name.text);
        let shape = self.parameters(head, rest);
        let (params, signature) = shape.clone().unwrap_or((0, None));
        let index = match signature {
            Some(signature) => self.builder.function_with(title, signature),
            None => self.builder.function(title, params as u16).into(),
        };
        self.declared.scopes[self.scope].locals = params;
        self.declared.functions.define(name?, rest.line, index)?;
        shape.map(drop)
    }

    /// How many parameters a function has, and its signature if it has one.
    fn parameters(
        &self,
        head: Word,
        rest: &mut Statement,
    ) -> Result<(u32, Option<u16>), Diagnostic> {
        let what = "a number of parameters";
        let word = rest.operand(
            head,
            if self.declared.is_typed {
                "a signature"
            } else {
                what
            },
        )?;
        if !is_numeric(word.text) {
            let signature = self.declared.signatures.find(word)?;
            Ok((
                self.parameter_counts[usize::from(signature)],
                Some(signature),
            ))
        } else if self.declared.is_typed {
            Err(word.mistake("a function of a typed module needs a signature"))
        } else {
            Ok((natural(word, what, limits::LOCALS)?, None))
        }
    }

    fn global(&mut self, head: Word, rest: &mut Statement<'a>) -> Result<(), Diagnostic> {
        let name = rest.operand(head, "a name")?;
        let first = first_value(rest);
        let index = self
            .builder
            .global(name.text, first.clone().unwrap_or(Value::Nil));
        self.declared.globals.define(name, rest.line, index)?;
        first.map(drop)
    }

    fn array(&mut self, head: Word, rest: &mut Statement<'a>) -> Result<(), Diagnostic> {
        let name = rest.operand(head, "a name and a length")?;
        let shape = rest.operand(head, "a length").and_then(|word| {
            let len = natural(word, "the length of an array", limits::ARRAY_ITEMS)?;
            Ok((len, first_value(rest)?))
        });
        let (len, first) = shape.clone().unwrap_or((0, Value::Nil));
        let index = self.builder.array(name.text, len, first);
        self.declared.arrays.define(name, rest.line, index)?;
        shape?;
        if rest.skip("=") {
            let items = rest.each(|word| match word.literal()? {
                item if item.ty() == first.ty() => Ok(item),
                _ => Err(word.mistake(format!("this array holds only the type {}", first.ty()))),
            })?;
            if items.len() > len as usize {
                return Err(name.mistake("the array lists more items than it has"));
            }
            self.builder.list_items(index, items);
        }
        Ok(())
    }

    fn stack_limit(&mut self, head: Word<'a>, rest: &mut Statement) -> Result<(), Diagnostic> {
        let values = self.limit(head, ".stack_limit", rest, limits::MAX_STACK_LIMIT)?;
        self.builder.stack_limit(values);
        Ok(())
    }

    fn call_limit(&mut self, head: Word<'a>, rest: &mut Statement) -> Result<(), Diagnostic> {
        let calls = self.limit(head, ".call_limit", rest, limits::MAX_CALL_LIMIT)?;
        self.builder.call_limit(calls);
        Ok(())
    }

    fn limit(
        &mut self,
        head: Word<'a>,
        name: &'static str,
        rest: &mut Statement,
        most: u32,
    ) -> Result<u32, Diagnostic> {
        self.set_once(head, name, rest.line)?;
        natural(rest.operand(head, "a number")?, "this limit", most as usize)
    }

    pub fn set_once(
        &mut self,
        mut head: Word<'a>,
        name: &'static str,
        line: u32,
    ) -> Result<(), Diagnostic> {
        head.text = name;
        self.settings.define(head, line, ())
    }

    fn close_unended_function(&mut self) -> Result<(), Diagnostic> {
        match self.open_function.take() {
            Some(head) => Err(head.mistake("this `.func` has no `.end`")),
            None => Ok(()),
        }
    }
}

fn first_value(rest: &mut Statement) -> Result<Value, Diagnostic> {
    rest.word_before("=")
        .map_or(Ok(Value::Int(0)), Word::literal)
}
