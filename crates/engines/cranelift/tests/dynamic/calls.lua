local function add(a, b) return a + (b or 1) end
local function twice(f, x) return f(f(x)) end
local function outer(f, x)
    local y = x
    local first, second = twice(f, x)
    return y, first, second
end
local function traced(x) return type(x) == "number" and x or debug.traceback("here"), 2 end
try(outer, { add, 1 }, { add, {} }, { traced, 1 }, { traced, false }, { function() end, 1 }, { print, 1 })

try(function(x) return assert(x, "message") end, { 1 }, { false })

-- A yield from within inlined calls.
local function pass(x) return (coroutine.yield(x)) end
local sum = coroutine.wrap(function()
    local total = 0
    while true do total = add(total, pass(total)) end
end)
for i = 1, 8 do print(sum(i < 7 and i or 0.5)) end

-- The limit is met at the same depth.
local depth = 0
local function deeper() depth = depth + 1; return 1 + deeper() end
print(pcall(deeper))
print(depth)

local function count(n, total) if n == 0 then return total end return count(n - 1, total + n) end
print(count(1000, 0))

local function counter()
    local n = 0
    return function() n = n + 1; return n end, function(new) n = new end
end
try(function(start)
    local step, set = counter()
    step()
    set(start)
    return step(), step()
end, { 1 }, { 1.5 }, { {} })
