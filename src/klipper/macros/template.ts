// Parses a macro's template. Klipper's Jinja has single braces, so its tags are rewritten for a standard parser.
import { parse, tokenize } from '@huggingface/jinja';

/** The parts of the parser's tree that are read. It does not export their types. */
export type Node =
  | { type: 'StringLiteral' | 'IntegerLiteral' | 'FloatLiteral'; value: string | number }
  | { type: 'Identifier'; value: string }
  | { type: 'ArrayLiteral' | 'TupleLiteral'; value: Node[] }
  | { type: 'ObjectLiteral'; value: Map<Node, Node> }
  | { type: 'MemberExpression'; object: Node; property: Node; computed: boolean }
  | { type: 'CallExpression'; callee: Node; args: Node[] }
  | { type: 'KeywordArgumentExpression'; value: Node }
  | { type: 'SpreadExpression' | 'KeywordSpreadExpression'; argument: Node }
  | { type: 'SliceExpression'; start?: Node; stop?: Node; step?: Node }
  | { type: 'FilterExpression'; operand: Node; filter: Node }
  | { type: 'TestExpression'; operand: Node; negate: boolean; test: { value: string } }
  | { type: 'UnaryExpression'; operator: { value: string }; argument: Node }
  | { type: 'BinaryExpression'; operator: { value: string }; left: Node; right: Node }
  | { type: 'Ternary'; condition: Node; trueExpr: Node; falseExpr: Node }
  | { type: 'SelectExpression'; lhs: Node; test: Node }
  | { type: 'If'; test: Node; body: Node[]; alternate: Node[] }
  | { type: 'For'; loopvar: Node; iterable: Node; body: Node[]; defaultBlock: Node[] }
  | { type: 'Set'; assignee: Node; value: Node };

/** Jinja's own macros, blocks and loop controls are not followed. */
const FOLLOWED_STATEMENT = /^-?\s*((if|elif|else|endif|for|endfor)\b|set\b[^=]*=)/;
const STRING = /"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^])*'/y;

/** Valid Jinja that the parser lacks, in a form that it has. */
function respelt(code: string): string {
  return code
    .replace(/\bis\s+(not\s+)?in\b/g, '$1in')
    .replace(
      /\bis\s+(not\s+)?(eq|equalto|ne|gt|ge|lt|le|sameas|divisibleby)\s*(\([^()]*\)|\w+)/g,
      'is other',
    );
}

/** The tag that opens at `start`: its code, and where it ends. */
function readTag(text: string, start: number, closer: string): { code: string; end: number } {
  let [code, outside, depth] = ['', '', 0];
  for (let at = start; at < text.length; at++) {
    if (!depth && text.startsWith(closer, at))
      return { code: code + respelt(outside), end: at + closer.length };
    if (text[at] === '"' || text[at] === "'") {
      STRING.lastIndex = at;
      const [string] = STRING.exec(text) ?? [];
      if (!string) break;
      // Python keeps a backslash that escapes nothing.
      code +=
        respelt(outside) +
        string.replace(/\\([^])/g, (all, next) => (/[nrtxu0-7'"\\]/.test(next) ? all : `\\${all}`));
      [outside, at] = ['', at + string.length - 1];
    } else {
      depth += Number(text[at] === '{') - Number(text[at] === '}');
      outside += text[at];
    }
  }
  throw new SyntaxError('A tag is not closed');
}

function withDoubleBraces(text: string): string {
  let [result, at] = ['', 0];
  for (let open = text.indexOf('{'); open >= 0; open = text.indexOf('{', at)) {
    const isStatement = text[open + 1] === '%';
    const tag = isStatement ? readTag(text, open + 2, '%}') : readTag(text, open + 1, '}');
    // Kalico has "do", which is "set" with the result thrown away.
    const code = isStatement ? tag.code.replace(/^(-?\s*)do\b/, '$1set _ = ') : tag.code;
    if (isStatement && !FOLLOWED_STATEMENT.test(code)) throw new SyntaxError('A statement is not followed');
    result +=
      text.slice(at, open) + (isStatement ? `{%${code}%}` : `{{${code}${code.endsWith('-') ? '' : ' '}}}`);
    at = tag.end;
  }
  return result + text.slice(at);
}

/** Undefined for a template that cannot be followed, such as one of Kalico's in Python. */
export function parseTemplate(text: string): Node[] | undefined {
  if (text.trimStart().startsWith('!')) return undefined;
  try {
    return parse(tokenize(`${withDoubleBraces(text)}\n\n`)).body as Node[];
  } catch {
    return undefined;
  }
}
