-- The debug library, coroutines, the collector's settings, and lists that are not plain tables.
local shared, other = 1, 2
local function first(a, b, ...) return shared end
local function second() return other, debug.getinfo(1, "nl") end

local info = debug.getinfo(first)
print(info.what, info.source, info.short_src, info.linedefined, info.nups, info.nparams, info.isvararg, info.currentline)
info = debug.getinfo(print)
print(info.what, info.source, info.short_src, info.linedefined, info.isvararg, info.func == print)
info = select(2, second())
print(info.name, info.namewhat, info.currentline, debug.getinfo(1, "S").what, debug.getinfo(99))
print(debug.getupvalue(first, 1), debug.setupvalue(first, 1, 10), shared, debug.getupvalue(first, 2))
debug.upvaluejoin(first, 1, second, 2)
print(debug.upvalueid(first, 1) == debug.upvalueid(second, 2), debug.upvalueid(first, 2))

local object = {}
function object:descend(depth)
  if depth == 0 then return ("x"):rep() end
  self:descend(depth - 1)
end
for _, depth in ipairs { 1, 30 } do
  local thread = coroutine.create(function() return object:descend(depth) end)
  print(coroutine.resume(thread))
  print(debug.traceback(thread, "stopped"), coroutine.status(thread), coroutine.close(thread))
end
print(coroutine.wrap(function() return (debug.traceback(12)) end)(), debug.traceback(true))

local resume = coroutine.wrap(function()
  for key in pairs(setmetatable({}, { __pairs = function() return coroutine.yield("in __pairs") end })) do return key end
end)
print(resume(), resume(next, { found = true }))

local log, items = {}, { 3, 1, 2 }
local proxy = setmetatable({}, {
  __len = function() return #items end,
  __index = function(_, i) log[#log + 1] = "r" .. i; return items[i] end,
  __newindex = function(_, i, item) log[#log + 1] = "w" .. i; items[i] = item end,
})
table.insert(proxy, 2, 9)
table.sort(proxy)
table.move(proxy, 1, 3, 2)
print(table.remove(proxy, 1), table.concat(proxy, ","), table.unpack(proxy))
for _ in ipairs(proxy) do end
print(table.concat(log, " "))

local mixed = { 2, -0.0, 1.5, 0, 0.0, 2.0, 1 }
table.sort(mixed)
print(table.unpack(mixed))

package.preload.own = function(...) print(...) end
print(require "own")
print(require "own")

collectgarbage("incremental")
print(collectgarbage("generational"), collectgarbage("incremental", 163), collectgarbage("setpause", 200))
print(collectgarbage("stop"), collectgarbage("isrunning"), collectgarbage("restart"), collectgarbage("step", 100000))
setmetatable({}, { __gc = function() print("in a finaliser", collectgarbage("count")) end })
collectgarbage()
