-- Variables are closed innermost first, on every way out, and results survive that.
local log = ""
local function guard(name)
  return setmetatable({}, { __close = function(_, why) log = log .. name .. (why or "") .. ";" end })
end
local function show(...) print(log, ...) log = "" end

do
  local a <close>, skipped = guard "a", nil
  local none <close> = false
  local b <close> = guard "b"
end
show() -- expect: b;a;
for i = 1, 3 do
  local turn <close> = guard(i)
  if i == 1 then goto continue elseif i == 2 then break end
  ::continue::
end
show() -- expect: 1;2;

local function results(...)
  local c <close> = guard "c"
  return select(1, ...)
end
show(results(1, nil, 3)) -- expect: c; 1 nil 3
show((function() local d <close> = guard "d" return "fixed", 2 end)()) -- expect: d; fixed 2
show((function() for _ in next, { 1 }, nil, guard "loop" do return "early" end end)())
-- expect: loop; early
show(pcall(function() -- expect: outer:first+second; false first+second
  local outer <close> = guard "outer:"
  local failing <close> = setmetatable({}, { __close = function(_, why) error(why .. "+second", 0) end })
  error("first", 0)
end))
