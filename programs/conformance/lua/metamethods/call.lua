-- The called value becomes the first argument, at each step of a chain.
local inner = setmetatable({}, { __call = function(...) return select("#", ...), select(-1, ...) end })
local outer = setmetatable({}, { __call = inner })
print(inner("a", "b")) -- expect: 3 b
print(outer(table.unpack { 1, 2, 3 })) -- expect: 5 3
print(pcall(outer, "protected")) -- expect: true 3 protected
print(({ method = inner }):method "last") -- expect: 3 last
print(setmetatable({}, { __add = inner }) + 5, setmetatable({}, { __call = type })())
-- expect: 3 table
