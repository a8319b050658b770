-- Reading, writing and seeking, across the ends of the buffers.
local name = os.tmpname()
local file = assert(io.open(name, "w+"))
print(file:write("first\n", 12, " ", 2.0, " ", -0.25, " 0x1p4 1e+\n") == file, file:seek())
print(file:seek("set"), file:read("L", "n", "n", "n", "n", "n", "l"))
print(file:seek("set", 2), file:read(1), file:write("ST"):seek("cur"), file:read(2))
print(file:seek("set"), file:read(), file:seek("end"), file:read(0), file:read("a"), file:read("l"))
print(file:seek("set", -1))

local long = ("0123456789"):rep(5000)
file:write(long, "\n", long):seek("set")
for line in file:lines() do print(#line, line:sub(-3)) end
print(file:seek("set", 16380), #file:read(40000), file:seek())
print(file:close(), io.type(file), tostring(file), pcall(file.read, file))

do
  local appended <close> = assert(io.open(name, "a"))
  print(appended:seek(), appended:write("!"):seek("set"), appended:write("?"):seek(), appended:read())
end
io.input(name)
print(io.read("a"):sub(-4), io.input():write("x"))
print(io.input():close(), pcall(io.read))

io.output(name):setvbuf("line")
io.write("one\n")
io.write("two")
print(io.open(name):read("a"))
io.close()
io.output(io.stdout)
for a, b in io.lines(name, 1, "l") do print(a, b) end
print(io.stdout:close())

print(os.rename(name, name .. ".lua"), io.open(name) == nil)
assert(io.open(name .. ".lua", "w")):write("\xEF\xBB\xBF#!lua\nreturn debug.getinfo(1).currentline, x, ..."):close()
print(dofile(name .. ".lua"))
print(loadfile(name .. ".lua", "t", { debug = debug, x = "own" })("argument"))
package.path = name .. "?.lua"
print((require ""), package.loaded[""], os.remove(name .. ".lua"))

local nameless = io.tmpfile()
print(nameless:write("kept"):seek("set"), nameless:read("a"))
