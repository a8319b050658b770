-- The library names the function, the argument and the caller's line.
print(pcall(function() math.floor({}) end))
-- expect: false library.lua:2: bad argument #1 to 'floor' (number expected, got table)
print(pcall(function() ("x"):rep(1.5) end))
-- expect: false library.lua:4: bad argument #1 to 'rep' (number has no integer representation)
print(pcall(function() setmetatable({}) end))
-- expect: false library.lua:6: bad argument #2 to 'setmetatable' (nil or table expected, got no value)
print(pcall(function() table.insert({}, 5, 1) end))
-- expect: false library.lua:8: bad argument #2 to 'insert' (position out of bounds)
print(pcall(function() ("x"):find "[a" end))
-- expect: false library.lua:10: malformed pattern (missing ']')
print(pcall(next, {}, "absent")) -- expect: false invalid key to 'next'
print(pcall(tostring, setmetatable({}, { __tostring = function() return {} end })))
-- expect: false '__tostring' must return a string
print(pcall(table.sort, { 1, 2, 3 }, function() error("from the order", 0) end))
-- expect: false from the order
print(pcall(coroutine.yield)) -- expect: false attempt to yield from outside a coroutine
