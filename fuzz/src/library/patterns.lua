-- The input is a pattern, a subject and a replacement, on a line each. They are cut short, since
-- backtracking takes exponential time in any Lua.
local pattern, subject, replacement = (...):match("([^\n]*)\n?([^\n]*)\n?(.*)")
pattern, subject = pattern:sub(1, 18), subject:sub(1, 16)
local start = #replacement % 8 - 3

pcall(string.gsub, subject, pattern, replacement, start + 4)
pcall(function() for _ in subject:gmatch(pattern, start) do end end)

local can_replace, same = pcall(string.gsub, subject, pattern, "%0")
assert(not can_replace or same == subject)

local found = table.pack(pcall(string.find, subject, pattern, start))
local matched = table.pack(pcall(string.match, subject, pattern, start))
if found[1] and matched[1] then
  assert((found[2] == nil) == (matched[2] == nil))
  if found.n == 3 then assert(matched[2] == subject:sub(found[2], found[3])) end
  for i = 4, found.n do assert(found[i] == matched[i - 2]) end
end
