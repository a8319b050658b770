-- Short-lived vectors in a hierarchy of shapes: fields, inherited methods and allocation.
--
-- test: n = 3 prints 0 12065777
-- bench: n = 1000 prints 3611 12009985
-- answers: Lua 5.4.8 and LuaJIT agree on them.

local function class(parent)
  local new = setmetatable({}, parent)
  new.__index = new
  return new
end

local Vector = class()
function Vector.new(x, y) return setmetatable({ x = x, y = y }, Vector) end
function Vector:plus(other) return Vector.new(self.x + other.x, self.y + other.y) end

local SIDE = 500

local Shape = class()
function Shape:new(position, velocity, size)
  return setmetatable({ position = position, velocity = velocity, size = size, bounces = 0 }, self)
end
function Shape:reach() return self.size end
function Shape:is_outside(coordinate)
  return coordinate < self:reach() or coordinate > SIDE - self:reach()
end
function Shape:move()
  local ahead, velocity = self.position:plus(self.velocity), self.velocity
  if self:is_outside(ahead.x) then
    self:bounce(Vector.new(-velocity.x, velocity.y))
  elseif self:is_outside(ahead.y) then
    self:bounce(Vector.new(velocity.x, -velocity.y))
  else
    self.position = ahead
  end
end
function Shape:bounce(velocity)
  self.velocity = velocity
  self.bounces = self.bounces + 1
end

local Square = class(Shape)
function Square:reach() return self.size * 2 end

local Bubble = class(Shape)
function Bubble:bounce(velocity)
  Shape.bounce(self, velocity)
  self.size = math.max(self.size - 1, 1)
end

local kinds, shapes = { Shape, Square, Bubble }, {}
for i = 1, 100 do
  local position = Vector.new(50 + i * 37 % 400, 50 + i * 91 % 400)
  shapes[i] = kinds[i % 3 + 1]:new(position, Vector.new(i % 41 - 20, i % 29 - 14), i % 20 + 1)
end

for _ = 1, n or 1000 do
  for _, shape in ipairs(shapes) do shape:move() end
end

local bounces, places = 0, 0
for _, shape in ipairs(shapes) do
  bounces, places = bounces + shape.bounces, places + shape.position.x * SIDE + shape.position.y
end
print(bounces)
print(places)
