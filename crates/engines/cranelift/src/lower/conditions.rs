//! What branches and choices decide on. A *flag* is an `i8` of 0 or 1.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use vmlab_bytecode::Type;
use vmlab_bytecode::ops::BinaryOp;
use vmlab_ir::Condition;

use super::Lowering;
use super::values::Guest;

impl Lowering<'_> {
    /// An int that is other than 0 just if the condition gives the `wanted` answer.
    pub fn condition(&mut self, condition: Condition, wanted: bool) -> Value {
        let outcome = match condition {
            Condition::Nonzero(value) => self.read(value),
            Condition::Compare(op, a, b) => {
                let (a, b) = (self.read(a), self.read(b));
                let are_ints = [a.ty(), b.ty()] == [Some(Type::Int); 2];
                if let Some(opposite) = op.opposite().filter(|_| !wanted && are_ints) {
                    let outcome = self.binary(opposite, a, b);
                    return self.truth(outcome);
                }
                self.binary(op, a, b)
            }
        };
        match wanted {
            true => self.truth(outcome),
            false => self.compare_with_zero(IntCC::Equal, outcome),
        }
    }

    /// An int that is 0 just if the value is a zero value.
    pub fn truth(&mut self, value: Guest) -> Value {
        if matches!(value.ty(), None | Some(Type::Float)) {
            // A float's sign is shifted out, since -0.0 is a zero value too.
            let (bits, is_float) = (self.payload(value, I64), self.has_type(value, Type::Float));
            return self.builder.ins().ishl(bits, is_float);
        }
        self.payload(value, self.held_in(value).as_int())
    }

    pub fn compare_with_zero(&mut self, condition: IntCC, value: Guest) -> Value {
        let truth = self.truth(value);
        self.compare_to(condition, truth, 0)
    }

    pub fn negate(&mut self, flag: Value) -> Value {
        self.compare_to(IntCC::Equal, flag, 0)
    }

    /// Whether two values that may differ in type are equal, or else whether they are not.
    pub fn equality(&mut self, wanted: bool, a: Guest, b: Guest) -> Value {
        let are_equal = self.are_equal(a, b);
        if wanted {
            are_equal
        } else {
            self.negate(are_equal)
        }
    }

    fn are_equal(&mut self, a: Guest, b: Guest) -> Value {
        let as_floats = |this: &mut Self| {
            let (a, b) = (this.payload(a, F64), this.payload(b, F64));
            this.builder.ins().fcmp(FloatCC::Equal, a, b)
        };
        let as_ints = |this: &mut Self| {
            let (a, b) = (this.payload(a, I64), this.payload(b, I64));
            this.builder.ins().icmp(IntCC::Equal, a, b)
        };
        let tags = (self.tag(a), self.tag(b));
        let same_type = self.builder.ins().icmp(IntCC::Equal, tags.0, tags.1);
        let same_payload = match a.ty().or(b.ty()) {
            Some(Type::Nil) => return same_type,
            Some(Type::Float) => as_floats(self),
            Some(Type::Int | Type::Bool) => as_ints(self),
            None => {
                let (floats, others) = (as_floats(self), as_ints(self));
                let is_float = self.has_type(a, Type::Float);
                self.builder.ins().select(is_float, floats, others)
            }
        };
        self.builder.ins().band(same_type, same_payload)
    }

    pub fn select(&mut self, op: BinaryOp, [a, b]: [Guest; 2], arms: [Guest; 2]) -> Guest {
        let outcome = self.binary(op, a, b);
        self.choose(outcome, arms)
    }

    /// The first arm, unless `condition` is a zero value.
    pub fn choose(&mut self, condition: Guest, arms: [Guest; 2]) -> Guest {
        let holds = self.truth(condition);
        let ty = arms[0].ty().filter(|_| arms[0].ty() == arms[1].ty());
        let held = match (ty, self.int_for(&arms)) {
            (Some(Type::Float), _) => F64,
            (None, _) | (_, I64) => I64,
            _ if arms.iter().any(|&arm| self.held_in(arm) == F32) => F32,
            (_, narrow) => narrow,
        };
        let [then, otherwise] = arms.map(|arm| self.payload(arm, held));
        let bits = self.builder.ins().select(holds, then, otherwise);
        ty.map(|ty| Guest::Typed(ty, bits)).unwrap_or_else(|| {
            let [then, otherwise] = arms.map(|arm| self.tag(arm));
            let tag = self.builder.ins().select(holds, then, otherwise);
            Guest::Tagged { bits, tag }
        })
    }
}
