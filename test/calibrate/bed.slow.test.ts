import { describe, expect, it } from 'vitest';
import { CaptureTuner } from '../../src/calibrate/tune-captures.js';
import { mode, modelError, mounting, simulatedCapture } from './simulated-capture.js';

const SWEEP = { startHz: 8, endHz: 80, sampleHz: 800 };
const [LOW, MAIN] = [mode(19, 0.06, 0.08), mode(52, 0.05, 0.9)];
const TOOLHEAD = simulatedCapture([LOW, MAIN], SWEEP);

const bedCapture = (modes, changes = {}, source = 'bed_x.csv') =>
  simulatedCapture(modes, { ...SWEEP, dcGain: 0, leadSeconds: 0.87, seed: 2, ...changes }, source);

function tune(bed, toolhead = TOOLHEAD) {
  const tuner = new CaptureTuner();
  tuner.add(toolhead);
  tuner.addBed(bed);
  const { models, warnings } = tuner.finish();
  return { ...models[0], warnings };
}

const shareBelow30 = ({ modes }) =>
  modes.filter(({ frequency }) => frequency < 30).reduce((total, { share }) => total + share, 0);

describe('a sweep on the bed', () => {
  it.each([
    ['level', [LOW], {}],
    ['turned and upside down', [LOW], { sensorAxes: mounting(2.6, 3) }],
    ['level, after the rocking has moved a little', [mode(20, 0.07, 0.07)], {}],
  ])('removes rocking that the bed shares, with the sensor %s', (_, modes, changes) => {
    const model = tune(bedCapture(modes, changes));
    expect(model.bed.shared).toHaveLength(1);
    expect(model.modes).toHaveLength(1);
    expect(modelError(model.modes, [MAIN])).toBeLessThan(0.02);
    expect(model.warnings).toEqual([]);
  });

  it('keeps the low mode if the bed stands still', () => {
    const model = tune(bedCapture([], { fan: [61, 500] }));
    expect(shareBelow30(model)).toBeCloseTo(0.08, 2);
    expect(model.rocking).toEqual([]);
    expect(model.warnings).toEqual([expect.stringContaining('stand still')]);
  });

  it.each([0, Math.PI])('keeps the part that the bed does not share (sensor turned by %f)', (yaw) => {
    const model = tune(bedCapture([{ ...LOW, share: 0.03 }], { sensorAxes: mounting(yaw, 0) }));
    expect(shareBelow30(model)).toBeCloseTo(0.05, 2);
  });

  it("adds the bed's own swaying, which the toolhead does not feel", () => {
    const bed = [LOW, mode(33, 0.04, 0.06), { ...MAIN, share: -0.1 }];
    const model = tune(bedCapture(bed, { sensorAxes: mounting(3, 0) }));
    expect(modelError(model.modes, [mode(33, 0.04, -0.06), { ...MAIN, share: 1 }])).toBeLessThan(0.03);
  });

  it("never takes the table's motion for the bed's own, where the toolhead's fit missed it", () => {
    const model = tune(bedCapture([mode(11, 0.06, 0.04)]), simulatedCapture([MAIN], SWEEP));
    expect(model.modes).toHaveLength(1);
  });

  it("works under Klipper's older wave, with a sensor whose clock runs fast", () => {
    const both = { oldStyle: true, clockError: 3e-4 };
    const model = tune(bedCapture([LOW], both), simulatedCapture([LOW, MAIN], { ...SWEEP, ...both }));
    expect(modelError(model.modes, [MAIN])).toBeLessThan(0.03);
  });

  it.each([
    [/on the moving part/, () => bedCapture([LOW, MAIN], { dcGain: 1 })],
    [/sweeps at 1.50 Hz\/s/, () => bedCapture([LOW], { hzPerSecond: 1.5 })],
    [/shorter than/, () => bedCapture([], { endHz: 30 })],
    [/same axis's capture/, () => bedCapture([LOW], {}, 'bed_y.csv')],
    [/not raw data/, () => ({ source: 'bed_x.csv', data: { kind: 'spectrum' } })],
  ])('is refused: %s', (cause, bed) => {
    expect(() => tune(bed())).toThrow(cause);
  });
});
