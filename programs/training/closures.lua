-- Functional style: closures, iterators, variable arguments and protected calls.

local function map(list, change)
  local result = {}
  for _, value in ipairs(list) do result[#result + 1] = change(value) end
  return result
end

local function filter(list, is_wanted)
  local result = {}
  for _, value in ipairs(list) do
    if is_wanted(value) then table.insert(result, value) end
  end
  return result
end

local function range(last)
  local i = 0
  return function()
    i = i + 1
    if i <= last then return i end
  end
end

local function sum(...)
  local total = 0
  for i = 1, select("#", ...) do total = total + (select(i, ...)) end
  return total
end

local function pack(...) return { ... } end
local unpack = table.unpack or unpack

local total = 0
for round = 1, 20000 do
  local list = {}
  for i in range(20) do list[i] = i + round end
  local chosen = filter(
    map(list, function(value) return value * round end),
    function(value) return value % 3 == 0 end
  )
  total = total + sum(unpack(chosen)) + #pack(1, 2, round)

  local record = { a = 1, b = 2, c = 3, d = round }
  for _, value in pairs(record) do total = total + value end

  for i = 1, 10 do
    local _, outcome = pcall(function()
      if i == 7 then error({ code = i }) end
      return i
    end)
    if type(outcome) == "number" then total = total + outcome end
  end
end
print(total)
