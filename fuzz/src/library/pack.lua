-- The input is a format, and then the data: bytes to unpack, and a line for each value to pack.
local format, data = (...):match("([^\n]*)\n?(.*)")
local values = {}
for line in data:gmatch("[^\n]+") do values[#values + 1] = tonumber(line) or line end

pcall(string.unpack, format, data, #data % 8 - 3)

local can_pack, packed = pcall(string.pack, format, table.unpack(values))
if can_pack then
  local is_fixed, size = pcall(string.packsize, format)
  assert(not is_fixed or size == #packed)
  local unpacked = {string.unpack(format, packed)}
  assert(table.remove(unpacked) == #packed + 1)
  assert(string.pack(format, table.unpack(unpacked)) == packed)
end
