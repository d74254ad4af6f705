// The `unring/methods` entry: every published method as a library call. See docs/design/papers.md.

export { Matrix } from 'ml-matrix';
export { UnringError } from './core/errors.js';
export type { Complex } from './core/math/complex.js';
export { type Dynamics, type StateSpace, simulate, zeroOrderHold } from './core/math/state-space.js';
export {
  type AxisDescription,
  type AxisModel,
  type Mode,
  axisModel,
  frequencyResponse,
  modalModel,
  scaleFrequencies,
} from './core/model/axis-model.js';
export { type Pulses, type ShaperType, applyPulses, shaperPulses } from './core/model/input-shapers.js';
export { type ZerosAndPoles, heldSystem, zerosAndPoles } from './core/model/model-forms.js';
export { timeResponse } from './core/model/time-response.js';

export { type LimitedPreviewOptions, limitedPreviewCommand } from './methods/inverses/limited-preview.js';
export {
  type AdvanceInverse,
  advanceCommands,
  advanceInverse,
  mirroredAdvanceInverse,
} from './methods/inverses/advance.js';
export {
  type PreviewedCommand,
  npzIgnoreCommand,
  truncatedSeriesCommand,
  zmetcCommand,
  zpetcCommand,
} from './methods/inverses/approximate-inverses.js';
export { blockPulseBasis, bSplineBasis, cosineBasis } from './methods/inverses/basis-functions.js';
export { type ComparisonRow, type InverseFigures, compareInverses } from './methods/inverses/comparison.js';
export { filteredBasisCommand } from './methods/inverses/filtered-basis.js';
export { type MultirateCommand, type SmoothTarget, multirateCommand } from './methods/inverses/multirate.js';
export type { Trapezoid } from './methods/inverses/test-move.js';
export { type ClassifiedZero, type ZeroReport, classifyZeros } from './methods/inverses/zeros.js';

export {
  type SoftLimit,
  type TrackingProblem,
  LimitAwareTracker,
} from './methods/limits/limit-aware-tracker.js';
export { type PeakLimits, limitPeaks } from './methods/limits/limit-peaks.js';

export { type GantrySplit, splitAtFrequency, splitWithinStroke } from './methods/allocation/gantry-split.js';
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
} from './methods/allocation/hybrid-drive.js';

export { BumpStream, fitBumps, sumOfShifts } from './methods/learning/bump-decomposition.js';
export {
  type LearningLaw,
  type LearningOptions,
  type LearningResult,
  type Trial,
  learnCommand,
  learningUpdate,
} from './methods/learning/iterative-learning.js';
export {
  type ElementOptions,
  type LearnedElement,
  commandFromElement,
  learnElement,
} from './methods/learning/learned-element.js';

export { type MoveTask, energyOptimalMove } from './core/plan/travels/energy-optimal-move.js';
export { type MotorConstants, frictionRate, motorJoules } from './core/plan/travels/motor-energy.js';
export type { SpeedProfile } from './core/plan/travels/speed-profile.js';
export type { DrivenSystem } from './core/plan/travels/transfer.js';
export {
  type Transfer,
  type TransferPoint,
  type TransferTask,
  optimalTransfer,
} from './core/plan/travels/optimal-transfer.js';
export { BoundedTransfer } from './core/plan/travels/bounded-transfer.js';
export {
  type FastestTask,
  type Phase,
  fastestTransfer,
  phaseSensitivities,
} from './methods/transitions/fastest-transfer.js';
export {
  type CommandSegment,
  type Track,
  type TrackingJob,
  type Transition,
  transitionCommand,
  transitionShape,
} from './methods/transitions/transition-command.js';
export {
  commandEnergy,
  commandPeak,
  designTransitions,
  shortenTransitions,
  tuneTransitions,
} from './methods/transitions/transition-design.js';
export {
  type AccelPhase,
  type DampedMotor,
  type StrokeTiming,
  type SynchronisationTask,
  delayedCrossing,
  fastestStroke,
  fastestSynchronisation,
} from './core/plan/travels/synchronisation.js';
