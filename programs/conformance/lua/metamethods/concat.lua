-- Joining goes from the right, and strings that lie together are joined first.
local function text(value) return type(value) == "table" and "o" or value end
local o = setmetatable({}, { __concat = function(a, b) return "(" .. text(a) .. "," .. text(b) .. ")" end })
print(o .. 1, 1 .. o, o .. o) -- expect: (o,1) (1,o) (o,o)
print("a" .. "b" .. o .. "c" .. 4) -- expect: ab(o,c4)
print(o .. "a" .. o .. o) -- expect: (o,a(o,o))
