-- An error that nothing catches ends the run, once variables are closed.
local function inner(t)
  return t.field.deeper -- expect trap: uncaught_error
end
local function outer()
  local closing <close> = setmetatable({}, { __close = function() print "closed" end })
  inner {}
end
outer()
-- expect error: uncaught.lua:3: attempt to index a nil value (field 'field')
-- expect callers: 7 9
-- expect: closed
