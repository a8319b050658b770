-- A loop whose variables change type in its middle, with more of them than there are registers.
local function mix(items, n)
  local a, b, c, d, e, f, g, h = 1, 2, 3, 4, 5, 6, 7, 8
  local x, y = 0.5, 1.5
  for i = 1, n do
    a, b, c, d, e, f, g, h = b, c, d, e, f, g, h, (a + g * 3) % 1000
    x, y = y, (x * 2 + items[i % 4 + 1] * (a - h)) % 64 - items[1] * items[2]
  end
  return a, h, x, y
end
print(mix({ 1, 2, 3, 4 }, 600)) -- expect: 65 928 50.0 15.0
print(mix({ 1, 2.5, 3, 4 }, 600)) -- expect: 65 928 19.5 15.5
print(mix({ 1, 2, "3", 4 }, 600)) -- expect: 65 928 50.0 15.0

-- Pending operands survive a metamethod, which leaves a value of another type for the rest of the loop.
local half = setmetatable({}, { __mul = function(_, n) return n / 2 end })
local function total(items)
  local sum = 0
  for i = 1, #items do sum = (sum + i) + (i - 1) * (items[i] * 2) end
  return sum
end
local items = {}
for i = 1, 600 do items[i] = i end
print(total(items)) -- expect: 144179900
items[2] = half
print(total(items), total { 1, 2 }) -- expect: 144179897.0 7

local function count(from, to, step)
  local last
  for i = from, to, step do last = i + 1 end
  return last
end
for _ = 1, 400 do count(1, 3, 1) end
print(count(1, 2.5, 1), count(1.0, 2, 0.5), count(3, 1, -1), count(1, 0, 1)) -- expect: 3 3.0 2 nil
