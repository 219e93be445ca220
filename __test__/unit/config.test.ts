import { existsSync } from 'node:fs'
import { expect, test } from 'vitest'
import { CONNECT_RULES } from '../../src/config/check.ts'
import { gatherOptions, resolveConfig } from '../../src/config/config.ts'
import { portNumber } from '../../src/config/sqlhosts.ts'

const read = (target) => gatherOptions(target, undefined, CONNECT_RULES)

test.for([
  [
    'informix://a%40b:p%2F%3F@[fe80::1]:9090/shop?server=ol&lockWait=5&tls=true&PDQPRIORITY=10',
    {
      user: 'a@b',
      password: 'p/?',
      host: 'fe80::1',
      port: 9090,
      database: 'shop',
      server: 'ol',
      lockWait: 5,
      tls: true,
      variables: { PDQPRIORITY: '10' },
    },
  ],
  ['informix://u:p@ss#:w@h', { user: 'u', password: 'p@ss#:w', host: 'h' }],
  [
    'jdbc:informix-sqli://fe80::12:9088:user=x;password=a:b=c',
    { host: 'fe80::12', port: 9088, user: 'x', password: 'a:b=c' },
  ],
  ['jdbc:informix-sqli://h:sqlexec/db', { host: 'h', port: 'sqlexec', database: 'db' }],
  [
    'jdbc:informix-sqli:SQLH_TYPE=FILE;SQLH_FILE=C:\\sqlhosts;informixserver=g',
    { sqlhosts: 'C:\\sqlhosts', server: 'g' },
  ],
  [
    'jdbc:informix-sqli://h:1/d:DB_LOCALE=en_US.utf8;IFX_LOCK_MODE_WAIT=-1;IFX_ISOLATION_LEVEL=5;SSLCONNECTION=true;INFORMIXCONTIME=3;DBDATE=DMY4/',
    {
      host: 'h',
      port: 1,
      database: 'd',
      locale: 'en_US.utf8',
      lockWait: -1,
      isolation: 'last committed',
      tls: true,
      connectTimeout: 3000,
      dbDate: 'DMY4/',
    },
  ],
  [
    'jdbc:informix-sqli://a:1:INFORMIXSERVER=p;ENABLE_HDRSWITCH=true;IFXHOST_SECONDARY=b;PORTNO_SECONDARY=2;INFORMIXSERVER_SECONDARY=s',
    {
      host: 'a',
      port: 1,
      server: 'p',
      hosts: [
        { host: 'a', port: 1, server: 'p' },
        { host: 'b', port: '2', server: 's' },
      ],
    },
  ],
  [
    'SERVER=s;uid=u;PWD={a;b}}c};Protocol=onsocssl;CLIENT_LOCALE=en_US.CP1252;',
    { server: 's', user: 'u', password: 'a;b}c', tls: true },
  ],
  [
    "Data Source=db@s; User ID = u ; Password='it''s'; Timeout=2; Pooling=true",
    { database: 'db', server: 's', user: 'u', password: "it's", connectTimeout: 2000 },
  ],
])('%s is read', ([text, options]) => {
  expect(read(text)).toEqual({ variables: {}, ...options })
})

test.for([
  [{ hostname: 'h' }, 'Did you mean "host"?'],
  [{ locktWait: 1 }, 'Did you mean "lockWait"?'],
  ['informix://h/db?sever=x', 'Did you mean "server"?'],
  ['informix://h/db?connect_timeout=10', 'Did you mean "connectTimeout"?'],
  [{ port: 70000 }, 'port must be'],
  [{ timeout: -1 }, 'timeout must be'],
  [{ timeZone: 'Mars/Olympus' }, 'IANA'],
  [{ encoding: 'ebcdic' }, 'code set'],
  [{ tls: { ca: '/etc/ca.pem' } }, 'not the path'],
  [{ variables: { DELIMIDENT: 'n' } }, 'option delimident'],
  ['informix://h/db?delimident=perhaps', 'true or false'],
  ['jdbc:ids://h:9089/db', 'DRDA'],
  ['HOSTNAME=h;PROTOCOL=TCPIP', 'DRDA'],
  ['jdbc:informix-sqli://h:1:SECURITY=PASSWORD', 'CSM'],
  ['jdbc:informix-sqli://h:1:CSM=(SSO=s@r)', 'CSM'],
  ['DSN=shop', 'DSN'],
  ['postgres://h/db?a=b', 'not an informix:// URL'],
  [undefined, 'environment variable'],
])('%o is refused', ([target, words]) => {
  expect(() => resolveConfig(read(target))).toThrow(words)
})

test.skipIf(!existsSync('/etc/services'))('a service name is looked up (needs /etc/services)', async () => {
  expect([await portNumber('ssh'), await portNumber('9088')]).toEqual([22, 9088])
  await expect(portNumber('no-such-service')).rejects.toThrow('Give port as a number')
})
