// Evaluates the expressions of one template as far as they can be known.
import { binary, filter, logical, member, negated, orUnknown, test, withDefault } from './operators.js';
import { type Node, parseTemplate } from './template.js';
import {
  eitherOf,
  hasLineBreak,
  isPlain,
  numberOf,
  truthOf,
  UNKNOWN,
  unknownFrom,
  type Value,
} from './values.js';

export type Scope = ReadonlyMap<string, Value>;

const CONSTANTS = new Map<string, Value>([
  ['true', true],
  ['True', true],
  ['false', false],
  ['False', false],
  ['none', null],
  ['None', null],
]);
const COMPARISON = /^([<>]=?|[=!]=|(not )?in)$/;
const MUTATORS = 'append|clear|extend|insert|pop|popitem|remove|reverse|setdefault|sort|update';
const MUTATOR = new RegExp(`^(${MUTATORS})$`);
export const MUTATION = new RegExp(`\\.(${MUTATORS})\\s*\\(`);
const MESSAGE_FUNCTION = /^action_(respond_info|raise_error|log)$/;
const PURE_FUNCTION = /^(range|namespace|dict|cycler|joiner)$/;
/** Moonraker's methods that send Klipper nothing that moves. */
const QUIET_METHOD =
  /^(notify|paneldue_beep|publish_mqtt_topic|set_wled(_state)?|spoolman_set_active_spool|timelapse_newframe)$/;

export class Evaluator {
  /** The lists and dictionaries that were changed in place. */
  private readonly changed = new Set<Value>();
  /** Once one was changed that could be any of them, none is trusted. */
  private changedWith: Value[] | undefined;

  /** `onOutsideEffect` hears of a call that may do more than give a value. */
  constructor(private readonly onOutsideEffect: () => void = () => {}) {}

  /** Notes that `values` may have been put into any list, dictionary or namespace. */
  noteChange(values: Value[]): void {
    this.changedWith = [unknownFrom(...(this.changedWith ?? []), ...values)];
  }

  evaluate(node: Node, scope: Scope): Value {
    const of = (part: Node): Value => this.evaluate(part, scope);
    switch (node.type) {
      case 'StringLiteral':
      case 'IntegerLiteral':
      case 'FloatLiteral':
        return node.value;
      case 'Identifier':
        return CONSTANTS.has(node.value) ? CONSTANTS.get(node.value) : this.read(scope.get(node.value));
      case 'ArrayLiteral':
      case 'TupleLiteral':
        return node.value.map(of);
      case 'ObjectLiteral': {
        const entries = [...node.value].map(([key, value]) => [of(key), of(value)] as [string, Value]);
        const hasNames = entries.every(([key]) => typeof key === 'string' && isPlain(key));
        return hasNames ? new Map(entries) : unknownFrom(entries);
      }
      case 'MemberExpression':
        return this.read(member(of(node.object), node.computed ? of(node.property) : nameOf(node.property)));
      case 'CallExpression':
        return this.call(node.callee, node.args.map(of), scope);
      case 'FilterExpression': {
        const { callee, args } =
          node.filter.type === 'CallExpression' ? node.filter : { callee: node.filter, args: [] };
        return filter(String(nameOf(callee)), of(node.operand), args.map(of));
      }
      case 'TestExpression':
        return (node.negate ? negated : orUnknown)(test(node.test.value, of(node.operand)));
      case 'UnaryExpression':
        if (node.operator.value === 'not') return negated(truthOf(of(node.argument)));
        return binary(node.operator.value, 0, of(node.argument));
      case 'BinaryExpression': {
        const {
          left,
          right,
          operator: { value: operator },
        } = node;
        if (operator === 'and' || operator === 'or') return logical(operator, of(left), () => of(right));
        // The parser reads a chain such as "a < b < c" as "(a < b) < c".
        const isChain =
          COMPARISON.test(operator) &&
          left.type === 'BinaryExpression' &&
          COMPARISON.test(left.operator.value);
        return binary(operator, isChain ? unknownFrom(of(left)) : of(left), of(right));
      }
      case 'Ternary':
        return choose(
          of(node.condition),
          () => of(node.trueExpr),
          () => of(node.falseExpr),
        );
      case 'SelectExpression':
        return choose(
          of(node.test),
          () => of(node.lhs),
          () => undefined,
        );
      case 'KeywordArgumentExpression':
        return unknownFrom(of(node.value));
      case 'SliceExpression':
        return unknownFrom([node.start, node.stop, node.step].map((part) => part && of(part)));
    }
    this.onOutsideEffect();
    return UNKNOWN;
  }

  private holdsChanged(value: Value): boolean {
    const items = value instanceof Map ? [...value.values()] : Array.isArray(value) ? value : [];
    return this.changed.has(value) || items.some((item) => this.holdsChanged(item));
  }

  private read(value: Value): Value {
    if (this.changed.size && this.holdsChanged(value)) return unknownFrom(value, this.changedWith);
    if (!this.changedWith || isPlain(value)) return value;
    return typeof value === 'string' && !hasLineBreak(this.changedWith)
      ? value
      : unknownFrom(value, this.changedWith);
  }

  private call(callee: Node, args: Value[], scope: Scope): Value {
    if (callee.type === 'MemberExpression' && !callee.computed) {
      const [object, method] = [this.evaluate(callee.object, scope), String(nameOf(callee.property))];
      if (MUTATOR.test(method)) {
        const target = callee.object.type === 'Identifier' ? scope.get(callee.object.value) : object;
        if ((Array.isArray(target) || target instanceof Map) && !hasLineBreak(args)) this.changed.add(target);
        else this.noteChange(args);
      }
      if (method === 'get')
        return withDefault(this.read(member(object, args[0])), args.length > 1 ? args[1] : null);
      return method === 'upper' || method === 'lower'
        ? filter(method, object, [])
        : unknownFrom(object, args);
    }
    const name = String(nameOf(callee));
    if (MESSAGE_FUNCTION.test(name)) return '';
    if (PURE_FUNCTION.test(name)) return unknownFrom(args);
    if (name !== 'action_call_remote_method' || !QUIET_METHOD.test(String(args[0]))) this.onOutsideEffect();
    return name.startsWith('action_') ? '' : unknownFrom(args);
  }
}

export const nameOf = (node: Node): Value =>
  node.type === 'Identifier' || node.type === 'IntegerLiteral' ? node.value : UNKNOWN;

function choose(condition: Value, ifTrue: () => Value, ifFalse: () => Value): Value {
  const truth = truthOf(condition);
  return truth === undefined ? eitherOf(ifTrue(), ifFalse()) : truth ? ifTrue() : ifFalse();
}

/** A macro's variable, which is written as in Python. */
export function literalValue(text: string): Value {
  if (typeof numberOf(text) === 'number') return Number(text);
  const [node] = parseTemplate(`{ ${text} }`) ?? [];
  return node ? new Evaluator().evaluate(node, new Map()) : unknownFrom(text.replaceAll('\\n', '\n'));
}
