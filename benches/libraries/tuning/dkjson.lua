-- JSON: dkjson encodes a feed of orders with indentation, and decodes it again.
local bench, json = require "bench", require "dkjson"
local size = tonumber(arg[1]) or 100

local CITIES = { "Oslo", "São Paulo", "Zürich", "Kyoto", "St. John's" }
local orders = {}
for id = 1, size do
  local items = {}
  for i = 1, 1 + id % 5 do
    items[i] = { code = ("P-%04d"):format(id * i % 977), count = i, price = id * i % 400 + 0.25 }
  end
  orders[id] = {
    id = id,
    paid = id % 3 > 0,
    customer = { name = "Customer " .. id, city = CITIES[id % #CITIES + 1] },
    note = id % 4 == 0 and 'Ring "twice",\n\tthen leave it at C:\\door' or json.null,
    items = items,
  }
end

bench.start()
local bytes, cents = 0, 0
for _ = 1, 14 do
  local text = json.encode(orders, { indent = true })
  orders = assert(json.decode(text, 1, json.null))
  bytes = bytes + #text
  for _, order in ipairs(orders) do
    for _, item in ipairs(order.items) do cents = cents + item.count * item.price * 100 end
  end
end
bench.stop()
print(("%d %d"):format(bytes, cents))
