-- Takes the quick and the slow path of each kind of dynamic instruction on every turn.
local Point = {}
Point.__index = Point
function Point:get() return self.x end
function Point.__add(a, b) return a.x + b end
function Point.__lt(a, b) return a.x < b.x end
function Point.__close() end
local Special = setmetatable({}, Point)
Special.__index = Special

local function pass(...) return ... end
local function relay(value) return pass(value) end
local step = coroutine.wrap(function() while true do coroutine.yield(1) end end)

local turns, counts = 0, {}
for turn = 1, 140000 do
  local point <close> = setmetatable({ x = turn }, Point)
  local special = setmetatable({ x = 0.5 }, Special)
  local list = { turn, pass(turn, turn) }
  list[#list + 1] = point + 1
  for _, item in ipairs(list) do counts[item % 3 .. ""] = item // 2 end
  for key in pairs(point) do special[key] = special[key] ^ 0.5 * turn % 2.5 - -turn / 2 end
  local function bump() turns = turns + step() + (turn & ~turn | 0) end
  if not (point < point) and special:get() ~= point:get() + 0.25 == true and relay(math.abs(turn)) >= 1 then
    pcall(bump)
  end
end
assert(turns > 139000)
