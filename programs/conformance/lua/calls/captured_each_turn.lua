-- Each turn of a loop has a variable of its own, however the turn is left.
local kept = {}
local function keep(f) kept[#kept + 1] = f end
local function show()
  local values = {}
  for i, f in ipairs(kept) do values[i] = f() end
  kept = {}
  print(table.concat(values, " "))
end

for i = 1, 3 do keep(function() i = i * 10 return i end) end
for key, value in ipairs { "a", "b" } do keep(function() return key .. value end) end
show() -- expect: 10 20 30 1a 2b

local n = 0
::again::
do
  local own = n
  keep(function() return own end)
  n = n + 1
  if n < 3 then goto again end
  own = "last"
end
show() -- expect: 0 1 last

repeat
  local own = n
  n = n - 1
  keep(function() return own end)
until (function() return own == 2 end)()
for i = 1, 5 do
  local own = i
  keep(function() return own end)
  if i == 2 then own = "broke" break end
end
show() -- expect: 3 2 1 broke

for i = 1, 2 do
  pcall(function()
    local own = i
    keep(function() return own end)
    own = own + 100
    error("left")
  end)
end
show() -- expect: 101 102
