-- A float takes part if it has the value of an int. Shifts are logical.
local function all(a, b) return a & b, a | b, a ~ b, ~a, a << b, a >> b end
print(all(12, 2)) -- expect: 0 14 14 -13 48 3
print(all(12.0, 2.0)) -- expect: 0 14 14 -13 48 3
print(all(-1, 63)) -- expect: 63 -1 -64 0 -9223372036854775808 1
print(all(-1, 64)) -- expect: 64 -1 -65 0 0 0
print(all(12, -2)) -- expect: 12 -2 -14 -13 3 48
print(all(1, math.mininteger)) -- expect: 0 -9223372036854775807 -9223372036854775807 -2 0 0
local function constants(a) return a << 1, 1 << a, a >> 64, a << -1, a & 0xFF, 2^53 | a end
print(constants(6)) -- expect: 12 64 0 3 6 9007199254740998
