-- The first operand's metamethod is tried, and then the second's. Only one result is kept.
local meta = {}
for name in ("add sub mul div mod pow idiv band bor bxor shl shr unm bnot len"):gmatch "%a+" do
  meta["__" .. name] = function(a) return type(a) == "table" and name or name:upper(), "dropped" end
end
local o = setmetatable({}, meta)
local function all(a, b)
  return a + b, a - b, a * b, a / b, a % b, a ^ b, a // b, a & b, a | b, a ~ b, a << b, a >> b
end
print(all(o, 1)) -- expect: add sub mul div mod pow idiv band bor bxor shl shr
print(all(1.5, o)) -- expect: ADD SUB MUL DIV MOD POW IDIV BAND BOR BXOR SHL SHR
print(-o, ~o, #o, 1 + o, o * 2, "10" + o, rawlen(o)) -- expect: unm bnot len ADD mul ADD 0

local native = setmetatable({}, { __add = rawequal, __len = function() end })
print(native + native, native + 1, #native) -- expect: true false nil
