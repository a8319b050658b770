-- Tables as other containers: a sparse set, a queue, a set of objects, a list from 0 and a stack.

local members, seed, total = {}, 1, 0
for i = 1, 1500000 do
  seed = (seed * 1103 + 12345) % 1000003
  local key = seed % 50000 * 7
  if members[key] then
    members[key] = nil
    total = total + 1
  else
    members[key] = i
  end
end

local queue, head, tail = {}, 1, 0
for i = 1, 2000000 do
  tail = tail + 1
  queue[tail] = i
  if i % 3 ~= 0 then
    total = total + queue[head]
    queue[head] = nil
    head = head + 1
  end
end

local objects, seen = {}, {}
for i = 1, 50000 do objects[i] = {} end
for round = 1, 10 do
  seen = {}
  for _, object in ipairs(objects) do seen[object] = round end
  for _, value in pairs(seen) do total = total + value end
end

local from_zero = {}
for i = 0, 999 do from_zero[i] = i end
for _ = 1, 2000 do
  for i = 0, 999 do total = total + from_zero[i] end
end

local stack = {}
for _ = 1, 1000 do
  for i = 1, 500 do table.insert(stack, i) end
  while #stack > 0 do total = total + table.remove(stack) end
end
print(total)
