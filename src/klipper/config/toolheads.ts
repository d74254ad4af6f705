// Tells a second carriage or toolhead from a filament changer, and finds the commands that select it.
import { advanceOf } from './advance.js';
import type { ConfigValues } from './values.js';
import type { Carriages, State } from '../macros/printer-status.js';
import { isPlain } from '../macros/values.js';
import type { ProfileDocument } from '../../profile/schema.js';

type Toolhead = NonNullable<ProfileDocument['other_toolheads']>[number];

const IDENTIFIER = /^\w+$/;
/** The section of klipper-toolchanger. */
const TOOLCHANGER = /^toolchanger( |$)/;

export function carriagesOf(config: ConfigValues): Carriages {
  // generic_cartesian names its carriages, and takes "1" too.
  const names = config.named('dual_carriage').filter((name) => IDENTIFIER.test(name));
  if (!names.length && !config.sections.has('dual_carriage')) return { others: [] };
  const section = names.length ? `dual_carriage ${names[0]}` : 'dual_carriage';
  const axis = config.text(section, 'axis') ?? config.text(section, 'primary_carriage')?.at(-1) ?? 'x';
  return { axis: axis.toLowerCase(), others: [...names, '1'] };
}

/** An extruder that shares the first one's heater feeds the same nozzle. */
function otherNozzles(config: ConfigValues): string[] {
  const heater = config.text('extruder', 'heater_pin');
  return [...config.sections.keys()].filter(
    (name) =>
      /^extruder\d+$/.test(name) &&
      !config.has(name, 'shared_heater') &&
      !(heater && config.text(name, 'heater_pin') === heater),
  );
}

/** `tools` has the state that each macro from T0 on leaves. */
export function otherToolheads(config: ConfigValues, tools: ReadonlyMap<string, State>): Toolhead[] {
  const carriages = carriagesOf(config).others;
  const nozzles = otherNozzles(config);
  const isChanger = [...config.sections.keys()].some((name) => TOOLCHANGER.test(name));
  const declared = config.named('tool').map((name) => {
    const number = config.text(`tool ${name}`, 'tool_number') ?? /\d+$/.exec(name)?.[0];
    return [`T${number}`, new Map([['extruder', config.text(`tool ${name}`, 'extruder')]])] as const;
  });
  const toolheads: Toolhead[] = nozzles.map((extruder) => ({
    tools: [],
    extruder,
    ...advanceOf(config, extruder),
  }));
  const add = (toolhead: Toolhead): Toolhead => toolheads[toolheads.push(toolhead) - 1];

  for (const [tool, state] of new Map<string, State>([...tools, ...declared])) {
    if (!/^T\d+$/.test(tool)) continue;
    const number = Number(tool.slice(1));
    const [extruder, carriage] = ['extruder', 'carriage'].map((key) => {
      const value = state.get(key);
      return typeof value === 'string' && isPlain(value) ? value.toLowerCase() : undefined;
    });
    const otherCarriage = carriages.find((name) => name === carriage);
    // Where the macro does not show what it selects, Tn is the nth extruder, as slicers take it.
    const isUnclear = !extruder && !carriage && number > 0;
    const nozzle = extruder ?? (isUnclear || otherCarriage ? `extruder${number}` : undefined);
    const toolhead =
      toolheads.find((each) => nozzle && each.extruder === nozzle) ??
      toolheads.find((each) => otherCarriage && each.carriage === otherCarriage) ??
      (otherCarriage || (isUnclear && (isChanger || carriages.length)) ? add({ tools: [] }) : undefined);
    toolhead?.tools.push(tool);
    if (toolhead && otherCarriage) toolhead.carriage = otherCarriage;
  }
  for (const { extruder, tools: found } of toolheads) {
    const usual = `T${extruder?.slice('extruder'.length)}`;
    if (extruder && !found.length && !tools.has(usual)) found.push(usual);
  }
  if (carriages.length && !toolheads.some(({ carriage }) => carriage))
    (toolheads[0] ?? add({ tools: tools.has('T1') ? [] : ['T1'] })).carriage = carriages[0];
  return toolheads;
}
