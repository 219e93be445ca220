// `npm run test:platforms` starts the workers under another platform's Node. A run that fell back to this machine's own
// would pass and prove nothing, so each worker checks where it is.
import { describePlatform } from '../../scripts/platforms/programs/platform.js'

const expected = process.env.INFORMIX_SQLI_TEST_PLATFORM
if (expected && expected !== describePlatform())
  throw new Error(`The tests were meant for ${expected}, and run on ${describePlatform()}.`)
