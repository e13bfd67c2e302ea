/** Statements that leave their result in the target's register, which may also be an operand's. */
import { ARITHMETIC } from '../operations.js';
import type { ArithmeticOperator, OrderOperator } from '../syntax/tree.js';
import type { FunctionOutput, Operand } from './output.js';

export interface Target {
  readonly output: FunctionOutput;
  /** The highest register in use. */
  readonly code: string;
  /** Makes the site, for an operation that can fail. */
  site(): number;
}

/** A condition that holds when Lua takes the operand for true. */
export function truthy({ code, type }: Operand): string {
  if (type === 'boolean') return code;
  return type === undefined ? `(${code}!==undefined&&${code}!==false)` : String(type !== 'nil');
}

/** Runs one of the operations that give a value or `SUSPENDED`. */
export function operation({ output, code, site }: Target, name: string, ...args: (string | number)[]): string {
  return output.awaiting(code, `${name}(machine,${site()},${args.join()})`, `${code}=first(${code});`);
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
  target: Target,
  operator: ArithmeticOperator | 'negate',
  left: Operand,
  right: Operand,
): string {
  const [a, b] = [left.code, right.code];
  const special: Partial<Record<typeof operator, string>> = {
    '%': `${a}-floor(${a}/${b})*${b}`,
    '^': `power(${a},${b})`,
    negate: `-${a}`,
  };
  return ifNumbers(left, right, `${target.code}=${special[operator] ?? a + operator + b};`, () =>
    operation(target, 'arithmetic', ARITHMETIC.indexOf(operator), a, b),
  );
}

export function order(target: Target, operator: OrderOperator, left: Operand, right: Operand): string {
  const [a, b] = operator.startsWith('<') ? [left.code, right.code] : [right.code, left.code];
  return ifNumbers(left, right, `${target.code}=${left.code}${operator}${right.code};`, () =>
    comparison(target, operator.endsWith('=') ? 'lessOrEqual' : 'lessThan', a, b),
  );
}

export function equality(target: Target, left: Operand, right: Operand): string {
  const [a, b] = [left.code, right.code];
  const identity = `${target.code}=${a}===${b};`;
  if ([left, right].some(({ type }) => type !== undefined && type !== 'object')) return identity;
  return `if(typeof ${a}!=='object'||${a}===${b})${identity}else{${comparison(target, 'equalObjects', a, b)}}`;
}

function comparison({ output, code, site }: Target, name: string, a: string, b: string): string {
  const test = `${code}=${truthy({ code })};`;
  return output.awaiting(code, `${name}(machine,${site()},${a},${b})`, `${code}=first(${code});${test}`) + test;
}
