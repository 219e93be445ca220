const FIELDS = ['year', 'month', 'day', 'hour', 'minute', 'second', 'fraction']
const LASTS = [...FIELDS.slice(0, 6), ...[1, 2, 3, 4, 5].map((n) => `fraction(${n})`)]
const STARTS = [0, 5, 8, 11, 14, 17, 19]
const ENDS = [4, 7, 10, 13, 16, 19, 21, 22, 23, 24, 25]

/** All 56 DATETIME qualifiers, each with the function that cuts its fields out of `yyyy-mm-dd hh:mm:ss.fffff`. */
export const QUALIFIERS = FIELDS.flatMap((first, i) =>
  LASTS.slice(i).map((last, j) => ({ name: `${first} to ${last}`, cut: (text) => text.slice(STARTS[i], ENDS[i + j]) })),
)
