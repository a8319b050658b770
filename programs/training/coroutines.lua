-- Coroutines: one long generator, a ring that passes a token round, and many short generators.

local function count_to(last)
  return coroutine.wrap(function()
    for i = 1, last do coroutine.yield(i) end
  end)
end

local total = 0
for value in count_to(1500000) do total = total + value end

local ring = {}
for i = 1, 500 do
  ring[i] = coroutine.create(function(token)
    while true do token = coroutine.yield(token + 1) end
  end)
end
local token = 0
for _ = 1, 2000 do
  for i = 1, 500 do
    local is_alive
    is_alive, token = coroutine.resume(ring[i], token)
  end
end

for _ = 1, 150000 do
  for value in count_to(2) do total = total + value end
end
print(total, token)
