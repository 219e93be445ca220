/** The version of this package. The build compiles it in, so no package.json is read at run time. */
export const VERSION: string = require('../../package.json').version
