// The stretches of a print that a summary carries.
export type { Excerpt } from './sampling/piece.js';
