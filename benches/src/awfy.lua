-- Usage: awfy.lua MODULE ITERATIONS
--
-- Runs one program of Are-We-Fast-Yet, marks the span that its own harness would time, and prints
-- whether the program verified its result.

local bench, program, iterations = require "bench", require(arg[1]), tonumber(arg[2])
bench.start()
local is_verified = program:inner_benchmark_loop(iterations)
bench.stop()
print(is_verified)
