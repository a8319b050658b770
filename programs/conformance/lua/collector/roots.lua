-- Each object here is held in one place only while a collection runs, and is gone afterwards.
local watched = setmetatable({}, { __mode = "v" })
local function new(name)
  local object = { name = name .. "!" }
  watched[name] = object
  return object
end
local function survives(name)
  collectgarbage()
  return watched[name] ~= nil
end
local function first(object, ...) return object.name, ... end

print(first(new "operand", survives "operand")) -- expect: operand! true
print(first(table.unpack { new "constructor", survives "constructor" }))
-- expect: constructor! true
print((function(...) return survives "vararg", (...).name end)(new "vararg"))
-- expect: true vararg!
print((function(object) return function() return survives "upvalue", object.name end end)(new "upvalue")())
-- expect: true upvalue!
print(setmetatable(new "receiver", { __index = { get = first } }):get(survives "receiver"))
-- expect: receiver! true
for _, name in pairs(new "iterated") do print(name, survives "iterated") end
-- expect: iterated! true

local collecting = setmetatable({}, {
  __add = function() return survives "under a metamethod" end,
  __close = function() collectgarbage() end,
})
print(first(new "under a metamethod", collecting + 1)) -- expect: under a metamethod! true
print(first((function() local c <close> = collecting return select(1, new "result") end)()))
-- expect: result!
print(select(2, pcall(function() local c <close> = collecting error(new "thrown") end)).name)
-- expect: thrown!

local suspended = coroutine.wrap(function(...) return first(new "pending", (...).name, coroutine.yield()) end)
suspended(new "argument")
print(survives "pending", survives "argument", suspended()) -- expect: true true pending! argument!

suspended = nil
collectgarbage()
print(next(watched)) -- expect: nil
