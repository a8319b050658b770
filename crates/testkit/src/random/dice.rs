//! The random choices that both generators make.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use vmlab_bytecode::Type;

/// What a generator knows about the type of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Int,
    Float,
    Bool,
    Nil,
    /// An int or a float, and maybe each in turn.
    Number,
    Any,
}

impl Sort {
    /// The sorts that are one type.
    pub const EXACT: [Sort; 4] = [Sort::Int, Sort::Float, Sort::Bool, Sort::Nil];

    pub fn of(ty: Type) -> Sort {
        match ty {
            Type::Int => Sort::Int,
            Type::Float => Sort::Float,
            Type::Bool => Sort::Bool,
            Type::Nil => Sort::Nil,
        }
    }

    /// The type, if it is one.
    pub fn ty(self) -> Option<Type> {
        Type::ALL.iter().copied().find(|&ty| Sort::of(ty) == self)
    }

    /// Whether a value of this sort will do where `wanted` is needed.
    pub fn fits(self, wanted: Sort) -> bool {
        self == wanted
            || wanted == Sort::Any
            || wanted == Sort::Number && matches!(self, Sort::Int | Sort::Float)
    }
}

/// How many dialects take turns in assembly.
pub const DIALECTS: u64 = 3;

/// What a program may use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// Only ints, floats, arrays and direct calls, on which the passes do most.
    Core,
    /// Everything but declared types.
    Untyped,
    Typed,
}

/// How often one program uses each feature.
///
/// Many programs leave a feature out altogether. An optimiser takes its boldest paths only where
/// nothing is untyped, printed or called, and an even mixture would hardly ever reach them.
#[derive(Clone, Copy)]
pub struct Taste {
    /// Weights among the sorts, beside 6 for ints.
    pub floats: usize,
    pub untyped: usize,
    /// Weights among expressions or statements, beside about 10 for arithmetic or assignment.
    pub calls: usize,
    pub prints: usize,
    pub memory: usize,
    pub branches: usize,
    pub shuffles: usize,
    pub uneven: usize,
    pub subroutines: usize,
    /// The operations, and the other instructions, beyond the core.
    pub extended_operations: usize,
    pub services: usize,
    pub imports: usize,
    /// Percentages of literals that are edge values, and of operations that may trap.
    pub edges: usize,
    pub risks: usize,
}

impl Taste {
    fn random(rng: &mut ChaCha8Rng, dialect: Dialect) -> Taste {
        let is_extended = usize::from(dialect != Dialect::Core);
        let is_loose = usize::from(dialect != Dialect::Typed);
        let mut pick = |choices: &[usize]| choices[rng.next_u32() as usize % choices.len()];
        Taste {
            floats: pick(&[0, 2, 4, 12]),
            untyped: is_loose * pick(&[0, 0, 1, 3]),
            calls: pick(&[0, 1, 2, 4]),
            prints: pick(&[0, 0, 1, 3]),
            memory: pick(&[0, 2, 3, 6]),
            branches: pick(&[0, 1, 2, 4]),
            shuffles: pick(&[0, 0, 2, 5]),
            uneven: is_loose * pick(&[0, 0, 0, 3]),
            subroutines: is_loose * pick(&[0, 0, 0, 3]),
            extended_operations: is_extended * pick(&[2, 8, 24]),
            services: is_extended * pick(&[0, 0, 1, 2]),
            imports: is_extended * pick(&[0, 0, 0, 1]),
            edges: pick(&[0, 5, 15, 50]),
            risks: pick(&[0, 0, 0, 0, 1, 3]),
        }
    }
}

/// The length of every array, and one more than the mask that keeps an index inside it.
pub const ARRAY_LENGTH: usize = 8;
/// The most turns of a loop. A counter plus 2 is still an index.
pub const MOST_TURNS: usize = ARRAY_LENGTH - 2;

const EDGE_FLOATS: &[f64] = &[
    0.0,
    -0.0,
    f64::NAN,
    f64::INFINITY,
    f64::NEG_INFINITY,
    f64::MAX,
    5e-324,
    0.1,
    16_777_217.0,
    9_007_199_254_740_992.0,
    i64::MAX as f64,
    i64::MIN as f64,
];

pub struct Dice {
    rng: ChaCha8Rng,
    pub taste: Taste,
    pub dialect: Dialect,
    /// The program's number.
    pub stream: u64,
}

impl Dice {
    /// Each `stream` of a seed is independent, so any one program can be made again by itself.
    pub fn new(seed: u64, stream: u64, dialect: Dialect) -> Dice {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(stream);
        let taste = Taste::random(&mut rng, dialect);
        Dice {
            rng,
            taste,
            dialect,
            stream,
        }
    }

    pub fn change_taste(&mut self) {
        self.taste = Taste::random(&mut self.rng, self.dialect);
    }

    pub fn is_typed(&self) -> bool {
        self.dialect == Dialect::Typed
    }

    pub fn is_extended(&self) -> bool {
        self.dialect != Dialect::Core
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.rng.next_u32() as usize % bound
    }

    pub fn between(&mut self, least: usize, most: usize) -> usize {
        least + self.below(most - least + 1)
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    /// Whether to do something that may trap.
    pub fn risk(&mut self) -> bool {
        self.percent(self.taste.risks)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn one_of<T>(&mut self, choices: impl IntoIterator<Item = T>) -> Option<T> {
        let mut choices: Vec<T> = choices.into_iter().collect();
        (!choices.is_empty()).then(|| choices.swap_remove(self.below(choices.len())))
    }

    pub fn weighted<T: Copy>(&mut self, choices: &[(usize, T)]) -> T {
        let mut roll = self.below(choices.iter().map(|(weight, _)| weight).sum());
        for &(weight, choice) in choices {
            match roll.checked_sub(weight) {
                Some(rest) => roll = rest,
                None => return choice,
            }
        }
        unreachable!("the roll is below the sum of the weights")
    }

    /// A sort for a variable, a parameter or a result.
    pub fn sort(&mut self) -> Sort {
        let Taste {
            floats, untyped, ..
        } = self.taste;
        self.weighted(&[
            (12, Sort::Int),
            (2 * floats, Sort::Float),
            (2, Sort::Bool),
            (untyped, Sort::Nil),
            (2 * untyped, Sort::Number),
            (2 * untyped, Sort::Any),
        ])
    }

    /// A sort for a parameter or a result, which a signature may have to name.
    pub fn passed_sort(&mut self) -> Sort {
        if self.is_typed() {
            self.numeric()
        } else {
            self.sort()
        }
    }

    /// One type that fits `wanted`.
    pub fn exact(&mut self, wanted: Sort) -> Sort {
        match wanted {
            Sort::Number => self.pick(&[Sort::Int, Sort::Float]),
            Sort::Any => self.pick(&Sort::EXACT),
            exact => exact,
        }
    }

    /// The type of a global or an array to store in, or of two operands to compare.
    pub fn numeric(&mut self) -> Sort {
        self.weighted(&[(6, Sort::Int), (self.taste.floats, Sort::Float)])
    }

    /// A literal as assembly writes it.
    pub fn literal(&mut self, wanted: Sort) -> String {
        match self.exact(wanted) {
            Sort::Int => self.int().to_string(),
            Sort::Float => format!("{:?}", self.float()),
            Sort::Bool => self.percent(50).to_string(),
            _ => "nil".to_owned(),
        }
    }

    pub fn int(&mut self) -> i64 {
        if !self.percent(self.taste.edges) {
            return self.below(24) as i64 - 6;
        }
        if self.percent(20) {
            return self.rng.next_u64() as i64 >> self.below(64);
        }
        // Beside a power of two at which some encoding, shift or conversion changes.
        let power = 1_i64 << self.pick(&[0, 5, 6, 7, 8, 15, 16, 23, 24, 31, 32, 53, 62, 63, 63]);
        power
            .wrapping_mul(self.pick(&[1, -1]))
            .wrapping_add(self.pick(&[-1, 0, 0, 1]))
    }

    pub fn float(&mut self) -> f64 {
        if self.percent(self.taste.edges / 2) {
            return self.pick(EDGE_FLOATS);
        }
        (self.below(40) as f64 - 12.0) / self.pick(&[1.0, 4.0, 10.0])
    }

    /// A constant to divide by: each kind that a compiler treats in its own way.
    pub fn divisor(&mut self) -> i64 {
        let magnitude = match self.below(5) {
            _ if self.risk() => return 0,
            0 => 1 << self.below(5),
            3 => self.pick(&[2, 4]),
            1 => 1 << self.below(64),
            2 => self.pick(&[3, 5, 6, 7, 10, 641, 1000, 65_521, 1_000_000_007, i64::MAX]),
            _ => self.int(),
        };
        match magnitude {
            0 => 1,
            _ if self.percent(25) => magnitude.wrapping_neg(),
            _ => magnitude,
        }
    }

    /// What to add to a loop counter to make an index.
    pub fn index_offset(&mut self) -> i64 {
        if self.risk() {
            self.pick(&[-1, 3, 4, 1 << 32, i64::MIN])
        } else {
            self.pick(&[0, 0, 1, 2])
        }
    }
}
