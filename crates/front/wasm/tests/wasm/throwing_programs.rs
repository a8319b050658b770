//! Random programs that throw and catch all the time. Of wasm-smith's modules about one in a hundred
//! catches anything, and none keeps an `exnref`.
//!
//! Every value ends up in a hash, which also decides each branch. A function calls only later ones, and
//! there are no loops, so every program ends.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::Rng;

type Types = Vec<&'static str>;

const TYPES: [&str; 5] = ["i32", "i64", "f64", "v128", "exnref"];
const FUNCTIONS: usize = 4;
const TAGS: usize = 3;

/// `$eat_T` pops a T into the hash.
const PRELUDE: &str = r#"
(global $hash (export "hash") (mut i64) (i64.const 1))
(func $eat_i64 (param i64)
  (global.set $hash (i64.mul (i64.xor (i64.rotl (global.get $hash) (i64.const 23)) (local.get 0)) (i64.const 0x9E3779B97F4A7C15))))
(func $eat_i32 (param i32) (call $eat_i64 (i64.extend_i32_u (local.get 0))))
(func $eat_f64 (param f64) (call $eat_i64 (i64.reinterpret_f64 (local.get 0))))
(func $eat_v128 (param v128)
  (call $eat_i64 (i64x2.extract_lane 0 (local.get 0))) (call $eat_i64 (i64x2.extract_lane 1 (local.get 0))))
(func $sometimes (result i32) (call $eat_i64 (i64.const 1)) (i64.lt_u (global.get $hash) (i64.const 0x5555555555555555)))
"#;

struct Writer {
    rng: ChaCha8Rng,
    payloads: Vec<Types>,
    /// Each function's parameters and results.
    signatures: Vec<[Types; 2]>,
    function: usize,
    /// The handlers around the code, each with the clause that leads to it and the types that it takes.
    handlers: Vec<(String, Types)>,
}

pub fn generate(rng: ChaCha8Rng) -> String {
    let mut it = Writer {
        rng,
        payloads: Vec::new(),
        signatures: Vec::new(),
        function: 0,
        handlers: Vec::new(),
    };
    let mut text = PRELUDE.to_owned();
    let mut eat_exnref = String::new();
    for tag in 0..TAGS {
        // With two references in a payload, hashing could take exponential time.
        let mut payload = it.types(4);
        let mut references = 0..;
        payload.retain(|&ty| ty != "exnref" || references.next() == Some(0));
        let (types, eaten) = (payload.join(" "), eat(&payload));
        text += &format!("(tag (param {types}))\n");
        eat_exnref += &format!(
            "(block (block (result {types}) (try_table (catch {tag} 0) (catch_all 1) (throw_ref (local.get 0))) unreachable)
               {eaten} (call $eat_i32 (i32.const {tag})))"
        );
        it.payloads.push(payload);
    }
    text += &format!(
        "(func $eat_exnref (param exnref) (br_if 0 (ref.is_null (local.get 0))) {eat_exnref})\n"
    );

    // A tail call needs the same results.
    let results = [it.types(3), it.types(3)];
    for _ in 0..FUNCTIONS {
        let signature = [it.types(4), results[it.below(2)].clone()];
        it.signatures.push(signature);
    }
    it.signatures[0] = [vec!["i64", "v128"], vec!["f64", "v128"]];
    for function in 0..FUNCTIONS {
        it.function = function;
        let (signature, locals) = (
            it.signature(function),
            TYPES.map(|ty| format!("(local ${ty} {ty})")),
        );
        let [params, results] = it.signatures[function].clone();
        let mut code = String::new();
        for (nth, ty) in params.iter().enumerate() {
            code += &format!("(call $eat_{ty} (local.tee ${ty} (local.get {nth}))) ");
        }
        code += &[it.attempt(3), it.statement(3), it.values(&results, 2)].join("\n");
        text += &format!(
            "(func $f{function} {signature} {}\n{code})\n",
            locals.concat()
        );
    }
    let all = String::from_iter((0..FUNCTIONS).map(|it| format!(" $f{it}")));
    text + &format!(
        r#"(table funcref (elem{all})) (export "a" (func $f0)) (export "b" (func $f0))"#
    )
}

fn eat(types: &[&str]) -> String {
    String::from_iter(types.iter().rev().map(|ty| format!(" call $eat_{ty} ")))
}

impl Writer {
    fn below(&mut self, limit: usize) -> usize {
        self.rng.next_u32() as usize % limit
    }

    fn types(&mut self, most: usize) -> Types {
        (0..self.below(most + 1))
            .map(|_| TYPES[self.below(TYPES.len())])
            .collect()
    }

    fn signature(&self, function: usize) -> String {
        let [params, results] = self.signatures[function].each_ref().map(|it| it.join(" "));
        format!("(param {params}) (result {results})")
    }

    /// Code that pushes values of these types, with statements between them.
    fn values(&mut self, types: &[&str], depth: u32) -> String {
        let mut code = String::new();
        for ty in types {
            let [a, b] = [self.rng.next_u32(), self.rng.next_u32()];
            let constant = match *ty {
                "v128" => format!("(v128.const i64x2 {a} {b})"),
                "exnref" => "(local.get $exnref)".to_owned(),
                _ => format!("({ty}.const {a})"),
            };
            code += &match self.below(3) {
                0 => constant,
                1 => format!("(local.tee ${ty} {constant})"),
                _ => format!("(local.get ${ty})"),
            };
            if depth > 0 && self.below(types.len() + 1) == 0 {
                code += &self.statement(depth - 1);
            }
        }
        code
    }

    /// Code that leaves the stack as it was.
    fn statement(&mut self, depth: u32) -> String {
        let sometimes = |code: String| format!("(if (call $sometimes) (then {code}))");
        let later = FUNCTIONS - 1 - self.function;
        match self.below(10) {
            0..=2 if depth > 0 => self.attempt(depth - 1),
            0..=5 if later > 0 => {
                let callee = FUNCTIONS - 1 - self.below(later);
                let [params, results] = self.signatures[callee].clone();
                let arguments = self.values(&params, depth);
                let is_tail = results == self.signatures[self.function][1] && self.below(3) == 0;
                let verb = if is_tail { "return_call" } else { "call" };
                let call = match self.below(2) {
                    0 => format!("{arguments} ({verb} $f{callee})"),
                    _ => format!("{arguments} ({verb}_indirect {} (i32.const {callee}))", self.signature(callee)),
                };
                if is_tail { sometimes(call) } else { call + &eat(&results) }
            }
            6 => "(if (i32.eqz (ref.is_null (local.get $exnref))) (then (throw_ref (local.get $exnref))))".to_owned(),
            7 if !self.handlers.is_empty() => {
                let handler = self.below(self.handlers.len());
                let values = self.values(&self.handlers[handler].1.clone(), depth);
                sometimes(format!("{values} (br $handler{handler})"))
            }
            _ => {
                let tag = self.below(TAGS);
                let payload = self.values(&self.payloads[tag].clone(), depth);
                sometimes(format!("{payload} (throw {tag})"))
            }
        }
    }

    /// A `try_table` and its handler, with operands below it and within it.
    fn attempt(&mut self, depth: u32) -> String {
        let (tag, nth) = (self.below(TAGS), self.handlers.len());
        let (kind, tag, mut taken) = match self.below(2) {
            0 => ("catch", tag.to_string(), self.payloads[tag].clone()),
            _ => ("catch_all", String::new(), Vec::new()),
        };
        let suffix = ["", "_ref"][self.below(2)];
        taken.extend((!suffix.is_empty()).then_some("exnref"));
        self.handlers.push((
            format!("({kind}{suffix} {tag} $handler{nth})"),
            taken.clone(),
        ));
        let outer = self.below(nth + 1);
        let clauses = [nth, outer].map(|it| &*self.handlers[it].0).concat();

        let [below, within] = [self.types(12), self.types(12)];
        let pushed = self.values(&below, 0);
        let body = [
            self.values(&within, depth),
            self.statement(depth),
            self.statement(depth),
            eat(&within),
        ];
        self.handlers.pop();
        let kept = (taken.iter().rev()).map(|ty| format!(" local.tee ${ty} call $eat_{ty} "));
        format!(
            "(block $done (block $handler{nth} (result {}) {pushed}\n(try_table {clauses} {})\n{} (br $done)) {})\n",
            taken.join(" "),
            body.concat(),
            eat(&below),
            String::from_iter(kept)
        )
    }
}
