-- Each engine must collect at the same instructions, and see the same roots there.
local turn, finalised = 0, {}
local watched = { __gc = function() finalised[#finalised + 1] = turn end }
local function pair(a, b) return { first = a, second = { b } } end
local list
for i = 1, TURNS do
    turn = i
    list = pair(i, i % 7 ~= 0 and list)
    setmetatable({}, i % (TURNS // 20) == 0 and watched or getmetatable(""))
end
print(table.concat(finalised, " "), list.second[1].first, collectgarbage("count"))
