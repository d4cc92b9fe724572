/** The text, if it is safe to offer as a link: an http or https URL with no blank or control character in it. */
export function webLink(text: string | null | undefined): string | undefined {
  return text && /^https?:\/\/[^\s\p{C}]+$/iu.test(text) ? text : undefined;
}
