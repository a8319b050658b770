-- Templates: Penlight compiles a page to Lua, loads it, and fills it in for one shop after another.
local bench, template, List = require "bench", require "pl.template", require "pl.List"
local size = tonumber(arg[1]) or 100

local PAGE = [[
<h1>$(escape(title))</h1>
# for _, shelf in ipairs(shelves) do
<table id="shelf-$(shelf.number)">
#   for row, item in ipairs(shelf.items) do
  <tr class="$(row % 2 == 0 and 'even' or 'odd')">
    <td>$(escape(item.name))</td><td>$(("%.2f"):format(item.cents / 100))</td>
#     if item.stock == 0 then
    <td><em>sold out</em></td>
#     else
    <td>$(item.stock) left: $(item.tags:map(upper):concat(", "))</td>
#     end
  </tr>
#   end
</table>
# end
]]
local ENTITIES = { ["<"] = "&lt;", [">"] = "&gt;", ["&"] = "&amp;" }
local function escape(text) return (text:gsub("[<>&]", ENTITIES)) end

local shelves = {}
for number = 1, 12 do
  local items = {}
  for i = 1, 12 do
    local tags = List { "steel", "size " .. i }
    items[i] = { name = "Nuts & bolts <" .. i .. ">", cents = number * i * 37, stock = i % 5, tags = tags }
  end
  shelves[number] = { number = number, items = items }
end

bench.start()
local bytes = 0
for shop = 1, size * 3 do
  local values = { title = "Shop " .. shop, shelves = shelves, escape = escape, upper = string.upper, _parent = _G }
  bytes = bytes + #assert(template.substitute(PAGE, values))
end
bench.stop()
print(bytes)
