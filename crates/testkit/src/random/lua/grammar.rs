//! The forms that random Lua is made of. Each is a template, where `$` and a letter is a hole.
//!
//! | hole | is filled with |
//! |---|---|
//! | `i` `f` `N` `b` `s` | an int, a float, either, a boolean, a string |
//! | `l` `t` `r` | a sequence of ints, a table of anything, a record that inherits from `Base` |
//! | `c` `M` | a callback from an int to an int, or such a method |
//! | `o` `a` | an object with every metamethod, any value |
//! | `v` | a variable or a literal |
//! | `*` | a list of values, whose last may give several |
//! | `B` `F` | a block, or a function that is called at once |
//! | `U` `X` | a change to a record or a prototype, an expression that may well fail |
//! | others | one of the [`words`] for that letter |
//!
//! A form that starts with `!` calls a callback or a method. Those never use such forms themselves,
//! so they cannot recurse. No form shows an address, the order of `pairs`, the sign of a NaN or
//! the length of a table with holes.

/// What is known about a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Int,
    Float,
    Bool,
    String,
    List,
    Table,
    Record,
    Callback,
    Magic,
    Any,
}

impl Sort {
    /// Each with its hole, and its weight among variables.
    pub const ALL: [(Sort, char, usize); 10] = [
        (Sort::Int, 'i', 8),
        (Sort::Float, 'f', 3),
        (Sort::Bool, 'b', 1),
        (Sort::String, 's', 3),
        (Sort::List, 'l', 2),
        (Sort::Table, 't', 2),
        (Sort::Record, 'r', 3),
        (Sort::Callback, 'c', 2),
        (Sort::Magic, 'o', 1),
        (Sort::Any, 'a', 4),
    ];

    /// The forms that give exactly one value of this sort, one on each line.
    pub fn forms(self) -> &'static str {
        match self {
            Sort::Int => INTS,
            Sort::Float => FLOATS,
            Sort::Bool => BOOLS,
            Sort::String => STRINGS,
            Sort::List => LISTS,
            Sort::Table => TABLES,
            Sort::Record => RECORDS,
            Sort::Callback => "($b and $c or $c)",
            Sort::Magic => "magic($i)",
            Sort::Any => ANYTHING,
        }
    }
}

/// The choices for a hole that takes one of a few words.
pub fn words(hole: char) -> &'static str {
    match hole {
        '+' => "+ + - - * & | ~ << >>",
        '/' => "+ - * / // % ^",
        '<' => "< <= > >= == ~=",
        '?' => "+ - * / // % ^ & | ~ << >> < <= > >= == ~=",
        '&' => "and or",
        'n' => "0 1 2 3 4",
        'd' => "1 2 3 7 10 256 -1 -2 -5 0x100000000 math.mininteger",
        'e' => "math.maxinteger math.mininteger (1<<53) 2^53 2^63 -2^63 ((1<<53)+1) 0.0 -0.0 0",
        'k' => "x y z",
        'm' => "m n",
        'T' => "Near Far",
        'G' => "G1 G2 _G.G1 _ENV.G2",
        'K' => "1 2 3 4 5 1.0 2.0 2.5 0 -0.0 -1 100 2^53 (1<<53) 'x' 'y' 'k1' true false",
        'p' => "a . %a %d %s %w [a-c] [^%d] %W 1 %. %b() %f[%w]",
        'q' => "a* .- %d+ %a? [%w_]+ %s* (.) (%a+) () (%w*) .",
        'w' => "%d %5d %-4d %+03d %x %#X %o %i %.3d",
        'g' => "%g %.3f %10.2e %a %.14g %-8.1f %+.0f %#g",
        'z' => "i1 <i2 >i3 I4 j <!4i1i8 >I7",
        _ => unreachable!("no form has the hole {hole}"),
    }
}

const INTS: &str = "\
($i $+ $i)
($i $+ $i)
($i $+ $i $+ $i $+ $i)
($i + $n)
($i // $d)
($i % $d)
($i // ($i | 1))
($i % ($i | 1))
(- $i)
(~ $i)
(#$s)
(#$l)
($l[$n] or $i)
($l[$i] or $n)
($b and $i or $i)
(not $a and $i or $i)
$r.$k
$r.$k
$r[('xyz'):rep(2):sub($n + 1):sub(1, 1)]
$G
!($c($i))
!($c($i, $*))
!($r:$m($i))
select('#', $*)
math.abs($i)
math.max($i, $i, $i)
math.fmod($i, $d)
(math.tointeger($f) or $n)
($s:byte($n) or $n)
($s:find('$p$q', $i) or $n)
(utf8.len($s) or $n)
('$n' + $i)
(say($i))";

const FLOATS: &str = "\
($f $/ $f)
($f $/ $N)
($N $/ $f)
($f $/ $N $/ 2.5)
($i / $i)
($N ^ $n)
($i + 0.0)
(- $f)
($b and $f or $f)
math.sqrt($N)
math.abs($f)
math.fmod($f, $N)
math.min($f, $f)
select(2, math.modf($f))
('$n.5' * $N)";

const BOOLS: &str = "\
($i $< $i)
($i $< $n)
($N $< $N)
($e $< $e)
($N $< $e)
($s $< $s)
($a == $a)
($a ~= nil)
($o $< $o)
($o < $N)
($N >= $o)
(not $a)
($b $& $b)
($b $& not $b $& $i $< $i $& $b)
(not ($a $& $a))
rawequal($a, $a)
math.ult($i, $i)";

const STRINGS: &str = "\
($s .. $s):sub(-60)
($s .. $i .. finite($f) .. $s):sub(1, 60)
($i .. '')
$s:sub($i, $i)
$s:sub(-$n)
$s:upper()
$s:reverse()
$s:rep($n, ','):sub(1, 50)
($s:gsub('$p$q', '<%0>')):sub(1, 60)
($s:gsub('$q', string.upper, $n)):sub(1, 60)
($s:gsub('$p', {a = 'b', ['1'] = 2, [' '] = false}))
(($s:match('$q$p$q') or 'none') .. '')
string.char($i & 127, $i & 255)
utf8.char($i & 0x7fffffff)
('$w|$g|%5s'):format($i, finite($f), $n):sub(1, 60)
table.concat($l, '-'):sub(1, 60)
tostring(finite($N))
type($a)
(math.type($a) or 'other')
show($N)";

const LISTS: &str = "\
{}
{$i, $i, $i}
{$i; $i, [1] = $i, [2] = $i}
{$i, table.unpack($l, 1, 0)}
{table.unpack($l)}
{$s:byte(1, $n)}
table.move({$i, $i}, 1, 2, $n // 2 + 1)";

const TABLES: &str = "\
{$*}
{x = $a, y = $a}
{[$K] = $a, k1 = $a, $*}
{$a, [$i] = $a, $a, [$s] = $a}
table.pack($*)";

const RECORDS: &str = "\
setmetatable({}, $T)
setmetatable({x = $i, y = $i}, $T)
setmetatable({y = $i, x = $i, z = $i}, $T)
setmetatable({$k = $i, $m = $M}, $T)
setmetatable({}, {__index = $r})
($b and $r or $r)";

const ANYTHING: &str = "\
($a $& $a)
($a $& $a $& $a $& $a)
(($a $& $b) $& not $a)
($N $/ $f)
$t[$K]
$t[$a]
$t.$k
$l[$N]
rawget($r, '$k')
($o $? $N)
($N $? $o)
($o $? $o)
($s .. $o)
($o .. $i .. $s)
(- $o)
(~ $o)
(#$o)
$o.$k
$o[$a]
($o($*))
tonumber($s)
tonumber($s, $n * 8 + 2)
math.floor(finite($N))
(select($n + 1, nil, nil, nil, nil, nil, $*))";

/// Forms that give any number of values.
pub const SEVERAL: &str = "\
table.unpack($l)
table.unpack($t, 1, $n)
select(-1, $a, $*)
say($*)
pause($*)
$o($*)
!$c($i, $*)
!$r:$m($i)
$s:find('$q$p')
$s:byte(1, $n)
pcall($F, $*)";

/// Forms that are run under `pcall`, for their messages. None may blame an `and` or an `or` that a
/// constant decides, since we then name the operand that is left, and Lua does not.
pub const RISKY: &str = "\
$v $? $v
$v $? $v
$r.$k $? $v
$v $? $t[$K]
$v $? (missing or $v)
(0 + $N) $? (0 + $N)
$i // $n + $i % $n
- $v
~ $v
# $r.$k
$s .. $r.missing .. $s
missing .. $s
$r.$k.y
$r.missing.y
$r:missing($i)
$r.missing($i)
missing($i)
missing[$i]
$l[$n]()
(missing or missing)()
{[$N] = 1, [$r.missing] = 2}
error($a)
error($s, $n // 2)
assert($b, $a)
math.floor($f)
$s:rep($b)
$s:find('$p$q(')
$s:gsub('$q', '%$n')
('%d'):format($N)
string.unpack('$z', ('$z'):pack($i, $i))
string.unpack('$z', $s, $n)
setmetatable($i, nil)
table.concat({$i, $b})
table.insert({$i}, $i, $i)";

/// What a site that is already hot must notice.
pub const UPSETS: &str = "\
$r.$k = $i
$r.$k = nil
$r.$m = $M
$r.$m = nil
$r['k' .. $n] = $i
rawset($r, '$k', $i)
setmetatable($r, $T)
Base.$k = $i
Base.$m = $M
Mid.$k = $i
Mid.$k = nil
Mid.$m = $M
Mid.$m = nil
$T.__index = Base
$T.__index = Mid
$T.__index = inherit
$T.__newindex = adopt
$T.__newindex = Sink
$T.__newindex = nil
setmetatable(Mid, {__index = function(_, k) return Base[k] end})
_G['G' .. $n] = $i
math.abs = function(x) return x end
string.upper = string.lower";

/// Statements that bring no variable of their own into a hole's scope.
pub const STATEMENTS: &str = "\
say($*)
say($i, $f, $s)
$U
$r.$k = $r.$k + $i
$r.$k, $r.$k = $i, $i
$G = $i
$G, $G = $i, $i, $*
$t[$K] = $a
$t[$i] = $a
$t[$K], $t.$k, $t[$s] = $*
$o.$k = $a
$o[$a] = $a
dump($t)
dump($r)
do local l, v = $l, $i if #l < 6 then l[#l + 1] = v end end
do local l, v = $l, $i if #l < 6 then table.insert(l, 1, v) end end
do local l = $l if #l > 1 then l[1], l[#l] = l[#l], l[1] end end
say(table.remove($l))
do local l = $l table.sort(l, function(a, b) return a > b end) dump(l) end
do local t = $t for k, v in pairs(t) do if type(v) == type($e) then t[k] = nil end end dump(t) end
do local sum = 0 for _, v in pairs($l) do sum = sum + v end say(sum) end
do local t = $t for i = 1, $n * 5 do t[i], t['k' .. i] = i, i % 3 > 0 or nil end dump(t) end
for a, b in $s:sub(1, 6):gmatch('$q$q') do say(a, b) end
say(pcall(function(...) return $X end))
say(pcall(function(...) local v = $X return v end))
say(pcall(function(...) $r.$k.x, $t.x = $a end))
say(pcall(function(...) $t[$a] = $a end))
say(pcall(function(...) for _ = $a, 1, $n do break end end))
say(pcall(function(...) local c <close> = $a end))
say(pcall($F, $*))
say(xpcall($F, function(e) return show(e) end, $*))
say(pause($*))
collectgarbage()";
