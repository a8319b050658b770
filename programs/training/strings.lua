-- Strings: substrings as keys, concatenation, patterns, formatting and sorting.

local seed, bases = 42, {}
for i = 1, 200000 do
  seed = (seed * 3877 + 29573) % 139968
  local choice = seed % 4 + 1
  bases[i] = ("acgt"):sub(choice, choice)
end
local dna = table.concat(bases)
for _, length in ipairs { 1, 2, 4, 8, 12 } do
  local counts = {}
  for i = 1, #dna - length + 1 do
    local fragment = dna:sub(i, i + length - 1)
    counts[fragment] = (counts[fragment] or 0) + 1
  end
end

local words = {}
for i = 1, 60000 do
  seed = (seed * 3877 + 29573) % 139968
  words[i] = "w" .. seed % 5000 .. "_" .. i % 7
end
local text = table.concat(words, " ")
local counts, ranked = {}, {}
for _ = 1, 4 do
  for word in text:gmatch("%S+") do counts[word] = (counts[word] or 0) + 1 end
end
for word in pairs(counts) do ranked[#ranked + 1] = word end
table.sort(ranked, function(a, b)
  if counts[a] ~= counts[b] then return counts[a] > counts[b] end
  return a < b
end)
table.sort(words)

local lines = {}
for rank, word in ipairs(ranked) do
  lines[#lines + 1] = string.format("%5d %s %.2f", rank, word:upper(), counts[word] / 3)
end
local numerals = ""
for i = 1, 8000 do numerals = numerals .. tostring(i) .. "," end

print(
  #table.concat(lines, "\n"),
  #text:gsub("(%w+)_(%d)", "%2-%1"),
  select(2, text:gsub("%d+", function(digits) return #digits end)),
  #numerals,
  dna:find("gggtaaat")
)
