//! A script that goes very deep or grows very large gets a result or a Lua error, never a crash.
//!
//! Each runs on a test's own thread, whose native stack is small.

use std::sync::Arc;

use vmlab::{Engine, Loader};

/// One for each way of running dynamic code.
pub fn engines() -> Vec<Arc<dyn Engine>> {
    let names = [
        "reference",
        "match",
        "tail+cache",
        "closure-tree",
        "register",
        "fast",
        "jit",
    ];
    let registry = vmlab::registry();
    names
        .iter()
        .filter_map(|name| registry.get(name).cloned())
        .collect()
}

#[track_caller]
fn assert_prints(loader: Loader, script: &str, expected: &str) {
    let program = loader.load_bytes("x.lua", script.as_bytes()).unwrap();
    for engine in engines() {
        let mut output = Vec::new();
        let outcome = engine.prepare(program.module()).unwrap().run(&mut output);
        let output = String::from_utf8_lossy(&output).replace('\t', " ");
        assert_eq!(
            (outcome, &*output),
            (Ok(None), expected),
            "{}",
            engine.name()
        );
    }
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn recursion_goes_to_the_call_limit_and_then_is_an_error() {
    let script = r#"
        local function down(n) return n == 0 and 0 or 1 + down(n - 1) end
        local function overflows(f, ...)
          local ok, message = pcall(f, ...)
          return not ok and message:find("stack overflow", 1, true) ~= nil
        end
        local function loop(n) if n == 0 then return "done" end return loop(n - 1) end
        print(down(190000), overflows(down, -1), overflows(coroutine.wrap(down), -1), loop(1000000))

        local endless = setmetatable({}, { __index = function(t, key) return t[key + 1] + 1 end })
        local function replace() return (("x"):gsub(".", replace)) end
        local function nest() return (coroutine.wrap(nest)()) end
        print(overflows(function() return endless[1] end), overflows(replace), overflows(nest))
        print((xpcall(down, function() return down(-1) end, -1)), down(10))"#;
    let expected = "190000 true true done\ntrue true true\nfalse 10\n";
    assert_prints(Loader::new(), script, expected);
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn a_list_a_million_long_is_marked_and_freed() {
    let script = "
        local list, chain
        for _ = 1, 1000000 do list = { list } end
        for _ = 1, 200000 do local rest = chain chain = function() return rest end end
        collectgarbage()
        local full, length = collectgarbage 'count', 0
        while list do list, length = list[1], length + 1 end
        while chain do chain, length = chain(), length + 1 end
        collectgarbage()
        print(length, collectgarbage 'count' < full / 100)";
    assert_prints(Loader::new(), script, "1200000 true\n");
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn a_hundred_thousand_coroutines_are_suspended_at_once() {
    let script = "
        local all, sum = {}, 0
        for i = 1, 100000 do
          all[i] = coroutine.wrap(function(kept) coroutine.yield() return kept[1] end)
          all[i] { i }
        end
        collectgarbage()
        for _, resume in ipairs(all) do sum = sum + resume() end
        print(sum)";
    assert_prints(Loader::new(), script, "5000050000\n");
}

#[test]
fn nested_source_is_a_syntax_error_past_some_depth() {
    let script = r#"
        for _, form in ipairs {
          { "return ", "(", "1", ")" }, { "return ", "{", "1", "}" }, { "return ", "- ", "1", "" },
          { "return ", "1 ^ ", "1", "" }, { "", "do ", "return 1", " end" },
          { "", "return function() ", "", " end" },
        } do
          local function nested(depth)
            return load(form[1] .. form[2]:rep(depth) .. form[3] .. form[4]:rep(depth))
          end
          local chunk, message = nested(100000)
          print(nested(50)() ~= nil, chunk, type(message))
        end"#;
    assert_prints(Loader::new(), script, &"true nil string\n".repeat(6));
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn a_pattern_that_backtracks_deeply_matches_or_is_too_complex() {
    let script = r#"
        local text = ("a"):rep(300000)
        print(#text:match ".-$", text:match "^a*b", #(("("):rep(100000) .. (")"):rep(100000)):match "%b()")
        local ok, found = pcall(string.match, text, ("a?"):rep(300000))
        print(ok and found == text or found:find "too complex" ~= nil)"#;
    assert_prints(Loader::new(), script, "300000 nil 200000\ntrue\n");
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn endless_allocation_is_an_error_that_a_script_survives() {
    let script = r#"
        for _, grow in ipairs {
          function(list) while true do list = { list } end end,
          function() local t = {} for i = 1, math.huge do t[i] = i end end,
          function() local t = {} for i = 1, math.huge do t["key" .. i] = i end end,
          function() local s = "x" while true do s = s .. s end end,
          function(f) while true do local rest = f f = function() return rest end end end,
          function() local t = {} while true do t[coroutine.create(print)] = true end end,
          function() return ("x"):rep(1 << 30) end,
        } do
          print(pcall(grow))
        end
        -- Garbage does not count.
        for i = 1, 200 do local _ = ("x"):rep(100000) .. i end
        print "alive""#;
    let expected = "false not enough memory\n".repeat(7) + "alive\n";
    assert_prints(Loader::new().max_memory(4 << 20), script, &expected);
}
