-- Calls `f` with the usual arguments until it is compiled for them. Then prints what it gives for
-- each unusual list, often enough that it is compiled for that too.
local function show(ok, ...)
    local parts = table.pack(...)
    for i = 1, parts.n do
        local value = parts[i]
        parts[i] = value ~= value and "nan" or type(value) == "table" and "table" or tostring(value)
    end
    return tostring(ok) .. " " .. table.concat(parts, " ")
end

function try(f, usual, ...)
    for _, args in ipairs { usual, usual, ... } do
        for _ = 1, 3 do
            print(show(pcall(f, table.unpack(args, 1, args.n))))
        end
    end
end
