-- `while`, `repeat`, `break` and `goto`, each across the ends of scopes.
local n, trail = 0, ""
while true do
  local inner = n * 2
  n = n + 1
  if n % 2 == 0 then goto continue end
  if inner > 8 then break end
  trail = trail .. inner
  ::continue::
end
print(n, trail) -- expect: 7 048

repeat
  local left = n - 1
  n = left
until left < 3
print(n) -- expect: 2

for i = 1, 3 do
  for _, j in ipairs { 1, 2, 3 } do
    local product = i * j
    if product == 4 then n = i + j goto found end
  end
end
::found::
print(n) -- expect: 4
