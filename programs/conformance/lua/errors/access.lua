-- Indexing, calling, looping over and closing what cannot be.
local function fails(f, ...) print((select(2, pcall(f, ...)):gsub("^.-:%d+: ", ""))) end
local up, t = nil, { inner = {} }
fails(function(a) return a.x end) -- expect: attempt to index a nil value (local 'a')
fails(function() up.x = 1 end) -- expect: attempt to index a nil value (upvalue 'up')
fails(function() return t.inner.deep[1] end) -- expect: attempt to index a nil value (field 'deep')
fails(function() missing[1] = 1 end) -- expect: attempt to index a nil value (global 'missing')
fails(function(a) a:method() end, 5) -- expect: attempt to index a number value (local 'a')
fails(function(key) t[key] = 1 end) -- expect: table index is nil
fails(function(key) t[key] = 1 end, 0 / 0) -- expect: table index is NaN
fails(function() missing() end) -- expect: attempt to call a nil value (global 'missing')
fails(function() return t.inner(1) end) -- expect: attempt to call a table value (field 'inner')
fails(function() t:absent() end) -- expect: attempt to call a nil value (method 'absent')
fails(function() ("text")() end) -- expect: attempt to call a string value (constant 'text')
fails(function(a) return a + 1 end, setmetatable({}, { __add = 5 }))
-- expect: attempt to call a number value (metamethod 'add')
fails(function(a) for _ in a do end end, 5)
-- expect: attempt to call a number value (for iterator 'for iterator')
fails(function(a) for _ = a, 2 do end end, {})
-- expect: bad 'for' initial value (number expected, got table)
fails(function(a) for _ = 1, a do end end) -- expect: bad 'for' limit (number expected, got nil)
fails(function(a) for _ = 1, 2, a do end end, true)
-- expect: bad 'for' step (number expected, got boolean)
fails(function(a) for _ = 1, 2, a do end end, 0) -- expect: 'for' step is zero
fails(function(a) local handle <close> = a end, 5)
-- expect: variable 'handle' got a non-closable value
local circle = {}
setmetatable(circle, { __index = circle, __newindex = circle })
fails(function() return circle.x end) -- expect: '__index' chain too long; possible loop
fails(function() circle.x = 1 end) -- expect: '__newindex' chain too long; possible loop
