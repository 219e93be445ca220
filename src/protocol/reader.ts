/** Thrown by a `Reader` that runs out of bytes. It is no Error, since a stack would cost more than the parse. */
export class Incomplete {
  /** How long the input must be before another try can get further. */
  readonly needed: number

  constructor(needed: number) {
    this.needed = needed
  }
}

/** Reads SQLI's big-endian fields. The byte runs that it gives are views of the input. */
export class Reader {
  readonly input: Buffer
  offset: number

  constructor(input: Buffer, offset = 0) {
    this.input = input
    this.offset = offset
  }

  get remaining(): number {
    return this.input.length - this.offset
  }

  /** Steps over `count` bytes and gives the offset of the first. */
  skip(count: number): number {
    const start = this.offset
    if (count > this.remaining) throw new Incomplete(start + count)
    this.offset = start + count
    return start
  }

  u8(): number {
    return this.input[this.skip(1)]
  }

  i16(): number {
    return this.input.readInt16BE(this.skip(2))
  }

  u16(): number {
    return this.input.readUInt16BE(this.skip(2))
  }

  i32(): number {
    return this.input.readInt32BE(this.skip(4))
  }

  i64(): bigint {
    return this.input.readBigInt64BE(this.skip(8))
  }

  /** A length or offset whose width depends on a capability. */
  size(wide: boolean): number {
    return wide ? this.i32() : this.u16()
  }

  /** The ten-byte INT8 form; null for its NULL. */
  int8(): bigint | null {
    const sign = this.i16()
    const at = this.skip(8)
    const magnitude = (BigInt(this.input.readUInt32BE(at + 4)) << 32n) | BigInt(this.input.readUInt32BE(at))
    return sign === 0 ? null : sign < 0 ? -magnitude : magnitude
  }

  bytes(count: number): Buffer {
    const start = this.skip(count)
    return this.input.subarray(start, start + count)
  }

  /** `count` bytes, and the pad byte that follows an odd count. */
  padded(count: number): Buffer {
    const start = this.skip(count + (count & 1))
    return this.input.subarray(start, start + count)
  }

  /** A counted, padded run. */
  str(): Buffer {
    return this.padded(this.u16())
  }

  /** A counted, NUL-terminated run, as the login has them. */
  zstr(): Buffer {
    const run = this.bytes(this.u16())
    const end = run.indexOf(0)
    return end < 0 ? run : run.subarray(0, end)
  }
}
