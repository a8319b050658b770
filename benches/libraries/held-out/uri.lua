-- lua-uri checks and normalises the links of a site, resolves them, and makes them relative again.
local bench, URI = require "bench", require "uri"
local size = tonumber(arg[1]) or 100

local LINKS = {
  "../images/./figure-%d.png",
  "HTTP://Example.ORG:80/a/b/../%%7Euser/page%d?q=caf%%c3%%a9#top",
  "//mirror.example.org/pub/file%d.tar",
  "?page=%d&order=name",
  "http://192.0.2.7:8080/status/%d",
  "not a link %d",
}
-- The first of a scheme loads its module.
local base = assert(URI:new "http://example.org/a/b/c/index.html")
assert(URI:new "index.html")

bench.start()
local bytes, refused = 0, 0
for i = 1, size * 70 do
  local link = URI:new(LINKS[i % #LINKS + 1]:format(i))
  if link then
    link:resolve(base)
    bytes = bytes + #tostring(link) + #link:host()
    link:relativize(base)
    bytes = bytes + #tostring(link)
  else
    refused = refused + 1
  end
end
bench.stop()
print(("%d %d"):format(bytes, refused))
