//! The instructions of one function, held back until their jumps have been tidied.
//!
//! This lets the generator emit the plain form of each construct. Dead code, jumps to jumps and
//! branches around a `break` are all mended here, once.

use vmlab_bytecode::{Instr, ModuleBuilder, Value, limits};
use vmlab_source::{Source, Span};

use super::function_values;

/// A place in the code.
#[derive(Clone, Copy)]
pub struct Label(usize);

/// Jumps hold the number of a label until [`Code::tidy`], and then the index of their target.
#[derive(Clone, Copy)]
enum Op {
    Plain(Instr),
    Push(Value),
    Jump(usize),
    /// Pops a condition, and jumps if its truth is `when`.
    Branch {
        when: bool,
        target: usize,
    },
    /// Pops an int, and jumps through the table of this number.
    Table(usize),
    /// Pops a function's index, and calls it with this many arguments.
    CallIndirect(usize),
    Removed,
}

impl Op {
    fn target(&mut self) -> Option<&mut usize> {
        match self {
            Op::Jump(target) | Op::Branch { target, .. } => Some(target),
            _ => None,
        }
    }
}

#[derive(Default)]
pub struct Code {
    ops: Vec<Op>,
    /// For each op, the source offset that gives its line.
    origins: Vec<u32>,
    /// For each label, the index of the op that it stands before.
    labels: Vec<usize>,
    /// The targets of each jump table, held as a jump's is.
    tables: Vec<Vec<usize>>,
}

impl Code {
    pub fn emit(&mut self, instr: Instr, span: Span) {
        self.add(Op::Plain(instr), span);
    }

    pub fn push(&mut self, value: Value, span: Span) {
        self.add(Op::Push(value), span);
    }

    pub fn jump(&mut self, label: Label, span: Span) {
        self.add(Op::Jump(label.0), span);
    }

    /// Pops a condition, and jumps if its truth is `when`.
    pub fn branch(&mut self, when: bool, label: Label, span: Span) {
        self.add(
            Op::Branch {
                when,
                target: label.0,
            },
            span,
        );
    }

    /// Pops an int, and jumps to the label with that position, or else to the last.
    pub fn jump_table(&mut self, labels: &[Label], span: Span) {
        self.add(Op::Table(self.tables.len()), span);
        self.tables.push(labels.iter().map(|it| it.0).collect());
    }

    pub fn call_indirect(&mut self, arguments: usize, span: Span) {
        self.add(Op::CallIndirect(arguments), span);
    }

    pub fn has_indirect_call(&self) -> bool {
        self.ops.iter().any(|op| matches!(op, Op::CallIndirect(_)))
    }

    /// A jump that no token asked for, which takes the line of the code before it.
    pub fn jump_over(&mut self, label: Label) {
        let start = self.origins.last().copied().unwrap_or(0);
        self.jump(label, Span { start, end: start });
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(0);
        Label(self.labels.len() - 1)
    }

    pub fn bind(&mut self, label: Label) {
        self.labels[label.0] = self.ops.len();
    }

    /// Whether instructions are being dropped, since no module could hold them.
    pub fn is_full(&self) -> bool {
        self.ops.len() >= limits::INSTRUCTIONS
    }

    fn add(&mut self, op: Op, span: Span) {
        if !self.is_full() {
            self.ops.push(op);
            self.origins.push(span.start);
        }
    }

    /// Simplifies the control flow. The last op must be a `return` or a `halt`.
    pub fn tidy(&mut self) {
        let in_tables = self.tables.iter_mut().flatten();
        for target in self.ops.iter_mut().filter_map(Op::target).chain(in_tables) {
            *target = self.labels[*target];
        }
        self.thread_jumps();
        self.remove_unreachable();
        self.shorten_jumps();
    }

    /// Sends each jump straight to where a run of jumps ends.
    fn thread_jumps(&mut self) {
        for index in 0..self.ops.len() {
            if let Some(&mut start) = self.ops[index].target() {
                let end = follow(&mut self.ops, start);
                self.ops[index]
                    .target()
                    .into_iter()
                    .for_each(|it| *it = end);
            }
        }
        for target in self.tables.iter_mut().flatten() {
            *target = follow(&mut self.ops, *target);
        }
    }

    fn remove_unreachable(&mut self) {
        let mut reached = vec![false; self.ops.len()];
        let mut pending = vec![0];
        while let Some(index) = pending.pop() {
            if std::mem::replace(&mut reached[index], true) {
                continue;
            }
            match self.ops[index] {
                Op::Jump(target) => pending.push(target),
                Op::Branch { target, .. } => pending.extend([target, index + 1]),
                Op::Table(table) => pending.extend(&self.tables[table]),
                Op::Plain(instr) if !instr.opcode().falls_through() => {}
                _ => pending.push(index + 1),
            }
        }
        for (op, _) in self
            .ops
            .iter_mut()
            .zip(reached)
            .filter(|(_, reached)| !reached)
        {
            *op = Op::Removed;
        }
    }

    /// Drops a jump to the next op, and turns a branch around a jump into one branch.
    ///
    /// The jumps removed here are never targets, since those have been threaded.
    fn shorten_jumps(&mut self) {
        // The ops that remain after the current one, nearest last.
        let mut later: Vec<usize> = Vec::new();
        for index in (0..self.ops.len()).rev() {
            if let Op::Branch { when, target } = self.ops[index]
                && let [.., after, next] = later[..]
                && let Op::Jump(onward) = self.ops[next]
                && target == after
                && onward != next
            {
                self.ops[index] = Op::Branch {
                    when: !when,
                    target: onward,
                };
                self.ops[next] = Op::Removed;
                later.pop();
            }
            let next = later.last().copied();
            self.ops[index] = match self.ops[index] {
                Op::Jump(target) if Some(target) == next => Op::Removed,
                Op::Branch { target, .. } if Some(target) == next => Op::Plain(Instr::Pop),
                op => op,
            };
            if !matches!(self.ops[index], Op::Removed) {
                later.push(index);
            }
        }
    }

    /// Appends the tidied code to the function that `builder` has selected.
    pub fn write(mut self, builder: &mut ModuleBuilder, source: &Source) {
        let mut labels = vec![None; self.ops.len()];
        for op in &mut self.ops {
            let targets = match op {
                Op::Table(table) => &self.tables[*table][..],
                _ => op.target().map_or(&[][..], |it| std::slice::from_ref(it)),
            };
            for &target in targets {
                labels[target].get_or_insert_with(|| builder.label());
            }
        }
        let label_at = |target: usize| labels[target].expect("every target has been given a label");
        for (index, (op, origin)) in self.ops.into_iter().zip(self.origins).enumerate() {
            if let Some(label) = labels[index] {
                builder.bind(label);
            }
            builder.line(source.line_of(origin));
            match op {
                // The builder ends the top-level code itself.
                Op::Removed | Op::Plain(Instr::Halt) => continue,
                Op::Plain(instr) => builder.emit(instr),
                Op::Push(value) => builder.push(value),
                Op::Table(table) => {
                    builder.jump_table(self.tables[table].iter().map(|&it| label_at(it)))
                }
                Op::CallIndirect(arguments) => function_values::write_indirect(builder, arguments),
                Op::Jump(target) => builder.jump(label_at(target)),
                Op::Branch { when: true, target } => builder.jump_if_nonzero(label_at(target)),
                Op::Branch {
                    when: false,
                    target,
                } => builder.jump_if_zero(label_at(target)),
            };
        }
    }
}

/// Where the run of jumps from `start` ends. Each of them is sent straight there.
fn follow(ops: &mut [Op], start: usize) -> usize {
    let (mut end, mut path) = (start, Vec::new());
    // A jump on the path points at itself for now, which ends the walk round a cycle.
    while let Op::Jump(next) = ops[end]
        && next != end
    {
        ops[end] = Op::Jump(end);
        path.push(end);
        end = next;
    }
    for passed in path {
        ops[passed] = Op::Jump(end);
    }
    end
}
