//! The `math` library.

mod random;

use std::f64::consts::PI;

use vmlab_dynamic::{Call, Native, Reply, Result, Table, Value, View};

pub use self::random::Generator;
use crate::arguments::Arguments;
use crate::table::is_less;
use crate::table_of;

static FUNCTIONS: &[Native] = &[
    Native::new("abs", abs),
    Native::new("acos", |call| of_float(call, f64::acos)),
    Native::new("asin", |call| of_float(call, f64::asin)),
    Native::new("atan", atan),
    Native::new("ceil", ceil),
    Native::new("cos", |call| of_float(call, f64::cos)),
    Native::new("deg", |call| of_float(call, |x| x * (180.0 / PI))),
    Native::new("exp", |call| of_float(call, f64::exp)),
    Native::new("floor", floor),
    Native::new("fmod", fmod),
    Native::new("log", log),
    Native::new("max", extreme::<true>),
    Native::new("min", extreme::<false>),
    Native::new("modf", modf),
    Native::new("rad", |call| of_float(call, |x| x * (PI / 180.0))),
    Native::new("random", random::random),
    Native::new("randomseed", random::randomseed),
    Native::new("sin", |call| of_float(call, f64::sin)),
    Native::new("sqrt", |call| of_float(call, f64::sqrt)),
    Native::new("tan", |call| of_float(call, f64::tan)),
    Native::new("tointeger", tointeger),
    Native::new("type", type_of),
    Native::new("ult", ult),
];

pub fn open<'h>(call: &'h Call) -> Result<Table<'h>> {
    let library = table_of(call, FUNCTIONS)?;
    library.set_name(call, "pi", PI.into())?;
    library.set_name(call, "huge", f64::INFINITY.into())?;
    library.set_name(call, "maxinteger", i64::MAX.into())?;
    library.set_name(call, "mininteger", i64::MIN.into())?;
    Ok(library)
}

#[inline(always)]
fn of_float(call: &Call, function: impl Fn(f64) -> f64) -> Result<Reply> {
    call.give(function(call.check_float(0)?))
}

fn abs(call: &mut Call) -> Result<Reply> {
    match call.arg(0).as_int() {
        Some(int) => call.give(int.wrapping_abs()),
        None => of_float(call, f64::abs),
    }
}

fn floor(call: &mut Call) -> Result<Reply> {
    rounded(call, |float, towards_zero| {
        towards_zero - i64::from(towards_zero as f64 > float)
    })
}

fn ceil(call: &mut Call) -> Result<Reply> {
    rounded(call, |float, towards_zero| {
        towards_zero + i64::from((towards_zero as f64) < float)
    })
}

/// Converting and then correcting is quicker than `f64::floor`, which is a call on plain x86-64.
#[inline(always)]
fn rounded(call: &Call, correct: impl Fn(f64, i64) -> i64) -> Result<Reply> {
    if let Some(int) = call.arg(0).as_int() {
        return call.give(int);
    }
    let float = call.check_float(0)?;
    call.give(match fits_int(float) {
        true => Value::int(correct(float, float as i64)),
        false => Value::float(float),
    })
}

fn fits_int(float: f64) -> bool {
    (i64::MIN as f64..-(i64::MIN as f64)).contains(&float)
}

fn modf(call: &mut Call) -> Result<Reply> {
    if let Some(int) = call.arg(0).as_int() {
        return call.give_all([int.into(), 0.0.into()]);
    }
    let float = call.check_float(0)?;
    let whole = float.trunc();
    let fraction = if float == whole { 0.0 } else { float - whole };
    let whole = if fits_int(whole) {
        Value::int(whole as i64)
    } else {
        whole.into()
    };
    call.give_all([whole, fraction.into()])
}

fn fmod(call: &mut Call) -> Result<Reply> {
    if let (Some(a), Some(b)) = (call.arg(0).as_int(), call.arg(1).as_int()) {
        call.require(b != 0, 1, "zero")?;
        return call.give(a.wrapping_rem(b));
    }
    call.give(call.check_float(0)? % call.check_float(1)?)
}

fn atan(call: &mut Call) -> Result<Reply> {
    let y = call.check_float(0)?;
    let x = if call.arg(1).is_nil() {
        1.0
    } else {
        call.check_float(1)?
    };
    call.give(y.atan2(x))
}

fn log(call: &mut Call) -> Result<Reply> {
    let x = call.check_float(0)?;
    if call.arg(1).is_nil() {
        return call.give(x.ln());
    }
    call.give(Value::float(match call.check_float(1)? {
        2.0 => x.log2(),
        10.0 => x.log10(),
        base => x.ln() / base.ln(),
    }))
}

fn extreme<const IS_MAX: bool>(call: &mut Call) -> Result<Reply> {
    call.check_any(0)?;
    let mut best = 0;
    for slot in 1..call.len() {
        let (low, high) = if IS_MAX { (best, slot) } else { (slot, best) };
        if is_less(call, low, high)? {
            best = slot;
        }
    }
    call.give(call.arg(best))
}

fn tointeger(call: &mut Call) -> Result<Reply> {
    call.give(call.check_any(0)?.to_int().map_or(Value::NIL, Value::int))
}

fn type_of(call: &mut Call) -> Result<Reply> {
    match call.check_any(0)?.view() {
        View::Int(_) => call.give_bytes(b"integer"),
        View::Float(_) => call.give_bytes(b"float"),
        _ => call.give(Value::NIL),
    }
}

fn ult(call: &mut Call) -> Result<Reply> {
    call.give((call.check_int(0)? as u64) < call.check_int(1)? as u64)
}
