// Checks what the manual refers to: its links and anchors, and the error texts that the troubleshooting page quotes.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { root } from './run.js'

export const read = (path) => readFileSync(join(root, path), 'utf8')

/** The files with an extension in a folder and below it, by their paths from the top of the repository. */
export const filesIn = (folder, extension) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((file) => file.endsWith(extension))
    .map((file) => `${folder}/${file.replaceAll('\\', '/')}`)

export const PAGES = ['README.md', ...filesIn('docs', '.md')]

/** What the package holds beside its code. A link to anything else would be dead in node_modules. */
const PACKED = /^(README\.md|LICENSE|docs\/.*)$/

const prose = (page) => read(page).replace(/^```.*?^```/gms, '')

/** The anchors that GitHub makes of a page's headings. */
const anchorsOf = (page) =>
  [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  )

export function* deadLinks() {
  for (const page of PAGES) {
    for (const [, link] of prose(page).matchAll(/\]\((?!https?:)([^)\s]+)\)/g)) {
      const [path, anchor] = link.split('#')
      const target = path ? posix.join(posix.dirname(page), path) : page
      if (!existsSync(join(root, target))) yield `${page} links to ${link}, which does not exist.`
      else if (!PACKED.test(target)) yield `${page} links to ${link}, which is not in the package.`
      else if (anchor && !anchorsOf(target).includes(anchor)) yield `${page} links to ${link}, which is no heading.`
    }
  }
}

export function* misquotedErrors() {
  const page = 'docs/troubleshooting.md'
  const source = filesIn('src', '.ts').map(read).join()
  const tables = read(page).match(/^\| The error says.*\n(\|.*\n)+/gm) ?? []
  const firstCells = tables.join('').match(/^\|[^|]*/gm) ?? []
  const quotes = [...firstCells.join('').matchAll(/`(.*?)`/g)]
  if (quotes.length === 0) yield `${page} has no table of errors under the heading "The error says".`
  for (const [, quote] of quotes) {
    if (!quote.split('…').every((part) => source.includes(part.trim())))
      yield `${page} quotes "${quote}", which no error says.`
  }
}
