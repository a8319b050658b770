-- Closures share a variable, not its value, through any number of levels.
local function counter(count)
  local function step()
    return function() count = count + 1 return count end
  end
  return step(), function() return count end
end
local add, read = counter(10)
local other = counter(0)
print(add(), add(), other(), read()) -- expect: 11 12 1 12

local late = "before"
local function see() return late end
late = "after"
local function factorial(n) return n < 2 and 1 or n * factorial(n - 1) end
print(see(), factorial(20)) -- expect: after 2432902008176640000
