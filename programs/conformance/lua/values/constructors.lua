-- Only the last item of a constructor spreads, and list items win over keys.
local function three() return 1, 2, 3 end
local function none() end
print(#{ three() }, #{ three(), three() }, #{ (three()) }, #{ three(), x = 1 }, #{ 0, none() })
-- expect: 3 4 1 1 1
local t = { [1] = "key", "item", name = "a", name = "b", ["two words"] = { three() } }
print(t[1], t.name, t["two words"][3]) -- expect: item b 3
