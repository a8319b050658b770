//! Short ways to say things in Cranelift IR, which fold what the builder needs to see as constant.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{InstBuilder, InstructionData, MemFlagsData, Type, Value, ValueDef};
use vmlab_dynamic::engine::{Tag, layout};

use super::Builder;
use super::state::{Boxed, Kind, Part};

/// A condition, which may be decided already.
#[derive(Clone, Copy)]
pub enum Truth {
    Known(bool),
    /// Whether a value is other than zero.
    Nonzero(Value),
    Zero(Value),
}

impl std::ops::Not for Truth {
    type Output = Truth;

    fn not(self) -> Truth {
        match self {
            Truth::Known(holds) => Truth::Known(!holds),
            Truth::Nonzero(value) => Truth::Zero(value),
            Truth::Zero(value) => Truth::Nonzero(value),
        }
    }
}

/// Where a value lies in memory.
#[derive(Clone, Copy)]
pub struct Address(pub Value, pub i32);

/// Whether the tag is all there is to the value.
pub fn has_no_payload(tag: Tag) -> bool {
    tag <= Tag::True
}

impl Builder<'_> {
    pub fn int(&mut self, int: i64) -> Value {
        self.code.ins().iconst(I64, int)
    }

    pub fn constant(&self, value: Value) -> Option<i64> {
        let dfg = &self.code.func.dfg;
        match dfg.value_def(value) {
            ValueDef::Result(inst, _) => match dfg.insts[inst] {
                InstructionData::UnaryImm { imm, .. } => Some(imm.bits()),
                _ => None,
            },
            _ => None,
        }
    }

    pub fn plus(&mut self, value: Value, addend: i64) -> Value {
        match self.constant(value) {
            _ if addend == 0 => value,
            Some(constant) => self.int(constant.wrapping_add(addend)),
            None => self.code.ins().iadd_imm_s(value, addend),
        }
    }

    pub fn holds(&mut self, a: Value, relation: IntCC, b: Value) -> Truth {
        match (self.constant(a), relation, self.constant(b)) {
            (Some(a), IntCC::Equal, Some(b)) => Truth::Known(a == b),
            (Some(a), IntCC::UnsignedLessThan, Some(b)) => Truth::Known((a as u64) < b as u64),
            _ => Truth::Nonzero(self.code.ins().icmp(relation, a, b)),
        }
    }

    pub fn holds_for(&mut self, a: Value, relation: IntCC, b: i64) -> Truth {
        let ty = self.code.func.dfg.value_type(a);
        let b = self.code.ins().iconst(ty, b);
        self.holds(a, relation, b)
    }

    pub fn is_null(&self, value: Value) -> Truth {
        (self.constant(value)).map_or(Truth::Zero(value), |it| Truth::Known(it == 0))
    }

    pub fn has_tag(&mut self, kind: Kind, tag: Tag) -> Truth {
        match kind {
            Kind::Known(known) => Truth::Known(known == tag),
            Kind::Varying(value) => self.holds_for(value, IntCC::Equal, tag as i64),
        }
    }

    pub fn tag_value(&mut self, kind: Kind) -> Value {
        match kind {
            Kind::Known(tag) => self.code.ins().iconst(I8, tag as i64),
            Kind::Varying(value) => value,
        }
    }

    /// The same bits as another type of 64.
    pub fn cast(&mut self, bits: Value, ty: Type) -> Value {
        match self.code.func.dfg.value_type(bits) == ty {
            true => bits,
            false => self.code.ins().bitcast(ty, MemFlagsData::new(), bits),
        }
    }

    pub fn payload_type(kind: Kind) -> Type {
        if kind == Kind::Known(Tag::Float) {
            F64
        } else {
            I64
        }
    }

    pub fn plain(&self, tag: Tag) -> Boxed {
        Boxed::new(tag, self.zero)
    }

    pub fn load(&mut self, ty: Type, base: Value, offset: usize) -> Value {
        self.code
            .ins()
            .load(ty, MemFlagsData::trusted(), base, offset as i32)
    }

    /// A write that the first tier must not do again.
    pub fn store(&mut self, value: Value, base: Value, offset: usize) {
        self.state.snapshot = None;
        self.code
            .ins()
            .store(MemFlagsData::trusted(), value, base, offset as i32);
    }

    /// A word of an object, widened, and read only once while it cannot have changed.
    pub fn word(&mut self, ty: Type, object: Value, offset: usize) -> Value {
        if let Some(known) = self.state.fact(object, Part::Word(offset)) {
            return known.bits;
        }
        let mut word = self.load(ty, object, offset);
        if ty != I64 {
            word = self.code.ins().uextend(I64, word);
        }
        self.state.remember_word(object, Part::Word(offset), word);
        word
    }

    pub fn load_kind(&mut self, Address(base, offset): Address) -> Kind {
        let offset = offset + layout::TAG as i32;
        Kind::Varying(
            self.code
                .ins()
                .load(I8, MemFlagsData::trusted(), base, offset),
        )
    }

    pub fn load_payload(&mut self, Address(base, offset): Address, kind: Kind) -> Boxed {
        let bits = match kind {
            Kind::Known(tag) if has_no_payload(tag) => self.zero,
            _ => (self.code.ins()).load(
                Self::payload_type(kind),
                MemFlagsData::trusted(),
                base,
                offset,
            ),
        };
        Boxed { kind, bits }
    }

    /// `old` is the tag that is there, if that is known.
    pub fn store_value(&mut self, Address(base, offset): Address, value: Boxed, old: Option<Tag>) {
        self.state.snapshot = None;
        let flags = MemFlagsData::trusted();
        if !(value.bits == self.zero && old.is_some_and(has_no_payload)) {
            self.code.ins().store(flags, value.bits, base, offset);
        }
        if old.map(Kind::Known) != Some(value.kind) {
            let tag = self.tag_value(value.kind);
            self.code
                .ins()
                .store(flags, tag, base, offset + layout::TAG as i32);
        }
    }

    /// Calls an `extern "C"` function that takes three words and gives one.
    pub fn call_host(&mut self, function: usize, args: [Value; 3]) -> Value {
        let address = self.int(function as i64);
        let call = self
            .code
            .ins()
            .call_indirect(self.helper_signature, address, &args);
        self.code.func.dfg.first_result(call)
    }
}
