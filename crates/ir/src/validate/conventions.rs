//! How each function of a module takes its parameters and gives its result.

use vmlab_bytecode::{Module, Type};

use crate::code::{Function, Target};

/// A value whose type is given here is passed bare, and any other with its tag.
pub enum Conventions {
    /// Every value has its tag.
    Tagged,
    /// As a typed module declares.
    Declared,
    /// For each function, its parameters and its result.
    Inferred(Vec<(Vec<Option<Type>>, Option<Type>)>),
}

impl Conventions {
    pub(crate) fn inferred(functions: &[Function]) -> Self {
        let convention = |function: &Function| (function.params.clone(), function.result);
        Conventions::Inferred(functions.iter().map(convention).collect())
    }

    pub(crate) fn param(&self, module: &Module, function: usize, param: usize) -> Option<Type> {
        match self {
            Conventions::Tagged => None,
            Conventions::Declared => Some(module.functions()[function].types[param]),
            Conventions::Inferred(all) => all[function].0[param],
        }
    }

    /// The type of a tail call's argument, if that is passed bare.
    pub fn argument(&self, module: &Module, target: Target, param: usize) -> Option<Type> {
        match (self, target) {
            (Conventions::Declared, _) => target.declared_param(module, param),
            (_, Target::Function(function)) => self.param(module, function.into(), param),
            (_, Target::Table { .. }) => None,
        }
    }

    /// The type of a function's result, if that is passed bare.
    pub fn result(&self, module: &Module, function: usize) -> Option<Type> {
        match self {
            Conventions::Tagged => None,
            Conventions::Declared => module.function_signature(function)?.result_type(),
            Conventions::Inferred(all) => all[function].1,
        }
    }
}
