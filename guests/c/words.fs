\ What musttail.c runs. Each program takes a number of rounds and gives a checksum. Addresses count cells.

: 2dup over over ;
: mix ( sum n -- sum ) swap 31 * + ;
: random ( -- n ) 16383 @ 1103515245 * 12345 + dup 16383 ! 16 rshift ;
: scatter ( cells -- ) 0 do random i ! loop ;
: digest ( sum cells -- sum ) 0 do i @ mix loop ;

: strike ( prime -- ) dup dup * begin dup 400 < while 0 over ! over + repeat drop drop ;
: sieve ( -- count ) 400 0 do 1 i ! loop 0 400 2 do i @ if 1 + i strike then loop ;
: primes 0 swap 0 do sieve + loop ;

: fib ( n -- n ) dup 2 < if exit then dup 1 - fib swap 2 - fib + ;
: fibonacci 0 swap 0 do 14 fib + loop ;

: misplaced ( value at -- flag ) dup if 1 - @ < else drop drop 0 then ;
: insert ( at -- ) dup @ swap begin 2dup misplaced while dup 1 - @ over ! 1 - repeat ! ;
: sorting 0 swap 0 do 48 scatter 48 1 do i insert loop 48 digest loop ;

: product ( row column -- n ) 0 10 0 do rot rot over i + @ over i 10 * + @ * 200 ! rot 200 @ + loop swap drop swap drop ;
: matrices 0 swap 0 do 200 scatter 10 0 do 10 0 do j 10 * i 100 + product 10007 mod mix loop loop loop ;

: hail ( n -- n ) dup 1 and if 3 * 1 + else 1 rshift then ;
: flight ( n -- steps ) 0 swap begin dup 1 = 0 = while hail swap 1 + swap repeat drop ;
: hailstones 0 swap 0 do 12 0 do random 1 + flight + loop loop ;
