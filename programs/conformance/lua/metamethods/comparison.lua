-- A comparison gives a boolean, and `__eq` is only for two different tables.
local calls = 0
local meta = {
  __eq = function(a, b) calls = calls + 1 return a.n == b.n and "truthy" or nil end,
  __lt = function(a, b) return (tonumber(a) or a.n) < (tonumber(b) or b.n) and 0 end,
  __le = function(a, b) return (tonumber(a) or a.n) <= (tonumber(b) or b.n) or nil end,
}
local function new(n) return setmetatable({ n = n }, meta) end
local one, two = new(1), new(2)
print(one == new(1), one ~= two, { n = 1 } == one, one == one, one == 1, calls)
-- expect: true true true true false 3
print(one < two, one <= two, one > two, one >= two, one < 2, 1 >= one)
-- expect: true true false false true true

local function branch(a, b)
  if a == b then return "equal" elseif not (a < b) then return "above" end
  return "below"
end
print(branch(one, two), branch(two, one), branch(one, new(1))) -- expect: below above equal
meta.__le = nil
print(pcall(function() return one <= two end))
-- expect: false comparison.lua:21: attempt to compare two table values
