import type { Binary, Call, Chained, Expression, Field, FunctionBody, Variable } from '../syntax/tree.js';
import { areNumbers, arithmetic, equality, operation, order, type Target, truthy } from './operators.js';
import { type FunctionOutput, isBoxed, type Operand } from './output.js';

/** How many values of a table constructor may wait in registers. */
const BATCH = 24;
/** Longer lists are array literals, since arguments take room on JavaScript's stack. */
const MAX_SPELLED = 32;

export const NIL: Operand = { code: 'undefined', type: 'nil' };
export const ENVIRONMENT: Operand = { code: 'self.environment' };

/** Compiles a nested function, and returns its index in the chunk. */
export type FunctionCompiler = (definition: FunctionBody, ownName: Variable | undefined) => number;

/** A call whose function and arguments have been evaluated. */
export interface PreparedCall {
  readonly site: number;
  readonly callee: string;
  /** Code for each argument, or for a list of them all. */
  readonly args: readonly string[] | string;
}

/** Code for a list. */
export function listed(values: PreparedCall['args']): string {
  return typeof values === 'string' ? values : `list(${values.join()})`;
}

function isMultiple(expression: Expression | undefined): boolean {
  return expression?.kind === 'call' || expression?.kind === 'dots';
}

function stringIn(expression: Expression | undefined): string | undefined {
  return expression?.kind === 'constant' && typeof expression.value === 'string' ? expression.value : undefined;
}

/** Writes the statements that evaluate expressions. A result takes at most one register, the lowest free one. */
export class Expressions {
  constructor(
    private readonly output: FunctionOutput,
    private readonly compileFunction: FunctionCompiler,
  ) {}

  /** The first value of an expression. */
  value(expression: Expression): Operand {
    const { top } = this.output;
    const chain: Chained[] = [];
    let start = expression;
    for (; 'left' in start; start = start.left) chain.push(start);
    return chain.reduceRight((left, link) => this.link(link, left, top), this.simple(start));
  }

  /** Exactly `count` values, as an assignment takes them. Each is in a register of its own if `held`. */
  adjusted(expressions: readonly Expression[], count: number, held: boolean): Operand[] {
    const { output } = this;
    const operands: Operand[] = [];
    for (const [index, expression] of expressions.entries()) {
      const { top } = output;
      if (index === expressions.length - 1 && index < count - 1 && isMultiple(expression)) {
        const result = this.all(expression);
        output.top = top;
        const registers = Array.from({ length: count - index }, () => output.register());
        // The result itself may be in the first register, so that one is written last.
        for (let at = registers.length - 1; at > 0; at--) output.emit(`${registers[at]}=nth(${result},${at});`);
        output.emit(`${registers[0]}=first(${result});`);
        return [...operands, ...registers.map((code) => ({ code }))];
      }
      const operand = this.value(expression);
      if (held || index >= count) output.top = top;
      if (index < count) operands.push(held ? output.hold(operand) : operand);
    }
    while (operands.length < count) operands.push(held ? output.hold(NIL) : NIL);
    return operands;
  }

  /** Code for a new array of all the values, after those in `before`. */
  list(expressions: readonly Expression[], before: readonly Operand[] = []): string {
    return listed(this.several(expressions, before));
  }

  /** Code for the `Result` that holds all the values of an expression. */
  all(expression: Expression): string {
    if (expression.kind === 'dots') return 'dots';
    if (expression.kind !== 'call') return this.value(expression).code;
    const { top } = this.output;
    return this.finishCall(this.prepareCall(expression), top);
  }

  prepareCall(call: Call, left: Operand = this.value(call.left)): PreparedCall {
    const { output } = this;
    let callee = left;
    if (call.method !== undefined) {
      const method = this.index(left, output.chunk.string(call.method), call.line, output.top);
      callee = { ...method, label: { kind: 'method', name: call.method } };
    }
    const args =
      call.method === undefined && call.args.length === 1 && isMultiple(call.args[0])
        ? `listOf(${this.all(call.args[0])})`
        : this.several(call.args, call.method === undefined ? [] : [left]);
    return { site: output.chunk.site(call.line, [callee], true), callee: callee.code, args };
  }

  /** Makes the call, releases the registers from `top` on, and returns the one that holds the `wanted` results. */
  finishCall({ site, callee, args }: PreparedCall, top: number, wanted: 'all' | 'first' = 'all'): string {
    const { output } = this;
    const target = this.resultRegister(top);
    const narrowing = wanted === 'first' ? `${target}=first(${target});` : '';
    if (typeof args === 'string') {
      output.emit(output.awaiting(target, `callWithList(machine,${site},${callee},${args})`));
      output.emit(narrowing);
    } else {
      const code = `${wanted === 'first' ? 'callForOne' : 'call'}(${['machine', site, callee, ...args].join()})`;
      output.emit(output.awaiting(target, code, narrowing));
    }
    return target;
  }

  /** Code that makes a closure. */
  closure(definition: FunctionBody, ownName?: Variable): string {
    const captured = definition.upvalues.map((variable) =>
      variable === ownName && !isBoxed(variable) ? NIL.code : this.output.home(variable),
    );
    return `closure(${[`routines[${this.compileFunction(definition, ownName)}]`, 'self', ...captured].join()})`;
  }

  private several(expressions: readonly Expression[], before: readonly Operand[]): PreparedCall['args'] {
    const last = expressions.at(-1);
    const open = last !== undefined && isMultiple(last);
    const operands = [...before, ...(open ? expressions.slice(0, -1) : expressions).map((item) => this.value(item))];
    const codes = operands.map(({ code }) => code);
    const fixed = codes.length <= MAX_SPELLED ? codes : `[${codes.join()}]`;
    return open ? `spread(machine,${listed(fixed)},${this.all(last)})` : fixed;
  }

  private target(top: number, line: number, operands: readonly Operand[]): Target {
    const { output } = this;
    return { output, code: this.resultRegister(top), site: () => output.chunk.site(line, operands) };
  }

  private resultRegister(top: number): string {
    this.output.top = top;
    return this.output.register();
  }

  private simple(expression: Exclude<Expression, Chained>): Operand {
    const { output } = this;
    switch (expression.kind) {
      case 'constant': {
        const { value } = expression;
        if (typeof value === 'string') return output.chunk.string(value);
        if (value === undefined) return NIL;
        return { code: String(value), type: typeof value === 'number' ? 'number' : 'boolean' };
      }
      case 'dots':
        return output.hold({ code: 'first(dots)' });
      case 'variable': {
        const { variable } = expression;
        const type = output.chunk.types.get(variable);
        const operand = { code: output.place(variable), type, label: output.labelOf(variable) };
        // A call in the rest of the expression may change what is in a box.
        return isBoxed(variable) ? output.hold(operand) : operand;
      }
      case 'global': {
        const { name, line } = expression;
        return {
          ...this.index(ENVIRONMENT, output.chunk.string(name), line, output.top),
          label: { kind: 'global', name },
        };
      }
      case 'function':
        return output.hold({ code: this.closure(expression.definition), type: 'object' });
      case 'table':
        return { code: this.table(expression.fields), type: 'object' };
      case 'group':
        return this.value(expression.inner);
      case 'unary':
        return this.unary(expression);
    }
  }

  private unary({ operator, operand: inner, line }: Extract<Expression, { kind: 'unary' }>): Operand {
    const { output } = this;
    const { top } = output;
    const operand = this.value(inner);
    const target = this.target(top, line, [operand]);
    const { code } = target;
    if (operator === 'not') {
      output.emit(`${code}=!${truthy(operand)};`);
      return { code, type: 'boolean' };
    }
    if (operator === '#') output.emit(operation(target, 'lengthOf', operand.code));
    else output.emit(arithmetic(target, 'negate', operand, operand));
    return { code, type: operator === '-' && areNumbers(operand) ? 'number' : undefined };
  }

  private link(link: Chained, left: Operand, top: number): Operand {
    if (link.kind === 'binary') return this.binary(link, left, top);
    if (link.kind === 'index') {
      const label = { kind: 'field', name: stringIn(link.key) ?? '?' } as const;
      return { ...this.index(left, this.value(link.key), link.line, top), label };
    }
    return { code: this.finishCall(this.prepareCall(link, left), top, 'first') };
  }

  private index(object: Operand, key: Operand, line: number, top: number): Operand {
    const target = this.target(top, line, [object]);
    if (key.type === 'string') this.output.emit(operation(target, 'getField', object.code, key.code, 'hints'));
    else this.output.emit(operation(target, 'getIndex', object.code, key.code));
    return { code: target.code };
  }

  private binary({ operator, right: second, line }: Binary, left: Operand, top: number): Operand {
    const { output } = this;
    if (operator === 'and' || operator === 'or') return this.logical(operator, left, second, top);
    const right = this.value(second);
    const target = this.target(top, line, [left, right]);
    const { code } = target;
    switch (operator) {
      case '..':
        output.emit(operation(target, 'concatenate', left.code, right.code));
        return { code };
      case '==':
      case '~=':
        output.emit(equality(target, left, right));
        if (operator === '~=') output.emit(`${code}=!${code};`);
        return { code, type: 'boolean' };
      case '<':
      case '<=':
      case '>':
      case '>=':
        output.emit(order(target, operator, left, right));
        return { code, type: 'boolean' };
      default:
        output.emit(arithmetic(target, operator, left, right));
        return { code, type: areNumbers(left, right) ? 'number' : undefined };
    }
  }

  private logical(operator: 'and' | 'or', left: Operand, second: Expression, top: number): Operand {
    const { output } = this;
    output.top = top;
    const region = output.openIf(`${operator === 'or' ? '!' : ''}${truthy(output.hold(left))}`);
    output.top = top;
    const right = this.value(second);
    output.top = top;
    const { code } = output.hold(right);
    output.close(region);
    return { code, type: left.type === right.type ? left.type : undefined };
  }

  private table(fields: readonly Field[]): string {
    const { output } = this;
    const { top } = output;
    const names = new Set(fields.map(({ key }) => stringIn(key)));
    let code: string;
    if (fields.length <= BATCH && fields.every(({ key }) => key === undefined)) {
      code = `new Table(${this.list(fields.map(({ value }) => value))})`;
    } else if (fields.length <= BATCH && names.size === fields.length && !names.has(undefined)) {
      const entries = fields.flatMap(({ key, value }) => [this.value(key as Expression).code, this.value(value).code]);
      code = `Table.record(${listed(entries)})`;
    } else {
      return this.tableInSteps(fields);
    }
    output.top = top;
    return output.hold({ code }).code;
  }

  private tableInSteps(fields: readonly Field[]): string {
    const { output } = this;
    const table = output.hold({ code: 'new Table()' }).code;
    const base = output.top;
    let waiting: Operand[] = [];
    let stored = 0;
    const store = (last: readonly Expression[]): void => {
      output.emit(`${table}.setList(${stored + 1},${this.list(last, waiting)});`);
      stored += waiting.length;
      waiting = [];
      output.top = base;
    };
    for (const field of fields) {
      const { top } = output;
      if (field.key !== undefined) {
        const [key, value] = [this.value(field.key).code, this.value(field.value).code];
        output.emit(`setIndex(machine,${output.chunk.site(field.line)},${table},${key},${value});`);
        output.top = top;
      } else if (field === fields.at(-1)) {
        store([field.value]);
      } else if (waiting.push(this.value(field.value)) === BATCH) {
        store([]);
      }
    }
    if (waiting.length > 0) store([]);
    return table;
  }
}
