-- The operation that was interrupted finishes when the coroutine goes on.
local meta = {}
for name in ("add unm len concat eq lt le index newindex call"):gmatch "%a+" do
  meta["__" .. name] = function() return coroutine.yield(name) end
end
local a, b = setmetatable({}, meta), setmetatable({}, meta)
local function drive(reply, body)
  local co, asked = coroutine.wrap(function() return "done", body() end), ""
  local function step(name, ...)
    if name == "done" then return print(asked, ...) end
    asked = asked .. name .. ";"
    return step(co(reply))
  end
  step(co())
end
drive(5, function() return 1 + (a + 1) * -a, #a, "x" .. "y" .. a .. "z" end)
-- expect: add;unm;len;concat; 26 5 xy5
drive(5, function() a.x, a[1] = 1, 2 return a.x, a[1], a(), a == b, a ~= b end)
-- expect: newindex;newindex;index;index;call;eq;eq; 5 5 5 true false
drive(type, function() return a:method() end) -- expect: index; table
drive(nil, function() -- expect: lt;le;lt; else false
  if a < b then return "then" elseif not (a >= b) then return "else", a > b end
end)
