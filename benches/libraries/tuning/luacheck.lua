-- A linter: luacheck parses a generated module, follows its flow of values, and finds its faults.
local bench, luacheck = require "bench", require "luacheck"
local size = tonumber(arg[1]) or 100

-- Each `@` becomes a number. Every piece has a fault or two.
local PIECES = {
  [[
function M.search@(list, wanted, unused)
  local low, high = 1, #list
  while low <= high do
    local middle = math.floor((low + high) / 2)
    if list[middle] == wanted then return middle
    elseif list[middle] < wanted then low = middle + 1
    else high = middle - 1 end
  end
  return nil, ("%s is not among the first @"):format(wanted)
end
]],
  [[
local Queue@ = { limit = @, name = "queue", limit = 0x10 }
function Queue@:push(...)
  for i = 1, select("#", ...) do
    local i = select(i, ...) -- This hides the loop's own.
    self[#self + 1] = type(i) == "table" and { unpak(i) } or i
  end
end
M.Queue@ = setmetatable(Queue@, { __call = function(class) return { class = class } end })
]],
  [[
function M.group@(rows, key)
  local groups, count = {}, 0
  count = @
  for _, row in pairs(rows) do
    local name = row[key]:lower():gsub("%s+", "-")
    groups[name] = groups[name] or {}
    table.insert(groups[name], row)
    repeat total = count * 2.5 until not row.again
  end
  return function() return groups, count end
end
]],
}
local parts = { "local M = {}" }
for i = 1, size do parts[i + 1] = PIECES[i % #PIECES + 1]:gsub("@", i) end
local source = table.concat(parts, "\n") .. "\nreturn M\n"

bench.start()
local report = luacheck.check_strings({ source }, { std = "min" })
local places, letters = 0, 0
for _, warning in ipairs(report[1]) do
  places = places + warning.line * warning.column
  letters = letters + #luacheck.get_message(warning)
end
bench.stop()
print(("%d %d %d"):format(report.warnings, places, letters))
