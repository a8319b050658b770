-- Arguments and results are cut or padded to fit, except at the end of a list.
local function none() end
local function three() return 1, 2, 3 end
local function second(_, b) return b end
local function count(...) return select("#", ...) end
print(second(), second(1), second(1, 2, 3), second(three()), (none())) -- expect: nil nil 2 2 nil
print(count(none()), count(none(), none()), count(three(), three()), count((three())))
-- expect: 0 1 4 1
local a, b, c, d = three()
print(a, b, c, d) -- expect: 1 2 3 nil
a, b, c = 0, none()
print(a, b, c) -- expect: 0 nil nil
local function around() return 0, three() end
print(around()) -- expect: 0 1 2 3
local object = { name = "object", greet = function(self, ...) return self.name, ... end }
print(object:greet(three())) -- expect: object 1 2 3
