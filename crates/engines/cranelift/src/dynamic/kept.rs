//! Finds the plan of an equal function, from an earlier run or an earlier `load`.
//!
//! The first plans to be made are kept, up to a bound. A later one lives only as long as its chunk.

use std::collections::HashMap;
use std::rc::Rc;

use vmlab_bytecode::{Instr, Tagged, VerifiedModule};
use vmlab_dynamic::engine::{Tag, layout};

use super::plan::Plan;
use super::steps::Step;

/// Roughly the most bytes of plans that are kept, and what one takes beside its key and its steps.
const BUDGET: usize = 32 << 20;
const PER_PLAN: usize = 512;

/// All that a plan depends on.
#[derive(PartialEq, Eq, Hash)]
pub struct Key(Vec<u8>);

impl Key {
    pub fn of(module: &VerifiedModule, index: usize, title: &str) -> Key {
        let function = &module.functions()[index];
        let code = &module.code()[function.code.start as usize..function.code.end as usize];
        let (params, locals) = (function.params.into(), function.locals.into());
        let head = [
            function.code.start,
            function.code.end,
            params,
            locals,
            title.len() as u32,
        ];
        let mut key = Vec::from_iter(head.into_iter().flat_map(u32::to_le_bytes));
        key.extend(title.bytes());
        key.extend(code);
        for (_, instr) in module.instructions(function.code.clone()) {
            match instr {
                Instr::PushConst(index) => {
                    let constant = Tagged::from(module.constants()[index as usize]);
                    key.push(constant.ty() as u8);
                    key.extend(constant.bits().to_le_bytes());
                }
                // The code depends on which field a name finds, but not on the text of a long string.
                Instr::PushString(index)
                | Instr::GetField(index)
                | Instr::SetField(index)
                | Instr::Method(index) => match &module.strings()[index as usize] {
                    long if layout::string_tag(long.len()) == Tag::LongString => key.push(u8::MAX),
                    short => key.extend([short.len() as u8].iter().chain(short)),
                },
                Instr::Closure(_) => key.extend(module.stack_effect(instr).0.to_le_bytes()),
                _ => {}
            }
        }
        Key(key)
    }
}

#[derive(Default)]
pub struct Kept {
    plans: HashMap<Key, Rc<Plan>>,
    spent: usize,
}

impl Kept {
    pub fn find(&self, key: &Key) -> Option<Rc<Plan>> {
        self.plans.get(key).cloned()
    }

    pub fn offer(&mut self, key: Key, plan: &Rc<Plan>) {
        // One that is over the bound alone still gets in, since a run would only compile it again.
        if self.spent < BUDGET {
            self.spent += PER_PLAN + key.0.len() + plan.steps.len() * size_of::<Step>();
            self.plans.insert(key, Rc::clone(plan));
        }
    }
}
