-- argparse builds the parser of a package manager, reads command lines with it, and writes its help.
local bench, argparse = require "bench", require "argparse"
local size = tonumber(arg[1]) or 100

local function new_parser()
  local parser = argparse("pack", "Installs and removes packages."):command_target "command"
  parser:flag("-v --verbose", "Say more."):count "*"
  parser:option("-j --jobs", "How many to build at once.", "1"):convert(tonumber)
  local install = parser:command("install i", "Install packages, and what they need.")
  install:argument("packages", "Their names."):args "+"
  install:option("-D --define", "Set a variable."):args(2):count "*"
  install:mutex(install:flag("--local", "For this user."), install:flag("--global", "For everybody."))
  local remove = parser:command("remove", "Remove a package.")
  remove:argument("package", "Its name.")
  remove:flag("-f --force", "Even if another needs it.")
  return parser
end

bench.start()
local count, bytes = 0, 0
for round = 1, size * 2 do
  local parser = new_parser()
  for i = 1, 3 do
    local args = parser:parse { "-vv", "--jobs=" .. i, "install", "a", "b" .. round, "-D", "CC", "cc", "--local" }
    count = count + args.verbose + args.jobs + #args.packages + #args.define
    bytes = bytes + #parser:parse { "remove", "-f", "package" .. round }.package
  end
  local _, complaint = parser:pparse { "install", "a", "--globel" }
  bytes = bytes + #complaint + #parser:get_help()
end
bench.stop()
print(("%d %d"):format(count, bytes))
