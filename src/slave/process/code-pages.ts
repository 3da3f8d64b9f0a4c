/** On Windows, one program writes UTF-8, the next the console's code page, and a third that of the desktop. */
import { isUtf8 } from 'node:buffer';
import { spawnSync } from 'node:child_process';
import { decodeText } from '../../formats/text.js';
import { MAX_LINE } from './lines.js';
import { systemProgram } from './windows.js';

export interface CodePages {
  oem: number;
  ansi: number;
}

/** The upper halves of the console's code pages that Node lacks. */
const TABLES: Record<number, string> = {
  437: 'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\xa0',
  737: 'ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩαβγδεζηθικλμνξοπρσςτυφχψ░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀ωάέήϊίόύϋώΆΈΉΊΌΎΏ±≥≤ΪΫ÷≈°∙·√ⁿ²■\xa0',
  775: 'ĆüéāäģåćłēŖŗīŹÄÅÉæÆōöĢ¢ŚśÖÜø£Ø×¤ĀĪóŻżź”¦©®¬½¼Ł«»░▒▓│┤ĄČĘĖ╣║╗╝ĮŠ┐└┴┬├─┼ŲŪ╚╔╩╦╠═╬Žąčęėįšųūž┘┌█▄▌▐▀ÓßŌŃõÕµńĶķĻļņĒŅ’\xad±“¾¶§÷„°∙·¹³²■\xa0',
  850: 'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\xad±‗¾¶§÷¸°¨·¹³²■\xa0',
  852: 'ÇüéâäůćçłëŐőîŹÄĆÉĹĺôöĽľŚśÖÜŤťŁ×čáíóúĄąŽžĘę¬źČş«»░▒▓│┤ÁÂĚŞ╣║╗╝Żż┐└┴┬├─┼Ăă╚╔╩╦╠═╬¤đĐĎËďŇÍÎě┘┌█▄ŢŮ▀ÓßÔŃńňŠšŔÚŕŰýÝţ´\xad˝˛ˇ˘§÷¸°¨˙űŘř■\xa0',
  857: 'ÇüéâäàåçêëèïîıÄÅÉæÆôöòûùİÖÜø£ØŞşáíóúñÑĞğ¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ºªÊËÈ\ufffdÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµ\ufffd×ÚÛÙìÿ¯´\xad±\ufffd¾¶§÷¸°¨·¹³²■\xa0',
};
const LABELS: Record<number, string> = { 866: 'ibm866', 932: 'shift_jis', 936: 'gbk', 949: 'euc-kr', 950: 'big5' };
const GREEK = 1253;

function decodeAs(page: number, bytes: Buffer): string {
  const table = TABLES[page];
  if (table) return bytes.toString('latin1').replace(/[\x80-\xff]/g, (byte) => table.charAt(byte.charCodeAt(0) - 0x80));
  if (page === 1252) return decodeText(bytes);
  try {
    return new TextDecoder(LABELS[page] ?? `windows-${page}`).decode(bytes);
  } catch {
    return bytes.toString();
  }
}

/** Read in the wrong code page, small letters become capitals, signs or, in the American one, Greek. */
function decodeLine(bytes: Buffer, { oem, ansi }: CodePages): string {
  const letters = ansi === GREEK ? /\p{Ll}/gu : /(?!\p{sc=Greek})\p{Ll}/gu;
  const score = (text: string): number => text.match(letters)?.length ?? 0;
  const [inOem, inAnsi] = [decodeAs(oem, bytes), decodeAs(ansi, bytes)];
  return score(inAnsi) > score(inOem) ? inAnsi : inOem;
}

let machinePages: CodePages | undefined;

function pagesOfMachine(): CodePages {
  if (machinePages) return machinePages;
  const key = String.raw`HKLM\SYSTEM\CurrentControlSet\Control\Nls\CodePage`;
  const { stdout } = spawnSync(systemProgram('reg.exe'), ['query', key], { windowsHide: true, timeout: 10_000 });
  const valueOf = (name: string) => Number(new RegExp(`\\b${name}\\s+REG_SZ\\s+(\\d+)`).exec(String(stdout))?.[1]);
  return (machinePages = { oem: valueOf('OEMCP') || 437, ansi: valueOf('ACP') || 1252 });
}

/** Decodes each line by itself: as UTF-8 if it is that, and otherwise in one of the machine's code pages. */
export class CodePageDecoder {
  #held = Buffer.alloc(0);

  constructor(private readonly pages: () => CodePages = pagesOfMachine) {}

  write(piece: Buffer): string {
    const bytes = Buffer.concat([this.#held, piece]);
    let end = Math.max(bytes.lastIndexOf('\n'), bytes.lastIndexOf('\r')) + 1;
    if (bytes.length - end > MAX_LINE) {
      // Before the last character, which may lack some of its bytes.
      end = bytes.length - 1;
      while (end > bytes.length - 4 && (bytes.readUInt8(end) & 0xc0) === 0x80) end--;
    }
    this.#held = bytes.subarray(end);
    return this.#decode(bytes.subarray(0, end));
  }

  end(): string {
    const rest = this.#held;
    this.#held = Buffer.alloc(0);
    return this.#decode(rest);
  }

  #decode(lines: Buffer): string {
    if (isUtf8(lines)) return lines.toString();
    return lines.toString('latin1').replace(/[^\r\n]+/g, (line) => {
      // The mark of UTF-16, whose zeros are dropped later.
      const bytes = Buffer.from(line.replace(/^\xff\xfe/, ''), 'latin1');
      return isUtf8(bytes) ? bytes.toString() : decodeLine(bytes, this.pages());
    });
  }
}
