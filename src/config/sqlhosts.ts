import { readFile } from 'node:fs/promises'
import { messageOf, UsageError } from '../errors/errors.ts'
import { csm, usesTls } from './nettypes.ts'
import type { HostOptions } from './options.ts'
import { isRunOnHost, isRunOnName, misplacedSecret, quoteName } from './secrets.ts'
import { decodeTextFile } from './text-file.ts'

/** A server to try. */
export interface Candidate extends HostOptions {
  /** Its sqlhosts entry demands TLS. */
  tls?: boolean
}

interface Entry {
  name: string
  nettype: string
  host: string
  service: string
  options: Map<string, string>
}

/**
 * The fields of each line of a sqlhosts or services file. Only comments hold anything but ASCII there, so a file in any
 * legacy code page can be read as Latin-1.
 */
async function readColumns(path: string): Promise<string[][]> {
  const bytes = await readFile(path)
  const lines = (decodeTextFile(bytes) ?? bytes.toString('latin1')).split(/\r\n?|\n/)
  return lines.map((line) => line.replace(/#.*/s, '').trim().split(/\s+/)).filter((columns) => columns[0] !== '')
}

/** The servers that a name in a sqlhosts file stands for, in the order in which to try them. */
export async function lookUpServer(path: string, name: string): Promise<{ candidates: Candidate[]; isGroup: boolean }> {
  const lines = await readColumns(path).catch((cause) => {
    throw new UsageError(
      `The sqlhosts file cannot be read: ${messageOf(cause)}. Correct sqlhosts or INFORMIXSQLHOSTS, or give host and port.`,
      { cause },
    )
  })
  const entries = lines.map(([name, nettype = '', host, service, ...rest]): Entry => {
    const options = [...rest.join(',').matchAll(/(\w+)=(\([^)]*\)|[^,]*)/g)]
    return {
      name,
      nettype,
      host,
      service,
      options: new Map(options.map(([, key, value]) => [key.toLowerCase(), value])),
    }
  })
  const index = entries.findIndex((entry) => entry.name === name)
  if (index < 0) throw new UsageError(`The server "${name}" is not in ${path}. Correct server, or give host and port.`)
  const entry = entries[index]
  if (!isGroup(entry)) {
    const namesakes = entries.filter((other) => other.name === name && !isGroup(other))
    return { candidates: (await usableAmong(namesakes, path)).slice(0, 1), isGroup: false }
  }
  const last = entries.findIndex((member, i) => i > index && member.name === entry.options.get('e'))
  const members = entries.slice(0, last < 0 ? undefined : last + 1).filter((member) => member.options.get('g') === name)
  if (members.length === 0) throw new UsageError(`The group "${name}" in ${path} has no members.`)
  const candidates = await usableAmong(members, path)
  const first = entry.options.get('c') === '1' ? Math.floor(Math.random() * candidates.length) : 0
  return { candidates: [...candidates.slice(first), ...candidates.slice(0, first)], isGroup: true }
}

function isGroup({ nettype }: Entry): boolean {
  return nettype.toLowerCase() === 'group'
}

/**
 * The entries that this driver can connect to. The file serves other clients too, so a local, DRDA or broken entry is no
 * reason to refuse the rest. If there is no other, the error says what is wrong with each.
 */
async function usableAmong(entries: Entry[], path: string): Promise<Candidate[]> {
  const candidates: Candidate[] = []
  const reasons = new Set<string>()
  for (const entry of entries) {
    try {
      candidates.push(await candidate(entry, path))
    } catch (error) {
      reasons.add(messageOf(error))
    }
  }
  if (candidates.length === 0) throw new UsageError([...reasons].join(' '))
  return candidates
}

async function candidate({ name, nettype, host, service, options }: Entry, path: string): Promise<Candidate> {
  if (isRunOnName(name) || isRunOnHost(host ?? '')) throw misplacedSecret(`An entry in ${path}`)
  if (!service)
    throw new UsageError(`The entry of "${name}" in ${path} needs four fields: name, protocol, host and port.`)
  if (options.has('csm')) throw csm(`The csm option of "${name}" in ${path}`)
  const tls = usesTls(nettype, `In the entry of "${name}" in ${path}, the protocol`)
  const port = await findPort(service)
  if (port === undefined) {
    throw new UsageError(
      `The entry of "${name}" in ${path} has the service ${quoteName(service)}, which is neither a port from 1 to 65535 nor a TCP service in ${servicesPath()}. Put the port's number in its place.`,
    )
  }
  // A star tells the server to listen on every address.
  return { server: name, host: host.replace(/^\*/, '') || 'localhost', port, tls }
}

function servicesPath(): string {
  return process.platform === 'win32' ? `${process.env.SystemRoot}\\System32\\drivers\\etc\\services` : '/etc/services'
}

/** The number of a port or a service, or undefined if it is out of range or the system does not know the service. */
async function findPort(port: string): Promise<number | undefined> {
  if (/^\d+$/.test(port)) return Number(port) >= 1 && Number(port) <= 65535 ? Number(port) : undefined
  const lines = await readColumns(servicesPath()).catch(() => [])
  const found = lines.find(
    ([name, number, ...aliases]) => number?.endsWith('/tcp') && [name, ...aliases].includes(port),
  )
  return found && Number.parseInt(found[1], 10)
}

/** The number of a port that is given as a number or as a service name. */
export async function portNumber(port: number | string): Promise<number> {
  const number = await findPort(String(port))
  if (number !== undefined) return number
  if (/^\d+$/.test(String(port))) throw new UsageError('The port must be from 1 to 65535.')
  // The name stays out of the message: in a URL without a host, the password stands where the port would.
  throw new UsageError(`The port is neither a number nor a service in ${servicesPath()}. Give port as a number.`)
}
