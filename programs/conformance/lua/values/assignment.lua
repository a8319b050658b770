-- Every value on the right is read before anything on the left changes.
local a, b, c = 1, 2
a, b, c = b, c, a
print(a, b, c) -- expect: 2 nil 1
local i, t = 1, {}
i, t[i] = i + 1, "first"
print(i, t[1], t[2]) -- expect: 2 first nil
local old = t
t, t.field = {}, "kept"
print(old.field, t.field) -- expect: kept nil
local x = 1
local y = x
x = x + 10
local limit <const> = 5
print(x, y, limit + x) -- expect: 11 1 16
do
  local _ENV = { print = print, name = "own" }
  added = name .. " globals"
  print(added) -- expect: own globals
end
print(added) -- expect: nil
