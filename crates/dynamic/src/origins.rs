//! Leads from a traced instance's dispatches back to the bytecode, so that a profile can name lines.

use std::cell::RefCell;
use std::rc::Rc;

use vmlab_bytecode::VerifiedModule;
use vmlab_runtime::Instance;

use crate::Program;

/// Where each position of a dispatch came from. Code that is prepared again gets new positions.
#[derive(Clone, Default)]
pub struct Origins(Rc<RefCell<Known>>);

#[derive(Default)]
struct Known {
    modules: Vec<VerifiedModule>,
    /// An index in `modules`, and an offset there.
    by_position: Vec<Option<(u32, u32)>>,
}

impl Origins {
    /// Takes positions with their offsets. Of several offsets for one position, the first stands.
    pub fn note(&self, module: &VerifiedModule, places: impl IntoIterator<Item = (u32, u32)>) {
        let known = &mut *self.0.borrow_mut();
        if !(known.modules.last()).is_some_and(|last| std::ptr::eq(last.code(), module.code())) {
            known.modules.push(module.clone());
        }
        let index = known.modules.len() as u32 - 1;
        for (position, offset) in places {
            let position = position as usize;
            if position >= known.by_position.len() {
                known.by_position.resize(position + 1, None);
            }
            known.by_position[position].get_or_insert((index, offset));
        }
    }

    pub fn find(&self, position: u32) -> Option<(VerifiedModule, u32)> {
        let known = self.0.borrow();
        let (index, offset) = (*known.by_position.get(position as usize)?)?;
        Some((known.modules[index as usize].clone(), offset))
    }

    /// Leaves them where [`of`](Self::of) looks, if the instance is of a dynamic module.
    pub fn attached_to(self, mut instance: Instance) -> Instance {
        if let Some(program) = instance.executor_as::<Program>() {
            program.origins = Some(self);
        }
        instance
    }

    pub fn of(instance: &mut Instance) -> Option<Origins> {
        instance.executor_as::<Program>()?.origins.clone()
    }
}
