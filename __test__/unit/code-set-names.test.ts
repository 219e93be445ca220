import { expect, test } from 'vitest'
import { findCodeSet } from '../../src/types/text/codeset.ts'

// The bytes are those of Python's codecs of the same names.
test.for([
  ['437 CP437 IBM437 UnitedStates', '¢╬', '9bce'],
  ['737', 'Ω', '97'],
  ['775 baltic', 'ą', 'd0'],
  ['PC-Latin-1', 'ø', '9b'],
  ['PC-Latin-2', 'ł', '88'],
  ['860', 'ã', '84'],
  ['863', 'Â', '84'],
  ['865', '¤', 'af'],
  ['PC866 CIS-1 pc-cyrillic', 'Ж', '86'],
  ['pc-slavic windows-1251', 'Ж', 'c6'],
  ['KOI8-R', 'Ж', 'f6'],
  ['Latin-5 ISO8859_9', 'ğ\u0080', 'f080'],
  ['pc-latin5', 'ğ€', 'f080'],
  ['Latin-9', '€', 'a4'],
  ['Roman8 57385', 'é', 'c5'],
  ['thai620 TIS-620', 'ก', 'a1'],
  ['cp932 MS932 windows-31j pc-sjis', '①～', '87408160'],
  ['eucJP 5050', 'あ', 'a4a2'],
  ['gb2312 EUC_CN MS936', '中', 'd6d0'],
  ['EUC-KR ks_c_5601-1987 MS949', '한', 'c7d1'],
  ['big5 cp950 MS950', '仝十仝', 'c969a451c969'],
  ['Big5-HKSCS', '嘅廐廴悤无猪癶隶', '9def9dfbfbfda0dcfcd39975fec190c4'],
])('%s holds %s', ([names, text, hex]) => {
  for (const name of names.split(' ')) {
    const codeSet = findCodeSet(name)
    expect([codeSet.encode(text).toString('hex'), codeSet.decode(Buffer.from(hex, 'hex'))]).toEqual([hex, text])
  }
})

test.for(['KOI-8', '57382', 'greek', 'sbig5', 'euctw', 'unicode'])(
  '%s is not taken for a code set that it resembles',
  (name) => {
    expect(findCodeSet(name)).toBeUndefined()
  },
)
