//! Random functions with more live values than there are registers, of every bank, across loops, joins
//! and calls. The other random programs have too few locals to make a register allocator spill.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const TYPES: [&str; 5] = ["i32", "i64", "f32", "f64", "v128"];
const LOCALS_OF_EACH: usize = 9;

/// `@` and a digit stand for a value of the type at that position.
const VALUES: [&[&str]; 5] = [
    &[
        "(i32.add @0 @0)",
        "(i32.sub @0 @0)",
        "(i32.shl @0 @0)",
        "(i32.and @0 @0)",
        "(i32.wrap_i64 @1)",
        "(i32.rem_u @0 (i32.or @0 (i32.const 1)))",
        "(i32.load (i32.and @0 (i32.const 255)))",
        "(i64.lt_s @1 @1)",
        "(f32.lt @2 @2)",
        "(i32.trunc_sat_f32_s @2)",
        "(i32x4.extract_lane 2 @4)",
        "(select @0 @0 @0)",
        "(call $mix @0 @3 @1 @2 @0 @0 @1 @3)",
        "(call_indirect (type $mix) @0 @3 @1 @2 @0 @0 @1 @3 (i32.const 0))",
        "(i32.const -7)",
    ],
    &[
        "(i64.xor @1 @1)",
        "(i64.mul @1 @1)",
        "(i64.rotl @1 @1)",
        "(i64.extend_i32_s @0)",
        "(i64.extend_i32_u @0)",
        "(i64.trunc_sat_f64_u @3)",
        "(select @1 @1 @0)",
        "(i64.const 0x123456789abc)",
        "(global.get $g)",
    ],
    &[
        "(f32.add @2 @2)",
        "(f32.sub @2 @2)",
        "(f32.neg @2)",
        "(f32.demote_f64 @3)",
        "(f32.convert_i32_s @0)",
        "(select @2 @2 @0)",
        "(f32.const 1.5)",
    ],
    &[
        "(f64.add @3 @3)",
        "(f64.sub @3 @3)",
        "(f64.floor @3)",
        "(f64.promote_f32 @2)",
        "(f64.convert_i64_u @1)",
        "(select @3 @3 @0)",
        "(f64.const -0.25)",
    ],
    &[
        "(i32x4.add @4 @4)",
        "(i16x8.sub @4 @4)",
        "(i64x2.shl @4 @0)",
        "(i32x4.splat @0)",
        "(v128.bitselect @4 @4 @4)",
        "(i64x2.replace_lane 1 @4 @1)",
        "(v128.load (i32.and @0 (i32.const 255)))",
        "(v128.const i32x4 1 2 3 4)",
    ],
];

/// `%` stands for statements, and `#` for the counter of a loop.
const STATEMENTS: &[&str] = &[
    "(if @0 (then %))",
    "(if @0 (then %) (else %))",
    "(block % (br_if 0 @0) %)",
    "(block (block (block (br_table 0 1 2 1 0 2 (i32.and @0 (i32.const 7)))) %) %)",
    "(local.set # (i32.const 3)) (loop % (br_if 0 (local.tee # (i32.sub (local.get #) (i32.const 1)))))",
    "(i64.store (i32.and @0 (i32.const 255)) @1)",
    "(memory.fill (i32.const 9) @0 (i32.and @0 (i32.const 31)))",
    "(global.set $g (i64.add @1 (i64.extend_i32_u (memory.size))))",
];

struct Writer(ChaCha8Rng, String);

impl Writer {
    fn expand(&mut self, pattern: &str, depth: usize) {
        let mut letters = pattern.chars();
        while let Some(letter) = letters.next() {
            match letter {
                '@' => self.value(
                    letters.next().unwrap() as usize - '0' as usize,
                    depth.min(2),
                ),
                '%' => (0..4).for_each(|_| self.statement(depth - 1)),
                '#' => self.1 += &format!("$turns{depth}"),
                _ => self.1.push(letter),
            }
        }
    }

    fn local(&mut self, verb: &str, ty: usize) {
        self.1 += &format!(
            "(local.{verb} ${}_{} ",
            TYPES[ty],
            self.0.random_range(0..LOCALS_OF_EACH)
        );
    }

    fn value(&mut self, ty: usize, depth: usize) {
        if depth == 0 || self.0.random_bool(0.4) {
            self.local("get", ty);
            return self.1.push(')');
        }
        let pattern = VALUES[ty][self.0.random_range(0..VALUES[ty].len())];
        self.expand(pattern, depth - 1);
    }

    fn statement(&mut self, depth: usize) {
        if depth > 0 && self.0.random_bool(0.5) {
            let pattern = STATEMENTS[self.0.random_range(0..STATEMENTS.len())];
            return self.expand(pattern, depth);
        }
        let ty = self.0.random_range(0..TYPES.len());
        self.local("set", ty);
        self.value(ty, 2);
        self.1 += ")\n";
    }
}

/// A module whose export `f` gives a hash of all its locals. No NaN's bits reach that.
pub fn module(seed: u64) -> String {
    let (mut locals, mut first, mut last) = (String::new(), String::new(), String::new());
    for number in 0..LOCALS_OF_EACH {
        for ty in TYPES {
            let (name, start) = (format!("${ty}_{number}"), 37 * number + 1);
            let (start, bits) = match ty {
                "i32" => (format!("i32.const {start}"), "i64.extend_i32_u"),
                "i64" => (format!("i64.const -{start}"), ""),
                "f32" => (format!("f32.const {start}.5"), "i64.trunc_sat_f32_s"),
                "f64" => (format!("f64.const -{start}.25"), "i64.trunc_sat_f64_s"),
                _ => (
                    format!("v128.const i64x2 {start} -{start}"),
                    "i32x4.extadd_pairwise_i16x8_u i64x2.extract_lane 1",
                ),
            };
            locals += &format!("(local {name} {ty})");
            first += &format!("(local.set {name} ({start}))");
            last += &format!("i64.const 31 i64.mul local.get {name} {bits} i64.add ");
        }
    }
    let mut writer = Writer(ChaCha8Rng::seed_from_u64(seed), String::new());
    writer.expand("% % %", 4);
    format!(
        r#"(module (memory 1) (global $g (mut i64) (i64.const 5)) (table funcref (elem $mix))
          (type $mix (func (param i32 f64 i64 f32 i32 i32 i64 f64) (result i32)))
          (func $mix (type $mix)
            (i32.add (i32.xor (i32.sub (local.get 0) (local.get 4)) (i32.wrap_i64 (i64.sub (local.get 2) (local.get 6))))
              (i32.mul (local.get 5) (i32.trunc_sat_f64_s (f64.sub (f64.add (local.get 1) (f64.promote_f32 (local.get 3))) (local.get 7))))))
          (func (export "f") (result i64) (local $turns1 i32) (local $turns2 i32) (local $turns3 i32) {locals}
            {first} {} global.get $g {last}))"#,
        writer.1
    )
}
