//! Lays a function's register code out as a row of drafts, each with a form that has a handler.

use vmlab_bytecode::{Comparison, Dynamic, Module, Type};
use vmlab_dynamic::MAX_SHORT_STRING;
use vmlab_ir::dynamic::{Block, BlockId, Exit, Function, Instr, Op, Operand, Slot};

use crate::catalogue::TRIE;
use crate::draft::{Draft, Drafts, Immediate};
use crate::form::{Form, Kind, Location, Types};

pub fn lower(function: &Function, module: &Module) -> Drafts {
    let mut out = Emitter {
        module,
        drafts: Drafts::default(),
        home: 0,
        offset: 0,
        vacant: 0,
    };
    for (id, block) in function.blocks.iter().enumerate() {
        out.drafts.starts.push(out.drafts.cells.len());
        out.drafts.heights.push(block.height);
        block.instrs.iter().for_each(|it| out.instruction(it));
        out.exit(block, id);
    }
    out.drafts
}

struct Emitter<'m> {
    module: &'m Module,
    drafts: Drafts,
    /// Of the instruction that is being lowered.
    home: Slot,
    offset: u32,
    vacant: u32,
}

impl Emitter<'_> {
    fn instruction(&mut self, instr: &Instr) {
        (self.home, self.offset, self.vacant) = (instr.home, instr.offset, instr.vacant);
        let number = |it: u16| Immediate::Number(it.into());
        let (kind, immediate) = match instr.op {
            Op::Move { .. } => (Kind::Move, Immediate::None),
            Op::Unary { op, .. } => (Kind::Unary(op), Immediate::None),
            Op::Binary { op, .. } => (Kind::Binary(op), Immediate::None),
            Op::Compare { op, .. } => (Kind::Compare(op), Immediate::None),
            Op::LoadUpvalue { index, .. } => (Kind::LoadUpvalue, number(index)),
            Op::StoreUpvalue { index, .. } => (Kind::StoreUpvalue, number(index)),
            Op::Capture { index, .. } => (Kind::Capture, number(index)),
            Op::SetBox { .. } => (Kind::SetBox, Immediate::None),
            Op::NewTable { sizes, .. } => (Kind::NewTable, Immediate::Number(sizes)),
            Op::GetField { key, .. } => (Kind::GetField, Immediate::Field(key)),
            Op::SetField { key, .. } => (Kind::SetField, Immediate::Field(key)),
            Op::Method { key, .. } => (Kind::Method, Immediate::Field(key)),
            Op::SetIndex { .. } => (Kind::SetIndex, Immediate::None),
            Op::AtHome { instr, .. } => at_home(instr),
        };
        let mut operands = instr.op.operands();
        self.emit(
            kind,
            [(); 3].map(|()| operands.next()),
            immediate,
            instr.op.dst(),
        );
    }

    fn exit(&mut self, block: &Block, id: BlockId) {
        (self.home, self.offset, self.vacant) = (block.exit_home, block.exit_offset, 0);
        // Failing a neighbour, the earlier block gets the branch: it may be a loop's top.
        let order =
            |then, otherwise| match otherwise == id + 1 || (then != id + 1 && then < otherwise) {
                true => (true, then, otherwise),
                false => (false, otherwise, then),
            };
        let (kind, operands, taken, other) = match block.exit {
            Exit::Jump(target) => return self.jump(target, id),
            Exit::Return { value } => {
                return self.emit(Kind::Return, [value, None, None], Immediate::None, None);
            }
            Exit::ReturnAtHome { instr } => {
                let (kind, count) = at_home(instr);
                return self.emit(kind, [None; 3], count, None);
            }
            Exit::Loop {
                instr,
                then,
                otherwise,
            } => (at_home(instr).0, [None; 3], then, otherwise),
            Exit::Test {
                value,
                then,
                otherwise,
            } => {
                let (when, taken, other) = order(then, otherwise);
                (Kind::Test(when), [Some(value), None, None], taken, other)
            }
            Exit::Compare {
                op,
                a,
                b,
                then,
                otherwise,
            } => {
                let (when, taken, other) = order(then, otherwise);
                let (kind, a, b) = self.branch(op, when, a, b);
                (kind, [Some(a), Some(b), None], taken, other)
            }
        };
        self.emit(kind, operands, Immediate::Target(taken), None);
        if taken <= id {
            // What follows a loop runs far less often, so it is no part of the loop's last tile.
            self.drafts
                .cells
                .last_mut()
                .expect("it was just emitted")
                .can_go_on = false;
        }
        self.jump(other, id);
    }

    fn jump(&mut self, target: BlockId, from: BlockId) {
        if target != from + 1 {
            self.emit(Kind::Jump, [None; 3], Immediate::Target(target), None);
        }
    }

    /// Writes each comparison in one way, so that fewer superinstructions serve them all. Only `==`
    /// with a constant exchanges its operands, since a metamethod would see the order.
    fn branch(
        &mut self,
        op: Comparison,
        when: bool,
        a: Operand,
        b: Operand,
    ) -> (Kind, Operand, Operand) {
        use Comparison::*;
        let is_slot = |it| matches!(it, Operand::Slot(_));
        let is_number = |it| matches!(it, Operand::Const(value) if matches!(value.ty(), Type::Int | Type::Float));
        let mirror = match op {
            DynEq | DynNe => {
                let kind = Kind::Branch(DynEq, when == (op == DynEq));
                return if is_slot(a) {
                    (kind, a, b)
                } else {
                    (kind, b, a)
                };
            }
            DynLt => DynGt,
            DynLe => DynGe,
            DynGt => DynLt,
            DynGe => DynLe,
        };
        match !is_number(b) && (is_number(a) || matches!(op, DynGt | DynGe)) {
            true => (Kind::Branch(mirror, when), b, a),
            false => (Kind::Branch(op, when), a, b),
        }
    }

    /// Where a constant has its tag compiled in.
    fn exact_location(&self, operand: Option<Operand>) -> Location {
        match operand {
            None => Location::Nowhere,
            Some(Operand::Slot(_)) => Location::Slot,
            Some(Operand::String(it))
                if self.module.strings()[it as usize].len() <= MAX_SHORT_STRING =>
            {
                Location::Str
            }
            Some(Operand::Const(it)) if it.ty() == Type::Int => Location::Int,
            Some(Operand::Const(it)) if it.ty() == Type::Float => Location::Float,
            Some(Operand::Const(it)) if it.ty() == Type::Nil => Location::Nil,
            Some(_) => Location::Const,
        }
    }

    /// Takes the most exact form that has a handler, and moves to slots the constants that it must.
    fn emit(
        &mut self,
        kind: Kind,
        mut operands: [Option<Operand>; 3],
        immediate: Immediate,
        dst: Option<Slot>,
    ) {
        let exact = operands.map(|it| self.exact_location(it));
        let result = if dst.is_some() {
            Location::Slot
        } else {
            Location::Nowhere
        };
        let choices = |position: usize| match exact[position] {
            it @ (Location::Nowhere | Location::Slot) => [Some(it), None, None],
            it => [it, Location::Const, Location::Slot].map(Some),
        };
        let [a, b, c] = [0, 1, 2].map(|it| choices(it).into_iter().flatten());
        let pairs = b.flat_map(|b| c.clone().map(move |c| (b, c)));
        let mut forms = pairs.flat_map(|(b, c)| {
            a.clone().map(move |a| Form {
                kind,
                types: Types::Any,
                operands: [a, b, c],
                result,
            })
        });
        let form = forms
            .find(|&it| TRIE.single(it).is_some())
            .expect("each kind has a form on slots");

        let mut consumed = 0;
        for position in 0..3 {
            if form.operands[position] == Location::Slot && exact[position] != Location::Slot {
                // Its home, or if the operands were exchanged, a slot that neither of them is in.
                let is_free = |slot: &Slot| !operands.contains(&Some(Operand::Slot(*slot)));
                let slot = (self.home..)
                    .find(is_free)
                    .expect("the frame has slots to spare");
                self.emit(
                    Kind::Move,
                    [operands[position], None, None],
                    Immediate::None,
                    Some(slot),
                );
                operands[position] = Some(Operand::Slot(slot));
            }
            let is_temporary =
                matches!(operands[position], Some(Operand::Slot(slot)) if slot >= self.home);
            consumed |= u8::from(is_temporary && kind != Kind::Move) << position;
        }
        self.drafts.cells.push(Draft {
            form,
            operands,
            immediate,
            home: self.home,
            dst: dst.unwrap_or(0),
            consumed,
            can_go_on: kind.falls_through(),
            offset: self.offset,
            vacant: self.vacant,
        });
    }
}

fn at_home(instr: Dynamic) -> (Kind, Immediate) {
    let counted = |kind, count: u16| (kind, Immediate::Number(count.into()));
    match instr {
        Dynamic::Invoke(args) => counted(Kind::Invoke(false), args),
        Dynamic::InvokeOpen(args) => counted(Kind::Invoke(true), args),
        Dynamic::TailInvoke(args) => counted(Kind::TailInvoke(false), args),
        Dynamic::TailInvokeOpen(args) => counted(Kind::TailInvoke(true), args),
        Dynamic::ReturnValues(count) => counted(Kind::ReturnRow(false), count),
        Dynamic::ReturnOpen(count) => counted(Kind::ReturnRow(true), count),
        Dynamic::Spread(count) => counted(Kind::Spread, count),
        Dynamic::Concat(count) => counted(Kind::Concat, count),
        Dynamic::ToClose(local) => counted(Kind::ToClose, local),
        Dynamic::Close(local) => counted(Kind::Close(false), local),
        Dynamic::CloseOpen(local) => counted(Kind::Close(true), local),
        Dynamic::AppendOpen(start) => (Kind::AppendOpen, Immediate::Number(start)),
        Dynamic::Closure(function) => (Kind::Closure, Immediate::Function(function)),
        Dynamic::Varargs => (Kind::Varargs, Immediate::None),
        Dynamic::ForPrepare(_) => (Kind::ForPrepare, Immediate::None),
        Dynamic::ForLoop(_) => (Kind::ForLoop, Immediate::None),
        Dynamic::Iterate(_) => (Kind::Iterate, Immediate::None),
        other => unreachable!("{other:?} names its operands"),
    }
}
