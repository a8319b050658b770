//! Keeps what it takes to lower a function at its first call.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use vmlab_bytecode::{Deferred, Instr, Module, ModuleBuilder, Origin, Signature, limits};
use wasmparser::{BinaryReader, FuncToValidate, FunctionBody, ValidatorResources};

use crate::body::{self, Scratch};
use crate::features::FEATURES;
use crate::items::Items;
use crate::survey::{Bound, Survey};
use crate::{Externs, sections};

/// The functions that have been put off so far.
#[derive(Default)]
pub struct Backlog {
    survey: Option<(Survey, ValidatorResources)>,
    /// By their indices in the bytecode.
    functions: Vec<Waiting>,
    total: Bound,
    largest_frame: usize,
}

#[derive(Clone, Default)]
struct Waiting {
    /// Its index in the WebAssembly.
    index: u32,
    bytes: Range<u32>,
    /// The most that it will be lowered to, or 0 if it is lowered already.
    instructions: u32,
}

impl Backlog {
    /// Puts a function off if it can wait, and then leaves a placeholder.
    pub fn take(
        &mut self,
        function: &FuncToValidate<ValidatorResources>,
        code: &FunctionBody,
        items: &mut Items,
    ) -> bool {
        let resources = &function.resources;
        let start = || (Survey::new(items, resources), resources.clone());
        let (survey, _) = self.survey.get_or_insert_with(start);
        // Past that limit the builder soon stops, and a few bytes may declare many locals.
        let bound = (self.total.locals <= limits::TOTAL_LOCALS)
            .then(|| survey.function(function.ty, code.as_bytes(), items));
        let Some(bound) = bound.flatten() else {
            return false;
        };
        let index = items.reference(function.index);
        (items.builder.select_function(index)).emit(Instr::Unreachable);
        self.functions.resize(index as usize, Waiting::default());
        self.functions.push(Waiting {
            index: function.index,
            bytes: code.range().start as u32..code.range().end as u32,
            instructions: bound.instructions as u32,
        });
        self.total.add(bound);
        // No plain instruction pushes more than one operand.
        self.largest_frame = self.largest_frame.max(bound.locals + bound.instructions);
        true
    }

    /// The outline, unless only lowering it all can tell whether the module is within the limits.
    pub fn into_outline(
        self,
        mut module: Module,
        items: Items,
        bytes: &Arc<Vec<u8>>,
        externs: &Externs,
    ) -> Option<Module> {
        let (_, resources) = self.survey.filter(|_| self.total.fits_beside(&module))?;
        let instructions = Vec::from_iter(self.functions.iter().map(|it| it.instructions));
        let front_end = FrontEnd {
            bytes: Arc::clone(bytes),
            origin: module.origin().clone(),
            externs: externs.clone(),
            resources,
            signatures: module.signatures().to_vec(),
            functions: self.functions,
            state: Mutex::new((items, Scratch::default())),
        };
        let most = |function| {
            instructions
                .get(function)
                .map_or(0, |&it: &u32| it as usize)
        };
        module.defer(most, self.largest_frame, front_end);
        Some(module)
    }
}

struct FrontEnd {
    bytes: Arc<Vec<u8>>,
    origin: Origin,
    externs: Externs,
    resources: ValidatorResources,
    signatures: Vec<Signature>,
    functions: Vec<Waiting>,
    state: Mutex<(Items, Scratch)>,
}

impl Deferred for FrontEnd {
    fn piece(&self, function: u32) -> Module {
        let waiting = &self.functions[function as usize];
        let (items, scratch) = &mut *self.state.lock().expect("no lowering has panicked");
        let function = FuncToValidate {
            resources: self.resources.clone(),
            index: waiting.index,
            ty: items.functions[waiting.index as usize],
            features: FEATURES,
        };
        let signature = self.signatures[usize::from(items.signature(function.ty))].clone();
        let signature = items.builder.typed().signature(signature);
        let index = items.builder.function_with("", signature);

        let Range { start, end } = waiting.bytes;
        let bytes = &self.bytes[start as usize..end as usize];
        let code = FunctionBody::new(BinaryReader::new_features(bytes, start.into(), FEATURES));
        body::lower(function, index, &code, items, None, scratch)
            .expect("the survey found it valid");
        let piece = std::mem::replace(&mut items.builder, ModuleBuilder::new()).finish();
        let piece = piece.expect("the survey found it within the limits");

        let code = piece.functions()[index as usize].code.clone();
        debug_assert!(piece.instructions(code).count() <= waiting.instructions as usize);
        let declared = piece.signatures().len() + piece.globals().len() + piece.elements().len();
        assert_eq!(declared, 1, "a plain function declares nothing");
        piece
    }

    fn whole(&self) -> Module {
        let lowered = sections::lower(&self.bytes, self.origin.clone(), None, &self.externs);
        lowered.expect("it was validated, and found within the limits")
    }
}
