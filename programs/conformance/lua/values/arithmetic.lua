-- Each operation on ints, floats and both. They come as parameters, so that nothing is folded.
local function all(a, b) return a + b, a - b, a * b, a / b, a // b, a % b, a ^ b, -a end
print(all(7, 2)) -- expect: 9 5 14 3.5 3 1 49.0 -7
print(all(-7, 2)) -- expect: -5 -9 -14 -3.5 -4 1 49.0 7
print(all(7, -2)) -- expect: 5 9 -14 -3.5 -4 -1 0.020408163265306 -7
print(all(7.5, 2)) -- expect: 9.5 5.5 15.0 3.75 3.0 1.5 56.25 -7.5
print(all(-7, 2.0)) -- expect: -5.0 -9.0 -14.0 -3.5 -4.0 1.0 49.0 7
print(all(2.5, -0.5)) -- expect: 2.0 3.0 -1.25 -5.0 -5.0 0.0 0.63245553203368 -2.5
print(all("10", "0x2")) -- expect: 12 8 20 5.0 5 0 100.0 -10
print(all("1e1", 4)) -- expect: 14.0 6.0 40.0 2.5 2.0 2.0 10000.0 -10.0

local function wrap(max, min) return max + 1, min - 1, max * 2, -min, min // -1, min % -1 end
print(wrap(math.maxinteger, math.mininteger))
-- expect: -9223372036854775808 9223372036854775807 -2 -9223372036854775808 -9223372036854775808 0
local function by_zero(a, zero) return a / zero, -a // zero, a % zero ~= a % zero, -zero end
print(by_zero(1, 0.0)) -- expect: inf -inf true -0.0
local function by_infinity(a, huge) return a % huge, -a % huge, a % -huge, a // huge end
print(by_infinity(5, math.huge)) -- expect: 5.0 inf -inf 0.0

-- A constant on either side.
local function constants(a) return a + 1, 1 - a, a * 0.5, 6 // a, a % 3, 2 ^ a, a ^ 2, a // -3 end
print(constants(4)) -- expect: 5 -3 2.0 1 1 16.0 16.0 -2
print(constants(-4.0)) -- expect: -3.0 5.0 -2.0 -2.0 2.0 0.0625 16.0 1.0
