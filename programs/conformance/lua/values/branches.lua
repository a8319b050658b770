-- Only nil and false are false, and `not (a < b)` is not `a >= b`.
local function truth(value)
  if value then return "yes" elseif not value then return "no" end
end
print(truth(0), truth(""), truth(0.0), truth(nil), truth(false)) -- expect: yes yes yes no no
local function logic(a, b) return a and b, a or b, not a, a and b or "else", not (a or b) end
print(logic(1, nil)) -- expect: nil 1 false else false
print(logic(false, 2)) -- expect: false 2 true else false
print(logic(nil, false)) -- expect: nil false true else true

local function taken(a, b)
  local bits = 0
  if a < b then bits = bits | 1 end
  if not (a >= b) then bits = bits | 2 end
  if a <= b or a > b then bits = bits | 4 end
  if a ~= b and not (a == b) then bits = bits | 8 end
  if a < 2 then bits = bits | 16 end
  if 2.5 <= b then bits = bits | 32 end
  return bits
end
print(taken(1, 2), taken(3, 3.0), taken(0 / 0, 3), taken(2.5, 1)) -- expect: 31 36 42 12
