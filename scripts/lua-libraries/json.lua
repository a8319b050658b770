-- Decodes each JSON file with dkjson, encodes it again, and decodes damaged copies of it.
local json = require "dkjson"

-- The order of `pairs` is not Lua's, so the encoder is given one.
local function sorted_keys(root)
  local seen, keys = {}, {}
  local function visit(value)
    if type(value) ~= "table" then return end
    for key, item in pairs(value) do
      if type(key) == "string" and not seen[key] then
        seen[key] = true
        keys[#keys + 1] = key
      end
      visit(item)
    end
  end
  visit(root)
  table.sort(keys)
  return keys
end

for _, path in ipairs(arg) do
  local file <close> = assert(io.open(path, "rb"))
  local text = file:read("a")
  local value, position = assert(json.decode(text, 1, json.null))
  print(path, position)
  print(json.encode(value, { indent = true, keyorder = sorted_keys(value) }))
  for length = 1, 4000, 97 do
    print(select(2, json.decode(text:sub(1, length) .. "\1")))
  end
end

local unusual = json.decode([=[["\u00e9\ud83d\ude00\u2028\n\u0000", 1e400, -0.0, 12345678901234567890, 1E2]]=])
print(json.encode(unusual))
local loop = {}
loop[1] = loop
print(pcall(json.encode, loop))
print(pcall(json.encode, { print }))
