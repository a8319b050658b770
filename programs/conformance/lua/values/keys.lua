-- A float key that equals an int is that int.
local t = { "one", [2.0] = "two", [2.5] = "half", [true] = "true", ["1"] = "text" }
local function get(key) return t[key] end
print(get(1.0), get(2), get(2.5), get(true), get("1"), get(nil), get(0 / 0), #t)
-- expect: one two half true text nil nil 2
t[3.0], t[-0.0], t[2 ^ 53] = "three", "zero", "large"
print(#t, t[0], t[1 << 53], t[(1 << 53) + 1], math.type(next({ [4.0] = 1 })))
-- expect: 3 zero large nil integer
t[2 ^ 63] = "float"
print(t[math.maxinteger], t[math.mininteger], t[2 ^ 63]) -- expect: nil nil float

local backwards = {}
for i = 20, 1, -1 do backwards[i] = i * i end
backwards[#backwards] = nil
print(#backwards, backwards[19], backwards[20], backwards[0], backwards[-1])
-- expect: 19 361 nil nil nil
