// Temporary files. Each loses its name as soon as it is open, so nobody else can open it, and it is gone however the process ends.
import { randomUUID } from 'node:crypto'
import { openSync, unlinkSync } from 'node:fs'
import { type FileHandle, open, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const OWNER_ONLY = 0o600
const newPath = (): string => join(tmpdir(), `informix-sqli-${randomUUID()}`)

/** Opens an empty temporary file, and gives its descriptor. */
export function openTemporaryFile(): number {
  const path = newPath()
  const file = openSync(path, 'wx+', OWNER_ONLY)
  unlinkSync(path)
  return file
}

/** Gives what `read` makes of a file in which it can seek. A stream is first copied to a temporary file. */
export async function* readSeekable<T>(
  source: string | AsyncIterable<Buffer>,
  read: (handle: FileHandle) => AsyncIterable<T>,
): AsyncGenerator<T> {
  const path = typeof source === 'string' ? source : newPath()
  const handle = await (path === source ? open(path) : open(path, 'wx+', OWNER_ONLY))
  try {
    if (path !== source) {
      unlinkSync(path)
      await writeFile(handle, source)
    }
    yield* read(handle)
  } finally {
    await handle.close()
  }
}
