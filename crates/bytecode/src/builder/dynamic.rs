//! The builder's methods for dynamic modules.

use super::{Draft, Label, ModuleBuilder};
use crate::{DynamicFunction, RefusalKind, limits};

impl ModuleBuilder {
    /// Makes the module [dynamic](crate::Module::is_dynamic), with the limits of one. Call this
    /// first. The top-level code is then variadic, and has the one upvalue `_ENV`.
    pub fn dynamic(&mut self) -> &mut Self {
        self.module.is_dynamic = true;
        self.drafts[0].dynamic = Some(Box::new(DynamicFunction {
            is_variadic: true,
            upvalues: vec!["_ENV".into()],
            ..DynamicFunction::default()
        }));
        self.call_limit(limits::DYNAMIC_CALL_LIMIT)
            .stack_limit(limits::DYNAMIC_STACK_LIMIT)
    }

    /// Declares a string, and returns its index. Equal strings get the same one.
    pub fn string(&mut self, bytes: &[u8]) -> u32 {
        if let Some(&index) = self.strings.get(bytes) {
            return index;
        }
        let index = self.module.strings.len();
        if self.fits("strings", index + 1, limits::CONSTANTS) {
            self.strings.insert(bytes.into(), index as u32);
            self.module.strings.push(bytes.into());
        }
        index as u32
    }

    /// Declares a function of a dynamic module, and returns its index. Names may repeat.
    pub fn dynamic_function(
        &mut self,
        name: impl Into<String>,
        params: u16,
        is_variadic: bool,
    ) -> u32 {
        let index = self.drafts.len();
        if self.fits("functions", index, limits::ALL_FUNCTIONS)
            && self.fits("parameters", params.into(), limits::FRAME_SLOTS)
        {
            self.drafts.push(Draft {
                name: name.into(),
                params,
                dynamic: Some(Box::new(DynamicFunction {
                    is_variadic,
                    ..DynamicFunction::default()
                })),
                ..Draft::default()
            });
        }
        index as u32
    }

    /// Gives the selected function another upvalue, and returns its index.
    pub fn upvalue(&mut self, name: impl Into<String>) -> u16 {
        let count = self.dynamic_draft().map_or(1, |function| {
            function.upvalues.push(name.into());
            function.upvalues.len()
        });
        self.fits("upvalues", count, limits::UPVALUES);
        (count - 1) as u16
    }

    /// Records the first and the last line of the selected function.
    pub fn defined_at(&mut self, first: u32, last: u32) -> &mut Self {
        if let Some(function) = self.dynamic_draft() {
            function.lines = (first, last);
        }
        self
    }

    /// Names a slot of the selected function, in the code between two labels.
    pub fn variable(
        &mut self,
        name: impl Into<String>,
        slot: u16,
        from: Label,
        to: Label,
    ) -> &mut Self {
        if self.dynamic_draft().is_some() {
            self.draft().variables.push((name.into(), slot, from, to));
        }
        self
    }

    fn dynamic_draft(&mut self) -> Option<&mut DynamicFunction> {
        if self.draft().dynamic.is_none() {
            self.fail(RefusalKind::InvalidModule, "the function is not dynamic");
        }
        self.draft().dynamic.as_deref_mut()
    }
}
