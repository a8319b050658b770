local max, min = math.maxinteger, math.mininteger
try(function(a, b) return a + b, a - b, a * b, a / b, -a, a ^ 2 end,
    { 1, 2 }, { max, 2 }, { 1.5, 2 }, { "3", 0.5 })
try(function(a, b) return a // b, a % b, a // 8, a % 8, a // 7, a % 7 end,
    { 7, 2 }, { -7, 2 }, { min, max }, { min, -1 }, { 1, 0 }, { -7.5, 2 })
try(function(a, b) return a << b, a >> b, a & b | ~a ~ 5 end,
    { -5, 3 }, { -5, 64 }, { -5, -1 }, { 4.0, 1 }, { 4.5, 1 })
try(function(a, b) return a < b, a >= b, a == b end,
    { 1, 2.0 }, { (1 << 53) + 1, 2.0 ^ 53 }, { 1, 0 / 0 }, { 2, 2 }, { "a", "b" })
try(function(a, b, c)
    local sum = 0
    for i = a, b, c do sum = sum + i end
    return sum
end, { 1, 6, 2 }, { max - 3, max, 2 }, { 5, 1, -3 }, { 1, 0, 1 }, { 1, 2, 0 }, { 1, 2, 0.5 })
try(function(x)
    return math.floor(x), math.abs(x), math.sqrt(x), math.max(x, 2), math.min(2, x)
end, { 2.0 }, { -0.5 }, { 1e300 }, { min }, { "4" })
