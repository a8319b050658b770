//! Lua scripts, through every command.

mod commands;
mod costs;
mod running;
mod world;

use crate::sandbox::Sandbox;

/// `main.lua`, which spends its time in `lib/sum.lua`.
fn project() -> Sandbox {
    let sum = "local function square(x)\n  return x * x\nend\nreturn function(last)\n  \
               local total = 0\n  for i = 1, last do\n    total = total + square(i)\n  end\n  \
               return total\nend\n";
    let main = "local sum = require 'lib.sum'\nprint(sum(n or 10))\n";
    Sandbox::new()
        .with("main.lua", main)
        .with("lib/sum.lua", sum)
}
