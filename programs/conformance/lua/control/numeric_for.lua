-- A loop never wraps round, whatever its limit.
local function turns(first, last, step)
  local count, final = 0, nil
  for i = first, last, step do count, final = count + 1, i end
  return count, final
end
local max, min = math.maxinteger, math.mininteger
print(turns(max - 2, max, 1)) -- expect: 3 9223372036854775807
print(turns(min + 2, min, -1)) -- expect: 3 -9223372036854775808
print(turns(min, max, max)) -- expect: 3 9223372036854775806
print(turns(max, min, min)) -- expect: 2 -1
print(turns(max - 1, math.huge, 1)) -- expect: 2 9223372036854775807
print(turns(1, 3.9, 1)) -- expect: 3 3
print(turns(3, 0.5, -1)) -- expect: 3 1
print(turns(1, 0, 1)) -- expect: 0 nil
print(turns(1, 0 / 0, 1)) -- expect: 0 nil
print(turns(1, 2, 0.25)) -- expect: 5 2.0
print(turns(1.0, -1, -1)) -- expect: 3 -1.0
print(turns(2.5, 1, 1)) -- expect: 0 nil

-- Neither the variable nor the limit's own variable steers the loop.
local last, sum = 3, 0
for i = 1, last do
  sum, last = sum + i, 100
  i = "changed"
end
print(sum) -- expect: 6
