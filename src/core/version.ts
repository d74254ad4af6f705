/** As in package.json, which the core cannot read. */
export const VERSION = '0.1.0';
