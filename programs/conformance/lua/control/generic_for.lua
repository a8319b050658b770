-- The library's iterators, and the script's own.
local function collect(...)
  local seen = ""
  for key, value in ... do seen = seen .. key .. "=" .. value .. ";" end
  return seen
end
print(collect(ipairs { "a", "b", nil, "d" }), collect(pairs { "a", "b" }))
-- expect: 1=a;2=b; 1=a;2=b;
print(collect(next, { "a", "b", "c" }, 1), collect(pairs { only = 1 }), collect(pairs {}) == "")
-- expect: 2=b;3=c; only=1; true
print(collect(function(limit, i) if i < limit then return i + 1, i * i end end, 3, 0))
-- expect: 1=0;2=1;3=4;
print(collect(("k=v x=y"):gmatch "(%w)=(%w)")) -- expect: k=v;x=y;
print(collect(setmetatable({}, { __call = function(_, _, i) return not i and 1 or nil, 2 end })))
-- expect: 1=2;

for a, b, c, d in function(_, done) if not done then return 1, 2, 3 end end do print(a, b, c, d) end
-- expect: 1 2 3 nil
for key in function(_, key) if key == nil then return false end end do print(key) end
-- expect: false

local sum = 0
for i, value in ipairs { 10, 20, 30 } do
  sum = sum + value
  i, value = 100, nil
end
print(sum) -- expect: 60
