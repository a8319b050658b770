-- Values cross in both directions, and each state has its name.
local main = coroutine.running()
local co
co = coroutine.create(function(a, b)
  print(coroutine.status(co), coroutine.status(main), coroutine.isyieldable())
  local function deep(n)
    if n == 0 then return coroutine.yield(a + b, nil) end
    return n, deep(n - 1)
  end
  print(deep(2))
  print(coroutine.resume(co))
  return coroutine.yield()
end)
print(coroutine.resume(co, 1, 2))
-- expect: running normal true
-- expect: true 3 nil
print(coroutine.resume(co, "x", "y"))
-- expect: 2 1 x y
-- expect: false cannot resume non-suspended coroutine
-- expect: true
print(coroutine.status(co), coroutine.resume(co, "last")) -- expect: suspended true last
print(coroutine.status(co), coroutine.resume(co)) -- expect: dead false cannot resume dead coroutine

local failing = coroutine.wrap(function() coroutine.yield(1) error("inside", 0) end)
print(failing(), pcall(failing)) -- expect: 1 false inside
print(pcall(failing)) -- expect: false cannot resume dead coroutine
print(coroutine.wrap(math.max)(1, 5), coroutine.isyieldable()) -- expect: 5 false

local held = coroutine.create(function()
  local guard <close> = setmetatable({}, { __close = function() print "closed" end })
  coroutine.yield()
end)
coroutine.resume(held)
print(coroutine.close(held), coroutine.status(held))
-- expect: closed
-- expect: true dead
