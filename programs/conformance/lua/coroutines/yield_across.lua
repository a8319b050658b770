-- A yield crosses iterators, protected calls and `__close`, but not the library's own loops.
local yield = coroutine.yield
local function drive(body)
  local co, seen = coroutine.create(body), ""
  local function step(ok, first, ...)
    if coroutine.status(co) == "dead" then return print(seen, ok, first, ...) end
    seen = seen .. first .. ";"
    return step(coroutine.resume(co, #seen))
  end
  step(coroutine.resume(co))
end
local function closing(name) return setmetatable({}, { __close = function() yield(name) end }) end

drive(function() -- expect: 0;1;2;end; true 12
  local sum = 0
  for _, reply in function(_, i) if i < 3 then return i + 1, yield(i) end end, nil, 0, closing "end" do
    sum = sum + reply
  end
  return sum
end)
drive(function() return pcall(function() error(yield "in pcall", 0) end) end)
-- expect: in pcall; true false 9
drive(function() return xpcall(pcall, error, yield, "nested") end)
-- expect: nested; true true true 7
drive(function(...) -- expect: b;a; true 1 2 3
  local a <close> = closing "a"
  local b <close> = closing "b"
  return table.unpack { 1, 2, 3 }
end)
drive(function() -- expect: unwinding; true false thrown
  return pcall(function() local c <close> = closing "unwinding" error("thrown", 0) end)
end)
drive(function() table.sort({ 1, 2 }, yield) end)
-- expect:  false attempt to yield across a C-call boundary
