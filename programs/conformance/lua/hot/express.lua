-- A call gives the same the first time, when it is made in full, as once its stacks and its code are ready.
local function thrice(...)
  local first
  for _ = 1, 3 do
    local results = table.pack((...)(select(2, ...)))
    for i = 1, results.n do results[i] = tostring(results[i]) end
    local text = results.n .. ":" .. table.concat(results, ",")
    first = first or text
    assert(text == first, text)
  end
  return first
end
local function none() end
local function three(a, b, c) return a, b, c end
local function count(a, b, ...) return a, b, select("#", ...), ... end

print(thrice(count, 1), thrice(count, 1, 2), thrice(count, 1, 2, nil, 4))
-- expect: 3:1,nil,0 3:1,2,0 5:1,2,2,nil,4
print(thrice(pcall, none), thrice(pcall, three, 1), thrice(pcall, three, 1, 2, 3, 4))
-- expect: 1:true 4:true,1,nil,nil 4:true,1,2,3
print(thrice(pcall, pcall, three, 1), thrice(xpcall, three, none, 1, 2), thrice(xpcall, none, none))
-- expect: 5:true,true,1,nil,nil 4:true,1,2,nil 1:true

local callable = setmetatable({}, { __call = function(self, a, b) return type(self), a, b end })
print(thrice(callable), thrice(callable, 1, 2, 3), thrice(pcall, callable, 1))
-- expect: 3:table,nil,nil 3:table,1,2 4:true,table,1,nil

-- A message handler returns to the `xpcall` that failed, which protects nothing yet.
for bad = 0, 3 do
  io.write(thrice(xpcall, function() return (xpcall(bad, bad)) end, function() return bad end), ";")
end
print()
-- expect: 2:false,0;2:false,1;2:false,2;2:false,3;

-- So does a `__close`, after an error, to a `pcall` whose result it must not become.
print(thrice(pcall, function()
  local _ <close> = setmetatable({}, { __close = function() return "closed" end })
  error("failed", 0)
end))
-- expect: 2:false,failed

local function echo(...)
  local values = table.pack(...)
  while true do values = table.pack(coroutine.yield(table.unpack(values, 1, values.n))) end
end
local thread, wrapped = coroutine.create(echo), coroutine.wrap(echo)
print(thrice(coroutine.resume, thread), thrice(coroutine.resume, thread, nil, 2), thrice(wrapped), thrice(wrapped, 1, nil))
-- expect: 1:true 3:true,nil,2 0: 2:1,nil
print(thrice(pcall, wrapped, 1), #thrice(wrapped, table.unpack({}, 1, 300)), coroutine.status(thread))
-- expect: 2:true,1 1203 suspended

local own = setmetatable({}, { __pairs = function() return 1, 2, 3, 4 end })
print(thrice(pairs, own), thrice(next, { 7 }), thrice(next, { 7 }, 1), thrice(pcall, next, {}, 1))
-- expect: 3:1,2,3 2:1,7 1:nil 2:false,invalid key to 'next'
local find = string.find
print(thrice(find, "a.b", ".", 1, true), thrice(find, "abc", "(b)"), thrice(find, "abc", "()(c)"), thrice(find, "abc", "^b"))
-- expect: 2:2,2 3:2,2,b 4:3,3,3,c 1:nil
print(thrice(find, "abc", "", 4), thrice(find, "abc", "", 5), thrice(find, "abc", "%a", -1), thrice(find, "abc", "b()", nil))
-- expect: 2:4,3 1:nil 2:3,3 3:2,2,3
