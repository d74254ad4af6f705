// The old home of `dot`.
export { dot } from './dot.js';
