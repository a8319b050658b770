-- A pattern that is made where a collected one lay is not taken for it.
local text, found = "a1 b22 c333", {}
for round = 1, 6 do
  local letter = ("abc"):sub(round % 3 + 1, round % 3 + 1)
  for _ = 1, 3 do
    found[round] = text:match(letter .. "(%d+)") .. ":" .. text:find(letter .. "%d")
  end
  collectgarbage()
end
print(table.concat(found, " ")) -- expect: 22:4 333:8 1:1 22:4 333:8 1:1
