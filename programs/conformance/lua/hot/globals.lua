-- A hot site notices a global or a library function that the script replaces.
local print = print
local function after(site, change)
  for _ = 1, 20 do site() end
  change()
  print(site())
end
local function read() return value end
value = 1
after(read, function() value = 2 end) -- expect: 2
after(read, function() _G["val" .. "ue"] = nil end) -- expect: nil
after(read, function() setmetatable(_G, { __index = function(_, key) return "no " .. key end }) end)
-- expect: no value
after(read, function() for i = 1, 30 do _G["other" .. i] = i end rawset(_G, "value", 3) end)
-- expect: 3

local function own() return "own" end
after(function() return math.floor(2.5) end, function() math.floor = own end) -- expect: own
after(function() return math.sqrt(4) end, function() math = { sqrt = own } end) -- expect: own
after(function() return ("abc"):byte(1) end, function() string.byte = own end) -- expect: own
after(function() return ("abc"):len() end, function() getmetatable("").__index = { len = own } end)
-- expect: own
after(function() return type(1), select("#") end, function() type, select = own, own end)
-- expect: own own

local function sum()
  local total = 0
  for _, item in ipairs { 1, 2 } do total = total + item end
  for _, item in next, { 10 } do total = total + item end
  return total
end
after(sum, function() ipairs = function() return pairs { 100 } end end) -- expect: 110
after(sum, function() next = function(_, key) if not key then return 1, 1000 end end end)
-- expect: 1100

after(read, function() _ENV = { value = "another _ENV" } end) -- expect: another _ENV
