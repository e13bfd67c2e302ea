-- cjson
return cjson.encode({1, 'a', true, false, cjson.null, {}, {x = {1}}, 1.5, 1e20, 2 ^ 53, -0.1, 1 / 3})
return cjson.encode('"\\/\b\f\n\r\t\0\1\127\200'), cjson.encode(nil), cjson.encode({[2] = 1}), cjson.encode({[1.5] = 1}), cjson.encode({[0] = 1}), cjson.encode({1, nil, 3})
return cjson.encode({[20] = 1})
return cjson.encode({[true] = 1})
return cjson.encode({type})
return cjson.encode(1 / 0)
return cjson.encode()
local t = {} t[1] = t return cjson.encode(t)
local json = cjson.new() return {json.encode_sparse_array()}, json.encode_max_depth(), json.decode_max_depth(), json.encode_number_precision(), json.encode_keep_buffer(), json.encode_invalid_numbers(), json.decode_invalid_numbers(), json._NAME, json._VERSION
local json = cjson.new() json.encode_sparse_array(true) json.encode_number_precision(3) return json.encode({[20] = math.pi}), {json.encode_sparse_array('off', 0, 1)}, json.encode({[12] = 12345})
local json = cjson.new() return json.encode_invalid_numbers('null'), json.encode(1 / 0), json.encode_invalid_numbers('on'), json.encode({1 / 0, -1 / 0})
local json = cjson.new() json.decode_invalid_numbers(false) local r = {} for _, text in ipairs {'01', '0x1', '-inf', 'nan', '+1', '-01', '0.5'} do r[text] = {pcall(json.decode, text)} end return r
local json = cjson.new() json.decode_max_depth(2) return json.decode('[[1]]'), pcall(json.decode, '[{"a":[1]}]')
cjson.encode_number_precision(15)
cjson.encode_keep_buffer('maybe')
cjson.encode_max_depth(1, 2)
return cjson.decode(' {"a" : [1, -2.5, 1e3, 1E-2, 0, true, false, null, "x", {}, []], "a2": 12345678901234567890} ')
return cjson.decode('"\\u0041\\u00e9\\u20ac\\ud83d\\ude00\\n\\/\\u0000"'), cjson.decode('[0x10, 007, +1, -inf, Infinity, 1., -.5]'), cjson.decode(12), cjson.decode('null') == cjson.null, tostring(cjson.null)
local r = {} for _, text in ipairs {'', '[', '[1', '[1,]', '{', '{"a"', '{"a":', '{"a":1', '{"a":1,}', '{1:2}', '1 2', '"a', '"\\x"', '"\\u12"', '"\\ud800"', '"\\udc00"', 'tru', '-', '?', ']', '[1 "a"]', '[1 null]', '{"a" true}', '1\0', '[1]\0x', '1e', '.5', '[1 "a'} do r[text] = {pcall(cjson.decode, text)} end return r
return cjson.decode(('['):rep(1001))
-- cmsgpack
local r = {} for power = 0, 64 do for _, n in ipairs {2 ^ power, 2 ^ power - 1, -2 ^ power, -2 ^ power - 1} do r[#r + 1] = cmsgpack.pack(n) r[#r + 1] = cmsgpack.unpack(r[#r]) end end return r
return cmsgpack.pack(1.5, 0.1, 1 / 0, true, false, nil, type, '', {}, {1, 2}, {a = 1}, {[2] = 1}, cjson.null)
local r = {} for _, n in ipairs {15, 16, 31, 32, 255, 256, 65535, 65536} do local list, map = {}, {} for i = 1, n do list[i] = 1 map[-i] = 1 end r[n] = {cmsgpack.pack(('x'):rep(n)):sub(1, 5), cmsgpack.pack(list):sub(1, 5), cmsgpack.pack(map):byte(), #cmsgpack.unpack(cmsgpack.pack(list))} end return r
local t = {} t[1] = t return cmsgpack.pack(t)
return cmsgpack.unpack('\147\1\192\3\129\161a\202\63\192\0\0\192\207\255\255\255\255\255\255\255\255')
local data = cmsgpack.pack(1, 'a', {2}) return {cmsgpack.unpack_one(data)}, {cmsgpack.unpack_one(data, 1)}, {cmsgpack.unpack_limit(data, 5, 1)}, {cmsgpack.unpack_limit(data, 0, 1)}, {cmsgpack.unpack('')}
cmsgpack.pack()
cmsgpack.unpack('\146\1')
cmsgpack.unpack('\196\1a')
cmsgpack.unpack('\129\192\1')
cmsgpack.unpack_one('a', 2)
cmsgpack.unpack_one('a', -1)
-- struct
return struct.pack('bBhHiIlLT', -1, 255, -2, 65535, -3, 2 ^ 32 - 1, -4, 2 ^ 63, 5), struct.pack('>i3<i3 >f d', 1, -1, 1.5, 0.1), struct.pack('sc2c0x', 'a', 'bcd', 'ef'), struct.pack('!4 b i b d', 1, 2, 3, 4), struct.pack('i16', -2)
return {struct.unpack('>hHi3I3', '\255\254\255\254\255\0\1\255\0\1')}, {struct.unpack('sBc0xc2', 'ab\0\2cd-ef')}, {struct.unpack('<d>f', struct.pack('<d>f', 0.1, 2))}, {struct.unpack('B', 'abc', 3)}, {struct.unpack('lL', ('\255'):rep(16))}
return struct.size('bhi'), struct.size('!bhid'), struct.size('c5x'), struct.size('')
local r = {} for _, format in ipairs {'z', 'i33', '!3', 'c9', 'ii', 'c99999999999'} do r[format] = {pcall(struct.pack, format, '1')} end return r
local r = {} for _, format in ipairs {'i', 's', 'c0', 'Bc0'} do r[format] = {pcall(struct.unpack, format, 'ab')} end return r, {pcall(struct.unpack, 'B', 'a', 0)}, {pcall(struct.size, 's')}, {pcall(struct.size, 'c0')}
-- bit
return bit.tobit(2 ^ 32 + 5), bit.tobit(2 ^ 31), bit.tobit(1.5), bit.tobit(2.5), bit.tobit(-1.5), bit.tobit('3'), bit.tobit(2 ^ 53 + 2), bit.tobit(1 / 0), bit.bnot(0), bit.band(7, 6, 12), bit.bor(1, 2), bit.bxor(5, 1)
return bit.lshift(1, 31), bit.lshift(1, 33), bit.rshift(-1, 1), bit.rshift(-1, 0), bit.arshift(-8, 1), bit.rol(0x80000001, 1), bit.ror(1, 1), bit.rol(5, 0), bit.bswap(0x12345678), bit.tohex(255), bit.tohex(-1, -4), bit.tohex(1, 20), bit.tohex(1, 0)
bit.band()
bit.bor(1, {})
-- Random numbers
local r = {} for _, seed in ipairs {0, 1, -7, 2 ^ 31 - 1} do math.randomseed(seed) r[seed] = {math.random(), math.random(100), math.random(-5, 5), math.random()} end return r
-- The redis table
return redis.sha1hex('a'), redis.sha1hex(1), redis.sha1hex({}), redis.error_reply('-A b'), redis.error_reply('word'), redis.error_reply(''), redis.error_reply('A b\r\n'), redis.error_reply(1), redis.status_reply('x'), redis.status_reply()
return redis.LOG_DEBUG, redis.LOG_VERBOSE, redis.LOG_NOTICE, redis.LOG_WARNING, redis.REPL_NONE, redis.REPL_AOF, redis.REPL_SLAVE, redis.REPL_REPLICA, redis.REPL_ALL, redis.replicate_commands(), redis.breakpoint(), redis.debug()
return {pcall(redis.setresp)}, {pcall(redis.setresp, 4)}, (pcall(redis.set_repl)), {pcall(redis.set_repl, 4)}, {pcall(redis.log, 1)}, {pcall(redis.log, 'x', 'y')}, {pcall(redis.sha1hex)}, {pcall(redis.acl_check_cmd, 'nothing')}, redis.acl_check_cmd('get', 'k')
return redis.pcall(), redis.pcall('nothing'), redis.pcall('get'), redis.pcall('multi'), redis.pcall('select', 99), {pcall(redis.call, 'select', 99)}, {xpcall(function() redis.call('select', 99) end, function(e) return e end)}
return {pcall(rawset, _G, 'x', 1)}, {pcall(setmetatable, string, {})}, {pcall(table.insert, math, 1)}, {pcall(function() string.x = 1 end)}, {pcall(function() return _G[{}] end)}, {pcall(function() return debug end)}
