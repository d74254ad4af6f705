import { Template } from '@huggingface/jinja';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { knownMacros, setsOfCall, settingsAfter } from '../../src/core/model/macros.js';
import { readPrinterConfig } from '../../src/klipper/config/printer-config.js';
import { describeShared, printerProfile, scratchFolder, sharedPath } from '../support/files.js';
import { macro, PRINTER, read, script, TIMELAPSE } from '../profile/support.js';

const macrosOf = (text) => read(PRINTER + text).sections.config_macros;
const motionOf = (body, more = '', options = '') =>
  macrosOf(macro('A', body, options) + more).A?.motion ?? 'moves';
const setsOf = (body, more = '', options = '') => macrosOf(macro('A', body, options) + more).A?.sets;

describe('a macro is harmless', () => {
  test.each([
    ['with nothing in it', ''],
    [
      'with lights, fans and messages',
      'SET_LED LED=a RED={params.R|default(1)}\nm106 S9 ; G28\nRESPOND MSG="G1 X5"',
    ],
    [
      'in every branch and loop',
      '{% for i in range(9) %}{% if i > 2 %}M117 {i}{% else %}M107{% endif %}\n{% endfor %}',
    ],
    ['through its calls', 'B', macro('b', 'C1') + macro('C1', 'M104 S0')],
    [
      'when it calls only a harmless branch',
      'B MODE=led',
      macro('B', "{% if params.MODE == 'park' %}\nG28\n{% endif %}"),
    ],
    ['through a rename', 'M106 S1', macro('M106', 'M106.1 {rawparams}', 'rename_existing: M106.1')],
    ['with a message of several lines', '{action_respond_info("a\\nG28")}'],
    [
      'with a delayed script that is',
      'UPDATE_DELAYED_GCODE ID=d DURATION=1',
      script('delayed_gcode d', 'M107\nUPDATE_DELAYED_GCODE ID=d DURATION=1'),
    ],
    [
      'when it only cancels a delayed move',
      'UPDATE_DELAYED_GCODE ID=d DURATION=0',
      script('delayed_gcode d', 'G28'),
    ],
    [
      "with Klipper's spellings of Jinja",
      "{% if params.A is in ['a'] %}{% do [].append(1) %}M117 {['\\|'][0]}{% endif %}",
    ],
  ])('%s', (_, body, more) => expect(motionOf(body, more)).toBe('none'));
});

describe('a macro is not harmless', () => {
  test.each([
    ...[
      'G1 X1',
      'g1x1',
      'N5 G1 X1',
      'G91',
      'M83',
      'G92 E0',
      'M220 S50',
      'G10',
      'PAUSE',
      'SET_GCODE_OFFSET Z=1',
    ]
      .concat(
        'RESTORE_GCODE_STATE',
        'SET_RETRACTION RETRACT_LENGTH=1',
        'RUN_SHELL_COMMAND CMD=a',
        'NOT_DEFINED',
      )
      .map((line) => [`with ${line}`, `M117 a\n${line}`]),
    ['with a move in one branch', '{% if params.A %}\nM107\n{% elif params.B %}G1 X1{% endif %}'],
    ['with a move in a loop', '{% for i in params.A %}\nM107\n{% else %}\nG1 X1\n{% endfor %}'],
    ['with a move two calls down', 'B', macro('B', 'C') + macro('C', 'G28')],
    ['that calls itself', 'B', macro('B', 'A')],
    ['with a harmless command that is redefined', 'M106 S1', macro('M106', 'G1 X1')],
    ['with a renamed move', 'G1.1 X1', macro('G1', 'M107', 'rename_existing: G1.1')],
    ['with a command that is a parameter', '{params.DO}'],
    ['with a name that is built up', 'M10{params.N}'],
    ['with a name that may be more than one macro', 'B{params.N}', macro('B1', 'M107')],
    ['with a move in a text', '{% set a = "x\\nG28" %}\nM117 {a|trim}'],
    ['with a move joined into a text', 'M117 {params.A.split()|join("\\n")}'],
    ['with a move in a namespace', '{% set n = namespace() %}{% set n.a = "\\nG28" %}\nM117 {n.a}'],
    ['with a move in a variable', 'M117 {a}', '', 'variable_a: "\\nG28"'],
    [
      'behind a variable, which may be set at any time',
      '{% if park %}\nG28\n{% endif %}',
      '',
      'variable_park: False',
    ],
    ['with a limit behind a variable', '{% if slow %}\nM204 S5\n{% endif %}', '', 'variable_slow: False'],
    [
      'behind a list that was changed',
      '{% set a = [] %}{% set b = a %}{% set _ = b.append(1) %}{% if a %}G28{% endif %}',
    ],
    [
      'behind a list changed by the turn before',
      '{% set a = [] %}{% for i in [1, 2] %}{% if a %}G28{% endif %}{% set _ = a.append(1) %}\n{% endfor %}',
    ],
    [
      'behind a value that a loop seemed to change',
      '{% set a = 1 %}{% for i in [1] %}{% set a = 0 %}{% endfor %}{% if a %}G28{% endif %}',
    ],
    [
      'behind a list changed inside another',
      '{% set a = [] %}{% set b = [a] %}{% set _ = b[0].append(1) %}{% if b[0] %}G28{% endif %}',
    ],
    [
      'behind a list that may have been changed',
      '{% set a = [] %}{% set _ = (a if params.A else []).append(1) %}{% if a %}G28{% endif %}',
    ],
    ['behind a chain of comparisons', '{% if 5 > 3 > 2 %}G28{% endif %}'],
    ['with a delayed move', 'UPDATE_DELAYED_GCODE ID=d DURATION=1', script('delayed_gcode d', 'G28')],
    ['with a delayed wait', 'UPDATE_DELAYED_GCODE ID=d DURATION=1', script('delayed_gcode d', 'M400')],
    ['with an unknown call to Moonraker', "{action_call_remote_method('park')}"],
    ['with a Jinja macro', '{% macro a() %}M107{% endmacro %}'],
    ['with a broken template', '{% if %}'],
    ['in Python', '!emit("M107")'],
  ])('%s', (_, body, more, options) => expect(motionOf(body, more, options)).toBe('moves'));

  test.each(['M400', 'G4 P100', 'M109 S200', 'SET_PRESSURE_ADVANCE SMOOTH_TIME=0.02'])(
    'but only stops with %s',
    (line) => expect(motionOf(`${line}\nM107`)).toBe('stops'),
  );

  test('with an advance, where the firmware stops for each', () => {
    const line = 'SET_PRESSURE_ADVANCE ADVANCE=0.02';
    expect([motionOf(line), motionOf(line, '[danger_options]')]).toEqual(['none', 'stops']);
  });
});

describe('what a macro sets', () => {
  const limit = (value) => `SET_VELOCITY_LIMIT ACCEL=${value}\n`;
  const saved = '{% set was = printer.toolhead.max_accel %}\n';

  test.each([
    ['a number', `${limit(9)}G28\n${limit(2000)}`, 2000],
    ['M204', 'M204 P900 T700', 700],
    ['a share of the config', limit('{printer.configfile.settings.printer.max_accel / 2}'), 1500],
    ['a variable', limit('{slow}'), 800, '', 'variable_slow: 800'],
    [
      "another macro's variable",
      limit('{printer["gcode_macro _V"].slow|int}'),
      800,
      macro('_V', '', 'variable_slow: 800.5'),
    ],
    [
      'a variable that is written',
      limit('{slow}'),
      'unknown',
      macro('B', 'SET_GCODE_VARIABLE MACRO=A VARIABLE=slow VALUE=1'),
      'variable_slow: 800',
    ],
    ['a parameter', limit('{params.A|default(500)|float}'), { from: ['A'], otherwise: 500 }],
    [
      'a parameter, if it is given',
      `{% if 'A' in params %}\n${limit('{2 * params.A|int}')}{% endif %}`,
      { from: ['A'], times: 2 },
    ],
    [
      'a parameter that is handed down',
      'B V={params.get("A", 70)}',
      { from: ['A'], otherwise: 70 },
      macro('B', limit('{params.V}')),
    ],
    ['all parameters handed down', 'SET_VELOCITY_LIMIT {rawparams}', { from: ['ACCEL'] }],
    ['a capped parameter', limit('{[params.A|int, 900]|min}'), 'unknown'],
    ['a saved variable', limit('{printer.save_variables.variables.a}'), 'unknown'],
    ['one branch', `{% if printer.extruder.can_extrude %}\n${limit(500)}{% endif %}`, 'unknown'],
    [
      'the branch that does not fail',
      `{% if params.A %}{action_raise_error('no')}{% else %}\n${limit(500)}{% endif %}`,
      500,
    ],
    ['a value that Klipper rejects', limit(0), 'unknown'],
    ['a limit that is put back', `${saved}${limit(500)}G28\n${limit('{was}')}`, undefined],
    [
      'a limit that a helper puts back',
      `${limit(700)}B`,
      700,
      macro('B', `${saved}${limit(500)}${limit('{was}')}`),
    ],
    [
      'a limit kept in a variable meanwhile',
      'SET_GCODE_VARIABLE MACRO=B VARIABLE=was VALUE={printer.toolhead.max_accel}\nM204 S5\nB',
      undefined,
      macro('B', limit('{was}'), 'variable_was: 0'),
    ],
    ['a limit read before the lines run', `${limit(500)}${limit('{printer.toolhead.max_accel}')}`, undefined],
    [
      'a variable that a helper writes again',
      'SET_GCODE_VARIABLE MACRO=B VARIABLE=v VALUE=5\nC\nB',
      'unknown',
      macro('B', limit('{v}'), 'variable_v: 0') + macro('C', 'SET_GCODE_VARIABLE MACRO=B VARIABLE=v VALUE=9'),
    ],
    ['homing', 'G28', 600, script('homing_override', `${limit(600)}G28`)],
    ['a command that is a parameter', '{params.DO}', 'unknown', macro('B', limit(5))],
    [
      'a choice of two retractions',
      "{% if params.A %}{% set r = 'G10' %}{% else %}{% set r = 'G1 E-1' %}{% endif %}\n{r}",
      undefined,
      macro('B', limit(5)),
    ],
    [
      'a hook that is not set',
      '{% set c = {} %}{% set a = [] %}{% set _ = a.append(1) %}{% set _ = a.append(2) %}{c.hook|default("")}',
      undefined,
      macro('B', limit(5)),
    ],
    ['a template that cannot be read', '{% raw %}B', 'unknown', macro('B', limit(5))],
  ])('is followed through %s', (_, body, expected, more, options) =>
    expect(setsOf(body, more, options)?.max_accel).toEqual(expected),
  );

  test('includes the other limits, the shaper and the advance of the first extruder', () => {
    const body =
      'SET_VELOCITY_LIMIT VELOCITY=100 SQUARE_CORNER_VELOCITY=0 ACCEL_TO_DECEL=900\nSET_INPUT_SHAPER SHAPER_FREQ_Y=41\n' +
      'SET_PRESSURE_ADVANCE ADVANCE=0.05\nSET_PRESSURE_ADVANCE ADVANCE=0.9 EXTRUDER=extruder1';
    expect(setsOf(body)).toEqual({
      max_velocity: 100,
      square_corner_velocity: 0,
      max_accel_to_decel: 900,
      shaper_freq_y: 41,
      pressure_advance: 0.05,
    });
  });

  test("at start-up becomes the printer's shaper", () => {
    const { sections } = read(
      `${PRINTER}[input_shaper]` +
        script('delayed_gcode late', 'SET_INPUT_SHAPER SHAPER_FREQ_X=52', 'initial_duration: 2') +
        script(
          'delayed_gcode early',
          'SET_INPUT_SHAPER SHAPER_TYPE=EI SHAPER_FREQ_X=1 SHAPER_FREQ_Y=40',
          'initial_duration: 1',
        ) +
        script('delayed_gcode never', 'M204 S5'),
    );
    expect(sections.at_startup).toEqual({ shaper_freq_x: 52, shaper_freq_y: 40 });
    expect(sections.input_shaper).toEqual({
      shaper_type_x: 'ei',
      shaper_freq_x: 52,
      shaper_type_y: 'ei',
      shaper_freq_y: 40,
    });
  });
});

describe('the commands that slicers write', () => {
  const m204 = (body, options = '') =>
    macrosOf(macro('M204', body, `rename_existing: M204.1\n${options}`)).M204;
  const after = (entry, words, command = 'M204') =>
    settingsAfter(
      setsOfCall(command, entry, (name) => words[name]),
      (name) => words[name],
    );

  test('M205 takes the corner velocity from X, or else Y', () => {
    const set = (word) => `SET_VELOCITY_LIMIT SQUARE_CORNER_VELOCITY={params.${word}}\n`;
    const { M205 } = macrosOf(
      macro('M205', `{% if params.X %}\n${set('X')}{% elif 'Y' in params %}\n${set('Y')}{% endif %}`),
    );
    expect(M205.motion).toBe('none');
    expect(
      [{ X: 8, Y: 9 }, { Y: 9 }, { E: 1 }].map((words) => after(M205, words).square_corner_velocity),
    ).toEqual([8, 9, undefined]);
  });

  test("an M204 that acts as Klipper's own, until a quiet mode is on, needs no entry", () => {
    expect(m204('M204.1 {rawparams}')).toBeUndefined();
    const words = [...'SPT'].map(
      (word) => `{% if '${word}' in params|upper %}${word}{900 if quiet else params.${word}} {% endif %}`,
    );
    expect(m204(`M204.1 ${words.join('')}`, 'variable_quiet: 0')).toBeUndefined();
    expect(m204(`M204.1 ${words.join('')}`, 'variable_quiet: 1').sets.max_accel).toBe('unknown');
  });

  test('an M204 that takes P or T alone, and sets more, is followed', () => {
    const entry = m204(
      '{% set a = params.S|default([params.P|default(1000000)|float, params.T|default(1000000)|float]|min)|float %}\n' +
        'SET_VELOCITY_LIMIT ACCEL={a} ACCEL_TO_DECEL={a * params.F|default(0.5)|float}',
    );
    expect([{ S: 800, P: 1 }, { T: 800 }, { P: 900, T: 800 }].map((words) => after(entry, words))).toEqual(
      Array(3).fill({ max_accel: 800, max_accel_to_decel: 400 }),
    );
  });

  test('one that is redefined to move is listed', () => {
    expect(macrosOf(macro('M109', 'G1 X0') + macro('M900', 'G1 X0') + macro('PARK', 'G1 X0'))).toEqual({
      M109: { motion: 'moves' },
      M900: { motion: 'moves' },
    });
  });

  test('a pause at a layer, which the owner must ask for, does not make every layer a stop', () => {
    const body = '{% if pause_at_layer.enable %}\n{pause_at_layer.call}\n{% endif %}\nBASE {rawparams}';
    const options = "rename_existing: BASE\nvariable_pause_at_layer: {'enable': False, 'call': 'PAUSE'}";
    expect(macrosOf(macro('SET_PRINT_STATS_INFO', body, options))).toEqual({
      SET_PRINT_STATS_INFO: { motion: 'none' },
    });
  });
});

describe('the timelapse', () => {
  const conf = (parks) => ({ 'moonraker.conf': `[timelapse]\nparkhead: ${parks}` });
  const frame = ({ sections }) => [
    sections.timelapse_parks,
    sections.config_macros.TIMELAPSE_TAKE_FRAME?.motion,
  ];

  test("goes by moonraker.conf, and not by the macro's placeholder", () => {
    expect(frame(read(PRINTER + TIMELAPSE))).toEqual([undefined, undefined]);
    expect(frame(read(PRINTER + TIMELAPSE, conf('True')))).toEqual([true, undefined]);
    expect(frame(read(PRINTER + TIMELAPSE, conf('False')))).toEqual([false, 'none']);
  });

  test('is not harmless if a macro may turn parking on', () => {
    const start = macro('START', '_SET_TIMELAPSE_SETUP PARK_ENABLE=True');
    expect(frame(read(PRINTER + TIMELAPSE + start, conf('False')))).toEqual([undefined, undefined]);
  });

  test('goes by its own variable where nothing sets that', () => {
    const own = (parks) =>
      macro('TIMELAPSE_TAKE_FRAME', '{% if park %}G28{% endif %}', `variable_park: ${parks}`);
    expect([frame(read(PRINTER + own('False')))[1], frame(read(PRINTER + own('True')))[1]]).toEqual([
      'none',
      undefined,
    ]);
  });
});

test("the owner's word on a macro outranks the config's", () => {
  const profile = printerProfile('sv08', {
    config_macros: { A: { motion: 'none' }, B: { sets: { max_accel: 'unknown' } }, C: { motion: 'stops' } },
    macros: { a: {} },
    harmless_macros: ['b'],
  });
  expect(Object.fromEntries(knownMacros(profile))).toEqual({
    A: { motion: 'moves' },
    B: { motion: 'none' },
    C: { motion: 'stops' },
  });
});

test('macros that multiply their calls are given up on, and taken to do anything', () => {
  const name = (level) => `L${'_'.repeat(level)}`;
  const levels = Array.from({ length: 12 }, (_, i) => macro(name(i), `${name(i + 1)}\n`.repeat(3)));
  expect(macrosOf(levels.join('') + macro(name(12), 'M204 S5')).L).toEqual({
    motion: 'moves',
    sets: { max_accel: 'unknown' },
  });
});

test.each(['[a, a]', 'a ~ a'])('a value that doubles as %s stays small', (doubled) => {
  expect(
    motionOf(`{% set a = 'x' %}${`{% set a = ${doubled} %}`.repeat(60)}{% if a|length %}G28{% endif %}`),
  ).toBe('moves');
});

test('no damage to a macro stops the config from being read', () => {
  const body =
    "{% set a = {'k': [1, params.A|default(2)|float]} %}{% for k, v in a.items() if v is not none %}\n" +
    'M204 S{v[-1] * 2 if v[0:1] else a.get(k)}\n{% endfor %}\nSET_GCODE_VARIABLE MACRO=A VARIABLE=v VALUE="{a}"\nT{v}';
  const piece = fc.constantFrom('', ...'{}[]()%|.,:=-*"\'\n', '/0', ' in ', 'printer', 'params', '\ue041');
  const folder = scratchFolder();
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(body.length), fc.nat(9), piece), { maxLength: 3 }), (edits) => {
      const text = edits.reduce((was, [at, cut, put]) => was.slice(0, at) + put + was.slice(at + cut), body);
      expect(read(PRINTER + macro('A', text), {}, folder).sections.config_macros).toBeTypeOf('object');
    }),
    { numRuns: 200 },
  );
});

test('what is recorded of a macro holds for every way of calling it', () => {
  const key = fc.constantFrom('A', 'B');
  const value = fc.oneof(
    fc.constantFrom('500', 'v'),
    key.map((k) => `params.${k}|default(70)|float`),
    key.map((k) => `params.${k}|default(9)|float * 2`),
  );
  const condition = fc.oneof(
    fc.constantFrom('true', 'false', 'v > 100', 'v == 500'),
    fc
      .tuple(key, fc.constantFrom('"$" in params', 'params.$ is not defined', 'params.$|default(0)|int > 50'))
      .map(([k, text]) => text.replace('$', k)),
  );
  const { block } = fc.letrec((tie) => ({
    block: fc.array(tie('line'), { maxLength: 3 }).map((lines) => lines.join('\n')),
    line: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('M107', 'M107', 'M107', 'G28'),
      value.map((text) => `M204 S{${text}}`),
      value.map((text) => `{% set v = ${text} %}`),
      fc
        .tuple(condition, tie('block'), tie('block'))
        .map(([when, a, b]) => `{% if ${when} %}\n${a}\n{% else %}\n${b}\n{% endif %}`),
    ),
  }));
  const folder = scratchFolder();
  fc.assert(
    fc.property(block, (lines) => {
      const body = `{% set v = 20 %}\n${lines}`;
      const entry = read(PRINTER + macro('A', body), {}, folder).sections.config_macros.A ?? {
        motion: 'moves',
      };
      const template = new Template(body.replace(/\{([^%][^}]*)\}/g, '{{ $1 }}'));
      for (const params of [{}, { A: '30' }, { B: '400' }, { A: '300', B: '40' }]) {
        const written = template.render({ params });
        if (written.includes('G28')) expect(entry.motion).toBe('moves');
        const { max_accel: accel } = settingsAfter(
          entry.sets,
          (name) => params[name] && Number(params[name]),
        );
        const last = [...written.matchAll(/M204 S([\d.]+)/g)].at(-1);
        if (accel !== 'unknown') expect(accel).toBe(last && Number(last[1]));
      }
    }),
    { numRuns: 200 },
  );
});

describeShared("real users' macros", () => {
  const load = (name) => readPrinterConfig(sharedPath('corpus/cfg', name, 'printer.cfg')).sections;

  test('are sorted into the harmless, the limits and the rest', () => {
    expect(load('enderwire').config_macros).toMatchObject({
      STATUS_PRINTING: { motion: 'none' },
      M300: { motion: 'stops' },
    });
    expect(load('ender3s1').config_macros.ACCEL_LOW.sets).toMatchObject({
      max_accel: 3000,
      square_corner_velocity: 10,
    });
    expect(load('sovol_sv08').config_macros.START_PRINT).toEqual({ motion: 'moves' });
  });

  test('tell a second carriage from a filament changer', () => {
    expect(load('tridex_idex').other_toolheads).toMatchObject([
      { tools: ['T1'], extruder: 'extruder1', carriage: '1' },
    ]);
    expect(load('neptune4').other_toolheads).toEqual([]);
  });
});
