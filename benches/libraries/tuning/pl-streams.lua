-- Coroutines: generators feed Penlight's lazy sequences, whose stages are joined by more coroutines.
local bench, seq, List = require "bench", require "pl.seq", require "pl.List"
local size = tonumber(arg[1]) or 100
local wrap, yield = coroutine.wrap, coroutine.yield

local function readings(seed, count)
  return wrap(function()
    for _ = 1, count do
      seed = seed * 16807 % 2147483647
      yield(seed % 1000)
    end
  end)
end

local function batches(source, length)
  return wrap(function()
    local batch = List()
    for value in source do
      if #batch:append(value) == length then
        yield(batch)
        batch = List()
      end
    end
  end)
end

-- Yields from the depth of a recursion, as a walk over a tree does.
local function halves(batch, first, last)
  if first == last then return yield(batch[first]) end
  local middle = math.floor((first + last) / 2)
  halves(batch, middle + 1, last)
  halves(batch, first, middle)
end

local function reversed(source)
  return wrap(function()
    for batch in source do halves(batch, 1, #batch) end
  end)
end

bench.start()
local total = 0
for sensor = 1, size * 6 do
  local loud = seq.filter(readings(sensor, 200), seq.greater_than(99))
  local pairs_of = seq.zip(reversed(batches(loud, 8)), readings(sensor + 1, 200))
  total = total + seq.sum(seq.map(math.abs, wrap(function()
    for left, right in pairs_of do yield(left - right) end
  end)))
end
bench.stop()
print(("%d"):format(total))
