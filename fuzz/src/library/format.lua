-- The input is a format, and then a line for each argument: a numeral, or any other string.
local input = ...
local format, rest = input:match("([^\n]*)\n?(.*)")
local values = {}
for line in rest:gmatch("[^\n]+") do values[#values + 1] = tonumber(line) or line end

pcall(string.format, format, table.unpack(values))
for _, value in ipairs({0 / 0, -1 / 0, math.mininteger, 5e-324, true, {}}) do
  pcall(string.format, format, value, value, value)
end

values[#values + 1] = input
for _, value in ipairs(values) do
  local again = load("return " .. ("%q"):format(value))()
  assert(again == value and math.type(again) == math.type(value))
  if math.type(value) == "float" and value - value == 0 then
    assert(tonumber(("%.17g"):format(value)) == value and tonumber(("%a"):format(value)) == value)
  end
end
