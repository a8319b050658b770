local Base = { y = 1 }
local Class = setmetatable({ z = 2 }, { __index = Base })
local function new(fields) return setmetatable(fields, { __index = Class }) end
local function read(t) return t.x, t.y, t.z end
try(read, { new { x = 1 } }, { new { y = 2, x = 3.5 } }, { { x = nil, z = 4 } }, { "text" })
Base.y, Class.z = nil, "changed"
setmetatable(Base, { __index = function(_, key) return key end })
try(read, { new { x = 1 } })

-- The two may be one table.
local one = { x = 1 }
try(function(a, b)
    local before = a.x
    b.x, b.extra = before + 0.5, nil
    return before, a.x, a.extra
end, { { x = 1 }, { x = 2 } }, { one, one })

local log = setmetatable({ nil, 2, x = nil }, { __newindex = function(_, key) print("store", key) end })
try(function(t, i) t[i], t.x = t[i] or 0, i; return t[i + 1], #t end,
    { { 1, 2, 3, x = 0 }, 1 }, { { 1, 2, 3 }, 3 }, { {}, 1 }, { log, 1 }, { { 1 }, "key" })

local always = { __eq = function() return true end }
try(function(a, b) return a == b, a ~= nil, type(b) end,
    { one, {} }, { one, setmetatable({}, always) }, { one, 1 }, { ("x"):rep(50), ("x"):rep(50) })

try(function(list)
    local total = 0
    for i, item in ipairs(list) do total = total + i * item end
    return total
end, { { 1, 2, 3 } }, { { 1, 2.5, nil, 4 } }, { setmetatable({ 1 }, { __index = { [2] = 5 } }) })

try(function(s, i) return s:byte(i), #s end, { "abc", 1 }, { "abc", 4 }, { "abc", -1 })
