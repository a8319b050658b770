-- An entry goes when its weak side does. Strings and numbers are values, and never go.
local function count(t)
  local n = 0
  for _ in pairs(t) do n = n + 1 end
  return n
end
local kept = {}
local keys, values, both =
  setmetatable({}, { __mode = "k" }), setmetatable({}, { __mode = "v" }), setmetatable({}, { __mode = "kv" })
local function fill(t)
  t[kept], t[{}], t.field, t[1], t[2], t[3] = {}, kept, function() return t end, {}, ("s"):rep(50), kept
end
fill(keys) fill(values) fill(both)
collectgarbage()
print(count(keys), count(values), count(both), values[1], #values[2], values.field)
-- expect: 5 3 2 nil 50 nil

-- A value keeps its key alive only if something else reaches that key.
local chain = setmetatable({}, { __mode = "k" })
local function link(key, length)
  for _ = 1, length do
    local following = { key }
    chain[key], key = following, following
  end
end
link(kept, 5) link({}, 5)
collectgarbage()
print(count(chain)) -- expect: 5
