// Catches a target that is 0.8 mm ahead and moving at 3 mm/s, matching its position and speed at the same instant.
import { fastestSynchronisation } from 'unring/methods';

// Offset and speed are relative to the target.
const phases = fastestSynchronisation({ offset: -0.8, speed: -3, maxAccel: 2000, maxSpeed: 30 });
for (const { seconds, accel } of phases) console.log(`${accel} mm/s² for ${(1000 * seconds).toFixed(1)} ms`);
