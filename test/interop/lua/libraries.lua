-- Conversions
return tostring(nil), tostring(true), tostring(1e100), tostring(-1.5e-7), tostring(2 ^ 53), tostring(1 / 3), tostring(1 / 0), tostring(123456789012345), tostring(100000000000005), tostring(0.0001), tostring(99999999999999.5)
local zero = 0 return tostring(-zero), tostring(zero * -1)
return tonumber(''), tonumber(' '), tonumber('1 2'), tonumber('1e'), tonumber('0x'), tonumber('0x.8'), tonumber('inf'), tonumber('-nan'), tonumber('\t1\n'), tonumber('1\0002'), tonumber('+.5e1'), tonumber({}), tonumber('12345678901234567890'), tonumber('0b1'), tonumber('1_0')
return tonumber('ff', 16), tonumber('0xFF', 16), tonumber('z', 36), tonumber('8', 8), tonumber(' 11 ', 2), tonumber(11, 2), tonumber('-1', 2), tonumber('', 2), tonumber('1.5', 10), tonumber(('f'):rep(20), 16)
tonumber('1', 99)
tonumber()
tostring()
return type(nil), type(1), type(''), type({}), type(type), type(function() end), type(coroutine.create(function() end)), _VERSION
ipairs()
pairs(nil)
return rawset({}, 1, 2), rawget({5}, 1), pcall(rawset, {}, nil, 1)
collectgarbage('what')
return collectgarbage(), type(collectgarbage('count')), type(gcinfo())
-- Strings
local s = 'hello' return s:sub(2), s:sub(-3), s:sub(2, -2), s:sub(0), s:sub(4, 2), s:sub(-100, 100), s:sub(2, -100), s:sub(1.9, 2.9), s:sub(2 ^ 40), string.sub(12345, 2, 3)
local s = 'abc' return s:byte(), s:byte(-1), s:byte(10), s:byte(0), {s:byte(1, -1)}, {s:byte(0, 1)}, {s:byte(4)}, {(''):byte()}
return string.char(), string.char(0, 65, 255), ('aB\233\255\181'):upper(), ('Ab\201'):lower(), ('a\0b'):reverse(), ('ab'):rep(3), ('x'):rep(0), ('x'):rep(-1), ('x'):rep(1), string.len(100)
string.char(256)
return ('x'):rep(10000):byte(1, -1)
return ('%d %5d %-5d| %05d %+d % d %.3d %i %.0d'):format(1.9, 42, 42, -42, 42, 42, 7, -3, 0), ('%d %d'):format(2 ^ 62, '12')
return ('%x %X %#x %#o %o %u %08x %x'):format(255, 255, 255, 8, 8, 3, 48879, -1), ('%c%c%5c'):format(65, 200, 66)
return ('%f %.2f %.0f %.0f %.0f %10.3f %-10.1f| %+.1f %#.0f %f'):format(1.5, 0.125, 0.5, 1.5, 2.5, math.pi, 2.25, 0.05, 3, 1e22)
return ('%e %.2E %.0e %g %g %g %G %.3g %#g %.0g %5.1f %05f'):format(12345.678, 0.00012, 25, 100000, 1000000, 1e-5, 1e-10, 1234.5, 1, 15, 1 / 0, -1 / 0)
return ('%s %10s %-10s| %.2s %s %%'):format('a', 'b', 'c', 'def', 1.5), ('%s'):format('a\0b'), #('%s'):format(('a\0'):rep(60)), ('%q'):format('a"\\\n\r\0\200')
return ('%.99f'):format(0.1), ('%.99e'):format(1 / 3), ('%.99g'):format(0.001)
('%d'):format()
('%d'):format('x')
('%s'):format({})
('%y'):format(1)
('%'):format(1)
('%100d'):format(1)
('%------d'):format(1)
-- Patterns
return {('hello'):find('l')}, {('hello'):find('l', 4)}, {('hello'):find('l', -2)}, {('a.b'):find('.', 1, true)}, {('abc'):find('')}, {('abc'):find('', 10)}, {('abc'):find('x')}, {('a\0b'):find('\0')}
return {('key = value'):find('(%w+)%s*=%s*(%w+)')}, {('abc'):find('()b()')}, {('abc'):find('^b', 2)}, {('abc'):find('^b')}
return ('  trim  '):match('^%s*(.-)%s*$'), ('2024-01-02'):match('(%d+)-(%d+)-(%d+)')
return ('f(a(b)c)d'):match('%b()'), ('"a" "b"'):match('%b""'), ('THE (quick) fox'):match('%f[%a]%l+'), ('abab'):match('(ab)%1'), ('a$b'):match('a$b'), ('a]-'):match('[]-]+'), ('a^b'):match('[%^b]+'), ('abc'):match('((a)(b))')
local counts = {} for class in ('acdlpsuwxzACDLPSUWXZ'):gmatch('.') do local n = 0 for code = 0, 255 do if string.char(code):find('%' .. class) then n = n + 1 end end counts[class] = n end return counts
local r = {} for k, v in ('a=1, b=2'):gmatch('(%w+)=(%w+)') do r[k] = v end for w in ('ab'):gmatch('x*') do r[#r + 1] = w end for w in ('^a^a'):gmatch('^a') do r[#r + 1] = w end return r
return {('hello world'):gsub('o', '0')}, {('abc'):gsub('', '-')}, {('abc'):gsub('%w', '%0%0', 2)}, {('a b'):gsub('(%w) (%w)', '%2 %1 %%')}, {('aaa'):gsub('^a', 'b')}, {('abc'):gsub('b*', 'x')}, {('abc'):gsub('()', '%1')}, {('a'):gsub('a', '%')}, {('a'):gsub('a', 5)}
return {('$a $b $c'):gsub('%$(%w)', {a = 1, b = false})}, {('a b'):gsub('%w', function(c) if c == 'a' then return c:gsub('.', 'X') end end)}, {('ab'):gsub('.', setmetatable({}, {__index = function(_, k) return k:upper() end}))}
return #('x'):rep(300000):gsub('x', 'yz'), (('a'):rep(300000) .. 'b'):match('.-b'):len(), (('a'):rep(3000) .. 'b'):find(('a'):rep(300) .. 'b', 1, true)
('a'):gsub('a', '%2')
('a'):gsub('a', function() return {} end)
('a'):gsub('a')
('a'):find('[a')
('a'):find('%')
('a'):find('(a')
('a'):match('a)')
('a'):find('%1')
('a'):find('%f')
('a'):find('%b')
('a'):find(('()'):rep(33))
return ('a'):find('b[')
-- Tables
local t = {1, 2} table.insert(t, 3) table.insert(t, 1, 0) table.insert(t, 3, 'x') table.insert(t, 10, 'far') return t
local t = {1, 2, [0] = 'z', [-1] = 'm'} table.insert(t, -2, 'x') return t
local t = {1, 2, 3, 4} return table.remove(t), table.remove(t, 1), {table.remove(t, 7)}, {table.remove({})}, t, #t
table.insert({}, 1, 2, 3)
table.insert(nil, 1)
return table.concat({}), table.concat({1, 'a', 2.5}, ', '), table.concat({1, 2, 3}, '-', 2), table.concat({1, 2, 3}, '-', 3, 2)
table.concat({1, {}})
table.concat({1}, '', 1, 2)
return table.maxn({1, [7.5] = 1, x = 1}), table.getn({1, 2}), table.foreach({5}, function(k, v) return k + v end), table.foreachi({5, 6}, function(k, v) if k == 2 then return v end end)
table.setn({}, 1)
local t = {3, 1, 2, 'a'} table.sort(t)
local t = {'b', 'a', 'C'} table.sort(t) local u = {1, 3, 2} table.sort(u, function(a, b) return a > b end) return t, u
local results = {} for size = 0, 60 do local t = {} for i = 1, size do t[i] = {key = i * 7919 % 5, id = i} end table.sort(t, function(a, b) return a.key < b.key end) for i = 1, size do t[i] = t[i].id end results[size] = table.concat(t, ' ') end return results
local t = {} for i = 1, 20000 do t[i] = i * 7919 % 10007 end table.sort(t, function(a, b) return a > b end) return t[1], t[777], t[20000]
table.sort({1, 2, 3, 4, 5}, function() return true end)
table.sort({1, 2}, 3)
-- Mathematics
return math.floor(-1.5), math.ceil(-1.5), math.abs(-3), math.sqrt(2), math.max(1, 5, 3), math.min(2, '1'), math.fmod(-7, 3), math.mod(7, -3), math.pow(2, 0.5), math.huge, math.pi, math.deg(1), math.rad(90)
return {math.modf(-3.75)}, {math.modf(1 / 0)}, {math.frexp(8)}, {math.frexp(0.3)}, {math.frexp(5e-324)}, {math.frexp(2 ^ 53 - 1)}, math.ldexp(3, 4), math.ldexp(1, -1074), math.ldexp(1, 1e6)
local r = {} for _, name in ipairs {'sin', 'cos', 'tan', 'asin', 'acos', 'atan', 'sinh', 'cosh', 'tanh', 'exp', 'log', 'log10'} do r[name] = tostring(math[name](0.7)) end return r, math.log10(1000), math.atan2(1, -1)
math.max()
math.floor('x')
math.random(0)
math.random(1, 2, 3)
