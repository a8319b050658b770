-- The metamethods that only the library looks at, and its use of the others.
print(setmetatable({}, { __tostring = function() return "shown" end })) -- expect: shown
print(tostring(setmetatable({}, { __name = "Point" })):match "^%a+", ("%s"):format(1.0))
-- expect: Point 1.0
local locked = setmetatable({}, { __metatable = "locked" })
print(getmetatable(locked), pcall(setmetatable, locked, {}))
-- expect: locked false cannot change a protected metatable
for key, value in pairs(setmetatable({}, { __pairs = function() return next, { k = "v" } end })) do
  print(key, value) -- expect: k v
end

local items = { 3, 1, 2 }
local view = setmetatable({}, { __index = items, __newindex = items, __len = function() return #items end })
table.insert(view, 0)
table.sort(view)
local sum = 0
for _, item in ipairs(view) do sum = sum + item end
print(sum, table.concat(view, ","), table.unpack(view, 3)) -- expect: 6 0,1,2,3 2 3
