-- Checks each Lua file with luacheck, whole and then cut short, and prints its reports.
local luacheck = require "luacheck"
local format = require "luacheck.format"

local names, sources = {}, {}
for _, path in ipairs(arg) do
  local file <close> = assert(io.open(path, "rb"))
  local text = file:read("a")
  table.move({ path, path .. " (half)" }, 1, 2, #names + 1, names)
  table.move({ text, text:sub(1, #text // 2) }, 1, 2, #sources + 1, sources)
end

-- Limits this strict give it much to say.
local report = luacheck.check_strings(sources, { std = "min", max_line_length = 80, max_cyclomatic_complexity = 5 })
for _, formatter in ipairs { "default", "TAP", "JUnit" } do
  print(format.format(report, names, { formatter = formatter, color = false, codes = true, ranges = true }))
end
