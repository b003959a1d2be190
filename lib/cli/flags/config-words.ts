import { badFile, type FileRole } from '../../base/text/user-file';

export interface Word {
  text: string;
  line: number;
}

/** Word processors curl the quotes of a line that is pasted from them. */
const CLOSING_QUOTES: Record<string, string> = { '"': '"', "'": "'", '“': '”', '‘': '’' };

/**
 * Splits a config file as a shell would, with quotes and `#` comments. A backslash escapes only what needs it, so that
 * `C:\Videos` stays a path.
 */
export function splitWords(text: string, role: FileRole): Word[] {
  const words: Word[] = [];
  const escapable = process.platform === 'win32' ? /["'\n]/ : /["'\\\s#]/;
  let word: Word | undefined;
  let closing: string | undefined;
  let line = 1;
  const add = (part: string): void => {
    if (!word) {
      word = { text: '', line };
      words.push(word);
    }
    word.text += part;
  };
  for (let at = 0; at < text.length; at++) {
    const [character, next] = [text.charAt(at), text.charAt(at + 1)];
    if (character === '\\' && escapable.test(next) && (!closing || (closing === '"' && /["\\]/.test(next)))) {
      at++;
      if (next === '\n') line++;
      else add(next);
    } else if (closing) {
      // A quote left open would otherwise take in the lines up to the next one.
      if (character === '\n') break;
      if (character === closing) closing = undefined;
      else add(character);
    } else if (/\s/.test(character)) {
      word = undefined;
      if (character === '\n') line++;
    } else if (character === '#' && !word) {
      at = `${text}\n`.indexOf('\n', at) - 1;
    } else {
      closing = CLOSING_QUOTES[character];
      add(closing ? '' : character);
    }
  }
  if (closing) throw badFile(role, `line ${line} opens a quote that it does not close.`);
  return words;
}
