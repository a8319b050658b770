-- Trees: short-lived ones beside one that lasts, and a search tree whose nodes gain their fields late.

local function complete(depth)
  if depth == 0 then return {} end
  return { complete(depth - 1), complete(depth - 1) }
end

local function count(tree)
  if tree[1] then return 1 + count(tree[1]) + count(tree[2]) end
  return 1
end

local function insert(tree, key)
  if not tree then return { key = key } end
  if key < tree.key then
    tree.left = insert(tree.left, key)
  else
    tree.right = insert(tree.right, key)
  end
  return tree
end

local function height(tree)
  if tree == nil then return 0 end
  return 1 + math.max(height(tree.left), height(tree.right))
end

local lasting = complete(16)
local nodes = 0
for depth = 4, 16, 4 do
  for _ = 1, 2 ^ (18 - depth) do nodes = nodes + count(complete(depth)) end
end

local root, seed = nil, 1
for _ = 1, 100000 do
  seed = (seed * 16807) % 2147483647
  root = insert(root, seed)
end
print(nodes, count(lasting), height(root))
