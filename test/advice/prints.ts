import { START } from '../core/simulate/prints.js';

/** Three square layers. Only the second is fast, so its corners are the worst. */
export function squares(objectName = 'cube') {
  const layer = (z, feed) =>
    `G1 Z${z}\nEXCLUDE_OBJECT_START NAME=${objectName}\nG1 X130 E1 F${feed}\nG1 Y130 E1\nG1 X100 E1\nG1 Y100 E1\nEXCLUDE_OBJECT_END\n`;
  return `${START}SET_VELOCITY_LIMIT ACCEL=1000\n${layer(1.2, 3000)}SET_VELOCITY_LIMIT ACCEL=7000\n${layer(1.4, 9000)}SET_VELOCITY_LIMIT ACCEL=1000\n${layer(1.6, 3000)}`;
}
