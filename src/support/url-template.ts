const PLACEHOLDER = /\{([^{}]*)\}/g;
/** Stands in for a placeholder while the URL parser, which would escape its braces, puts the rest in its final form. */
const MARK = /alertpipe(\d+)placeholder/g;
const LONGEST_URL = 8000;

/** A URL with `{name}` in path segments and query values, whose host and path no value can change. */
export class UrlTemplate {
  private constructor(
    private readonly marked: URL,
    readonly names: readonly string[],
  ) {}

  /** The template, or what is wrong with it. The message never quotes the text, which may hold a password. */
  static parse(text: string): UrlTemplate | string {
    const names: string[] = [];
    const marked = text.replace(PLACEHOLDER, (_, name) => `alertpipe${names.push(name) - 1}placeholder`);
    const misplaced = 'may have {placeholders} only in its path and in the values of its query';
    if (/^[^/]*\{|^\w+:\/\/[^/?]*\{/.test(text)) return misplaced;
    if (!/^https?:\/\/[^\s/\\]\S*$/i.test(marked) || !URL.canParse(marked))
      return 'must be an http or https address such as https://example.com/items/{id}';
    if (/[{}]/.test(marked)) return 'has a brace that is not part of a {placeholder}';
    if (/%[\da-f]?\{/i.test(text)) return 'has a placeholder inside a % escape';
    const url = new URL(marked);
    if (url.username || url.password) return 'must hold no user or password. Name a variable in token_env';
    const values = url.search.split('&').map((pair) => pair.replace(/^[^=]*/, ''));
    const placed = [url.pathname, ...values].join(' ').match(MARK) ?? [];
    return placed.length === names.length ? new UrlTemplate(url, names) : misplaced;
  }

  get origin(): string {
    return this.marked.origin;
  }

  /** Without the query, which may hold a secret. */
  get label(): string {
    return this.origin + this.marked.pathname.replace(MARK, (_, index) => `{${this.names[index]}}`);
  }

  /** The URL for values in the order of `names`, or why there is none. */
  fill(values: readonly (string | null)[]): URL | string {
    const missing = this.names.findIndex((_, index) => !values[index]);
    if (missing >= 0) return `${this.names[missing]} is ${values[missing] === '' ? 'empty' : 'null'}`;
    const filled = (part: string) => part.replace(MARK, (_, index) => encodeURIComponent(values[index] ?? ''));
    const path = filled(this.marked.pathname);
    const url = new URL(this.origin + path + filled(this.marked.search));
    // Some servers and proxies decode a slash before they resolve the dots.
    if (url.pathname !== path || /(\/|%2f|%5c)\.\.?($|\/|%2f|%5c|%3b)/i.test(path))
      return 'the key would change the path';
    return url.href.length > LONGEST_URL ? 'the key is too long for a URL' : url;
  }
}
