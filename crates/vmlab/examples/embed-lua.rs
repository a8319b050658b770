//! Runs Lua from Rust: calls its functions, passes strings and tables both ways, and supplies
//! functions that call back.
//!
//! ```text
//! cargo run -p vmlab --example embed-lua
//! ```

use std::cell::RefCell;
use std::rc::Rc;

use vmlab::Engine;
use vmlab::lua::{Lua, Result, Value};

/// `log` and `retry` come from Rust.
const SCRIPT: &str = r#"
function tally(words)
  local counts = {}
  for i = 1, #words do counts[words[i]] = (counts[words[i]] or 0) + 1 end
  log(("counted %d words"):format(#words))
  return counts
end

log(retry(3, function(attempt)
  assert(attempt == 2, "not yet")
  return "attempt " .. attempt .. " worked"
end))
"#;

fn story(engine: &dyn Engine) -> Result<Vec<String>> {
    let mut lua = Lua::new(engine)?;
    let lines = Rc::new(RefCell::new(Vec::new()));

    let logged = Rc::clone(&lines);
    let log = lua.function(move |_, args| {
        logged
            .borrow_mut()
            .extend(args.iter().map(Value::to_string));
        Ok(Vec::new())
    })?;
    lua.set_global("log", log)?;

    let retry = lua.function(|lua, args| {
        let [Value::Int(times), Value::Function(action)] = &args[..] else {
            return Err("retry takes a count and a function".into());
        };
        let mut outcomes = (1..=*times).map(|attempt| lua.call(action, &[attempt.into()]));
        outcomes
            .find(Result::is_ok)
            .unwrap_or(Err("every attempt failed".into()))
    })?;
    lua.set_global("retry", retry)?;
    lua.run("tally.lua", SCRIPT)?;

    let Value::Function(tally) = lua.global("tally")? else {
        return Err("the script has no function `tally`".into());
    };
    let words = lua.list("to be or not to be".split(' '))?;
    let [Value::Table(counts)] = &lua.call(&tally, &[words.into()])?[..] else {
        return Err("`tally` gave no table".into());
    };
    // The handle alone keeps the table.
    lua.collect()?;
    let mut lines = lines.take();
    lines.push(format!("`be` is {} of them", lua.get(counts, "be")?));
    lines.extend(
        lua.call(&tally, &[Value::Int(7)])
            .err()
            .map(|error| error.to_string()),
    );
    Ok(lines)
}

fn main() -> Result<()> {
    for engine in vmlab::registry().iter() {
        println!("{}: {}", engine.name(), story(&**engine)?.join("; "));
    }
    Ok(())
}

#[test]
fn every_engine_tells_the_same_story() {
    let expected = [
        "attempt 2 worked",
        "counted 6 words",
        "`be` is 2 of them",
        "tally.lua:4: attempt to get length of a number value (local 'words')",
    ];
    for engine in vmlab::registry().iter() {
        assert_eq!(story(&**engine).unwrap(), expected, "{}", engine.name());
    }
}
