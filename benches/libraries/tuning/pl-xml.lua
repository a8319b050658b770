-- A large live heap: Penlight keeps the trees of many XML documents, while it copies and prints them.
local bench, xml = require "bench", require "pl.xml"
local size = tonumber(arg[1]) or 100

local function catalogue(number)
  local books = {}
  for i = 1, 20 do
    local id = number * 20 + i
    books[i] = ('<book id="b%d"><title>Volume %d</title><year>%d</year></book>'):format(id, id, 1900 + id % 120)
  end
  return "<catalogue>" .. table.concat(books) .. "</catalogue>"
end

-- The trees that every collection in the span has to trace. `basic_parse` is the parser in Lua.
local library = {}
for number = 1, size * 4 do library[number] = xml.basic_parse(catalogue(number)) end

bench.start()
local years, bytes = 0, 0
for number, tree in ipairs(library) do
  local copy = xml.clone(tree)
  for book in copy:childtags() do
    years = years + tonumber(book:child_with_name("year"):get_text())
    book:add_direct_child(xml.new("shelf"):text(tostring(number)))
  end
  if number % 8 == 0 then bytes = bytes + #xml.tostring(copy) end
  library[number] = copy
end
bench.stop()
print(("%d %d"):format(years, bytes))
