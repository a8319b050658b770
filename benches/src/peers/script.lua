-- Usage: lua script.lua compile|run FILE FOLDER N ARG...
--
-- Runs FILE as vmlab would: with its ARGs, with `bench`, with FOLDER first for `require`, and with
-- the global `n` unless N is empty. After its output comes a line of figures: the seconds to
-- compile, to run and in the marked span, and the peak resident KiB, or 0 where Linux does not tell.

local task, file, folder = arg[1], arg[2], arg[3]
local clock, write, exit, unpack = os.clock, io.stdout.write, os.exit, table.unpack or unpack
local stdout, open, format, match = io.stdout, io.open, string.format, string.match
n = tonumber(arg[4])
arg = { [0] = file, unpack(arg, 5) }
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
  local ran = clock() - began
  local status = open("/proc/self/status")
  local peak = status and match(status:read("*a"), "VmHWM:%s*(%d+)")
  write(stdout, format("\n%.9f %.9f %.9f %s", began - opened, ran, marked or ran, peak or 0))
end
function os.exit(status)
  report()
  exit(status or status == nil)
end

opened = clock()
local chunk = assert(loadfile(file))
began = clock()
if task == "run" then chunk(unpack(arg)) end
report()
