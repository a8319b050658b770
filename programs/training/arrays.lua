-- Lists indexed by small integers: swaps, rotations, a heap and a table of partial results.

-- Flips the front of every permutation until 1 comes first.
local function flip_all(n)
  local order, flipped, counters = {}, {}, {}
  local most, checksum, sign = 0, 0, 1
  for i = 1, n do
    order[i] = i
    flipped[i] = i
    counters[i] = i
  end
  while true do
    local first = order[1]
    if first ~= 1 then
      for i = 2, n do flipped[i] = order[i] end
      local flips = 1
      while true do
        local next_first = flipped[first]
        if next_first == 1 then
          checksum = checksum + sign * flips
          if flips > most then most = flips end
          break
        end
        flipped[first] = first
        local low, high = 2, first - 1
        while low < high do
          flipped[low], flipped[high] = flipped[high], flipped[low]
          low = low + 1
          high = high - 1
        end
        first = next_first
        flips = flips + 1
      end
    end
    if sign == 1 then
      order[1], order[2] = order[2], order[1]
      sign = -1
    else
      order[2], order[3] = order[3], order[2]
      sign = 1
      for i = 3, n do
        if counters[i] ~= 1 then
          counters[i] = counters[i] - 1
          break
        end
        if i == n then return checksum, most end
        counters[i] = i
        local front = order[1]
        for j = 1, i do order[j] = order[j + 1] end
        order[i + 1] = front
      end
    end
  end
end

local function heapsort(list, length)
  local function sift(parent, last)
    local value = list[parent]
    while 2 * parent <= last do
      local child = 2 * parent
      if child < last and list[child] < list[child + 1] then child = child + 1 end
      if value >= list[child] then break end
      list[parent] = list[child]
      parent = child
    end
    list[parent] = value
  end
  for i = math.floor(length / 2), 1, -1 do sift(i, length) end
  for i = length, 2, -1 do
    list[1], list[i] = list[i], list[1]
    sift(1, i - 1)
  end
end

local numbers, seed = {}, 7
for i = 1, 150000 do
  seed = (seed * 3877 + 29573) % 139968
  numbers[i] = seed / 139968
end
heapsort(numbers, #numbers)

local function longest_common_subsequence(left, right)
  local above = {}
  for j = 0, #right do above[j] = 0 end
  for i = 1, #left do
    local row = { [0] = 0 }
    for j = 1, #right do
      if left:byte(i) == right:byte(j) then
        row[j] = above[j - 1] + 1
      else
        row[j] = math.max(above[j], row[j - 1])
      end
    end
    above = row
  end
  return above[#right]
end

print(flip_all(9))
print(numbers[1000], longest_common_subsequence(("abcde"):rep(160), ("badce"):rep(160)))
