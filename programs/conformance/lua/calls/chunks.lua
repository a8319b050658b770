-- Code that is loaded during a run calls, and is called, like any other.
local twice = load("local f = ... return function(x) return f(f(x)) end")(function(x) return x * 3 end)
print(twice(2)) -- expect: 18
local own = { x = 1 }
load("x = x + 1 y = x", "=own", "t", own)()
print(own.x, own.y, x) -- expect: 2 2 nil
print(load("x = = 1", "=bad")) -- expect: nil bad:1: unexpected symbol near '='
print(pcall(load("\nlocal t = nil return t.field", "@other.lua")))
-- expect: false other.lua:2: attempt to index a nil value (local 't')

package.preload.greeting = function(name) return { name = name } end
print(require("greeting").name, require "greeting" == package.loaded.greeting)
-- expect: greeting true

-- A function outlives the chunk that made it.
local survivor = load("local text = 'constant' return function() return text .. '!' end")()
collectgarbage()
print(survivor()) -- expect: constant!
