-- Any value can be thrown, and a handler runs before the stack unwinds.
print(pcall(error)) -- expect: false nil
print(select(2, pcall(error, { code = 7 })).code, pcall(error, 1.5)) -- expect: 7 false 1.5
local function blame(level) error("level " .. level, level) end
local function caller(level)
  blame(level)
end
print(pcall(caller, 0)) -- expect: false level 0
print(pcall(caller, 1)) -- expect: false values.lua:4: level 1
print(pcall(caller, 2)) -- expect: false values.lua:6: level 2
print(pcall(pcall, error, "inner")) -- expect: true false inner
print(pcall(assert, false)) -- expect: false assertion failed!
print(pcall(assert, 1, 2)) -- expect: true 1 2

local function where(message) return message .. " from line " .. debug.getinfo(3, "l").currentline end
print(xpcall(caller, where, 0)) -- expect: false level 0 from line 4
print(xpcall(function(...) return ... end, where, "fine", 2)) -- expect: true fine 2

-- Locals keep what was stored before the error.
local progress = 0
pcall(function() for i = 1, 5 do progress = i + (i < 3 and 0 or nil) end end)
print(progress) -- expect: 2
