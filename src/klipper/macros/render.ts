// Walks every way through a template, handing on each line that it may write.
import { Evaluator, nameOf, type Scope } from './expressions.js';
import type { Node } from './template.js';
import { bounded, eitherOf, OneOf, textOf, truthOf, UNKNOWN, unknownFrom, type Value } from './values.js';

/** What the lines act on. Its states are never changed, only replaced. */
export interface Machine<State> {
  runLine(line: string, state: State): State;
  /** A state that stands for both. */
  join(a: State, b: State): State;
  noteOutsideEffect(): void;
  /** Called at every step. It may throw to end a walk that has grown too long. */
  spend(): void;
}

/** All the ways to one place in the template, taken together. */
interface Ways<State> {
  scope: Scope;
  /** How the unfinished line may begin. */
  openLines: string[];
  state: State;
}

const MOST_OPEN_LINES = 16;
/** A value goes from unchanged to changed to unknown, so more turns of a loop add nothing. */
const LOOP_TURNS = 3;

/** Several beginnings of a line as one, which keeps the command if they share it. */
function merged(lines: string[]): string[] {
  const distinct = [...new Set(lines.map((line) => line.trimStart()))];
  if (distinct.length <= MOST_OPEN_LINES) return distinct;
  const [command] = /^\S+\s/.exec(distinct[0]) ?? [];
  return [command && distinct.every((line) => line.startsWith(command)) ? command + UNKNOWN : UNKNOWN];
}

function assigned(scope: Scope, target: Node, value: Value): Scope {
  if (target.type === 'Identifier') return new Map(scope).set(target.value, value);
  const parts = target.type === 'TupleLiteral' ? target.value : [];
  return parts.reduce((wider, part) => assigned(wider, part, unknownFrom(value)), scope);
}

class Walk<State> {
  private readonly evaluator: Evaluator;

  constructor(private readonly machine: Machine<State>) {
    this.evaluator = new Evaluator(() => machine.noteOutsideEffect());
  }

  /** Undefined where every way ends in an error. */
  block(nodes: readonly Node[], from: Ways<State> | undefined): Ways<State> | undefined {
    return nodes.reduce((ways, node) => ways && this.statement(node, ways), from);
  }

  private statement(node: Node, ways: Ways<State>): Ways<State> | undefined {
    this.machine.spend();
    const evaluate = (part: Node): Value => this.evaluator.evaluate(part, ways.scope);
    if (node.type === 'If') {
      const truth = truthOf(evaluate(node.test));
      if (truth !== undefined) return this.block(truth ? node.body : node.alternate, ways);
      return this.join(this.block(node.body, ways), this.block(node.alternate, ways));
    }
    if (node.type === 'For') return this.loop(node, ways);
    if (node.type === 'Set') {
      const value = bounded(evaluate(node.value));
      // A namespace is never known, so only a line break put into one needs remembering.
      if (node.assignee.type === 'MemberExpression' && unknownFrom(value) !== UNKNOWN)
        this.evaluator.noteChange([value]);
      return { ...ways, scope: assigned(ways.scope, node.assignee, value) };
    }
    if (node.type === 'CallExpression' && nameOf(node.callee) === 'action_raise_error') return undefined;
    const value = evaluate(node);
    const texts = value instanceof OneOf ? value.texts : [textOf(value)];
    return texts.reduce<Ways<State> | undefined>(
      (all, text) => this.join(all, this.write(text, ways)),
      undefined,
    );
  }

  private loop(node: Extract<Node, { type: 'For' }>, before: Ways<State>): Ways<State> | undefined {
    const items = unknownFrom(this.evaluator.evaluate(node.iterable, before.scope));
    const scope = new Map(assigned(before.scope, node.loopvar, items)).set('loop', items);
    let ways = this.join(before, this.block(node.defaultBlock, before)) ?? before;
    for (let turn = 0; turn < LOOP_TURNS; turn++)
      ways = this.join(ways, this.block(node.body, { ...ways, scope })) ?? ways;
    // What a loop sets does not outlive it.
    return { ...ways, scope: before.scope };
  }

  private write(text: string, { scope, openLines, state }: Ways<State>): Ways<State> {
    const [first, ...rest] = text.split('\n');
    let lines = openLines.map((line) => line + first);
    for (const next of rest) {
      const states = lines.map((line) => this.machine.runLine(line, state));
      state = states.reduce((a, b) => this.machine.join(a, b));
      lines = [next];
    }
    return { scope, openLines: lines, state };
  }

  private join(a: Ways<State> | undefined, b: Ways<State> | undefined): Ways<State> | undefined {
    if (!a || !b) return a ?? b;
    const names = a.scope === b.scope ? undefined : [...a.scope.keys(), ...b.scope.keys()];
    return {
      scope: names
        ? new Map(names.map((name) => [name, eitherOf(a.scope.get(name), b.scope.get(name))]))
        : a.scope,
      openLines: merged([...a.openLines, ...b.openLines]),
      state: this.machine.join(a.state, b.state),
    };
  }
}

/** The state after the template's lines. As in Klipper, what the template reads is fixed before they run. */
export function render<State>(
  template: readonly Node[],
  scope: Scope,
  state: State,
  machine: Machine<State>,
): State {
  const lastLineEnd: Node = { type: 'StringLiteral', value: '\n' };
  return (
    new Walk(machine).block([...template, lastLineEnd], { scope, openLines: [''], state })?.state ?? state
  );
}
