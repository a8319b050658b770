-- A simulation of a bank: binaryheap orders the events, and each customer is a coroutine.
local bench, binaryheap = require "bench", require "binaryheap"
local size = tonumber(arg[1]) or 100

local seed = 1
local function random(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit + 1
end

bench.start()
local events, tellers = binaryheap.minUnique(), binaryheap.minHeap()
for _ = 1, 16 do tellers:insert(0) end

local waited, now = 0, 0
local function customer()
  for _ = 1, 20 do
    local start = math.max(now, tellers:pop())
    local finish = start + random(30)
    tellers:insert(finish)
    waited = waited + start - now
    coroutine.yield(finish + random(1000))
  end
end

for _ = 1, size * 12 do events:insert(random(1000), coroutine.wrap(customer)) end
while events:peek() do
  local resume
  resume, now = events:pop()
  local next_visit = resume()
  if next_visit then events:insert(next_visit, resume) end
end
bench.stop()
print(("%d %d"):format(now, waited))
