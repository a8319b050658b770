//! The table of instructions: what each takes and gives, reads and writes, how it can trap, where
//! control goes after it, and for a pure operation what it computes.
//!
//! The bytes are part of the container format: give a new row the next one, and renumber none.

use crate::derive::instructions;
use crate::numerics::{checked_quotient, divisor, maximum, minimum, rounded, truncated};

instructions! {
    // Each engine implements these itself. After the stack effect come where control goes, what is
    // read, what is written, and the traps other than `stack_underflow`, `stack_overflow` and
    // `type_mismatch`. A call also pops its arguments.
    machine {
        0  PushInt(Int: i16)          "push"            0 -> 1 Onward [] [] [] "Pushes a small int.";
        1  PushConst(Constant: u32)   "push"            0 -> 1 Onward [] [] [] "Pushes a value from the constant pool.";
        2  Pop                        "pop"             1 -> 0 Onward [] [] [] "Drops the top operand.";
        3  Dup                        "dup"             1 -> 2 Onward [] [] [] "Copies the top operand.";
        4  Swap                       "swap"            2 -> 2 Onward [] [] [] "Exchanges the top two operands.";
        5  Over                       "over"            2 -> 3 Onward [] [] [] "Copies the operand under the top.";
        50 Select                     "select"          3 -> 1 Onward [] [] [] "Pops a condition, and keeps the upper of two values if that is a zero value, or else the lower.";
        28 LoadLocal(Local: u16)      "load_local"      0 -> 1 Onward [Locals] [] [] "Pushes a local.";
        29 StoreLocal(Local: u16)     "store_local"     1 -> 0 Onward [] [Locals] [] "Pops into a local.";
        51 TeeLocal(Local: u16)       "tee_local"       1 -> 1 Onward [] [Locals] [] "Copies the top operand into a local.";
        30 LoadGlobal(Global: u16)    "load_global"     0 -> 1 Onward [Globals] [] [] "Pushes a global.";
        31 StoreGlobal(Global: u16)   "store_global"    1 -> 0 Onward [] [Globals] [] "Pops into a global of the same type.";
        32 LoadItem(Array: u16)       "load_item"       1 -> 1 Onward [Arrays] [] [IndexOutOfBounds] "Replaces an index with the array's item there.";
        33 StoreItem(Array: u16)      "store_item"      2 -> 0 Onward [] [Arrays] [IndexOutOfBounds] "Pops a value, then an index, and stores the item.";
        34 Jump(Target: u32)          "jump"            0 -> 0 Away   [] [] [] "Continues at the target.";
        35 JumpIfZero(Target: u32)    "jump_if_zero"    1 -> 0 Either [] [] [] "Pops, and jumps on a zero value.";
        36 JumpIfNonzero(Target: u32) "jump_if_nonzero" 1 -> 0 Either [] [] [] "Pops, and jumps on any but a zero value.";
        52 JumpTable(JumpTable: u32)  "jump_table"      1 -> 0 Away   [] [] [] "Pops an int, and jumps to the target with that position, or else to the last.";
        37 Call(Function: u16)        "call"            0 -> 1 Onward [Shared] [Shared] [CallStackOverflow] "Replaces the arguments with the function's result.";
        53 CallIndirect(TableAndSignature: u32) "call_indirect" 1 -> 1 Onward [Shared] [Shared] [TableOutOfBounds BadIndirectCall CallStackOverflow] "Pops an index, and calls the table's function there, which must have this signature.";
        38 Return                     "return"          1 -> 0 Away   [] [] [] "Gives the top operand to the caller, or ends the run with it.";
        39 Gosub(Target: u32)         "gosub"           0 -> 0 Subroutine [] [] [CallStackOverflow] "Enters a subroutine of the top-level code.";
        40 Retsub                     "retsub"          0 -> 0 Subroutine [] [] [] "Continues after the latest pending `gosub`.";
        41 Print                      "print"           1 -> 0 Onward [] [Host] [OutputFailed] "Pops, and writes the value and a newline.";
        42 Halt                       "halt"            0 -> 0 Away   [] [] [] "Ends the run with the top operand, if there is one.";
        54 Unreachable                "unreachable"     0 -> 0 Away   [] [] [Unreachable] "Traps.";
        203 TailCall(Function: u16)   "tail_call"       0 -> 0 Away   [Shared] [Shared] [] "Ends the running call, and has the function take its place.";
        204 TailCallIndirect(TableAndSignature: u32) "tail_call_indirect" 1 -> 0 Away [Shared] [Shared] [TableOutOfBounds BadIndirectCall] "Pops an index, and makes a tail call of the table's function there.";
        205 Uncaught                  "uncaught"        0 -> 0 Away   [] [] [UncaughtException] "Traps, for an exception that nothing will catch.";
        206 Vector(Vector: u32)       "vector"          0 -> 0 Onward [Locals Memory] [Locals Memory] [MemoryOutOfBounds] "Runs an instruction on vectors, which may pop or push a scalar.";
    }

    // An operation has a case for each type that it takes, and traps with `type_mismatch` on any
    // other. `i32`, `u32` and `f32` stand for the low 32 bits of an int, and as a result they leave
    // the others 0. `Tagged` is any value. Only a case that names its traps can use `?`.
    unary {
        11 Neg neg "Negates an int, wrapping, or a float." { (a: i64) -> i64 = a.wrapping_neg(); (a: f64) -> f64 = -a }
        17 Wrap32 wrap32 "Sign-extends the low 32 bits of an int." { (a: i32) -> i64 = a.into() }
        18 Not not "Whether a value is a zero value." { (a: Tagged) -> bool = a.is_zero() }
        25 ToInt to_int "Converts an int, a bool or a float to an int." { (a: i64) -> i64 = a; (a: bool) -> i64 = a.into(); (a: f64) -> i64 = a as i64 }
        26 ToFloat to_float "Converts an int or a float to a float." { (a: i64) -> f64 = a as f64; (a: f64) -> f64 = a }
        27 Sqrt sqrt "The square root of a float." { (a: f64) -> f64 = a.sqrt() }

        55 Wrap8 wrap8 "Sign-extends the low 8 bits of an int." { (a: i64) -> i64 = (a as i8).into() }
        56 Wrap16 wrap16 "Sign-extends the low 16 bits of an int." { (a: i64) -> i64 = (a as i16).into() }
        57 Wrap8To32 wrap8_32 "Sign-extends the low 8 bits of an int to 32." { (a: i32) -> i32 = (a as i8).into() }
        58 Wrap16To32 wrap16_32 "Sign-extends the low 16 bits of an int to 32." { (a: i32) -> i32 = (a as i16).into() }
        59 Low32 low32 "The low 32 bits of an int." { (a: u32) -> u32 = a }
        60 Clz clz "Counts the leading zeros of an int." { (a: u64) -> u32 = a.leading_zeros() }
        61 Ctz ctz "Counts the trailing zeros of an int." { (a: u64) -> u32 = a.trailing_zeros() }
        62 Popcnt popcnt "Counts the ones of an int." { (a: u64) -> u32 = a.count_ones() }
        63 Clz32 clz32 "Counts the leading zeros of 32 bits." { (a: u32) -> u32 = a.leading_zeros() }
        64 Ctz32 ctz32 "Counts the trailing zeros of 32 bits." { (a: u32) -> u32 = a.trailing_zeros() }

        65 Abs abs "A float without its sign." { (a: f64) -> f64 = a.abs() }
        66 Ceil ceil "Rounds a float up." { (a: f64) -> f64 = rounded(a, f64::ceil) }
        67 Floor floor "Rounds a float down." { (a: f64) -> f64 = rounded(a, f64::floor) }
        68 Trunc trunc "Rounds a float towards zero." { (a: f64) -> f64 = rounded(a, f64::trunc) }
        69 Nearest nearest "Rounds a float to the nearest whole number, and ties to the even one." { (a: f64) -> f64 = rounded(a, f64::round_ties_even) }
        70 SqrtF32 sqrt_f32 "The square root of an f32." { (a: f32) -> f32 = a.sqrt() }

        71 ToBits to_bits "The bits of a float, as an int." { (a: f64) -> u64 = a.to_bits() }
        72 FromBits from_bits "The float that has an int's bits." { (a: u64) -> f64 = f64::from_bits(a) }
        73 Promote promote "Converts an f32 to a float." { (a: f32) -> f64 = a.into() }
        74 Demote demote "The f32 nearest to a float." { (a: f64) -> f32 = a as f32 }
        75 ToFloatU to_float_u "The float nearest to an unsigned int." { (a: u64) -> f64 = a as f64 }
        76 ToF32 to_f32 "The f32 nearest to an int." { (a: i64) -> f32 = a as f32 }
        77 ToF32U to_f32_u "The f32 nearest to an unsigned int." { (a: u64) -> f32 = a as f32 }
        78 ToIntU to_int_u "Converts a float to an unsigned int, saturating." { (a: f64) -> u64 = a as u64 }
        79 ToInt32 to_int32 "Converts a float to 32 signed bits, saturating." { (a: f64) -> i32 = a as i32 }
        80 ToInt32U to_int32_u "Converts a float to 32 unsigned bits, saturating." { (a: f64) -> u32 = a as u32 }
        81 FitInt fit_int "Converts a float to an int, which must hold it." { (a: f64) -> i64, traps InvalidConversion IntegerOverflow = truncated(a, i64::MIN.into(), 64)? as i64 }
        82 FitIntU fit_int_u "Converts a float to an unsigned int, which must hold it." { (a: f64) -> u64, traps InvalidConversion IntegerOverflow = truncated(a, 0, 64)? as u64 }
        83 FitInt32 fit_int32 "Converts a float to 32 signed bits, which must hold it." { (a: f64) -> i32, traps InvalidConversion IntegerOverflow = truncated(a, i32::MIN.into(), 32)? as i32 }
        84 FitInt32U fit_int32_u "Converts a float to 32 unsigned bits, which must hold it." { (a: f64) -> u32, traps InvalidConversion IntegerOverflow = truncated(a, 0, 32)? as u32 }
    }

    // The `mirror` gives the same result with the operands exchanged. The `opposite` gives the
    // other answer for any two ints.
    binary {
        6  Add add [mirror Add] "Adds two ints, wrapping, or two floats." { (a, b: i64) -> i64 = a.wrapping_add(b); (a, b: f64) -> f64 = a + b }
        7  Sub sub [] "Subtracts ints, wrapping, or floats." { (a, b: i64) -> i64 = a.wrapping_sub(b); (a, b: f64) -> f64 = a - b }
        8  Mul mul [mirror Mul] "Multiplies ints, wrapping, or floats." { (a, b: i64) -> i64 = a.wrapping_mul(b); (a, b: f64) -> f64 = a * b }
        9  Div div [] "Divides ints, truncating, or floats." { (a, b: i64) -> i64, traps DivisionByZero = a.wrapping_div(divisor(b)?); (a, b: f64) -> f64 = a / b }
        10 Rem rem [] "The remainder of two ints, with the dividend's sign." { (a, b: i64) -> i64, traps DivisionByZero = a.wrapping_rem(divisor(b)?) }
        12 And and [mirror And] "The bitwise and of two ints." { (a, b: i64) -> i64 = a & b }
        13 Or or [mirror Or] "The bitwise or of two ints." { (a, b: i64) -> i64 = a | b }
        14 Xor xor [mirror Xor] "The bitwise exclusive or of two ints." { (a, b: i64) -> i64 = a ^ b }
        15 Shl shl [] "Shifts an int left by the count's low six bits." { (a, b: i64) -> i64 = a.wrapping_shl(b as u32) }
        16 Shr shr [] "Shifts an int right likewise, keeping its sign." { (a, b: i64) -> i64 = a.wrapping_shr(b as u32) }
        19 Eq eq [mirror Eq, opposite Ne] "Whether two values have one type and are equal." { (a, b: Tagged) -> bool = a.equals(b) }
        20 Ne ne [mirror Ne, opposite Eq] "The opposite of `eq`." { (a, b: Tagged) -> bool = !a.equals(b) }
        21 Lt lt [mirror Gt, opposite Ge] "Less than, for two ints or two floats." { (a, b: i64) -> bool = a < b; (a, b: f64) -> bool = a < b }
        22 Le le [mirror Ge, opposite Gt] "Less or equal, for two ints or two floats." { (a, b: i64) -> bool = a <= b; (a, b: f64) -> bool = a <= b }
        23 Gt gt [mirror Lt, opposite Le] "Greater than, for two ints or two floats." { (a, b: i64) -> bool = a > b; (a, b: f64) -> bool = a > b }
        24 Ge ge [mirror Le, opposite Lt] "Greater or equal, for two ints or two floats." { (a, b: i64) -> bool = a >= b; (a, b: f64) -> bool = a >= b }

        43 DivU div_u [] "Divides unsigned ints." { (a, b: u64) -> u64, traps DivisionByZero = a / divisor(b)? }
        44 RemU rem_u [] "The remainder of unsigned ints." { (a, b: u64) -> u64, traps DivisionByZero = a % divisor(b)? }
        45 ShrU shr_u [] "Shifts an int right by the count's low six bits, shifting zeros in." { (a, b: u64) -> u64 = a.wrapping_shr(b as u32) }
        46 LtU lt_u [mirror GtU, opposite GeU] "Less than, for unsigned ints." { (a, b: u64) -> bool = a < b }
        47 LeU le_u [mirror GeU, opposite GtU] "Less or equal, for unsigned ints." { (a, b: u64) -> bool = a <= b }
        48 GtU gt_u [mirror LtU, opposite LeU] "Greater than, for unsigned ints." { (a, b: u64) -> bool = a > b }
        49 GeU ge_u [mirror LeU, opposite LtU] "Greater or equal, for unsigned ints." { (a, b: u64) -> bool = a >= b }
        85 DivFit div_fit [] "Divides ints, and traps if the quotient does not fit." { (a, b: i64) -> i64, traps DivisionByZero IntegerOverflow = checked_quotient(a.checked_div(divisor(b)?))? }
        86 Rotl rotl [] "Rotates an int left." { (a, b: u64) -> u64 = a.rotate_left(b as u32) }
        87 Rotr rotr [] "Rotates an int right." { (a, b: u64) -> u64 = a.rotate_right(b as u32) }

        88 Add32 add32 [mirror Add32] "Adds in 32 bits." { (a, b: u32) -> u32 = a.wrapping_add(b) }
        89 Sub32 sub32 [] "Subtracts in 32 bits." { (a, b: u32) -> u32 = a.wrapping_sub(b) }
        90 Mul32 mul32 [mirror Mul32] "Multiplies in 32 bits." { (a, b: u32) -> u32 = a.wrapping_mul(b) }
        91 Div32 div32 [] "Divides in 32 signed bits, and traps if the quotient does not fit." { (a, b: i32) -> i32, traps DivisionByZero IntegerOverflow = checked_quotient(a.checked_div(divisor(b)?))? }
        92 Rem32 rem32 [] "The remainder in 32 signed bits." { (a, b: i32) -> i32, traps DivisionByZero = a.wrapping_rem(divisor(b)?) }
        93 Shl32 shl32 [] "Shifts 32 bits left by the count's low five bits." { (a, b: u32) -> u32 = a.wrapping_shl(b) }
        94 Shr32 shr32 [] "Shifts 32 bits right likewise, keeping their sign." { (a, b: i32) -> i32 = a.wrapping_shr(b as u32) }
        95 Shr32U shr32_u [] "Shifts 32 bits right likewise, shifting zeros in." { (a, b: u32) -> u32 = a.wrapping_shr(b) }
        96 Rotl32 rotl32 [] "Rotates 32 bits left." { (a, b: u32) -> u32 = a.rotate_left(b) }
        97 Rotr32 rotr32 [] "Rotates 32 bits right." { (a, b: u32) -> u32 = a.rotate_right(b) }
        98  Lt32 lt32 [mirror Gt32, opposite Ge32] "Less than, in 32 signed bits." { (a, b: i32) -> bool = a < b }
        99  Le32 le32 [mirror Ge32, opposite Gt32] "Less or equal, in 32 signed bits." { (a, b: i32) -> bool = a <= b }
        100 Gt32 gt32 [mirror Lt32, opposite Le32] "Greater than, in 32 signed bits." { (a, b: i32) -> bool = a > b }
        101 Ge32 ge32 [mirror Le32, opposite Lt32] "Greater or equal, in 32 signed bits." { (a, b: i32) -> bool = a >= b }

        102 Min min [mirror Min] "The lesser of two floats, or NaN if either is." { (a, b: f64) -> f64 = minimum(a, b) }
        103 Max max [mirror Max] "The greater of two floats, or NaN if either is." { (a, b: f64) -> f64 = maximum(a, b) }
        104 Copysign copysign [] "A float with the sign of another." { (a, b: f64) -> f64 = a.copysign(b) }

        105 AddF32 add_f32 [mirror AddF32] "Adds two f32s." { (a, b: f32) -> f32 = a + b }
        106 SubF32 sub_f32 [] "Subtracts f32s." { (a, b: f32) -> f32 = a - b }
        107 MulF32 mul_f32 [mirror MulF32] "Multiplies two f32s." { (a, b: f32) -> f32 = a * b }
        108 DivF32 div_f32 [] "Divides f32s." { (a, b: f32) -> f32 = a / b }
        109 MinF32 min_f32 [mirror MinF32] "The lesser of two f32s, or NaN if either is." { (a, b: f32) -> f32 = minimum(a.into(), b.into()) as f32 }
        110 MaxF32 max_f32 [mirror MaxF32] "The greater of two f32s, or NaN if either is." { (a, b: f32) -> f32 = maximum(a.into(), b.into()) as f32 }
        111 CopysignF32 copysign_f32 [] "An f32 with the sign of another." { (a, b: f32) -> f32 = a.copysign(b) }
        112 EqF32 eq_f32 [mirror EqF32, opposite NeF32] "Whether two f32s are equal." { (a, b: f32) -> bool = a == b }
        113 NeF32 ne_f32 [mirror NeF32, opposite EqF32] "The opposite of `eq_f32`." { (a, b: f32) -> bool = a != b }
        114 LtF32 lt_f32 [mirror GtF32] "Less than, for f32s." { (a, b: f32) -> bool = a < b }
        115 LeF32 le_f32 [mirror GeF32] "Less or equal, for f32s." { (a, b: f32) -> bool = a <= b }
        116 GtF32 gt_f32 [mirror LtF32] "Greater than, for f32s." { (a, b: f32) -> bool = a > b }
        117 GeF32 ge_f32 [mirror LeF32] "Greater or equal, for f32s." { (a, b: f32) -> bool = a >= b }
    }

    // The address is the low 32 bits of an int, plus the operand. The memory is little-endian.
    loads {
        118 Load8U load8_u u8 -> u64 "Loads a byte.";
        119 Load16U load16_u u16 -> u64 "Loads 16 bits.";
        120 Load32U load32_u u32 -> u64 "Loads 32 bits.";
        121 Load64 load64 u64 -> u64 "Loads an int.";
        122 Load8 load8 i8 -> i64 "Loads a byte, and extends its sign.";
        123 Load16 load16 i16 -> i64 "Loads 16 bits, and extends their sign.";
        124 Load32 load32 i32 -> i64 "Loads 32 bits, and extends their sign.";
        125 Load8To32 load8_32 i8 -> i32 "Loads a byte, and extends its sign to 32 bits.";
        126 Load16To32 load16_32 i16 -> i32 "Loads 16 bits, and extends their sign to 32.";
        127 LoadFloat load_float f64 -> f64 "Loads a float.";
    }
    stores {
        128 Store8 store8 u64 -> u8 "Pops an int, then an address, and stores the low byte.";
        129 Store16 store16 u64 -> u16 "Stores the low 16 bits likewise.";
        130 Store32 store32 u64 -> u32 "Stores the low 32 bits likewise.";
        131 Store64 store64 u64 -> u64 "Stores an int likewise.";
        132 StoreFloat store_float f64 -> f64 "Stores a float likewise.";
    }

    // The runtime implements these for every engine. They take and give 32 unsigned bits, except
    // for `call_host`, which goes by its signature.
    services {
        133 CallHost(Import: u16)             "call_host"     0 -> 1 [Memory] [Memory Globals Host] [HostStopped] "Replaces the arguments with the import's result.";
        134 MemorySize                        "memory_size"   0 -> 1 [Memory] [] [] "Pushes the memory's size in pages.";
        135 MemoryGrow                        "memory_grow"   1 -> 1 [Memory] [Memory] [] "Adds pages, and gives the former size, or 32 ones if it cannot.";
        136 MemoryCopy                        "memory_copy"   3 -> 0 [Memory] [Memory] [MemoryOutOfBounds] "Takes a destination, a source and a length, and copies bytes.";
        137 MemoryFill                        "memory_fill"   3 -> 0 [] [Memory] [MemoryOutOfBounds] "Takes a destination, a byte and a length, and fills.";
        138 MemoryInit(Data: u32)             "memory_init"   3 -> 0 [Memory] [Memory] [MemoryOutOfBounds] "As `memory_copy`, from a data segment.";
        139 DataDrop(Data: u32)               "data_drop"     0 -> 0 [] [Memory] [] "Empties a data segment.";
        140 TableGet(Table: u16)              "table_get"     1 -> 1 [Tables] [] [TableOutOfBounds] "Replaces an index with the table's entry there.";
        141 TableSet(Table: u16)              "table_set"     2 -> 0 [] [Tables] [TableOutOfBounds] "Pops an entry, then an index, and stores the entry.";
        142 TableSize(Table: u16)             "table_size"    0 -> 1 [Tables] [] [] "Pushes the table's length.";
        143 TableGrow(Table: u16)             "table_grow"    2 -> 1 [Tables] [Tables] [] "Takes an entry and a count, appends, and gives the former length, or 32 ones if it cannot.";
        144 TableFill(Table: u16)             "table_fill"    3 -> 0 [] [Tables] [TableOutOfBounds] "Takes a destination, an entry and a length, and fills.";
        145 TableCopy(TwoTables: u32)         "table_copy"    3 -> 0 [Tables] [Tables] [TableOutOfBounds] "Takes a destination, a source and a length, and copies to the first table from the second.";
        146 TableInit(TableAndElements: u32)  "table_init"    3 -> 0 [Tables] [Tables] [TableOutOfBounds] "As `table_copy`, from a segment of elements.";
        147 ElementsDrop(Elements: u16)       "elements_drop" 0 -> 0 [] [Tables] [] "Empties a segment of elements.";
    }

    // For dynamic modules. They mean what Lua's operations mean, metamethods included, so any may
    // reach the whole heap or raise an error. A `Count` adds to the stack effect. A call *gives* open
    // results: one operand, with the rest just above the top, which only the next row can *take*.
    dynamic {
        148 PushString(String: u32)     "push_string"      0 -> 1 Onward [] "Pushes a string of the module.";
        149 Drop(Count: u16)            "drop"             0 -> 0 Onward [] "Drops that many operands.";
        150 LoadUpvalue(Upvalue: u16)   "load_upvalue"     0 -> 1 Onward [] "Pushes what a box of the running closure holds.";
        151 StoreUpvalue(Upvalue: u16)  "store_upvalue"    1 -> 0 Onward [] "Pops into a box of the running closure.";
        152 Capture(Upvalue: u16)       "capture"          0 -> 1 Onward [] "Pushes a box of the running closure, for another closure to share.";
        153 SetBox                      "set_box"          2 -> 0 Onward [] "Pops a box, then a value, and puts the value in the box.";
        154 Closure(Function: u32)      "closure"          0 -> 1 Onward [] "Replaces a box for each of the function's upvalues with a closure.";
        155 NewTable(Sizes: u32)        "new_table"        0 -> 1 Onward [] "Pushes a table with room for so many list items and named fields.";
        156 GetField(String: u32)       "get_field"        1 -> 1 Onward [] "Replaces a value with its field of that name.";
        157 SetField(String: u32)       "set_field"        2 -> 0 Onward [] "Pops a value, then a table, and sets the field of that name.";
        158 Method(String: u32)         "method"           1 -> 2 Onward [] "Puts a value's field of that name under the value.";
        159 SetIndex                    "set_index"        3 -> 0 Onward [] "Takes a table, a key and a value, and stores the value.";
        160 AppendOpen(Count: u32)      "append_open"      2 -> 0 Onward [takes] "Takes a table and open results, and stores them from that index up, without metamethods.";
        161 Concat(Count: u16)          "concat"           0 -> 1 Onward [] "Replaces that many operands, at least two, with their concatenation.";
        162 JumpIfFalse(Target: u32)    "jump_if_false"    1 -> 0 Either [] "Pops, and jumps on nil or false.";
        163 JumpIfTrue(Target: u32)     "jump_if_true"     1 -> 0 Either [] "Pops, and jumps on any but nil and false.";
        164 ForPrepare(Target: u32)     "for_prepare"      3 -> 4 Either [] "Turns a start, a limit and a step into a loop's state and variable, and jumps if it has no turn.";
        165 ForLoop(Target: u32)        "for_loop"         4 -> 4 Either [] "Steps the loop and sets its variable, and jumps if it has another turn.";
        166 Iterate(Target: u32)        "iterate"          7 -> 7 Either [] "Steps a loop over `next` or `ipairs` and jumps, or else sets the top to whether the loop is over.";
        167 Invoke(Count: u16)          "invoke"           1 -> 1 Onward [gives] "Replaces a function and that many arguments with its open results.";
        168 InvokeOpen(Count: u16)      "invoke_open"      2 -> 1 Onward [takes gives] "As `invoke`, with open results as further arguments.";
        169 TailInvoke(Count: u16)      "tail_invoke"      1 -> 1 Onward [gives] "As `invoke`, but a closure replaces the running call.";
        170 TailInvokeOpen(Count: u16)  "tail_invoke_open" 2 -> 1 Onward [takes gives] "As `invoke_open`, but a closure replaces the running call.";
        171 ReturnValues(Count: u16)    "return_values"    0 -> 0 Away   [] "Gives that many operands to the caller.";
        172 ReturnOpen(Count: u16)      "return_open"      1 -> 0 Away   [takes] "Gives that many operands, and then open results, to the caller.";
        173 Spread(Count: u16)          "spread"           1 -> 0 Onward [takes] "Turns open results into that many operands, at least one, padding with nil.";
        174 Varargs                     "varargs"          1 -> 1 Onward [gives] "Replaces a tuple with its items, as open results.";
        175 ToClose(Local: u16)         "to_close"         0 -> 0 Onward [] "Marks a local as one to be closed, even by an error.";
        176 Close(Local: u16)           "close"            0 -> 0 Onward [] "Calls the `__close` of the latest marked local, unless it is nil or false.";
        177 CloseOpen(Local: u16)       "close_open"       1 -> 1 Onward [takes gives] "As `close`, keeping open results.";
    }
    dynamic_unary {
        178 DynNeg dyn_neg "Negates a number.";
        179 DynComplement dyn_complement "Inverts the bits of an integer.";
        180 DynNot dyn_not "Whether a value is nil or false.";
        181 Length length "The length of a string, or a border of a table.";
        182 NewBox new_box "A new box that holds the value.";
        183 Unbox unbox "What a box holds.";
    }
    dynamic_binary {
        184 DynAdd dyn_add "Adds two numbers.";
        185 DynSub dyn_sub "Subtracts numbers.";
        186 DynMul dyn_mul "Multiplies two numbers.";
        187 DynDiv dyn_div "Divides numbers as floats.";
        188 DynFloorDiv dyn_floor_div "Divides numbers, rounding down.";
        189 DynMod dyn_mod "The remainder of two numbers, with the divisor's sign.";
        190 DynPow dyn_pow "Raises a number to a power, as floats.";
        191 DynAnd dyn_and "The bitwise and of two integers.";
        192 DynOr dyn_or "The bitwise or of two integers.";
        193 DynXor dyn_xor "The bitwise exclusive or of two integers.";
        194 DynShl dyn_shl "Shifts an integer left, or right for a negative count.";
        195 DynShr dyn_shr "Shifts an integer the other way, shifting zeros in.";
        196 GetIndex get_index "What a table has under a key.";
    }
    comparisons {
        197 DynEq dyn_eq "Whether two values are equal.";
        198 DynNe dyn_ne "The opposite of `dyn_eq`.";
        199 DynLt dyn_lt "Less than, for two numbers or two strings.";
        200 DynLe dyn_le "Less or equal, for two numbers or two strings.";
        201 DynGt dyn_gt "`dyn_lt` with the operands exchanged.";
        202 DynGe dyn_ge "`dyn_le` with the operands exchanged.";
    }
}
