-- Strings are bytes, and numbers join them as `tostring` writes them.
local function join(a, b, c) return a .. b .. c, #(a .. b) end
print(join("a", "b", "c")) -- expect: abc 2
print(join(1, 2.0, -0.0)) -- expect: 12.0-0.0 4
print(join(1e100, "|", math.mininteger)) -- expect: 1e+100|-9223372036854775808 7
print(#"\0\xFF\u{20AC}", ("\65\z  \x42"):lower(), [==[]]]==]) -- expect: 5 ab ]]

-- A long string that was built twice is still one key.
local long = { [("ab"):rep(40)] = "found" }
print(long[("abab"):rep(20)], ("x").len == string.len, ("x").missing) -- expect: found true nil
