-- Usage: awfy.lua MODULE ITERATIONS
--
-- Runs one program of Are-We-Fast-Yet. Its own harness prints times, so no two answers would agree.

assert(require(arg[1]):inner_benchmark_loop(tonumber(arg[2])), "the result is wrong")
print("verified")
