-- Words from a coroutine, counted and ranked: strings, hash tables, patterns and sorting.
--
-- test: n = 20 prints 90 si:7 zuzu
-- bench: n = 10000 prints 2379 mi:1738 kaloor
-- answers: Lua 5.4.8 and LuaJIT agree on them.

local SYLLABLES = { "ka", "lo", "mi", "ne", "pu", "ra", "si", "to", "ve", "zu", "an", "el", "or" }

local seed = 1
local function random(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit + 1
end

local function sentence()
  local words = {}
  for i = 1, 3 + random(6) do
    local word = ""
    for _ = 1, random(3) do word = word .. SYLLABLES[random(#SYLLABLES)] end
    words[i] = word
  end
  return (table.concat(words, " "):gsub("^%l", string.upper)) .. "."
end

local function words_of(sentences)
  return coroutine.wrap(function()
    for _ = 1, sentences do
      for word in sentence():gmatch "%a+" do coroutine.yield(word:lower()) end
    end
  end)
end

local counts, ranked = {}, {}
for word in words_of(n or 10000) do
  if not counts[word] then ranked[#ranked + 1] = word end
  counts[word] = (counts[word] or 0) + 1
end
table.sort(ranked, function(a, b)
  if counts[a] ~= counts[b] then return counts[a] > counts[b] end
  return a < b
end)

print(#ranked)
print(("%s:%d"):format(ranked[1], counts[ranked[1]]))
print(ranked[#ranked])
