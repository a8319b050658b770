-- A hot call notices a method that is shadowed, replaced or removed anywhere along `__index`.
local function class(parent)
  local new = setmetatable({}, parent)
  new.__index = new
  return new
end
local function says(word) return function() return word end end
local Base = class()
local Middle = class(Base)
local Leaf = class(Middle)
local object = setmetatable({ field = 1 }, Leaf)

local function call() return object:name() end
local function after(change)
  for _ = 1, 20 do call() end
  change()
  print(select(2, pcall(call)))
end
Base.name = says "base"
after(function() Base.name = says "replaced in the base" end) -- expect: replaced in the base
after(function() Middle.name = says "shadowed in the middle" end) -- expect: shadowed in the middle
after(function() rawset(Leaf, "name", says "shadowed in the leaf") end)
-- expect: shadowed in the leaf
after(function() object.name = says "shadowed in the object" end) -- expect: shadowed in the object
after(function() object.name = nil end) -- expect: shadowed in the leaf
after(function() Leaf.name = nil end) -- expect: shadowed in the middle
after(function() Middle.name = nil end) -- expect: replaced in the base
after(function() Middle.name = says "put back" end) -- expect: put back
after(function() Middle.__index = { name = says "another __index" } end) -- expect: another __index
after(function() setmetatable(Leaf, Base) end) -- expect: replaced in the base
after(function() Base.__index = function(_, key) return says("computed " .. key) end end)
-- expect: computed name
after(function() setmetatable(object, Middle) end) -- expect: another __index
after(function() object = setmetatable({ field = 1 }, { __index = { name = says "same layout" } }) end)
-- expect: same layout
after(function() getmetatable(object).__index = nil end)
-- expect: methods.lua:13: attempt to call a nil value (method 'name')
