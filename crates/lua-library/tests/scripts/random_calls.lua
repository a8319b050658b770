-- Calls library functions with random arguments, good and bad, and prints a checksum of all that
-- each returns or raises. The arguments are the number of rounds, a seed, and any word to see each call.
local rounds, seed, is_verbose = tonumber(arg[1] or 250), tonumber(arg[2] or 1), arg[3]
local random = math.random

local function any(list) return list[random(#list)] end

local function some(list, most)
  local parts = {}
  for i = 1, random(0, most) do parts[i] = any(list) end
  return table.concat(parts)
end

local function words(text)
  local list = {}
  for word in text:gmatch("[^ ]+") do list[#list + 1] = word:gsub("_", " ") end
  return list
end

local letters = words("a a a b b c 1 2 _ _ ( ) % . ] - ^ \0 \200 A")
local pattern_parts = words [[a a b b 1 _ . . %a %d %s %w %W %p %. [ab] [^a] [a-c] [%d_] []a] [^%s] [a-] * * + + - - ? ?
  () (a) (.) (%a+) (.-) (a*) ( ) %1 %2 %b() %baa %f[%w] %f[^a] %f[%z] ^ $ % [ ] %b %f]]
local format_parts = words("% % - + _ # 0 0 1 5 12 99 . . .0 .3 .14")
local pack_parts = words("b B h H i3 I3 i I8 i9 I16 j J T f d n s1 s z c2 c0 x Xi4 Xh X ! !2 !4 < > = _ i17 !3 c ?")
local utf8_parts = { "a", "é", "€", "😀", "\x80", "\xC0\x80", "\xED\xA0\x80", "\u{7FFFFFFF}", "\xE2\x82", "\xFE", "\0" }
local numeral_parts = words("0 1 9 0x . . e e- p p- - + _ f F 00000000000000000 99999999 308")
local ints = { 0, 1, -1, 2, 3, 7, -5, 127, 128, 255, -129, 65536, 1 << 40, math.maxinteger, math.mininteger }
local floats = { 0.0, -0.0, 0.5, 1.5, 2.5, -2.0, 0.1, 1e15, 1e-5, 123456.789, 1e308, 5e-324, 2^63, math.huge, -math.huge }

local function text() return some(letters, 10) end
local function pattern() return some(pattern_parts, 5) end
local function place() return random(5) > 1 and random(-6, 8) or random(3) == 1 and any(ints) or nil end
local function float() return random(2) == 1 and any(floats) or (random() - 0.5) * 10.0 ^ random(-8, 18) end
local function number() return random(2) == 1 and any(ints) or float() end
local function value() return any { number, number, number, text, function() return any { true, "12" } end }() end

local function list()
  local items = {}
  for i = 1, random(0, 12) do items[i] = random(9) end
  return items
end

-- Gives the list after the call too.
local function changing(action)
  return function(items, ...)
    local result = action(items, ...)
    return result ~= items and result, table.unpack(items, -8, 24)
  end
end

local function all_matches(...)
  local found = {}
  for a, b in string.gmatch(...) do found[#found + 1] = a .. "," .. tostring(b) end
  return table.concat(found, ";")
end

local function sort_by_thirds(items)
  local asked = {}
  table.sort(items, function(a, b)
    asked[#asked + 1] = a .. b
    return a // 3 < b // 3
  end)
  return table.concat(asked, " ")
end

local function round_trip(format, ...)
  local packed = string.pack(format, ...)
  return packed, string.unpack(format, packed)
end

local function shifted(time)
  local date = os.date("!*t", time)
  date.month, date.day, date.sec = date.month + time % 50 - 25, date.day - time % 999, time % 9999
  return os.time(date), date.year, date.month, date.day, date.yday, date.wday
end

local function near() return random(-6, 14) end
local function time() return random(-1 << 36, 1 << 36) end

local cases = {
  { "find", function() return string.find, text(), pattern(), place(), random(9) == 1 end },
  { "match", function() return string.match, text(), pattern(), place() end },
  { "gmatch", function() return all_matches, text(), pattern(), place() end },
  { "gsub", function() return string.gsub, text(), pattern(), some(words("x %0 %1 %1 %2 %% %"), 2), place() end },
  { "gsub by call", function() return string.gsub, text(), pattern(), any { string.upper, tonumber, { a = 1, b = {} } } end },
  { "format", function()
    local format = "%" .. some(format_parts, 3) .. any(words("d i u x X o c s q a A e E f g G F"))
    return string.format, format, value(), value()
  end },
  { "pack", function() return round_trip, some(pack_parts, 4), value(), value(), value() end },
  { "unpack", function() return string.unpack, some(pack_parts, 3), text() .. text(), place() end },
  { "packsize", function() return string.packsize, some(pack_parts, 6) end },
  { "slices", function() return any { string.sub, string.byte }, text(), place(), place() end },
  { "rep", function() return string.rep, text(), near(), text() end },
  { "utf8", function() return any { utf8.len, utf8.codepoint, utf8.offset }, some(utf8_parts, 5), place(), place(), random(2) == 1 end },
  { "utf8.char", function() return utf8.char, random(0, 1 << random(32)) end },
  { "tonumber", function() return tonumber, some(numeral_parts, 5), random(4) == 1 and random(37) or nil end },
  { "rounding", function() return any { math.floor, math.ceil, math.modf, math.abs, math.tointeger, tostring }, value() end },
  { "extremes", function() return any { math.max, math.min, math.ult }, number(), number() end },
  { "insert", function() return changing(table.insert), list(), near(), 0 end },
  { "remove", function() return changing(table.remove), list(), place() end },
  { "move", function() return changing(table.move), list(), near(), near(), near() end },
  { "concat", function() return table.concat, list(), text(), place(), place() end },
  { "sort", function() return changing(sort_by_thirds), list() end },
  { "date", function() return os.date, "!%" .. string.char(random(65, 122)) .. " %G %V %U %W %c", time() end },
  { "time", function() return shifted, time() end },
}

local function show(...)
  local parts = table.pack(...)
  for i = 1, parts.n do
    local kind = type(parts[i])
    -- The sign of a NaN is up to the processor.
    parts[i] = (kind == "table" or kind == "function") and kind or parts[i] ~= parts[i] and "nan" or ("%q"):format(parts[i])
  end
  return table.concat(parts, " ")
end

local function attempt(...) return show(...) .. " -> " .. show(pcall(...)) end

for _, case in ipairs(cases) do
  math.randomseed(seed)
  local sum = 0
  for _ = 1, rounds do
    local line = attempt(case[2]())
    if is_verbose then print(case[1], line) end
    local padded = line .. "\0\0\0\0\0\0\0"
    for at = 1, #line, 8 do sum = (sum ~ sum >> 29) * 1000003 + string.unpack("j", padded, at) end
  end
  print(case[1], ("%016x"):format(sum))
end
