-- Usage: lua script.lua FILE FOLDER N ARG...
--
-- Runs FILE as vmlab would: with its ARGs, with `bench`, with FOLDER first for `require`, and with
-- the global `n` unless N is empty. After its output comes a line with the seconds of the marked
-- span, the seconds since FILE was opened, and the peak resident KiB, or 0 where Linux does not tell.

local file, folder = arg[1], arg[2]
local clock, write, exit, unpack = os.clock, io.stdout.write, os.exit, table.unpack or unpack
local stdout, open, format, match = io.stdout, io.open, string.format, string.match
n = tonumber(arg[3])
arg = { [0] = file, unpack(arg, 4) }
package.path = folder .. "/?.lua;" .. folder .. "/?/init.lua;" .. package.path

local opened, began, mark, marked
package.loaded.bench = {
  start = function() mark = mark or clock() end,
  stop = function()
    if mark then marked, mark = (marked or 0) + clock() - mark, nil end
  end,
}
local stop = package.loaded.bench.stop

local function report()
  stop()
  local now = clock()
  local status = open("/proc/self/status")
  local peak = status and match(status:read("*a"), "VmHWM:%s*(%d+)")
  write(stdout, format("\n%.9f %.9f %s", marked or now - began, now - opened, peak or 0))
end
function os.exit(status)
  report()
  exit(status or status == nil)
end

opened = clock()
local chunk = assert(loadfile(file))
began = clock()
chunk(unpack(arg))
report()
