//! Makes the closures of one function, and keeps a record of each.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use vmlab_bytecode::{Dynamic, Opcode};
use vmlab_dynamic::Origins;
use vmlab_dynamic::engine::{Code, Place, Position, Source};
use vmlab_ir::dynamic::Operand;
use vmlab_runtime::tracing::{Dispatch, Handler};
use vmlab_stack::chains::{Link, MAX_CHAIN};
use vmlab_stack::image::Image;

use super::fold::{Step, Trees, Work};
use super::statements::Next;
use super::{Closure, Entry, Rest};

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub closures: u32,
    pub bytes: usize,
}

pub struct Function {
    table: Image<Entry>,
    places: Vec<Place>,
}

impl Function {
    /// It reports its calls if it has `origins` to note them in.
    pub fn new(source: Source<'_>, origins: Option<&Origins>, totals: &Cell<Totals>) -> Function {
        let trees = Trees::new(source.module, source.index);
        let steps = &trees.steps;
        let mut table = Image::new(steps.iter().map(|_| None), &[]);
        let (start, end) = (table.start().pointer(), origins.map(|_| Rc::default()));
        let reported = RefCell::default();
        let builder = Builder {
            source,
            steps,
            start,
            totals,
            end,
            reported: &reported,
            is_folded: false,
        };
        let earlier = totals.get().closures;
        for root in trees.roots_backwards() {
            for index in (steps[root].first + 1..=root).rev() {
                let chain = builder.statement(index, Next::Leave(builder.position(index + 1)));
                table[index] = Some(Link::new(chain));
            }
        }
        let builder = Builder {
            is_folded: true,
            ..builder
        };
        let (mut next, mut len) = (Next::Leave(builder.position(steps.len())), 0);
        for root in trees.roots_backwards() {
            let (first, link) = (steps[root].first, Link::new(builder.statement(root, next)));
            (next, len) = match steps[root].work {
                // The statement before can go there by itself.
                Work::Jump(target) => (Next::Leave(builder.position(target)), 0),
                _ if len + 1 == MAX_CHAIN => (Next::Leave(builder.position(first)), 0),
                _ => (Next::Call(link.pointer()), len + 1),
            };
            table[first] = Some(link);
        }
        builder.count(0, table.bytes());
        if let Some((end, origins)) = builder.end.as_ref().zip(origins) {
            end.set(totals.get().closures.wrapping_add(earlier));
            let place = |(made, offset): (u32, u32)| (end.get().wrapping_sub(made), offset);
            origins.note(source.module, reported.take().into_iter().map(place));
        }
        let places = steps
            .iter()
            .map(|&Step { offset, vacant, .. }| Place { offset, vacant });
        Function {
            places: places.collect(),
            table,
        }
    }
}

impl Code for Function {
    fn entry(&self) -> Position {
        self.table.start().pointer().cast()
    }

    fn place(&self, next: Position) -> Place {
        self.places[self.table.index_at(next) - 1]
    }
}

pub struct Builder<'a> {
    pub source: Source<'a>,
    pub steps: &'a [Step],
    start: *const Entry,
    totals: &'a Cell<Totals>,
    /// If calls are reported: what a closure's position is counted back from, once that is known.
    end: Option<Rc<Cell<u32>>>,
    /// For each closure that reports: how many had been made, and the offset of its step.
    reported: &'a RefCell<Vec<(u32, u32)>>,
    /// If not, a step finds the results of its children in their slots.
    is_folded: bool,
}

/// Where an operand comes from. A closure is compiled for each.
#[derive(Clone, Copy)]
pub enum Form {
    Slot(u16),
    Constant(Operand),
    Tree(usize),
}

/// What a closure does with the root of its tree.
#[derive(Clone, Copy)]
pub enum Role {
    Alone,
    Set,
    Branch,
}

const ROLES: [&str; 3] = ["", "set ", "branch "];
const FORMS: [&str; 3] = ["slot", "constant", "tree"];

impl Builder<'_> {
    pub fn position(&self, step: usize) -> Position {
        self.start.wrapping_add(step).cast()
    }

    pub fn rest(&self, index: usize, instr: Dynamic, dst: u16) -> Rest {
        let (Step { home, top, .. }, next) = (&self.steps[index], self.position(index + 1));
        Rest {
            instr,
            home: *home,
            top: *top,
            dst,
            next,
        }
    }

    pub fn form(&self, index: usize, position: usize) -> Form {
        let step = &self.steps[index];
        match (step.children[position], step.operands().nth(position)) {
            (Some(child), _) if self.is_folded => Form::Tree(child),
            (_, Some(Operand::Slot(slot))) => Form::Slot(slot),
            (_, operand) => Form::Constant(operand.expect("the step has this operand")),
        }
    }

    fn count(&self, closures: u32, bytes: usize) {
        self.totals.update(|it| Totals {
            closures: it.closures.wrapping_add(closures),
            bytes: it.bytes.wrapping_add(bytes),
        });
    }

    /// Every boxed closure passes through here once, in the reverse of the order of their calls. It has
    /// the step `index` compiled in.
    #[inline(never)]
    pub fn record<T: 'static>(
        &self,
        closure: Box<Closure<T>>,
        role: Role,
        index: usize,
    ) -> Box<Closure<T>> {
        self.count(1, size_of_val(&*closure));
        let Some(end) = self.end.clone() else {
            return closure;
        };
        let (handler, made) = (self.handler(role, index), self.totals.get().closures);
        (self.reported.borrow_mut()).push((made, self.steps[index].offset));
        Box::new(move |frame, context| {
            let position = end.get().wrapping_sub(made);
            (context.vm).with_host(|host| host.dispatched(Dispatch { handler, position }));
            closure(frame, context)
        })
    }

    /// An index in [`handlers`].
    fn handler(&self, role: Role, index: usize) -> u32 {
        let step = &self.steps[index];
        let opcode = match step.work {
            Work::Op(op) => op
                .row()
                .map_or(Opcode::StoreLocal, |row| row.instr().opcode()),
            Work::Loop(row, _) | Work::ReturnAtHome(row) => row.instr().opcode(),
            Work::Jump(_) => Opcode::Jump,
            Work::Branch { .. } => Opcode::JumpIfTrue,
            Work::Return(_) => Opcode::ReturnValues,
        };
        let digits =
            (0..step.operands().count()).map(|position| match self.form(index, position) {
                Form::Slot(_) => 1,
                Form::Constant(_) => 2,
                Form::Tree(_) => 3,
            });
        let forms = digits.fold(0, |forms, digit| forms * FORMS.len() + digit);
        let rank = opcodes()
            .position(|it| it == opcode)
            .expect("the module is dynamic");
        ((rank * ROLES.len() + role as usize) * OPERAND_LISTS + forms) as u32
    }
}

/// The lists of up to three forms.
const OPERAND_LISTS: usize = 1 + 3 + 9 + 27;

fn opcodes() -> impl Iterator<Item = Opcode> {
    Opcode::ALL.iter().copied().filter(|it| it.suits_dynamic())
}

/// A name for any closure at all, since a run may load any code.
pub fn handlers() -> Vec<Handler> {
    let mut lists = vec![Vec::new()];
    for shorter in 0..OPERAND_LISTS / FORMS.len() {
        lists.extend(FORMS.map(|form| [&lists[shorter][..], &[form]].concat()));
    }
    let name = |opcode, role, forms: &[&str]| match forms {
        [] => format!("{role}{opcode:?}"),
        _ => format!("{role}{opcode:?}({})", forms.join(", ")),
    };
    let kinds = opcodes().flat_map(|opcode| ROLES.map(|role| (opcode, role)));
    let names = kinds.flat_map(|(opcode, role)| lists.iter().map(move |it| name(opcode, role, it)));
    names
        .map(|name| Handler {
            name,
            address: None,
        })
        .collect()
}
