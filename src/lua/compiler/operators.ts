/** Each function here returns a statement that leaves its result in `target`, which may be an operand's register. */
import { ARITHMETIC } from '../operations.js';
import type { ArithmeticOperator, OrderOperator } from '../syntax/tree.js';
import type { Operand } from './output.js';

/** A condition that holds when Lua takes the operand for true. */
export function truthy({ code, type }: Operand): string {
  if (type === 'boolean') return code;
  return type === undefined ? `(${code}!==undefined&&${code}!==false)` : String(type !== 'nil');
}

/** Runs one of the operations that give a value or `SUSPENDED`. */
export function operation(target: string, name: string, site: number, ...args: (string | number)[]): string {
  return `if((${target}=${name}(machine,${site},${args.join()}))===null)${target}=first(yield);`;
}

export function areNumbers(...operands: Operand[]): boolean {
  return operands.every(({ type }) => type === 'number');
}

function ifNumbers(left: Operand, right: Operand, then: string, otherwise: () => string): string {
  const tests = [...new Set([left, right])]
    .filter(({ type }) => type !== 'number')
    .map(({ code }) => `typeof ${code}==='number'`);
  return tests.length === 0 ? then : `if(${tests.join('&&')})${then}else{${otherwise()}}`;
}

export function arithmetic(
  target: string,
  operator: ArithmeticOperator | 'negate',
  left: Operand,
  right: Operand,
  site: () => number,
): string {
  const [a, b] = [left.code, right.code];
  const special: Partial<Record<typeof operator, string>> = {
    '%': `${a}-floor(${a}/${b})*${b}`,
    '^': `power(${a},${b})`,
    negate: `-${a}`,
  };
  return ifNumbers(left, right, `${target}=${special[operator] ?? a + operator + b};`, () =>
    operation(target, 'arithmetic', site(), ARITHMETIC.indexOf(operator), a, b),
  );
}

export function order(
  target: string,
  operator: OrderOperator,
  left: Operand,
  right: Operand,
  site: () => number,
): string {
  const [a, b] = operator.startsWith('<') ? [left.code, right.code] : [right.code, left.code];
  return ifNumbers(left, right, `${target}=${left.code}${operator}${right.code};`, () =>
    comparison(target, operator.endsWith('=') ? 'lessOrEqual' : 'lessThan', site(), a, b),
  );
}

export function equality(target: string, left: Operand, right: Operand, site: () => number): string {
  const [a, b] = [left.code, right.code];
  const identity = `${target}=${a}===${b};`;
  if ([left, right].some(({ type }) => type !== undefined && type !== 'object')) return identity;
  return `if(typeof ${a}!=='object'||${a}===${b})${identity}else{${comparison(target, 'equalObjects', site(), a, b)}}`;
}

function comparison(target: string, name: string, site: number, a: string, b: string): string {
  return `${operation(target, name, site, a, b)}${target}=${truthy({ code: target })};`;
}
