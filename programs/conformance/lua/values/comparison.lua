-- An int and a float compare by their exact values, even beyond 2^53.
local function all(a, b) return a == b, a ~= b, a < b, a <= b, a > b, a >= b end
print(all(1, 2)) -- expect: false true true true false false
print(all(2, 2.0)) -- expect: true false false true false true
print(all(0.0, -0.0)) -- expect: true false false true false true
print(all(0 / 0, 1)) -- expect: false true false false false false
print(all((1 << 53) + 1, 2.0 ^ 53)) -- expect: false true false false true true
print(all(-2.0 ^ 53, -(1 << 53) - 1)) -- expect: false true false false true true
print(all(math.maxinteger, 2.0 ^ 63)) -- expect: false true true true false false
print(all(math.mininteger, -2.0 ^ 63)) -- expect: true false false true false true
print(all(math.maxinteger, math.huge)) -- expect: false true true true false false
print(all("a", "ab")) -- expect: false true true true false false
print(all("a\0b", "a\0a")) -- expect: false true false false true true
print(all(("x"):rep(60), ("x"):rep(30) .. ("x"):rep(30)))
-- expect: true false false true false true
local function equal(a, b) return a == b end
print(equal(1, "1"), equal(nil, false), equal({}, {}), equal(print, print))
-- expect: false false false true
