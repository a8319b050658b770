//! Lua scripts that are large in one way each: in their text, or in what they keep alive.

use super::shapes::{Program, each};

/// Functions of 100 lines, in the statements that real code is made of. Each has its own names.
pub fn source(lines: usize) -> Program {
    let functions = lines / 100;
    let step = "  do local y = { x = x * 3 + one, name = \"step\" }\n  if y.x > x and one == 1 then\n    \
        items[y.x & 7] = y.name\n  end\n  for _, v in ipairs { one } do\n    x = x + v end end\n";
    let body = step.repeat(16);
    let code = each(functions, |f| {
        format!("function f{f}(x)\n{body}  return x\nend\ntotal = f{f}(total)\n")
    });
    Program {
        source: format!("local one, items, total = #'1', {{}}, 0\n{code}print(total)\n"),
        answer: functions * 16,
    }
}

/// Each node is a table, a string and a closure, and is found by a link and by its name.
pub fn live_heap(nodes: usize) -> Program {
    let source = format!(
        "local list, by_name = nil, {{}}
         for i = 1, {nodes} do
           local name = 'node ' .. i
           list = {{ name = name, get = function() return i end, rest = list }}
           by_name[name] = list
         end
         collectgarbage()
         local count = 0
         while list do
           if by_name['node ' .. list.get()] == list then count = count + 1 end
           list = list.rest
         end
         print(count)"
    );
    Program {
        source,
        answer: nodes,
    }
}

/// All are suspended at once, and are then run to their end.
pub fn coroutines(count: usize) -> Program {
    let source = format!(
        "local all, sum = {{}}, 0
         for i = 1, {count} do
           all[i] = coroutine.wrap(function(one) return one * coroutine.yield() end)
           all[i](1)
         end
         collectgarbage()
         for _, resume in ipairs(all) do sum = sum + resume(1) end
         print(sum)"
    );
    Program {
        source,
        answer: count,
    }
}

/// Each key of a weak table is reached only through the value of the one before.
pub fn ephemerons(entries: usize) -> Program {
    let source = format!(
        "local chain, first = setmetatable({{}}, {{ __mode = 'k' }}), {{}}
         local key, count = first, 0
         for _ = 1, {entries} do chain[key] = {{}} key = chain[key] end
         key = nil
         collectgarbage()
         for _ in pairs(chain) do count = count + 1 end
         print(first and count)"
    );
    Program {
        source,
        answer: entries,
    }
}
