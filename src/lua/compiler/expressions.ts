import type { Binary, Call, Chained, Expression, Field, FunctionBody, Variable } from '../syntax/tree.js';
import { areNumbers, arithmetic, equality, operation, order, truthy } from './operators.js';
import { type FunctionOutput, isBoxed, type Operand } from './output.js';

/** How many values of a table constructor may wait in registers. */
const BATCH = 24;

export const NIL: Operand = { code: 'undefined', type: 'nil' };
export const ENVIRONMENT: Operand = { code: 'self.environment' };

/** Compiles a nested function, and returns the name of its code. */
export type FunctionCompiler = (definition: FunctionBody, ownName: Variable | undefined) => string;

/** A call whose function and arguments have been evaluated. */
export interface PreparedCall {
  readonly site: number;
  readonly callee: string;
  readonly args: string;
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
    const last = expressions.at(-1);
    const open = last !== undefined && isMultiple(last);
    const operands = [...before, ...(open ? expressions.slice(0, -1) : expressions).map((item) => this.value(item))];
    const fixed = `[${operands.map(({ code }) => code).join()}]`;
    return open ? `spread(machine,${fixed},${this.all(last)})` : fixed;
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
        : this.list(call.args, call.method === undefined ? [] : [left]);
    return { site: output.chunk.site(call.line, [callee], true), callee: callee.code, args };
  }

  /** Makes the call, releases the registers from `top` on, and returns the one that holds the `Result`. */
  finishCall({ site, callee, args }: PreparedCall, top: number): string {
    const target = this.resultRegister(top);
    this.output.emit(`if((${target}=machine.call(${site},${callee},${args}))===null)${target}=yield;`);
    return target;
  }

  /** Code that makes a closure. */
  closure(definition: FunctionBody, ownName?: Variable): string {
    const captured = definition.upvalues.map((variable) =>
      variable === ownName && !isBoxed(variable) ? NIL.code : this.output.home(variable),
    );
    return `new Closure(${this.compileFunction(definition, ownName)},chunk,${ENVIRONMENT.code},[${captured.join()}])`;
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
    const code = this.resultRegister(top);
    const site = (): number => output.chunk.site(line, [operand]);
    if (operator === 'not') {
      output.emit(`${code}=!${truthy(operand)};`);
      return { code, type: 'boolean' };
    }
    if (operator === '#') output.emit(operation(code, 'lengthOf', site(), operand.code));
    else output.emit(arithmetic(code, 'negate', operand, operand, site));
    return { code, type: operator === '-' && areNumbers(operand) ? 'number' : undefined };
  }

  private link(link: Chained, left: Operand, top: number): Operand {
    if (link.kind === 'binary') return this.binary(link, left, top);
    if (link.kind === 'index') {
      const label = { kind: 'field', name: stringIn(link.key) ?? '?' } as const;
      return { ...this.index(left, this.value(link.key), link.line, top), label };
    }
    const code = this.finishCall(this.prepareCall(link, left), top);
    this.output.emit(`${code}=first(${code});`);
    return { code };
  }

  private index(object: Operand, key: Operand, line: number, top: number): Operand {
    const code = this.resultRegister(top);
    const site = this.output.chunk.site(line, [object]);
    if (key.type === 'string') this.output.emit(operation(code, 'getField', site, object.code, key.code, 'hints'));
    else this.output.emit(operation(code, 'getIndex', site, object.code, key.code));
    return { code };
  }

  private binary({ operator, right: second, line }: Binary, left: Operand, top: number): Operand {
    const { output } = this;
    if (operator === 'and' || operator === 'or') return this.logical(operator, left, second, top);
    const right = this.value(second);
    const code = this.resultRegister(top);
    const site = (): number => output.chunk.site(line, [left, right]);
    switch (operator) {
      case '..':
        output.emit(operation(code, 'concatenate', site(), left.code, right.code));
        return { code };
      case '==':
      case '~=':
        output.emit(equality(code, left, right, site));
        if (operator === '~=') output.emit(`${code}=!${code};`);
        return { code, type: 'boolean' };
      case '<':
      case '<=':
      case '>':
      case '>=':
        output.emit(order(code, operator, left, right, site));
        return { code, type: 'boolean' };
      default:
        output.emit(arithmetic(code, operator, left, right, site));
        return { code, type: areNumbers(left, right) ? 'number' : undefined };
    }
  }

  private logical(operator: 'and' | 'or', left: Operand, second: Expression, top: number): Operand {
    const { output } = this;
    output.top = top;
    output.emit(`if(${operator === 'or' ? '!' : ''}${truthy(output.hold(left))}){`);
    output.top = top;
    const right = this.value(second);
    output.top = top;
    const { code } = output.hold(right);
    output.emit('}');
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
      code = `Table.record([${entries.join()}])`;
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
