//! Random Lua scripts. Every engine must run one as `reference` does, and `reference` as Lua does.
//!
//! A script ends, and prints nothing that Lua leaves open. It does print error messages, and it
//! depends on the order in which Lua 5.4.8 evaluates operands, since vmlab promises both.

mod check;
mod function;
mod grammar;
mod loops;
mod oracle;
mod statement;
mod writer;

pub use check::{Rival, check};
pub use oracle::Oracle;

use super::dice::{Dialect, Dice};
use grammar::Sort;
use writer::{BUDGET, Frame, Writer};

/// Helpers that every script starts with.
const PRELUDE: &str = include_str!("prelude.lua");

/// Script number `index` of a seed. It is the same on every machine, within one release.
pub fn generate(seed: u64, index: u64) -> String {
    let mut dice = Dice::new(seed, index, Dialect::Core);
    let mut writer = Writer {
        room: dice.between(10, 50),
        salt: dice.below(1 << 31),
        dice,
        variables: Vec::new(),
        functions: Vec::new(),
        frame: Frame {
            is_variadic: true,
            turns: 1,
            budget: BUDGET,
            ..Frame::default()
        },
        depth: 1,
        names: 0,
    };
    let mut text = format!("{PRELUDE}G1, G2 = 5, 8\n");
    for _ in 0..3 {
        text += &(writer.local() + "\n");
    }
    text += &writer.statements(20).replace("\n  ", "\n");
    for variable in &writer.variables {
        let is_table = matches!(variable.sort, Sort::List | Sort::Table | Sort::Record);
        text += &format!(
            "{}({})\n",
            if is_table { "dump" } else { "say" },
            variable.name
        );
    }
    text + "say(G1, G2) dump(Sink)\n"
}
