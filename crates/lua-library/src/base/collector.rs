//! `collectgarbage`.
//!
//! Our collector does each cycle whole. The modes and the step multiplier are only remembered, and
//! steps are counted until together they would have been a cycle.

use std::cell::Cell;

use vmlab_dynamic::{Call, Reply, Result, Value};

use crate::arguments::Arguments;
use crate::state::State;

/// The kilobytes of allocation that Lua's least step makes up for.
const LEAST_STEP: u64 = 8;
/// The bytes of heap that Lua's collector covers for each byte that a step makes up for.
const PACE: u64 = 100;

pub struct Tuning {
    is_generational: Cell<bool>,
    pause: Cell<u32>,
    step_multiplier: Cell<u32>,
    /// How much of the heap the steps since the last cycle of their own would have covered.
    covered: Cell<u64>,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            is_generational: Cell::new(false),
            pause: Cell::new(200),
            step_multiplier: Cell::new(100),
            covered: Cell::new(0),
        }
    }
}

pub fn collectgarbage(call: &mut Call) -> Result<Reply> {
    let action: fn(&mut Call) -> Result<Reply> = match call.bytes_or(0, "collect")? {
        b"collect" => |call| call.collect().and_then(|()| call.give(Value::int(0))),
        b"step" => step,
        b"count" => |call| call.give(Value::float(call.bytes_in_use() as f64 / 1024.0)),
        b"isrunning" => |call| call.give(call.is_running()),
        b"stop" => |call| set_running(call, false),
        b"restart" => |call| set_running(call, true),
        b"setpause" => |call| call.give(set_pause(call, call.int_or(1, 0)?)),
        b"setstepmul" => |call| call.give(set_step_multiplier(call, call.int_or(1, 0)?)),
        b"incremental" => incremental,
        b"generational" => generational,
        name => return Err(call.invalid_option(0, name)),
    };
    match call.is_finalising() {
        true => call.give(Value::NIL),
        false => action(call),
    }
}

fn step(call: &mut Call) -> Result<Reply> {
    let kilobytes = (call.int_or(1, 0)? as i32).max(0) as u64;
    let covered = &State::of(call).collector.covered;
    covered.update(|bytes| bytes + kilobytes.max(LEAST_STEP) * 1024 * PACE);
    let ends_cycle = covered.get() >= call.bytes_in_use() as u64;
    if ends_cycle {
        covered.set(0);
        call.collect()?;
    }
    call.give(ends_cycle)
}

fn set_running(call: &Call, is_running: bool) -> Result<Reply> {
    call.set_running(is_running);
    call.give(Value::int(0))
}

fn incremental(call: &mut Call) -> Result<Reply> {
    let [pause, step_multiplier, _] = [call.int_or(1, 0)?, call.int_or(2, 0)?, call.int_or(3, 0)?];
    if pause != 0 {
        set_pause(call, pause);
    }
    if step_multiplier != 0 {
        set_step_multiplier(call, step_multiplier);
    }
    set_mode(call, false)
}

fn generational(call: &mut Call) -> Result<Reply> {
    call.int_or(1, 0)?;
    call.int_or(2, 0)?;
    set_mode(call, true)
}

fn set_mode(call: &Call, is_generational: bool) -> Result<Reply> {
    match State::of(call)
        .collector
        .is_generational
        .replace(is_generational)
    {
        true => call.give_bytes(b"generational"),
        false => call.give_bytes(b"incremental"),
    }
}

fn set_pause(call: &Call, percent: i64) -> Value<'static> {
    let pause = &State::of(call).collector.pause;
    let previous = replace(pause, percent);
    call.set_pause(pause.get() as usize);
    previous
}

fn set_step_multiplier(call: &Call, percent: i64) -> Value<'static> {
    replace(&State::of(call).collector.step_multiplier, percent)
}

/// Lua keeps a quarter of each setting in a byte, and a script can see that.
fn replace(setting: &Cell<u32>, percent: i64) -> Value<'static> {
    Value::int(
        setting
            .replace(u32::from((percent as i32 / 4) as u8) * 4)
            .into(),
    )
}
