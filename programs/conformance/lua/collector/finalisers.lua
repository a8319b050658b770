-- Finalisers run in the reverse order of their marking, once each, and may revive their object.
local log, revived = "", nil
local meta = { __gc = function(object) log, revived = log .. object.name, object end }
local function make(name) return setmetatable({ name = name }, meta) end
local values, keys = setmetatable({}, { __mode = "v" }), setmetatable({}, { __mode = "k" })

local held
local function fill()
  held = { make "a", make "b", make "c" }
  values[1], keys[held[1]] = held[1], "still here"
end
fill()
held = nil
collectgarbage()
print(log, revived.name, values[1], keys[revived]) -- expect: cba a nil still here
revived = nil
collectgarbage()
print(log, next(keys)) -- expect: cba nil

-- `__gc` counts only if it is there when the metatable is set, and its errors go no further.
local function others()
  getmetatable(setmetatable({}, {})).__gc = function() print "never" end
  setmetatable({}, { __gc = function() log = "failed" error "ignored" end })
end
others()
collectgarbage()
print(log) -- expect: failed

survivor = setmetatable({}, { __gc = function() print "at the end" end })
print "last statement"
-- expect: last statement
-- expect: at the end
