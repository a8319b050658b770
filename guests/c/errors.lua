-- What makes Lua jump: errors from deep calls and from the library, handlers that clean up and raise
-- again, and generators.
local size = ...

local seed = 1
local function random(limit)
  seed = (seed * 1103515245 + 12345) & 0x7fffffff
  return (seed >> 8) % limit + 1
end

local function expression(depth)
  if depth == 0 then return tostring(random(12) - 1) end
  local operator = random(4)
  return "(" .. expression(depth - 1) .. ("+-*/"):sub(operator, operator) .. expression(random(depth) - 1) .. ")"
end

local function damaged(text)
  local at = random(2 * #text)
  return text:sub(1, at - 1) .. text:sub(at + 1)
end

local function tokens(text)
  return coroutine.wrap(function()
    for digits, sign in text:gmatch("(%d*)(%D?)") do
      if digits ~= "" then coroutine.yield(tonumber(digits)) end
      if sign ~= "" then coroutine.yield(sign) end
    end
  end)
end

local operators = {
  ["+"] = function(a, b) return a + b end,
  ["-"] = function(a, b) return a - b end,
  ["*"] = function(a, b) return a * b end,
  ["/"] = function(a, b) return a // b end,
}

local closed = 0
local guard = setmetatable({}, { __close = function() closed = closed + 1 end })

local function evaluate(next_token)
  local token = next_token()
  if math.type(token) then return token end
  if token ~= "(" then error({ expected = "a number" }) end
  local _ <close> = guard
  local left = evaluate(next_token)
  local operator = operators[next_token()] or error({ expected = "an operator" })
  local ok, right = pcall(evaluate, next_token)
  if not ok then error(right, 0) end
  if next_token() ~= ")" then error({ expected = "a bracket" }) end
  return operator(left, right)
end

local sum, malformed, divisions_by_zero = 0, 0, 0
for _ = 1, 5 * size do
  local ok, result = pcall(evaluate, tokens(damaged(expression(5))))
  if ok then
    sum = (31 * sum + result) % 1000000007
  elseif type(result) == "table" then
    malformed = malformed + 1
  else
    divisions_by_zero = divisions_by_zero + 1
  end
end
return ("sum %d, %d malformed, %d divisions by zero, %d closed"):format(sum, malformed, divisions_by_zero, closed)
