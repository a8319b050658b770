-- Puts each file through the parts of Penlight that suit its kind. None of them needs C.
local Date = require "pl.Date"
local List = require "pl.List"
local OrderedMap = require "pl.OrderedMap"
local class = require "pl.class"
local comprehension = require "pl.comprehension"
local data = require "pl.data"
local lexer = require "pl.lexer"
local permute = require "pl.permute"
local pretty = require "pl.pretty"
local seq = require "pl.seq"
local stringio = require "pl.stringio"
local stringx = require "pl.stringx"
local tablex = require "pl.tablex"
local template = require "pl.template"
local url = require "pl.url"
local utils = require "pl.utils"
local xml = require "pl.xml"

local Tally = class()

function Tally:_init() self.counts = {} end

function Tally:add(key) self.counts[key] = (self.counts[key] or 0) + 1 end

function Tally:__tostring()
  return assert(template.substitute("# for key, count in sort(counts) do\n$(key): $(count)\n# end\n",
    { counts = self.counts, sort = tablex.sort }))
end

local kinds = {}

function kinds.md(text)
  local words = Tally()
  for word in seq.map(string.lower, text:gmatch("%a+")) do words:add(word) end
  print(words)
  for line in stringio.open(text):lines() do
    if stringx.startswith(line, "#") then
      print(stringx.center(stringx.title(stringx.lstrip(line, "# ")), 70, "."), url.quote(line))
    elseif #line > 100 then
      print(stringx.indent(stringx.fill(line, 40), 2), stringx.quote_string(stringx.shorten(line, 30)))
    end
  end
end

function kinds.csv(text)
  local sheet = assert(data.read(stringio.open(text), { csv = true }))
  for _, name in ipairs(sheet.fieldnames) do
    local column = List(sheet:column_by_name(name))
    local numbers = column:filter(function(cell) return type(cell) == "number" end):sort()
    print(name, #column, #numbers, numbers:slice(1, 5), numbers:reduce("+"))
  end
  -- With so many ties, this shows the very exchanges that the sort has made.
  local rows = List(tablex.sub(sheet, 1, 100))
  for row in rows:sort(function(a, b) return tostring(a[1]) < tostring(b[1]) end):iter() do
    print(pretty.write(row, ""))
  end
end

function kinds.svg(text)
  local tags = Tally()
  xml.walk(assert(xml.parse(text, false, true)), false, function(tag, element)
    tags:add(tag)
    local attributes = OrderedMap()
    for name, value in tablex.sort(element.attr) do attributes:set(name, value) end
    print(tag, attributes, element:get_text())
  end)
  print(tags)
end

function kinds.lua(text)
  for kind, token in lexer.lua(text, {}, {}) do
    if kind ~= "space" then print(kind, token) end
  end
end

for _, path in ipairs(arg) do
  print("==", path)
  kinds[path:match("%.(%a+)$")](assert(utils.readfile(path, true)))
end

print(List(comprehension.new()("x * y for x = 1, 9 for y = x, 9 if (x + y) % 3 == 0")()))
for order in permute.order_iter { "a", "b", "c", "d" } do print(table.concat(order)) end
print(pretty.write(assert(pretty.read("{ 1, 2.5, 'three', { nested = { true } } }"))), pretty.number(1234567.5, "T"))
local date = Date { year = 2024, month = 1, day = 31 }
for _ = 1, 30 do
  print(date:add { day = 17 }, date:weekday_name(true), date:month_name(), date:yday())
end
