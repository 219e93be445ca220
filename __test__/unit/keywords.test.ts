import { fileURLToPath } from 'node:url'
import { describe, expect, test } from 'vitest'
import { RULES } from '../../src/config/call-options.ts'
import { CONNECT_RULES, readOptions } from '../../src/config/check.ts'
import { gatherOptions, resolveConfig } from '../../src/config/config.ts'
import { findKeyword, KEYWORDS, normalise } from '../../src/config/keywords.ts'
import { POOL_RULES } from '../../src/pool/options.ts'
import { watchWarnings } from '../support/warnings.ts'

// These strings have the forms of those in public configuration files. They are only parsed.
const read = (target, rules = CONNECT_RULES) => gatherOptions(target, undefined, rules)
const JDBC = 'jdbc:informix-sqli://h:1/d:'
const ADDRESS = { host: 'h', port: 1, database: 'd', variables: {} }

function refusal(act): string {
  try {
    act()
  } catch (error) {
    expect(error.name).toBe('UsageError')
    return error.message
  }
  return expect.unreachable()
}

test.for([
  [`${JDBC}NEWLOCALE=zh_CN,en_us;NEWCODESET=GBK,8859-1,819`, { encodings: { 819: 'gbk' } }],
  [`${JDBC};NEWCODESET=EUC-KR,cp1252,819:Big5,sbig5,57353;;`, { encodings: { 819: 'euc-kr', 57353: 'big5' } }],
  [`${JDBC}NEWCODESET=GB2312-80,8859-1,819,Big5`, { encodings: { 819: 'gb2312-80' } }],
  [
    `${JDBC}NEWCODESET=utf8,8859-1,819:Cp037,ebcdic,37;DB_LOCALE=en_US.8859-1`,
    { locale: 'en_US.8859-1', encodings: { 819: 'utf8' } },
  ],
  [`${JDBC}DBDELIMITER=|;SERVER_LOCALE=en_US.819;IFX_USEPUT=1;TRACE=3;TRACEFILE=/x`, {}],
  [`${JDBC}SOCKET_REC_BUF=65536;IFMX_CPM_MAX_CONNECTIONS=-1`, {}],
  ['DSN=x;HOST=h;SERV=1;DATABASE=d;VMB=0;CURB=0;OPT=;SCUR=0;ICUR=0;OAC=1;OPTOFC=0;RKC=0;ODTYP=0;DDFP=0;DNL=0', {}],
  [`${JDBC}TRUSTED_CONTEXT=TRUE`, { trustedContext: true }],
  [`${JDBC}TRUSTED_CONTEXT=false`, { trustedContext: false }],
  [`${JDBC}IFX_ISOLATION_LEVEL=2U`, { isolation: 'committed read retain update locks' }],
  [`${JDBC}IFX_ISOLATION_LEVEL=4U`, { isolation: 'repeatable read' }],
  [`${JDBC}IFX_SOC_TIMEOUT=9000;LOGINTIMEOUT=500`, { socketTimeout: 9000, connectTimeout: 500 }],
  [
    `${JDBC} INFORMIXSERVER = s ; DELIMIDENT=y ;\n DB_LOCALE=;password= p ;`,
    { server: 's', delimident: true, password: ' p ' },
  ],
  [`${JDBC}DELIMIDENT=`, { delimident: true }],
  [`${JDBC}SQLH_TYPE=FILE;SQLH_FILE=file:///C:/my%20hosts`, { sqlhosts: fileURLToPath('file:///C:/my%20hosts') }],
  [`${JDBC}SQLH_FILE=file://C:/hosts`, { sqlhosts: fileURLToPath('file:///C:/hosts') }],
  [`${JDBC}SSLCERTIFICATEVERIFICATION=false;SSLCONNECTION=true`, { tls: { rejectUnauthorized: false } }],
  [`${JDBC}SSLCERTIFICATEVERIFICATION=false`, {}],
  [
    'jdbc:informix://h:1/d;serverName=s;encrypt=true;lockTimeout=4;transactionIsolationLevel=1',
    { server: 's', tls: true, lockWait: 4, isolation: 'dirty read' },
  ],
  ['jdbc:gbasedbt-sqli://h:1/d:GBASEDBTSERVER=s;SQLMODE=GBase;', { server: 's' }],
  [
    'odbc:Driver={x};HOST=h;SERV=1;PRO=onsocssl;SRVR=s;DB=d;DLOC=de_DE.819;CLOC=de_DE.1252;CURB=0;XCL=0;OPT=k=1',
    { server: 's', tls: true, locale: 'de_DE.819' },
  ],
  ['ODBC;DSN=x;Host=h;Service=1;Database=d;SSL=1;Protocol=onsoctcp', { tls: true }],
  ['Provider=Ifxoledbc.2;Data Source=d@s;Host=h;Service=1;RSASWS=true', { server: 's', delimident: true }],
  ['DELIMIDENT=n;Provider=Ifxoledbc;Data Source=@s;DB=d;Host=h;Service=1', { server: 's', delimident: false }],
  ['Data Source=other@s;Database=d;Host=h;Service=1', { server: 's' }],
  ['Provider=MSDASQL.1;Data Source=x;Extended Properties="DSN=x;HOST=h;SERV=1;DB=d;PWD={a;b}"', { password: 'a;b' }],
])('%s means what it meant to its own driver', ([text, options]) => {
  expect(read(text)).toEqual({ ...ADDRESS, ...options })
})

test.for([
  [`${JDBC}DATABASE=other;IFXHOST=other`, {}],
  ['Host=h;Service=1;Database=other;Server=other;Data Source=d@s', { server: 's' }],
  ['Host=h;Service=1;Provider=MSDASQL;Data Source=d', {}],
  ['Host=h;Service=1;DB=d;Provider=MSDASQL;Data Source=x', {}],
  ['Host=h;Service=1;Database=d;ConnectDatabase=No', {}],
])('%s opens the database d', ([text, options]) => {
  expect(read(text)).toEqual({ ...ADDRESS, ...options })
})

test.for([
  ['Exclusive=yes', {}, /DATABASE name EXCLUSIVE/],
  ['Exclusive=no', {}],
  ['Leave Trailing Spaces=true', {}, /trimChar=false/],
  ['GL_DATE=%d/%m/%Y', { variables: { GL_DATE: '%d/%m/%Y' } }, /with DBDATE/],
  ['GL_DATE=%d %B %Y', { variables: { GL_DATE: '%d %B %Y' } }, /with DBDATE/],
  ['GL_DATE=%iY-%m-%d', { variables: { GL_DATE: '%iY-%m-%d' } }],
  ['GL_DATE=%A;DBDATE=MDY4/', { dbDate: 'MDY4/', variables: { GL_DATE: '%A' } }],
  ['ENABLE_HDRSWITCH=true', {}],
  ['ENABLE_HDRSWITCH=false;IFXHOST_SECONDARY=b', { hosts: [{ host: 'h', port: 1 }, { host: 'b' }] }, /always tried/],
])('%s is accepted, with one warning if it asks for what is not done', async ([text, options, words]) => {
  const { gatherOptions, warnings } = await watchWarnings(() => import('../../src/config/config.ts'))
  for (let i = 0; i < 2; i++)
    expect(gatherOptions(JDBC + text, undefined, CONNECT_RULES)).toEqual({ ...ADDRESS, ...options })
  expect(warnings).toEqual(words ? [expect.stringMatching(words)] : [])
})

test("a pool takes .NET's sizes and lifetime", () => {
  expect(read('Max Pool Size=5;MinPoolSize=1;Connection Lifetime=60', POOL_RULES)).toEqual({
    max: 5,
    min: 1,
    maxLifetime: 60_000,
    variables: {},
  })
})

test.for([
  [`${JDBC}NEWCODESET=Big5,GB2312-80,8859-1,819`, 'as in GBK,8859-1,819'],
  [`${JDBC}NEWCODESET=Cp037,8859-1,819`, 'pass a codec'],
  [`${JDBC}NEWLOACLE=en_us,zh_cn`, 'Did you mean "NEWLOCALE"?'],
  [`${JDBC}IFX_ISOLATION_LEVEL=7U`, 'must be 0 to 5 or 8'],
  [`${JDBC}IFX_LOCK_MODE_WAIT=long`, 'IFX_LOCK_MODE_WAIT sets the option lockWait, which must be'],
  [`${JDBC}INFORMIXCONTIME=1m`, 'INFORMIXCONTIME must be a number of seconds'],
  [`${JDBC}SQLH_FILE=http://h.example.test/sqlhosts`, 'not downloaded'],
  [`${JDBC}SQLH_TYPE=LDAP`, 'LDAP'],
  [`${JDBC}SSL_PROTOCOLS=TLSv1.3`, 'cannot be held'],
  [`${JDBC}sessionVariables=A=1`, 'SET ENVIRONMENT'],
  [`${JDBC}INFORMIXSERVER_SECONDARY=s`, 'needs IFXHOST_SECONDARY'],
  ['jdbc:gbasedbt-sqli://h:1/d:sqlmode=oracle', "another database's SQL"],
  ['jdbc:informix-direct:/d:user=u', 'not an informix:// URL'],
  ['Host=h;OPT=k=1,csm=(ENCCSM)', 'csm'],
  ['DSN=x;Host=h', 'DSN is not looked up'],
  ['Provider=MSDASQL;Data Source=x', 'DSN is not looked up'],
  ['Server=h:9089;Database=d', 'DRDA'],
  ['informix://h/d?charset=utf8', 'Did you mean "encoding"'],
  ['Host=h;Flavour=mild', 'Check its spelling'],
  ['Host=h;OPT=;PWD={a;b=c};Flavour=mild', 'It is keyword number 4.'],
  ['Provider=MSDASQL;Extended Properties="Host=h;DB=d;Flavour=mild"', 'It is keyword number 3 of Extended Properties.'],
  [`${JDBC}user=u;DB_LOCALE=;;Flavour=mild`, 'It is keyword number 3.'],
  ['informix://u:p@h/d?server=s&flavour=mild', 'It is keyword number 2.'],
])('%s is refused with its reason', ([text, words]) => {
  expect(refusal(() => resolveConfig(read(text)))).toContain(words)
})

describe('the table of keywords', () => {
  test('has no keyword twice, and sets only options that exist', () => {
    const keys = KEYWORDS.map(({ name }) => normalise(name))
    expect(keys.filter((key, i) => keys.indexOf(key) !== i)).toEqual([])
    expect(KEYWORDS.filter(({ fate }) => fate.kind === 'option' && !(fate.option in POOL_RULES))).toEqual([])
  })

  test("has those of IBM's ODBC, .NET and OLE DB manuals", () => {
    const listed = `CLIENT_LOCALE,CLOC,CONNECTDATABASE,CONDB,CURSORBEHAVIOR,CURB,DATABASE,DB,DB_LOCALE,DLOC,
      DESCRIBEDECIMALFLOATPOINT,DDFP,DESCRIPTION,DESC,DONOTUSELVARCHAR,DNL,DRIVER,DSN,ENABLEINSERTCURSORS,ICUR,
      ENABLESCROLLABLECURSORS,SCUR,EXCLUSIVE,XCL,FETCHBUFFERSIZE,FBC,FILEDSN,HOST,NEEDODBCTYPESONLY,ODTYP,
      OPTIMIZEAUTOCOMMIT,OAC,OPTIONS,OPT,OPTOFC,PWD,REPORTCHARCOLASWIDECHARCOL,RCWC,REPORTKEYSETCURSORS,RKC,SAVEFILE,
      SERVER,SRVR,SERVICE,SERV,SINGLETHREADED,SINGLETH,SKIPPARSING,SKIPP,TRANSLATIONDLL,TDLL,TRANSLATIONOPTION,TOPT,UID,
      UPDATE_DESCRIBE,UPDDESC,LogonID,DefaultUDTFetchType,USESERVERDBLOCALE,LENGTHINCHARFORDIAGRECW,LEAVE_TRAILING_SPACES,
      Client Locale,Connection Lifetime,Database Locale,DELIMIDENT,Enlist,Packet Size,Max Pool Size,Min Pool Size,
      Persist Security Info,Pooling,PRO,User ID,UNICODE,RSASWS,REPORTSTRINGASWSTRING,FBS,
      MinPoolSize,MaxConnLimit,MaxConnectionLimit,Connection Life Time`
    expect(listed.split(/,\s*/).filter((name) => !findKeyword(name))).toEqual([])
  })

  test("has those of the pool and the data source in IBM's JDBC manual", () => {
    const listed = `dataSourceName,IFMX_CPM_ENABLE_SWITCH_HDRPOOL,IFMX_CPM_INIT_POOLSIZE,IFMX_CPM_MAX_CONNECTIONS,
      IFMX_CPM_MIN_POOLSIZE,IFMX_CPM_MAX_POOLSIZE,IFMX_CPM_MIN_AGELIMIT,IFMX_CPM_MAX_AGELIMIT,IFMX_CPM_SERVICE_INTERVAL`
    expect(listed.split(/,\s*/).filter((name) => !findKeyword(name))).toEqual([])
  })

  test('lets no value into an error', () => {
    const leaks = KEYWORDS.filter(({ name }) => {
      try {
        read(`${name}=hunter2`, POOL_RULES)
        return false
      } catch (error) {
        return error.name !== 'UsageError' || error.message.includes('hunter2')
      }
    })
    expect(leaks).toEqual([])
  })
})

test.for([
  ['ssl', CONNECT_RULES, ' Did you mean "tls"?'],
  ['charset', CONNECT_RULES, ` Did you mean "encoding", if the database's locale is wrong about its text?`],
  ['connectionLimit', POOL_RULES, ' Did you mean "max"?'],
  ['connectionLimit', CONNECT_RULES, ' A single connection has no such setting. Use createPool with the option "max".'],
  ['idleTimeoutMillis', POOL_RULES, ' Did you mean "idleTimeout", in milliseconds?'],
  ['connectionString', POOL_RULES, ' Pass the connection string as the first argument.'],
  ['INFORMIXSERVER', CONNECT_RULES, ' Did you mean "server"?'],
  ['PDQPRIORITY', CONNECT_RULES, ' It is a variable of the server. Put it into the option "variables".'],
  ['NEWCODESET', CONNECT_RULES, ' It is a keyword for the connection string.'],
  ['timezone', CONNECT_RULES, ' Did you mean "timeZone"?'],
  ['prot', { port: CONNECT_RULES.port }, ' Did you mean "port"?'],
  ['rowsAsArray', RULES.query, ' Did you mean "rowMode"?'],
  ['ssl', RULES.query, ''],
  ['flavour', CONNECT_RULES, ''],
])('the unknown option %s gets advice that fits, or none', ([name, rules, advice]) => {
  expect(refusal(() => readOptions({ [name]: 1 }, rules))).toBe(`There is no option "${name}".${advice}`)
})
