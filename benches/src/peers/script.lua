-- Usage: lua script.lua FILE FOLDER N ARG...
--
-- Runs FILE as vmlab would: with its ARGs, with `bench`, with FOLDER first for `require`, and with
-- the global `n` unless N is empty. After its output comes a line with the seconds that it took.

local file, folder = arg[1], arg[2]
local clock, write, exit, unpack = os.clock, io.stdout.write, os.exit, table.unpack or unpack
local stdout, format = io.stdout, string.format
n = tonumber(arg[3])
arg = { [0] = file, unpack(arg, 4) }
package.path = folder .. "/?.lua;" .. folder .. "/?/init.lua;" .. package.path

local began, mark, marked
package.loaded.bench = {
  start = function() mark = mark or clock() end,
  stop = function()
    if mark then marked, mark = (marked or 0) + clock() - mark, nil end
  end,
}
local stop = package.loaded.bench.stop

local function report()
  stop()
  write(stdout, format("\n%.9f", marked or clock() - began))
end
function os.exit(status)
  report()
  exit(status or status == nil)
end

local chunk = assert(loadfile(file))
began = clock()
chunk(unpack(arg))
report()
