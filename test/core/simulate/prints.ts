/** Puts the head at a known place, with relative extrusion. */
export const START = 'SET_KINEMATIC_POSITION X=100 Y=100 Z=1\nG90\nM83\nG1 X100 Y100 Z1 F6000\n';
