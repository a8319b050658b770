-- Metatables: overloaded operators, classes that inherit and are called, and an `__index` function.

local Vector = {}
Vector.__index = Vector
local function vector(x, y, z) return setmetatable({ x = x, y = y, z = z }, Vector) end
Vector.__add = function(a, b) return vector(a.x + b.x, a.y + b.y, a.z + b.z) end
Vector.__mul = function(a, factor) return vector(a.x * factor, a.y * factor, a.z * factor) end
Vector.__lt = function(a, b) return a:length() < b:length() end
function Vector:dot(other) return self.x * other.x + self.y * other.y + self.z * other.z end
function Vector:length() return math.sqrt(self:dot(self)) end

local position, velocity, steps_outside = vector(0, 0, 0), vector(1, 0.5, 0.25), 0
for _ = 1, 1000000 do
  position = position + velocity * 0.001
  if velocity < position then steps_outside = steps_outside + 1 end
end

local function class(base)
  local new = setmetatable({}, {
    __index = base,
    __call = function(self, ...)
      local object = setmetatable({}, self)
      object:init(...)
      return object
    end,
  })
  new.__index = new
  return new
end

local Shape = class()
function Shape:init(width, height)
  self.width = width
  self.height = height
end
function Shape:area() return self.width * self.height end
function Shape:scale() return 1 end

local Triangle = class(Shape)
function Triangle:area() return self.width * self.height / 2 end

local BigTriangle = class(Triangle)
function BigTriangle:scale() return 2 end

local classes, total = { Shape, Triangle, BigTriangle }, 0
for i = 1, 600000 do
  local shape = classes[i % 3 + 1](i, 2)
  total = total + shape:area() * shape:scale()
end

local doubles = setmetatable({}, { __index = function(_, key) return key * 2 end })
for i = 1, 1000000 do total = total + doubles[i] end
print(steps_outside, total)
