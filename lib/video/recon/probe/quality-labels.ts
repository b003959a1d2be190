import { QUALITY_WORD } from '../vocabulary';

const TECHNICAL =
  /(?<![a-z\d])(\d{3,4}[pi]\d*|\d{3,4} ?[x×] ?\d{3,4}|\d+ ?k(bps)?|(full ?|ultra ?|[fqu])?hd|sd|[hl]q)(?![a-z\d])/gi;
const SPACED =
  'quality|definition|resolution|standard|normal|very|ultra|super|full|highest|lowest|higher|lower|good|better|mobile|data saver|default|hdr|\\d+ ?(?:fps|[km]bps|[mg]b)|' +
  'qualität|niedrig|niedrige|mittel|mittlere|hoch|hohe|sehr|qualité|basse|faible|moyenne|haute|élevée|très|définition|' +
  'calidad|qualidade|qualità|baja|baixa|bassa|m[eé]dia|alta|muy|kwaliteit|laag|gemiddeld|hoog|jakość|niska|średnia|wysoka|' +
  'kvalitet|låg|lav|medel|hög|høj|høy|kalite|düşük|orta|yüksek|rendah|sedang|tinggi|thấp|trung bình|cao|' +
  'качество|низкое|среднее|высокое|якість|низька|середня|висока|جودة|منخفضة|متوسطة|عالية';
const UNSPACED =
  '流[畅暢]|[标標普高超]清|[蓝藍]光|原[画畫]|省流|[极極]速|自[动動]|[最超]?[低中高][画畫][质質]|標準(?:画質)?|^最?[低中高]$|[저중고]화질|일반 ?화질|초고화질|자동';
const PLAIN = new RegExp(`${UNSPACED}|(?<!\\p{L})(?:${SPACED})(?!\\p{L})|${QUALITY_WORD.source}`, 'giu');

/** The whole label names a quality: "超清" and "High (720p)" do, and the title "High tide" does not. */
export function isQualityLabel(label: string): boolean {
  if (label.length > 40) return false;
  const rest = label.trim().replace(TECHNICAL, '').replace(PLAIN, '');
  return rest !== label.trim() && !/[\p{L}\d]/u.test(rest);
}

/** The text of a link or button offers a quality, as "Download in 720p" does. */
export const offersQuality = (text: string): boolean => text.search(TECHNICAL) >= 0 || isQualityLabel(text);
