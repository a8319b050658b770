print "never"
local x = = 1 -- expect refusal: syntax
