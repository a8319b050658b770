//! The `math` library.

mod random;

use std::f64::consts::PI;

use vmlab_dynamic::{Call, Intrinsic, Native, Reply, Result, Table, Value, View};

pub use self::random::Generator;
use crate::arguments::Arguments;
use crate::table::is_less;
use crate::{short_cut, table_of};

macro_rules! of_float {
    ($name:literal, $function:expr) => {
        Native::new($name, |call| of_float(call, $function))
            .short_cut(|_, args| short_cut::of_float(args, $function))
    };
}

static FUNCTIONS: &[Native] = &[
    Native::new("abs", abs)
        .short_cut(short_cut::abs)
        .known_as(Intrinsic::Abs),
    of_float!("acos", f64::acos),
    of_float!("asin", f64::asin),
    Native::new("atan", atan),
    Native::new("ceil", |call| rounded(call, ceil)).short_cut(short_cut::ceil),
    of_float!("cos", f64::cos),
    of_float!("deg", |x| x * (180.0 / PI)),
    of_float!("exp", f64::exp),
    Native::new("floor", |call| rounded(call, floor))
        .short_cut(short_cut::floor)
        .known_as(Intrinsic::Floor),
    Native::new("fmod", fmod).short_cut(short_cut::fmod),
    Native::new("log", log).short_cut(|_, args| short_cut::of_float(args, f64::ln)),
    Native::new("max", extreme::<true>)
        .short_cut(short_cut::max)
        .known_as(Intrinsic::Max),
    Native::new("min", extreme::<false>)
        .short_cut(short_cut::min)
        .known_as(Intrinsic::Min),
    Native::new("modf", modf),
    of_float!("rad", |x| x * (PI / 180.0)),
    Native::new("random", random::random).short_cut(short_cut::random),
    Native::new("randomseed", random::randomseed),
    of_float!("sin", f64::sin),
    of_float!("sqrt", f64::sqrt).known_as(Intrinsic::Sqrt),
    of_float!("tan", f64::tan),
    Native::new("tointeger", tointeger).short_cut(short_cut::tointeger),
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

fn rounded(call: &Call, round: fn(f64) -> Value<'static>) -> Result<Reply> {
    match call.arg(0).as_int() {
        Some(int) => call.give(int),
        None => call.give(round(call.check_float(0)?)),
    }
}

/// Converting and then correcting is quicker than `f64::floor`, which is a call on plain x86-64.
#[inline(always)]
pub fn floor<'h>(float: f64) -> Value<'h> {
    let towards_zero = float as i64;
    match fits_int(float) {
        true => Value::int(towards_zero - i64::from(towards_zero as f64 > float)),
        false => float.into(),
    }
}

#[inline(always)]
pub fn ceil<'h>(float: f64) -> Value<'h> {
    let towards_zero = float as i64;
    match fits_int(float) {
        true => Value::int(towards_zero + i64::from((towards_zero as f64) < float)),
        false => float.into(),
    }
}

#[inline(always)]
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
