//! Functions and what they are made of.
//!
//! A *chunk* is a module that has been loaded, and has a *prototype* for each of its functions. A
//! *closure* is a prototype with a *box* for each variable that it captures. A captured variable
//! lives in its box from its declaration on, so nothing needs to happen when its frame ends.

use std::cell::{Cell, OnceCell};
use std::ptr::{self, NonNull};

use vmlab_bytecode::{self as bytecode, DynamicFunction, VerifiedModule};

use super::{Heap, Str};
use crate::engine::{Code, Position};
use crate::value::{Raw, Slot, Tag, Value};
use crate::{Native, Result};

/// Slots past a frame's own, for the state of an instruction that waits on a call.
pub const SPARE_SLOTS: usize = 8;

pub struct Chunk {
    pub module: VerifiedModule,
    pub name: Str<'static>,
    pub strings: Box<[Raw]>,
    pub prototypes: Box<[Prototype]>,
    pub is_marked: Cell<bool>,
}

#[repr(C)]
pub struct Prototype {
    pub(crate) entry: Cell<Position>,
    /// The bytes that its frame takes. Until it has code, and if it is variadic, this is more than any
    /// stack has, so one test sends all three cases to the general path.
    pub(crate) quick_room: Cell<usize>,
    pub(crate) params: usize,
    /// For an engine's own use. It starts as 0.
    pub(crate) mark: Cell<u64>,
    pub(crate) upvalues: usize,
    pub(crate) locals: usize,
    pub(crate) slots: usize,
    pub(crate) is_variadic: bool,
    pub(crate) index: usize,
    pub(crate) chunk: *const Chunk,
    pub(crate) code: OnceCell<Box<dyn Code>>,
}

impl Chunk {
    /// What counts against the heap's limit. It must not depend on the engine.
    pub fn size(&self) -> usize {
        512 + 8 * self.module.code().len() + 128 * self.prototypes.len()
    }
}

impl Prototype {
    /// Null until it has code.
    #[inline(always)]
    pub fn entry(&self) -> Position {
        self.entry.get()
    }

    #[inline(always)]
    pub fn upvalues(&self) -> usize {
        self.upvalues
    }

    #[inline(always)]
    pub(crate) fn chunk<'h>(&self) -> &'h Chunk {
        // SAFETY: a prototype is part of its chunk.
        unsafe { &*self.chunk }
    }

    pub(crate) fn function<'h>(&self) -> &'h bytecode::Function {
        &self.chunk().module.functions()[self.index]
    }

    pub(crate) fn declared<'h>(&self) -> &'h DynamicFunction {
        self.function()
            .dynamic
            .as_deref()
            .expect("the module is dynamic")
    }

    pub(crate) fn set_code(&self, code: Box<dyn Code>) {
        self.entry.set(self.code.get_or_init(|| code).entry());
        if !self.is_variadic {
            self.quick_room.set(self.slots * size_of::<Slot>());
        }
    }
}

/// The address of each box follows it.
#[repr(C)]
pub struct ClosureObject {
    pub prototype: &'static Prototype,
}

/// Its upvalues follow it.
#[repr(C)]
pub struct NativeObject {
    pub native: &'static Native,
    pub upvalues: usize,
}

/// Its values follow it.
#[repr(C)]
pub struct TupleObject {
    pub len: usize,
}

#[derive(Clone, Copy)]
pub struct Function<'h>(Value<'h>);

/// The box of a captured variable.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Upvalue<'h>(pub(crate) &'h Slot);

pub struct FunctionInfo<'h> {
    /// The name of its chunk, or `=[C]`.
    pub source: &'h [u8],
    /// Its first and last line, which are 0 for a main chunk and for a native.
    pub lines: (u32, u32),
    pub params: usize,
    pub is_variadic: bool,
    pub upvalues: usize,
}

impl<'h> Value<'h> {
    #[inline(always)]
    pub fn as_function(self) -> Option<Function<'h>> {
        match self.tag() {
            Tag::Closure | Tag::Native => Some(Function(self)),
            Tag::TailCalled => Some(Function(Value::new(Tag::Closure, self.bits()))),
            _ => None,
        }
    }

    #[inline(always)]
    pub(crate) fn as_box(self) -> Option<&'h Slot> {
        // SAFETY: the tag says so.
        (self.tag() == Tag::Box).then(|| unsafe { self.deref() })
    }

    #[inline(always)]
    pub(crate) fn prototype(self) -> Option<&'static Prototype> {
        let is_closure = matches!(self.tag(), Tag::Closure | Tag::TailCalled);
        // SAFETY: the tag says so.
        is_closure.then(|| unsafe { self.deref::<ClosureObject>() }.prototype)
    }

    #[inline(always)]
    pub(crate) fn native(self) -> Option<&'static Native> {
        // SAFETY: the tag says so.
        (self.tag() == Tag::Native).then(|| unsafe { self.deref::<NativeObject>() }.native)
    }

    /// The boxes of a closure, and none of any other value.
    #[inline(always)]
    pub(crate) fn boxes(self) -> &'h [Cell<Upvalue<'static>>] {
        // SAFETY: so many follow a closure.
        self.prototype().map_or(&[], |it| unsafe {
            self.trailing::<ClosureObject, _>(it.upvalues)
        })
    }

    /// The values of a tuple or the upvalues of a native, and none of any other value.
    #[inline(always)]
    pub(crate) fn held_slots(self) -> &'h [Slot] {
        // SAFETY: the tag says which object it is, and that says how many follow it.
        unsafe {
            match self.tag() {
                Tag::Tuple => self.trailing::<TupleObject, _>(self.deref::<TupleObject>().len),
                Tag::Native => {
                    self.trailing::<NativeObject, _>(self.deref::<NativeObject>().upvalues)
                }
                _ => &[],
            }
        }
    }

    /// # Safety
    ///
    /// It must be an `O` that this many `T`s follow.
    #[inline(always)]
    pub(crate) unsafe fn trailing<O, T>(self, len: usize) -> &'h [T] {
        // SAFETY: the caller's promise.
        unsafe { std::slice::from_raw_parts(self.address::<O>().add(1).cast(), len) }
    }
}

impl<'h> From<Function<'h>> for Value<'h> {
    #[inline(always)]
    fn from(function: Function<'h>) -> Self {
        function.0
    }
}

impl<'h> Function<'h> {
    pub fn is_native(self) -> bool {
        self.0.tag() == Tag::Native
    }

    pub fn info(self) -> FunctionInfo<'h> {
        let prototype = self.0.prototype();
        FunctionInfo {
            source: prototype.map_or(b"=[C]", |it| it.chunk().name.bytes()),
            lines: prototype.map_or((0, 0), |it| it.declared().lines),
            params: prototype.map_or(0, |it| it.params),
            is_variadic: prototype.is_none_or(|it| it.is_variadic),
            upvalues: self.0.boxes().len() + self.0.held_slots().len(),
        }
    }

    /// The module and the index of a closure's function.
    pub fn origin(self) -> Option<(&'h VerifiedModule, usize)> {
        self.0.prototype().map(|it| (&it.chunk().module, it.index))
    }

    /// The name and the box of a closure's upvalue, counting from 0.
    pub fn upvalue(self, index: usize) -> Option<(&'h str, Upvalue<'h>)> {
        let name = self.0.prototype()?.declared().upvalues.get(index)?;
        Some((name, self.0.boxes()[index].get()))
    }

    /// An upvalue of a native, which has no box.
    pub fn native_upvalue(self, index: usize) -> Option<&'h Slot> {
        self.0.held_slots().get(index)
    }

    /// Says whether the closure has such an upvalue.
    pub fn join_upvalue(self, index: usize, upvalue: Upvalue<'_>) -> bool {
        // SAFETY: the closure keeps the box alive.
        let upvalue = Upvalue(unsafe { &*ptr::from_ref(upvalue.0) });
        self.0
            .boxes()
            .get(index)
            .map(|it| it.set(upvalue))
            .is_some()
    }
}

impl<'h> Upvalue<'h> {
    pub fn get(self) -> Value<'h> {
        self.0.get()
    }

    pub fn set(self, value: Value<'_>) {
        self.0.set(value);
    }
}

impl<'h> From<Upvalue<'h>> for Value<'h> {
    #[inline(always)]
    fn from(upvalue: Upvalue<'h>) -> Self {
        Value::object(Tag::Box, upvalue.0)
    }
}

impl Heap {
    /// Makes an object that `items` follow.
    #[inline(always)]
    pub(crate) fn object<O, T>(
        &self,
        tag: Tag,
        head: O,
        items: impl ExactSizeIterator<Item = T>,
    ) -> Result<Raw> {
        let len = items.len();
        let object: NonNull<O> = self
            .space
            .allocate(size_of::<O>() + len * size_of::<T>())?
            .cast();
        // SAFETY: the block has room for them all.
        unsafe {
            object.write(head);
            let first = object.add(1).cast::<T>();
            (0..len)
                .zip(items)
                .for_each(|(index, item)| first.add(index).write(item));
        }
        Ok(Value::object(tag, object.as_ptr()))
    }

    pub fn native(&self, native: &'static Native, upvalues: &[Value<'_>]) -> Result<Function<'_>> {
        (self.profiled.iter()).for_each(|it| it.borrow_mut().add_native(native));
        let head = NativeObject {
            native,
            upvalues: upvalues.len(),
        };
        self.object(Tag::Native, head, upvalues.iter().map(|&it| Slot::new(it)))
            .map(Function)
    }

    #[inline]
    pub(crate) fn new_box(&self, value: Raw) -> Result<Raw> {
        self.object(Tag::Box, Slot::new(value), std::iter::empty::<()>())
    }

    /// Nil stands for the empty one.
    #[inline]
    pub(crate) fn tuple(&self, values: &[Slot]) -> Result<Raw> {
        let copies = values.iter().map(|it| Slot::new(it.get()));
        match values.len() {
            0 => Ok(Value::NIL),
            len => self.object(Tag::Tuple, TupleObject { len }, copies),
        }
    }

    /// Nothing unless the values are a box for each upvalue.
    #[inline]
    pub(crate) fn closure(
        &self,
        prototype: &'static Prototype,
        boxes: &[Slot],
    ) -> Option<Result<Raw>> {
        let are_boxes =
            boxes.len() == prototype.upvalues && boxes.iter().all(|it| it.get().tag() == Tag::Box);
        let addresses = boxes.iter().map(|it| it.get().address::<Slot>());
        are_boxes.then(|| self.object(Tag::Closure, ClosureObject { prototype }, addresses))
    }

    /// Makes the chunk of a dynamic module, and the closure of its top-level code.
    pub(crate) fn chunk(
        &self,
        module: VerifiedModule,
        name: &[u8],
        environment: Raw,
    ) -> Result<Raw> {
        let strings = module
            .strings()
            .iter()
            .map(|it| Ok(Value::from(self.string(it)?).erase()));
        let chunk = Box::into_raw(Box::new(Chunk {
            strings: strings.collect::<Result<_>>()?,
            name: self.string(name)?.erase(),
            prototypes: Box::default(),
            is_marked: Cell::new(false),
            module: module.clone(),
        }));
        let prototypes = module
            .functions()
            .iter()
            .enumerate()
            .map(|(index, function)| {
                let declared = function.dynamic.as_deref().expect("the module is dynamic");
                let depth = module
                    .flow(index)
                    .max_depth()
                    .expect("its depths are fixed");
                Prototype {
                    entry: Cell::new(ptr::null()),
                    quick_room: Cell::new(usize::MAX / 2),
                    params: function.params.into(),
                    mark: Cell::new(0),
                    upvalues: declared.upvalues.len(),
                    locals: function.locals.into(),
                    slots: usize::from(function.locals) + depth as usize + SPARE_SLOTS,
                    is_variadic: declared.is_variadic,
                    index,
                    chunk,
                    code: OnceCell::new(),
                }
            });
        self.owned.borrow_mut().chunks.push(chunk);
        // SAFETY: nothing else has the chunk yet, and from here the collector owns it.
        let chunk = unsafe {
            (*chunk).prototypes = prototypes.collect();
            &*chunk
        };
        (self.profiled.iter()).for_each(|it| it.borrow_mut().add_chunk(chunk));
        self.space.add_external(chunk.size());
        let boxes = [Slot::new(self.new_box(environment)?)];
        self.closure(&chunk.prototypes[0], &boxes)
            .expect("top-level code has one upvalue")
    }
}
