-- `__index` and `__newindex` are for absent keys, and may be tables or functions.
local base = setmetatable({ inherited = 1 }, { __index = function(_, key) return key .. "?" end })
local object = setmetatable({ own = false }, { __index = setmetatable({}, { __index = base }) })
print(object.own, object.inherited, object.other, object[1], rawget(object, "inherited"))
-- expect: false 1 other? 1? nil

local store = setmetatable({}, { __newindex = function(t, key, value) rawset(t, key, value * 2) end })
local proxy = setmetatable({ own = 0 }, { __newindex = store })
proxy.own, proxy.field, proxy[1] = 1, 2, 3
proxy.field = proxy.own + store.field
print(proxy.own, proxy.field, store.field, store[1], #proxy) -- expect: 1 nil 5 6 0

-- A hole in the list is absent too.
local holed = setmetatable({ 1, 2, 3 }, { __index = { "a", "b" }, __newindex = store })
holed[2] = nil
holed[2] = 10
print(holed[1], holed[2], store[2]) -- expect: 1 b 20

debug.setmetatable(0, { __index = math, __len = function(n) return n + 1 end })
print((2.5):floor(), #7) -- expect: 2 8
