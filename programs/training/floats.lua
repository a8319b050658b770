-- Floats: the power method, a product of matrices, and a series that calls `math`.

local function entry(i, j)
  local diagonal = i + j - 1
  return 1.0 / (diagonal * (diagonal - 1) * 0.5 + i)
end

local function apply(from, to, size, is_transposed)
  for i = 1, size do
    local sum = 0
    for j = 1, size do sum = sum + from[j] * (is_transposed and entry(j, i) or entry(i, j)) end
    to[i] = sum
  end
end

local length, u, v, scratch = 300, {}, {}, {}
for i = 1, length do u[i] = 1 end
for _ = 1, 10 do
  apply(u, scratch, length)
  apply(scratch, v, length, true)
  apply(v, scratch, length)
  apply(scratch, u, length, true)
end

local function matrix(size)
  local rows = {}
  for i = 1, size do
    local row = {}
    for j = 1, size do row[j] = (i - j) * (i + j - 2) / size / size end
    rows[i] = row
  end
  return rows
end

local function multiply(left, right, size)
  local rows = {}
  for i = 1, size do
    local row, left_row = {}, left[i]
    for j = 1, size do
      local sum = 0.0
      for k = 1, size do sum = sum + left_row[k] * right[k][j] end
      row[j] = sum
    end
    rows[i] = row
  end
  return rows
end
local product = multiply(matrix(220), matrix(220), 220)

local sqrt, sin, floor, abs = math.sqrt, math.sin, math.floor, math.abs
local series = 0
for k = 1, 1000000 do series = series + 1 / sqrt(k) + abs(sin(k)) / (k ^ 2) + floor(k / 3) % 2 end
print(u[1], product[100][100], series)
