-- inspect prints a firm's nested and cyclic tables, with their keys sorted and their strings escaped.
local bench, inspect = require "bench", require "inspect"
local size = tonumber(arg[1]) or 100

local Team = { kind = "team" }
local function team(number, depth, parent)
  local self = { name = "Team '" .. number .. "'\n", parent = parent, ["head count"] = number % 9, [true] = 0.5 }
  self.rooms = { number, number + 1, [100] = "annex" }
  for i = 1, depth > 0 and 3 or 0 do self[i] = team(number * 3 + i, depth - 1, self) end
  return setmetatable(self, Team)
end
local firms = {}
for number = 1, size do firms[number] = team(number, 2) end

bench.start()
local bytes = 0
for _, firm in ipairs(firms) do
  bytes = bytes + #inspect(firm) + #inspect(firm, { depth = 3, newline = " ", indent = "" })
end
bench.stop()
print(bytes)
