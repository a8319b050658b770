-- A direct call may take a short cut, and one through `pcall` never does. They must agree.
local values = {
  0, 1, 2, -1, 256, math.mininteger, 0.0, -0.5, 2.5, 2^63, 0 / 0, math.huge, "", "a", "abc", "#", "10", "^a", "(b)", "()", "(", "(.)(.)",
  true, false, print,
  function() return { 1, 2 } end,
  function() return {} end,
  function() return setmetatable({ 1 }, { __metatable = 0, __len = function() return 3 end, __tostring = function() return "own" end }) end,
}

local function make(value) return (type(value) == "function" and value ~= print) and value() or value end

local function show(...)
  local parts = table.pack(...)
  for i = 1, parts.n do
    local part = parts[i]
    parts[i] = type(part) == "table" and ("{%s %s %s %s}"):format(rawlen(part), part[4] ~= nil, next(part) ~= nil, getmetatable(part) ~= nil)
      or part ~= part and "nan" or tostring(part):gsub("0x%x+", "")
  end
  return table.concat(parts, " ")
end

local function outcome(first, ok, ...) return ok and show(first, ...) or "error" end
local function direct(f, first, ...) return outcome(first, pcall(function(...) return f(...) end, first, ...)) end
local function protected(f, first, ...) return outcome(first, pcall(f, first, ...)) end

local function check(name, f, ...)
  local results = {}
  for i, way in ipairs { direct, protected } do
    local args = table.pack(...)
    for j = 1, args.n do args[j] = make(args[j]) end
    if f == math.random then math.randomseed(1) end
    results[i] = way(f, table.unpack(args, 1, args.n))
  end
  if results[1] ~= results[2] then print(name, show(...), results[1], results[2]) end
end

local unary = "assert getmetatable rawlen select tonumber tostring type math.abs math.ceil math.floor math.log math.random "
  .. "math.sqrt math.tointeger string.byte string.char string.len table.remove"
local binary = "assert rawequal rawget select setmetatable math.fmod math.max math.min math.random string.byte string.match "
  .. "string.sub table.insert"
local ternary = "rawset string.byte string.match string.sub"

local calls = 0
for arity, names in ipairs { unary, binary, ternary } do
  for name in names:gmatch("%S+") do
    local f = load("return " .. name)()
    local seconds = arity == 1 and { false } or arity == 2 and values or { -2, 1, 2, "b", "^b" }
    local thirds = arity < 3 and { false } or { -1, 2, 9 }
    for _, a in ipairs(arity < 3 and values or { "abc", values[#values - 1] }) do
      for index, b in ipairs(seconds) do
        -- Every third pair is enough, and keeps this quick.
        if arity ~= 2 or (calls + index) % 3 == 0 then
          for _, c in ipairs(thirds) do check(name, f, table.unpack({ a, b, c }, 1, arity)) end
        end
      end
      calls = calls + 1
    end
  end
end
print("compared", calls)
