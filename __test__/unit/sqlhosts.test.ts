import { expect, test } from 'vitest'
import { lookUpServer } from '../../src/config/sqlhosts.ts'
import { withFile } from '../support/process.ts'

const UNUSABLE = [
  ['onsoctcp a 1 csm=(ENCCSM),', /csm option of "s" in .*sqlhosts.*CSM/],
  ['onipcshm a 1 ', /"s" in .*sqlhosts, the protocol onipcshm is not supported/],
  ['drsoctcp a 1 ', /"s" in .*sqlhosts, the protocol drsoctcp means DRDA/],
  ['onsoctcp a no_such_service ', /"s" in .*sqlhosts has the service "no_such_service".*services/],
  ['onsoctcp a 70000 ', /"s" in .*sqlhosts has the service "70000"/],
] as const

test.for(UNUSABLE)('the entry "%s" hides neither another member of its group nor a namesake', async ([fields]) => {
  const path = withFile('sqlhosts', `g group - -\ns ${fields}g=g\nt onsocssl b 2 g=g\ns onsoctcp c 3\ns onsoctcp d 4`)
  expect((await lookUpServer(path, 'g')).candidates).toEqual([{ server: 't', host: 'b', port: 2, tls: true }])
  expect((await lookUpServer(path, 's')).candidates).toEqual([{ server: 's', host: 'c', port: 3, tls: false }])
})

test.for(UNUSABLE)(
  'alone, the entry "%s" is refused with its name, its file and its fault',
  async ([fields, words]) => {
    const path = withFile('sqlhosts', `g group - -\ns ${fields}g=g`)
    for (const name of ['s', 'g']) await expect(lookUpServer(path, name)).rejects.toThrow(words)
  },
)

test('a group without a usable member gives the fault of each', async () => {
  const path = withFile('sqlhosts', 'g group - -\ns drsoctcp a 1 g=g\nt onsoctcp b 2 g=g,csm=(x)')
  await expect(lookUpServer(path, 'g')).rejects.toThrow(/"s".*DRDA.*"t".*CSM/)
})
