-- A message names the operation, the type, and the variable if there is one.
local function fails(f, ...) print((select(2, pcall(f, ...)):gsub("^.-:%d+: ", ""))) end
local up, t = nil, { inner = {} }
fails(function(a) return a + 1 end)
-- expect: attempt to perform arithmetic on a nil value (local 'a')
fails(function() return 2 * up end)
-- expect: attempt to perform arithmetic on a nil value (upvalue 'up')
fails(function() return -missing end)
-- expect: attempt to perform arithmetic on a nil value (global 'missing')
fails(function() return t.inner ^ 2 end)
-- expect: attempt to perform arithmetic on a table value (field 'inner')
fails(function(a) return a + 1 end, "text") -- expect: attempt to add a 'string' with a 'number'
fails(function(a) return a & 1 end, true)
-- expect: attempt to perform bitwise operation on a boolean value (local 'a')
fails(function(a) return a >> 1 end, "2")
-- expect: attempt to perform bitwise operation on a string value (local 'a')
fails(function(a) return a | 1 end, 1.5) -- expect: number (local 'a') has no integer representation
fails(function(a) return ~a end, 2 ^ 63) -- expect: number (local 'a') has no integer representation
fails(function(a) return 1 // a end, 0) -- expect: attempt to divide by zero
fails(function(a) return 1 % a end, 0) -- expect: attempt to perform 'n%0'
fails(function(a) return "x" .. a .. "y" end, {})
-- expect: attempt to concatenate a table value (local 'a')
fails(function() return #t.absent end)
-- expect: attempt to get length of a nil value (field 'absent')
fails(function(a) return a < 1 end, "1") -- expect: attempt to compare string with number
fails(function(a) return a >= 1 end) -- expect: attempt to compare number with nil
fails(function(a) return a <= a end, {}) -- expect: attempt to compare two table values
fails(function(a) return a + 1 end, setmetatable({}, { __name = "Point" }))
-- expect: attempt to perform arithmetic on a Point value (local 'a')
