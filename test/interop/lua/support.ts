import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { run } from '../../lua/run.js';

/** Defines `outcome(source, compileOnly)`: what a chunk returns or raises, as one line that any Lua 5.1 spells alike. */
export const OUTCOME = String.raw`
local function show(value, depth)
  if type(value) == 'string' then
    return '"' .. value:gsub('[^ -~]', function(byte) return '\\' .. byte:byte() end) .. '"'
  elseif type(value) == 'number' then
    return value ~= value and 'nan' or string.format('%.17g', value)
  elseif type(value) ~= 'table' or depth > 4 then
    return (value == nil or type(value) == 'boolean') and tostring(value) or type(value)
  end
  local fields = {}
  for key, item in next, value do fields[#fields + 1] = show(key, depth + 1) .. '=' .. show(item, depth + 1) end
  table.sort(fields)
  return '{' .. table.concat(fields, ',') .. '}'
end
local function showAll(...)
  local shown = {}
  for index = 1, select('#', ...) do shown[index] = show(select(index, ...), 0) end
  return table.concat(shown, ' ')
end
local function outcome(source, compileOnly)
  local chunk, problem = loadstring(source, '=case')
  if not chunk then return 'refused ' .. show(problem) end
  return compileOnly and 'compiled' or showAll(pcall(chunk))
end
`;

/** A file has one case a line; an indented line continues the one before, and comments are skipped. */
export function readCases(name) {
  return readFileSync(new URL(name, import.meta.url), 'latin1')
    .split(/\n(?! )/)
    .filter((source) => source !== '' && !source.startsWith('--'));
}

function literal(text) {
  return `"${text.replace(/[^\w ]/g, (byte) => `\\${String(byte.charCodeAt(0)).padStart(3, '0')}`)}"`;
}

/** Runs each chunk here and in Debian's lua5.1, and expects the same outcomes. */
export function expectSameAsLua(sources, { compileOnly = false, runner = run } = {}) {
  const program = `${OUTCOME}
    local lines = {}
    for index, source in ipairs {${sources.map(literal).join(',\n')}} do lines[index] = outcome(source, ${compileOnly}) end
    local text = table.concat(lines, '\\n')`;
  const options = { input: `${program} io.write(text)`, encoding: 'latin1', maxBuffer: 2 ** 28 };
  const theirs = execFileSync('lua5.1', ['-'], options).split('\n');
  const ours = runner(`${program} return text`)[0].split('\n');
  const differences = sources.map((source, at) => ({ source, ours: ours[at], theirs: theirs[at] }));
  expect(differences.filter(({ ours, theirs }) => ours !== theirs).slice(0, 30)).toEqual([]);
}
