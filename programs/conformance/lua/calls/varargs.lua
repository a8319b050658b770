-- Extra arguments keep their count and their nils, however many there are.
local function rest(first, ...)
  local second, third = ...
  return select("#", ...), first, second, third, ...
end
print(rest()) -- expect: 0 nil nil nil
print(rest(1, nil, nil)) -- expect: 2 1 nil nil nil nil
print(rest(1, 2, 3, 4)) -- expect: 3 1 2 3 2 3 4
local function listed(...) return #{ ... }, (...), #{ ..., "end" } end
print(listed("a", "b", "c")) -- expect: 3 a 2
local function grow(n, ...)
  if n == 0 then return ... end
  return grow(n - 1, n, ...)
end
print(grow(5)) -- expect: 1 2 3 4 5
print(select("#", rest(table.unpack({}, 1, 2000))), ...) -- expect: 2003
