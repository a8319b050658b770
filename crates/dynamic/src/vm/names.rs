//! What a message calls a value: "local 'x'", "field 'y'", "method 'z'".
//!
//! Nothing is recorded for that. When it is wanted, the function's code is followed from its start,
//! noting where the value in each slot came from.

use rustc_hash::FxHashMap;
use vmlab_bytecode::Instr;

use crate::heap::{Event, Prototype};

/// A kind, such as "local", and a name.
pub type Name = (&'static str, String);

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Unknown,
    Variable(Variable),
    String(u32),
    SmallInt,
    /// Of a table that may be a variable. The key is a string of the module, or not known.
    Field(Option<Variable>, Option<u32>),
    Item,
    Method(u32),
}

#[derive(Clone, Copy, PartialEq)]
enum Variable {
    /// A slot, and the offset at which it was read.
    Local(u16, u32),
    Upvalue(u16),
}

impl Origin {
    fn variable(self) -> Option<Variable> {
        if let Origin::Variable(variable) = self {
            Some(variable)
        } else {
            None
        }
    }

    fn of(instr: Instr, offset: u32, [second, top]: [Origin; 2]) -> Origin {
        match (instr, top) {
            (Instr::LoadLocal(slot), _) => Origin::Variable(Variable::Local(slot, offset)),
            (Instr::LoadUpvalue(index), _) => Origin::Variable(Variable::Upvalue(index)),
            (Instr::PushString(index), _) => Origin::String(index),
            (Instr::PushInt(0..=255), _) => Origin::SmallInt,
            (Instr::Unbox | Instr::Dup, _) => top,
            (Instr::GetField(key), _) => Origin::Field(top.variable(), Some(key)),
            (Instr::GetIndex, Origin::String(key)) => Origin::Field(second.variable(), Some(key)),
            (Instr::GetIndex, Origin::SmallInt) => Origin::Item,
            (Instr::GetIndex, _) => Origin::Field(second.variable(), None),
            (Instr::Method(key), _) => Origin::Method(key),
            _ => Origin::Unknown,
        }
    }
}

impl Prototype {
    /// The origin of each slot before the instruction at `end`.
    fn origins(&self, end: u32) -> Vec<Origin> {
        let (module, locals) = (&self.chunk().module, usize::from(self.function().locals));
        // Each is paired with the offset that made it, so `a or a` has no name, as in Lua.
        const UNKNOWN: (Origin, u32) = (Origin::Unknown, 0);
        let (mut slots, mut tops_at_targets) = (Vec::new(), FxHashMap::default());
        let blocks = module.flow(self.index).blocks().iter();
        for block in blocks
            .take_while(|it| it.code.start <= end)
            .filter(|it| it.reachable)
        {
            slots.resize(locals + block.depth as usize, UNKNOWN);
            // Where ways join, only the top can differ.
            if let (Some(top), Some(other)) =
                (slots.last_mut(), tops_at_targets.get(&block.code.start))
                && top != other
            {
                *top = UNKNOWN;
            }
            for (offset, instr) in module.instructions(block.code.start..block.code.end.min(end)) {
                let below = |above| {
                    slots
                        .iter()
                        .rev()
                        .nth(above)
                        .map_or(Origin::Unknown, |it| it.0)
                };
                let (origin, (pops, pushes)) = (
                    Origin::of(instr, offset, [below(1), below(0)]),
                    module.stack_effect(instr),
                );
                slots.truncate(slots.len() - pops as usize);
                slots.extend(std::iter::repeat_n((origin, offset), pushes as usize));
                if let (Some(target), Some(&top)) = (instr.target(), slots.last()) {
                    let known = tops_at_targets.entry(target).or_insert(top);
                    *known = if *known == top { top } else { UNKNOWN };
                }
            }
        }
        slots.into_iter().map(|it| it.0).collect()
    }

    pub(super) fn local_name(&self, slot: u16, offset: u32) -> Option<&str> {
        let mut variables = self.declared().variables.iter();
        variables
            .rfind(|it| it.slot == slot && it.code.contains(&offset))
            .map(|it| &*it.name)
    }

    fn variable_name(&self, variable: Variable) -> Option<Name> {
        match variable {
            Variable::Local(slot, offset) => Some(("local", self.local_name(slot, offset)?.into())),
            Variable::Upvalue(index) => Some((
                "upvalue",
                self.declared().upvalues[usize::from(index)].clone(),
            )),
        }
    }

    /// The name of what a slot holds before the instruction at `offset`.
    pub(super) fn slot_name(&self, mut slot: usize, offset: u32) -> Option<Name> {
        let origins = self.origins(offset);
        let string = |index: u32| {
            let bytes = &self.chunk().module.strings()[index as usize];
            String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or(bytes)).into()
        };
        loop {
            return match *origins.get(slot)? {
                Origin::Unknown | Origin::SmallInt => None,
                Origin::Variable(variable) => match (self.variable_name(variable), variable) {
                    // A temporary, which has the name of what was put there.
                    (None, Variable::Local(source, _)) if usize::from(source) < slot => {
                        slot = source.into();
                        continue;
                    }
                    (name, _) => name,
                },
                Origin::String(index) => Some(("constant", string(index))),
                Origin::Field(table, key) => {
                    let is_global = table
                        .and_then(|it| self.variable_name(it))
                        .is_some_and(|it| it.1 == "_ENV");
                    Some((
                        if is_global { "global" } else { "field" },
                        key.map_or("?".into(), string),
                    ))
                }
                Origin::Item => Some(("field", "integer index".into())),
                Origin::Method(key) => Some(("method", string(key))),
            };
        }
    }

    /// The name of what the instruction at `offset` calls. Its first operand is in the slot `home`.
    pub(super) fn callee_name(&self, home: usize, offset: u32) -> Option<Name> {
        let opcode = Instr::decode(&self.chunk().module.code()[offset as usize..])
            .ok()?
            .opcode();
        if let Some(event) = Event::of(opcode) {
            return Some(("metamethod", event.name().trim_start_matches('_').into()));
        }
        Some(match self.slot_name(home, offset)? {
            ("local", name) if name == "(for state)" => ("for iterator", "for iterator".into()),
            name => name,
        })
    }
}
