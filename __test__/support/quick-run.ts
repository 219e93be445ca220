// Set-up for `npm test`, which leaves some slow files to the full run.
import { beforeEach } from 'vitest'
import { onlyInFullRun } from './full-run.ts'

/** Nearly every test in these starts a process or the compiler, or runs for seconds. */
const FULL_RUN_ONLY = /^__test__\/(cli\/released|scripts\/api|production\/soak)\./
/** What these test lies mostly above the engines, so the first engine's turn is enough. */
const FIRST_ENGINE_ONLY = /^__test__\/(cli\/|production\/(connect|deadlock|export|model|pool|process|user-streams)\.)/

beforeEach((context) => {
  const { name } = context.task.file
  if (FULL_RUN_ONLY.test(name) || (process.env.INFORMIX_SQLI_SECOND_ENGINE && FIRST_ENGINE_ONLY.test(name)))
    onlyInFullRun(context)
})
