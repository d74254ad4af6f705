// The `unring/methods` entry: every published method as a library call. See docs/methods.md.

export { Matrix } from 'ml-matrix';
export { UnringError } from './errors.js';
export type { Complex } from './math/complex.js';
export { type Dynamics, type StateSpace, simulate, zeroOrderHold } from './math/state-space.js';
export {
  type AxisDescription,
  type AxisModel,
  type Mode,
  axisModel,
  frequencyResponse,
  modalModel,
  scaleFrequencies,
} from './model/axis-model.js';
export { type Pulses, type ShaperType, applyPulses, shaperPulses } from './model/input-shapers.js';
export { type ZerosAndPoles, heldSystem, zerosAndPoles } from './model/model-forms.js';
export { timeResponse } from './model/time-response.js';

export { type LimitedPreviewOptions, limitedPreviewCommand } from './compensation/limited-preview.js';
export {
  type AdvanceInverse,
  advanceCommands,
  advanceInverse,
  mirroredAdvanceInverse,
} from './compensation/inverses/advance.js';
export {
  type PreviewedCommand,
  npzIgnoreCommand,
  truncatedSeriesCommand,
  zmetcCommand,
  zpetcCommand,
} from './compensation/inverses/approximate-inverses.js';
export { blockPulseBasis, bSplineBasis, cosineBasis } from './compensation/inverses/basis-functions.js';
export {
  type ComparisonRow,
  type InverseFigures,
  compareInverses,
} from './compensation/inverses/comparison.js';
export { filteredBasisCommand } from './compensation/inverses/filtered-basis.js';
export {
  type MultirateCommand,
  type SmoothTarget,
  multirateCommand,
} from './compensation/inverses/multirate.js';
export type { Trapezoid } from './compensation/inverses/test-move.js';
export { type ClassifiedZero, type ZeroReport, classifyZeros } from './compensation/inverses/zeros.js';

export {
  type SoftLimit,
  type TrackingProblem,
  LimitAwareTracker,
} from './compensation/limit-aware-tracker.js';
export { type PeakLimits, limitPeaks } from './compensation/limit-peaks.js';

export {
  type GantrySplit,
  splitAtFrequency,
  splitWithinStroke,
} from './compensation/allocation/gantry-split.js';
export {
  type Actuator,
  type Forces,
  type HybridDrive,
  type TableMotion,
  causalForces,
  heatOf,
  leastHeatForces,
  leastStableBias,
  rigidBodyForces,
} from './compensation/allocation/hybrid-drive.js';

export { BumpStream, fitBumps, sumOfShifts } from './compensation/learning/bump-decomposition.js';
export {
  type LearningLaw,
  type LearningOptions,
  type LearningResult,
  type Trial,
  learnCommand,
  learningUpdate,
} from './compensation/learning/iterative-learning.js';
export {
  type ElementOptions,
  type LearnedElement,
  commandFromElement,
  learnElement,
} from './compensation/learning/learned-element.js';

export { type MoveTask, energyOptimalMove } from './shaping/energy-optimal-move.js';
export { type MotorConstants, frictionRate, motorJoules } from './shaping/motor-energy.js';
export type { SpeedProfile } from './shaping/speed-profile.js';
export type { DrivenSystem } from './shaping/transfer.js';
export {
  type Transfer,
  type TransferPoint,
  type TransferTask,
  optimalTransfer,
} from './shaping/optimal-transfer.js';
export { BoundedTransfer } from './shaping/bounded-transfer.js';
export {
  type FastestTask,
  type Phase,
  fastestTransfer,
  phaseSensitivities,
} from './shaping/fastest-transfer.js';
export {
  type CommandSegment,
  type Track,
  type TrackingJob,
  type Transition,
  transitionCommand,
  transitionShape,
} from './shaping/transition-command.js';
export {
  commandEnergy,
  commandPeak,
  designTransitions,
  shortenTransitions,
  tuneTransitions,
} from './shaping/transition-design.js';
export {
  type AccelPhase,
  type DampedMotor,
  type StrokeTiming,
  type SynchronisationTask,
  delayedCrossing,
  fastestStroke,
  fastestSynchronisation,
} from './shaping/synchronisation.js';
