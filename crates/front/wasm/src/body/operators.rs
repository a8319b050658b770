//! The operators that leave control alone.

use vmlab_bytecode::ops::BinaryOp;
use vmlab_bytecode::vector::{V128, VectorOp};
use vmlab_bytecode::{Instr, Scalar, Type};
use wasmparser::{HeapType, Ieee32, Ieee64, MemArg, ValType};

use super::Body;
use super::vectors::{Local, Source};

const F32_SIGN: i64 = 1 << 31;

macro_rules! plain {
    ($($visit:ident [$($instr:ident)*])*) => {$(
        pub(super) fn $visit(&mut self) {
            $(self.emit(Instr::$instr);)*
        }
    )*};
}

macro_rules! comparisons {
    ($($visit:ident [$op:ident $operands:ident])*) => {$(
        pub(super) fn $visit(&mut self) {
            self.compare(BinaryOp::$op, Type::$operands);
        }
    )*};
}

macro_rules! accesses {
    ($($visit:ident [$instr:ident])*) => {$(
        pub(super) fn $visit(&mut self, access: MemArg) {
            self.emit(Instr::$instr(access.offset as u32));
        }
    )*};
}

/// The builder refuses more tables than 16 bits can name.
macro_rules! indexed {
    ($($visit:ident [$instr:ident])*) => {$(
        pub(super) fn $visit(&mut self, index: u32) {
            self.emit(Instr::$instr(index as u16));
        }
    )*};
}

impl Body<'_> {
    plain! {
        visit_nop []
        visit_i32_clz [Clz32]                           visit_i64_clz [Clz]
        visit_i32_ctz [Ctz32]                           visit_i64_ctz [Ctz]
        visit_i32_popcnt [Popcnt]                       visit_i64_popcnt [Popcnt]
        visit_i32_add [Add32]                           visit_i64_add [Add]
        visit_i32_sub [Sub32]                           visit_i64_sub [Sub]
        visit_i32_mul [Mul32]                           visit_i64_mul [Mul]
        visit_i32_div_s [Div32]                         visit_i64_div_s [DivFit]
        visit_i32_div_u [DivU]                          visit_i64_div_u [DivU]
        visit_i32_rem_s [Rem32]                         visit_i64_rem_s [Rem]
        visit_i32_rem_u [RemU]                          visit_i64_rem_u [RemU]
        visit_i32_and [And]                             visit_i64_and [And]
        visit_i32_or [Or]                               visit_i64_or [Or]
        visit_i32_xor [Xor]                             visit_i64_xor [Xor]
        visit_i32_shl [Shl32]                           visit_i64_shl [Shl]
        visit_i32_shr_s [Shr32]                         visit_i64_shr_s [Shr]
        visit_i32_shr_u [Shr32U]                        visit_i64_shr_u [ShrU]
        visit_i32_rotl [Rotl32]                         visit_i64_rotl [Rotl]
        visit_i32_rotr [Rotr32]                         visit_i64_rotr [Rotr]
        visit_i32_extend8_s [Wrap8To32]                 visit_i64_extend8_s [Wrap8]
        visit_i32_extend16_s [Wrap16To32]               visit_i64_extend16_s [Wrap16]
        visit_f32_ceil [Promote Ceil Demote]            visit_f64_ceil [Ceil]
        visit_f32_floor [Promote Floor Demote]          visit_f64_floor [Floor]
        visit_f32_trunc [Promote Trunc Demote]          visit_f64_trunc [Trunc]
        visit_f32_nearest [Promote Nearest Demote]      visit_f64_nearest [Nearest]
        visit_f32_sqrt [SqrtF32]                        visit_f64_sqrt [Sqrt]
        visit_f32_add [AddF32]                          visit_f64_add [Add]
        visit_f32_sub [SubF32]                          visit_f64_sub [Sub]
        visit_f32_mul [MulF32]                          visit_f64_mul [Mul]
        visit_f32_div [DivF32]                          visit_f64_div [Div]
        visit_f32_min [MinF32]                          visit_f64_min [Min]
        visit_f32_max [MaxF32]                          visit_f64_max [Max]
        visit_f32_copysign [CopysignF32]                visit_f64_copysign [Copysign]
        visit_f64_abs [Abs]                             visit_f64_neg [Neg]
        visit_i32_wrap_i64 [Low32]                      visit_i64_extend32_s [Wrap32]
        visit_i64_extend_i32_s [Wrap32]                 visit_i64_extend_i32_u []
        visit_i32_trunc_f32_s [Promote FitInt32]        visit_i32_trunc_f64_s [FitInt32]
        visit_i32_trunc_f32_u [Promote FitInt32U]       visit_i32_trunc_f64_u [FitInt32U]
        visit_i64_trunc_f32_s [Promote FitInt]          visit_i64_trunc_f64_s [FitInt]
        visit_i64_trunc_f32_u [Promote FitIntU]         visit_i64_trunc_f64_u [FitIntU]
        visit_i32_trunc_sat_f32_s [Promote ToInt32]     visit_i32_trunc_sat_f64_s [ToInt32]
        visit_i32_trunc_sat_f32_u [Promote ToInt32U]    visit_i32_trunc_sat_f64_u [ToInt32U]
        visit_i64_trunc_sat_f32_s [Promote ToInt]       visit_i64_trunc_sat_f64_s [ToInt]
        visit_i64_trunc_sat_f32_u [Promote ToIntU]      visit_i64_trunc_sat_f64_u [ToIntU]
        visit_f32_convert_i32_s [Wrap32 ToF32]          visit_f64_convert_i32_s [Wrap32 ToFloat]
        visit_f32_convert_i32_u [ToF32]                 visit_f64_convert_i32_u [ToFloat]
        visit_f32_convert_i64_s [ToF32]                 visit_f64_convert_i64_s [ToFloat]
        visit_f32_convert_i64_u [ToF32U]                visit_f64_convert_i64_u [ToFloatU]
        visit_f32_demote_f64 [Demote]                   visit_f64_promote_f32 [Promote]
        visit_i32_reinterpret_f32 []                    visit_i64_reinterpret_f64 [ToBits]
        visit_f32_reinterpret_i32 []                    visit_f64_reinterpret_i64 [FromBits]
    }

    comparisons! {
        visit_i32_eq [Eq Int]                           visit_i64_eq [Eq Int]
        visit_i32_ne [Ne Int]                           visit_i64_ne [Ne Int]
        visit_i32_lt_s [Lt32 Int]                       visit_i64_lt_s [Lt Int]
        visit_i32_le_s [Le32 Int]                       visit_i64_le_s [Le Int]
        visit_i32_gt_s [Gt32 Int]                       visit_i64_gt_s [Gt Int]
        visit_i32_ge_s [Ge32 Int]                       visit_i64_ge_s [Ge Int]
        visit_i32_lt_u [LtU Int]                        visit_i64_lt_u [LtU Int]
        visit_i32_le_u [LeU Int]                        visit_i64_le_u [LeU Int]
        visit_i32_gt_u [GtU Int]                        visit_i64_gt_u [GtU Int]
        visit_i32_ge_u [GeU Int]                        visit_i64_ge_u [GeU Int]
        visit_f32_eq [EqF32 Int]                        visit_f64_eq [Eq Float]
        visit_f32_ne [NeF32 Int]                        visit_f64_ne [Ne Float]
        visit_f32_lt [LtF32 Int]                        visit_f64_lt [Lt Float]
        visit_f32_le [LeF32 Int]                        visit_f64_le [Le Float]
        visit_f32_gt [GtF32 Int]                        visit_f64_gt [Gt Float]
        visit_f32_ge [GeF32 Int]                        visit_f64_ge [Ge Float]
    }

    accesses! {
        visit_i32_load [Load32U]                        visit_i64_load [Load64]
        visit_f32_load [Load32U]                        visit_f64_load [LoadFloat]
        visit_i32_load8_s [Load8To32]                   visit_i64_load8_s [Load8]
        visit_i32_load8_u [Load8U]                      visit_i64_load8_u [Load8U]
        visit_i32_load16_s [Load16To32]                 visit_i64_load16_s [Load16]
        visit_i32_load16_u [Load16U]                    visit_i64_load16_u [Load16U]
        visit_i64_load32_s [Load32]                     visit_i64_load32_u [Load32U]
        visit_i32_store [Store32]                       visit_i64_store [Store64]
        visit_f32_store [Store32]                       visit_f64_store [StoreFloat]
        visit_i32_store8 [Store8]                       visit_i64_store8 [Store8]
        visit_i32_store16 [Store16]                     visit_i64_store16 [Store16]
        visit_i64_store32 [Store32]
    }

    indexed! {
        visit_table_size [TableSize]
        visit_table_get [TableGet]                      visit_table_set [TableSet]
        visit_table_grow [TableGrow]                    visit_table_fill [TableFill]
    }

    pub(super) fn visit_drop(&mut self) {
        match self.vectors.has_at(self.height - 1) {
            true => _ = self.vectors.pop(),
            false => self.emit(Instr::Pop),
        }
    }

    pub(super) fn visit_local_get(&mut self, index: u32) {
        match self.vectors.local(index) {
            Local::Scalar(local) => self.emit(Instr::LoadLocal(local)),
            Local::Vector(register) => self.note_vector(Source::Register(register)),
        }
    }

    pub(super) fn visit_local_set(&mut self, index: u32) {
        match self.vectors.local(index) {
            Local::Scalar(local) => self.emit(Instr::StoreLocal(local)),
            Local::Vector(register) => self.store_vector(register),
        }
    }

    pub(super) fn visit_local_tee(&mut self, index: u32) {
        match self.vectors.local(index) {
            Local::Scalar(local) => self.emit(Instr::TeeLocal(local)),
            Local::Vector(register) => {
                self.store_vector(register);
                self.note_vector(Source::Register(register));
            }
        }
    }

    pub(super) fn visit_i32_const(&mut self, value: i32) {
        self.code().push(i64::from(value as u32));
    }

    pub(super) fn visit_i64_const(&mut self, value: i64) {
        self.code().push(value);
    }

    pub(super) fn visit_f32_const(&mut self, value: Ieee32) {
        self.code().push(i64::from(value.bits()));
    }

    pub(super) fn visit_f64_const(&mut self, value: Ieee64) {
        self.code().push(f64::from_bits(value.bits()));
    }

    pub(super) fn visit_f32_abs(&mut self) {
        self.code().push(F32_SIGN - 1).emit(Instr::And);
    }

    pub(super) fn visit_f32_neg(&mut self) {
        self.code().push(F32_SIGN).emit(Instr::Xor);
    }

    pub(super) fn visit_i32_eqz(&mut self) {
        self.negate();
    }

    pub(super) fn visit_i64_eqz(&mut self) {
        self.negate();
    }

    pub(super) fn visit_ref_is_null(&mut self) {
        self.negate();
    }

    pub(super) fn visit_ref_null(&mut self, _: HeapType) {
        self.emit(Instr::PushInt(0));
    }

    pub(super) fn visit_ref_func(&mut self, function: u32) {
        let function = self.items.reference(function);
        self.code().push(i64::from(function));
    }

    pub(super) fn visit_select(&mut self) {
        if self.vectors.has_at(self.height - 2) {
            return self.vector(VectorOp::V128Select, 0);
        }
        if self.condition() {
            self.emit(Instr::Not);
        }
        self.emit(Instr::Select);
    }

    pub(super) fn visit_typed_select(&mut self, _: ValType) {
        self.visit_select();
    }

    pub(super) fn visit_typed_select_multi(&mut self, _: Vec<ValType>) {
        unreachable!("the validator refuses it");
    }

    pub(super) fn visit_global_get(&mut self, index: u32) {
        let global = self.items.globals[index as usize];
        match global.variable {
            None if global.ty == Scalar::V128 => {
                self.note_vector(Source::Constant(V128(global.bits.to_le_bytes())))
            }
            None => _ = self.code().push(global.first()),
            Some(low) if global.ty == Scalar::V128 => {
                self.code()
                    .emit(Instr::LoadGlobal(low))
                    .emit(Instr::LoadGlobal(low.wrapping_add(1)));
                self.gather(&[ValType::V128], self.height);
            }
            Some(variable) => self.emit(Instr::LoadGlobal(variable)),
        }
    }

    pub(super) fn visit_global_set(&mut self, index: u32) {
        let global = self.items.globals[index as usize];
        let variable = global.variable.expect("the validator found it mutable");
        if global.ty == Scalar::V128 {
            self.pass(&[ValType::V128]);
            self.emit(Instr::StoreGlobal(variable.wrapping_add(1)));
        }
        self.emit(Instr::StoreGlobal(variable));
    }

    pub(super) fn visit_memory_size(&mut self, _: u32) {
        self.emit(Instr::MemorySize);
    }

    pub(super) fn visit_memory_grow(&mut self, _: u32) {
        self.emit(Instr::MemoryGrow);
    }

    pub(super) fn visit_memory_copy(&mut self, _: u32, _: u32) {
        self.emit(Instr::MemoryCopy);
    }

    pub(super) fn visit_memory_fill(&mut self, _: u32) {
        self.emit(Instr::MemoryFill);
    }

    pub(super) fn visit_memory_init(&mut self, data: u32, _: u32) {
        self.emit(Instr::MemoryInit(data));
    }

    pub(super) fn visit_data_drop(&mut self, data: u32) {
        self.emit(Instr::DataDrop(data));
    }

    pub(super) fn visit_table_copy(&mut self, to: u32, from: u32) {
        self.emit(Instr::TableCopy(Instr::pair(to as u16, from as u16)));
    }

    pub(super) fn visit_table_init(&mut self, elements: u32, table: u32) {
        let elements = self.items.segment_of_elements(elements);
        self.emit(Instr::TableInit(Instr::pair(table as u16, elements)));
    }

    pub(super) fn visit_elem_drop(&mut self, elements: u32) {
        let elements = self.items.segment_of_elements(elements);
        self.emit(Instr::ElementsDrop(elements));
    }
}
