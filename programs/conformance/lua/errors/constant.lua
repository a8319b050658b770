local limit <const> = 1
limit = 2 print(limit) -- expect refusal: syntax
