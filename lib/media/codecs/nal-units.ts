import { CannotRemuxError } from '../remux/packets';

const START_CODE = Buffer.from([0, 0, 1]);

/** The NAL units of Annex B bytes, without their start codes. */
export function splitAnnexB(bytes: Buffer): Buffer[] {
  const units: Buffer[] = [];
  for (let at = bytes.indexOf(START_CODE); at >= 0; ) {
    const start = at + START_CODE.length;
    at = bytes.indexOf(START_CODE, start);
    let end = at < 0 ? bytes.length : at;
    while (end > start && bytes[end - 1] === 0) end--;
    if (end > start) units.push(bytes.subarray(start, end));
  }
  return units;
}

/** How many bytes come before the first start code, and so belong to the unit before. */
export function leadingBytes(bytes: Buffer): number {
  const at = bytes.indexOf(START_CODE);
  if (at < 0) return bytes.length;
  return at && bytes[at - 1] === 0 ? at - 1 : at;
}

/** The form that MP4 and Matroska store. */
export function lengthPrefixed(units: Uint8Array[]): Buffer {
  const bytes = Buffer.allocUnsafe(units.reduce((sum, unit) => sum + 4 + unit.length, 0));
  let at = 0;
  for (const unit of units) {
    bytes.set(unit, bytes.writeUInt32BE(unit.length, at));
    at += 4 + unit.length;
  }
  return bytes;
}

export interface AccessUnit {
  pictures: number;
  isKey: boolean;
  /** A recovery point: the picture is whole some frames after it. Intra-refresh streams have no other way in. */
  isRecoveryPoint: boolean;
  /** Its parameter sets. */
  sets: Buffer[];
}

export const isSps = ([first = 0]: Buffer, codec: string): boolean =>
  codec === 'hevc' ? ((first >> 1) & 63) === 33 : (first & 31) === 7;

export function describeUnits(units: Buffer[], codec: string): AccessUnit {
  const found: AccessUnit = { pictures: 0, isKey: false, isRecoveryPoint: false, sets: [] };
  let hasParameters = false;
  for (const unit of units) {
    const first = unit[0] ?? 0;
    const second = unit[1] ?? 0;
    if (codec === 'hevc') {
      const type = (first >> 1) & 63;
      if (type < 32 && (unit[2] ?? 0) & 0x80) found.pictures++;
      found.isKey ||= type >= 16 && type <= 21;
      if (type >= 32 && type <= 34) found.sets.push(unit);
      continue;
    }
    const type = first & 31;
    hasParameters ||= type === 7;
    if (type === 7 || type === 8) found.sets.push(unit);
    found.isRecoveryPoint ||= type === 6 && second === 6;
    if ((type === 1 || type === 5) && second & 0x80) found.pictures++;
    // Broadcast streams may have no IDR at all: an I slice that follows its parameter sets is their entry point.
    const isIntra = second === 0x88 || second >> 4 === 0xb;
    found.isKey ||= type === 5 || (type === 1 && hasParameters && isIntra);
  }
  return found;
}

/** The parameter sets in an avcC or hvcC record (ISO/IEC 14496-15). */
export function parameterSets(record: Buffer, codec: string): Buffer[] {
  if (((record[codec === 'hevc' ? 21 : 4] ?? 0) & 3) !== 3)
    throw new CannotRemuxError('its frames change their framing');
  const sets: Buffer[] = [];
  let at = codec === 'hevc' ? 23 : 5;
  const numberAt = (offset: number, bytes: number): number => {
    if (offset + bytes > record.length) throw new CannotRemuxError(`its ${codec} parameter sets are cut short`);
    return record.readUIntBE(offset, bytes);
  };
  const readSets = (count: number): void => {
    for (let index = 0; index < count; index++) {
      const end = at + 2 + numberAt(at, 2);
      sets.push(record.subarray(at + 2, end));
      at = end;
    }
  };
  if (codec === 'hevc') {
    for (let array = 0; array < numberAt(22, 1); array++) {
      at += 3;
      readSets(numberAt(at - 2, 2));
    }
  } else {
    readSets(numberAt(at++, 1) & 31);
    readSets(numberAt(at++, 1));
  }
  return sets;
}
