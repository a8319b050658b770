-- A traversal may clear or change any field that exists, and a collection may come between.
local function filled()
  local t = { 1, 2, 3, [2.5] = 4, [{}] = 5, [true] = 6 }
  for i, name in ipairs { "a", "b", "c", "d" } do t[name] = 6 + i end
  return t
end
local t, sum = filled(), 0
for key, value in pairs(t) do
  t[key], sum = nil, sum + value
  collectgarbage()
end
print(sum, next(t)) -- expect: 55 nil

local visits = 0
t = filled()
for key in pairs(t) do
  visits = visits + 1
  for other in pairs(t) do
    if other ~= key then t[other] = nil end
  end
end
print(visits) -- expect: 1

t, sum = filled(), 0
for key, value in pairs(t) do t[key] = value * 2 end
local key, value = next(t)
while key do
  t[key], sum = nil, sum + value
  key, value = next(t, key)
end
print(sum) -- expect: 110
