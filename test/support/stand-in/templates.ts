// The stand-in's template engine: real Jinja2 if UNRING_JINJA2 names a Python that has it, or else an imitation.
import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Template } from '@huggingface/jinja';
import { projectPath } from '../files.js';
import { refuse } from './refusal.js';

const imitation = {
  parseLiteral: (text) => JSON.parse(text.replaceAll("'", '"')),
  compile(source) {
    // Klipper writes an expression in single braces.
    const tags = /\{%.*?%\}|\{((?:\{\}|[^{}])*)\}/gs;
    // The space keeps this engine from dropping the line break after a tag.
    const template = new Template(
      source.replace(tags, (tag, expression) => (expression ? `{{ ${expression} }}` : `${tag} `)),
    );
    const plain = (named) =>
      Object.fromEntries([...(named instanceof Map ? named : [])].map(([key, { value }]) => [key, value]));
    const callable = ([name, action]) => [name, (first, named) => (action(first, plain(named)), '')];
    return (context, actions) =>
      template.render({ ...context, ...Object.fromEntries(Object.entries(actions).map(callable)) });
  },
};

/** Over named pipes, which can be waited on without letting the stand-in's clock run. */
function startJinja2(python) {
  // Without it, opening a pipe would wait for ever.
  execFileSync(python, ['-c', 'import jinja2']);
  const folder = mkdtempSync(join(tmpdir(), 'unring-jinja2-'));
  const pipes = [join(folder, 'requests'), join(folder, 'answers')];
  execFileSync('mkfifo', pipes);
  const script = projectPath('test/support/stand-in/render_jinja2.py');
  spawn(python, [script, ...pipes], { stdio: 'ignore' }).unref();
  const [requests, answers] = [openSync(pipes[0], 'w'), openSync(pipes[1], 'r')];
  rmSync(folder, { recursive: true });
  const buffer = Buffer.alloc(65536);
  function ask(request, actions = {}) {
    writeFileSync(requests, `${JSON.stringify(request)}\n`);
    let line = '';
    while (!line.endsWith('\n'))
      line += buffer.toString('latin1', 0, readSync(answers, buffer)) || refuse('Python has ended');
    const reply = JSON.parse(line);
    for (const [name, ...given] of reply.actions) actions[name](...given);
    return reply.error ? refuse(reply.error) : reply.value;
  }
  return {
    parseLiteral: (literal) => ask({ literal }),
    compile: (source) => (context, actions) => ask({ source, context }, actions),
  };
}

const python = process.env.UNRING_JINJA2;
export const { compile, parseLiteral } = python ? startJinja2(python) : imitation;
