-- Recursive Fibonacci in Lua: calls through an upvalue, and little else.
--
-- test: n = 15 prints 610
-- bench: n = 30 prints 832040
-- answers: Lua 5.4.8 and LuaJIT agree on them.

local function fib(k)
  if k < 2 then return k end
  return fib(k - 1) + fib(k - 2)
end

print(fib(n or 30))
