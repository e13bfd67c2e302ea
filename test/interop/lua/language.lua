-- Literals and operators
return 1, 0x10, 0XfF, 1e3, 1E-2, .5, 5., 3e+2, 1e999, 0x1p4, 007
return 'a\n\t\\\'\"\65\0651\z\0', "\255", [[x]], [==[a]]b]==], #'\000a'
return [[
  first line break is dropped]], 'a\
  b' --[[ a
  comment ]] , 2 --[==[ ]] ]==]
return 7 % 3, -7 % 3, 7 % -3, 5.5 % 2, 1 % 0, 5 % math.huge, 2 ^ 10, 2 ^ -1, -2 ^ 2, 2 ^ 3 ^ 2, 10 ^ -5, 10 ^ 30, 1 ^ (0 / 0)
return 1 / 0, -1 / 0, 7 / 2, - - 1, 1 - -1, 2 * 3 + 4, 2 + 3 * 4, (2 + 3) * 4, 10 - 2 - 3, 2 ^ 53 + 1
return '10' + 1, '0x10' * 1, ' 5 ' - 1, '1e1' / 2, -'2', 10 .. 20, 1.5 .. '', 1e15 .. '', 1e14 .. '', 0.1 + 0.2 .. ''
return 1 < 2, 2 <= 2, 'a' < 'b', 'a' < 'B', '' < 'a', 'a\0b' < 'a\0c', '\200' > 'z', 1 == '1', nil == false, {} == {}
local nan = 0 / 0 return nan == nan, nan ~= nan, nan < nan, nan >= 1, not (nan > 1)
return nil and 1, false or nil, 1 and 2, nil or 'x', 0 and 'zero', not nil, not 0, not not '', 1 and nil or 3
local a, b = nil, 2 return (a or b) + 1, a and a.x, (b and 3 or 4) * 2, a == nil and b > 1, (a or 1) .. (b and 'x')
local t, f = true, false return t and f or t, (t or error()) and 1, f and error(), (1 < 2) == t, not (t == f)
-- Assignment and scope
local a, b, c = 1 return a, b, c
local a, b = 1, 2, error('still evaluated')
local a, b = 1, 2 a, b = b, a return a, b
local t, i = {}, 1 i, t[i] = i + 1, 20 return i, t
local t, i = {}, 1 t[i], i = 20, i + 1 return i, t
local a = {} local b = a a.x, a = 1, 2 return a, b
local x = 1 do local x = x + 1 end local x = x + 10 return x
local function f() return 1, 2, 3 end local a, b, c, d = f() local e, g = (f()) local h, i, j = 0, f() return a, b, c, d, e, g, h, i, j
local function none() end local a, b = none() return a, b, (none()), none()
local r = {} for i = 1, 3 do local x r[i] = x == nil x = i end return r
counter = 1 counter = counter + 1 local seen = counter counter = nil return seen, counter
-- Closures
local fs = {} for i = 1, 3 do fs[i] = function() i = i + 10 return i end end return fs[1](), fs[1](), fs[2](), fs[3]()
local fs = {} for k, v in ipairs {'a', 'b'} do fs[k] = function() return k, v end end return fs[1](), fs[2]()
local fs, i = {}, 0 while i < 3 do i = i + 1 local j = i fs[i] = function() return i, j end end return fs[1]()
local fs, i = {}, 0 repeat local j = i i = i + 1 fs[i] = function() j = j + 1 return j end until fs[i]() > 2 return i, fs[1]()
local function pair() local n = 0 return function() n = n + 1 end, function() return n end end local up, get = pair() up() up() return get(), select(2, pair())()
local function f(n) if n == 0 then return f end return (function() return f(n - 1) end)() end return f(3) == f
local function f() return f end local g = f f = 5 return g()
local function f(a) local function g() a = a + 1 return a end return a, g(), a end return f(1)
local a = 1 local function f() return function() return function() a = a * 2 return a end end end return f()()(), a
-- Varargs and multiple results
local function f(...) return select('#', ...), ... end return f(), f(nil), f(nil, nil), f(f(1, 2))
local function f(a, b, ...) local c, d = ... return a, b, c, d, (...), {..., 9}, {9, ...} end return f(1, 2, 3, 4, 5)
local function f(a, ...) return arg end return f(1, 2, nil, 4), f()
local function f(...) local x = ... return arg end return f(1)
local function f(...) local t = {...} t[1] = 'changed' return ... end return f(1, 2)
return select(2, 'a', 'b', 'c'), select(-1, 'a', 'b'), select(5, 1)
return select(0)
return select(-3, 1)
return coroutine.wrap(function(...) return ... end)(1, 2)
return unpack({1, 2, 3}, 2), unpack({1, nil, 3}), unpack({}, 1, 2)
return unpack({}, 1, 1e5)
local o = {n = 1, inner = {}} function o:add(k) self.n = self.n + k return self end function o.inner.f(x) return x end return o:add(2):add(3).n, o.inner.f 'text', o.inner.f {1}
-- Control
local r = {} for i = 10, 1, -3 do r[#r + 1] = i end for i = 1, 0 do r[#r + 1] = i end for i = 1, 2, 0.5 do r[#r + 1] = i end for i = '1', '2' do r[#r + 1] = i end return r
local r, n = {}, 3 for i = 1, n do n = 0 r[#r + 1] = i i = 'x' end return r
local n = 0 for i = 1, 3 do for j = 1, 3 do if j == 2 then break elseif i == 2 then break else n = n + 1 end end end return n
local function kind(n) if n < 0 then return 'minus' elseif n == 0 then return 'zero' elseif n < 9 then n = 1 else n = 2 end return n end return kind(-1), kind(0), kind(3), kind(30)
local r = {} for a, b, c, d in function(s, i) if i < s then return i + 1, 'b', 'c' end end, 2, 0 do r[a] = {b, c, d} end return r
local r = {} for a in function(_, i) if i == nil then return false end end do r[#r + 1] = a end return r
local r = {} for k, v, w in next, {5, 6, 7}, 1 do r[k] = {v, w} end return r
local n = 0 for i, v in ipairs {1, false, nil, 4} do n = n + 1 end return n
for i = 'x', 2 do end
for i = 1, {} do end
for i = 1, 2, nil do end
for k in 5 do end
-- Tables
return {1, 2, x = 3, [4] = 5; 6, ['y z'] = {}, [1.5] = true, [true] = 0}, {[1] = 'a', 'b'}, {'b', [1] = 'a'}, {x = 1, x = 2}, {x = nil}
return #{1, 2, 3}, #{1, nil, 3}, #{nil, nil, 3}, #{1, 2, nil}, #{nil}, #{n = 1}, #{[1] = 1, [2] = 2}, #{1, nil, 3, nil}, #{[2] = 1}
local function f() return 1, 2 end return #{1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26, x = 1, f()}, {f(), x = 1}, {[3] = 3, f()}
local t = {} for i = 100, 1, -1 do t[i] = i end local n = #t t[100] = nil return n, #t
local t = {} t[1.0] = 'a' t[2 ^ 53] = 'b' t[0] = 'c' t[-1] = 'd' t['1'] = 'e' return t, t[-0]
local t, n = {1, 2, 3, a = 1, b = 2, [10] = 1}, 0 for k in pairs(t) do t[k] = nil n = n + 1 end return n, next(t)
local t = {} for i = 1, 100 do t['k' .. i] = i t[i] = i end local k, v = next(t) while k do t[k] = v % 2 == 0 and v or nil k, v = next(t, k) end return t
local t, sum = {}, 0 for i = 1, 1000 do t[i] = i if i > 3 then sum = sum + t[i - 3] t[i - 3] = nil end end return t, sum
local t = {} t.__proto__ = 1 t.constructor = 2 return t, t.toString, t.length, ('').length, t.array
return next({}, 'absent')
local t = {} t[nil] = 1
local t = {} t[0 / 0] = 1
return {[nil] = 1}
return ({})[nil], ({})[0 / 0]
-- Metatables
local log = {} local t = setmetatable({a = 1}, {__index = function(_, k) return k .. '!', 2 end, __newindex = function(_, k, v) log[k] = v end}) t.a = 2 t.b = 3 return t.a, log, t.c
local base = {x = 1} local middle = setmetatable({}, {__index = base, __newindex = base}) local t = setmetatable({}, {__index = middle, __newindex = middle}) t.y = 2 return t.x, base, rawget(t, 'x')
local t = {} setmetatable(t, {__index = t}) return t.x
local t = {} setmetatable(t, {__newindex = t}) t.x = 1
return setmetatable({}, {__index = 5}).x
local mt = {} for _, e in ipairs {'add', 'sub', 'mul', 'div', 'mod', 'pow', 'unm', 'concat', 'len'} do mt['__' .. e] = function(a, b) return e .. type(a) .. type(b) end end
  local t = setmetatable({}, mt) return t + 1, 1 - t, t * t, 'x' / t, t % nil, 2 ^ t, -t, 1 .. t, 'a' .. 'b' .. t, #t
local mt = {__eq = function() return 1 end} local a, b, c = setmetatable({}, mt), setmetatable({}, mt), setmetatable({}, {__eq = function() return true end}) return a == b, a ~= b, a == c, a == 1, rawequal(a, b)
local mt = {__lt = function(a, b) return a.n < b.n end} local a, b = setmetatable({n = 1}, mt), setmetatable({n = 2}, mt) return a < b, a > b, a <= b, a >= b
local mt = {__le = function() return 0 end} local a = setmetatable({}, mt) return a <= a, pcall(function() return a < a end)
local t = setmetatable({}, {__call = function(self, ...) return type(self), ... end}) return t(1, 2), pcall(t, 3)
return tostring(setmetatable({}, {__tostring = function() return 'shown' end})), getmetatable(setmetatable({}, {__metatable = 'hidden'})), getmetatable('').__index == string, getmetatable(1)
setmetatable(setmetatable({}, {__metatable = false}), {})
setmetatable({})
local p = newproxy(true) getmetatable(p).__len = function() return 7 end return #p, type(p), #newproxy(p), getmetatable(newproxy())
local t = setmetatable({}, {__index = function(t, n) local sum = 0 for i = 1, 50000 do sum = sum + i end return n == 0 and sum or t[n - 1] end}) return t[20]
-- Errors
return undefined_global.x
local a = {} return a.b.c
local a return a[1]
local a = {} return a[1][2]
local a local function f() a.x = 1 end f()
local a = {} a.b()
local a = {} a:b()
local a a:b()
undefined_global()
return (5)()
return 1 + {}
local s = 'x' return s * 2
local t = {} return 1 + t.n
local t = {} return -t
local t = {} return 'a' .. t
local t = {} return t.x .. 'a' .. 'b'
local n = 5 return #n
return 1 < 'a'
return {} < {}
return nil > 1
return 'a' >= 1
local a = 1
  local b = {}
  local c = a +
    b
  return c
local function f() error('deep', 2) end
  local function g()
    f()
  end
  g()
local function f() error('deep', 3) end
  local function g() return f() end
  g()
local function f() error('tail', 2) end local function g() return f() end g()
return pcall(error), pcall(error, nil), pcall(error, 'x'), pcall(error, {1})
error('plain', 0)
error(12)
error({code = 1})
return pcall(pcall, error, 'x')
return pcall(5)
return pcall()
return xpcall(function() return 1, 2 end, print)
return xpcall(function() error('x') end, function(e) return 'handled ' .. e, 2 end)
return (xpcall(error, function() error('again') end))
return assert(1, 2, 3)
assert(false)
assert(nil, 'why')
assert()
return pcall(string.rep)
('x'):rep({})
local t = {rep = string.rep} t:rep(2)
-- Recursion and tail calls
local function depth(n) if n == 0 then return 0 end return 1 + depth(n - 1) end return depth(15000)
local function loop(n) if n == 0 then return 'done', 2 end return loop(n - 1) end return loop(300000)
local function f() return 1 + f() end f()
local function f(n) if n == 0 then error('bottom') end return (f(n - 1)) end local ok, e = pcall(f, 5000) return ok, e, pcall(f, 1)
local function fib(n) if n < 2 then return n end return fib(n - 1) + fib(n - 2) end return fib(22)
-- Coroutines
local co = coroutine.create(function(a, b) local c, d = coroutine.yield(a + b, 0) return c, d, coroutine.yield() end)
  return {coroutine.resume(co, 1, 2)}, coroutine.status(co), {coroutine.resume(co, 3, 4)}, {coroutine.resume(co, 5, 6)}, coroutine.status(co), coroutine.resume(co)
local function walk(n) if n > 0 then walk(n - 1) coroutine.yield(n) end end local sum = 0 for n in coroutine.wrap(function() walk(500) end) do sum = sum + n end return sum
local outer outer = coroutine.create(function() return coroutine.status(outer), coroutine.running() == outer, {coroutine.resume(outer)}, coroutine.wrap(function() return coroutine.status(outer), coroutine.resume(outer) end)() end) return coroutine.running(), coroutine.resume(outer)
local co = coroutine.create(function() error({1}) end) return {coroutine.resume(co)}, coroutine.status(co)
coroutine.wrap(function() error('inner') end)()
local f = coroutine.wrap(function() end) f() f()
return coroutine.resume(coroutine.create(function() return pcall(coroutine.yield) end))
return coroutine.resume(coroutine.create(function() return setmetatable({}, {__index = function() coroutine.yield() end}).x end))
coroutine.yield()
coroutine.create(type)
coroutine.resume(1)
local f = coroutine.wrap(function(...) return coroutine.yield(...) end) return f(1, 2), f(3, 4)
local f = coroutine.wrap(function() local n = 0 for i = 1, 200000 do n = n + i end coroutine.yield(n) end) return f()
-- Loading and environments
return loadstring('return ...')(1, 2), loadstring('x =')
return pcall(loadstring('error("x")')), pcall(loadstring('\nerror("x")', '@file')), pcall(loadstring('error("x")', ('long'):rep(30)))
return select(2, loadstring(('x'):rep(100))), select(2, loadstring('?', '@' .. ('p'):rep(100))), select(2, loadstring('?', '=' .. ('p'):rep(100)))
local parts, at = {'return ', 4, '2'}, 0 return load(function() at = at + 1 return parts[at] end)()
return load(function() error('reader') end)
local function f() return x, function() return x end end setfenv(f, {x = 1}) local a, g = f() return a, g(), getfenv(f), getfenv() == _G, getfenv(0) == _G, getfenv(type) == _G
local env = {} local function f() setfenv(1, env) y = 2 end f() return env
setfenv(type, {})
getfenv(50)
-- Syntax errors
x = = 1
x
f() = 1
(a) = 1
local 1
for i do end
for i, j = 1, 2 do end
if x then
  else
  else end
do
  x = 1
return 1 return 2
break
while true do local function f() break end end
local function f() return ... end
function f(1) end
x = 'open
x = "a\300"
x = [[open
x = [=x
x = [[ [[ ]]
x = 1..2
x = 3x
x = a:b
x = {1, 2
x = f
  (1)
;
x = 1 @
return 1 != 2
return loadstring('return ' .. ('('):rep(300) .. '1' .. (')'):rep(300), '=deep')
return loadstring(('local a '):rep(201), '=locals')
return loadstring('return 0' .. ('+1'):rep(20000))(), loadstring('local t = {} t.t = t return t' .. ('.t'):rep(5000) .. ' == t')()
return loadstring('local n = ... if n == 0 then ' .. ('elseif n == 1 then '):rep(3000) .. 'else return 2 end')(5)
return #loadstring('return {' .. ('{1, x = "a"},'):rep(3000) .. '}')()
