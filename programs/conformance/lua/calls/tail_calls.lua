-- A tail call takes its caller's place, so the depth stays the same.
local function depth()
  local level = 1
  while debug.getinfo(level, "l") do level = level + 1 end
  return level
end
local pong
local function ping(n)
  if n == 0 then return depth() end
  return pong(n - 1, "more", "arguments")
end
function pong(n, ...) return ping(n, ...) end
local callable = setmetatable({}, { __call = function(self, n)
  if n == 0 then return depth() end
  return self(n - 1)
end })
print(ping(20) - ping(0), callable(20) - callable(0)) -- expect: 0 0

local function native(...) return select(2, ...) end
local function captured(n)
  local function get() return n end
  return (function(f, pad) return f(), pad end)(get, "pad")
end
print(native(1, 2, 3)) -- expect: 2 3
print(captured(7)) -- expect: 7 pad
