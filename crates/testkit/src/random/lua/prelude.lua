local function show(v)
  if v ~= v then return "nan" end
  local kind = math.type(v) or type(v)
  if kind == "float" then return ("%.17gf"):format(v) end
  if kind == "table" or kind == "function" or kind == "thread" then return kind end
  return ("%q"):format(v)
end
local function say(...)
  local all = table.pack(...)
  for i = 1, all.n do all[i] = show(all[i]) end
  print(table.concat(all, " "))
  return ...
end
local function dump(t)
  local all = {}
  for k, v in next, t do all[#all + 1] = show(k) .. "=" .. show(v) end
  table.sort(all)
  print(table.concat(all, " "))
end
local function pause(...) if coroutine.isyieldable() then return coroutine.yield(...) end end
local function finite(x) return x - x == 0 and x or 0.5 end
local function range(n) return function(_, i) pause(i) if i < n then return i + 1, i * i, n end end, nil, 0 end
local function guard(name, fails)
  return setmetatable({}, {__close = function(_, e) say("close", name, e) pause(name) if fails then error(name) end end})
end
local Magic = {}
local function magic(n) return setmetatable({n = n}, Magic) end
for name in ("add sub mul div mod pow idiv band bor bxor shl shr concat unm bnot len eq lt le call index newindex"):gmatch("%a+") do
  Magic["__" .. name] = function(a, b, ...)
    say(name, a, b, ...)
    pause(name)
    local n = rawget(getmetatable(a) == Magic and a or b, "n")
    return n % 3 ~= 0 and n, name
  end
end
local Base = {x = 1, y = 2, z = 3, m = function(_, n) return n end, n = function(self) return self.y end}
local Mid, Sink = setmetatable({}, {__index = Base}), {}
local Near, Far = {__index = Base}, {__index = Mid}
local function inherit(_, k) say("inherit", k) pause(k) return Mid[k] end
local function adopt(t, k, v) say("adopt", k) pause(k) rawset(t, k, v) end
