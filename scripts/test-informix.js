// Runs the behavioural suite against a real server: the one in INFORMIX_URL, or else IBM's developer container.
import { run } from './run.js'

function stop(message) {
  console.error(message)
  process.exit(1)
}

async function start() {
  const { getContainerRuntimeClient } = await import('testcontainers')
  await getContainerRuntimeClient().catch(() =>
    stop(
      'Docker is not running or not installed, so Informix cannot be started. Start Docker, or name a server in INFORMIX_URL.',
    ),
  )
  if (process.env.INFORMIX_LICENSE !== 'accept') {
    stop(
      "The Informix Developer Edition image is under IBM's licence. Read it on the image's page, and set INFORMIX_LICENSE=accept if you accept it.",
    )
  }
  const tag = process.env.INFORMIX_TAG ?? '15.0.1.0.3'
  console.error(`Starting Informix ${tag}, which takes a few minutes.`)
  return (await import('./container.js')).startInformix(tag)
}

const { container, urls } = process.env.INFORMIX_URL ? { urls: [process.env.INFORMIX_URL] } : await start()
try {
  run(process.execPath, ['scripts/test.js', '--mode', 'informix', ...process.argv.slice(2)], {
    env: { ...process.env, INFORMIX_URL: urls.join(' ') },
  })
} catch {
  process.exitCode = 1
} finally {
  await container?.stop()
}
