// Where the package is installed. The bundle's chunks lie at this file's depth, so it must stay at the top.
export const PACKAGE_ROOT = new URL('../', import.meta.url);
