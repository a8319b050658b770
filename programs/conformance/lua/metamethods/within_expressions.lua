-- A metamethod yields and collects while the values around it are still pending.
local order = {}
local function pause(name, result)
  order[#order + 1] = name
  collectgarbage()
  return coroutine.yield(result)
end
local slow = setmetatable({}, {
  __index = function(_, key) return pause(key, key == "get" and type or 2) end,
  __newindex = function(_, key, value) pause(key .. "=" .. value) end,
  __add = function(a, b) return pause("+", type(a) == "number" and a or b) end,
  __unm = function() return pause("-", 7) end,
  __lt = function() return pause("<", true) end,
})
local function run(body)
  order = {}
  local resume = coroutine.wrap(function() return "done", body(3, slow) end)
  local first, result = resume()
  while first ~= "done" do first, result = resume(first) end
  print(result, table.concat(order, " "))
end

run(function(n, s) return n * 10 + (n * 100 + s.x * (n + 1)) end) -- expect: 338 x
run(function(n, s) return (s.a + n * 2) * (n * 3 - s.b) + -s end) -- expect: 63 a b -
run(function(n, s) n = n * 2 + s + n; return n end) -- expect: 9 +
run(function(n, s) return #{ n, n } + (({ 5, 6 })[s.key] + s) end) -- expect: 8 key +
run(function(n, s) if n + 1 < s then return "less" end end) -- expect: less <
run(function(n, s) local t = { {} }; t[1][n + 1] = s.v; return t[1][4] end) -- expect: 2 v
run(function(n, s) local t = { {} }; t[1][s.k] = n * 2; return t[1][2] end) -- expect: 6 k
run(function(n, s) local t = { s }; t[1].f = n * s.g; return n end) -- expect: 3 g f=6
run(function(_, s) local t = { s }; return t[1]:get() end) -- expect: table get
