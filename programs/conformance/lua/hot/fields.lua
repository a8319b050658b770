-- A site that has read or written one layout many times notices each change to it.
local function get(t) return t.x end
local function set(t, value) t.x = value end
local function hot(t)
  for _ = 1, 20 do set(t, get(t)) end
  return t
end

local t = hot { x = 1, y = 2 }
print(get { y = 3, x = 4 }, get { y = 5 }, get(t)) -- expect: 4 nil 1
hot(t).x = nil
print(get(t), next(t)) -- expect: nil y 2
setmetatable(hot(t), { __index = { x = "inherited" } })
print(get(t)) -- expect: inherited
getmetatable(t).__index.x = "changed"
print(get(t)) -- expect: changed
setmetatable(t, { __index = function() return "replaced" end })
print(get(t)) -- expect: replaced
setmetatable(t, nil)
print(get(t)) -- expect: nil

-- A `__newindex` that comes later, for a field that is new or was set to nil.
local meta = {}
for i = 1, 20 do set(setmetatable({}, meta), i) end
local emptied = hot(setmetatable({ x = 1 }, meta))
meta.__newindex = function(_, key, value) print("intercepted", key, value) end
set(setmetatable({}, meta), "new") -- expect: intercepted x new
set(emptied, nil)
set(emptied, "again") -- expect: intercepted x again
meta.__newindex = nil
set(emptied, "plain")
print(get(emptied)) -- expect: plain

local crowded = hot { x = "first" }
for i = 1, 70 do crowded["field" .. i] = i end
rawset(hot(crowded), "x", "raw")
print(get(crowded), get "a string") -- expect: raw nil
