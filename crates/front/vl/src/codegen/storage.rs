//! Globals and arrays, with their first values.

use vmlab_bytecode::{ModuleBuilder, Tagged, Value};
use vmlab_source::Source;

use super::Generator;
use crate::ast::{Array, Expr, ExprKind, Items, Program};

impl<'s> Generator<'s, '_> {
    /// Declares the globals and arrays of `program` to `builder`.
    pub(super) fn storage(
        &mut self,
        program: &Program<'s>,
        source: &Source,
        builder: &mut ModuleBuilder,
    ) {
        for global in &program.globals {
            let first = self.first_of_global(global.first.as_ref());
            builder.line(source.line_of(global.name.span.start));
            builder.global(global.name.text, first);
        }
        for array in &program.arrays {
            builder.line(source.line_of(array.name.span.start));
            self.declare_array(array, builder);
        }
    }

    /// It is what `--set` could give in its place, so it is not computed.
    fn first_of_global(&mut self, given: Option<&Expr<'s>>) -> Value {
        if let Some(Expr { kind, span }) = given
            && !matches!(kind, ExprKind::Literal(_) | ExprKind::Variable(_))
        {
            let message = "a global starts from a literal, or the name of a constant or function";
            self.errors.syntax(*span, message);
            return Value::Int(0);
        }
        self.first_value(given)
    }

    fn declare_array(&mut self, array: &Array<'s>, builder: &mut ModuleBuilder) {
        let name = array.name.text;
        let (listed, first) = match &array.items {
            Items::Alike(first) => (Vec::new(), self.first_value(first.as_ref())),
            Items::Text(bytes) => {
                let bytes = bytes.iter().map(|&byte| Value::Int(byte.into()));
                (bytes.collect(), Value::Int(0))
            }
            Items::List(items) => {
                let listed = self.list(items);
                let zero = listed.first().map(|it| Tagged::new(it.ty(), 0).into());
                (listed, zero.unwrap_or(Value::Int(0)))
            }
        };
        let index = builder.array(name, self.declarations.arrays[name].size, first);
        if !listed.is_empty() {
            builder.list_items(index, listed);
        }
    }

    fn list(&mut self, items: &[Expr<'s>]) -> Vec<Value> {
        let mut values: Vec<Value> = Vec::new();
        for item in items {
            let Some(value) = self.evaluate(item) else {
                continue;
            };
            match values.first().map(|first| first.ty()) {
                Some(ty) if ty != value.ty() => {
                    let found = value.ty();
                    let message =
                        format!("an array holds one type, and this is {found} after {ty}");
                    self.errors.syntax(item.span, message);
                    break;
                }
                _ => values.push(value),
            }
        }
        values
    }

    fn first_value(&mut self, given: Option<&Expr<'s>>) -> Value {
        let value = given.and_then(|expr| self.evaluate(expr));
        value.unwrap_or(Value::Int(0))
    }
}
