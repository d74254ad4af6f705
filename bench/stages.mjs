// Shares out a run's time among the pipeline's stages, from a CPU profile.
import { readFileSync } from 'node:fs';

const STAGES = [
  ['read', /dist\/core\/gcode\/(?!moves|decode)/],
  ['plan', /dist\/core\/plan\/(?!planned-move|motor-limits)/],
  ['retime', /dist\/core\/compensate\/target\//],
  ['invert the extruder', /dist\/core\/compensate\/extruder\//],
  ['invert and limit', /dist\/core\/compensate\//],
  ['write', /dist\/(core\/emit\/text|files)\//],
  ['emit', /dist\/core\/emit\//],
  ['summarise', /dist\/(core\/(simulate\/|summary)|advice\/)/],
];
const REST = 'start-up, garbage and waiting';

export function stageRows(profilePath) {
  const { nodes, samples, timeDeltas } = JSON.parse(readFileSync(profilePath, 'utf8'));
  // A function that belongs to no stage, such as a helper or a built-in, counts for its caller's.
  const stageOf = new Map([[nodes[0].id, REST]]);
  const byId = new Map(nodes.map((node) => [node.id, node]));
  for (const [id, inherited] of stageOf) {
    const { callFrame, children = [] } = byId.get(id);
    const stage = STAGES.find(([, pattern]) => pattern.test(callFrame.url))?.[0] ?? inherited;
    stageOf.set(id, stage);
    for (const child of children) stageOf.set(child, stage);
  }
  const time = (name) =>
    samples.reduce((sum, id, i) => sum + (stageOf.get(id) === name ? timeDeltas[i] : 0), 0);
  const total = timeDeltas.reduce((sum, delta) => sum + delta);
  return [...STAGES.map(([name]) => name), REST].map((name) => [
    name,
    `${((100 * time(name)) / total).toFixed(0)}%`,
  ]);
}
