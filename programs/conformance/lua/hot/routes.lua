-- Sites that have met several layouts, and ways through `__index`, often enough to be compiled for them.
local Base = { kind = "base", size = 1 }
function Base:name() return "base" end
local Middle = setmetatable({}, { __index = Base })
local Own = { name = function() return "own" end, kind = "own", size = 2.5 }
local objects = {
  setmetatable({}, { __index = Base }),
  setmetatable({ kind = "soon nil" }, { __index = Middle }),
  Own,
  { name = Own.name, size = 4 },
}
objects[2].kind = nil

local function survey()
  local names, size = "", 0
  for i = 1, #objects do
    local object = objects[i]
    object.visits = i
    names = names .. object:name() .. ":" .. tostring(object.kind) .. " "
    size = size + object.size * object.visits
  end
  return names .. size
end
local function hot()
  for _ = 1, 60 do survey() end
  return survey()
end

print(hot()) -- expect: base:base base:base own:own own:nil 26.5
function Middle:name() return "middle" end
objects[2].kind = "back"
print(survey()) -- expect: base:base middle:back own:own own:nil 26.5
hot()
Middle.name, Base.size = nil, "3"
setmetatable(objects[4], { __index = Base })
print(survey()) -- expect: base:base base:back own:own own:base 32.5
hot()
getmetatable(objects[1]).__index = Own
getmetatable(Middle).__index = function(_, key) return Own[key] end
print(survey()) -- expect: own:own own:back own:own own:base 31.0
getmetatable(objects[1]).__index = nil
print(pcall(survey)) -- expect: false routes.lua:19: attempt to call a nil value (method 'name')

-- The methods of strings are found through a table too.
local function shout(text) return text:upper() end
for _ = 1, 400 do shout("a") end
print(shout("b"), shout(("c"):rep(50)):sub(-2), shout { upper = function() return "table" end }) -- expect: B CC table
getmetatable("").__index = { upper = function() return "replaced" end }
print(shout("b")) -- expect: replaced
