const SYSTEMS: [RegExp, string][] = [
  [/edef8ba9|widevine/i, 'Widevine'],
  [/9a04f079|playready/i, 'PlayReady'],
  [/94ce86fb|streamingkeydelivery|com\.apple\.fps|^skd:/i, 'FairPlay'],
  [/e2719d58|1077efec|clearkey/i, 'ClearKey'],
];

/** Names the systems behind key formats, scheme URIs, system ids or EME key systems. */
export function drmSystems(marks: string[], otherwise: string): string {
  const named = SYSTEMS.filter(([pattern]) => marks.some((mark) => pattern.test(mark))).map(([, name]) => name);
  return named.join(', ') || otherwise;
}
