-- A site that has seen only one type takes any other, and then the first again.
local object = setmetatable({ "item" }, {
  __add = function() return "sum" end,
  __lt = function() return true end,
})
local function site(a, b) return a + b, a < b end
local function after(warm, a, b)
  for _ = 1, 20 do site(warm, warm) end
  print(site(a, b))
end
after(1, 1.5, 2) -- expect: 3.5 true
after(1, math.maxinteger, 1) -- expect: -9223372036854775808 false
after(0.5, 1, 2) -- expect: 3 true
after(0.5, "10", "9") -- expect: 19 true
after(1, object, 1) -- expect: sum true

local function item(t, key) return t[key] end
local list = { 1, 2, 3 }
for _ = 1, 20 do item(list, 2) end
print(item(list, 2.0), item(list, 4), item(list, 0), item(object, 1), item({ x = 5 }, "x"))
-- expect: 2 nil nil item 5

local function call(f) return (f(3, 4)) end
for _ = 1, 20 do call(site) end
print(call(math.max), call(function(...) return select("#", ...) end), call(function(_, _, c) return c end))
-- expect: 4 2 nil

local total = 0
for i = 1, 30 do total = total + (i == 25 and 0.5 or 1) end
print(total) -- expect: 29.5
