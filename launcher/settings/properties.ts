// The syntax of java.util.Properties, but for the backslashes of a Windows path, which people do not double.

const CONTROLS: Record<string, string> = { t: '\t', n: '\n', r: '\r', f: '\f' };
/** A drive with a single backslash, or an escape that Java would never write. */
const WINDOWS_PATH = /(^|[^\\])(\\\\)*\\(?!u[0-9a-fA-F]{4}|[tnrf])[\w.$]|(^|\W)([A-Za-z]:|\.\.?)\\(?!\\)/;

/** `kept` are the characters whose backslash stays, as the value's own syntax has a use for it. */
function unescape(text: string, kept = ''): string {
  if (WINDOWS_PATH.test(text)) return text;
  return text.replace(/\\(?:u([0-9a-fA-F]{4})|(.))/gs, (whole, code, character) => {
    if (code) return String.fromCharCode(parseInt(code, 16));
    return kept.includes(character) ? whole : (CONTROLS[character] ?? character);
  });
}

function* logicalLines(text: string): Generator<string> {
  let line: string | undefined;
  for (const physical of text.split(/\r\n?|\n/).map((each) => each.trimStart())) {
    if (line === undefined && /^([#!]|$)/.test(physical)) continue;
    const isContinued = /\\*$/.exec(physical)![0].length % 2 === 1;
    line = (line ?? '') + (isContinued ? physical.slice(0, -1) : physical);
    if (isContinued) continue;
    yield line;
    line = undefined;
  }
  if (line !== undefined) yield line;
}

export function parseProperties(text: string): Map<string, string> {
  const properties = new Map<string, string>();
  for (const line of logicalLines(text)) {
    const [, written, value] = /^((?:\\.|[^\s=:])*)\s*[=:]?\s*(.*)$/s.exec(line)!;
    const key = unescape(written);
    const kept = key === 'loader.args' ? ' "\'\\' : key.startsWith('loader.') ? 'tnrf' : '';
    properties.set(key, unescape(value, kept));
  }
  return properties;
}
