// Follows which carriage or toolhead is printing, and keeps each one's shaper and advance while it rests.
import { type Command, Parameters } from '../command.js';
import type { Profile } from '../../../profile/schema.js';
import { type ShaperFrequencies, configuredShaperFrequencies } from '../../model/own-shaper.js';
import { type Toolhead, toolheadProfile } from '../../model/machine-model.js';
import type { PrinterState } from './printer-state.js';
import type { Advance, OtherToolhead } from '../moves.js';

const TOOL = /^T\d+$/;
const MAIN_CARRIAGE = /^(0|CARRIAGE_[XY]|[XY])$/;
/** A smaller change of a shaper's frequency is a retune, not a sign of another toolhead. */
const SAME_SHAPER = 0.01;

const BOTH_CARRIAGES: OtherToolhead = { name: 'copy or mirror mode', profile: undefined };

export class Toolheads {
  /** By name, so that each is one object. */
  private readonly others = new Map<string, OtherToolhead>();
  private readonly restingShapers = new Map<OtherToolhead | undefined, ShaperFrequencies>();
  private restingAdvance: Advance = {};
  private tool = 'T0';
  /** The main toolhead's, from when it was last switched on. */
  private mainShaper: ShaperFrequencies;

  constructor(
    private readonly profile: Profile,
    private readonly state: PrinterState,
  ) {
    this.mainShaper = state.settings.shaper;
    for (const toolhead of profile.other_toolheads ?? []) {
      const other = { name: nameOf(toolhead), profile: toolheadProfile(profile, toolhead) };
      this.others.set(other.name, other);
      const { input_shaper } = toolhead;
      if (input_shaper)
        this.restingShapers.set(other, configuredShaperFrequencies({ ...profile, input_shaper }));
    }
    this.followTool(this.tool);
  }

  /** The first extruder's, whichever toolhead is printing. */
  get firstAdvance(): Advance {
    const { toolhead, advance } = this.state.settings;
    return toolhead ? this.restingAdvance : advance;
  }

  set firstAdvance(advance: Advance) {
    if (this.state.settings.toolhead) this.restingAdvance = advance;
    else this.state.change({ advance });
  }

  /** Returns whether the command puts another toolhead to work. */
  follow(command: Command): boolean {
    const before = this.state.settings.toolhead;
    const { name } = command;
    if (name === 'SET_DUAL_CARRIAGE') this.followCarriage(new Parameters(command));
    else if (name === 'ACTIVATE_EXTRUDER') this.followExtruder(new Parameters(command).text('EXTRUDER'));
    else if (TOOL.test(name) || this.listed(({ tools }) => tools, name)) this.followTool(name);
    // The start macros of multi-tool printers pick up the first tool themselves.
    else if (command.rest.includes('INITIAL_TOOL='))
      this.followTool(`T${Number(new Parameters(command).text('INITIAL_TOOL')) || 0}`);
    return this.state.settings.toolhead !== before;
  }

  /** Call it before the shaper changes. Where the profile does not list toolheads, a tool with its own shaper is one. */
  expectShaper(shaper: ShaperFrequencies): void {
    const frequencies = Object.entries(shaper);
    if (this.profile.other_toolheads || this.state.settings.toolhead || !frequencies.length) return;
    const isSame = frequencies.every(
      ([key, hertz]) => Math.abs(hertz / this.mainShaper[key] - 1) < SAME_SHAPER,
    );
    if (this.tool === 'T0') this.mainShaper = shaper;
    else if (!isSame) this.select(this.withoutModel(this.tool));
  }

  private followTool(tool: string): void {
    this.tool = tool;
    const listed = this.listed(({ tools }) => tools, tool);
    this.select(listed ?? (this.profile.other_toolheads ? undefined : this.others.get(tool)));
  }

  private followCarriage(parameters: Parameters): void {
    const carriage = parameters.text('CARRIAGE');
    const mode = parameters.text('MODE') ?? 'PRIMARY';
    if (mode === 'COPY' || mode === 'MIRROR') return this.select(BOTH_CARRIAGES);
    if (mode !== 'PRIMARY' || carriage === undefined) return;
    const listed = this.listed((toolhead) => [toolhead.carriage], carriage);
    if (listed || MAIN_CARRIAGE.test(carriage)) return this.select(listed);
    const namesAll = this.profile.other_toolheads?.some((toolhead) => toolhead.carriage !== undefined);
    this.select(namesAll ? undefined : this.withoutModel('the second carriage'));
  }

  private followExtruder(extruder: string | undefined): void {
    const listed = this.listed((toolhead) => [toolhead.extruder], extruder);
    const isCopying = this.state.settings.toolhead === BOTH_CARRIAGES;
    if (!isCopying && (listed || extruder === 'EXTRUDER')) this.select(listed);
  }

  private listed(
    namesOf: (toolhead: Toolhead) => (string | undefined)[],
    name: string | undefined,
  ): OtherToolhead | undefined {
    const found = this.profile.other_toolheads?.find((toolhead) =>
      namesOf(toolhead).some((known) => known !== undefined && known.toUpperCase() === name),
    );
    return found && this.others.get(nameOf(found));
  }

  private withoutModel(name: string): OtherToolhead {
    const other = this.others.get(name) ?? { name, profile: undefined };
    this.others.set(name, other);
    return other;
  }

  private select(toolhead: OtherToolhead | undefined): void {
    const { settings } = this.state;
    if (toolhead === settings.toolhead) return;
    this.restingAdvance = this.firstAdvance;
    this.restingShapers.set(settings.toolhead, settings.shaper);
    this.state.change({
      toolhead,
      shaper: this.restingShapers.get(toolhead) ?? settings.shaper,
      advance: toolhead ? {} : this.restingAdvance,
    });
  }
}

const nameOf = ({ tools, extruder, carriage }: Toolhead): string =>
  tools[0] ?? extruder ?? `carriage ${carriage}`;
