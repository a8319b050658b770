-- Strings: Penlight splits, strips, searches, pads and scans the lines of a server's log.
local bench, stringx, lexer = require "bench", require "pl.stringx", require "pl.lexer"
local size = tonumber(arg[1]) or 100
local unpack = table.unpack or unpack

local EVENTS = { "user signed in", "cache entry expired", "slow reply from the index", "disk nearly full" }
local lines = {}
for i = 1, size * 22 do
  local call = ('retry(%d, "node-%d", limit * 1.5)'):format(i % 9, i % 31)
  lines[i] = ("  %02d:%02d | %s |\t/srv/app/part%d.log | %s "):format(i % 24, i % 60, EVENTS[i % 4 + 1], i % 17, call)
end
local log = table.concat(lines, "\n")

bench.start()
local report, names, vowels = {}, 0, 0
for _, line in ipairs(stringx.splitlines(log)) do
  local time, event, path, call = unpack(stringx.split(line, "|"):map(stringx.strip))
  local hour = stringx.partition(time, ":")
  local _, _, file = stringx.rpartition(path, "/")
  for kind in lexer.lua(call) do
    if kind == "iden" then names = names + 1 end
  end
  vowels = vowels + stringx.count(event, "e")
  if stringx.endswith(file, ".log") and not stringx.startswith(event, "cache") then
    local title = stringx.shorten(stringx.title(event), 20)
    report[#report + 1] = stringx.rjust(hour, 4) .. stringx.center(title, 24, ".") .. stringx.replace(file, ".log", "")
  end
end
table.sort(report)
local text = table.concat(report, "\n")
bench.stop()
print(("%d %d %d"):format(#text, names, vowels))
